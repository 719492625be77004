"""An archive and its cases. Only this module knows the file's format."""

from __future__ import annotations

import copy
import math
import os
import tomllib
from collections.abc import Collection, Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import NDArray

from codigest import old_archives

if TYPE_CHECKING:
    import xarray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

FORMAT_VERSION = 2
PENDING, DONE, FAILED = range(3)
#: The most numbers of one variable that a pass over the runs holds at a time.
BLOCK_NUMBERS = 1 << 19
#: An archive keeps so many variables of up to so many numbers, since HDF5 is slow to open one.
KEPT_VARIABLES, KEPT_NUMBERS = 2048, 1 << 12


class ArchiveError(Exception):
    """The file is not an archive, or other result, that this version can read."""


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _texts(values: Any) -> list[str]:
    return [_text(value) for value in np.atleast_1d(values)]


def _whole(variable: h5py.h5d.DatasetID, kind: type) -> NDArray[Any]:
    """A variable of numbers, several times as fast as through h5py's `Dataset`."""
    values: NDArray[Any] = np.empty(variable.shape, kind)
    variable.read(h5py.h5s.ALL, h5py.h5s.ALL, values)
    return values


class _Layout:
    """What the cases with the same variables have in common, so that it is read once."""

    def __init__(self, group: h5py.Group) -> None:
        self.roles = {member: _text(group[member].attrs.get("role", "")) for member in group}
        self.of_metrics: dict[tuple[str, str], str] = {}


class Case:
    """The runs of one case, at all of its sweep points or, after `at`, at one.

    Which runs are done is read once, with the archive, so that everything computed from it agrees
    even while the study goes on. Runs that are pending or failed read as NaN.
    """

    def __init__(self, archive: Archive, name: str, group: h5py.Group) -> None:
        self.archive = archive
        self.name = name
        self._group = group
        #: The status of each run, as (point, realization): 0 is pending, 1 done and 2 failed.
        self.status: NDArray[np.int8] = _whole(h5py.h5d.open(group.id, b"status"), np.int8)
        #: Points and realizations keep the study's numbers, so in a shard they need not start at 0.
        self.points: Indices = _whole(h5py.h5d.open(group.id, b"point"), np.intp)
        self.realizations: Indices = _whole(h5py.h5d.open(group.id, b"realization"), np.intp)
        #: So many of each point's first runs have trajectories: all, unless `store_first` is less.
        self.stored_realizations = len(group.get("stored_realization", self.realizations))
        self.time: Floats = _whole(h5py.h5d.open(group.id, b"time"), float)
        self.feeds = _texts(group["feed"][()])
        self.sweeps = _texts(group.attrs.get("sweeps", []))
        text = _text(group.attrs["settings"])
        self._settings = cache(lambda: tomllib.loads(text))
        self._layout = archive._layout_of(group)
        self._roles = self._layout.roles
        #: The numbers that sum up each run. The file calls their role "figure".
        self.metric_names = self.names("figure")
        self._units: dict[str, str] = {}
        self._span = slice(0, len(self.points))

    @property
    def settings(self) -> dict[str, Any]:
        """Every job key by its dotted name. A swept key has its value at the study's point 0."""
        return self._settings()

    def __repr__(self) -> str:
        return f"<Case {self.label}: {self.done.sum()} of {self.status.size} runs done>"

    def __contains__(self, name: str) -> bool:
        return name in self._roles

    def at(self, point: int) -> Case:
        """The same case at one sweep point."""
        found = np.flatnonzero(self.points == point)
        if found.size == 0:
            raise KeyError(f"case {self.name} has no point {point} in this archive")
        position = int(found[0])
        return self._part(position, position + 1)

    def _part(self, start: int, stop: int) -> Case:
        part = copy.copy(self)
        part.status, part.points = self.status[start:stop], self.points[start:stop]
        part._span = slice(self._span.start + start, self._span.start + start + len(part.points))
        return part

    def require_one_point(self) -> None:
        if len(self.points) > 1:
            raise ValueError(
                f"case {self.name} sweeps {len(self.points)} points; choose one with .at(point)"
            )

    @property
    def done(self) -> Mask:
        return np.asarray(self.status == DONE)

    @property
    def stored(self) -> Mask:
        """`done`, of the realizations that have trajectories."""
        return np.asarray(self.status[:, : self.stored_realizations] == DONE)

    @property
    def uncorrected_runs(self) -> int:
        """How many done runs, at any point of the case, come from before the totals were corrected.

        Such a run has no true peaks, and its totals were summed at the control instants.
        """
        return old_archives.uncorrected_runs(self)

    @property
    def point_labels(self) -> list[str]:
        """The swept values of each point, as the job wrote them."""
        return _texts(self._group["point_label"][self._span])

    @property
    def label(self) -> str:
        if self.sweeps and len(self.points) == 1:
            return f"{self.name} at {self.point_labels[0]}"
        return self.name

    def section(self, prefix: str) -> dict[str, Any]:
        """The settings under `prefix`, without it: `section("published")`."""
        start = prefix + "."
        return {k.removeprefix(start): v for k, v in self.settings.items() if k.startswith(start)}

    def names(self, role: str) -> list[str]:
        """The variables of a role: figure, draw, trajectory, reference, plan, bound or sweep."""
        return [name for name, its_role in self._roles.items() if its_role == role]

    def _variable(self, name: str) -> h5py.Dataset:
        if name not in self:
            raise KeyError(f"case {self.name} stores no variable {name}")
        return self._group[name]

    def unit(self, name: str) -> str:
        if name not in self._units:
            self._units[name] = _text(self._variable(name).attrs["units"])
        return self._units[name]

    def long_name(self, name: str) -> str:
        return _text(self._variable(name).attrs["long_name"])

    def _of_metric(self, name: str, attribute: str) -> str:
        known = self._layout.of_metrics
        if (name, attribute) not in known:
            stored = _text(self._variable(name).attrs.get(attribute, ""))
            known[name, attribute] = stored or old_archives.metric_attribute(self, name, attribute)
        return known[name, attribute]

    def _source(self, name: str) -> Floats | h5py.Dataset:
        """A small variable's numbers, which must not be changed, or else the variable."""
        kept = self.archive._kept(self.name, name) if name in self else None
        return self._variable(name) if kept is None else kept

    def definition(self, name: str) -> str:
        """A metric's definition in a sentence."""
        return self._of_metric(name, "definition")

    def over_runs(self, name: str) -> str:
        """How a metric's runs combine into a case: mean, max, min or sum."""
        return self._of_metric(name, "over_runs")

    def of_runs(self, name: str, positions: slice = slice(None)) -> Floats:
        """A metric or draw as (point, realization), or a trajectory of the stored realizations."""
        variable = self._source(name)
        values: Floats = np.array(variable[self._span, positions], float)
        values[self.status[:, : variable.shape[1]][:, positions] != DONE] = np.nan
        return values

    def of_points(self, name: str) -> Floats:
        """A reference, plan or bound as (point, ...). NaN until a run of the point is done."""
        values: Floats = np.array(self._source(name)[self._span], float)
        values[~self.done.any(axis=1)] = np.nan
        return values

    def swept(self, key: str) -> list[Any]:
        """Each point's value of a swept key: a number, a tuple of numbers, or a text."""
        values = self._variable(key)[self._span]
        if values.dtype.kind in "OS":
            return _texts(values)
        return [tuple(v) if isinstance(v, list) else v for v in values.tolist()]

    def reason(self, position: int, realization_position: int) -> str:
        """Why the run at these positions of `status` failed."""
        letters = self._group["reason"][self._span.start + position, realization_position]
        return _text(letters.tobytes().rstrip(b"\0"))

    def parts(self) -> Iterator[Case]:
        """The case split between sweep points, into parts that fit a block where a point does."""
        step = max(1, BLOCK_NUMBERS // (self.stored_realizations * len(self.time)))
        for start in range(0, len(self.points), step):
            yield self._part(start, start + step)

    def blocks(self, name: str) -> Iterator[tuple[slice, Floats]]:
        """`of_runs` for a few realizations at a time. Blocks with no run done are left out."""
        step = max(1, BLOCK_NUMBERS // (len(self.points) * len(self.time)))
        count = self._source(name).shape[1]
        for start in range(0, count, step):
            positions = slice(start, min(start + step, count))
            if (self.status[:, positions] == DONE).any():
                yield positions, self.of_runs(name, positions)

    def first_runs(self, name: str, most: int) -> Floats:
        """A trajectory of the first runs that are done, as (run, time, ...). Needs one point."""
        self.require_one_point()
        done = self.done[0]
        rows = [np.empty((0, *self._source(name).shape[2:]))]
        for positions, values in self.blocks(name):
            rows.append(values[0, done[positions]])
            if sum(map(len, rows)) >= most:
                break
        return np.concatenate(rows)[:most]

    def dataset(self, *, masked: bool = True) -> xarray.Dataset:
        """All variables, read only as they are used.

        With `masked=False`, a failed run shows how far it came.
        """
        from codigest.dataset import open_masked  # xarray takes a second to import

        whole = self.archive[self.name]
        keep_runs = whole.done if masked else whole.status != PENDING
        keep = dict.fromkeys(["figure", "draw"], keep_runs)
        keep["trajectory"] = keep_runs[:, : self.stored_realizations]
        keep |= dict.fromkeys(["reference", "plan", "bound"], keep_runs.any(axis=1))
        data = open_masked(self.archive.path, self.name, self.archive.file_options, keep)
        data["status"] = data["status"].copy(data=whole.status)
        for name, code in [("done", DONE), ("failed", FAILED), ("pending", PENDING)]:
            data.attrs[name] = int(np.sum(whole.status == code))
        chosen = data.isel(point=self._span)
        chosen.set_close(data.close)
        return chosen


class Archive(Mapping[str, Case]):
    """The cases of a file that `codigest run` wrote or is writing, by name, in the job's order.

    With `cases`, it has only those. Any `baselines` come first, so that a report compares the
    other cases of their sets of plants with them.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        cases: Collection[str] = (),
        baselines: Collection[str] = (),
    ) -> None:
        self.path = Path(path)
        self.file_options: dict[str, Any] = {}
        self._file = self._open()
        self._layouts: dict[tuple[bytes, ...], _Layout] = {}
        self._kept = lru_cache(KEPT_VARIABLES)(self._read_if_small)
        try:
            #: The file's root attributes, such as version, commit and job. See docs/archive.md.
            self.attributes = {name: _text(value) for name, value in self._file.attrs.items()}
            self._check_format()
            names = _texts(self._file.attrs.get("cases", []))
            if unknown := [name for name in (*cases, *baselines) if name not in names]:
                raise ArchiveError(f"{self.path}: no case {unknown[0]}; it has {', '.join(names)}")
            names = [*baselines, *(name for name in names if name in cases or not cases)]
            self._cases = {
                name: Case(self, name, self._file[name]) for name in dict.fromkeys(names)
            }
        except ArchiveError:
            self.close()
            raise
        except (OSError, KeyError, ValueError, RuntimeError) as error:
            self.close()
            raise ArchiveError(f"{self.path}: the archive is damaged: {error}") from error

    def _layout_of(self, group: h5py.Group) -> _Layout:
        members: list[bytes] = []
        group.id.links.iterate(members.append)
        key = tuple(members)
        if key not in self._layouts:
            self._layouts[key] = _Layout(group)
        return self._layouts[key]

    def _read_if_small(self, case: str, name: str) -> Floats | None:
        variable = h5py.h5d.open(self._cases[case]._group.id, name.encode())
        return _whole(variable, float) if math.prod(variable.shape) <= KEPT_NUMBERS else None

    def _open(self) -> h5py.File:
        try:
            self.path.open("rb").close()
        except OSError as error:
            raise ArchiveError(f"{self.path}: cannot read: {error.strerror}") from error
        if not h5py.is_hdf5(self.path):
            raise ArchiveError(f"{self.path}: not a codigest archive: it is no HDF5 file")
        # HDF5 wants all of a process's handles on a file to agree about locks, so the default
        # comes first. The writer heeds none, and some file systems have none.
        for options in ({}, {"locking": False}):
            self.file_options = options
            try:
                return h5py.File(self.path, "r", **self.file_options)
            except OSError as error:
                cause = error
        is_short = "truncated" in str(cause)
        trouble = "truncated; was it copied whole?" if is_short else f"damaged: {cause}"
        raise ArchiveError(f"{self.path}: the archive is {trouble}") from cause

    def _check_format(self) -> None:
        if self.attributes.get("program") != "codigest":
            raise ArchiveError(f"{self.path}: an HDF5 file, but not a codigest archive")
        version = int(self.attributes["format_version"])
        if version > FORMAT_VERSION:
            raise ArchiveError(
                f"{self.path}: format_version is {version}, and this package reads up to "
                f"{FORMAT_VERSION}; install the package of the codigest that wrote it"
            )

    def __getitem__(self, name: str) -> Case:
        if name not in self._cases:
            raise KeyError(f"no case {name}; the archive has {', '.join(self._cases)}")
        return self._cases[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._cases)

    def __len__(self) -> int:
        return len(self._cases)

    def __repr__(self) -> str:
        return f"<Archive {self.path}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        from codigest.statistics import metrics

        table = metrics(self, ["rmse_q_M", "rmse_co2_ch4", "S2_max"])
        return str(table.to_html(float_format="{:.3g}".format, max_rows=40))

    def report(
        self, output: str | os.PathLike[str], figures: str | os.PathLike[str] | None = None
    ) -> None:
        """Writes the page of `codigest-report`. Under mpirun or srun, only rank 0 does."""
        from codigest.engine.launch import rank
        from codigest.report.command import write_report

        if rank() == 0:
            write_report(self, Path(output), Path(figures) if figures else None)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def close(self) -> None:
        self._kept.cache_clear()
        self._file.close()

    def __enter__(self) -> Archive:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
