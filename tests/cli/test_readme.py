"""Runs the README's commands as they stand, and holds the manual to what the program says."""

import re

import h5py
import pytest
from support.manual import checkout, code_blocks, follow
from support.paths import ROOT


@pytest.mark.whole_study
def test_the_examples_follow_one_another(tmp_path):
    done = follow(code_blocks("README.md")[2:], checkout(tmp_path))
    assert "Feed from 2025-07-05" in done.stdout
    assert "Findings" in (tmp_path / "farm/study.html").read_text()


@pytest.mark.whole_study
def test_the_demo_and_the_table_of_symbols(tmp_path):
    demo, test = code_blocks("README.md")[0].splitlines()
    assert test.startswith("scripts/test ")  # which is what runs this
    assert "TEST1b" in follow([demo], checkout(tmp_path)).stdout
    assert "Findings" in (tmp_path / "build/report.html").read_text()

    keys = (ROOT / "docs/keys.md").read_text()
    rows = re.findall(r"^\| \$.*\|(.*)\|(.*)\|$", (ROOT / "docs/symbols.md").read_text(), re.M)
    assert len(rows) > 30
    with h5py.File(tmp_path / "build/paper.h5") as archive:
        for key_cell, variable_cell in rows:
            for key in re.findall(r"`(.*?)`", key_cell):
                assert f"| `{key}` |" in keys
            for name in re.findall(r"`([^.`]*)`(?:,| |$)", variable_cell):
                assert name.replace("<feed>", "maize") in archive["TEST3"]


@pytest.mark.whole_study
def test_reproduce_prints_the_verdicts_that_the_manual_gives(tmp_path):
    printed = follow(code_blocks("README.md")[1:2], checkout(tmp_path)).stdout
    verdicts = re.findall(r"^\| [1-8] \|[^|]*\|[^|]*\|[^|]*\|$", printed, re.M)
    assert len(verdicts) == 8
    assert all(row in (ROOT / "docs/results.md").read_text() for row in verdicts)
