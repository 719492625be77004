"""The time and memory of the report and of `codigest.metrics`, against the last release's package.

The release's program writes the archives, so that both packages read the same file.
"""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .program import ROOT, Program, on_core
from .release import COMMIT, built
from .tables import Failure, heading, progress, spread, table

PLANTS = """
plant.model = "am2hn"
scenario.reference_model = "am2hn"
scenario.diet = { day = [0, 3650], maize = [0.03, 0.05], slurry = [0.2, 0.2], tomato = [0.1, 0.2] }
noise.q_M = 0.05
uncertainty."plant.parameters.mu_max2" = { distribution = "normal", relative_sd = 0.1 }
uncertainty."plant.parameters.Ks2" = { distribution = "normal", relative_sd = 0.1 }
"""
REPORT = ["-m", "codigest.report", "-o", "report.html"]
METRICS = ["-c", "import sys, codigest; codigest.metrics(codigest.Archive(sys.argv[1]))"]


def _cases(count: int, runs: int, days: int) -> str:
    case = '[[case]]\nname = "weight {0}"\ncontroller.move_weight = {0}\n'
    head = f"realizations = {runs}\nscenario.days = {days}{PLANTS}"
    return head + "".join(map(case.format, range(count)))


class Task(NamedTuple):
    label: str
    job: str | None  # None is the paper's.
    arguments: list[str]
    is_long: bool = True  # The release then needs minutes, and so each package runs once.


TASKS = (
    Task("the paper's report", None, REPORT, is_long=False),
    Task("a report of 200 cases of 30 runs", _cases(200, 30, 10), REPORT),
    Task("a report of ten years of 40 runs", _cases(1, 40, 3650), REPORT),
    Task("`codigest.metrics` on 1,000 cases", _cases(1000, 8, 2), METRICS),
)


def _cost(package: Path, arguments: list[str], archive: Path) -> tuple[float, float]:
    """Processor seconds and peak MB, from the start of Python to its exit."""
    command = on_core(0, [sys.executable, *arguments, str(archive)])
    environment = os.environ | {"PYTHONPATH": str(package), "PYTHONWARNINGS": "ignore"}
    with subprocess.Popen(
        command, cwd=archive.parent, env=environment, stderr=subprocess.PIPE, text=True
    ) as process:
        said = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise Failure(f"{package} failed on {archive}: {said}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def report(program: Program, repeats: int) -> None:
    folder = program.build / f"release-{COMMIT}"
    source = built(folder)
    old = replace(program, build=folder, job=source / "jobs/paper.toml")
    rows = []
    for task in TASKS:
        progress(task.label)
        (old.with_job(task.job) if task.job else old).run()
        pairs = [
            [_cost(tree / "analysis", task.arguments, old.archive) for tree in (source, ROOT)]
            for _ in range(1 if task.is_long else repeats)
        ]
        cells = [spread([x[side][what] for x in pairs]) for what in (0, 1) for side in (0, 1)]
        ratio = spread([then[0] / now[0] for then, now in pairs])
        rows.append([task.label, *cells[:2], ratio, *cells[2:]])
    heading("Reports", f"Processor time and peak memory on one core, against commit {COMMIT}.")
    table(["", "then, s", "now, s", "times as fast", "then, MB", "now, MB"], rows)
