"""What the controller on the three-pool model costs, beside the paper's on the same plants."""

from dataclasses import replace
from statistics import median

from .program import ROOT, Program
from .release import COMMIT, built
from .tables import figure, heading, progress, spread, table

RUNS = 64


def report(program: Program, repeats: int) -> None:
    folder = program.build / f"release-{COMMIT}"
    old = replace(program, build=folder, job=built(folder) / "jobs/paper.toml")
    new = replace(program, job=ROOT / "jobs/wrong-model.toml")
    rows = []
    for case in ("DROP_PUMP", "DROP_DOSES"):
        progress(f"{case} beside TEST4")
        pairs = [
            (old.seconds_a_run("TEST4", RUNS, {}), new.seconds_a_run(case, RUNS, {}))
            for _ in range(repeats)
        ]
        times = (figure(1000 * median(each)) for each in zip(*pairs, strict=True))
        rows.append([case, *times, spread([now / then for then, now in pairs])])
    heading(
        "Control under a wrong model",
        f"A run of jobs/wrong-model.toml, against one of TEST4 at commit {COMMIT}. Times are "
        "processor time on one core, with draws, metrics and archive.",
    )
    table(["a run", "ms of TEST4", "ms", "times as long"], rows)
