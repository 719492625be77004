#!/usr/bin/env python3
"""Time and peak memory of `run` on each rank, and of `summary`, from 10,000 to 100,000 runs.

    bench/archive_scaling.py build/codigest [RANKS]

The runs are short and open-loop, so that dealing and writing weigh as much as they ever do.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

JOB = """
scenario = { days = 2, reference_model = "am2hn" }
plant.model = "am2hn"
controller.kind = "open-loop"
uncertainty."plant.parameters.mu_max2" = { distribution = "normal", relative_sd = 0.1 }
"""


def report_peak(command: list[str]) -> None:
    """Stands between mpirun and one rank, and prints that rank's peak resident memory in MB."""
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 // 10**6
    # In one write, or mpirun may run the digits of two ranks together.
    sys.stdout.write(f"{peak}\n")


def measure(launcher: list[str], command: list[str]) -> tuple[float, int]:
    """Seconds, and the MB of the largest process."""
    start = time.monotonic()
    peaks = subprocess.check_output([*launcher, sys.executable, __file__, "--peak", *command])
    return time.monotonic() - start, max(map(int, peaks.split()))


def main(program: str, ranks: str = "2") -> None:
    print("   runs  archive MB   run s  µs a run  largest rank MB  summary s  summary MB")
    with tempfile.TemporaryDirectory(dir=".") as folder:
        job, archive = Path(folder, "job.toml"), Path(folder, "out.h5")
        job.write_text(JOB)
        run = [program, "run", str(job), "-o", str(archive), "--overwrite", "--quiet"]
        for runs in (10_000, 30_000, 100_000):
            seconds, peak = measure(["mpirun", "-n", ranks], [*run, f"--set=realizations={runs}"])
            reading, reader_peak = measure([], [program, "summary", str(archive)])
            print(
                f"{runs:7} {archive.stat().st_size / 1e6:11.0f} {seconds:7.1f} "
                f"{1e6 * seconds / runs:9.0f} {peak:16} {reading:10.2f} {reader_peak:11}"
            )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--peak":
        report_peak(sys.argv[2:])
    else:
        main(*sys.argv[1:])
