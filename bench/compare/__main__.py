"""Measures codigest's speed and prints Markdown tables. bench/README.md explains them."""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path

from .program import ROOT, Program
from .tables import Failure, heading, paragraph, progress

USUAL_PARTS = (
    "release",
    "controllers",
    "wrong-model",
    "disturbances",
    "model-files",
    "python",
    "peak",
    "ranks",
    "workers",
    "calibrate",
    "tune",
    "advise",
    "plant",
    "archive",
)
PARTS = (*USUAL_PARTS, "slow-spots", "report", "tubes", "growth", "upsets")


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


def run_part(part: str, program: Program, repeats: int) -> bool:
    """Says whether it succeeded. A failure is reported, and does not stop the other parts."""
    started = time.monotonic()
    try:
        # Imported late, so that only the parts with peers need CasADi.
        module = importlib.import_module(f".{part.replace('-', '_')}", __package__)
        module.report(program, repeats)
    except Exception as error:
        if not isinstance(error, Failure | subprocess.CalledProcessError):
            traceback.print_exc()
        paragraph(f"**The part `{part}` failed:** {error}")
        return False
    finally:
        progress(f"{part} took {time.monotonic() - started:.0f} s")
    return True


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parts = f"any of {', '.join(PARTS)}; default: {', '.join(USUAL_PARTS)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=parts)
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
        chosen = arguments.parts or USUAL_PARTS
        failed = [part for part in chosen if not run_part(part, program, arguments.repeats)]
    if failed:
        raise Failure(f"these parts failed: {', '.join(failed)}")


if __name__ == "__main__":
    try:
        main()
    except (Failure, subprocess.CalledProcessError) as error:
        sys.exit(f"bench/run: {error}")
