"""Runs the README's commands as they stand, and holds the manual to what the program says."""

import re

import h5py
import pytest
from support.manual import checkout, code_blocks, follow
from support.paths import ROOT


@pytest.mark.whole_study
def test_the_examples_follow_one_another(tmp_path):
    done = follow(code_blocks("README.md")[1:], checkout(tmp_path))
    assert "Findings" in (tmp_path / "paper.html").read_text()
    assert (tmp_path / "mine/study.h5").exists()
    assert "Feed from 2025-07-05" in done.stdout


@pytest.mark.whole_study
def test_the_demo_and_the_table_of_symbols(tmp_path):
    demo, test = code_blocks("README.md")[0].splitlines()
    assert test.startswith("scripts/test ")  # which is what runs this
    assert "TEST1b" in follow([demo], checkout(tmp_path)).stdout
    assert "Findings" in (tmp_path / "build/report.html").read_text()

    keys = (ROOT / "docs/keys.md").read_text()
    rows = re.findall(r"^\| \$.*\|(.*)\|(.*)\|$", (ROOT / "docs/method.md").read_text(), re.M)
    assert len(rows) == 8
    with h5py.File(tmp_path / "build/paper.h5") as archive:
        for key_cell, variable_cell in rows:
            for key in re.findall(r"`(.*?)`", key_cell):
                assert f"| `controller.{key}` |" in keys
            for name in re.findall(r"`(.*?)`", variable_cell):
                assert name in archive["TEST3"]


@pytest.mark.whole_study
def test_reproduce_prints_the_verdicts_that_the_manual_gives(tmp_path):
    printed = follow(code_blocks("docs/results.md")[:1], checkout(tmp_path)).stdout
    verdicts = re.findall(r"^\| [1-8] \|[^|]*\|[^|]*\|[^|]*\|$", printed, re.M)
    assert len(verdicts) == 8
    assert all(row in (ROOT / "docs/results.md").read_text() for row in verdicts)

    page = (ROOT / "docs/results.md").read_text()
    ours = r" ([\d.]+)[^|]*\|"  # The paper's figure may follow in brackets.
    rows = re.findall(rf"^\| (TEST\w+|PI|open loop) \|[^|]*\|{ours * 3}$", page, re.M)
    assert len(rows) == 10
    table = printed.split("### All plants, with state-and-gas")[1]
    for case, *figures in rows:
        cells = re.search(rf"^\| {case} \|(.*)", table, re.M)[1].replace(",", "").split("|")
        found = [float(cells[column]) for column in (1, 3, 4)]
        assert found == pytest.approx([float(figure) for figure in figures], rel=0.01), case


@pytest.mark.whole_study
def test_noise_on_the_states_gives_the_spreads_that_the_manual_gives(tmp_path):
    printed = follow(code_blocks("docs/results.md")[1:], checkout(tmp_path)).stdout
    spreads = [float(row.split()[6]) for row in re.findall(r"^TEST\d .*", printed, re.M)]
    page = (ROOT / "docs/results.md").read_text()
    stated = re.search(r"spreads then become (\S+), (\S+) and (\S+) %", page).groups()
    assert spreads == pytest.approx([float(spread) for spread in stated], abs=0.11)
