"""The report's figures and tables as files, for a paper."""

import re
import textwrap
from pathlib import Path

import pandas as pd

from codigest.report.items import Cell, Gallery, Item, Picture, Table

_LATEX = str.maketrans(
    {letter: "\\" + letter for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"₂": "$_2$", "₄": "$_4$", "−": "$-$", "∞": r"$\infty$", "≤": r"$\le$", "±": r"$\pm$"}
    | {"*": "{*}", "\N{NO-BREAK SPACE}": "~", "\n": " ", "\r": " "}
)


def _latex_cell(cell: Cell) -> str:
    text = cell.text.translate(_LATEX)
    if cell.is_code:
        text = r"\texttt{" + text.replace("--", "-{}-") + "}"
    if cell.is_strong:
        text = rf"\textbf{{{text}}}"
    detail = rf"{{\scriptsize {cell.detail.translate(_LATEX)}}}" if cell.detail else ""
    return " ".join(filter(None, [text, detail]))


def latex(table: Table) -> str:
    """A `tabular` with the rules of the package booktabs."""
    columns = "l" * table.word_columns + "r" * (len(table.headings) - table.word_columns)
    stacked = [
        r"\\".join(line.translate(_LATEX) for line in textwrap.wrap(heading, 14))
        for heading in table.headings
    ]
    lines = [
        f"% {' '.join(table.caption.split())}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
    ]
    lines += [" & ".join(rf"\shortstack{{{text}}}" for text in stacked) + r" \\", r"\midrule"]
    lines += [" & ".join(map(_latex_cell, row)) + r" \\" for row in table.rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def write_csv(data: pd.DataFrame, path: Path) -> None:
    """As in `codigest summary --csv`, a quote keeps a spreadsheet from running text."""

    def guarded(value: object) -> object:
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value
        )

    texts = data.select_dtypes(exclude="number").columns
    data.assign(**{name: data[name].map(guarded) for name in texts}).to_csv(path, index=False)


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._taken: set[str] = set()

    def _file(self, name: str, suffix: str) -> Path:
        """A path whose name suits any file system and LaTeX, and is unique even ignoring case."""
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100]
        file, number = stem + suffix, 1
        while file.lower() in self._taken:
            number += 1
            file = f"{stem}-{number}{suffix}"
        self._taken.add(file.lower())
        return self._path / file

    def add(self, item: Item) -> None:
        if isinstance(item, Gallery):
            for picture in item.pictures:
                self.add(picture)
        elif isinstance(item, Picture):
            item.figure.savefig(self._file(item.name, ".png"), dpi=300)
            item.figure.savefig(
                self._file(item.name, ".pdf"), dpi=300, metadata={"CreationDate": None}
            )
        elif isinstance(item, Table):
            self.add_csv(item.name, item.data)
            self._file(item.name, ".tex").write_text(latex(item), encoding="utf-8")

    def add_csv(self, name: str, data: pd.DataFrame) -> None:
        write_csv(data, self._file(name, ".csv"))
