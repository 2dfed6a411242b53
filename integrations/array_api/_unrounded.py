"""Keeps the digits of operands that the working type cannot hold, as _core/exact.py does."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from approxnorm._core.exact import share_above
from approxnorm._core.operands import Real
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import is_wide, two_parts
from approxnorm._math.centring import compute_centred, from_the_nearer_end
from approxnorm._math.evaluation import locate
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.primitives.base import Value
from approxnorm._math.records import STANDARD


class Parts(NamedTuple):
    """An operand in the working type, and what that leaves over. `low` is None if nothing."""

    high: Value
    low: Value | None


def split_on_host(ops: ArrayPrimitives, real: Real) -> Parts:
    """For a number, or an array of NumPy's."""
    nearest, rest = two_parts(real)
    high = np.array(nearest, ops.dtype)
    low = np.where(np.isfinite(high), (nearest - high.astype(np.float64)) + rest, 0.0)
    if isinstance(real, float):
        return Parts(float(high), float(low) or None)
    return Parts(ops.from_numpy(high), ops.from_numpy(low.astype(ops.dtype)) if low.any() else None)


def split(ops: ArrayPrimitives, array: Any) -> Parts:
    """For one of the engine's arrays."""
    xp, working, limit = ops.xp, getattr(ops.xp, ops.dtype), 2 / ops.eps
    nearest = xp.astype(array, working, copy=False)
    if array.dtype == xp.float64 and working != xp.float64:
        rest = xp.astype(array - xp.astype(nearest, xp.float64), working)
        return Parts(nearest, ops.where(xp.isfinite(nearest), rest, 0.0))
    if not xp.isdtype(array.dtype, "integral") or xp.iinfo(array.dtype).max <= limit:
        return Parts(nearest, None)
    # torch has no arithmetic for large unsigned integers. Read as signed, they wrap round.
    bits = xp.iinfo(array.dtype).bits
    signed = xp.astype(array, getattr(xp, f"int{bits}"), copy=False)
    # Without their last 11 bits, 64 fit in a float64 and 32 in a float32.
    last_bits = xp.where(xp.abs(nearest) >= limit, signed % 2048, xp.zeros_like(signed))
    high = xp.astype(signed - last_bits, working)
    if xp.iinfo(array.dtype).min == 0:
        high = ops.where(high < 0, high + 2.0**bits, high)
    return Parts(high, xp.astype(last_bits, working))


def difference(ops: ArrayPrimitives, x: Parts, y: Parts) -> Value:
    high = ops.array(x.high - y.high)
    # This changes no value. It stops a compiler such as XLA from merging the parts of a number.
    high = ops.where(high == math.inf, math.inf, high)
    return high + ((0.0 if x.low is None else x.low) - (0.0 if y.low is None else y.low))


def evaluate(
    operation: Operation,
    ops: ArrayPrimitives,
    compute: Callable[..., Value],
    on_host: Mapping[int, Real],
    parts: list[Parts],
) -> Value:
    """`compute` is the operation on floats. `on_host` has NumPy's operands, by position."""
    function, values = operation.function, [part.high for part in parts]
    # A decimal may be too small for even its remainder to show, so `is_wide` is asked too.
    is_rounded = 0 in on_host and (parts[0].low is not None or is_wide(on_host[0]))
    if function.is_quantile and is_rounded:
        # No gradient is wanted for the probability, so NumPy can find its standard quantile.
        z = ops.from_numpy(np.array(operation(on_host[0], *STANDARD.values()), ops.dtype))
        _, loc, scale = function.split(values)
        return locate(ops, z, loc, scale)

    def on_floats(*floats: Value) -> Value:
        given = as_operands(operation, ops, floats)
        if not (function.is_quantile_between and is_rounded):
            return compute(*given)
        above = ops.from_numpy(np.array(share_above(on_host[0]), ops.dtype))
        return from_the_nearer_end(ops, compute, above)(*given)

    return compute_centred(
        ops,
        function,
        on_floats,
        values,
        lambda i, j: difference(ops, parts[i], parts[j]),
        lambda k: parts[k].low is not None,
    )


def as_operands(operation: Operation, ops: ArrayPrimitives, values: Sequence[Value]) -> list[Value]:
    """The arguments as arrays. loc and scale may stay numbers, as 0 and 1 then need no work."""
    count = operation.function.argument_count
    return [*map(ops.array, values[:count]), *values[count:]]
