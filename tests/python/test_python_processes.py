"""Scripts on several cores, under mpirun, under signals, and beside other libraries."""

import os
import re
import signal
import subprocess
import sys
import time

import codigest as cg
import pytest
from support.engine import ENVIRONMENT, PRELUDE, assert_same_bits, script

CONTROLLER = """
class Mine:
    series = {"process": "1"}

    def __init__(self, scenario, runs):
        self.process = os.getpid()

    def decide(self, now):
        trouble(now)
        return now.planned[:, 0] + 0.01 * np.nan_to_num(now.q_M_ref - now.q_M)

def run(output, **options):
    job = SMALL | {"controller.kind": "mine"}
    return codigest.run(job, output, controllers={"mine": Mine}, **options)

def trouble(now):
    pass
"""


def test_one_script_without_a_guard_runs_on_cores_and_on_ranks(tmp_path):
    text = """
print("started")
name = os.environ["NAME"]
built_in = codigest.run(SMALL, name + "-nmpc.h5", processes=2)
done = run(name + ".h5", processes=2)["main"].done.sum()
print(f"{done} {codigest.rank()}\\n", end="")  # One write, or the ranks' words would mingle.
"""
    assert script(CONTROLLER + text, tmp_path, NAME="cores").stdout == "started\n12 0\n"
    done = script(CONTROLLER + text, tmp_path, NAME="ranks", ranks=3)
    assert sorted(re.findall(r"12 \d", done.stdout)) == ["12 0", "12 1", "12 2"]
    cases = {path.stem: cg.Archive(path)["main"] for path in tmp_path.glob("*.h5")}
    assert_same_bits(cases["cores-nmpc"], cases["ranks-nmpc"])
    assert (cases["cores"].of_runs("q_M") == cases["ranks"].of_runs("q_M")).all()
    for name, count in [("cores", 2), ("ranks", 3)]:
        assert len(set(cases[name].of_runs("process")[0, :, 0])) == count


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def trouble(now): 1 // (1 - codigest.rank())\nrun('a.h5')", "in trouble"),
        ("run('a.h5')\n1 // (1 - codigest.rank())\nrun('b.h5')", "ZeroDivisionError"),
        ("run('a.h5')\nif codigest.rank(): sys.exit()\nrun('b.h5')", "rank 1 has ended"),
        ("run(f'{codigest.rank()}.h5')", "the ranks share one piece of work"),
    ],
)
def test_an_error_on_one_rank_ends_the_job(tmp_path, text, words):
    done = script(CONTROLLER + text, tmp_path, ranks=2, expect=None)
    assert done.returncode != 0 and words in done.stderr


@pytest.mark.parametrize("absent", ["", "sys.modules['mpi4py'] = None\n"])
def test_a_launcher_that_is_not_joined_is_refused(tmp_path, absent):
    launch = {"PMI_RANK": "0", "PMI_SIZE": "4"}
    text = absent + "codigest.run(SMALL, 'a.h5')"
    assert "set CODIGEST_ALONE=1" in script(text, tmp_path, expect=1, **launch).stderr
    assert not (tmp_path / "a.h5").exists()


def test_a_worker_that_dies_is_an_error(tmp_path):
    text = "MAIN = os.getpid()\ndef trouble(now): os.getpid() == MAIN or os._exit(9)\n"
    done = script(CONTROLLER + text + "run('a.h5', processes=2)", tmp_path, expect=1)
    assert "a worker process ended with code 9" in done.stderr


def signalled(text, folder, *signals):
    """Sends the signals once the script has made the file `ready`."""
    (folder / "script.py").write_text(PRELUDE + CONTROLLER + text)
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=folder,
        env=ENVIRONMENT,
        text=True,
        stderr=subprocess.PIPE,
    ) as process:
        try:
            while not (folder / "ready").exists():
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
            for number in signals:
                time.sleep(0.3)
                os.kill(process.pid, number)
            told = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    return process.returncode, told


SLOW = """
SMALL["realizations"] = 2000
def trouble(now):
    if "QUICK" not in os.environ:
        time.sleep(0.01)
    if now.realization[0] > 20:
        open("ready", "w").close()
"""


def test_ctrl_c_keeps_the_finished_runs_and_the_next_study_runs(tmp_path):
    text = """
try:
    run("a.h5", processes=2, lanes=4)
except KeyboardInterrupt:
    stopped = codigest.Archive("a.h5")["main"]
    assert 16 <= stopped.done.sum() < 2000 and not (stopped.status == 2).any()
    os.environ["QUICK"] = "1"
    assert run("a.h5", resume=True, processes=1)["main"].done.all()
    sys.exit(7)
"""
    code, told = signalled(SLOW + text, tmp_path, signal.SIGINT)
    assert code == 7, told


def test_a_batch_systems_signal_ends_the_script_with_the_programs_code(tmp_path):
    code, told = signalled(SLOW + "run('a.h5', processes=2, lanes=4)", tmp_path, signal.SIGUSR1)
    assert code == 75, told
    assert cg.Archive(tmp_path / "a.h5")["main"].done.any()


@pytest.mark.parametrize("processes", [1, 2])
def test_a_second_ctrl_c_shows_where_a_controller_hangs(tmp_path, processes):
    text = "def trouble(now):\n  open('ready', 'w').close()\n  while True: time.sleep(0.01)\n"
    text += f"run('a.h5', processes={processes})"
    _, told = signalled(text, tmp_path, signal.SIGINT, signal.SIGINT)
    assert "KeyboardInterrupt" in told and "in trouble" in told


OTHERS = """
import casadi, h5py
from mpi4py import MPI
"""
THREADS = """
from concurrent.futures import ThreadPoolExecutor

def study(k):
    keys = {"controller.solver": "ipopt", "realizations": 3}
    return codigest.run(SMALL, f"{k}.h5", set=keys, processes=1)["main"].of_runs("flow")

alone = study(0)
x = casadi.SX.sym("x")
solver = casadi.nlpsol("s", "ipopt", {"x": x, "f": (x - 2) ** 2}, {"ipopt.print_level": 0})
assert abs(float(solver(x0=0)["x"]) - 2) < 1e-6 and MPI.COMM_WORLD.allreduce(3) == 3
with h5py.File("own.h5", "w") as file:
    file["flow"] = alone
with ThreadPoolExecutor(2) as pool:
    assert all(np.array_equal(flows, alone) for flows in pool.map(study, range(1, 5)))
    assert all(a["main"].done.all() for a in pool.map(run, ["5.h5", "6.h5"]))
"""


@pytest.mark.parametrize(
    "imports", [OTHERS + "codigest.run\n", "codigest.run\n" + OTHERS], ids=["after", "before"]
)
def test_two_threads_solve_by_ipopt_beside_other_libraries(tmp_path, imports):
    script(CONTROLLER + imports + THREADS, tmp_path)
