"""What Python adds: to a study, to a controller's step, and to a step of Gymnasium."""

import importlib
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import codigest
import codigest.gym
import numpy as np
from codigest.archive import Floats

from .program import Program
from .tables import Failure, heading, progress, spread, table

RUNS, STEPS = 8192, 120  # of TEST2
PLANTS = 256


class Plan:
    """Does all of a proportional law's work, and then feeds what `open-loop` feeds."""

    def __init__(self, scenario: codigest.Scenario, runs: int) -> None:
        pass

    def decide(self, now: codigest.Now) -> Floats:
        return now.planned[:, 0] + 0.0 * (now.q_M_ref - now.q_M)


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def study(program: Program, kind: str, **options: Any) -> float:
    """Processor seconds."""
    keys = {"realizations": RUNS, "controller.kind": kind}
    if kind != "classical":
        keys["observer.kind"] = "none"
    output = program.scratch / f"{kind}.h5"
    output.unlink(missing_ok=True)
    run = partial(codigest.run, program.job, output, cases=["TEST2"], set=keys, processes=1)
    return seconds(partial(run, progress=False, **options))


def require_same_methane(*files: os.PathLike[str]) -> None:
    one, other = (codigest.Archive(file)["TEST2"].of_runs("q_M") for file in files)
    if not np.array_equal(one, other):
        raise Failure(f"{files[0]} and {files[1]} differ")


def our_steps(actions: Floats) -> float:
    """A second, over two episodes with their resets."""
    job = codigest.example("bsm2-nmpc")
    plants = codigest.gym.DigesterVectorEnv(PLANTS, job, "classical", autoreset_mode="SameStep")
    plants.reset(seed=0)
    return 2 * actions.size / seconds(lambda: [plants.step(row) for row in (*actions, *actions)])


def their_steps(actions: Floats) -> float:
    """A second, of the integration inside bsm2-python's ADM1Reactor.output, on the same feed."""
    model = importlib.import_module("bsm2_python.bsm2.adm1_bsm2")
    usual = importlib.import_module("bsm2_python.bsm2.init.adm1init_bsm2")
    digester = codigest.Job(codigest.example("bsm2").parents[1] / "digesters/bsm2.toml")
    sludge = list(digester["adm1"]["feed"]["sludge"].values())
    sludge.insert(16, 0)  # It has no sugar degraders.
    influent, (lower, upper) = np.zeros(42), digester["controller"]["flow_bounds"]["sludge"]
    influent[:26] = sludge
    state = usual.DIGESTERINIT.copy()

    def advance(action: float, days: float = 0.25) -> None:
        influent[35] = np.interp(action, (-1, 1), (lower, upper)) / 1000  # m3/d
        given = (influent, usual.DIGESTERPAR, usual.t_op, usual.DIM_D)
        options = {"tfirst": True, "args": given, "rtol": 1e-6, "atol": 1e-6}
        state[:] = model.odeint(model.adm1equations, state, [0, days], **options)[1]

    for _ in range(100):  # This compiles it, and settles it.
        advance(actions.mean(), days=1)
    return len(actions) / seconds(lambda: [advance(a) for a in actions[:, 0]])  # type: ignore[func-returns-value]


def report(program: Program, repeats: int) -> None:
    warnings.simplefilter("ignore", codigest.JobWarning)
    actions = np.random.default_rng(0).uniform(-0.4, 0, (160, PLANTS))
    shares, added, ours, theirs = [], [], [], []
    for _ in range(repeats):
        progress("studies and environments in Python")
        command = program.processor_seconds(["TEST2"], {"realizations": RUNS})
        shares.append(100 * command / study(program, "classical"))
        in_python = study(program, "plan", controllers={"plan": Plan})
        added.append(1e6 * (in_python - study(program, "open-loop")) / (RUNS * STEPS))
        ours.append(our_steps(actions))
        theirs.append(their_steps(actions))
    heading("Python", "All are from processor times in one process.")
    rows = {
        f"{RUNS} runs of TEST2 from Python, % of the command's speed": shares,
        "microseconds that a controller in Python adds to a run's step": added,
        f"steps a second of {PLANTS} environments on ADM1": ours,
        "steps a second of bsm2-python": theirs,
        "times as many": [a / b for a, b in zip(ours, theirs, strict=True)],
    }
    table(["", "figure"], [[label, spread(values)] for label, values in rows.items()])
    require_same_methane(program.archive, program.scratch / "classical.h5")
    require_same_methane(program.scratch / "plan.h5", program.scratch / "open-loop.h5")
