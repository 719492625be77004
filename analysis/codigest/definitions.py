"""What each statistic's name means, and its value at every point of a case."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from codigest import accuracy, old_archives
from codigest.archive import Case, Floats
from codigest.intervals import relative_sd

_REDUCERS: dict[str, Callable[..., Floats]] = {
    "max": np.nanmax,
    "sigma_max": np.nanmax,
    "min": np.nanmin,
    "sum": np.nansum,
}
#: The same where there is no NaN, at a tenth of the cost.
_PLAIN_REDUCERS: dict[object, Callable[..., Floats]] = {
    np.nanmax: np.max,
    np.nanmin: np.min,
    np.nansum: np.sum,
    np.nanmean: np.mean,
}


@dataclass(frozen=True)
class Statistic:
    name: str
    #: One of mean, max, min, sum, quantile, chance, sigma_mean and sigma_max.
    kind: str
    variable: str
    probability: float = 0.5

    @property
    def is_spread(self) -> bool:
        return self.kind.startswith("sigma")

    def needs_trajectories(self, limit: float | None = None) -> bool:
        return self.is_spread or (self.variable == "days_above_S2_limit" and limit is not None)

    def unit(self, case: Case) -> str:
        return "%" if self.kind == "chance" or self.is_spread else case.unit(self.variable)

    def sample(self, case: Case, limit: float | None = None) -> Floats:
        """The value of each run, as (point, realization). `limit` replaces the case's S2_limit."""
        if self.variable == "days_above_S2_limit" and limit is not None:
            return _days_above(case, limit)
        values = old_archives.comparable_values(case, self.variable)
        if self.name == "chance_above_S2_limit":
            limits = case.of_points("S2_limit")[:, None] if limit is None else limit
            values = np.where(np.isnan(values), np.nan, values > limits)
        return 100 * values if self.kind == "chance" else values

    def reduce(self, values: Floats) -> Floats:
        """Combines the last axis, which holds runs or a spread's instants. NaN is left out."""
        reducer = _REDUCERS.get(self.kind, np.nanmean)
        if self.kind != "quantile" and values.size and np.isfinite(values).all():
            return _PLAIN_REDUCERS[reducer](values, axis=-1)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            if self.kind == "quantile":
                result = np.nanquantile(values, self.probability, axis=-1)
            else:
                result = reducer(values, axis=-1)
        return np.where(np.isnan(values).all(axis=-1), np.nan, result)


def statistic(case: Case, name: str, *others: Case) -> Statistic:
    """The statistic of this name, as `case` and the `others` can all give it.

    docs/analysis.md lists the forms of the name.
    """
    metrics = case.metric_names
    for other in others:
        metrics = [metric for metric in metrics if metric in other]
    if name == "chance_above_S2_limit":
        return Statistic(name, "chance", old_archives.peak_metric(case, *others))
    if name in metrics:
        return Statistic(name, case.over_runs(name), name)
    named = {
        "sigma_mean_S2": Statistic(name, "sigma_mean", "S2"),
        "sigma_max_S2": Statistic(name, "sigma_max", "S2"),
        "chance_soured": Statistic(name, "chance", "soured"),
    }
    if name in named:
        return named[name]
    metric, _, ending = name.rpartition("_")
    if metric in metrics and ending == "mean":
        return Statistic(name, "mean", metric)
    if metric in metrics and re.fullmatch(r"p\d{1,2}(\.\d+)?", ending):
        return Statistic(name, "quantile", metric, float(ending[1:]) / 100)
    raise KeyError(
        f"no statistic {name}; there are chance_above_S2_limit, {', '.join(named)}, and these "
        f"metrics, alone or with an ending such as _mean or _p95: {', '.join(metrics)}"
    )


def by_point(case: Case, names: list[str]) -> dict[str, Floats]:
    """The statistics at each point. NaN where no run is done, or the trajectory is not stored."""
    wanted = [statistic(case, name) for name in names]
    values = {s.name: s.reduce(s.sample(case)) for s in wanted if not s.is_spread}
    if spreads := [s for s in wanted if s.is_spread]:
        parts = [[s.reduce(sigma) for s in spreads] for sigma in map(_sigma, case.parts())]
        values |= {s.name: row for s, row in zip(spreads, np.hstack(parts), strict=True)}
    return {name: values[name] for name in names}


def _sigma(case: Case) -> Floats:
    """The relative standard deviation of S2 as (point, time), in one pass."""
    count, sums, squares = np.zeros((3, len(case.points), len(case.time)))
    # This is the shifted-data algorithm: sums about a value of the sample do not cancel.
    shift = np.full(count.shape, np.nan)
    for _, block in case.blocks("S2") if "S2" in case else ():
        shift = np.where(np.isnan(shift), np.fmax.reduce(block, axis=1), shift)
        block -= shift[:, None]
        count += np.sum(~np.isnan(block), axis=1)
        sums += np.nansum(block, axis=1)
        squares += np.nansum(block**2, axis=1)
    return relative_sd(count, sums, squares, shift)


def _days_above(case: Case, limit: float) -> Floats:
    """The time above any limit, by the trapezoidal rule on the stored trajectory of S2."""
    accuracy.warn(
        f"the time above {limit:g} mmol/L is counted at the control instants alone, since not "
        "every case was run with that S2 limit"
    )
    days = np.full(case.status.shape, np.nan)
    has_instant = ~np.isnan(case.of_points("q_M_ref")[0])
    intervals = np.diff(case.time[has_instant])
    for positions, block in case.blocks("S2") if "S2" in case else ():
        above = (block[..., has_instant] > limit).astype(float)
        days[:, positions] = (above[..., 1:] + above[..., :-1]) @ intervals / 2
    return np.where(case.done, days, np.nan)
