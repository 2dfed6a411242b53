"""The logarithm of E[max(X − x, 0)]. _kernel/functions/excess.hpp does the same.

For x ≥ 0 that mean is φ(x)·I₁(x), with the I₁ of tail_moments.py. At −x it is greater by x.
"""

import math

from approxnorm._math import extremes
from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal, valid_scale
from approxnorm._math.integral_polynomials import PIVOT
from approxnorm._math.primitives.base import Value
from approxnorm._math.records import LOC_AND_SCALE, Function, Operands, define

from .tail_moments import LARGEST, TailMoments


def _log_expected_excess(normal: Normal, x: Value) -> Value:
    ops, family, size = normal.ops, normal.family, normal.ops.abs(x)
    tail = TailMoments(ops, ops.at_most(size, LARGEST[ops.dtype]))
    ratio = tail.unit * tail.unit * tail.integral(1)
    log = -ops.minus_log(ops.where(x < 0, size + family.pdf(x) * ratio, ratio))
    return ops.where(x < 0, log, family.logpdf(x) + log)


def _without_uncertainty(
    normal: Normal, found: Value, arguments: list[Value], x: Value, loc: Value, scale: Value
) -> Value:
    """The limit for a scale of 0, which is log max(loc − x, 0)."""
    ops, distance = normal.ops, loc - x
    is_certain = arguments[0] == -math.inf
    if not isinstance(scale, float):
        is_certain = is_certain | (ops.is_number(distance) & (scale == 0))
    elif scale == 0:
        is_certain = ops.is_number(distance)
    return ops.rarely(is_certain, lambda: extremes.log_of_distance(ops, x, loc), found)


def _partials(d: Derivatives, x: Value, loc: Value, scale: Value) -> Partials:
    """The slope is −1 over the mean of X − x given X > x."""
    ops, limit = d.ops, LARGEST[d.ops.dtype]
    infinite, distance = d.without_infinity(x - loc)
    scale = ops.array(scale)
    is_certain = (scale >= 0) & ((distance < -limit * scale) | (scale == 0))
    is_above = is_certain & (distance < 0)
    if_certain = ops.where(is_above, -1 / ops.where(is_above, distance, -1.0), 0.0)
    scale = valid_scale(ops, ops.where(is_certain, 1.0, scale))
    z, scale = d.clamped_ratio(ops.where(is_certain, 0.0, distance), scale, -limit, limit)
    hazard, tail = d.standard("hazard", z), TailMoments(ops, ops.where(z < 0, 0.0, z))
    left = hazard - ops.where(z < 0, z, 0.0)
    steepness = ops.where(z < 0, 1 / left, (ops.abs(z) + PIVOT) / tail.moment(1))
    by_loc = ops.where(is_certain, if_certain, ops.where(infinite, 0.0, steepness) / scale)
    by_scale = ops.where(is_certain, 0.0, hazard) * ops.where(is_certain, 0.0, by_loc)
    return [lambda t: t * -by_loc, lambda t: t * by_loc, lambda t: t * by_scale]


_OPERANDS: Operands = {"x": "point", **LOC_AND_SCALE}
define(
    Function(
        "log_expected_excess",
        _OPERANDS,
        "plus log scale",
        ["full"],
        _log_expected_excess,
        _partials,
        at_extremes=_without_uncertainty,
        takes_zero_scale=True,
    )
)
