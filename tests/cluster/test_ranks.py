"""The number of ranks changes neither the results nor the way in which bad input is refused."""

import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.archives import (
    DONE,
    THREE_CASES,
    assert_same_results,
    names_in,
    require_namespaces,
    results,
    same_bits,
    status,
    write_job,
)
from support.paths import IS_MPICH

TUBES = """
[[case]]
name = "offline"
controller.kind = "offline-tube"

[[case]]
name = "online"
controller = { kind = "online-tube", slack = true, tight = true }

[[case]]
name = "ipopt"
realizations = 3
scenario.days = 1
controller = { kind = "classical", solver = "ipopt" }
"""


@pytest.fixture(scope="module")
def alone(codigest, tmp_path_factory):
    """A job, and its archive from a process without MPI."""
    folder = tmp_path_factory.mktemp("alone")
    job = write_job(folder, THREE_CASES + TUBES)
    codigest("run", job, "-o", folder / "alone.h5")
    assert (status(folder / "alone.h5") == DONE).all()
    return job, folder / "alone.h5"


def values_of(path, name):
    with h5py.File(path) as archive:
        return [row for group in archive.values() for point in group[name][()] for row in point]


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_results_are_bit_identical_on_any_number_of_ranks(codigest, alone, tmp_path, ranks):
    job, reference = alone
    done = codigest("run", job, "-o", tmp_path / "out.h5", ranks=ranks)
    assert_same_results(tmp_path / "out.h5", reference)
    assert set(values_of(tmp_path / "out.h5", "run_rank")) == set(range(ranks))
    assert done.stderr.count("42 runs done") == 1
    assert names_in(tmp_path) == ["out.h5"]


def test_one_case_alone_on_more_ranks_than_runs(codigest, alone, tmp_path):
    job, reference = alone
    codigest("run", job, "-o", tmp_path / "out.h5", "--case", "ipopt", ranks=5)
    ours, theirs = results(tmp_path / "out.h5"), results(reference)
    assert set(ours) == {name for name in theirs if name.startswith("ipopt/")}
    assert all(same_bits(ours[name], theirs[name]) for name in ours)


def test_realizations_differ_from_each_other(alone):
    assert len(np.unique(results(alone[1])["open/rmse_q_M"])) == 6


BAD_INPUT = {
    "unknown key": (["job.toml", "--set", "controler.kind=classical"], "controller.kind"),
    "wrong type": (["job.toml", "--set", "realizations=many"], "realizations"),
    "NaN": (["job.toml", "--set", "noise.q_M=nan"], "noise.q_M"),
    "long control horizon": (
        [
            "job.toml",
            "--set",
            "controller.kind=classical",
            "--set",
            "controller.control_horizon=11",
        ],
        "control_horizon",
    ),
    "lower above upper": (["job.toml", "--set", "controller.bounds.S2=[9, 1]"], "bounds.S2"),
    "short diet": (["job.toml", "--set", "scenario.days=400"], "diet"),
    "missing job": (["absent.toml"], "absent.toml"),
    "missing table": (["job.toml", "--set", "scenario.diet=absent.csv"], "absent.csv"),
    "unwritable output": (["job.toml", "-o", "absent/out.h5"], "absent/out.h5: cannot write"),
    "folder as output": (["job.toml", "-o", "."], "not a file"),
    "job as output": (["job.toml", "-o", "job.toml", "--overwrite"], "also an input"),
    "unknown option": (["job.toml", "--resum"], "--resum"),
    "shard 0": (["job.toml", "--shard", "0/2"], "from 1 to N"),
    "resume and overwrite": (["job.toml", "--resume", "--overwrite"], "one of them"),
    "too many runs": (["job.toml", "--set", "realizations=100000001"], "realizations"),
    "no disk is that large": (
        ["job.toml", "--set", "realizations=100000000", "--set", "scenario.days=40"]
        + ["--set", "scenario.control_interval_days=0.002"],
        "the disk has",
    ),
}


@pytest.mark.parametrize("ranks", [None, 3])
@pytest.mark.parametrize("mistake", BAD_INPUT)
def test_bad_input_gets_one_message_and_leaves_nothing(
    codigest, tmp_path, monkeypatch, mistake, ranks
):
    # Otherwise mpirun idles for two seconds after any exit code but 0.
    monkeypatch.setenv("OMPI_MCA_odls_base_sigkill_timeout", "0")
    write_job(tmp_path)
    arguments, cause = BAD_INPUT[mistake]
    output = [] if "-o" in arguments else ["-o", "out.h5"]
    done = codigest("run", *arguments, *output, ranks=ranks, expect=2, cwd=tmp_path, timeout=60)
    messages = [line for line in done.stderr.splitlines() if line.startswith("codigest:")]
    assert len(messages) == 1 and cause in messages[0]
    assert names_in(tmp_path) == ["job.toml"]


@pytest.mark.skipif(IS_MPICH, reason="the script gives options of Open MPI")
def test_two_hosts_over_tcp(command, alone, tmp_path):
    require_namespaces("ip", "nsenter")
    job, reference = alone
    script = Path(__file__).with_name("two-hosts")
    done = subprocess.run(
        [script, job.parent, *command("run", job, "-o", tmp_path / "out.h5")],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert_same_results(tmp_path / "out.h5", reference)
    hosts = [b"".join(letters) for letters in values_of(tmp_path / "out.h5", "run_host")]
    assert set(hosts) == {b"first", b"second"}
    least_bytes_of_a_run = 8 * 5 * 10  # ten series of five instants
    assert int(done.stdout) > hosts.count(b"second") * least_bytes_of_a_run
