"""The source keeps to the table in docs/architecture.md."""

import re

from support.paths import ROOT

LIBRARY_HEADERS = {
    "SUNDIALS": r"(cvode|sundials|nvector|sunlinsol|sunmatrix)/",
    "Ipopt": r"Ip[A-Z]",
    "pagmo": r"pagmo/",
    "toml++": r"toml\+\+/",
    "iconv": r"iconv",
    "pugixml": r"pugixml",
    "libzip": r"zip\.h",
    "HDF5": r"hdf5|H5",
    "Boost.MPI": r"boost/mpi|mpi\.h",
    "CLI11": r"CLI/",
    "nanobind": r"nanobind/",
}

# Its name, and the positions of its states and kinetic parameters.
AM2HN = r"(?i)am2hn|lumped_positions|kinetic_names"
MAY_KNOW_AM2HN = (
    "src/model/",
    "src/predictor/",
    "src/calibration/",
    "src/estimation/true_state.",
    "src/estimation/state_and_gas.",
    "src/builtins/",
    "src/runner/earlier_releases.cpp",
)


def test_folders_use_only_the_layers_above_and_each_library_stays_in_its_own():
    page = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"^\| (\d+) \| `(\w+)` \|[^|]*\| *([^|]*?) *\|$", page, re.M)
    folders = [path.name for path in (ROOT / "src").iterdir() if path.is_dir()]
    assert sorted(folder for _, folder, _ in rows) == sorted(folders)

    for layer, folder, libraries in rows:
        above = {other for its_layer, other, _ in rows if int(its_layer) < int(layer)}
        for file in (ROOT / "src" / folder).rglob("*.?pp"):
            text = file.read_text()
            assert set(re.findall(r'#include "(\w+)/', text)) <= {"codigest", folder, *above}, file
            for library, header in LIBRARY_HEADERS.items():
                if re.search(rf"#include <({header})", text):
                    assert library in libraries.split(", "), file


def test_only_its_own_files_know_the_am2hn():
    files = [*(ROOT / "src").rglob("*.?pp"), *(ROOT / "include").rglob("*.hpp")]
    knowing = [str(file.relative_to(ROOT)) for file in files if re.search(AM2HN, file.read_text())]
    assert "src/model/am2hn.hpp" in knowing
    assert [name for name in knowing if not name.startswith(MAY_KNOW_AM2HN)] == []
