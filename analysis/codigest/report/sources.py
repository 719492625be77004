"""Finds out which command wrote a file, and makes its report."""

import contextlib
import json
from collections.abc import Collection, Iterator
from pathlib import Path

import h5py
from matplotlib.figure import Figure

from codigest.archive import Archive, ArchiveError
from codigest.report.advice import advice_figure, advice_report
from codigest.report.calibration import calibration_report, result_beside
from codigest.report.items import Report
from codigest.report.sections import study_report
from codigest.report.tuning import tuning_report
from codigest.text_file import Json, read_text

MOST_TEXT_BYTES = 32 << 20


def _text(path: Path) -> str:
    """Empty for an archive, and for what cannot be read. `Archive` then says what is wrong."""
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= MOST_TEXT_BYTES and not h5py.is_hdf5(path):
            try:
                return read_text(path)
            except ArchiveError as error:
                raise ArchiveError(f"{error}. It is not a codigest archive either") from error
    return ""


@contextlib.contextmanager
def _written_by(command: str, path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ArchiveError(
            f"{path}: this file, or one beside it, is not as `{command}` wrote it: {cause}"
        ) from error


def _report_of_json(path: Path, result: Json) -> Report:
    command = result.get("command", "advise")
    if command == "advise":
        return advice_report(path, result)
    if command == "calibrate":
        return calibration_report(path, result)
    raise ArchiveError(
        f"{path}: the result of `{command}` has no page"
        + (" without its candidates. Give the tuned job" if command == "tune" else "")
    )


def figure_of_advice(path: Path) -> Figure:
    with _written_by("codigest advise --json", path):
        return advice_figure(json.loads(read_text(path)))


@contextlib.contextmanager
def report_of(
    path: Path, cases: Collection[str] = (), baselines: Collection[str] = ()
) -> Iterator[Report]:
    """A report's figures are made as they are needed, so write it while this is open."""
    text = _text(path)
    if (cases or baselines) and text:
        option = "--case" if cases else "--baseline"
        raise ArchiveError(f"{path}: is no archive, so {option} does not apply")
    if text.lstrip().startswith("{"):
        with _written_by("codigest --json", path):
            yield _report_of_json(path, json.loads(text))
    elif "# Written by `codigest tune`" in text or (
        not path.exists() and Path(str(path).removesuffix(".toml") + ".search").is_file()
    ):
        with _written_by("codigest tune", path):
            yield tuning_report(path, text)
    elif "\n[calibration]" in text:
        with _written_by("codigest calibrate", path):
            yield calibration_report(path, result_beside(path, text), text)
    elif text and path.suffix.lower() in (".toml", ".json"):
        raise ArchiveError(
            f"{path}: no command wrote this as its result. Give the archive of `run`, the file of "
            "`calibrate` or `tune`, or what `advise --json` prints"
        )
    else:
        with Archive(path, cases, baselines) as archive:
            yield study_report(archive)
