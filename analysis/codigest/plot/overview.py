"""The figures that sum up a whole study."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from codigest import families, labels, statistics
from codigest.archive import Archive, Case, Floats
from codigest.old_archives import peak_metric
from codigest.plot import style
from codigest.plot.style import GREY, LOOKS, Look, plain

#: More names than this would hide the points, in a figure of its own and in a small panel.
MOST_NAMES, MOST_NAMES_IN_A_PANEL = 24, 10


def _place_names(ax: Axes, names: Sequence[tuple[str, Floats, str]], points: Floats) -> None:
    """Writes each name near its point, where it covers the fewest points and other names."""
    ax.autoscale_view()
    pixel = ax.figure.dpi / 72
    taken = [Bbox([p - 2.5 * pixel, p + 2.5 * pixel]) for p in ax.transData.transform(points)]
    angles = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 20, 160, 340, 200])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    for name, point, colour in names:
        text = ax.annotate(
            plain(name, 24),
            tuple(point),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=7,
            annotation_clip=False,
            path_effects=[patheffects.withStroke(linewidth=2.5, foreground="white")],
        )
        text.set_in_layout(False)
        box = text.get_window_extent().padded(pixel)
        half = np.array(box.size) / (2 * pixel)
        offsets = [
            (gap, gap * way + half * np.clip(2 * way, -1, 1))
            for gap in (4, 10, 18, 28, 40)
            for way in directions
        ]
        boxes = [box.translated(*(pixel * offset)) for _, offset in offsets]
        costs = [
            one.count_overlaps(taken) + 9 * (4 - ax.bbox.count_contains(one.corners()))
            for one in boxes
        ]
        best = int(np.argmin(costs))
        gap, offset = offsets[best]
        text.xyann = tuple(offset)
        taken.append(boxes[best])
        if gap > 4:
            start = offset - np.clip(offset, -half, half)
            leader = {"arrowstyle": "-", "color": GREY, "lw": 0.4, "shrinkA": 0, "shrinkB": 2}
            ax.annotate(
                "", tuple(point), tuple(start), textcoords="offset points", arrowprops=leader
            ).set_in_layout(False)


def _case_point(ax: Axes, case: Case, names: list[str], look: Look) -> Floats:
    table = statistics.estimate(case, names)[["value", "low", "high"]].to_numpy()
    # An end that the runs do not bound is left out, and so is one at zero on a logarithmic scale.
    (x, *across), (y, *up) = np.where(np.isfinite(table) & (table > 0), table, table[:, :1])
    ax.plot([*across, np.nan, x, x], [y, y, np.nan, *up], color=look.colour, lw=0.7, alpha=0.45)
    ax.plot(x, y, look.marker, color=look.colour, zorder=3)
    return np.array([[x, y]])


def _bare_points(ax: Axes, case: Case, names: list[str], look: Look) -> Floats:
    points: Floats = statistics.metrics(case, names)[names].dropna().to_numpy()
    joined = ":" if len(case.sweeps) == 1 else ""
    dots: dict[str, Any] = {"markerfacecolor": "none", "markersize": 3, "mew": 0.7, "lw": 0.7}
    ax.plot(*points.T, look.marker + joined, color=look.colour, **dots)
    return points


def _most_telling(named: list[tuple[str, Floats, str]], most: int) -> list[tuple[str, Floats, str]]:
    """Of too many names, the first and those of the points that the fewest others beat."""
    points = np.array([point for _, point, _ in named]).reshape(-1, 2)
    beaten = np.sum(np.all(points[:, None] > points, axis=2), axis=1)
    beaten[:1] = -1
    return [named[place] for place in sorted(np.argsort(beaten, kind="stable")[:most])]


def tracking_and_safety(
    source: Archive | Sequence[Case],
    ax: Axes | None = None,
    *,
    with_legend: bool = False,
    before_names: Callable[[Figure], None] | None = None,
) -> Axes:
    """The cases' error in methane against their mean S2 peak, with 95 % intervals.

    Of a whole archive, cases that met the same plants share a colour. Chosen cases have their own.
    A sweep, or a crowd, has no intervals. `with_legend` adds the legend to given axes too,
    and `before_names` may lay out the figure, before the names are placed.
    """
    given, ax = ax, style.one_axes(ax)
    if isinstance(source, Archive):
        groups = families.families(source) + families.sweep_families(source)
        for family, look in zip(groups, LOOKS, strict=False):
            ax.plot(
                [], [], look.marker, color=look.colour, label=plain(labels.family_title(family))
            )
        cases = [case for family in groups for case in family]
        looks = [LOOKS[place % len(LOOKS)] for place, family in enumerate(groups) for _ in family]
    else:
        cases = list(source)
        looks = style.looks(cases)
    names = ["rmse_q_M", f"{peak_metric(*cases)}_mean"]
    named, points, short = [], [np.empty((0, 2))], families.short_names(cases)
    for case, look in zip(cases, looks, strict=True):
        has_bars = not case.sweeps and len(cases) <= MOST_NAMES
        own = (_case_point if has_bars else _bare_points)(ax, case, names, look)
        if own.size and np.isfinite(own).all():
            points.append(own)
            named.append((short[case.name], own[0], look.colour))
    drawn = np.concatenate(points)
    limits = np.unique(np.concatenate([case.of_points("S2_limit") for case in cases]))
    for limit in limits[limits <= 1.5 * drawn[:, 1].max(initial=0)][:3]:
        ax.axhline(limit, **style.limit_line("S₂ limit"))
    style.log_if_wide(ax, "x", drawn[:, 0], ratio=6)
    style.log_if_wide(ax, "y", drawn[:, 1], ratio=6)
    ax.margins(0.1)
    for side, name in zip("xy", names, strict=True):
        ax.set(**{f"{side}label": plain(labels.statistic_title(cases[0], name))})
    style.finished(ax, None if with_legend else given)
    figure = ax.get_figure(root=True)
    assert figure is not None
    if before_names:
        before_names(figure)
    elif engine := figure.get_layout_engine():
        engine.execute(figure)
    is_small = ax.bbox.width < 2.5 * ax.figure.dpi
    most = MOST_NAMES_IN_A_PANEL if is_small else MOST_NAMES
    _place_names(ax, _most_telling(named, most), drawn[:2000])
    return ax


def shares(tables: Sequence[tuple[Case, pd.DataFrame]], keys: Sequence[str], ax: Axes) -> Axes:
    """Each case's table of `codigest.sensitivities`, with a row for each of the keys."""
    cases = [case for case, _ in tables]
    for place, ((case, table), look) in enumerate(zip(tables, style.looks(cases), strict=True)):
        rows = np.arange(len(keys)) + 0.7 * ((place + 0.5) / len(cases) - 0.5)
        share, low, high = table.reindex(keys)[["share", "low", "high"]].to_numpy().T
        ax.hlines(rows, low, high, color=look.colour)
        ax.plot(share, rows, look.marker, color=look.colour, label=style.label(case))
    style.banded_rows(ax, [labels.drawn_title(key) for key in keys])
    ax.set_xlim(-3, 103)
    return ax
