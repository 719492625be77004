"""Closed loops on codigest's two solvers and on CasADi: first their moves, then their times."""

import time
from collections.abc import Callable
from statistics import median

import numpy as np
from peers import multiple_shooting, single_shooting
from peers.case import Case
from peers.loop import ClosedLoop, Run
from peers.symbolic import COMPILER_FLAGS, Array, ca

from .program import Program
from .tables import Failure, against, figure, heading, progress, table

CASES = {
    "TEST0": "classical",
    "TEST2": "with slack",
    "TEST1": "offline tube",
    "TEST3": "online tube",
}
# An archive's plan and reference end with its run, and the last horizons look beyond.
AHEAD = {"scenario.days": 44, "realizations": 1}
TIMED = (1, 2, 3)  # Realization 0 is left out: codigest's first run includes its case's set-up.
AGREEMENT = 1e-4  # L/d
LEAST_SECONDS = 0.5  # A loop that is over sooner is run again, and its median counts.

SQP, IPOPT = "codigest `sqp`", "codigest `ipopt`"
PAPER = "CasADi + IPOPT"
SQPMETHOD, GAUSS_NEWTON = "CasADi `sqpmethod`, in C", "CasADi Gauss-Newton, in C"

# Each target is on the fastest of its contestants.
TARGETS = {
    PAPER: (100, [PAPER]),
    "the fastest CasADi": (5, [PAPER, SQPMETHOD, GAUSS_NEWTON]),
    "our `ipopt`": (50, [IPOPT]),
}


class Contest:
    """One case of the paper's job, and all who run it."""

    def __init__(self, program: Program, name: str) -> None:
        self._program, self._name = program, name
        self._study = program.results(name)
        case = Case(self._study, program.results(name, AHEAD))
        cache = program.build / "peers"
        self._peers = {
            PAPER: ClosedLoop(case, multiple_shooting.ipopt),
            SQPMETHOD: ClosedLoop(case, single_shooting.sqpmethod, cache),
            GAUSS_NEWTON: ClosedLoop(case, single_shooting.gauss_newton, cache),
        }
        self._states = self._study[case.model.states].to_dataarray("state").transpose(..., "state")
        self._contestants = {SQP: self._ours("sqp"), IPOPT: self._ours("ipopt")}
        self._contestants |= {who: peer.run for who, peer in self._peers.items()}
        self.differences = dict.fromkeys(self._contestants, 0.0)
        self.runs: dict[str, list[Run]] = {who: [] for who in self._contestants}

    def check_bounds(self) -> None:
        """Replays the realization with most VFA, since typical ones hardly meet a bound.

        The peers get our plant's states: at a bound, a move amplifies the plant's own error.
        """
        realization = int(np.argmax(self._study["S2_max"].values))
        states, flows = self._states.values[realization], self._study["flow"].values[realization]
        for who, peer in self._peers.items():
            self._check(who, realization, peer.replay(states, flows[:-1]))

    def time(self, realization: int) -> None:
        for who, kept in self.runs.items():
            runs: list[Run] = []
            started = time.monotonic()
            while time.monotonic() - started < LEAST_SECONDS:
                runs.append(self._contestants[who](realization))
                self._check(who, realization, runs[-1].flows)
            kept.append(sorted(runs, key=lambda run: run.seconds)[len(runs) // 2])

    def speed_up(self, rivals: list[str], seconds: Callable[[Run], float]) -> float:
        """Over the fastest rival. Each repeat gives one ratio, since their plants differ."""
        ours = np.array([seconds(run) for run in self.runs[SQP]])
        return min(float(np.median(list(map(seconds, self.runs[who])) / ours)) for who in rivals)

    def _ours(self, solver: str) -> Callable[[int], Run]:
        def run(realization: int) -> Run:
            settings = {"realizations": realization + 1, "controller.solver": solver}
            last = self._program.results(self._name, settings).isel(realization=-1)
            seconds = float(last["run_seconds"]), float(last["control_seconds"])
            return Run(last["flow"].values[:-1], *seconds)

        return run

    def _check(self, who: str, realization: int, flows: Array) -> None:
        differences = np.abs(flows - self._study["flow"].values[realization, :-1]).max(axis=1)
        if not np.all(differences <= AGREEMENT):
            step = np.argmin(differences <= AGREEMENT)
            raise Failure(
                f"in {self._name}, realization {realization}, step {step}, the move of {who} "
                f"is {differences[step]:.1e} L/d from that of {SQP}"
            )
        self.differences[who] = max(self.differences[who], differences.max())


def report(program: Program, repeats: int) -> None:
    contests = []
    for name in CASES:
        progress(f"{name}: building the peers and checking their moves")
        contests.append(Contest(program, name))
        contests[-1].check_bounds()
    for repeat in range(repeats):
        progress(f"timing, {repeat + 1} of {repeats}")
        for contest in contests:
            contest.time(TIMED[repeat % len(TIMED)])

    heading(
        "Closed loops",
        f"30 days, 120 moves. Medians of {repeats} alternated repeats, on realizations "
        f"{', '.join(map(str, TIMED[:repeats]))} in turn. CasADi {ca.__version__}, with its C "
        f"compiled by `{' '.join(COMPILER_FLAGS)}`.",
    )
    columns = [f"{name}, {kind}" for name, kind in CASES.items()]
    everyone = list(contests[0].runs)
    table(
        [f"largest difference from `sqp`'s moves, L/d (limit {AGREEMENT:.0e})", *columns],
        ([who, *(f"{c.differences[who]:.1e}" for c in contests)] for who in everyone[1:]),
    )
    _times("whole loop", contests, columns, lambda run: run.seconds)
    _times("control alone", contests, columns, lambda run: run.control_seconds)


def _times(
    what: str, contests: list[Contest], columns: list[str], seconds: Callable[[Run], float]
) -> None:
    table(
        [f"{what}, ms", *columns],
        (
            [who, *(figure(1000 * median(map(seconds, c.runs[who]))) for c in contests)]
            for who in contests[0].runs
        ),
    )
    rows = [
        [label, str(target), *(against(c.speed_up(rivals, seconds), target) for c in contests)]
        for label, (target, rivals) in TARGETS.items()
    ]
    rows.append([SQPMETHOD, "", *(figure(c.speed_up([SQPMETHOD], seconds)) for c in contests)])
    table([f"{what}: times `sqp` is as fast as", "target", *columns], rows)
