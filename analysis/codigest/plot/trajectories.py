"""Figures over time: corridors of many runs, and an observer's estimates in one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from codigest import labels
from codigest.archive import Case, Floats
from codigest.plot import style
from codigest.plot.style import GREY, Cases, guide, plain
from codigest.runs import estimated, most_trajectories, true_values, worst_stored_run

#: Up to so many runs a band spans them all, as in the paper. Beyond, it would only widen.
MOST_IN_FULL_BAND = 100
#: No screen or print shows more instants of a band than this.
MOST_INSTANTS = 800


def pumped_feeds(cases: Sequence[Case]) -> list[str]:
    """The feedstocks that any of the cases has a pump for; if there is none, all."""
    pumped = np.any([~np.isnan(case.of_points("flow_upper")[0]) for case in cases], axis=0)
    feeds = cases[0].feeds
    return [feed for feed, has_pump in zip(feeds, pumped, strict=True) if has_pump] or feeds


class Panel(NamedTuple):
    cases: Sequence[Case]
    name: str
    feed: str | None = None
    #: Without nominal paths, and with each day's mean of a flow, which can be jagged.
    is_plain: bool = False


def _is_jagged(case: Case, feed: str) -> bool:
    """Whether the flow crosses its range so often that another on top would be lost."""
    _, (median,) = _quantiles(case, "flow", feed, [0.5])
    return median.size > 0 and bool(np.sum(np.abs(np.diff(median))) > 12 * np.ptp(median))


def corridor_panels(cases: Sequence[Case]) -> list[Panel]:
    """The usual panels for two columns, filled up with what else is stored."""
    stored = [n for n in cases[0].names("trajectory") if all(n in case for case in cases)]
    feeds = pumped_feeds(cases) if "flow" in stored else []
    flows = [Panel(cases, "flow", feed) for feed in feeds]
    if len(feeds) == 1 and any(_is_jagged(case, feeds[0]) for case in cases):
        flows = [Panel([case], "flow", feeds[0]) for case in cases]
    usual = [name for name in ("S2", "q_M", "co2_ch4") if name in stored]
    spare = [n for n in ("X2", *stored) if n in stored and n not in (*usual, "flow", "outcome")]
    count = len(flows) + len(usual)
    names = usual + list(dict.fromkeys(spare))[: max(4 - count, count % 2)]
    others = [Panel(cases, name) for name in names]
    # Flows stand above each other in the left column.
    left = [panel for row in zip(flows, others, strict=False) for panel in row]
    return left + flows[len(others) :] + others[len(flows) :]


def _of_feed(case: Case, values: Floats, dimensions: int, feed: str | None) -> Floats:
    return (
        values[..., case.feeds.index(feed) if feed else 0] if values.ndim > dimensions else values
    )


def _daily_means(time: Floats, runs: Floats) -> tuple[Floats, Floats]:
    """Of what is held from each instant to the next. The last instant repeats the last day."""
    starts = np.flatnonzero(np.diff(np.floor(time[:-1] + 1e-9), prepend=-1))
    spans = np.diff(time)
    means = np.add.reduceat(runs[:, :-1] * spans, starts, axis=1) / np.add.reduceat(spans, starts)
    return np.append(time[starts], time[-1]), np.hstack([means, means[:, -1:]])


def _quantiles(
    case: Case, name: str, feed: str | None, probabilities: list[float], by_day: bool = False
) -> tuple[Floats, Floats]:
    """The instants that have a value, and the quantiles at each."""
    runs = _of_feed(case, case.first_runs(name, most_trajectories(case)), 2, feed)
    time = case.time
    if by_day:
        has_instant = ~np.isnan(case.of_points("q_M_ref")[0])
        time, runs = _daily_means(time[has_instant], runs[:, has_instant])
    has_value = ~np.isnan(runs).all(axis=0)
    if not has_value.any():
        return np.empty(0), np.empty((len(probabilities), 0))
    runs = runs[:, has_value]
    quantile = np.nanquantile if np.isnan(runs).any() else np.quantile
    return time[has_value], quantile(runs, probabilities, axis=0)


def _envelope(time: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """A band on fewer instants, which still holds all of it. Matplotlib thins out only lines."""
    if len(time) <= MOST_INSTANTS:
        return time, low, high
    starts = np.linspace(0, len(time) - 1, MOST_INSTANTS).astype(int)
    return time[starts], np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)


def _mark_plan(ax: Axes, case: Case) -> None:
    """Shades the changes of the planned diet, and ticks the doses along the time axis."""
    has_instant = ~np.isnan(case.of_points("q_M_ref")[0])
    time = case.time[has_instant]
    columns = [case.feeds.index(feed) for feed in pumped_feeds([case])]
    planned = case.of_points("planned_flow")[0][has_instant][:-1, columns]
    changes = np.any(np.abs(np.diff(planned, axis=0)) > 1e-9 * planned[1:], axis=1)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], changes, [0]])))
    if spans := [(time[a + 1], time[b] - time[a + 1]) for a, b in edges.reshape(-1, 2)]:
        shade: dict[str, Any] = {"color": "0.94", "zorder": 0, **guide("diet change")}
        shade["transform"] = ax.get_xaxis_transform()
        boxes = [[(x, 0), (x, 1), (x + w, 1), (x + w, 0)] for x, w in spans]
        ax.add_collection(PolyCollection(boxes, **shade), autolim=False)
    dosed = time[:-1][np.sum(case.of_points("dose")[0][has_instant][:-1], axis=1) > 0]
    if dosed.size:
        ticks: dict[str, Any] = {"marker": 2, "markersize": 4, "markeredgewidth": 0.9}
        ticks |= {"transform": ax.get_xaxis_transform(), "color": "black", "linestyle": "none"}
        ax.plot(dosed, np.zeros_like(dosed), **ticks, **guide("manual dose"))


def _draw_targets(ax: Axes, cases: Sequence[Case], name: str, feed: str | None) -> None:
    """References and plans, and then the limits that are near enough to matter."""
    target = "planned_flow" if name == "flow" else f"{name}_ref"
    drawn: list[Floats] = []
    for case in (case for case in cases if target in case):
        values = _of_feed(case, case.of_points(target)[0], 1, feed)
        if not any(np.array_equal(values, other, equal_nan=True) for other in drawn):
            drawn.append(values)
            known = ~np.isnan(values)
            ax.plot(case.time[known], values[known], **style.target_line("reference or plan"))
    low, high = ax.dataLim.intervaly
    bounds = ["S2_limit"] if name == "S2" else [f"{name}_lower", f"{name}_upper"]
    limits = {
        float(_of_feed(case, np.asarray(case.of_points(bound)[0]), 0, feed))
        for case in cases
        for bound in bounds
        if bound in case
    }
    for limit in sorted(limits):
        reach = 4 * high if name == "S2" else (high - low) / 2
        if low - reach <= limit <= high + reach:
            ax.axhline(limit, **style.limit_line("limit"))


def disturbances(case: Case) -> list[str]:
    """The series of the disturbances that the case stores."""
    return [name for name in case.names("trajectory") if name.startswith("disturbance_")]


def worst_run_series(case: Case) -> list[str]:
    """What `worst_run` draws, an axis for each."""
    return [*disturbances(case), *(name for name in ("S2", "q_M") if name in case)]


def worst_run(case: Case, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """The disturbances, acids and methane of the stored run with the highest S2 peak.

    The band is that of all runs. The case needs one point, and a run that is done.
    """
    names = worst_run_series(case)
    given, axes = axes, axes or style.new_axes(len(names), 2, 1.7)
    position = worst_stored_run(case)
    colour = style.looks([case])[0].colour
    for name, ax in zip(names, axes, strict=True):
        values = case.of_runs(name, slice(position, position + 1))[0, 0]
        time, (low, high) = _quantiles(case, name, None, [0.05, 0.95])
        band = _envelope(time, low, high)
        ax.fill_between(*band, color=GREY, alpha=0.2, linewidth=0, label="90 % of runs")
        known = ~np.isnan(values)
        ax.plot(case.time[known], values[known], color=colour, label="worst run")
        label = labels.variable_title(case, name)
        if name in disturbances(case):
            unit = "" if case.unit(name) == "1" else f" ({case.unit(name)})"
            label = f"{name.removeprefix('disturbance_')}: {case.long_name(name)}{unit}"
        else:
            _draw_targets(ax, [case], name, None)
        ax.set(xlabel="Time (d)", ylabel=plain(label, 26), xlim=(0, case.time[-1]))
    if given is None:
        style.legend(axes)
    return axes


def corridor(cases: Cases, name: str, ax: Axes | None = None, *, feed: str | None = None) -> Axes:
    """One trajectory: each case's median, band and nominal path, with reference and limits.

    `feed` chooses among flows; without it, the first that is pumped.
    """
    given, ax, chosen = ax, style.one_axes(ax), style.as_list(cases)
    _draw(ax, Panel(chosen, name, feed or pumped_feeds(chosen)[0]), style.looks(chosen))
    return style.finished(ax, given)


def _draw(ax: Axes, panel: Panel, looks: Sequence[style.Look]) -> None:
    chosen, name, feed, is_plain = panel
    most_runs = max(int(case.stored.sum()) for case in chosen)
    tail = 0 if most_runs <= MOST_IN_FULL_BAND else 0.05
    is_held = name.endswith("flow") and name != "methane_flow"
    steps: dict[str, Any] = {"drawstyle": "steps-post" if is_held else "default"}
    thin: dict[str, Any] = {**steps, "linewidth": 0.9}
    for case, look in zip(chosen, looks, strict=True):
        shares = [tail, 0.5, 1 - tail]
        time, (low, median, high) = _quantiles(case, name, feed, shares, is_plain and is_held)
        if np.any(high > low):
            band: dict[str, Any] = {"color": look.colour, "alpha": 0.11, "linewidth": 0}
            fewer, *edges = _envelope(time, low, high)
            ax.fill_between(fewer, edges[0], edges[1], step="post" if is_held else None, **band)
            ax.plot(fewer, np.transpose(edges), color=look.colour, linewidth=0.4, **steps)
        ax.plot(time, median, color=look.colour, zorder=3, label=style.label(case), **steps)
        if f"nominal_{name}" in case and not is_plain:
            time, (path,) = _quantiles(case, f"nominal_{name}", feed, [0.5])
            ax.plot(time, path, color=look.colour, linestyle=(0, (1, 1.2)), zorder=3, **thin)
            ax.plot([], [], color=GREY, linestyle=(0, (1, 1.2)), **guide("nominal path"))
    if most_runs > 1:
        span = "range of the runs" if tail == 0 else "90 % of the runs"
        ax.fill_between([], [], [], color=GREY, alpha=0.25, linewidth=0, **guide(span))
    _draw_targets(ax, chosen, name, feed)
    _mark_plan(ax, chosen[0])
    if name == "S2":
        style.log_if_wide(ax, "y", ax.dataLim.intervaly, ratio=30)
    title = labels.variable_title(chosen[0], name)
    if name == "flow":
        title = labels.with_unit(f"Feed of {feed}", chosen[0].unit(name))
    ax.set(xlabel="Time (d)", ylabel=plain(title, 34), xlim=(0, max(c.time[-1] for c in chosen)))


def corridors(cases: Cases, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """The paper's figure: the pumped feeds, S2, q_M and CO2/CH4, as far as they are stored."""
    chosen = style.as_list(cases)
    panels = corridor_panels(chosen)
    if not panels:
        raise ValueError("these cases store no trajectory in common; see the job key `store`")
    drawn = style.new_axes(len(panels), 2, 2.0) if axes is None else list(np.array(axes).flat)
    look_of = dict(zip(chosen, style.looks(chosen), strict=True))
    for ax, panel in zip(drawn, panels, strict=False):
        _draw(ax, panel, [look_of[case] for case in panel.cases])
        if len(panel.cases) < len(chosen):
            ax.set_title(style.label(panel.cases[0]), loc="right", pad=4)
    if axes is None:
        style.legend(drawn)
    return drawn


def course_panels(cases: Sequence[Case]) -> list[Panel]:
    """What `course` draws, an axis for each."""
    names = [name for name in ("flow", "S2", "q_M") if all(name in case for case in cases)]
    feeds = {"flow": pumped_feeds(cases)[:2]}
    return [Panel(cases, name, feed, True) for name in names for feed in feeds.get(name, [""])]


def course(cases: Cases, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """What happened to the digester: its daily feed, acids and methane, one above the other."""
    chosen = style.as_list(cases)
    if not (panels := course_panels(chosen)):
        raise ValueError("these cases store no feed, acids or methane; see the job key `store`")
    drawn = style.new_axes(len(panels), 1, 1.4) if axes is None else axes
    for ax, panel in zip(drawn, panels, strict=True):
        _draw(ax, panel, style.looks(chosen))
        ax.set_ylabel(plain(ax.get_ylabel().replace(r"\$", "$"), 18))
    for ax in drawn[:-1]:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    if axes is None:
        style.legend(drawn)
    return drawn


def estimates(cases: Cases, name: str, ax: Axes | None = None) -> Axes:
    """`estimated_<name>` with two standard deviations, in each case's first run that is done."""
    given, ax, chosen = ax, style.one_axes(ax), style.as_list(cases)
    for case, look in zip(chosen, style.looks(chosen), strict=True):
        if name not in estimated(case):
            raise KeyError(f"case {case.name} stores no estimate of {name}")
        values = case.first_runs(f"estimated_{name}", 1)[0]
        known = ~np.isnan(values)
        time = case.time[known]
        ax.plot(time, values[known], color=look.colour, linewidth=1, label=style.label(case))
        if f"estimated_{name}_sd" in case:
            reach = 2 * case.first_runs(f"estimated_{name}_sd", 1)[0]
            low, high = (values - reach)[known], (values + reach)[known]
            if np.all(values[known] > 0):
                low = np.maximum(low, 0)
            ax.fill_between(*_envelope(time, low, high), color=look.colour, alpha=0.2, linewidth=0)
            ax.fill_between([], [], [], color=GREY, alpha=0.25, lw=0, **guide("± 2 sd"))
        if (truth := true_values(case, name, 1)) is not None:
            ax.plot(time, truth[0][known], **style.target_line("true value"))
    title = labels.with_unit(name, chosen[0].unit(f"estimated_{name}"))
    ax.set(xlabel="Time (d)", ylabel=plain(title, 26), xlim=(0, chosen[0].time[-1]))
    return style.finished(ax, given)
