"""`calibrate` on Muscatine's log, against the last release."""

import shutil
from dataclasses import replace

from .program import ROOT, Program, processor_seconds
from .release import COMMIT, built, race
from .tables import heading, paragraph, table

LOG = ROOT.parent / "shared/plants/muscatine/LABS-raw.csv"
JOB = "examples/muscatine/job.toml"


def report(program: Program, repeats: int) -> None:
    heading(
        "The fit to a log",
        f"Each program on its own {JOB}: commit {COMMIT} (then) fits the AM2HN to its free run, "
        "and this program (now) the three-pool model by its likelihood. Both make one start. Times "
        "are processor time on one core.",
    )
    if not LOG.exists():
        paragraph(f"Skipped, since the log is not at {LOG}.")
        return

    def seconds(own: Program) -> float:
        folder = own.scratch / "fit"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        options = [f"--set=calibrate.log.file={LOG}", "--set=calibrate.starts=1"]
        command = [own.build / "codigest", "calibrate", own.job, "-o", folder / "fit.toml"]
        return processor_seconds([*map(str, command), *options])

    folder = program.build / f"release-{COMMIT}"
    old = replace(program, build=folder, job=built(folder) / JOB)
    row = race("Muscatine", seconds, old, replace(program, job=ROOT / JOB), repeats)
    table(["from start to exit", "ms then", "ms now", "times as fast"], [row])
