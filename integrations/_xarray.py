"""Keeps the coordinates of xarray objects."""

from functools import partial
from typing import Any

import xarray as xr

from approxnorm._core.operation import Operation

from ._adapter import Adapter
from ._dask import DaskAdapter


class XarrayAdapter(Adapter):
    def apply(self, operation: Operation, *operands: Any) -> Any:
        # "exact" refuses labels that differ, where xarray's default would drop them.
        return xr.apply_ufunc(
            partial(_on_data, operation), *operands, join="exact", dask="allowed", keep_attrs=True
        )


def _on_data(operation: Operation, *arrays: Any) -> Any:
    if any(hasattr(array, "__dask_graph__") for array in arrays):
        return DaskAdapter().apply(operation, *arrays)
    return operation(*arrays)
