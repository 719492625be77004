"""The report as one HTML page that needs no other file, no script and no network."""

import base64
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from importlib import resources

from codigest.report.items import (
    Cell,
    Findings,
    Gallery,
    Item,
    Listing,
    Note,
    Picture,
    Report,
    Section,
    Table,
)
from codigest.report.outputs import PAGE_START

PIXELS_PER_INCH = 130


def _cell(cell: Cell) -> str:
    text = escape(cell.text)
    text = f"<code>{text}</code>" if cell.is_code else f"<b>{text}</b>" if cell.is_strong else text
    return text + (f"<small>{escape(cell.detail)}</small>" if cell.detail else "")


def _finding(sentence: str) -> str:
    """No line ends inside an interval, or between a number and its unit."""
    whole = r"\[[^][]{1,40}\]|[\d.]+ (%|mmol/L)"
    return re.sub(whole, r'<span class="whole">\g<0></span>', escape(sentence))


def _table(table: Table) -> str:
    def row(tag: str, cells: list[str], is_aside: bool = False) -> str:
        marks = [' class="words"'] * table.word_columns + [""] * len(cells)
        inner = "".join(f"<{tag}{m}>{c}</{tag}>" for m, c in zip(marks, cells, strict=False))
        return f'<tr class="aside">{inner}</tr>\n' if is_aside else f"<tr>{inner}</tr>\n"

    head = row("th", [escape(heading) for heading in table.headings])
    body = "".join(row("td", list(map(_cell, cells)), not cells[0].text) for cells in table.rows)
    return f'<div class="wide"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _image(picture: Picture) -> str:
    svg = io.BytesIO()
    picture.figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None})
    # A hundredth of a point is finer than any screen, and further digits are a third of the page.
    drawing = re.sub(rb"(?<=\d\d\.\d\d)\d+", b"", svg.getvalue())
    width, height = (round(PIXELS_PER_INCH * x) for x in picture.figure.get_size_inches())
    # On a phone, panels that stand side by side scroll rather than shrink until they are illegible.
    is_a_row = any(ax.get_position().width < 0.5 for ax in picture.figure.axes)
    mark = ' class="panels"' if is_a_row else ""
    return (
        f'<div class="wide"><img{mark} width="{width}" height="{height}" '
        f'alt="{escape(picture.caption)}" '
        f'src="data:image/svg+xml;base64,{base64.b64encode(drawing).decode()}"></div>'
    )


class Page:
    def __init__(self, report: Report) -> None:
        self._report = report
        self._body: list[str] = []
        self._numbers: Counter[str] = Counter()

    @contextmanager
    def section(self, section: Section) -> Iterator[None]:
        heading = f"<h2>{escape(section.title)}</h2>"
        tag = "details" if section.is_folded else "section"
        self._body.append(f"<{tag}>")
        self._body.append(f"<summary>{heading}</summary>" if section.is_folded else heading)
        yield
        self._body.append(f"</{tag}>")

    def add(self, item: Item) -> None:
        if isinstance(item, Note):
            self._body.append(f"<p>{escape(item.text)}</p>")
        elif isinstance(item, Listing):
            self._body.append(f"<pre>{escape(item.text)}</pre>")
        elif isinstance(item, Findings):
            points = "".join(f"<li>{_finding(sentence)}</li>\n" for sentence in item.sentences)
            self._body.append(f'<ul class="findings">{points}</ul>')
        else:
            kind = "Table" if isinstance(item, Table) else "Figure"
            self._numbers[kind] += 1
            number = f"<b>{kind} {self._numbers[kind]}.</b>"
            caption = f"<figcaption>{number} {escape(item.caption)}</figcaption>"
            if isinstance(item, Gallery):
                inner = f'<div class="gallery">{"".join(map(_image, item.pictures))}</div>{caption}'
            else:
                inner = (
                    caption + _table(item) if isinstance(item, Table) else _image(item) + caption
                )
            self._body.append(f'<figure class="{kind.lower()}">{inner}</figure>')

    def html(self) -> str:
        title = escape(self._report.title)
        warnings = "".join(f'<p class="warning">{escape(w)}</p>\n' for w in self._report.warnings)
        css = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        body = "\n".join(self._body)
        return f"""{PAGE_START}<title>{title}</title>
<style>
{css}</style>
</head>
<body>
<header><h1>{title}</h1>
<p>{escape(self._report.lead)}</p></header>
{warnings}{body}
</body>
</html>
"""
