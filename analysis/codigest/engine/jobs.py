"""Jobs as Python values, and their way into the TOML that the engine reads."""

from __future__ import annotations

import datetime
import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from codigest.engine import InputError

File = str | os.PathLike[str]


class Job(dict[str, Any]):
    """A job file as a dict, to change or add to. Its paths stay relative to that file."""

    def __init__(self, path: File) -> None:
        self.path = Path(path).absolute()
        super().__init__(tomllib.loads(self.path.read_text(encoding="utf-8-sig")))


def example(name: str) -> Path:
    """The file of a job that comes with codigest, such as "paper"."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "share/jobs" if (package / "share").is_dir() else package / "../../jobs"
    files = {file.stem: file.resolve() for file in sorted(folder.glob("*.toml"))}
    if name not in files:
        known = ", ".join(files) or "none, since only the analysis is installed"
        raise InputError(f"no example is named {name!r}; there are {known}")
    return files[name]


def _csv(frame: Any) -> str:
    """The index is a column, unless it only numbers the rows."""
    names, kind = frame.index.names, frame.index.dtype.kind
    has_index = any(names) or kind not in "iu"
    label = names if any(names) else {"M": "date", "f": "day"}.get(kind, "name")
    return str(frame.to_csv(index=has_index, index_label=label, lineterminator="\n"))


def toml_value(value: Any, key: str) -> str:
    """On one line. A DataFrame becomes CSV text, which the engine reads as it would a file."""
    if hasattr(value, "to_csv") and hasattr(value, "columns"):
        value = _csv(value)
    elif isinstance(value, os.PathLike):
        value = os.path.abspath(value)
    elif hasattr(value, "tolist"):  # NumPy's arrays and numbers
        value = value.tolist()
    match value:
        case str():
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        case bool():
            return str(value).lower()
        case int() | float():
            return repr(value)
        case datetime.date() | datetime.time():
            return value.isoformat()
        case Mapping():
            return "{" + ", ".join(_assignments(value, f"{key}.")) + "}"
        case list() | tuple() | range():
            return "[" + ", ".join(toml_value(item, key) for item in value) + "]"
    hint = "; {} takes a key back" if value is None else ""
    raise InputError(f"{key}: a job cannot hold {value!r}{hint}")


def _assignments(table: Mapping[Any, Any], head: str = "") -> list[str]:
    return [f"{toml_value(str(k), '')} = {toml_value(v, f'{head}{k}')}" for k, v in table.items()]


class Source(NamedTuple):
    """The arguments of the engine's JobSource."""

    file: Path
    sets: list[str]
    cases: list[str]
    text: str | None


def source_of(
    job: File | Mapping[str, Any], cases: Iterable[str] | None, sets: Mapping[str, Any] | None
) -> Source:
    assignments = [f"{key}={toml_value(value, key)}" for key, value in (sets or {}).items()]
    names = [cases] if isinstance(cases, str) else list(cases or [])
    if not isinstance(job, Mapping):
        return Source(Path(job), assignments, names, None)
    file = job.path if isinstance(job, Job) else Path("job")
    return Source(file, assignments, names, "\n".join(_assignments(job)) + "\n")
