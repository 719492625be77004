"""Measures codigest's speed and prints Markdown tables. bench/README.md explains them."""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .program import ROOT, Program
from .tables import Failure, heading, progress

PARTS = ("controllers", "ranks", "growth", "plant", "archive")


def describe_machine(program: Program) -> None:
    load = os.getloadavg()[0]
    program.run(cases=["TEST0"], settings={"realizations": 1})
    facts = program.facts()
    heading(
        "Machine",
        f"{facts['cpu']}, {len(os.sched_getaffinity(0))} cores, load average {load:.1f} at the "
        f"start. codigest {facts['version']} ({facts['commit']}), {facts['build']}; "
        f"{facts['libraries']}.",
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; or all")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="default: 3")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in PARTS]:
        parser.error(f"no part is named {unknown[0]}; there are {', '.join(PARTS)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")

    # Not under /tmp, which may be memory: writing the archive is part of the time.
    with tempfile.TemporaryDirectory(dir=ROOT / "build", prefix="bench-") as scratch:
        program = Program(ROOT / "build", Path(scratch))
        describe_machine(program)
        for part in arguments.parts or PARTS:
            started = time.monotonic()
            # Imported late, so that only the part with the peers needs CasADi.
            importlib.import_module(f".{part}", __package__).report(program, arguments.repeats)
            progress(f"{part} took {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    try:
        main()
    except (Failure, subprocess.CalledProcessError) as error:
        sys.exit(f"bench/run: {error}")
