"""A case as an xarray Dataset whose unfinished runs are masked as they are read."""

from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from codigest.archive import FAILED, PENDING, Case, Floats, Mask


class _Masked(BackendArray):
    """Unlike `Dataset.where`, this reads nothing until it is indexed."""

    def __init__(self, variable: xarray.Variable, keep: Mask) -> None:
        self.shape = variable.shape
        self.dtype = np.dtype(float)
        self._variable = variable
        leading = keep.reshape(keep.shape + (1,) * (variable.ndim - keep.ndim))
        self._keep = np.broadcast_to(leading, variable.shape)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Floats:
        keep = xarray.Variable(self._variable.dims, self._keep)[key].values
        return np.where(keep, self._variable[key].values, np.nan)


def open_case(case: Case, masked: bool) -> xarray.Dataset:
    data = xarray.open_dataset(
        case.archive.path,
        group=case.name,
        engine="h5netcdf",
        driver_kwds=case.archive.file_options,
        cache=False,
        decode_timedelta=False,
    )
    keep_of_run = case.done if masked else case.status != PENDING
    keep_of_role = dict.fromkeys(["figure", "draw", "trajectory"], keep_of_run)
    keep_of_role |= dict.fromkeys(["reference", "plan", "bound"], keep_of_run.any(axis=1))
    for name, variable in list(data.variables.items()):
        keep = keep_of_role.get(variable.attrs.get("role", ""))
        if keep is not None:
            lazy = indexing.LazilyIndexedArray(_Masked(variable, keep))
            data[name] = xarray.Variable(variable.dims, lazy, variable.attrs)
    data["status"] = data["status"].copy(data=case.status)
    data.attrs.update(
        done=int(case.done.sum()),
        failed=int(np.sum(case.status == FAILED)),
        pending=int(np.sum(case.status == PENDING)),
    )
    return data
