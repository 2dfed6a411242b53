"""Keeps the coordinates of xarray objects."""

from functools import partial
from typing import Any

import xarray as xr

from approxnorm._core.operation import Operation

from . import _dask


def apply(operation: Operation, *operands: Any) -> Any:
    for operand, role in zip(operands, operation.operand_names, strict=True):
        # A Series or DataFrame, of pandas or dask. xarray would read its rows as variables.
        if hasattr(type(operand), "iloc") or hasattr(type(operand), "map_partitions"):
            raise TypeError(
                f"{role} is a {type(operand).__name__}, whose labels cannot be aligned with an "
                "xarray object's; convert it with .to_xarray(), or pass its .to_numpy()"
            )
    # "exact" refuses labels that differ, where xarray's default would drop them.
    return xr.apply_ufunc(
        partial(_on_data, operation), *operands, join="exact", dask="allowed", keep_attrs=True
    )


def _on_data(operation: Operation, *arrays: Any) -> Any:
    if any(hasattr(array, "__dask_graph__") for array in arrays):
        return _dask.apply(operation, *arrays)
    return operation(*arrays)
