"""Keeps the steps of a derivative rule inside the range of a float, as extremes.py does a body's.

Each helper applies the rule to other operands, which describe the same distribution, and then uses
the chain rule. `rule` takes the operands, and returns their `Partials`.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from . import extremes
from .evaluation import clip
from .primitives.array import ArrayPrimitives
from .primitives.base import Value, is_literal
from .records import Function

# For each operand, a function that multiplies a gradient or a tangent by the partial derivative.
Partials: TypeAlias = Sequence[Callable[[Value], Value]]
Rule: TypeAlias = Callable[[Sequence[Value]], Partials]

# With a smaller scale, a distance that overflows leaves no finite result.
_HUGE_SCALE = {"float64": 2.0**400, "float32": 2.0**50}
# The rules of a truncated normal hold for widths above the first of these, and distances from loc
# below the second, in scales.
_WIDTH_AND_DISTANCE = {"float64": (1e-300, 1e150), "float32": (1e-35, 1e18)}
# Doubling every length multiplies a result by this. It adds a constant to the logarithms.
_WHEN_DOUBLED = {"per scale": 0.5, "located": 2.0, "from the mode": 2.0, "times variance": 4.0}


def halved(
    ops: ArrayPrimitives, function: Function, rule: Rule, given: Sequence[Value]
) -> Partials:
    """Halves every length where the scale is huge, so that no difference overflows."""
    is_huge = function.split(given)[2] > _HUGE_SCALE[ops.dtype]
    if not ops.may_hold(is_huge):
        return rule(given)

    def times(value: Value, factor: float) -> Value:
        if factor == 1 or is_literal(value, 0):
            return value
        return value * ops.where(is_huge, factor, 1.0)

    def chained(partial: Callable[[Value], Value], half: float) -> Callable[[Value], Value]:
        return lambda t: times(partial(t), half * _WHEN_DOUBLED.get(function.result, 1.0))

    halves = [0.5 if function.is_length(k) else 1.0 for k in range(len(given))]
    return [*map(chained, rule([*map(times, given, halves)]), halves)]


def _remembering(partial: Callable[[Value], Value]) -> Callable[[Value], Value]:
    """In reverse mode every partial gets the same weights, so one evaluation serves them all."""
    last: list[Value] = [None, None]

    def remembered(t: Value) -> Value:
        if last[0] is not t:
            last[:] = t, partial(t)
        return last[1]

    return remembered


def zoomed(
    ops: ArrayPrimitives, function: Function, rule: Rule, given: Sequence[Value]
) -> Partials:
    """Uses `extremes.zoomed` where a truncated normal's span is too small for the rule."""
    if not function.is_truncated:
        return rule(given)
    arguments, loc, scale = function.split(given)
    (a, b), (narrowest, farthest) = (
        (given[k] for k in function.ends),
        _WIDTH_AND_DISTANCE[ops.dtype],
    )
    distance = ops.abs(loc - clip(ops, loc, a, b))
    is_tiny = (b - a < narrowest * scale) | (distance * (1 / farthest) > scale)
    is_tiny = is_tiny & (a < b) & (distance < math.inf) & (ops.array(scale) < math.inf)
    if not ops.may_hold(is_tiny):
        return rule(given)

    # The other rows get harmless numbers, since an engine differentiates both sides of a `where`.
    low, high, centre, spread = map(
        ops.where, [is_tiny] * 4, (a, b, loc, scale), (0.0, 1.0, 2.0, 1.0)
    )
    mode = clip(ops, centre, low, high)
    _, rest, smaller = extremes.zoomed(ops, low, high, mode, centre, spread)
    origin, ratio = ops.where(is_tiny, mode, 0.0), smaller / spread
    moved = [each - origin if k in function.ends else each for k, each in enumerate(arguments)]
    *others, by_loc, by_scale = rule(
        [*moved, ops.where(is_tiny, rest, loc), ops.where(is_tiny, smaller, scale)]
    )
    by_loc = _remembering(by_loc)

    def of_end(by_end: Callable[[Value], Value], end: Value) -> Callable[[Value], Value]:
        """The new loc moves with the mode."""
        is_mode = is_tiny & (end == mode) & (mode != centre)
        return lambda t: by_end(t) + ops.where(is_mode, by_loc(t) * (1 - ratio * ratio), 0.0)

    for k in function.ends:
        others[k] = of_end(others[k], given[k])
    # The slope of the log density, (loc − mode)/scale², is all that loc and the scale change.
    return [
        *others,
        lambda t: by_loc(t) * ratio * ratio,
        lambda t: (
            by_scale(t) * ratio * ratio * ratio
            - 2 * (ops.where(is_tiny, by_loc(t), 0.0) * rest / spread)
        ),
    ]
