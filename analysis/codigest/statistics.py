"""Tables of metrics, of their intervals, and of paired differences."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from codigest import accuracy, intervals, old_archives
from codigest.archive import FAILED, PENDING, Archive, Case, Floats, Indices
from codigest.definitions import Statistic, by_point, statistic
from codigest.families import share_draws
from codigest.intervals import FEWEST_RUNS, Bootstrap, Interval, Replicates

#: What `estimate` and `compare` give unless they are asked for others.
USUAL = (
    *("rmse_q_M", "rmse_co2_ch4", "sigma_mean_S2", "sigma_max_S2"),
    *("S2_max", "S2_max_mean", "S2_max_p95", "chance_above_S2_limit", "days_above_S2_limit"),
    *("chance_soured", "profit"),
)
#: What they add to those where all runs have true peaks.
USUAL_PEAKS = ("S2_peak", "S2_peak_mean", "S2_peak_p95")


def cases_of(source: Archive | Case) -> list[Case]:
    return [source] if isinstance(source, Case) else list(source.values())


def _usual(*cases: Case) -> tuple[str, ...]:
    return USUAL + USUAL_PEAKS if old_archives.have_true_peaks(cases) else USUAL


def _other_limit(limit: float | None, *cases: Case) -> float | None:
    """`limit`, unless all the cases were run with it, so that their stored metrics apply."""
    return None if all(np.all(c.of_points("S2_limit") == limit) for c in cases) else limit


def metrics(source: Archive | Case, names: Sequence[str] | None = None) -> pd.DataFrame:
    """A row for each case and point, as `codigest summary --csv` prints them."""
    if names is None:
        stored = {name for case in cases_of(source) for name in case.metric_names}
        # Wall times are left out, so that two runs of one job give the same table.
        timeless = [name for name in stored if not name.endswith("_seconds")]
        names = sorted([*timeless, "sigma_mean_S2", "sigma_max_S2"])
    for case in cases_of(source):
        is_cut = case.stored_realizations < len(case.realizations)
        if is_cut and any(name.startswith("sigma_") for name in names):
            accuracy.warn(
                f"the sigmas of {case.name} come from its first {case.stored_realizations} "
                "realizations, since only those have trajectories"
            )
    parts: list[dict[str, Any]] = [
        {
            "case": [case.name] * len(case.points),
            "point": case.points,
            "sweeps": ["; ".join(case.sweeps)] * len(case.points),
            "point_label": case.point_labels,
            "done": case.done.sum(axis=1),
            "failed": np.sum(case.status == FAILED, axis=1),
            "pending": np.sum(case.status == PENDING, axis=1),
            **by_point(case, list(names)),
        }
        for case in cases_of(source)
    ]
    if parts:
        table = pd.DataFrame({name: np.concatenate([x[name] for x in parts]) for name in parts[0]})
    else:  # a shard can be empty
        counts = ["sweeps", "point_label", "done", "failed", "pending"]
        table = pd.DataFrame(columns=["case", "point", *counts, *names])
    return table.set_index(["case", "point"])


#: Enough for all the sizes of `settling`, which each case asks for in turn.
_bootstrap = lru_cache(maxsize=18)(Bootstrap)


class _Sample:
    """Chosen runs of one point. `positions` ascend, and all of those runs are done."""

    def __init__(self, case: Case, positions: Indices, limit: float | None) -> None:
        case.require_one_point()
        self.case, self.positions, self.limit = case, positions, limit

    @cached_property
    def bootstrap(self) -> Bootstrap:
        return _bootstrap(len(self.positions))

    def values(self, wanted: Statistic) -> Floats:
        return np.take(wanted.sample(self.case, self.limit)[0], self.positions)

    @cached_property
    def _sums_of_S2(self) -> tuple[Floats, Floats, Floats]:
        first = int(self.positions[0])
        shift = self.case.of_runs("S2", slice(first, first + 1))[0, 0]
        sums, squares = np.zeros((2, self.bootstrap.batches, len(shift)))
        for span, block in self.case.blocks("S2"):
            start, stop = np.searchsorted(self.positions, [span.start, span.stop])
            rows = block[0, self.positions[start:stop] - span.start] - shift
            np.add.at(sums, self.bootstrap.batch_of[start:stop], rows)
            np.add.at(squares, self.bootstrap.batch_of[start:stop], rows**2)
        has_instant = ~np.isnan(shift)
        return sums[:, has_instant], squares[:, has_instant], shift[has_instant]

    @cached_property
    def _spreads(self) -> tuple[Replicates, Replicates]:
        return self.bootstrap.spreads(*self._sums_of_S2)

    def value(self, wanted: Statistic) -> float:
        if len(self.positions) == 0 or wanted.variable not in self.case:
            return math.nan
        if not wanted.is_spread:
            return float(wanted.reduce(self.values(wanted)))
        sums, squares, shift = self._sums_of_S2
        count = np.array(float(len(self.positions)))
        return float(
            wanted.reduce(intervals.relative_sd(count, sums.sum(0), squares.sum(0), shift))
        )

    def replicates(self, wanted: Statistic) -> Replicates | None:
        """The statistic on each resample. An extreme has none, and nor do too few runs."""
        if len(self.positions) < FEWEST_RUNS or wanted.variable not in self.case:
            return None
        if wanted.is_spread:
            return self._spreads[wanted.kind == "sigma_max"]
        if wanted.kind == "mean":
            return self.bootstrap.mean(self.values(wanted))
        if wanted.kind == "quantile":
            return self.bootstrap.quantile(self.values(wanted), wanted.probability)
        return None

    def interval(self, wanted: Statistic, level: float) -> Interval:
        runs = len(self.positions)
        if runs < 2 or math.isnan(self.value(wanted)):
            return Interval()
        if wanted.kind == "chance":
            events = int(np.count_nonzero(self.values(wanted)))
            return _percent(intervals.binomial(events, runs, level))
        if wanted.kind == "quantile":
            return intervals.order_statistics(self.values(wanted), wanted.probability, level)
        replicates = self.replicates(wanted)
        if replicates is None:
            return Interval()
        if wanted.is_spread:
            return _exponential(replicates.log().interval(level))
        low, high = replicates.interval(level)
        has_sign = wanted.variable == "profit" or np.any(self.values(wanted) < 0)
        return Interval(low if has_sign else max(low, 0), high)


@lru_cache(maxsize=3)
def _remembered_sample(case: Case, positions: bytes, limit: float | None) -> _Sample:
    """A baseline is compared with one case after the other, and its resamples are dear."""
    return _Sample(case, np.frombuffer(positions, np.intp), limit)


def _stored(case: Case) -> Indices:
    """The positions of the runs that are done and have trajectories."""
    return np.flatnonzero(case.stored[0])


def _percent(interval: Interval) -> Interval:
    return Interval(100 * interval.low, 100 * interval.high)


def _exponential(interval: Interval) -> Interval:
    with np.errstate(over="ignore"):
        return Interval(*np.exp(interval).tolist())


def _check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level = {level} must lie between 0 and 1, as 0.95 does")


def estimate(
    case: Case,
    names: Sequence[str] | None = None,
    *,
    level: float = 0.95,
    limit: float | None = None,
) -> pd.DataFrame:
    """A row for each statistic of one point: value, low, high, unit, runs.

    `limit` judges S2 against this many mmol/L instead of the case's S2_limit. A statistic that
    needs trajectories, such as a sigma, comes from the runs that have them.
    """
    _check_level(level)
    limit = _other_limit(limit, case)
    done, stored = (_Sample(case, p, limit) for p in (np.flatnonzero(case.done[0]), _stored(case)))
    rows = []
    for wanted in (statistic(case, name) for name in (_usual(case) if names is None else names)):
        sample = stored if wanted.needs_trajectories(limit) else done
        numbers = sample.value(wanted), *sample.interval(wanted, level)
        rows.append((wanted.name, *numbers, wanted.unit(case), len(sample.positions)))
    columns = ["statistic", "value", "low", "high", "unit", "runs"]
    return pd.DataFrame(rows, columns=columns).set_index("statistic")


def settling(case: Case, name: str = "rmse_q_M", *, level: float = 0.95) -> pd.DataFrame:
    """A statistic over the first runs alone, by their number: value, low, high."""
    _check_level(level)
    wanted = statistic(case, name)
    done = _stored(case) if wanted.is_spread else np.flatnonzero(case.done[0])
    rows = []
    if len(done) >= FEWEST_RUNS:
        fewest = 2 * FEWEST_RUNS if len(done) >= 4 * FEWEST_RUNS else FEWEST_RUNS
        for runs in np.unique(np.geomspace(fewest, len(done), 16).round().astype(int)):
            sample = _Sample(case, done[:runs], None)
            rows.append((runs, sample.value(wanted), *sample.interval(wanted, level)))
    return pd.DataFrame(rows, columns=["runs", "value", "low", "high"]).set_index("runs")


def _paired(
    own: _Sample, base: _Sample, wanted: Statistic, level: float
) -> tuple[Interval, Interval]:
    """The intervals of the difference and of the ratio."""
    neither = Interval(), Interval()
    if len(own.positions) < FEWEST_RUNS:
        return neither
    if wanted.kind == "chance":
        events = own.values(wanted) > 0, base.values(wanted) > 0
        return _percent(intervals.paired_binomial(*events, level)), Interval()
    if wanted.kind == "quantile":
        # With too few runs in its tail a quantile is an extreme, which a bootstrap does not cover.
        ends = intervals.order_statistics(own.values(wanted), wanted.probability, level)
        if not np.all(np.isfinite(ends)):
            return neither
    first, second = own.replicates(wanted), base.replicates(wanted)
    if first is None or second is None:
        return neither
    difference = (first - second).interval(level)
    if not (np.all(first.values > 0) and np.all(second.values > 0)):
        return difference, Interval()
    return difference, _exponential((first.log() - second.log()).interval(level))


def compare(
    case: Case,
    baseline: Case,
    names: Sequence[str] | None = None,
    *,
    level: float = 0.95,
    limit: float | None = None,
    check_draws: bool = True,
) -> pd.DataFrame:
    """`case` against `baseline`, over the realizations that are done in both.

    A row for each statistic: value, baseline, difference, low, high, ratio, ratio_low, ratio_high,
    unit, pairs. Both are judged against one S2 limit: `limit`, or else the baseline's.
    With `check_draws=False` the cases may meet different plants; the intervals still hold.
    """
    _check_level(level)
    case.require_one_point()
    baseline.require_one_point()
    if check_draws and not share_draws(case, baseline):
        raise ValueError(
            f"{case.label} and {baseline.label} have no runs done on the same draws and "
            "disturbances; check_draws=False compares them all the same"
        )
    if limit is None:
        limit = float(baseline.of_points("S2_limit")[0])
    limit = _other_limit(limit, case, baseline)
    names = _usual(case, baseline) if names is None else names

    def samples(here: Indices, there: Indices) -> list[_Sample]:
        both = case, baseline
        common = np.intersect1d(case.realizations[here], baseline.realizations[there])
        return [
            _remembered_sample(c, np.searchsorted(c.realizations, common).tobytes(), limit)
            for c in both
        ]

    done = samples(np.flatnonzero(case.done[0]), np.flatnonzero(baseline.done[0]))
    stored = samples(_stored(case), _stored(baseline))
    rows = []
    for wanted in (statistic(case, name, baseline) for name in names):
        own, base = stored if wanted.needs_trajectories(limit) else done
        first, second = own.value(wanted), base.value(wanted)
        difference, ratio = Interval(), Interval()
        if not math.isnan(first - second):
            difference, ratio = _paired(own, base, wanted, level)
        quotient = first / second if second > 0 else math.nan
        rows.append(
            (wanted.name, first, second, first - second, *difference, quotient, *ratio)
            + (wanted.unit(case), len(own.positions))
        )
    columns = ["statistic", "value", "baseline", "difference", "low", "high"]
    columns += ["ratio", "ratio_low", "ratio_high", "unit", "pairs"]
    return pd.DataFrame(rows, columns=columns).set_index("statistic")
