"""What a controller knows: the scenario before a run, and the readings at each instant."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Scenario:
    """What is known before a run starts. Its tables reach one prediction horizon beyond the end."""

    #: The names of the feedstocks.
    feeds: list[str]
    #: The positions among them of those that the controller sets.
    pumps: Integers
    #: Each pump's least flow, greatest flow, and greatest change in a step, in L/d.
    lower: Floats
    upper: Floats
    max_change: Floats
    #: The number of control intervals, and the length of each.
    steps: int
    interval_days: float
    #: The planned flows in L/d, as (step, feed).
    plan: Floats = field(repr=False)
    #: The litres that are dosed by hand in each interval, as (step, feed).
    doses: Floats = field(repr=False)
    #: What q_M and CO2/CH4 should be, as (step, 2).
    reference: Floats = field(repr=False)
    #: What the paper's cost divides their errors by.
    output_scale: Floats
    #: The acids that no run should exceed, in mmol/L.
    S2_limit: float
    #: The names of the columns of `Now.state`.
    states: list[str]
    #: Every job key by its dotted name.
    settings: dict[str, Any] = field(repr=False)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False  # Many batches share it.


@dataclass(eq=False)
class Now:
    """What is known at a control instant. Arrays have a row for each run, and may be kept.

    A reading that is missing, or that the observer takes for an outlier, is NaN.
    """

    scenario: Scenario = field(repr=False)
    #: Each run's step. They differ only in a vector environment.
    steps: Integers
    #: Each run's number in its case. Seed random numbers with it, and runs can be repeated.
    realization: Integers
    #: The measured methane flow in mmol/L/d, and the measured CO2/CH4.
    q_M: Floats
    co2_ch4: Floats
    #: The acids of a laboratory's result that has just come, in mmol/L.
    lab_S2: Floats
    #: The measured pH, and alkalinity in mmol/L.
    pH: Floats
    alkalinity: Floats
    #: L/d over the last interval, as (run, feed).
    last_flows: Floats
    #: The observer's estimate, as (run, state). It has no columns without an observer.
    state: Floats
    #: The observer's factors on the model's kinetics, and on the strength of each feedstock.
    factors: Floats
    strengths: Floats

    @property
    def step(self) -> int:
        return int(self.steps[0])

    @property
    def day(self) -> float:
        return self.step * self.scenario.interval_days

    @cached_property
    def planned(self) -> Floats:
        """The pumps' planned flows in L/d, as (run, pump)."""
        return self.scenario.plan[self.steps[:, None], self.scenario.pumps]

    @cached_property
    def last(self) -> Floats:
        """The pumps' flows over the last interval in L/d, as (run, pump)."""
        return self.last_flows[:, self.scenario.pumps]

    @property
    def q_M_ref(self) -> Floats:
        return np.take(self.scenario.reference[:, 0], self.steps)

    @property
    def co2_ch4_ref(self) -> Floats:
        return np.take(self.scenario.reference[:, 1], self.steps)

    def estimate(self, name: str) -> Floats:
        """A column of `state`, such as "S2"."""
        if name not in self.scenario.states:
            raise KeyError(f"the observer estimates no {name}, but {self.scenario.states}")
        return self.state[:, self.scenario.states.index(name)]
