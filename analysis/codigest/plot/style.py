"""What all figures share: colours, text that stays text, and legends outside the axes."""

import re
import textwrap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from codigest.archive import Archive, Case
from codigest.families import families, set_name, short_names, sweep_families

#: The report's settings, for `matplotlib.rc_context`.
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # or each drawing measures all the ticks to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "codigest",
    "text.usetex": False,
    "text.parse_math": True,
}
#: In inches: two columns of a journal.
WIDTH = 7.1
GREY = "0.4"
Cases = Case | Sequence[Case]


class Look(NamedTuple):
    colour: str
    marker: str


# Okabe and Ito's colours for colour-blind readers, and Paul Tol's wine, which is darker than all.
LOOKS = [
    Look(colour, marker)
    for colour, marker in zip(
        ["#0072B2", "#D55E00", "#009E73", "#882255", "#E69F00", "#56B4E9", "#CC79A7"],
        "os^DvPX",
        strict=True,
    )
]
#: The most cases in a figure of points or lines.
MOST_IN_A_FIGURE = len(LOOKS)


def as_list(cases: Cases) -> list[Case]:
    return [cases] if isinstance(cases, Case) else list(cases)


@lru_cache(maxsize=4)
def _places(archive: Archive) -> dict[str, int]:
    """Each case's place in LOOKS. Only a family's first case has 0, as it is in all its figures.

    Cases such as DROP_PI and CALM_PI have the same place.
    """
    places: dict[str, int] = {}
    of_endings: dict[str, int] = {}
    for family in families(archive) + sweep_families(archive):
        known = of_endings if set_name(family) else {}
        for name, ending in short_names(family).items():
            place = known.setdefault(ending, len(known))
            places[name] = place and 1 + (place - 1) % (len(LOOKS) - 1)
    return places


def looks(cases: Sequence[Case]) -> list[Look]:
    """Each case's own colour and marker, or free ones if an earlier case has taken them.

    The points of one sweep go from dark to light instead.
    """
    if len(cases) > 1 and len({(case.archive, case.name) for case in cases}) == 1:
        shades = colormaps["plasma"](np.linspace(0, 0.78, len(cases)))
        return [Look(colors.to_hex(shade), "o") for shade in shades]
    taken: list[int] = []
    for case in cases:
        own = _places(case.archive).get(case.name, 0)
        free = (place for place in range(len(LOOKS)) if place not in taken)
        taken.append(own if own not in taken else next(free, own))
    return [LOOKS[place] for place in taken]


def plain(text: str, width: int = 44) -> str:
    """Text from a job, wrapped, in which matplotlib finds no mathematics."""
    # A unit in parentheses stays on one line.
    text = re.sub(r"\([^()]{1,12}\)$", lambda m: m[0].replace(" ", "\N{NO-BREAK SPACE}"), text)
    lines = textwrap.wrap(text, width, max_lines=3, placeholder=" …")
    return "\n".join(lines).replace("$", r"\$")


def label(case: Case) -> str:
    """A case's label, guarded since a legend leaves out what starts with an underscore."""
    return ("\N{ZERO WIDTH SPACE}" if case.name.startswith("_") else "") + plain(case.label)


def new_axes(count: int, columns: int, height: float, figure: Figure | None = None) -> list[Axes]:
    """`count` axes in rows of `columns`, each row `height` inches high."""
    if figure is None:
        from matplotlib import pyplot  # chooses a backend, which the report needs none of

        figure = pyplot.figure()
    columns = min(count, columns)
    rows = -(-count // columns)
    figure.set_layout_engine("constrained")
    figure.set_size_inches(WIDTH if columns > 1 else 0.65 * WIDTH, 0.45 + rows * height)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def one_axes(ax: Axes | None) -> Axes:
    return new_axes(1, 1, 2.8)[0] if ax is None else ax


def finished(ax: Axes, given: Axes | None) -> Axes:
    """A figure that the caller did not lay out gets its legend here."""
    if given is None:
        legend([ax])
    return ax


def legend(axes: Sequence[Axes]) -> None:
    """One legend for all the axes, below them, where it hides nothing. Cases come first."""
    entries: dict[str, Any] = {}
    for ax in axes:
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(text, handle)
    figure = axes[0].get_figure(root=True)
    if not entries or figure is None:
        return
    texts = sorted(entries, key=lambda text: _is_guide(entries[text]))
    widest = max(len(line) for text in texts for line in text.splitlines() or [""])
    most_columns = max(1, int(figure.get_figwidth() / (0.5 + 0.058 * widest)))
    rows = -(-len(texts) // most_columns)
    figure.legend(
        [entries[text] for text in texts],
        texts,
        loc="outside lower center",
        ncols=-(-len(texts) // rows),
        frameon=False,
        fontsize=8,
        columnspacing=1.4,
    )


def _is_guide(handle: Any) -> bool:
    return bool(getattr(handle, "get_gid", lambda: None)() == "guide")


def guide(text: str) -> dict[str, Any]:
    """The arguments of an artist that explains a figure and belongs to no case."""
    return {"label": text, "gid": "guide"}


def target_line(text: str) -> dict[str, Any]:
    return {
        "color": "black",
        "linestyle": (0, (4, 2)),
        "linewidth": 0.9,
        "zorder": 4,
        **guide(text),
    }


def limit_line(text: str) -> dict[str, Any]:
    return {"color": GREY, "linestyle": "-.", "linewidth": 0.8, "zorder": 1.5, **guide(text)}


def named_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [plain(text, 30) for text in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def banded_rows(ax: Axes, names: Sequence[str]) -> None:
    for row in range(1, len(names), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.96", zorder=0)
    named_rows(ax, names)


def day_axis(ax: Axes, start_date: str | None) -> float:
    """Marks the x axis with dates if day 0 has one, and returns the position of day 0 on it."""
    if start_date is None:
        return 0
    # Evenly spaced, since the dates of the 29th and of the next 1st would overlap.
    ticks = dates.AutoDateLocator(minticks=2, maxticks=6, interval_multiples=False)  # type: ignore[no-untyped-call]
    ax.xaxis.set_major_locator(ticks)
    ax.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))  # type: ignore[no-untyped-call]
    return float(dates.datestr2num(start_date))  # type: ignore[no-untyped-call]


def plain_log_ticks(axis: Axis) -> None:
    """10, 20, 50 rather than powers of ten."""
    low, high = axis.get_view_interval()
    decades = np.log10(high / low)
    most = 1.6 if axis is axis.axes.xaxis else 2.5  # Labels are wider than they are high.
    steps = (1,) if decades > most else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def log_if_wide(ax: Axes, which: str, values: Any, ratio: float = 12) -> None:
    """A logarithmic scale where one soured run would flatten all the others."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    if finite.size and finite.min() > 0 and finite.max() > ratio * finite.min():
        ax.set(**{f"{which}scale": "log"})
        plain_log_ticks(getattr(ax, f"{which}axis"))
