"""Runs the commands of the two tutorials, as they stand there."""

import re
import shutil

import h5py
import numpy as np
import pytest
from support.manual import checkout, code_blocks, follow
from support.paths import ROOT
from support.results import kept_result, percent_errors


@pytest.mark.whole_study
def test_the_tutorial_goes_from_a_messy_log_to_a_report(tmp_path):
    blocks = code_blocks("docs/tutorial.md")
    done = follow(blocks, checkout(tmp_path))
    # The flaws that simulate_log.py put into the log.
    for finding in ["-9999", "2025-02-25 to 2025-02-28", "reset on 2025-04-12", "2025-03-18"]:
        assert finding in done.stderr
    folder = tmp_path / "farm"
    assert (
        percent_errors(kept_result(folder / "calibrated.toml"), "daily means", "calibrated")[0] < 5
    )
    assert "Feed from 2025-07-05 to 2025-07-06" in done.stdout
    assert [limit["is_shown"] for limit in kept_result(folder / "tuned.toml")["limits"]] == [True]
    for page in ("calibrated", "tuned", "advice"):
        assert "Findings" in (folder / f"{page}.html").read_text()
    assert "nmpc-acodm" in (folder / "report.html").read_text()
    with h5py.File(folder / "study.h5") as archive:
        assert all(np.all(case["status"][:] == 1) for case in archive.values())
        # What the page concludes.
        error = {name: case["rmse_q_M"][:].mean() for name, case in archive.items()}
        assert error["nmpc"] < error["plan"] < 5
        assert all(np.mean(case["S2_peak"][:] > 15) <= 0.05 for case in archive.values())

    (job,) = code_blocks("docs/tuning.md", "toml")
    (folder / "job.toml").write_text(job.replace("evaluations = 60", "evaluations = 6"))
    tuned = follow(["codigest tune job.toml -o from-the-guide.toml"], folder)
    assert "S2_peak above 15" in tuned.stdout


@pytest.mark.whole_study
def test_the_tutorial_on_a_real_log(tmp_path):
    log = ROOT.parent / "shared/plants/muscatine/LABS-raw.csv"
    if not log.exists():
        pytest.skip("Muscatine's log is not there")
    folder = shutil.copytree(ROOT / "examples/muscatine", tmp_path / "muscatine")
    shutil.copy(log, folder)
    done = follow(code_blocks("examples/muscatine/README.md"), folder)
    assert re.search(r"Feed from 2023-04-01 to 2023-04-02.*hsw +gal/d", done.stdout, re.S)
    assert (
        code_blocks("examples/muscatine/README.md", "toml")[0].split("\n", 1)[1]
        in (folder / "control.toml").read_text()
    )
