"""Keeps the steps between the operands and the result inside the range of a float.

A function is computed for the standard distribution, whose values may overflow or underflow where
the result would not. Each helper here changes nothing for ordinary operands.
_kernel/runtime/loc_and_scale.hpp does the same.
"""

import math
from collections.abc import Callable

from .primitives.base import Primitives, Value, is_literal

# Only a sum with a term above this can overflow.
_HUGE = {"float64": 1e289, "float32": 2.0**100}
# Below this scale, a density that has underflowed would lose more digits than its logarithm does.
SMALL_SCALE = 2.0**-10
# A truncated normal that spans less than the first of these, in scales, is given the second.
_TINY_SPAN = {"float64": (2.0**-300, 2.0**-100), "float32": (2.0**-40, 2.0**-16)}


def _halving(ops: Primitives, terms: list[Value], scale: Value) -> Value | None:
    """½ where all the terms are huge and a sum of them may count, and elsewhere 1."""
    huge, conditions = _HUGE[ops.dtype], []
    for value, least in [(scale, 1.0), *((term, huge) for term in terms)]:
        if not isinstance(value, float):
            conditions.append((value if value is scale else ops.abs(value)) > least)
        elif not abs(value) > least:
            return None
    if not conditions:
        return 0.5
    holds, *others = conditions
    for other in others:
        holds = holds & other
    return ops.where(holds, 0.5, 1.0)


def may_overflow(ops: Primitives, x: Value, loc: Value) -> Value | None:
    """Where x − loc may overflow. None if it cannot anywhere."""
    huge = _HUGE[ops.dtype]
    if any(isinstance(each, float) and not abs(each) > huge for each in (x, loc)):
        return None
    if isinstance(loc, float):
        return x < -huge if loc > 0 else x > huge
    return ((x > huge) & (loc < -huge)) | ((x < -huge) & (loc > huge))


def standardise(ops: Primitives, x: Value, loc: Value, scale: Value) -> Value:
    """(x − loc)/scale."""
    if (half := _halving(ops, [x, loc], scale)) is not None:
        x, loc, scale = x * half, loc * half, scale * half
    return ops.divide(ops.add(x, -loc), scale)


def width(ops: Primitives, a: Value, b: Value, scale: Value) -> Value:
    """(b − a)/scale. It comes from the ends as given, because standardising rounds them."""
    if (half := _halving(ops, [scale], scale)) is not None:
        a, b, scale = a * half, b * half, scale * half
    return ops.divide(ops.where(a == b, 0.0, b - a), scale)


def located(ops: Primitives, y: Value, loc: Value, scale: Value) -> Value:
    """loc + scale·y."""
    if (half := _halving(ops, [loc], scale)) is not None:
        loc, scale = loc * half, scale * half
    step = ops.multiply(y, scale)
    if ops.fuses:
        # A product that overflows must be infinite before loc is added, as it is in the kernel.
        step = ops.where(ops.abs(step) == math.inf, ops.where(step < 0, -math.inf, math.inf), step)
    found = step if is_literal(loc, 0) else ops.add(step, loc)
    return found if half is None else ops.multiply(found, 1 / half)


def log_of(ops: Primitives, scale: Value) -> Value:
    return math.log(scale) if isinstance(scale, float) else ops.log(scale)


def density(ops: Primitives, y: Value, log_y: Callable[[], Value], scale: Value) -> Value:
    """y/scale."""
    found = ops.divide(y, scale)
    if isinstance(scale, float) and not scale < SMALL_SCALE:
        return found
    is_lost = y < ops.smallest_normal
    if not isinstance(scale, float):
        is_lost = is_lost & (scale < SMALL_SCALE)
    return ops.rarely(
        is_lost, lambda: ops.exp(ops.at_most(log_y() - log_of(ops, scale), 40.0)), found
    )


def zoomed(
    ops: Primitives, a: Value, b: Value, mode: Value, loc: Value, scale: Value
) -> tuple[Value, Value, Value]:
    """A loc in two parts and a scale, which give the same distribution between a and b.

    Over a tiny span the log density is a straight line. A smaller scale keeps its slope if loc
    comes nearer too, and the standard distribution's values then stay in range.
    """
    tiny, enough = _TINY_SPAN[ops.dtype]
    distance = loc - mode
    # The density falls by a factor of e over this length.
    is_away = ops.abs(distance) > 0
    decay = scale * (scale / (ops.abs(distance) + ops.where(is_away, 0.0, 1.0)))
    decay = ops.where(is_away, decay, math.inf)
    span = ops.where(b - a < decay, b - a, decay)
    is_tiny = (span > 0) & (span / scale < tiny) & (span + scale < math.inf)
    rest = span / decay * ops.where(distance < 0, -span, span) / enough**2
    return (
        ops.where(is_tiny, mode, loc),
        ops.where(is_tiny, rest, 0.0),
        ops.where(is_tiny, span / enough, scale),
    )


def log_of_distance(ops: Primitives, low: Value, high: Value) -> Value:
    """log(high − low), which is −inf unless that is above 0."""
    distance = high - low
    is_huge = distance == math.inf
    half = ops.where(is_huge, high * 0.5 - low * 0.5, ops.where(distance > 0, distance, 0.0))
    return ops.where(is_huge, math.log(2), 0.0) - ops.minus_log(half)
