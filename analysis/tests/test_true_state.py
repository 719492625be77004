"""Wherever a result rests on the true state, the summary and the report say so."""

import re

import pytest
from codigest import Archive
from codigest.report import opening
from codigest.report.ranking import contests
from codigest.report.sources import report_of
from support.paths import ROOT

JOB = """
realizations = 1
scenario = { days = 1, reference_model = "am2hn" }
plant.model = "am2hn"
controller.kind = "classical"
observer.kind = "true-state"
"""
CASES = """
[[case]]
name = "handed"
[[case]]
name = "gas"
observer.kind = "state-and-gas"
[[case]]
name = "filter"
observer.kind = "ekf"
[[case]]
name = "blind"
sweep."controller.kind" = ["open-loop", "override-pi", "linear-adaptive"]
[[case]]
name = "later"
sweep."observer.kind" = ["ekf", "true-state"]
[[case]]
name = "section"
sweep.controller = [{ kind = "open-loop" }, { kind = "offline-tube" }]
"""


def named(text):
    found = re.search("The results of (.*) rest on the true state, which no plant can give", text)
    return re.split(", | and ", found[1]) if found else []


def verdicts(codigest, path):
    with Archive(path) as archive:
        found = " ".join(note.text for note in list(opening.found(archive, contests(archive)))[1:])
    texts = (found, codigest("summary", path).stdout, codigest("summary", path, "--csv").stderr)
    return list(map(named, texts))


def test_just_the_cases_that_act_on_it_are_named(codigest, run_job):
    assert verdicts(codigest, run_job(JOB + CASES)) == [["handed", "gas", "later", "section"]] * 3


def test_a_study_on_measurements_gets_no_such_sentence(codigest, run_job):
    assert verdicts(codigest, run_job(JOB, "--set=observer.kind=ekf")) == [[]] * 3


@pytest.mark.filterwarnings("ignore::codigest.AccuracyWarning")
def test_an_archive_whose_default_it_was_says_so(codigest):
    assert verdicts(codigest, ROOT / "tests/archive/format1/archive.h5") == [["swept"]] * 3


@pytest.mark.parametrize(("observer", "expected"), [("true-state", ["this search"]), ("ekf", [])])
def test_the_page_of_a_search_says_so(codigest, tmp_path, observer, expected):
    (tmp_path / "job.toml").write_text(f"""{JOB}
        [tune]
        minimize = "rmse_q_M"
        search."controller.move_weight" = {{ lower = 0, upper = 10 }}
        evaluations = 6
        fresh_plants = 5""")
    options = (f"--set=observer.kind={observer}", "--set=realizations=2")
    codigest("tune", "job.toml", "-o", "tuned.toml", *options, cwd=tmp_path, expect=None)
    with report_of(tmp_path / "tuned.toml") as report:
        assert named(report.sections[0].items[1].text) == expected
