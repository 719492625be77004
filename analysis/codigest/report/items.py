"""What a report is made of. All of its text is plain: each format escapes it on the way out."""

import string
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from codigest.plot import style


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


@dataclass
class Picture:
    name: str
    caption: str
    figure: Figure


@dataclass
class Note:
    text: str
    is_warning: bool = False


Item = Table | Picture | Note


@dataclass
class Section:
    title: str
    items: Iterable[Item] = field(default_factory=list)


def canvas(count: int, columns: int, height: float) -> list[Axes]:
    return style.new_axes(count, columns, height, Figure())


def picture(name: str, caption: str, axes: list[Axes]) -> Picture:
    """Letters the panels, and adds their legend."""
    if len(axes) > 1:
        for letter, ax in zip(string.ascii_lowercase, axes, strict=False):
            ax.set_title(f"({letter})", loc="left", fontweight="bold", pad=4)
    style.legend(axes)
    figure = axes[0].get_figure(root=True)
    assert figure is not None
    # Laid out once, rather than again for each format.
    ConstrainedLayoutEngine(w_pad=0.06).execute(figure)
    figure.set_layout_engine(None)
    return Picture(name, caption, figure)
