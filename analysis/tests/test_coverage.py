"""Intervals of 95 % must hold a known answer that often. `pytest -s` prints how often they do."""

import math

import numpy as np
import pytest
from codigest import intervals
from codigest.intervals import Bootstrap
from scipy import stats

LEVEL = 0.95


def assert_covers(what, truth, make_interval, trials=1000, conservative=False):
    """Within three standard errors of the rate, or above it for a method that is conservative."""
    generator = np.random.default_rng(1)
    found = np.array([make_interval(generator) for _ in range(trials)])
    rate = np.mean((found[:, 0] <= truth) & (truth <= found[:, 1]))
    print(f"\n{what}: {100 * rate:.1f} % of {trials}")
    margin = 3 * math.sqrt(LEVEL * (1 - LEVEL) / trials)
    assert np.isfinite(found).all()
    assert LEVEL - margin <= rate <= (1 if conservative else LEVEL + margin)


@pytest.mark.parametrize(
    ("law", "runs"),
    [(stats.norm(5, 2), 30), (stats.lognorm(0.6), 30), (stats.expon(), 30), (stats.expon(), 1500)],
)
def test_mean(law, runs):
    bootstrap = Bootstrap(runs)
    assert_covers(
        f"mean of {runs} {law.dist.name}",
        law.mean(),
        lambda g: bootstrap.mean(law.rvs(runs, random_state=g)).interval(LEVEL),
        trials=1000 if runs < 100 else 200,
    )


def pair(generator, runs):
    """Two controllers on the same plants: log-normal, the first lower by a factor of exp(-0.1)."""
    plant, own, other = generator.normal(size=(3, runs))
    return np.exp(0.5 * plant + 0.1 * own - 0.1), np.exp(0.5 * plant + 0.1 * other)


PAIR = stats.lognorm(math.hypot(0.5, 0.1))


def test_paired_difference_and_ratio_of_means():
    bootstrap = Bootstrap(30)

    def difference(generator):
        first, second = map(bootstrap.mean, pair(generator, 30))
        return (first - second).interval(LEVEL)

    def log_ratio(generator):
        first, second = map(bootstrap.mean, pair(generator, 30))
        return (first.log() - second.log()).interval(LEVEL)

    assert_covers("difference of means", PAIR.mean() * math.expm1(-0.1), difference)
    assert_covers("ratio of means", -0.1, log_ratio)


def test_quantile_and_its_paired_difference():
    bootstrap = Bootstrap(200)

    def single(generator):
        return intervals.order_statistics(pair(generator, 200)[1], 0.95, LEVEL)

    def difference(generator):
        first, second = (bootstrap.quantile(x, 0.95) for x in pair(generator, 200))
        return (first - second).interval(LEVEL)

    truth = PAIR.ppf(0.95)
    assert_covers("quantile", truth, single, conservative=True)
    assert_covers("difference of quantiles", truth * math.expm1(-0.1), difference, 400, True)


@pytest.mark.parametrize("largest", [False, True])
def test_spread(largest):
    bootstrap, share = Bootstrap(30), np.linspace(0.1, 0.3, 8)

    def interval(generator):
        z = 0.9 * generator.normal(size=(30, 1)) + math.sqrt(0.19) * generator.normal(size=(30, 8))
        offsets = 10 * share * z
        replicates = bootstrap.spreads(offsets, offsets**2, np.full(8, 10.0))[largest]
        return np.exp(replicates.log().interval(LEVEL))

    assert_covers(f"spread, largest={largest}", 30 if largest else 20, interval, trials=600)


def test_binomial_interval_never_covers_less():
    ends = np.array([intervals.binomial(events, 30, LEVEL) for events in range(31)])
    for chance in np.linspace(0.001, 0.999, 200):
        holds = (ends[:, 0] <= chance) & (chance <= ends[:, 1])
        assert stats.binom.pmf(np.arange(31), 30, chance) @ holds >= LEVEL
    assert ends[7] == pytest.approx(stats.binomtest(7, 30).proportion_ci(LEVEL, "exact"))


def test_paired_difference_of_chances():
    def interval(generator):
        first, second = pair(generator, 30)
        return intervals.paired_binomial(first > 1.2, second > 1.2, LEVEL)

    truth = PAIR.sf(1.2 * math.exp(0.1)) - PAIR.sf(1.2)
    assert_covers("difference of chances", truth, interval, conservative=True)


def test_rank_correlation():
    def interval(generator):
        x, noise = generator.normal(size=(2, 30))
        ranks = np.argsort(np.argsort([x, 0.6 * x + 0.8 * noise]))
        return intervals.rank_correlation(np.corrcoef(ranks)[0, 1], 30, LEVEL)

    assert_covers("rank correlation", 6 / math.pi * math.asin(0.3), interval)


def test_share_beyond_the_maximum():
    share = intervals.share_beyond_maximum(30, LEVEL)
    assert_covers("share beyond the maximum", share, lambda g: (1 - g.random(30).max(), 1))


def test_a_quantile_is_unbounded_above_until_72_runs():
    assert intervals.order_statistics(np.arange(71.0), 0.95, LEVEL).high == math.inf
    assert intervals.order_statistics(np.arange(72.0), 0.95, LEVEL).high == 71


def test_equal_runs_give_no_interval_and_one_odd_run_an_unbounded_one():
    assert np.isnan(Bootstrap(30).mean(np.full(30, 0.1)).interval(LEVEL)).all()
    assert Bootstrap(30).mean(np.append(np.full(29, 0.1), 5)).interval(LEVEL).high == math.inf


@pytest.mark.parametrize("runs", [30, 5003])
def test_resampled_quantiles_are_those_of_the_resamples(runs):
    values, bootstrap = np.random.default_rng(2).exponential(size=runs), Bootstrap(runs)
    found = bootstrap.quantile(values, 0.9).values
    for row in range(20):
        resample = np.repeat(values, bootstrap.weights[row, bootstrap.batch_of].astype(int))
        assert found[row] == pytest.approx(np.quantile(resample, 0.9))


def test_influence_on_the_spread_is_that_of_leaving_a_run_out():
    values = np.random.default_rng(3).lognormal(2, 0.3, size=(400, 4))

    def spread(x):
        return np.mean(100 * x.std(axis=0, ddof=1) / x.mean(axis=0))

    replicates = Bootstrap(400).spreads(values - 7, (values - 7) ** 2, np.full(4, 7.0))[0]
    left_out = np.array([spread(values) - spread(np.delete(values, i, 0)) for i in range(400)])
    assert replicates.values[0] == pytest.approx(spread(values))
    assert replicates.influence[0] == pytest.approx(left_out, rel=0.03, abs=3e-4)
