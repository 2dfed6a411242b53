"""Stands in for the kernel's ufuncs, with the portable mathematics on NumPy."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from approxnorm._math.evaluation import Normal
from approxnorm._math.float_types import result_type
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.primitives.base import Primitives
from approxnorm._math.records import RECORDS

from . import runtime


class _Delegating(Normal):
    """Hands each of our other functions that a body uses to `call`."""

    def __init__(self, ops: Primitives, method: str, call: Callable[..., Any]) -> None:
        super().__init__(ops, method)
        self._call = call

    def call(self, name: str, operands: Sequence[Any]) -> Any:
        return self._call(name, self.method, tuple(operands), dtype=self.ops.dtype)


@cache
def _normal(method: str, dtype: Any, call: Callable[..., Any] | None) -> Normal:
    ops = ArrayPrimitives(np, np.dtype(dtype).name)
    return _Delegating(ops, method, call) if call else Normal(ops, method)


def make_function(
    name: str, method: str, call: Callable[..., Any] | None = None
) -> Callable[..., Any]:
    """A plain function that broadcasts, casts and takes `out`, `dtype` and `order` as a ufunc.

    If the record has options, they follow the operands. `call` is `ufuncs.call`, for a body that
    the kernel lacks. The functions that this body uses then still run on the active target.
    """
    record = RECORDS[name]
    count = len(record.operands)

    def function(*given: Any, out: Any = None, dtype: Any = None, order: Any = "K") -> Any:
        operands, options = given[:count], given[count:]
        if len(options) == len(record.options) + 1 and out is None:
            options, out = options[:-1], options[-1]
        if len(operands) != count or len(options) != len(record.options):
            raise TypeError(f"{name}() takes {count} input(s), not {len(given)}")
        runtime.warn_if_not_built()
        arrays = [*map(np.asarray, operands)]
        normal = _normal(method, dtype or _loop_type(name, arrays), call)

        def evaluate(*chunks: Any) -> Any:
            return normal.evaluate(name, chunks, options)

        result = in_chunks(evaluate, arrays, normal.ops.dtype, out, order)
        if out is None and type(operands[0]) is not np.ndarray and np.ma.isMaskedArray(operands[0]):
            return np.ma.MaskedArray(result, np.ma.getmaskarray(operands[0]).copy())[()]
        return result

    return function


def in_chunks(
    function: Callable[..., Any],
    operands: list[Any],
    dtype: Any,
    out: Any,
    order: Any = "K",
    size: int = 8192,
) -> Any:
    """Apply an elementwise function of NumPy arrays, without floating-point warnings.

    Its temporary arrays then stay small and in the cache.
    """
    reading: list[Any] = ["readonly", "overlap_assume_elementwise"]
    writing: list[Any] = ["writeonly", "allocate", "no_broadcast", "overlap_assume_elementwise"]
    chunks = np.nditer(
        [*operands, out],
        flags=["buffered", "external_loop", "zerosize_ok", "copy_if_overlap"],
        op_flags=[reading] * len(operands) + [writing],
        op_dtypes=[dtype] * (len(operands) + 1),
        order=order,
        casting="same_kind",
        buffersize=size,
    )
    with chunks, np.errstate(all="ignore"):
        for *inputs, output in chunks:
            output[...] = function(*inputs)
        result = chunks.operands[-1]
    return result[()] if out is None else out


def _loop_type(name: str, arrays: list[Any]) -> Any:
    for array in arrays:
        if not np.can_cast(array.dtype, np.float64):
            raise TypeError(f"{name}() takes real numbers, not {array.dtype}")
    # The kernel's ufuncs take float16 in their first loop, which is float64's.
    return result_type([array.dtype for array in arrays], np, lambda dtype: dtype.char == "f")
