"""Computes with operands that a float64 cannot hold, so that only the result is rounded.

Two steps would magnify an operand's rounding: x − loc, and a probability's distance from 0, ½
or 1. Those are done here without it. Everything after them is done in floats as usual.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from approxnorm._backend import ufuncs
from approxnorm._math.centring import compute_centred, from_the_nearer_end
from approxnorm._math.evaluation import locate
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.records import Function

from .operands import FLOAT64, Real
from .wide_numbers import as_fraction, is_wide, log_of_tiny, rounded, two_parts


def compute(function: Function, method: str, options: Sequence[Any], reals: Sequence[Real]) -> Any:
    """The function's result in float64."""
    ops, ufunc = ArrayPrimitives(np, "float64"), ufuncs.get(function.name, method)

    def plain(*floats: Any) -> Any:
        return ufunc(*floats, *options, dtype=FLOAT64)

    with np.errstate(all="ignore"):
        floats = [*map(rounded, reals)]
        if function.from_quantile and is_wide(reals[0]):
            quantile = partial(_quantile, reals[0], method)
            if (z := function.from_quantile(quantile, *options)) is not None:
                _, loc, scale = function.split(floats)
                return locate(ops, z, loc, scale)[()]
        on_floats: Callable[..., Any] = plain
        if function.is_quantile_between and is_wide(reals[0]):
            on_floats = from_the_nearer_end(ops, plain, share_above(reals[0]))
        return compute_centred(
            ops, function, on_floats, floats, lambda i, j: difference(reals[i], reals[j])
        )


def share_above(p: Real) -> Any:
    """1 − p, for a function that needs both as floats."""
    below, above = difference(p, 0.0), difference(1.0, p)
    if isinstance(p, float) or p.dtype == object:
        is_tiny = np.minimum(abs(below), abs(above)) < np.finfo(np.float64).smallest_normal
        for each in np.array(getattr(p, "exact", p), object)[is_tiny]:
            if as_fraction(each) not in (as_fraction(float(each)), 0, 1):
                raise ValueError(
                    "p is nearer than 2.2e-308 to 0 or 1, which this function cannot tell from them"
                )
    return above


def difference(x: Real, y: Real) -> Any:
    """x − y, rounded once or twice."""
    kinds = {real.dtype.kind for real in (x, y) if not isinstance(real, float)}
    if not kinds or "O" in kinds:
        # Python's own numbers may have any number of digits.
        found = np.asarray(_to_floats(_as_fractions(x) - _as_fractions(y)), np.float64)
    else:
        (x_high, x_low), (y_high, y_low) = two_parts(x), two_parts(y)
        found = (x_high - y_high) + (x_low - y_low)
    if "V" not in kinds:
        return found
    # Two parts hold about 100 bits, so equal decimals may seem to differ beyond those.
    return np.where(abs(found) < 2.0**-100 * abs(rounded(x)), 0.0, found)


def _to_float(fraction: Any) -> float:
    try:
        return float(fraction)
    except OverflowError:
        return math.inf if fraction > 0 else -math.inf


_to_floats, _to_fractions = np.frompyfunc(_to_float, 1, 1), np.frompyfunc(as_fraction, 1, 1)


def _as_fractions(real: Real) -> Any:
    if isinstance(real, float):
        return as_fraction(real)
    if real.dtype.kind == "V":
        return _to_fractions(real["high"]) + _to_fractions(real["low"])
    return _to_fractions(real)


def _quantile(p: Real, method: str, halved: bool = False) -> Any:
    """The standard quantile of p or p/2, from whichever of 0, ½ and 1 is nearest to that."""
    one = 2.0 if halved else 1.0
    lower, upper = rounded(p) / one, difference(one, p) / one
    central = difference(p, one / 2) * (2 / one)

    def standard(name: str, x: Any) -> Any:
        return ufuncs.get(name, method)(x, 0.0, 1.0, dtype=FLOAT64)

    z = np.where(lower < 0.5, standard("ppf", lower), standard("isf", upper))
    near_median = math.sqrt(2) * ufuncs.get("erfinv", method)(central, dtype=FLOAT64)
    z = np.where(abs(central) < 0.5, near_median, z)

    # Only Python's own numbers can be too small for a float.
    if isinstance(p, float) or p.dtype == object:
        tiny = abs(lower) < np.finfo(np.float64).smallest_normal
        given = np.array(getattr(p, "exact", p), object)[tiny]
        z[tiny] = standard("ilogcdf", np.array([*map(log_of_tiny, given)]) - math.log(one))
    return z
