"""What commit 21b830a stored: a half-finished archive, a search and a calibrated digester."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.archives import DONE, results, status
from support.printed import printed_row

MIXED = "mix old and corrected results"
# That commit's NMPCs had another solver. Ours stops within 3e-5 of the pump's range of 0.395 L/d.
SAME_MOVES = {"tube": {"atol": 1.2e-5}, "filter": {"atol": 1.2e-5}, "pi": {"rtol": 1e-6}}


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("format1") / "21b830a", tmp_path / "old"))


def page_of(path):
    page = path.with_suffix(".html")
    report = [sys.executable, "-m", "codigest.report", path, "-o", page]
    subprocess.run(report, check=True, capture_output=True)
    return page.read_text()


def test_the_archive_resumes_with_the_defaults_that_it_had(codigest, folder):
    before = results(folder / "half.h5")
    said = codigest("run", "job.toml", "-o", "half.h5", "--resume", cwd=folder).stderr
    assert 'observer.kind="true-state"' in said
    assert "3 of its 6 finished runs are from an earlier release" in said and MIXED in said
    assert status(folder / "half.h5").tolist() == [DONE] * 6

    # The runs that are marked pending still hold what that commit computed for them.
    after = results(folder / "half.h5")
    for case in ("tube", "filter", "pi"):
        np.testing.assert_array_equal(after[f"{case}/flow"][:, 0], before[f"{case}/flow"][:, 0])
        np.testing.assert_allclose(
            after[f"{case}/flow"], before[f"{case}/flow"], **SAME_MOVES[case]
        )
    assert "mixes runs from before and after a correction" in page_of(folder / "half.h5")

    codigest("run", "job.toml", "-o", "new.h5", cwd=folder)
    for case in ("tube", "filter", "pi"):
        fresh = results(folder / "new.h5")[f"{case}/flow"]
        assert not np.allclose(fresh, before[f"{case}/flow"], rtol=1e-3, equal_nan=True)

    # It goes on growing under them.
    codigest("run", "job.toml", "-o", "half.h5", "--resume", "--set", "realizations=3", cwd=folder)
    with h5py.File(folder / "half.h5") as archive:
        assert tomllib.loads(archive["tube"].attrs["settings"])["observer.kind"] == "true-state"


@pytest.mark.parametrize("case", ["tube", "filter", "pi"])
def test_a_replay_gives_the_stored_moves(codigest, folder, case):
    codigest("replay", "half.h5", "--case", case, "--quiet", "--csv", "run.csv", cwd=folder)
    replayed = np.genfromtxt(folder / "run.csv", delimiter=",", names=True)["flowtomato"]
    stored = results(folder / "half.h5")[f"{case}/flow"][0, 0, :, 2]
    np.testing.assert_allclose(replayed, stored, **SAME_MOVES[case])


def test_the_search_goes_on_and_its_job_names_what_it_was_tuned_with(codigest, folder):
    page = page_of(folder / "tuned.toml")
    assert "On fresh plants it has 4.114." in page and "<td>28.8</td>" in page
    winner = tomllib.loads((folder / "tuned.toml").read_text())["controller"]["input_weight"]
    candidates = folder / "tuned.candidates.csv"
    candidates.write_text("".join(candidates.read_text().splitlines(keepends=True)[:-3]))

    resume = ("tune", "job.toml", "--case", "tube", "-o", "tuned.toml", "--resume")
    assert "from an earlier release" in codigest(*resume, cwd=folder).stderr
    assert len(candidates.read_text().splitlines()) == 9
    tuned = tomllib.loads((folder / "tuned.toml").read_text())
    assert tuned["controller"]["input_weight"] == winner
    assert tuned["observer"]["kind"] == "true-state"


def test_the_calibrated_digester_runs_and_gets_its_page(codigest, folder):
    page = page_of(folder / "calibrated.toml")
    assert "<td>0.1971</td><td>0.1948</td><td>0.1994</td>" in page and "<td>15.3</td>" in page
    (folder / "study.toml").write_text(
        """
        digester = "calibrated.toml"
        plant.model = "am2hn"
        scenario.days = 2
        uncertainty."plant.parameters" = { distribution = "calibrated" }
        """
    )
    codigest("run", "study.toml", "-o", "out.h5", cwd=folder)
    fitted = tomllib.loads((folder / "calibrated.toml").read_text())["am2hn"]
    with h5py.File(folder / "out.h5") as archive:
        used = tomllib.loads(archive["main"].attrs["settings"])
    assert (used["am2hn.mu_max2"], used["am2hn.k6"]) == (fitted["mu_max2"], fitted["k6"])


def test_shards_of_a_job_that_is_now_refused_merge_whole(codigest, folder):
    folder /= "refused"
    codigest("merge", "1.h5", "2.h5", "-o", "all.h5", cwd=folder)
    merged, first, second = (results(folder / name) for name in ("all.h5", "1.h5", "2.h5"))
    with h5py.File(folder / "1.h5") as shard, h5py.File(folder / "all.h5") as whole:
        for name, values in first.items():
            if "realization" in (axis[0].name.split("/")[-1] for axis in shard[name].dims if axis):
                values = np.concatenate([values, second[name]], axis=1)
            if not name.endswith("/realization"):
                np.testing.assert_array_equal(merged[name], values, err_msg=name)
                assert whole[name].attrs.get("units") == shard[name].attrs.get("units")
    assert printed_row(codigest("summary", "all.h5", cwd=folder).stdout, "hot")[0] == "2"
    assert "thin" in page_of(folder / "all.h5")


def test_a_job_that_is_now_refused_replays_or_says_why_not(codigest, folder):
    folder /= "refused"
    codigest("merge", "1.h5", "2.h5", "-o", "all.h5", cwd=folder)
    before = (folder / "all.h5").read_bytes()
    replay = ("replay", "all.h5", "--quiet", "--case")
    codigest(*replay, "thin", "--csv", "thin.csv", cwd=folder)
    replayed = np.genfromtxt(folder / "thin.csv", delimiter=",", names=True)["S2"]
    np.testing.assert_allclose(replayed, results(folder / "all.h5")["thin/S2"][0, 0], rtol=1e-9)
    resume = ("run", "job.toml", "-o", "all.h5", "--resume")
    for command, cause in [
        ((*replay, "hot"), "55 degrees"),
        ((*replay, "limit"), "S2_limit"),
        (resume, "TS = 33"),
        ((*resume, "--case", "hot"), "55 degrees"),
    ]:
        said = codigest(*command, cwd=folder, expect=2).stderr
        assert "this release refuses the job" in said and cause in said
        assert "nothing in it is lost" in said
    assert (folder / "all.h5").read_bytes() == before
