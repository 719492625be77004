"""The commands `init` and `keys`, and the examples of the pages on job files and tables."""

import re
from pathlib import Path

import h5py
import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"


def test_the_study_that_init_writes_runs_as_it_is(codigest, tmp_path):
    folder = tmp_path / "my study" / "first"
    codigest("init", folder)
    codigest("run", folder / "job.toml", "-o", tmp_path / "study.h5")
    table = codigest("summary", tmp_path / "study.h5").stdout
    assert all(case in table for case in ("open-loop", "classical", "tube"))


def test_its_am2hn_is_that_of_its_digester(codigest, tmp_path):
    codigest("init", tmp_path)
    (tmp_path / "both.toml").write_text("""
        digester = "digester.toml"
        scenario.days = 30
        controller.kind = "open-loop"
        case = [{ name = "am2hn", plant.model = "am2hn" }, { name = "acodm" }]""")
    codigest("run", "both.toml", "-o", "both.h5", cwd=tmp_path)
    with h5py.File(tmp_path / "both.h5") as archive:
        small, full = (archive[case]["q_M"][...] for case in ("am2hn", "acodm"))
    assert small == pytest.approx(full, rel=0.03)


def test_init_replaces_nothing_and_leaves_nothing(codigest, tmp_path):
    (tmp_path / "diet.csv").write_text("mine")
    assert "diet.csv" in codigest("init", tmp_path, expect=2).stderr
    codigest("init", tmp_path / "diet.csv", expect=2)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("diet.csv", "mine")]


def test_the_key_reference_is_what_the_program_accepts(codigest):
    page = (DOCS / "keys.md").read_text()
    assert page == codigest("keys").stdout, "run: build/codigest keys > docs/keys.md"


@pytest.mark.parametrize("page", ["job-file.md", "inputs.md", "beyond-the-paper.md"])
def test_the_examples_of_a_page_are_valid(codigest, tmp_path, page):
    """A block is saved under the name that follows its language. Those without one are jobs."""
    blocks = re.findall(
        r"^```(toml|csv|text) ?(\S*)\n(.*?)^```", (DOCS / page).read_text(), re.M | re.S
    )
    for _, name, text in blocks:
        if name:
            (tmp_path / name).write_text(text)
    jobs = [text for language, name, text in blocks if language == "toml" and not name]
    assert jobs
    for text in jobs:
        (tmp_path / "job.toml").write_text(text)
        codigest("check", tmp_path / "job.toml")
