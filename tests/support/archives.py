"""A small study, and ways to look into archives that do not go through the program."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

PENDING, DONE, FAILED = 0, 1, 2
INCIDENTAL = ("_seconds", "_rank", "_host")

# One case, `main`. Add cases by adding text.
JOB = """
seed = 7
realizations = 6
scenario = { days = 4, reference_model = "am2hn" }
plant.model = "am2hn"
noise.q_M = 0.05
controller.kind = "open-loop"

[uncertainty]
"plant.parameters.mu_max2" = { distribution = "normal", relative_sd = 0.2, truncate_sd = 2 }
"""

# 6 + 18 + 3 runs.
THREE_CASES = """
[[case]]
name = "open"

[[case]]
name = "swept"
controller.kind = "classical"
sweep."controller.output_weights" = [[0, 1], [0.5, 0.5], [1, 0]]

[[case]]
name = "once"
realizations = 1
sweep."plant.parameters.Ks2" = [20, 22.5, 25]
"""

# About one draw in three is negative, and its run fails.
FAILING = (
    "--set",
    'uncertainty={"plant.parameters.Ks2" = {distribution = "normal", relative_sd = 2}}',
)


def write_job(folder, more=""):
    path = folder / "job.toml"
    path.write_text(JOB + more)
    return path


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def results(path):
    """Every variable that two runs of one job must agree on, by "case/name"."""
    with h5py.File(path, locking=False) as archive:
        return {
            f"{case}/{name}": variable[()]
            for case, group in archive.items()
            for name, variable in group.items()
            if not name.endswith(INCIDENTAL)
        }


def same_bits(a, b):
    if a.dtype == object:
        return a.tolist() == b.tolist()
    return a.shape == b.shape and a.dtype == b.dtype and a.tobytes() == b.tobytes()


def assert_same_results(path, reference):
    ours, theirs = results(path), results(reference)
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if not same_bits(ours[name], theirs[name])] == []


def status(path):
    """Of all runs in one row; empty while there is no archive."""
    if not path.exists():
        return np.zeros(0)
    with h5py.File(path, locking=False) as archive:
        return np.concatenate([group["status"][()].ravel() for group in archive.values()])


def finished(path):
    return np.count_nonzero(status(path))


def lasting(seconds, codigest, job, *options):
    """The option that makes a job take one core of this machine about that long."""
    probe = job.with_name("probe.h5")
    codigest("run", job, "-o", probe, *options, "--set", "realizations=20", expect=None)
    with h5py.File(probe) as archive:
        cases = archive.values()
        points = sum(len(case["point"]) for case in cases)
        shortest = min(case["run_seconds"][()][case["status"][()] == DONE].min() for case in cases)
    return "--set", f"realizations={round(seconds / shortest / points) + 1}"


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


def ranks_writing(archive):
    """The process id of each rank that a test started with this archive as its output."""
    ranks = {}
    for process in Path("/proc").glob("[0-9]*"):
        try:
            words = (process / "cmdline").read_bytes().split(b"\0")
            if not words[0].endswith(b"/codigest") or os.fsencode(archive) not in words:
                continue
            environment = (process / "environ").read_bytes().split(b"\0")
        except OSError:
            continue
        names = (b"PMIX_RANK=", b"PMI_RANK=")
        rank = next((line.split(b"=")[1] for line in environment if line.startswith(names)), 0)
        ranks[int(rank)] = int(process.name)
    return ranks


def require_namespaces(*programs):
    """Skips the test on a machine that cannot do it, or fails it where skipping is forbidden."""
    lacking = [name for name in ("unshare", *programs) if shutil.which(name) is None]
    if os.geteuid() != 0:
        lacking.append("root")
    elif not lacking and subprocess.run(["unshare", "--net", "--mount", "true"]).returncode != 0:
        lacking.append("the right to make namespaces")
    if lacking:
        required = os.environ.get("CODIGEST_REQUIRE_CLUSTER_TESTS") == "1"
        (pytest.fail if required else pytest.skip)("needs " + ", ".join(lacking))
