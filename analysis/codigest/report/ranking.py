"""Which case of a set of plants does best, and how sure that is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from codigest import families, statistics
from codigest.archive import Archive, Case
from codigest.definitions import by_point
from codigest.intervals import FEWEST_RUNS
from codigest.meaning import has_prices
from codigest.old_archives import peak_metric

#: Only so many of the nearest rivals are compared with the best.
MOST_RIVALS = 3
#: A difference must be this many half-widths of a 95 % interval to be found four times in five.
POWER = float(1 + special.ndtri(0.8) / special.ndtri(0.975))
#: A difference that is surely under this share of the value matters to no plant.
NEGLIGIBLE = 0.01


@dataclass
class Gap:
    """How far a rival lies behind the best, from pairs of runs. Without an interval, it is NaN."""

    rival: Case
    best_value: float
    rival_value: float
    low: float
    high: float
    pairs: int

    @property
    def is_negligible(self) -> bool:
        reach = max(abs(self.low), abs(self.high))
        return self.best_value == self.rival_value or reach <= NEGLIGIBLE * abs(self.best_value)

    @property
    def is_open(self) -> bool:
        return self.low <= 0 <= self.high and not self.is_negligible

    @property
    def runs_needed(self) -> float:
        """To show a difference of this size. The interval narrows with the root of the runs."""
        half_width = (self.high - self.low) / 2
        needed = self.pairs * (POWER * half_width / (self.rival_value - self.best_value)) ** 2
        return float(f"{needed:.2g}") if math.isfinite(needed) else math.inf


@dataclass
class Ranking:
    """The cases of one family, or the points of its sweeps, from the best on one statistic."""

    family: list[Case]
    name: str
    sign: int = 1  #: -1 if more is better

    @cached_property
    def order(self) -> list[Case]:
        """The best and its nearest rivals."""
        points = [(case, point) for case in self.family for point in case.points]
        values = np.concatenate([by_point(case, [self.name])[self.name] for case in self.family])
        best = np.argsort(self.sign * values, kind="stable")[: 1 + MOST_RIVALS]
        chosen = [points[place] for place in best if not np.isnan(values[place])]
        return [case.at(point) if case.sweeps else case for case, point in chosen]

    @cached_property
    def gaps(self) -> list[Gap]:
        found = []
        for rival in self.order[1:]:
            row = statistics.compare(rival, self.order[0], [self.name], check_draws=False).iloc[0]
            if row["pairs"]:
                found.append(Gap(rival, *row[["baseline", "value", "low", "high", "pairs"]]))
        return found


class Contest:
    """The rankings of the cases that met one set of plants."""

    def __init__(self, family: list[Case]) -> None:
        self.family = family
        self.safety = Ranking(family, f"{peak_metric(*family)}_mean")
        self.tracking = Ranking(family, "rmse_q_M")
        self.profit = Ranking(family, "profit", -1) if all(map(has_prices, family)) else None
        self.size = sum(int(case.done.any(axis=1).sum()) for case in family)
        self.runs = max(int(case.done.sum(axis=1).max()) for case in family)

    @property
    def title(self) -> str:
        """A name for the plants, as in "the DROP plants"."""
        return families.set_name(self.family) or self.family[0].name

    def main_cases(self) -> list[Case]:
        """The first case, the safest and the best at tracking, filled up with the least safe."""
        first = self.family[0]
        if first.sweeps:
            first = first.at(first.points[first.done.any(axis=1)][0])
        least_safe = Ranking(self.family, self.safety.name, -1).order
        ranked = [*self.safety.order[:1], *self.tracking.order[:1], *least_safe]
        chosen = {x.label: x for x in (first, *ranked) if x.stored.any() and "S2" in x}
        return list(chosen.values())[: families.MOST_IN_A_PANEL]


def contests(archive: Archive) -> list[Contest]:
    """Those with several cases and runs enough for intervals come first."""
    found = map(Contest, families.families(archive) + families.sweep_families(archive))
    return sorted(found, key=lambda contest: (contest.runs < FEWEST_RUNS, contest.size == 1))
