"""Confidence intervals, on plain arrays. All assume that runs are independent draws.

The bootstrap's methods are those of Efron and Tibshirani, An Introduction to the Bootstrap (1993).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from codigest.archive import Floats, Indices, Mask

RESAMPLES = 1999
#: More runs than this are resampled in random batches, which bounds the time and the memory.
MOST_BATCHES = 400
#: With fewer runs, resamples repeat too often to say anything.
FEWEST_RUNS = 5
#: Spreads are resampled for so many instants at a time, which stay in the processor's cache.
INSTANTS_AT_ONCE = 16


class Interval(NamedTuple):
    """An end is infinite if the runs do not bound it; both are NaN if there is no interval."""

    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Replicates:
    """A statistic on the sample (row 0) and on each resample (the other rows)."""

    values: Floats
    weights: Floats
    #: The derivative of each value by the weight of each batch. A quantile has none.
    influence: Floats | None = None

    def __sub__(self, other: Replicates) -> Replicates:
        if self.influence is None or other.influence is None:
            return Replicates(self.values - other.values, self.weights)
        influence = self.influence - other.influence
        return Replicates(self.values - other.values, self.weights, influence)

    def log(self) -> Replicates:
        with np.errstate(all="ignore"):
            influence = None if self.influence is None else self.influence / self.values[:, None]
            return Replicates(np.log(self.values), self.weights, influence)

    def interval(self, level: float) -> Interval:
        """The bootstrap-t interval, widened to Student's interval where that reaches further.

        On 30 runs each covers too seldom alone: Student's if they are skewed, the bootstrap if
        their tails are heavy. Standard errors come from the influence values, by the delta method.
        A statistic without them gets the percentile interval. See Efron and Tibshirani, chapters
        12, 21 and 13.
        """
        if self.influence is None:
            return central_range(self.values[1:], level)
        value = self.values[0]
        with np.errstate(all="ignore"):
            error = np.sqrt(np.einsum("rb,rb,rb->r", self.weights, self.influence, self.influence))
            if not error[0] > 1e-12 * abs(value):
                return Interval()
            # A resample of equal runs has no error but that of rounding.
            error[~(error > 1e-7 * error[0])] = 0
            low, high = central_range((self.values[1:] - value) / error[1:], level)
        freedom = self.weights.shape[1] - 1
        student = special.stdtrit(freedom, (1 + level) / 2) * math.sqrt(1 + 1 / freedom)
        low, high = min(low, -student), max(high, student)
        return Interval(float(value - high * error[0]), float(value - low * error[0]))


def central_range(values: Floats, level: float) -> Interval:
    """The range that holds the central share `level` of the values."""
    ordered = np.sort(values[~np.isnan(values)])
    outside = math.floor((len(ordered) + 1) * (1 - level) / 2 + 1e-9)
    if outside < 1:
        return Interval(-math.inf, math.inf)
    return Interval(float(ordered[outside - 1]), float(ordered[-outside]))


def relative_sd(count: Floats, sums: Floats, squares: Floats, shift: Floats) -> Floats:
    """100 * sample standard deviation / mean, from the sums of x - shift and of its square."""
    with np.errstate(all="ignore"):
        variance = np.maximum(squares - sums**2 / count, 0) / (count - 1)
        return np.where(count > 1, 100 * np.sqrt(variance) / (shift + sums / count), np.nan)


class Bootstrap:
    """The nonparametric bootstrap of `runs` runs (Efron and Tibshirani, chapter 6).

    The resamples are always the same. So a report can be made again, and two cases with as many
    runs are resampled in pairs.
    """

    def __init__(self, runs: int) -> None:
        generator = np.random.default_rng(0)
        self.batches = min(runs, MOST_BATCHES)
        self.batch_of: Indices = generator.permutation(runs) % self.batches
        self.counts = np.bincount(self.batch_of).astype(float)
        drawn = generator.integers(self.batches, size=(RESAMPLES, self.batches))
        cells = drawn + self.batches * np.arange(RESAMPLES)[:, None]
        times_drawn = np.bincount(cells.ravel(), minlength=cells.size).reshape(cells.shape)
        self.weights: Floats = np.vstack([np.ones(self.batches), times_drawn])
        self.totals: Floats = (self.weights @ self.counts)[:, None]

    def mean(self, values: Floats) -> Replicates:
        """The mean of each resample, with its influence values."""
        sums = np.bincount(self.batch_of, values)
        means = self.weights @ sums / self.totals[:, 0]
        return Replicates(means, self.weights, (sums - means[:, None] * self.counts) / self.totals)

    def quantile(self, values: Floats, probability: float) -> Replicates:
        """A quantile of each resample, linear between ranks like NumPy's default."""
        # Only runs near the quantile's rank can be the quantile of a resample.
        runs = len(values)
        reach = 8 * math.sqrt(runs * probability * (1 - probability)) + 20
        start = max(0, int(probability * runs - reach))
        order = np.argsort(values)
        near = order[start : int(probability * runs + reach)]
        below = np.bincount(self.batch_of[order[:start]], minlength=self.batches)
        ranks = np.cumsum(self.weights[:, self.batch_of[near]], axis=1)
        ranks += (self.weights @ below)[:, None]
        place = probability * (self.totals - 1)
        under, over = (
            values[near[np.minimum(np.sum(ranks <= rank, axis=1), len(near) - 1)]]
            for rank in (np.floor(place), np.ceil(place))
        )
        return Replicates(under + (over - under) * (place[:, 0] % 1), self.weights)

    def spreads(
        self, sums: Floats, squares: Floats, shift: Floats
    ) -> tuple[Replicates, Replicates]:
        """The mean and the largest over time of `relative_sd`, from sums as (batch, time)."""
        count, rows = self.totals[:, 0], np.arange(len(self.weights))
        total, largest = np.zeros(len(rows)), np.full(len(rows), -math.inf)
        influence, by_count = np.zeros(self.weights.shape), np.zeros(len(rows))
        at_largest, slopes_at_largest = np.zeros(len(rows), np.intp), np.zeros((3, len(rows)))
        step = max(INSTANTS_AT_ONCE, self.batches // 4)
        for start in range(0, len(shift), step):
            span = slice(start, start + step)
            own_sums, own_squares = sums[:, span].T, squares[:, span].T
            offset = own_sums @ self.weights.T / count
            variance = np.maximum(own_squares @ self.weights.T / count - offset**2, 0)
            mean = shift[span, None] + offset
            # By the chain rule, d sigma = sigma * (d variance / (2 variance) - d mean / mean).
            with np.errstate(all="ignore"):
                sigma = 100 * np.sqrt(variance * (count / (count - 1))) / mean
                by_square = np.where(variance > 0, sigma / (variance * (2 * count)), 0)
                by_mean = -sigma / (mean * count)
                by_sum = by_mean - 2 * offset * by_square
                by_runs = by_square * (offset**2 - variance) - by_mean * offset
            total += sigma.sum(axis=0)
            by_count += by_runs.sum(axis=0)
            influence += np.vstack([by_square, by_sum]).T @ np.vstack([own_squares, own_sums])

            higher = np.flatnonzero(sigma.max(axis=0) > largest)
            instant = np.argmax(sigma[:, higher], axis=0)
            largest[higher], at_largest[higher] = sigma[instant, higher], start + instant
            slopes_at_largest[:, higher] = [
                x[instant, higher] for x in (by_square, by_sum, by_runs)
            ]
        influence += by_count[:, None] * self.counts
        by_square, by_sum, by_runs = slopes_at_largest[:, :, None]
        on_largest = by_square * squares.T[at_largest] + by_sum * sums.T[at_largest]
        on_largest += by_runs * self.counts
        return (
            Replicates(total / len(shift), self.weights, influence / len(shift)),
            Replicates(np.where(np.isnan(total), np.nan, largest), self.weights, on_largest),
        )


def binomial(events: int, runs: int, level: float) -> Interval:
    """The exact interval of a probability (Clopper and Pearson, Biometrika 26, 1934)."""
    tail = (1 - level) / 2
    low = special.betaincinv(events, runs - events + 1, tail) if events > 0 else 0
    high = special.betaincinv(events + 1, runs - events, 1 - tail) if events < runs else 1
    return Interval(float(low), float(high))


def paired_binomial(first: Mask, second: Mask, level: float) -> Interval:
    """The adjusted Wald interval of the difference of two probabilities, from pairs of runs.

    See Bonett and Price, Journal of Educational and Behavioral Statistics 37, 2012.
    """
    pairs = len(first) + 2
    gained = (int(np.sum(first & ~second)) + 1) / pairs
    lost = (int(np.sum(second & ~first)) + 1) / pairs
    error = math.sqrt((gained + lost - (gained - lost) ** 2) / pairs)
    reach = float(special.ndtri((1 + level) / 2)) * error
    return Interval(max(gained - lost - reach, -1), min(gained - lost + reach, 1))


def order_statistics(values: Floats, probability: float, level: float) -> Interval:
    """The distribution-free interval of a quantile, which lies between two of the runs.

    See Hahn and Meeker, Statistical Intervals (1991), chapter 5.
    """
    runs, tail = len(values), (1 - level) / 2
    ordered = np.concatenate([[-math.inf], np.sort(values), [math.inf]])
    at_most = special.bdtr(np.arange(runs), runs, probability)
    low, high = np.sum(at_most <= tail), np.sum(at_most < 1 - tail) + 1
    return Interval(float(ordered[low]), float(ordered[high]))


def share_beyond_maximum(runs: int, level: float) -> float:
    """With confidence `level`, at most this share of all plants exceeds the largest of `runs`.

    This is the one-sided tolerance limit of Wilks, Annals of Mathematical Statistics 12, 1941.
    """
    return float(1 - (1 - level) ** (1 / runs))


def rank_correlation(correlation: float, runs: int, level: float) -> Interval:
    """The interval of Spearman's coefficient by Fisher's transformation.

    The variance is that of Bonett and Wright, Psychometrika 65, 2000.
    """
    if runs < FEWEST_RUNS or not abs(correlation) < 1:
        return Interval()
    reach = special.ndtri((1 + level) / 2) * math.sqrt((1 + correlation**2 / 2) / (runs - 3))
    center = math.atanh(correlation)
    return Interval(math.tanh(center - reach), math.tanh(center + reach))
