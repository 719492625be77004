"""The report's answer to the question which of the drawn parameters matter."""

from collections.abc import Iterator

import pandas as pd

from codigest import families, labels, plot
from codigest.accuracy import peak_metric
from codigest.archive import Archive, Case
from codigest.plot.distributions import MOST_KEYS
from codigest.plot.style import MOST_IN_A_FIGURE
from codigest.report.items import Cell, Item, Note, Picture, Table, canvas, picture
from codigest.sensitivity import FEWEST_RUNS, sensitivities

#: A case's tables of shares in tracking and in the peak.
Shares = dict[Case, tuple[pd.DataFrame, pd.DataFrame]]
EFFECTS = ("the error in methane", "the S₂ peak")
RANKS_SHOWN = 2


def _table(name: str, caption: str, shares: Shares, most: int | None) -> Table:
    rows = []
    frames: dict[tuple[str, str], pd.DataFrame] = {}
    for case, tables in shares.items():
        for rank in range(min(most or 10**9, max(map(len, tables)))):
            row = [Cell(case.label if rank == 0 else ""), Cell(str(rank + 1))]
            for table in tables:
                key, share = "", ""
                if rank < len(table):
                    key = labels.drawn_title(table.index[rank])
                    share = "{:.0f} [{:.0f}; {:.0f}]".format(*table.iloc[rank])
                row += [Cell(key), Cell(share)]
            rows.append(row)
        frames |= {(case.label, e): t for e, t in zip(("tracking", "peak"), tables, strict=True)}
    headings = ["Case", "Rank", "On tracking", "Share (%)", "On the S₂ peak", "Share (%)"]
    data = pd.concat(frames, names=["case", "effect"]).reset_index()
    return Table(name, caption, headings, rows, data)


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
        self._shares = {case: two for case, two in found.items() if any(map(len, two))}

    def summary(self) -> Iterator[Item]:
        if not self._shares:
            yield Note(
                f"A ranking needs a case that draws parameters, with at least {FEWEST_RUNS} runs "
                "that differ."
            )
            return
        yield Note(
            "A parameter's share is the part of the differences between runs that it explains "
            "alone: its first-order Sobol' index, on the ranks of the runs, by SALib's RBD-FAST. "
            "Noise and interactions explain the rest. Parameters that are drawn together, as from "
            "a calibration, each get what they share. The intervals are cautious, and need some "
            "hundred runs to tell the weaker parameters apart."
        )
        caption = "The drawn parameters that matter most in each case, with 95 % intervals."
        yield _table("strongest-parameters", caption, self._shares, RANKS_SHOWN)

    def details(self) -> Iterator[Item]:
        for family in self._families:
            ranked = [case for case in family if case in self._shares]
            for start in range(0, len(ranked), MOST_IN_A_FIGURE):
                yield _figure(ranked[start : start + MOST_IN_A_FIGURE], self._shares)
        yield _table("sensitivity", "Every drawn parameter, by its share.", self._shares, None)

    def __bool__(self) -> bool:
        return bool(self._shares)
