"""Keeps dask arrays and data frames lazy."""

import importlib
from functools import partial
from typing import Any

import numpy as np

from approxnorm._backend.runtime import without_helper_threads
from approxnorm._core.operands import as_real, is_number
from approxnorm._core.operation import Operation

from ._dask_rows import is_table, map_partitions
from ._foreign_labels import refuse_different_labels


def apply(operation: Operation, *operands: Any) -> Any:
    for lead, operand in enumerate(operands):
        if is_table(operand):
            return _on_partitions(operation, operands, lead)
    refuse_different_labels(operands, operation.operand_names)
    return _on_blocks(operation, operands)


# Pickled graphs name the next two functions, so their names and arguments must last.
# dask keeps the cores busy by itself, so neither starts threads.
# A lazy parameter may turn out to have another type than dask declared, as a mean does. So each
# result is cast to the type that we declared for it.


def _block_task(operation: Operation, *blocks: Any, declared: Any = None) -> Any:
    with without_helper_threads():
        result = operation(*blocks)
    return result if declared is None or declared == result.dtype else result.astype(declared)


def _partition_task(
    operation: Operation, lead: int, partition: Any, *others: Any, declared: Any = None
) -> Any:
    from .pandas._elementwise import apply as on_pandas

    with without_helper_threads():
        result = on_pandas(operation, *others[:lead], partition, *others[lead:])
    return (
        result if declared is None or np.all(result.dtypes == declared) else result.astype(declared)
    )


def _on_blocks(operation: Operation, operands: tuple[Any, ...]) -> Any:
    da: Any = importlib.import_module("dask.array")
    arrays = []
    for operand, role in zip(operands, operation.operand_names, strict=True):
        if hasattr(type(operand), "map_partitions"):
            # A lazy scalar of dask.dataframe, such as a column's mean.
            operand = da.from_delayed(operand.to_delayed(), (), np.asarray(operand._meta).dtype)
        elif isinstance(operand, importlib.import_module("dask.delayed").Delayed):
            operand = da.from_delayed(operand, (), np.float64)
        elif not isinstance(operand, da.Array):
            operand = operand if np.ma.isMaskedArray(operand) else as_real(operand, role)
        arrays.append(operand if isinstance(operand, float) else _as_dask_array(operand))
    lazy = [array for array in arrays if not isinstance(array, float)]
    # The next two lines raise for bad shapes and bad types now, rather than later in a worker.
    axes = tuple(range(len(da.core.broadcast_shapes(*(array.shape for array in lazy)))))
    sample = operation(*(a if isinstance(a, float) else _one_value(a) for a in arrays))
    indexed = [
        (array, None if isinstance(array, float) else axes[len(axes) - array.ndim :])
        for array in arrays
    ]
    return da.blockwise(
        partial(_block_task, operation, declared=sample.dtype),
        axes,
        *(item for pair in indexed for item in pair),
        dtype=sample.dtype,
        meta=sample[:0].reshape((0,) * len(axes)) if axes else sample.reshape(()),
        token=operation.name,
    )


def _as_dask_array(array: Any) -> Any:
    da: Any = importlib.import_module("dask.array")
    # dask cannot choose chunks for objects, whose size it does not know.
    in_memory_objects = isinstance(array, np.ndarray) and array.dtype == object
    return da.from_array(array, chunks=-1) if in_memory_objects else da.asanyarray(array)


def _one_value(array: Any) -> Any:
    value = np.ones(1, array.dtype)
    return np.ma.MaskedArray(value) if np.ma.isMaskedArray(array._meta) else value


def _on_partitions(operation: Operation, operands: tuple[Any, ...], lead: int) -> Any:
    subject, others = operands[lead], (*operands[:lead], *operands[lead + 1 :])
    task = partial(_partition_task, operation, lead)
    meta = task(subject._meta, *(_parameter_like(other, subject.ndim) for other in others))
    roles = (role for k, role in enumerate(operation.operand_names) if k != lead)
    parameters = dict(zip(roles, others, strict=True))
    return map_partitions(partial(task, declared=meta.dtypes), subject, parameters, meta)


def _parameter_like(parameter: Any, ndim: int) -> Any:
    """A scalar or an empty frame that gives the result the same type as the parameter does."""
    if isinstance(parameter, str) or is_number(parameter):
        return parameter
    if ndim == 2 and hasattr(type(parameter), "iloc") and parameter.ndim == 2:
        return getattr(parameter, "_meta", parameter).iloc[:0]
    dtype = getattr(parameter, "dtype", None)
    return np.float32(1) if str(dtype).lower().startswith(("float32", "float[")) else np.float64(1)
