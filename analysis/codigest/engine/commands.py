"""The commands as functions. docs/commands.md says what each does."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from codigest.engine import InputError, native
from codigest.engine.jobs import File, source_of
from codigest.engine.launch import rank
from codigest.engine.listener import warn
from codigest.engine.results import Result
from codigest.engine.task import Task, perform

if TYPE_CHECKING:
    import pandas

    from codigest.archive import Archive

AnyJob = File | Mapping[str, Any]
Makers = Mapping[str, Callable[..., Any]]
#: The runs that share a call of a Python controller. More gain little, and a stop loses them.
PYTHON_LANES = 64


class Options(TypedDict, total=False):
    """What every command takes. `run` describes them."""

    controllers: Makers | None
    plants: Makers | None
    processes: int | None
    lanes: int | None
    progress: bool


def _call(
    command: str,
    *arguments: Any,
    controllers: Makers | None = None,
    plants: Makers | None = None,
    processes: int | None = None,
    lanes: int | None = None,
    progress: bool = True,
) -> Any:
    if lanes is not None and lanes < 1:
        raise InputError(f"lanes = {lanes}: must be at least 1")
    lanes = lanes or (PYTHON_LANES if controllers else 0)
    task = Task(command, arguments, dict(controllers or {}), dict(plants or {}), lanes)
    return perform(task, processes, progress)


def _if_exists(overwrite: bool, resume: bool = False) -> native.IfExists:
    if overwrite and resume:
        raise InputError("resume keeps the output and overwrite replaces it: give one of them")
    return native.IfExists["resume" if resume else "overwrite" if overwrite else "refuse"]


def _archive(output: File, failed_runs: int) -> Archive:
    from codigest.archive import Archive

    if failed_runs and rank() == 0:
        warn(f"{output}: {failed_runs} runs failed; codigest.failures(archive) has the reasons")
    return Archive(output)


def _result(
    command: str, text: str, values: dict[str, float], output: File | None = None
) -> Result:
    result = Result(command, values, json.loads(text), Path(output).absolute() if output else None)
    if rank() == 0:
        for doubt in result.doubts:
            warn(f"do not rely on this: {doubt}")
        for warning in result["warnings"]:
            warn(warning)
    return result


def run(
    job: AnyJob,
    output: File,
    *,
    cases: Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    shard: tuple[int, int] | None = None,
    **options: Unpack[Options],
) -> Archive:
    """Runs a study into an archive, and opens that.

    `job` is a file or a dict. `cases` chooses among its cases, and `set` sets dotted keys in all
    of them. A DataFrame may stand for any table. `shard=(i, n)` does the i-th of n shares, from 1.

    Every command also takes these:

    - `controllers` and `plants`: classes of your own, by the names that the job gives them.
    - `processes`: how many share the work. Without it, one for each core, or the ranks of mpirun.
    - `lanes`: the most runs in a batch. Choose few for a slow controller, so that a stop loses few.
    - `progress`: False for no bar.

    Bad input raises InputError. Ctrl-C raises KeyboardInterrupt with the finished runs kept.
    """
    source, if_exists = source_of(job, cases, set), _if_exists(overwrite, resume)
    return _archive(
        output, _call("run", source, Path(output), if_exists, shard or (0, 0), **options)
    )


def merge(
    shards: Iterable[File], output: File, *, overwrite: bool = False, **options: Unpack[Options]
) -> Archive:
    """Joins all shards of one job."""
    files = [Path(shard) for shard in shards]
    return _archive(output, _call("merge", files, Path(output), _if_exists(overwrite), **options))


def check(
    job: AnyJob,
    *,
    cases: Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> pandas.DataFrame:
    """Refuses and warns as `run` would, and returns a row for each case."""
    import pandas

    columns = ["case", "plant", "controller", "steps", "points", "realizations"]
    rows = _call("check", source_of(job, cases, set), **options)
    return pandas.DataFrame(rows, columns=columns).set_index("case")


def replay(
    archive: File | Archive,
    case: str | None = None,
    *,
    point: int = 0,
    realization: int = 0,
    **options: Unpack[Options],
) -> pandas.DataFrame:
    """Does one run again, and returns all its series by day, however few the archive has.

    `attrs["matches"]` says whether they have the archive's bits. If not, it warns.
    """
    import pandas

    file = Path(getattr(archive, "path", archive))  # type: ignore[arg-type]
    replayed = _call("replay", file, case, point, realization, **options)
    if replayed["failure"]:
        warn(f"the run failed: {replayed['failure']}")
    if apart := replayed["differences"]:
        name = max(apart, key=apart.get)
        warn(f"the replay differs from the archive, most in {name}: by {apart[name]:.2g}, relative")
    frame = pandas.DataFrame(dict(replayed.pop("series"))).set_index("time")
    frame.attrs.update(replayed)
    return frame


def calibrate(
    job: AnyJob,
    output: File,
    *,
    cases: Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Fits the controllers' model to the job's log or plant. The output is a digester."""
    source, if_exists = source_of(job, cases, set), _if_exists(overwrite)
    text, values = _call("calibrate", source, Path(output), if_exists, **options)
    return _result("calibrate", text, values, output)


def tune(
    job: AnyJob,
    output: File,
    *,
    cases: Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Searches the keys of the job's `tune`. The output is the job with the winner's values."""
    source, if_exists = source_of(job, cases, set), _if_exists(overwrite, resume)
    text, values = _call("tune", source, Path(output), if_exists, **options)
    return _result("tune", text, values, output)


def optimize_diet(
    job: AnyJob,
    output: File,
    *,
    cases: Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Finds the best diet within the job's limits. The output is a table for `scenario.diet`."""
    source, if_exists = source_of(job, cases, set), _if_exists(overwrite)
    text, values = _call("optimize_diet", source, Path(output), if_exists, **options)
    return _result("optimize_diet", text, values, output)


def advise(
    job: AnyJob,
    *,
    at: str | float | datetime.date | None = None,
    cases: Iterable[str] | None = None,
    set: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> Result:
    """The next feed of the digester whose log the job names.

    `at` is a date, a time or a day of the log. Without it, the advice is for the clock's time.
    """
    when = (
        at
        if at is None
        else f"{at:%Y-%m-%d %H:%M:%S}"
        if isinstance(at, datetime.datetime)
        else str(at)
    )
    text = _call("advise", source_of(job, cases, set), when, **options)
    return _result("advise", text, json.loads(text)["feed"])
