"""Keeps the digits of operands that the working type cannot hold, as _core/exact.py does."""

import math
from typing import Any, NamedTuple

import numpy as np

from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import two_parts
from approxnorm._math.array_primitives import ArrayPrimitives
from approxnorm._math.functions import RECIPES
from approxnorm._math.intervals import from_differences
from approxnorm._math.primitives import Value


class Parts(NamedTuple):
    """An operand in the working type, and what that leaves over. `low` is None if nothing."""

    high: Value
    low: Value | None


def split(ops: ArrayPrimitives, value: Any) -> Parts:
    """`value` is a number, or one of the engine's arrays."""
    xp, working = ops.xp, getattr(ops.xp, ops.dtype)
    if isinstance(value, float):
        nearest, rest = two_parts(value)
        high = float(np.dtype(ops.dtype).type(nearest))
        low = (nearest - high) + rest if math.isfinite(high) else 0.0
        return Parts(high, low or None)
    limit = 2 / ops.eps
    if not xp.isdtype(value.dtype, "signed integer") or xp.iinfo(value.dtype).max <= limit:
        return Parts(xp.astype(value, working, copy=False), None)
    # Without their last 11 bits, 64 fit in a float64 and 32 in a float32.
    is_large = xp.abs(xp.astype(value, working)) >= limit
    last_bits = xp.where(is_large, value % 2048, xp.zeros_like(value))
    return Parts(xp.astype(value - last_bits, working), xp.astype(last_bits, working))


def _difference(ops: ArrayPrimitives, x: Parts, y: Parts) -> Value:
    high = ops.array(x.high - y.high)
    # This changes no value. It stops a compiler such as XLA from merging the parts of a number.
    high = ops.where(high == math.inf, math.inf, high)
    return high + ((0.0 if x.low is None else x.low) - (0.0 if y.low is None else y.low))


def evaluate(operation: Operation, ops: ArrayPrimitives, first: Any, parts: list[Parts]) -> Value:
    """The operation on the engine. `first` is its first operand as given."""
    values = [part.high for part in parts]
    kind = RECIPES[operation.name].base.kind if operation.name in RECIPES else None
    if (
        kind == "quantile"
        and isinstance(first, float)
        and values[0] != getattr(first, "exact", first)
    ):
        # The probability is a number, so NumPy can find its standard quantile.
        z, loc, scale = map(ops.array, [float(operation(first, 0.0, 1.0)), *values[1:]])
        return ops.add(ops.multiply(z, ops.nan_unless(scale > 0, scale)), loc)

    if kind not in (None, "quantile") and any(part.low is not None for part in parts[:-1]):
        *ends, loc, _ = parts
        if kind == "interval":
            differences = [(ends[0], loc), (ends[1], loc), (ends[1], ends[0])]
            values[:3] = from_differences(ops, *(_difference(ops, *pair) for pair in differences))
        elif not isinstance(loc.high, float) or loc.high != 0:
            values[:2] = _difference(ops, ends[0], loc), 0.0
    # A recipe skips the work for a loc of 0 and a scale of 1, if it gets them as numbers.
    arrays = 1 if kind not in (None, "interval") else len(values)
    return operation.on_engine(ops, *map(ops.array, values[:arrays]), *values[arrays:])
