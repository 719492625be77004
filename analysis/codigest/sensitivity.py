"""Which drawn parameters matter: first-order Sobol' indices from the runs that a study has."""

import numpy as np
import pandas as pd
from scipy import special

from codigest.archive import Case, Floats

#: The bootstrap takes half of the runs, and that half must outnumber the Fourier coefficients.
FEWEST_RUNS = 20
#: More runs than this would only cost time.
MOST_RUNS = 10_000
RESAMPLES = 100


def _explained(keys: Floats, values: Floats, harmonics: int) -> Floats:
    """The share of the variance of `values` that is smooth in `keys`, along the last axis."""
    runs = values.shape[-1]
    # There and back again, so that a trend becomes a wave.
    there_and_back = np.concatenate([np.arange(0, runs, 2), np.arange(1, runs, 2)[::-1]])
    wave = np.take_along_axis(values, np.argsort(keys)[..., there_and_back], axis=-1)
    wave = wave - wave.mean(axis=-1, keepdims=True)
    smooth = 2 * np.sum(np.abs(np.fft.rfft(wave)[..., 1 : harmonics + 1]) ** 2, axis=-1) / runs
    with np.errstate(invalid="ignore"):  # A resample may have only equal values.
        share = smooth / np.sum(wave**2, axis=-1)
    noise = 2 * harmonics / runs
    return np.asarray((share - noise) / (1 - noise))


def first_order_indices(draws: pd.DataFrame, values: Floats, level: float = 0.95) -> pd.DataFrame:
    """The share of the variance of the ranks of `values` that each column explains alone, in %.

    The estimator is RBD-FAST for given data (Plischke, Reliability Engineering & System Safety 95,
    2010), less its bias (Tissot and Prieur, the same journal, 107, 2012). Unlike a correlation it
    finds an effect that is not monotonic, such as an error that grows on both sides of the nominal
    value. Ranks keep one soured run from deciding.
    """
    varying = draws.loc[:, np.ptp(draws.to_numpy(), axis=0) > 0] if len(draws) else draws
    table = pd.DataFrame(columns=["share", "low", "high"], dtype=float)
    if len(values) >= FEWEST_RUNS and not varying.empty and np.ptp(values) > 0:
        ranks, keys = pd.Series(values).rank().to_numpy(), varying.to_numpy().T
        harmonics = int(np.clip(round(len(ranks) ** (1 / 3)), 3, 10))
        share = np.array([_explained(key, ranks, harmonics) for key in keys])
        halves = np.random.default_rng(1).integers(len(ranks), size=(RESAMPLES, len(ranks) // 2))
        errors = [_explained(key[halves], ranks[halves], harmonics).std(ddof=1) for key in keys]
        reach = np.nan_to_num(special.ndtri((1 + level) / 2) * np.array(errors), nan=1)
        # The bias correction can take an estimate below zero.
        ends = {"share": share, "low": share - reach, "high": np.maximum(share, 0) + reach}
        table = _within_the_whole(pd.DataFrame(ends, index=varying.columns).clip(0, 1))
    return 100 * table.sort_values("share", ascending=False).rename_axis("key")


def _within_the_whole(table: pd.DataFrame) -> pd.DataFrame:
    """Scales down shares that add up to more than 1, by chance or since keys are drawn together.

    Those that cannot be told from zero give way first. An interval only widens.
    """
    left = 1 - 1e-12  # so that rounding cannot take the sum above 1
    for group in (table["low"] > 0, table["low"] <= 0):
        total = table.loc[group, "share"].sum()
        if total > left:
            table.loc[group, ["share", "low"]] *= left / total
        left = max(left - total, 0)
    return table


def shown_effects(table: pd.DataFrame) -> pd.DataFrame:
    """The rows whose interval leaves out zero, with a `rank` where the intervals leave no doubt.

    A key has a rank if its interval overlaps that of no other key.
    """
    low, high = table["low"].to_numpy(), table["high"].to_numpy()
    overlaps = ((low[:, None] <= high) & (low <= high[:, None])).sum(axis=1)
    rank = np.where(overlaps == 1, np.arange(1, len(table) + 1), np.nan)
    return table.assign(rank=rank).loc[low > 0]


def sensitivities(case: Case, metric: str = "rmse_q_M", *, level: float = 0.95) -> pd.DataFrame:
    """The drawn keys by their effect on a metric: share, low and high, in %.

    A key's share is its first-order Sobol' index on the ranks of the runs. The shares add up to
    at most 100, and where intervals overlap the order of the rows is chance. The table is empty if
    nothing is drawn, if all runs agree, or if fewer than 20 are done.
    """
    case.require_one_point()
    names = (metric, *case.names("draw"))
    runs = pd.DataFrame({name.removeprefix("drawn_"): case.of_runs(name)[0] for name in names})
    runs = runs.dropna().head(MOST_RUNS)
    values = runs.pop(metric).to_numpy()
    return first_order_indices(runs, values, level)
