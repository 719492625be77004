"""The scripts of slurm/, on a real Slurm of one node."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import h5py
import pytest
from support.archives import (
    FAILED,
    FAILING,
    PENDING,
    assert_same_results,
    finished,
    lasting,
    names_in,
    ranks_writing,
    require_namespaces,
    status,
    wait_for,
    write_job,
)
from support.paths import IS_MPICH

SRUN = "srun --mpi=" + ("pmi2" if IS_MPICH else "pmix")
SCRIPTS = Path(__file__).resolve().parents[2] / "slurm"


@pytest.fixture(scope="module")
def slurm(command, tmp_path_factory):
    """Runs a command where it reaches that Slurm, and returns what it prints.

    That includes its errors if it is expected to fail.
    """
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
        "LSAN_OPTIONS": "detect_leaks=0",  # Open MPI leaks under srun too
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
            return (done.stdout + done.stderr if expect else done.stdout).strip()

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


def described(slurm, job):
    words = slurm("scontrol", "--oneliner", "show", "job", job).split()
    return dict(word.split("=", 1) for word in words if "=" in word)


def final_state(slurm, job):
    wait_for(lambda: not slurm("squeue", "--noheader", "--jobs", job))
    return described(slurm, job)


def test_array_requeues_one_shard_and_merges(slurm, unbroken):
    job, study, reference = unbroken
    output = job.with_name("it's merged.h5")
    folder = job.with_name(output.name + ".shards")
    submit = (SCRIPTS / "submit-array", "--partition=test", "2%2", job, output, *study)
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
    numbers = {}
    with ExitStack() as held:
        for launcher in ("mpirun", SRUN):
            output = job.with_name(launcher.split()[0] + ".h5")
            options = ("--parsable", "--ntasks=2", f"--output={output.with_suffix('.log')}")
            script = (SCRIPTS / "run.sbatch", job, output, *study)
            numbers[output] = slurm("sbatch", *options, *script, CODIGEST_LAUNCHER=launcher)
            held.enter_context(frozen(output, ranks=2))
        # The limit comes within the two minutes of the warning, and is lifted again after that.
        for number in numbers.values():
            slurm("scontrol", "update", f"JobId={number}", "TimeLimit=2")
        for output, number in numbers.items():
            wait_for_warning(output.with_suffix(".log"))
            slurm("scontrol", "update", f"JobId={number}", "TimeLimit=60")
    for output, number in numbers.items():
        state = final_state(slurm, number)
        assert (state["Restarts"], state["ExitCode"]) == ("1", "3:0")
        assert "stopped with" in output.with_suffix(".log").read_text()
        assert_same_results(output, reference)


def test_an_array_s_throttle_and_resources_are_the_shards_alone(slurm, tmp_path):
    options = ("--hold", "--cpus-per-task=3", "--time=7", "--comment=both", "--merge-time=9")
    submit = (SCRIPTS / "submit-array", *options, "1000%20", write_job(tmp_path), tmp_path / "o.h5")
    numbers = slurm(*submit).split()
    shards, merge = (described(slurm, number) for number in numbers)
    slurm("scancel", *reversed(numbers))
    assert shards["ArrayTaskId"] == "1-1000%20"
    assert (shards["CPUs/Task"], shards["TimeLimit"]) == ("3", "00:07:00")
    assert (merge["CPUs/Task"], merge["TimeLimit"]) == ("1", "00:09:00")
    assert shards["Comment"] == merge["Comment"] == "both"


@pytest.mark.parametrize(
    ("options", "nodes", "tasks"),
    [((), "1", "1"), (("--nodes=2", "--ntasks-per-node=8"), "2", "16"), (("-N3",), "3", "3")],
)
def test_a_shard_gets_the_tasks_that_were_asked_for(slurm, tmp_path, options, nodes, tasks):
    submit = (SCRIPTS / "submit-array", "--hold", *options)
    numbers = slurm(*submit, 2, write_job(tmp_path), tmp_path / "o.h5").split()
    shards, merge = (described(slurm, number) for number in numbers)
    slurm("scancel", *reversed(numbers))
    assert (shards["NumNodes"].split("-")[0], shards["NumTasks"]) == (nodes, tasks)
    assert merge["NumTasks"] == "1"


def test_an_array_works_without_the_environment_and_in_another_folder(slurm, codigest, tmp_path):
    job = write_job(tmp_path)
    submit = (SCRIPTS / "submit-array", "--export=NONE", f"--chdir={tmp_path}")
    merge = slurm(*submit, 2, job.name, "o.h5").split()[1]
    assert final_state(slurm, merge)["ExitCode"] == "0:0"
    codigest("run", job, "-o", tmp_path / "whole.h5")
    assert_same_results(tmp_path / "o.h5", tmp_path / "whole.h5")


def test_too_many_shards_are_refused_before_anything_is_submitted(slurm, tmp_path):
    job = write_job(tmp_path)
    said = slurm(SCRIPTS / "submit-array", 1001, job, tmp_path / "o.h5", expect=2)
    assert "MaxArraySize is 1001, which allows 1000" in said
    assert names_in(tmp_path) == ["job.toml"]


def test_a_merge_that_slurm_refuses_leaves_the_array_s_id(slurm, tmp_path):
    options = ("--hold", "--merge-partition=absent")
    submit = (SCRIPTS / "submit-array", *options, 2, write_job(tmp_path), tmp_path / "o.h5")
    said = slurm(*submit, expect=1)
    number = said.split()[0]
    assert described(slurm, number)["JobState"] == "PENDING"
    assert f"scancel {number}" in said
    slurm("scancel", number)


def submitted(slurm, folder, *words, **environment):
    """Runs run.sbatch on two ranks to its end. Returns the job's state and its log."""
    log = folder / "slurm.log"
    options = ("--parsable", "--ntasks=2", f"--output={log}")
    number = slurm("sbatch", *options, SCRIPTS / "run.sbatch", *words, **environment)
    return final_state(slurm, number), log.read_text()


def test_a_plain_srun_is_refused_and_not_requeued(slurm, tmp_path):
    words = (write_job(tmp_path), tmp_path / "o.h5")
    state, log = submitted(slurm, tmp_path, *words, CODIGEST_LAUNCHER="srun --mpi=none")
    assert (state["Restarts"], state["ExitCode"]) == ("0", "2:0")
    assert "started 2 processes" in log and "--mpi=pmix" in log
    assert names_in(tmp_path) == ["job.toml", "slurm.log"]


def test_a_plain_srun_of_one_study_is_refused_by_every_task(slurm, command, tmp_path):
    write_job(tmp_path)
    srun = ("srun", "--mpi=none", "--ntasks=4", f"--chdir={tmp_path}")
    said = slurm(*srun, *command("run", "job.toml", "-o", "o.h5"), expect=2)
    assert said.count("started 4 processes") == 4
    assert names_in(tmp_path) == ["job.toml"]


def test_a_farm_of_shards_under_a_plain_srun(slurm, codigest, tmp_path):
    job = write_job(tmp_path)
    work = 'exec "$CODIGEST" run job.toml -o $SLURM_PROCID.h5 --shard $((SLURM_PROCID + 1))/2'
    farm = ("srun", "--mpi=none", "--ntasks=2", f"--chdir={tmp_path}", "sh", "-c", work)
    assert slurm(*farm, expect=2).count("set CODIGEST_ALONE=1") == 2
    slurm(*farm, CODIGEST_ALONE="1")
    assert names_in(tmp_path) == ["0.h5", "1.h5", "job.toml"]
    codigest("merge", "0.h5", "1.h5", "-o", "merged.h5", cwd=tmp_path)
    codigest("run", job, "-o", tmp_path / "whole.h5")
    assert_same_results(tmp_path / "merged.h5", tmp_path / "whole.h5")


def test_the_script_s_tasks_share_their_study_whatever_the_shell_had_set(slurm, tmp_path):
    state, log = submitted(
        slurm, tmp_path, write_job(tmp_path), tmp_path / "o.h5", CODIGEST_ALONE="1"
    )
    assert state["ExitCode"] == "0:0" and "on 2 ranks" in log


@pytest.mark.parametrize("interface", ["none", "pmi2", "pmix"])
def test_each_task_of_a_farm_does_its_own_work(slurm, tmp_path, interface):
    write_job(tmp_path)
    work = """
        seed=--set=seed=$SLURM_PROCID
        CODIGEST_ALONE=1 "$CODIGEST" run job.toml -o $SLURM_PROCID.h5 $seed
        exec "$CODIGEST" summary $SLURM_PROCID.h5 > $SLURM_PROCID.txt"""
    slurm("srun", f"--mpi={interface}", "--ntasks=2", f"--chdir={tmp_path}", "sh", "-ec", work)
    first, second = ((tmp_path / f"{task}.txt").read_text() for task in (0, 1))
    assert "main" in first and "main" in second and first != second


def test_a_python_script_shares_its_study_under_srun(slurm, tmp_path):
    from support.engine import ENVIRONMENT, PRELUDE

    work = PRELUDE + "done = codigest.run(SMALL, 'a.h5')['main'].done.sum()\n"
    work += "sys.stdout.write(f'{done} {codigest.rank()}\\n')"  # One write keeps the line whole.
    srun = (*SRUN.split(), "--ntasks=2", f"--chdir={tmp_path}")
    said = slurm(*srun, sys.executable, "-c", work, PYTHONPATH=ENVIRONMENT["PYTHONPATH"])
    assert sorted(said.splitlines()) == ["12 0", "12 1"]
    with h5py.File(tmp_path / "a.h5") as archive:
        assert set(archive["main/run_rank"][0]) == {0, 1}


def test_the_script_also_tunes_and_calibrates(slurm, tmp_path):
    tuning = """
        [tune]
        minimize = "rmse_q_M"
        search."controller.move_weight" = { lower = 0.01, upper = 10 }
        evaluations = 8"""
    job = write_job(tmp_path, tuning)
    options = ("--set=controller.kind=classical",)
    state, log = submitted(slurm, tmp_path, "tune", job, tmp_path / "tuned.toml", *options)
    assert state["ExitCode"] == "0:0", log
    assert "move_weight" in (tmp_path / "tuned.toml").read_text()

    job.write_text('calibrate = { parameters = ["k6"], starts = 2 }')
    state, log = submitted(slurm, tmp_path, "calibrate", job, tmp_path / "fitted.toml")
    assert state["ExitCode"] == "0:0" and "on 2 ranks" in log
    assert "k6" in (tmp_path / "fitted.toml").read_text()


def test_the_manual_s_way_to_stop_a_job_for_good(slurm, tmp_path):
    job, output, log = write_job(tmp_path), tmp_path / "o.h5", tmp_path / "slurm.log"
    endless = ("--set=realizations=1000000", "--set=store=metrics", "--set=scenario.days=30")
    options = ("--parsable", "--ntasks=2", f"--output={log}", SCRIPTS / "run.sbatch")
    number = slurm("sbatch", *options, job, output, *endless, CODIGEST_LAUNCHER=SRUN)
    wait_for(lambda: finished(output))
    slurm("scontrol", "update", f"JobId={number}", "Requeue=0")
    slurm("scancel", "--batch", "--signal=USR1", number)
    state = final_state(slurm, number)
    assert (state["Restarts"], state["ExitCode"]) == ("0", "75:0")
    assert f"stopped with {finished(output)} runs done" in log.read_text()


@pytest.mark.parametrize("launcher", ["mpirun", SRUN])
def test_a_cancelled_job_keeps_its_finished_runs_and_resumes(slurm, unbroken, tmp_path, launcher):
    job, study, reference = unbroken
    output = tmp_path / "o.h5"
    options = ("--parsable", "--ntasks=2", f"--output={tmp_path / 'first.log'}")
    script = (SCRIPTS / "run.sbatch", job, output, *study)
    number = slurm("sbatch", *options, *script, CODIGEST_LAUNCHER=launcher)
    before = wait_for(lambda: finished(output))
    slurm("scancel", number)
    state = final_state(slurm, number)
    assert (state["JobState"], state["Restarts"]) == ("CANCELLED", "0")
    wait_for(lambda: not ranks_writing(output))
    assert finished(output) >= before and PENDING in status(output)
    state, log = submitted(slurm, tmp_path, job, output, *study, CODIGEST_LAUNCHER=launcher)
    assert state["ExitCode"] == "3:0", log
    assert_same_results(output, reference)
