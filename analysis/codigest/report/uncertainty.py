"""The report's answer to the question which of the drawn parameters matter."""

import math
from collections.abc import Iterator

import pandas as pd

from codigest import families, labels, plot
from codigest.archive import Archive, Case
from codigest.old_archives import peak_metric
from codigest.plot.distributions import MOST_KEYS
from codigest.plot.style import MOST_IN_A_FIGURE
from codigest.report.items import Cell, Item, Note, Picture, Table, canvas, picture
from codigest.sensitivity import FEWEST_RUNS, sensitivities, shown_effects

#: A case's tables of the effects that its runs show, on tracking and on the peak.
Shares = dict[Case, tuple[pd.DataFrame, pd.DataFrame]]
EFFECTS = ("the error in methane", "the S₂ peak")
#: The summary has so many parameters of so many cases, and the details so many figures.
MOST_IN_THE_SUMMARY, MOST_CASES, MOST_FIGURES = 2, 8, 12


def _table(name: str, caption: str, shares: Shares, most: int | None) -> Table:
    rows = []
    frames: dict[tuple[str, str], pd.DataFrame] = {}
    for case, tables in shares.items():
        for place in range(min(most or 10**9, max(map(len, tables)))):
            row = [Cell(case.label if place == 0 else "")]
            for table in tables:
                row += _cells(table.iloc[place]) if place < len(table) else [Cell()] * 3
            rows.append(row)
        frames |= {(case.label, e): t for e, t in zip(("tracking", "peak"), tables, strict=True)}
    headings = ["Case", "On tracking", "Rank", "Share (%)", "On the S₂ peak", "Rank", "Share (%)"]
    data = pd.concat(frames, names=["case", "effect"]).reset_index()
    return Table(name, caption, headings, rows, data)


def _cells(effect: pd.Series) -> list[Cell]:
    """Shares are rounded down, so that the printed ones do not add up to more than 100 either."""
    share, low, high, rank = effect
    return [
        Cell(labels.drawn_title(str(effect.name))),
        Cell(labels.number(rank, 0)),
        Cell(f"{math.floor(share)} [{math.floor(low)}; {math.ceil(high)}]"),
    ]


def _figure(cases: list[Case], shares: Shares) -> Picture:
    total = pd.concat([table["share"] for case in cases for table in shares[case]], axis=1)
    keys = list(total.sum(axis=1).sort_values(ascending=False).index[:MOST_KEYS])
    axes = canvas(2, 2, max(1.3, 0.6 + 0.07 * len(keys) * len(cases)))
    for side, (ax, effect) in enumerate(zip(axes, EFFECTS, strict=True)):
        plot.shares([(case, shares[case][side]) for case in cases], keys, ax)
        ax.set_xlabel(f"Share in {effect} (%)")
    axes[1].tick_params(labelleft=False)
    caption = f"The shares on {labels.family_title(cases)}, with 95 % intervals."
    return picture(f"sensitivity-{cases[0].name}", caption, axes)


class Uncertainty:
    """The shares of every case. A sweep is represented by its first point with a run done."""

    def __init__(self, archive: Archive) -> None:
        self._families = [
            [case.at(case.points[case.done.any(axis=1)][0]) for case in family]
            for family in families.families(archive) + families.sweep_families(archive)
        ]
        found = {
            case: (sensitivities(case), sensitivities(case, peak_metric(case)))
            for family in self._families
            for case in family
        }
        shown = {
            case: (shown_effects(tracking), shown_effects(peak))
            for case, (tracking, peak) in found.items()
            if len(tracking) or len(peak)
        }
        self._shares = {case: two for case, two in shown.items() if any(map(len, two))}
        self._undecided = [case.label for case in shown if case not in self._shares]

    def summary(self) -> Iterator[Item]:
        if self._shares:
            yield Note(
                "A parameter's share is the part of the differences between runs that it explains "
                "alone: its first-order Sobol' index, on the ranks of the runs, by "
                "RBD-FAST. Noise and interactions explain the rest. Parameters that are drawn "
                "together, as from a calibration, split what they share. A parameter is listed if "
                "its interval leaves out zero, and has a rank if that overlaps no other's. It "
                "takes some hundred runs to rank them."
            )
            caption = "The drawn parameters that the runs show to matter, with 95 % intervals."
            shown = self._shares
            if len(shown) > MOST_CASES:
                caption += " At most one case of a set is here, and all are in the details."
                shown = {cases[0]: shown[cases[0]] for cases in self._ranked()[:MOST_FIGURES]}
            yield _table("strongest-parameters", caption, shown, MOST_IN_THE_SUMMARY)
        if self._undecided:
            yield Note(
                f"The runs of {labels.few(self._undecided)} do not show which parameter matters, "
                "since no share can be told from zero. That may take some hundred runs."
            )
        elif not self._shares:
            yield Note(
                f"A ranking needs a case that draws parameters, with at least {FEWEST_RUNS} runs "
                "that differ."
            )

    def _ranked(self) -> list[list[Case]]:
        """The cases that have shares, by family."""
        ranked = ([case for case in family if case in self._shares] for family in self._families)
        return [cases for cases in ranked if cases]

    def details(self) -> Iterator[Item]:
        starts = range(0, len(self._shares), MOST_IN_A_FIGURE)
        parts = [x[at : at + MOST_IN_A_FIGURE] for at in starts for x in self._ranked() if x[at:]]
        yield from (_figure(cases, self._shares) for cases in parts[:MOST_FIGURES])
        yield _table("sensitivity", "Every share that differs from zero.", self._shares, None)

    def __bool__(self) -> bool:
        return bool(self._shares)
