"""Stands in for the kernel's ufuncs, with the portable mathematics on NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _runtime
from ._array_primitives import ArrayPrimitives
from ._functions import evaluate

# The mathematics makes dozens of temporary arrays. Chunks keep them small and in the cache.
_CHUNK = 8192


def make_function(name: str, method: str, operand_count: int) -> Callable[..., Any]:
    """A plain function that broadcasts, casts and takes `out` and `dtype` as the ufunc would."""

    def function(*operands: Any, out: Any = None, dtype: Any = None) -> Any:
        if len(operands) == operand_count + 1 and out is None:
            operands, out = operands[:-1], operands[-1]
        if len(operands) != operand_count:
            raise TypeError(f"{name}() takes {operand_count} input(s), not {len(operands)}")
        _runtime.warn_if_not_built()
        arrays = [np.asarray(operand) for operand in operands]
        ops = ArrayPrimitives(np, np.dtype(dtype or _loop_type(name, arrays)).name)
        reading: list[Any] = ["readonly", "overlap_assume_elementwise"]
        writing: list[Any] = ["writeonly", "allocate", "no_broadcast", "overlap_assume_elementwise"]
        chunks = np.nditer(
            [*arrays, out],
            flags=["buffered", "external_loop", "zerosize_ok", "copy_if_overlap"],
            op_flags=[reading] * operand_count + [writing],
            op_dtypes=[ops.dtype] * (operand_count + 1),
            casting="same_kind",
            buffersize=_CHUNK,
        )
        with chunks, np.errstate(all="ignore"):
            for *inputs, output in chunks:
                output[...] = evaluate(ops, name, method, *inputs)
            result = chunks.operands[-1]
        return result[()] if out is None else out

    return function


def _loop_type(name: str, arrays: list[Any]) -> type:
    for array in arrays:
        if not np.can_cast(array.dtype, np.float64):
            raise TypeError(f"{name}() takes real numbers, not {array.dtype}")
    return np.float32 if all(array.dtype.char == "f" for array in arrays) else np.float64
