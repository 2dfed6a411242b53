"""P-values, their scores −log₁₀ p, and the inverses. _kernel/functions/scores.hpp does the same."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from approxnorm._choices import check_choice
from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal
from approxnorm._math.primitives.base import Value
from approxnorm._math.recipes import Recipe
from approxnorm._math.records import EVERY_METHOD, Function, Operands, define

from .points import ILOGCDF, PPF, slope_of_cdf, slope_of_logcdf, slope_of_logsf, slope_of_sf

_LOG_2, _LOG_10 = math.log(2), math.log(10)
_NEAR_Z = 1.0


def _p_of_two_tails(normal: Normal, z: Value) -> Value:
    return 2 * normal.standard("sf", normal.ops.abs(z))


def _score_of_two_tails(normal: Normal, z: Value) -> Value:
    # log p = log 2 + logsf(|z|) cancels near z = 0, so there it is taken as log(1 − erf(|z|/√2)).
    ops, standard, size = normal.ops, normal.standard, normal.ops.abs(z)
    near = ops.log1p(-standard("erf", ops.at_most(size, _NEAR_Z) * math.sqrt(0.5)))
    return 0.0 - ops.where(size < _NEAR_Z, near, _LOG_2 + standard("logsf", size)) / _LOG_10


def _score_of_tail(log_of_tail: str, normal: Normal, z: Value) -> Value:
    return 0.0 - normal.standard(log_of_tail, z) / _LOG_10


def _two_tails_from_p(normal: Normal, p: Value) -> Value:
    ops, standard = normal.ops, normal.standard
    # Halving would round a subnormal p, so there it is done to the logarithm.
    is_tiny = (p > 0) & (p < 2 * float(np.finfo(ops.dtype).smallest_normal))
    z = ops.rarely(
        is_tiny,
        lambda: standard("ilogsf", -ops.minus_log(ops.where(is_tiny, p, 1.0)) - _LOG_2),
        0.0 - standard("ppf", p / 2),
    )
    return ops.nan_unless((p >= 0) & (p <= 1), z)


def _two_tails_from_score(normal: Normal, score: Value) -> Value:
    # Near z = 0, adding log 2 would round a small score away. There erf(z/√2) = 1 − p instead.
    ops, standard, log_p = normal.ops, normal.standard, score * -_LOG_10
    near = math.sqrt(2) * standard("erfinv", 0.0 - ops.expm1(ops.at_least(log_p, -1.0)))
    z = ops.where(log_p > -1, near, standard("ilogsf", ops.at_most(log_p, -0.5) - _LOG_2))
    return ops.nan_unless(score >= 0, z)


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


def check_alternative(alternative: object) -> str:
    return check_choice(alternative, "alternative", ("two-sided", "less", "greater"))


def _check_neglog10(neglog10: object) -> bool:
    if neglog10 not in (True, False):
        raise TypeError(f"neglog10 must be True or False, not {neglog10!r}")
    return bool(neglog10)


_OPTIONS = {"alternative": check_alternative, "neglog10": _check_neglog10}


def _define(
    name: str, operands: Operands, partials: Any, variants: dict[Any, tuple[str, Any]], **more: Any
) -> None:
    """`variants` has a name and a body for each choice of the options."""
    for variant, body in variants.values():
        define(Function(variant, operands, "unchanged", EVERY_METHOD, body, None))
    names = {options: variant for options, (variant, _) in variants.items()}

    def by_variant(normal: Normal, x: Value, *options: object) -> Value:
        return normal.standard(names[options], x)

    more |= {"in_kernel": False, "options": _OPTIONS, "variants": names}
    define(Function(name, operands, "unchanged", EVERY_METHOD, by_variant, partials, **more))


_P_VALUES = {
    ("two-sided", False): ("p_of_two_tails", _p_of_two_tails),
    ("less", False): ("p_of_lower_tail", Recipe("cdf")),
    ("greater", False): ("p_of_upper_tail", Recipe("cdf", argument_factor=-1.0)),
    ("two-sided", True): ("score_of_two_tails", _score_of_two_tails),
    ("less", True): ("score_of_lower_tail", partial(_score_of_tail, "logcdf")),
    ("greater", True): ("score_of_upper_tail", partial(_score_of_tail, "logsf")),
}
_FROM_SCORE = ILOGCDF._replace(argument_factor=-_LOG_10)
_INVERSES = {
    ("two-sided", False): ("two_tails_from_p", _two_tails_from_p),
    ("less", False): ("lower_tail_from_p", PPF),
    ("greater", False): ("upper_tail_from_p", PPF._replace(result_factor=-1.0)),
    ("two-sided", True): ("two_tails_from_score", _two_tails_from_score),
    ("less", True): ("lower_tail_from_score", _FROM_SCORE),
    ("greater", True): ("upper_tail_from_score", _FROM_SCORE._replace(result_factor=-1.0)),
}
_define("pvalue", {"z": "point"}, _partials_of_pvalue, _P_VALUES, widens=True)
_define(
    "z_from_pvalue", {"p": "probability"}, _partials_of_z, _INVERSES, from_quantile=_from_quantile
)
