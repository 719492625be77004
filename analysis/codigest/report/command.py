"""The command line of `codigest-report`."""

import argparse
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import h5py

from codigest import __version__
from codigest.accuracy import AccuracyWarning
from codigest.archive import Archive, ArchiveError

if TYPE_CHECKING:
    from codigest.report.items import Report

OTHER_ERROR, BAD_INPUT, INTERRUPTED = 1, 2, 130


def write_report(archive: Archive, output: Path, figures: Path | None = None) -> None:
    """Writes the page of a study, which appears whole or not at all."""
    from codigest.report.sections import study_report

    with _report_style():
        _write(study_report(archive), output, figures)


@contextmanager
def _report_style() -> Iterator[None]:
    # Imports stand in the functions so that help and refusals do not wait for matplotlib.
    from matplotlib import style

    from codigest.plot import STYLE

    # These are said once on the page, rather than by every table and figure.
    said_once = warnings.catch_warnings(action="ignore", category=AccuracyWarning)
    with style.context(["default", STYLE]), said_once:
        yield


def _write(report: "Report", output: Path, figures: Path | None) -> None:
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
    html = page.html().encode(errors="replace")
    if output.exists() and not output.is_file():  # a pipe or a device cannot be replaced
        output.write_bytes(html)
        return
    output = output.resolve()
    draft = output.with_name(f".codigest-report-{os.getpid()}")
    try:
        draft.write_bytes(html)
        draft.replace(output)
    finally:
        draft.unlink(missing_ok=True)


def _refusal(source: Path, output: Path, figures: Path | None) -> str | None:
    if output.is_dir():
        return f"{output}: is a folder; -o names the page"
    if not output.parent.is_dir() and output.parent != figures:
        return f"{output}: there is no folder {output.parent}"
    if output.is_file() and h5py.is_hdf5(output):
        return f"{output}: is an HDF5 file, which the page must not replace"
    if output.is_file() and source.exists() and output.samefile(source):
        return f"{output}: is also the input, which the page must not replace"
    if figures and figures.exists() and not figures.is_dir():
        return f"{figures}: is no folder"
    return None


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
        help="the page, which replaces an earlier one (default: report.html)",
    )
    parser.add_argument(
        "--figures",
        metavar="DIR",
        type=Path,
        help="also write each figure as PDF and PNG, and each table as CSV and LaTeX",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)

    def fail(message: object, code: int) -> int:
        print(f"codigest-report: {message}", file=sys.stderr)
        return code

    try:
        if refusal := _refusal(options.source, options.output, options.figures):
            return fail(refusal, BAD_INPUT)
        from codigest.report.sources import report_of

        with _report_style(), report_of(options.source) as report:
            _write(report, options.output, options.figures)
    except ArchiveError as error:
        return fail(error, BAD_INPUT)
    except OSError as error:
        return fail(error, OTHER_ERROR)
    except KeyboardInterrupt:
        return INTERRUPTED
    print(f"Wrote {options.output}", file=sys.stderr)
    return 0
