"""Figures of a search by `codigest tune`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codigest.plot import style
from codigest.plot.style import LOOKS, plain
from codigest.plot.sweeps import efficient
from codigest.search import Limit, Search

INSIDE, OUTSIDE, WINNER = LOOKS[0].colour, "0.7", LOOKS[1].colour


def _candidates(ax: Axes, tried: Search, x: pd.Series, y: pd.Series) -> None:
    table = tried.candidates
    inside = (table["violation"] == 0) & (table["failed_runs"] == 0)
    at_aim = inside & (table["shortfall"] == 0)
    dots: dict[str, Any] = {"marker": "o", "linestyle": "none", "markersize": 3, "mew": 0.6}
    for chosen, label, edge, face in (
        (at_aim, "within the aim", INSIDE, INSIDE),
        (inside & ~at_aim, "within the limits only", INSIDE, "none"),
        (~inside, "outside, or with failed runs", OUTSIDE, OUTSIDE),
    ):
        if chosen.any():
            ax.plot(x[chosen], y[chosen], color=edge, markerfacecolor=face, label=label, **dots)
    marks: dict[str, Any] = {"linestyle": "none", "markeredgecolor": "black", "zorder": 5}
    marks["markeredgewidth"] = 0.6
    ax.plot(x[0], y[0], marker="s", markersize=5, color="white", label="start", **marks)
    best = tried.winner.name
    ax.plot(x[best], y[best], marker="*", markersize=10, color=WINNER, label="winner", **marks)


def _objective_axis(ax: Axes, tried: Search) -> None:
    style.log_if_wide(ax, "y", tried.candidates[tried.objective], ratio=5)
    ax.set_ylabel(plain(f"Mean {tried.objective}"))


def search(tried: Search, figure: Figure | None = None) -> list[Axes]:
    """The objective and each searched key, candidate by candidate, with the best so far."""
    table, best = tried.candidates, tried.best_so_far()
    axes = style.new_axes(1 + len(tried.keys), 3, 1.8, figure)
    for ax, column in zip(axes, [tried.objective, *tried.keys], strict=True):
        _candidates(ax, tried, table.index.to_series(), table[column])
        ax.step(table.index, table[column][best], where="post", color=WINNER, label="best so far")
        ax.set_xlabel("Candidate")
    _objective_axis(axes[0], tried)
    for ax, key in zip(axes[1:], tried.keys, strict=True):
        ax.set_title(plain(key.removeprefix("controller."), width=32))
        if tried.settings.get(f"tune.search.{key}.scale") == "log":
            style.log_if_wide(ax, "y", table[key], ratio=1)
    style.legend(axes)
    return axes


def _limit_on(tried: Search, metric: str | None) -> Limit | None:
    return next((one for one in tried.limits if metric in (None, one.metric, one.column)), None)


def trade_off(tried: Search, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """The objective against the limit on a metric, by default the first, and the efficient front.

    For a metric without a limit, its mean is shown, and less of it counts as better. A limit's
    column, such as "DROP/limits.S2_peak.above", chooses among several.
    """
    limit = _limit_on(tried, metric)
    if limit is None and metric not in tried.candidates:
        raise ValueError(f"name a metric to set against {tried.objective}, such as S2_peak")
    given, ax = ax, style.one_axes(ax)
    scale = 100 if limit and limit.is_chance else 1
    x = scale * tried.candidates[limit.column if limit else metric]
    y = tried.candidates[tried.objective]
    _candidates(ax, tried, x, y)

    x_sign, y_sign = -1 if limit and not limit.is_upper else 1, -1 if tried.maximizes else 1
    front = np.flatnonzero(efficient(x_sign * x.to_numpy(), y_sign * y.to_numpy()))
    front = front[np.argsort(x_sign * x.to_numpy()[front])]
    ax.step(x[front], y[front], where="post", color="black", linewidth=0.7, label="efficient front")
    if limit:
        ax.axvline(scale * limit.value, **style.limit_line("limit"))
    if limit and limit.is_chance:
        # The search presses against the limit, so most of the axis goes to its surroundings.
        ax.set_xscale("symlog", linthresh=2 * scale * limit.value, linscale=1.5)
        ticks = [scale * limit.value * factor for factor in (0, 0.5, 1, 2, 4, 10, 20, 100)]
        ax.set_xticks([tick for tick in ticks if tick <= max(x.max(), scale * limit.value)])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlim(-0.1 * scale * limit.value, 1.25 * max(x.max(), scale * limit.value))
    title = (limit.title if limit else f"Mean {metric}") + " (%)" * (scale == 100)
    ax.set_xlabel(plain(title, width=44))
    _objective_axis(ax, tried)
    return style.finished(ax, given)
