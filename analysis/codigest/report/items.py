"""What a report is made of. All of its text is plain: each format escapes it on the way out."""

import string
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from codigest.plot import style
from codigest.plot.layout import lay_out


@dataclass
class Cell:
    text: str = ""
    #: Set below the text, smaller: an interval.
    detail: str = ""
    is_strong: bool = False
    is_code: bool = False


@dataclass
class Table:
    name: str
    caption: str
    headings: list[str]
    rows: list[list[Cell]]
    #: The numbers at full precision, for the CSV file.
    data: pd.DataFrame
    #: So many leading columns hold words, and the others numbers.
    word_columns: int = 1

    def __post_init__(self) -> None:
        """Leaves out each column that is empty."""
        kept = [
            place
            for place in range(len(self.headings))
            if place == 0
            or not self.rows
            or any(r[place].text or r[place].detail for r in self.rows)
        ]
        self.word_columns = sum(place < self.word_columns for place in kept)
        self.headings = [self.headings[place] for place in kept]
        self.rows = [[row[place] for place in kept] for row in self.rows]


@dataclass
class Picture:
    name: str
    caption: str
    figure: Figure


@dataclass
class Gallery:
    """Narrow pictures under one caption. They stand side by side as far as the screen allows."""

    caption: str
    pictures: list[Picture]


@dataclass
class Note:
    text: str


@dataclass
class Findings:
    sentences: list[str]


@dataclass
class Listing:
    """Text whose lines and blanks are kept."""

    text: str


Item = Table | Picture | Gallery | Note | Findings | Listing


@dataclass
class Section:
    title: str
    items: Iterable[Item] = field(default_factory=list)
    is_folded: bool = False


@dataclass
class Report:
    title: str
    lead: str
    warnings: list[str]
    sections: list[Section]
    #: Tables that only `--figures` writes, by their names.
    data: dict[str, Callable[[], pd.DataFrame]] = field(default_factory=dict)


def text_table(name: str, caption: str, rows: list[list[str]], word_columns: int) -> Table:
    """A table of texts, whose first row holds the headings."""
    headings, *body = rows
    shown = [[Cell(text) for text in row] for row in body]
    return Table(name, caption, headings, shown, pd.DataFrame(body, columns=headings), word_columns)


def canvas(count: int, columns: int, height: float, width: float | None = None) -> list[Axes]:
    figure = Figure()
    axes = style.new_axes(count, columns, height, figure)
    for ax in axes:
        ax.locator_params(nbins=5)  # Ticks are most of what a figure costs.
    if width:
        figure.set_figwidth(width)
    return axes


def picture(name: str, caption: str, axes: list[Axes], with_letters: bool = True) -> Picture:
    """Letters the panels, and adds their legend."""
    if len(axes) > 1 and with_letters:
        for letter, ax in zip(string.ascii_lowercase, axes, strict=False):
            ax.set_title(f"({letter})", loc="left", fontweight="bold", pad=4)
    figure = axes[0].get_figure(root=True)
    assert figure is not None
    if not figure.legends:
        style.legend(axes)
    lay_out(figure)
    return Picture(name, caption, figure)
