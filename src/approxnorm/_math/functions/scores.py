"""P-values and their inverses, built on the distribution's functions."""

import math
from collections.abc import Callable
from typing import Final, TypeAlias

from approxnorm._choices import check_choice
from approxnorm._math.primitives.base import Primitives, Value

# standard(name, x) is a function of the standard distribution, by the method that was asked for.
Standard: TypeAlias = Callable[[str, Value], Value]

ALTERNATIVES: Final = ("two-sided", "less", "greater")
_LOG_2, _LOG_10 = math.log(2), math.log(10)
_NEAR_Z = 1.0


def check_options(alternative: object, neglog10: object) -> tuple[str, bool]:
    alternative = check_choice(alternative, "alternative", ALTERNATIVES)
    if neglog10 not in (True, False):
        raise TypeError(f"neglog10 must be True or False, not {neglog10!r}")
    return alternative, bool(neglog10)


def pvalue(
    ops: Primitives, standard: Standard, z: Value, alternative: str, neglog10: bool
) -> Value:
    if alternative != "two-sided":
        tail = "cdf" if alternative == "less" else "sf"
        return 0.0 - standard("log" + tail, z) / _LOG_10 if neglog10 else standard(tail, z)
    if not neglog10:
        return 2 * standard("sf", ops.abs(z))
    # log p = log 2 + logsf(|z|) cancels near z = 0, so there it is taken as log(1 − erf(|z|/√2)).
    size = ops.abs(z)
    near = ops.log1p(-standard("erf", ops.at_most(size, _NEAR_Z) * math.sqrt(0.5)))
    return 0.0 - ops.where(size < _NEAR_Z, near, _LOG_2 + standard("logsf", size)) / _LOG_10


def z_from_pvalue(
    ops: Primitives, standard: Standard, p: Value, alternative: str, neglog10: bool
) -> Value:
    if alternative != "two-sided":
        if neglog10:
            return standard("ilogcdf" if alternative == "less" else "ilogsf", p * -_LOG_10)
        return standard("ppf" if alternative == "less" else "isf", p)
    if neglog10:
        # Near z = 0, adding log 2 would round a small score away. There erf(z/√2) = 1 − p instead.
        log_p = p * -_LOG_10
        near = math.sqrt(2) * standard("erfinv", 0.0 - ops.expm1(ops.at_least(log_p, -1.0)))
        z = ops.where(log_p > -1, near, standard("ilogsf", ops.at_most(log_p, -0.5) - _LOG_2))
        return ops.nan_unless(p >= 0, z)
    # Half of the smallest float rounds to 0, whose z is infinite. There p itself is used.
    half = p / 2
    return ops.nan_unless(p <= 1, 0.0 - standard("ppf", ops.where(half == 0, p, half)))
