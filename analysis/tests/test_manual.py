"""Runs the examples of docs/analysis.md as the page has them, on a short paper's study."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

ROOT = Path(__file__).parents[2]


def examples(language):
    page = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def folder(codigest, tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    cases = [f"--case={name}" for name in ("TEST0", "TEST1", "TEST1b", "TEST0_WY")]
    short = ["--set=realizations=6", "--set=scenario.days=3"]
    codigest("run", ROOT / "jobs/paper.toml", "-o", folder / "paper.h5", *cases, *short)
    return folder


@pytest.fixture(scope="module")
def test0(folder):
    with h5py.File(folder / "paper.h5") as file:
        return {name: file["TEST0"][name][0] for name in ("rmse_q_M", "S2_max")}


def printed_numbers(command, folder):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    environment = os.environ | {"PYTHONPATH": str(ROOT / "analysis"), "MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [float(word) for word in re.findall(r"\d+\.\d{6,}", done.stdout)]


def times_printed(value, numbers):
    return sum(number == pytest.approx(value, rel=1e-10) for number in numbers)


def test_python(folder, test0):
    numbers = printed_numbers([sys.executable, "-c", "\n".join(examples("python"))], folder)
    assert times_printed(test0["rmse_q_M"].mean(), numbers) == 2
    assert times_printed(test0["S2_max"].mean(), numbers) == 1
    assert (folder / "corridors.png").exists()


def test_octave(folder, test0):
    (code,) = examples("octave")
    numbers = printed_numbers(["octave-cli", "--norc", "--eval", code], folder)
    assert numbers == pytest.approx([test0["rmse_q_M"].mean(), test0["S2_max"].max()])


@pytest.mark.parametrize("line", examples("sh")[1].splitlines())
def test_tools(folder, test0, line):
    numbers = printed_numbers(line.split(), folder)
    assert "rmse_q_M" not in line or all(times_printed(x, numbers) for x in test0["rmse_q_M"])


def test_the_reports_command_line(study_file, tmp_path):
    """On one small case: what the report shows is tested elsewhere."""
    with h5py.File(shutil.copy(study_file, tmp_path / "paper.h5"), "r+") as file:
        file.attrs["cases"] = ["pi"]
    program, *arguments = examples("sh")[0].split()
    assert program == "codigest-report"
    printed_numbers([sys.executable, "-m", "codigest.report", *arguments], tmp_path)
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "figures/metrics.tex").exists()
