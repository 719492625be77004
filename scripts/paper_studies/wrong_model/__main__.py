"""Simulates the logs of jobs/wrong-model, fits the models to them, runs the benchmark, prints its
tables as Markdown, and draws wrong-model.png. All files go to the output folder."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from . import logs, results

ROOT = Path(__file__).resolve().parents[3]
PROGRAM = Path(os.environ.get("CODIGEST_BUILD", ROOT / "build")) / "codigest"
SOME_RUNS_FAILED = 3  # The tables report them.


def codigest(folder: Path, *arguments: str, launcher: tuple[str, ...] = ()) -> None:
    command = [*launcher, str(PROGRAM.resolve()), *arguments, "--overwrite"]
    code = subprocess.run(command, cwd=folder, stdout=sys.stderr, check=False).returncode
    if code not in (0, SOME_RUNS_FAILED):
        sys.exit(code)


def fit(folder: Path, seed: int) -> None:
    for number, digester in enumerate(logs.FEEDING):
        random = np.random.default_rng([seed, number])
        settings = [f"--set={each}" for each in logs.varied_feeding(digester, random)]
        archive = f"{digester}-log.h5"
        settings += [f"--set=seed={seed}", f"--case={digester}", "--quiet"]
        codigest(folder, "run", "logs.toml", "-o", archive, *settings)
        logs.write_log(folder / archive, folder / f"{digester}-log.csv", random)
        for case in (f"{digester}-three-pool", f"{digester}-am2hn"):
            codigest(folder, "calibrate", "fits.toml", "--case", case, "-o", f"{case}.toml")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/wrong-model", description=__doc__)
    add = parser.add_argument
    add("--output", type=Path, default=ROOT / "build/wrong-model", metavar="DIR")
    add("--seed", type=int, default=1, help="of the logs and the plants; default: 1")
    add("--ranks", metavar="N", help="default: one for each core")
    add("--case", action="append", default=[], metavar="NAME", help="only these cases")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="changes the benchmark")
    arguments = parser.parse_args()

    for folder in ("jobs", "models"):
        shutil.copytree(ROOT / folder, arguments.output / folder, dirs_exist_ok=True)
    fit(arguments.output / "jobs/wrong-model", arguments.seed)
    options = [f"--case={name}" for name in arguments.case]
    options += [f"--set={each}" for each in (f"seed={arguments.seed}", *arguments.set)]
    launcher = ("mpirun", *(("-n", arguments.ranks) if arguments.ranks else ()))
    job, archive = "jobs/wrong-model.toml", "wrong-model.h5"
    codigest(arguments.output, "run", job, "-o", archive, *options, launcher=launcher)
    found = results.read(arguments.output / archive)
    print(results.tables(found))
    results.draw(found, arguments.output / "wrong-model.png")


if __name__ == "__main__":
    main()
