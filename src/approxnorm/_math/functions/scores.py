"""P-values and their inverses, built on the distribution's functions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from approxnorm._choices import check_choice
from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal
from approxnorm._math.primitives.base import Value
from approxnorm._math.records import EVERY_METHOD, Function, Operands, define

from .points import slope_of_cdf, slope_of_logcdf, slope_of_logsf, slope_of_sf

_LOG_2, _LOG_10 = math.log(2), math.log(10)
_NEAR_Z = 1.0


def _pvalue(normal: Normal, z: Value, alternative: str, neglog10: bool) -> Value:
    ops, standard = normal.ops, normal.standard
    if alternative != "two-sided":
        tail = "cdf" if alternative == "less" else "sf"
        return 0.0 - standard("log" + tail, z) / _LOG_10 if neglog10 else standard(tail, z)
    if not neglog10:
        return 2 * standard("sf", ops.abs(z))
    # log p = log 2 + logsf(|z|) cancels near z = 0, so there it is taken as log(1 − erf(|z|/√2)).
    size = ops.abs(z)
    near = ops.log1p(-standard("erf", ops.at_most(size, _NEAR_Z) * math.sqrt(0.5)))
    return 0.0 - ops.where(size < _NEAR_Z, near, _LOG_2 + standard("logsf", size)) / _LOG_10


def _z_of(normal: Normal, p: Value, alternative: str, neglog10: bool) -> Value:
    ops, standard = normal.ops, normal.standard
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
    # Halving would round a subnormal p, so there it is done to the logarithm.
    is_tiny = (p > 0) & (p < 2 * float(np.finfo(ops.dtype).smallest_normal))
    z = ops.rarely(
        is_tiny,
        lambda: standard("ilogsf", -ops.minus_log(ops.where(is_tiny, p, 1.0)) - _LOG_2),
        0.0 - standard("ppf", p / 2),
    )
    return ops.nan_unless(p <= 1, z)


def _from_quantile(quantile: Callable[..., Value], alternative: str, neglog10: bool) -> Value:
    if neglog10:
        return None
    z = quantile(halved=alternative == "two-sided")
    if alternative == "two-sided":
        z[z > 0] = math.nan
    return z if alternative == "less" else 0.0 - z


def _slope_of_pvalue(d: Derivatives, z: Value, alternative: str, neglog10: bool) -> Value:
    factor = -1 / _LOG_10 if neglog10 else 2.0 if alternative == "two-sided" else 1.0
    if alternative == "less":
        return factor * (slope_of_logcdf if neglog10 else slope_of_cdf)(d, z)
    slope_of = slope_of_logsf if neglog10 else slope_of_sf
    if alternative == "greater":
        return factor * slope_of(d, z)
    return d.ops.where(z < 0, -factor, factor) * slope_of(d, d.ops.abs(z))


def _partials_of_pvalue(d: Derivatives, z: Value, *options: Value) -> Partials:
    infinite, z = d.without_infinity(z)
    return [lambda t: t * d.ops.where(infinite, 0.0, _slope_of_pvalue(d, z, *options))]


def _partials_of_z(d: Derivatives, p: Value, *options: Value) -> Partials:
    slope = _slope_of_pvalue(d, d.value(p), *options)
    return [lambda t: t / d.ops.where(slope == 0, math.inf, slope)]


def _check_alternative(alternative: object) -> str:
    return check_choice(alternative, "alternative", ("two-sided", "less", "greater"))


def _check_neglog10(neglog10: object) -> bool:
    if neglog10 not in (True, False):
        raise TypeError(f"neglog10 must be True or False, not {neglog10!r}")
    return bool(neglog10)


_OPTIONS = {"alternative": _check_alternative, "neglog10": _check_neglog10}


def _score(name: str, operands: Operands, body: Any, partials: Any, **more: Any) -> None:
    more |= {"in_kernel": False, "options": _OPTIONS}
    define(Function(name, operands, "unchanged", EVERY_METHOD, body, partials, **more))


_score("pvalue", {"z": "point"}, _pvalue, _partials_of_pvalue)
_score("z_from_pvalue", {"p": "probability"}, _z_of, _partials_of_z, from_quantile=_from_quantile)
