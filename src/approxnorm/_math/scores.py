"""P-values and the probability of an interval, built on the distribution's functions."""

import math
from collections.abc import Callable
from typing import Final, TypeAlias

from approxnorm._choices import check_choice

from .primitives import Primitives, Value

# standard(name, x) is a function of the standard distribution, by the method that was asked for.
Standard: TypeAlias = Callable[[str, Value], Value]

ALTERNATIVES: Final = ("two-sided", "less", "greater")
_LOG_2, _LOG_10 = math.log(2), math.log(10)


def check_options(alternative: object, neglog10: object) -> tuple[str, bool]:
    alternative = check_choice(alternative, "alternative", ALTERNATIVES)
    if neglog10 not in (True, False):
        raise TypeError(f"neglog10 must be True or False, not {neglog10!r}")
    return alternative, bool(neglog10)


def prob_between(
    ops: Primitives, standard: Standard, a: Value, b: Value, loc: Value, scale: Value
) -> Value:
    scale = ops.nan_unless(scale > 0, scale)
    start, end = ops.divide(a - loc, scale), ops.divide(b - loc, scale)
    # Mirror the interval into the lower half, where the cdf is small and keeps its digits.
    mirrored = start > -end
    low, high = ops.where(mirrored, -end, start), ops.where(mirrored, -start, end)
    # Near 0 the cdf is about ½ and a difference would cancel, so subtract values of erf instead.
    central = standard("erf", high * math.sqrt(0.5)) - standard("erf", low * math.sqrt(0.5))
    mass = ops.where(low > -0.5, central / 2, standard("cdf", high) - standard("cdf", low))
    known = ops.is_number(start) & ops.is_number(end)
    return ops.nan_unless(known, ops.where((b <= a) | (mass < 0), 0.0, mass))


def pvalue(
    ops: Primitives, standard: Standard, z: Value, alternative: str, neglog10: bool
) -> Value:
    if alternative != "two-sided":
        tail = "cdf" if alternative == "less" else "sf"
        return 0.0 - standard("log" + tail, z) / _LOG_10 if neglog10 else standard(tail, z)
    if not neglog10:
        return 2 * standard("sf", ops.abs(z))
    score = (-_LOG_2 - standard("logsf", ops.abs(z))) / _LOG_10
    return ops.where(score < 0, 0.0, score)


def z_from_pvalue(
    ops: Primitives, standard: Standard, p: Value, alternative: str, neglog10: bool
) -> Value:
    if alternative != "two-sided":
        if neglog10:
            return standard("ilogcdf" if alternative == "less" else "ilogsf", p * -_LOG_10)
        return standard("ppf" if alternative == "less" else "isf", p)
    if neglog10:
        z = standard("ilogsf", p * -_LOG_10 - _LOG_2)
        return ops.nan_unless(p >= 0, ops.where(p == 0, 0.0, ops.abs(z)))
    # Half of the smallest float rounds to 0, whose z is infinite. There p itself is used.
    half = p / 2
    return ops.nan_unless(p <= 1, 0.0 - standard("ppf", ops.where(half == 0, p, half)))
