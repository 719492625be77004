"""Any case of any job as the Gymnasium environment `codigest/Digester-v0`.

An action has a number for each pump, from -1 for its least flow to 1 for its greatest. If
`controller.least_dose` is below 1, one follows for each feedstock that is dosed, from that share of
its doses to all.

An episode is one run on a newly drawn plant, and is truncated at the end of the scenario. It
terminates early only if the plant's model fails. Its last reward then counts for every step left.
`info` has the plant's true `q_M`, `co2_ch4` and `S2`, and the `realization`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike, NDArray

from codigest.engine import InputError, native
from codigest.engine.guard import Guard
from codigest.engine.jobs import File, example, source_of
from codigest.engine.kinds import Makers, registry_of
from codigest.engine.signals import Floats, Now, Scenario

T = TypeVar("T")
Observations = NDArray[np.float32]
Mask = NDArray[np.bool_]
Info = dict[str, Any]
Observe = Callable[[Now], ArrayLike]
Reward = Callable[[Now, Mapping[str, Floats]], ArrayLike]

#: Episodes draw from realizations beyond those of any study, so no study scores a trained-on plant.
_REALIZATIONS = (10**8, 2**31)
_MOST_DRAWS = 100


def _as_actions(flows: Floats, scenario: Scenario) -> Floats:
    span = scenario.upper - scenario.lower
    return 2 * (flows - scenario.lower) / np.where(span > 0, span, 1) - 1


class _Actions:
    """Turns actions into moves: each run's flows, and then its share of each feedstock's doses."""

    def __init__(self, scenario: Scenario) -> None:
        pumps, least = len(scenario.pumps), scenario.settings["controller.least_dose"]
        dosed = np.flatnonzero(scenario.doses.any(axis=0) & (least < 1))
        self._columns = np.r_[:pumps, pumps + dosed]
        self._lower = np.r_[scenario.lower, np.full(len(dosed), least)]
        self._span = np.r_[scenario.upper, np.ones(len(dosed))] - self._lower
        self._width = pumps + len(scenario.feeds)
        self.size = len(self._columns)

    def moves(self, actions: ArrayLike, runs: int) -> Floats:
        if np.size(actions) != runs * self.size:
            raise ValueError(f"the actions must have the shape {runs, self.size}")
        shares = (np.asarray(actions, float).reshape(runs, self.size) + 1) / 2
        moves = np.ones((runs, self._width))
        moves[:, self._columns] = self._lower + shares * self._span
        return moves


def observe(now: Now) -> Floats:
    """The usual observation, as (run, number). It holds only what a real plant could tell.

    - The errors of q_M and CO2/CH4 over `output_scale`, and a laboratory's acids over their limit.
      Each is 0 if it is missing.
    - For each of those three, 1 if it is there.
    - The two references over `output_scale`, and the share of the run that has passed.
    - All that the plan feeds in the next interval, doses included, over its mean.
    - The last flows and the planned ones, as actions.
    """
    scenario, steps, pumps = now.scenario, now.steps, len(now.scenario.pumps)
    seen = np.empty((10 + 2 * pumps, len(steps)))
    seen[6:8] = (scenario.reference / scenario.output_scale).T[:, steps]
    seen[0] = now.q_M / scenario.output_scale[0] - seen[6]
    seen[1] = now.co2_ch4 / scenario.output_scale[1] - seen[7]
    seen[2] = now.lab_S2 / scenario.S2_limit
    is_missing = np.isnan(seen[:3])
    seen[:3][is_missing] = 0
    seen[3:6] = ~is_missing
    seen[8] = steps / scenario.steps
    litres = (scenario.plan * scenario.interval_days + scenario.doses).sum(axis=1)
    seen[9] = litres[steps] * (len(litres) / (litres.sum() or 1))
    seen[10 : 10 + pumps] = _as_actions(now.last, scenario).T
    seen[10 + pumps :] = _as_actions(now.planned, scenario).T
    return seen.T


def reward(now: Now, truth: Mapping[str, Floats]) -> Floats:
    """The usual reward: the negative of the paper's Eq. (4), and of the price that soft bounds put
    on acids above the limit. Both are taken of the true plant, at the end of the step."""
    scenario, settings = now.scenario, now.scenario.settings
    weights = settings["controller.output_weights"] / scenario.output_scale**2
    cost = weights[0] * (truth["q_M"] - now.q_M_ref) ** 2
    cost += weights[1] * (truth["co2_ch4"] - now.co2_ch4_ref) ** 2
    lower, upper = settings.get("controller.bounds.S2", (0, np.inf))
    width = upper - lower if 0 < upper - lower < np.inf else scenario.S2_limit
    excess = np.maximum(truth["S2"] - scenario.S2_limit, 0) / width
    return np.asarray(-cost - settings["controller.slack_weight"] * excess**2)


def controller(
    policy: Callable[[Observations], ArrayLike], observe: Observe = observe
) -> Callable[[Scenario, int], Any]:
    """A controller for `codigest.run`, from a policy that turns observations into actions.

    Set `observer.kind = "none"` in its case, and it sees just what the environment shows.
    """

    class Policy:
        def __init__(self, scenario: Scenario, runs: int) -> None:
            self._actions, self._runs = _Actions(scenario), runs

        def decide(self, now: Now) -> Floats:
            moves = self._actions.moves(policy(np.asarray(observe(now), np.float32)), self._runs)
            flows, self.dose_shares = np.hsplit(moves, [len(now.scenario.pumps)])
            return flows

    return Policy


class DigesterVectorEnv(VectorEnv[Observations, ArrayLike, NDArray[Any]]):
    """Many plants, which advance together in the processor's vector lanes.

    `job`, `set` and `plants` are as for `codigest.run`. Without a job, it is the paper's TEST2.
    `observe(now)` and `reward(now, truth)` replace the functions of those names in this module.
    `reset` takes the option `realization`, a number or one for each plant, to meet a study's.
    """

    def __init__(
        self,
        num_envs: int = 1,
        job: File | Mapping[str, Any] | None = None,
        case: str | None = None,
        *,
        set: Mapping[str, Any] | None = None,
        plants: Makers | None = None,
        observe: Observe = observe,
        reward: Reward = reward,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        if num_envs < 1:
            raise InputError(f"num_envs = {num_envs}: must be at least 1")
        if job is None:
            job, case = example("paper"), case or "TEST2"
        self.num_envs, self._observe, self._reward = num_envs, observe, reward
        self.metadata = {"autoreset_mode": AutoresetMode(autoreset_mode), "render_modes": []}
        self._guard = Guard()
        registry = registry_of({}, plants or {}, self._guard)

        def open_with(keys: Mapping[str, Any]) -> None:
            source = native.JobSource(*source_of(job, case, {**(set or {}), **keys}))
            self._episodes = self._call(native.Episodes, registry, source, num_envs)
            self.scenario = Scenario(**self._episodes.scenario())

        open_loop = {"controller.kind": "open-loop", "observer.kind": "none"}
        open_with(open_loop)
        if self.scenario.settings["sampling"] == "latin-hypercube":  # It has only so many plants.
            open_with(open_loop | {"sampling": "random"})
        if self.scenario.pumps.size == 0:
            raise InputError("controller.manipulated: must name a feedstock")

        self._measure()
        self._has_begun, self._actions = False, _Actions(self.scenario)
        most = np.finfo(np.float32).max
        self.single_observation_space = gymnasium.spaces.Box(-most, most, self._seen().shape[1:])
        self.single_action_space = gymnasium.spaces.Box(-1, 1, (self._actions.size,))
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Calls the engine, and raises what a plant in Python has raised in it."""
        try:
            return function(*arguments)
        except RuntimeError:
            if error := self._guard.take_error():
                raise error from None
            raise

    def _measure(self) -> None:
        fields, self._truth, self._failures = self._call(self._episodes.measure)
        none = np.empty((self.num_envs, 0))
        self._now = Now(self.scenario, **fields, state=none, factors=none, strengths=none)
        self._failed = np.zeros(self.num_envs, bool)
        self._failed[list(self._failures)] = True
        self._truncated = (self._now.steps == self.scenario.steps) & ~self._failed

    def _seen(self) -> Observations:
        return np.array(self._observe(self._now), np.float32, order="C")

    def _info(self) -> Info:
        info: Info = {name: values.copy() for name, values in self._truth.items()}
        info["realization"] = self._now.realization.copy()
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}

    def _restart(self, chosen: Mask, realization: ArrayLike | None = None) -> None:
        """Draws again where the draws make no plant, unless the realization is given."""
        for _ in range(_MOST_DRAWS if realization is None else 1):
            numbers = self.np_random.integers(*_REALIZATIONS, self.num_envs)
            numbers[:] = numbers if realization is None else realization
            for run in np.flatnonzero(chosen).tolist():
                self._call(self._episodes.reset, run, int(numbers[run]))
            self._measure()
            chosen = chosen & self._failed
            if not chosen.any():
                return
        raise InputError(f"the draws make no plant: {self._failures[int(chosen.argmax())]}")

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        super().reset(seed=seed)
        options = options or {}
        chosen = np.asarray(options.get("reset_mask", np.ones(self.num_envs)), bool)
        self._restart(chosen, options.get("realization"))
        self._has_begun = True
        return self._seen(), self._info()

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Mask, Mask, Info]:
        mode, had_ended = self.metadata["autoreset_mode"], self._failed | self._truncated
        if not self._has_begun or (mode == AutoresetMode.DISABLED and had_ended.any()):
            raise gymnasium.error.ResetNeeded("an episode has ended or not begun; call reset")
        before, true_before = self._now, self._truth
        self._call(self._episodes.step, self._actions.moves(actions, self.num_envs))
        if had_ended.any():
            self._restart(had_ended)
        else:
            self._measure()

        rewards = np.array(self._reward(self._now, self._truth), float).reshape(self.num_envs)
        if self._failures:
            left = np.ravel(self._reward(before, true_before)) * (
                self.scenario.steps - before.steps
            )
            rewards[self._failed] = left[self._failed]
        rewards[had_ended] = 0
        seen, info = self._seen(), self._info()
        terminated, truncated = self._failed.copy(), self._truncated.copy()
        ended = terminated | truncated
        if mode == AutoresetMode.SAME_STEP and ended.any():
            final = np.full(self.num_envs, None)
            for run in np.flatnonzero(ended):
                final[run] = seen[run]
            masks = {name: ended.copy() for name in info if name.startswith("_")}
            ends = {"final_obs": final, "final_info": info | masks}
            self._restart(ended)
            seen, info = self._seen(), self._info() | ends | {f"_{k}": ended.copy() for k in ends}
        return seen, rewards, terminated, truncated, info


class DigesterEnv(gymnasium.Env[Observations, ArrayLike]):
    """One plant. It takes the arguments of DigesterVectorEnv, which is far faster."""

    def __init__(
        self, job: File | Mapping[str, Any] | None = None, case: str | None = None, **options: Any
    ) -> None:
        self._plants = DigesterVectorEnv(1, job, case, autoreset_mode="Disabled", **options)
        self.scenario = self._plants.scenario
        self.observation_space = self._plants.single_observation_space
        self.action_space = self._plants.single_action_space

    @staticmethod
    def _own(info: Info) -> Info:
        return {name: values.item() for name, values in info.items() if not name.startswith("_")}

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observations, Info]:
        super().reset(seed=seed)
        self._plants.np_random = self.np_random
        seen, info = self._plants.reset(options=options)
        return seen[0], self._own(info)

    def step(self, action: ArrayLike) -> tuple[Observations, float, bool, bool, Info]:
        seen, rewards, terminated, truncated, info = self._plants.step(action)
        return seen[0], rewards.item(), terminated.item(), truncated.item(), self._own(info)


gymnasium.register(
    "codigest/Digester-v0",
    entry_point="codigest.gym:DigesterEnv",
    vector_entry_point="codigest.gym:DigesterVectorEnv",
)
