"""The mean and the variance on an interval. _kernel/functions/moments_between.hpp does the same.

Moving loc tilts the density by z, and stretching the scale tilts it by z². So the derivatives in
those two are covariances, which the central moments give. The result moves with a, b and loc
together, so the derivative in one end follows from the other two where it would cancel by itself.
"""

from functools import partial
from operator import mul

from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal
from approxnorm._math.primitives.base import VANISHES, Value
from approxnorm._math.records import Function, define

from .interval_moments import IntervalMoments
from .intervals import ENDS
from .tail_moments import LARGEST


def _mean(normal: Normal, start: Value, end: Value, width: Value) -> Value:
    ops, inside = normal.ops, IntervalMoments(normal.ops, start, end, width, order=1)
    return ops.nan_unless(
        inside.is_known, ops.where(inside.is_mirrored, -inside.offset, inside.offset)
    )


def _variance(normal: Normal, start: Value, end: Value, width: Value) -> Value:
    inside = IntervalMoments(normal.ops, start, end, width, order=2)
    return normal.ops.nan_unless(inside.is_known, inside.unit * (inside.unit * inside.central[0]))


def moments_for_rules(
    d: Derivatives, order: int, a: Value, b: Value, loc: Value, scale: Value
) -> tuple[IntervalMoments, Value]:
    """The moments, from operands that are clamped to be finite, and where it is mirrored."""
    ops, scale = d.ops, d.ops.array(scale)
    mirrored, far = a - loc < loc - b, LARGEST[ops.dtype] ** 0.5
    start, _ = d.clamped_ratio(ops.where(mirrored, loc - b, a - loc), scale, -VANISHES, far)
    width, _ = d.clamped_ratio(ops.where(b > a, b - a, 0.0), scale, 0.0, 3 * VANISHES)
    inside = IntervalMoments(ops, start, start + width, width, order)
    # Rounding may have an interval that is almost symmetric mirrored a second time.
    return inside, mirrored ^ inside.is_mirrored


def _partials_of_mean(d: Derivatives, *operands: Value) -> Partials:
    ops, (inside, mirrored) = d.ops, moments_for_rules(d, 3, *operands)
    unit, (second, third) = inside.unit, inside.central
    at_start, at_end = inside.densities_at_the_ends()
    by_loc, by_end = unit * (unit * second), at_end * inside.to_end
    by_start = ops.where(inside.is_across, at_start * inside.to_start, 1 - by_loc - by_end)
    by_scale = unit * (unit * unit * third + 2 * ((inside.mode + inside.offset) * unit) * second)
    found = [
        ops.where(mirrored, by_end, by_start),
        ops.where(mirrored, by_start, by_end),
        by_loc,
        ops.where(mirrored, -by_scale, by_scale),
    ]
    return [partial(mul, each) for each in found]


def _partials_of_variance(d: Derivatives, *operands: Value) -> Partials:
    ops, (inside, mirrored) = d.ops, moments_for_rules(d, 4, *operands)
    unit, (second, third, fourth) = inside.unit, inside.central
    at_start, at_end = inside.densities_at_the_ends()
    by_loc, by_end = unit * unit * third, at_end * (inside.to_end * inside.to_end - second)
    direct = at_start * (second - inside.to_start * inside.to_start)
    by_start = ops.where(inside.is_across, direct, -by_loc - by_end)
    tilt = 2 * ((inside.mode + inside.offset) * unit) * third
    found = [
        ops.where(mirrored, -by_end, by_start),
        ops.where(mirrored, -by_start, by_end),
        ops.where(mirrored, -by_loc, by_loc),
        unit * (unit * unit * (fourth - second * second) + tilt),
    ]
    return [partial(mul, each * (unit * operands[-1])) for each in found]


define(Function("mean_between", ENDS, "from the mode", ["full"], _mean, _partials_of_mean))
define(Function("var_between", ENDS, "times variance", ["full"], _variance, _partials_of_variance))
