"""The scripts of slurm/, on a real Slurm of one node."""

import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from support.archives import (
    FAILED,
    FAILING,
    assert_same_results,
    finished,
    lasting,
    ranks_writing,
    require_namespaces,
    status,
    wait_for,
    write_job,
)

SCRIPTS = Path(__file__).resolve().parents[2] / "slurm"


@pytest.fixture(scope="module")
def slurm(command, tmp_path_factory):
    """Runs a command where it reaches that Slurm, and returns what it prints."""
    require_namespaces("ip", "nsenter", "slurmctld", "slurmd", "sbatch")
    folder = tmp_path_factory.mktemp("slurm")
    environment = {
        # On a login node, nothing of the site's own Slurm may get in.
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SLURM", "SBATCH"))
    } | {
        "SLURM_CONF": str(folder / "slurm.conf"),
        "CODIGEST": command()[0],
        "OMPI_MCA_oob_tcp_if_include": "lo",
        "ASAN_OPTIONS": "detect_leaks=0",  # Open MPI leaks under srun too
    }
    with subprocess.Popen(
        [Path(__file__).with_name("local-slurm"), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        text=True,
    ) as daemons:
        assert daemons.stdout.readline() == "ready\n"

        def call(*words, expect=0, **more_environment):
            done = subprocess.run(
                ["nsenter", "--target", str(daemons.pid), "--net", *map(str, words)],
                env=environment | more_environment,
                cwd=folder,
                capture_output=True,
                text=True,
                timeout=60,
            )
            assert done.returncode == expect, done.stderr
            return done.stdout.strip()

        yield call


@pytest.fixture(scope="module")
def unbroken(slurm, codigest, tmp_path_factory):
    """A job, the options that make it a few seconds of work with failures, and its archive."""
    folder = tmp_path_factory.mktemp("with space")
    job = write_job(folder)
    study = ("--set", "scenario.days=30", "--set", "store=['S2']", *FAILING)
    study += lasting(4, codigest, job, *study)
    codigest("run", job, "-o", folder / "unbroken.h5", *study, ranks=2, expect=3)
    assert FAILED in status(folder / "unbroken.h5")
    return job, study, folder / "unbroken.h5"


@contextmanager
def frozen(archive, ranks):
    """Holds a study that has begun, so that it cannot end before the warning on any machine."""
    wait_for(lambda: finished(archive))
    processes = ranks_writing(archive).values()
    assert len(processes) == ranks
    for process in processes:
        os.kill(process, signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            os.kill(process, signal.SIGCONT)


def wait_for_warning(log):
    wait_for(lambda: "told to stop" in log.read_text())


def final_state(slurm, job):
    wait_for(lambda: not slurm("squeue", "--noheader", "--jobs", job))
    words = slurm("scontrol", "--oneliner", "show", "job", job).split()
    return dict(word.split("=", 1) for word in words if "=" in word)


def test_array_requeues_one_shard_and_merges(slurm, unbroken):
    job, study, reference = unbroken
    output = job.with_name("it's merged.h5")
    folder = job.with_name(output.name + ".shards")
    submit = (SCRIPTS / "submit-array", "--partition=test", 2, job, output, *study)
    shards, merge = slurm(*submit).split()
    with frozen(folder / "2.h5", ranks=1):
        slurm("scancel", "--batch", "--signal=USR1", f"{shards}_2")
        wait_for_warning(folder / "2.log")
    assert final_state(slurm, merge)["ExitCode"] == "3:0"
    assert [final_state(slurm, f"{shards}_{i}")["Restarts"] for i in (1, 2)] == ["0", "1"]
    assert_same_results(output, reference)
    slurm(*submit, expect=2)


def test_mpi_jobs_catch_the_time_limit_warning_and_resume(slurm, unbroken):
    """Slurm looks at time limits every 30 s, so the two launchers wait side by side."""
    job, study, reference = unbroken
    submitted = {}
    with ExitStack() as held:
        for launcher in ("mpirun", "srun --mpi=pmix"):
            output = job.with_name(launcher.split()[0] + ".h5")
            options = ("--parsable", "--ntasks=2", f"--output={output.with_suffix('.log')}")
            script = (SCRIPTS / "run.sbatch", job, output, *study)
            submitted[output] = slurm("sbatch", *options, *script, CODIGEST_LAUNCHER=launcher)
            held.enter_context(frozen(output, ranks=2))
        # The limit comes within the two minutes of the warning, and is lifted again after that.
        for number in submitted.values():
            slurm("scontrol", "update", f"JobId={number}", "TimeLimit=2")
        for output, number in submitted.items():
            wait_for_warning(output.with_suffix(".log"))
            slurm("scontrol", "update", f"JobId={number}", "TimeLimit=60")
    for output, number in submitted.items():
        state = final_state(slurm, number)
        assert (state["Restarts"], state["ExitCode"]) == ("1", "3:0")
        assert "stopped with" in output.with_suffix(".log").read_text()
        assert_same_results(output, reference)
