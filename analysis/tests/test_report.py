"""`codigest-report`, and the figures that it is made of."""

import base64
import html
import re
import shutil
from html.parser import HTMLParser

import h5py
import numpy as np
import pandas as pd
import pytest
from codigest import Archive, families, plot
from codigest.report.command import main
from codigest.report.items import canvas, picture
from matplotlib.figure import Figure
from studies import COMMON


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.images = [base64.b64decode(x.split(",")[1]).decode() for x in self.links if "," in x]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def report(archive, *arguments):
    page = archive.with_suffix(".html")
    assert main([str(archive), "-o", str(page), *map(str, arguments)]) == 0
    return Parsed(page)


def test_a_partial_archive_says_what_it_lacks(partial_file):
    page = report(partial_file)
    assert all(link.startswith(("#", "data:")) for link in page.links)
    for words in (
        "37 of 90 runs are pending",
        "runs failed",
        "those of grid (sobol) are not",
        "No trajectory of S₂ is stored for pi",
        "5.4321",
        "--case failing --realization",
        "grid over scenario.control_interval_days and scenario.delivery.tomato",
    ):
        assert words in page.text
    assert "1,000,000" not in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_an_archive_without_any_run_done(study_file, tmp_path):
    path = shutil.copy(study_file, tmp_path / "new.h5")
    with h5py.File(path, "r+") as file:
        for group in file.values():
            group["status"][...] = 0
    page = report(path)
    assert "90 of 90 runs are pending" in page.text
    assert not page.images


def test_names_stay_text_in_page_figures_and_files(run_job, tmp_path):
    name = r"_<script>$\frac{$ & 5%"
    cases = f"[[case]]\nname = '{name}'\nobserver.kind = 'ekf'\n[[case]]\nname = '=1+1'\n"
    folder = tmp_path / "figures"
    page = report(run_job(COMMON + cases, "--set", "realizations=2"), "--figures", folder)
    assert "script" not in page.tags
    assert f"The estimates of {name} and" in page.text
    # As mathematics, the name would not parse. Matplotlib notes a legend's texts in comments.
    assert html.escape(name) in page.images[0].split('id="legend_1"')[1]
    axes = Figure().subplots()
    plot.tracking_and_safety(Archive(tmp_path / "a.h5"), axes)
    assert name in [text.get_text().replace("\\$", "$") for text in axes.texts]
    assert (
        r"\_\textless{}script\textgreater{}\$\textbackslash{}frac\{\$ \& 5\%"
        in (folder / "metrics.tex").read_text()
    )
    assert list(pd.read_csv(folder / "summary.csv")["case"]) == [name, "'=1+1"]
    files = [file.name for file in folder.iterdir()]
    assert all(re.fullmatch(r"[\w-]+\.(png|pdf|csv|tex)", file) for file in files)
    for suffix in (".png", ".pdf"):
        assert sum(file.endswith(suffix) for file in files) == len(page.images)


def test_a_metrics_only_sweep_over_text(run_job):
    job = "store = 'metrics'\nsweep.'controller.kind' = ['classical', 'open-loop']\n"
    page = report(run_job(COMMON + "[[case]]\nname = 'kinds'\n" + job))
    assert "Along controller.kind" in page.text
    assert "Paired differences" in page.text


def test_a_large_study_leaves_out_figures_that_a_page_of_chosen_cases_has(run_job, monkeypatch):
    monkeypatch.setattr("codigest.report.sections.MOST_CORRIDORS", 1)
    job = COMMON + "".join(
        f"[[case]]\nname = 'c{i}'\ncontroller.kind = 'open-loop'\n" for i in range(5)
    )
    path = run_job(job, "--set=realizations=2")
    whole, chosen = report(path).text, report(path, "--case=c4", "--case=c3").text
    assert "Some figures are left out" in whole and "c3 and c4. Lines" not in whole
    assert "Some figures are left out" not in chosen and "c3 and c4. Lines" in chosen
    assert main([str(path), "-o", str(path.with_name("other.html")), "--case=c9"]) == 2


def test_the_layout_keeps_every_label_on_the_figure_and_off_the_other_panels(study):
    axes = plot.corridors([study["base"], study["tube"]], canvas(4, 2, 2.0))
    figure = picture("name", "caption", axes).figure
    boxes = [ax.get_tightbbox() for ax in axes] + [figure.legends[0].get_window_extent()]
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def truncated(path):
    path.write_bytes(path.read_bytes()[:100_000])


def foreign(path):
    h5py.File(path, "w").close()


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3


def gutted(path):
    with h5py.File(path, "r+") as file:
        del file["base/status"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (truncated, "is truncated"),
        (foreign, "not a codigest archive"),
        (newer, "format_version is 3"),
        (gutted, "is damaged"),
        (lambda path: path.write_text("seed = 1"), "no HDF5 file"),
        (lambda path: path.unlink(), "No such file"),
    ],
)
def test_bad_archives_are_refused(study_file, tmp_path, capsys, spoil, message):
    path = shutil.copy(study_file, tmp_path / "bad.h5")
    spoil(path)
    assert main([str(path), "-o", str(tmp_path / "r.html"), "--figures", str(tmp_path / "f")]) == 2
    assert message in capsys.readouterr().err
    assert set(tmp_path.iterdir()) <= {path}


def test_the_page_never_replaces_an_archive(study_file, tmp_path):
    path = shutil.copy(study_file, tmp_path / "copy.h5")
    assert main([str(study_file), "-o", str(path)]) == 2
    assert path.read_bytes() == study_file.read_bytes()


def test_corridor_shows_the_runs_in_the_cases_own_colour(study):
    together, alone = Figure().subplots(2)
    assert plot.corridor([study["base"], study["tube"]], "S2", together) is together
    plot.exceedance(study["tube"], ax=alone)
    base, tube, again = (
        next(line for line in ax.lines if line.get_label() == name)
        for ax, name in [(together, "base"), (together, "tube"), (alone, "tube")]
    )
    assert base.get_color() != tube.get_color() == again.get_color()
    runs = study["base"].of_runs("S2")[0]
    assert base.get_ydata() == pytest.approx(np.median(runs, axis=0))
    band = together.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (runs.min(), runs.max())
    assert "(mmol/L)" in together.get_ylabel()


def test_efficient_points_are_those_that_none_dominates():
    x, y = np.random.default_rng(0).integers(12, size=(2, 60)).astype(float)
    x[0] = y[0] = np.nan
    dominated = [
        np.any((x <= a) & (y <= b) & ((x < a) | (y < b))) for a, b in zip(x, y, strict=True)
    ]
    assert list(plot.efficient(x, y)) == list(~np.array(dominated) & ~np.isnan(x))


def test_heat_map_puts_each_point_in_its_cell(study):
    grid = study["grid"]
    cells = plot.heat_map(grid, ax=Figure().subplots()).images[0].get_array()
    for interval, delivery, runs in zip(
        *map(grid.swept, grid.sweeps), grid.of_runs("rmse_q_M"), strict=True
    ):
        cell = cells[[0.5, 1, 2].index(delivery), [0.25, 0.4].index(interval)]
        assert cell == pytest.approx(runs.mean())


def test_cases_are_grouped_by_what_they_did_and_not_by_their_kinds(run_job):
    drop = "plant.drop = { parameter = 'mu_max2', start_day = 1, depth = 0.3, hold_days = 9 }\n"
    kinds = [("classical", ""), ("classical", drop), ("override-pi", drop)]
    kinds += [("open-loop", drop), ("open-loop", "")]
    cases = [
        f"[[case]]\nname = 'c{i}'\ncontroller.kind = '{k}'\n{d}" for i, (k, d) in enumerate(kinds)
    ]
    with Archive(run_job(COMMON + "".join(cases), "--set", "realizations=1")) as archive:
        for case in archive.values():
            case.settings["controller.kind"] = "a user's own"
        split = [[case.name for case in family] for family in families.families(archive)]
        together = families.comparisons(list(archive.values()))
        found = {title: [case.name for case in cases] for title, cases in together}
    assert split == [["c0", "c4"], ["c1", "c2", "c3"]]
    assert found == {"Closed loop": ["c0", "c1", "c2"], "Open loop": ["c3", "c4"]}
