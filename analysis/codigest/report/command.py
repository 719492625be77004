"""The command line of `codigest-report`."""

import argparse
import gc
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from codigest import __version__
from codigest.accuracy import AccuracyWarning
from codigest.archive import Archive, ArchiveError
from codigest.report.outputs import RefusedOutputError, check_page, publish_figures, write_page

if TYPE_CHECKING:
    from codigest.report.items import Report

OTHER_ERROR, BAD_INPUT, INTERRUPTED = 1, 2, 130


def write_report(archive: Archive, output: Path, figures: Path | None = None) -> None:
    """Writes the page of a study, which appears whole or not at all."""
    from codigest.report.sections import study_report

    check_page(output, figures)
    with _rare_collections(), _report_style():
        _write(study_report(archive), output, figures)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A figure is some ten thousand objects, and looking through them took a tenth of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, 5, 5)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def _report_style() -> Iterator[None]:
    # Imports stand in the functions so that help and refusals do not wait for matplotlib.
    from matplotlib import style

    from codigest.plot import STYLE

    # These are said once on the page, rather than by every table and figure.
    said_once = warnings.catch_warnings(action="ignore", category=AccuracyWarning)
    with style.context(["default", STYLE]), said_once:
        yield


def _render(report: "Report", figures: Path | None) -> bytes:
    """Returns the page, and writes its figures and tables into a folder if one is given."""
    from codigest.report.files import Folder
    from codigest.report.page import Page

    page, folder = Page(report), Folder(figures) if figures else None
    for warning in report.warnings:
        print(f"codigest-report: warning: {warning}", file=sys.stderr)
    for section in report.sections:
        with page.section(section):
            for item in section.items:
                page.add(item)
                if folder:
                    folder.add(item)
    for name, table in report.data.items():
        if folder:
            folder.add_csv(name, table())
    return page.html().encode(errors="replace")


def _write(report: "Report", output: Path, figures: Path | None) -> None:
    if figures:
        figures.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".codigest-report-", dir=figures) as drafts:
            html = _render(report, Path(drafts))
            publish_figures(Path(drafts), figures)
    else:
        html = _render(report, None)
    check_page(output, figures)  # A file may have taken its name meanwhile.
    write_page(output, html)


def _plot_advice(source: Path, form: str) -> None:
    from matplotlib import rc_context

    from codigest.report.sources import figure_of_advice

    with _report_style(), rc_context({"svg.fonttype": "none"}):  # Its words can then be searched.
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
        figure_of_advice(source).savefig(sys.stdout.buffer, format=form, dpi=150, metadata=undated)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="codigest-report",
        description="Write the findings, figures and tables of a result as one page.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "source",
        metavar="RESULT",
        type=Path,
        help="the archive of `run`, finished or not; the file of `calibrate` or `tune`; "
        "or what `advise --json` prints",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        default=Path("report.html"),
        help="the page, which replaces an earlier page and no other file (default: report.html)",
    )
    parser.add_argument(
        "--figures",
        metavar="DIR",
        type=Path,
        help="also write each figure as PDF and PNG, and each table as CSV and LaTeX",
    )
    parser.add_argument(
        "--case",
        metavar="NAME",
        action="append",
        default=[],
        help="report only this case of an archive; give it once for each",
    )
    parser.add_argument(
        "--baseline",
        metavar="NAME",
        action="append",
        default=[],
        help="compare the other cases on the same plants with this one, not with the first",
    )
    parser.add_argument(
        "--plot",
        choices=("svg", "png", "pdf"),
        help="write no page, but the figure of an advice to stdout, as `advise --plot` has it done",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)

    def fail(message: object, code: int) -> int:
        print(f"codigest-report: {message}", file=sys.stderr)
        return code

    try:
        if options.plot:
            _plot_advice(options.source, options.plot)
            return 0
        check_page(options.output, options.figures)
        with _rare_collections(), _report_style():
            from codigest.report.sources import report_of

            with report_of(options.source, options.case, options.baseline) as report:
                _write(report, options.output, options.figures)
    except (ArchiveError, RefusedOutputError) as error:
        return fail(error, BAD_INPUT)
    except OSError as error:
        return fail(
            f"{'the figure' if options.plot else options.output} was not written: {error}",
            OTHER_ERROR,
        )
    except KeyboardInterrupt:
        return INTERRUPTED
    print(f"Wrote {options.output}", file=sys.stderr)
    return 0
