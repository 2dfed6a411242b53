"""The functions of `scipy.special`, which are public as ufuncs of x alone."""

import math
from collections.abc import Collection
from typing import Final

from approxnorm._math.recipes import Recipe
from approxnorm._math.records import EVERY_METHOD, RECORDS, Function, Role, define

from .points import ILOGCDF, PPF

# Each one's name, with the first line of its docstring.
UFUNCS: Final[dict[str, str]] = {}


def ufuncs_of(method: str) -> list[str]:
    return [name for name in UFUNCS if method in RECORDS[name].methods]


def _ufunc(
    name: str, recipe: Recipe, summary: str, methods: Collection[str] = EVERY_METHOD
) -> None:
    role: Role = "probability" if recipe.domain else "point"
    define(Function(name, {"x": role}, "unchanged", methods, recipe, None))
    UFUNCS[name] = summary


_SQRT_2, _SQRT_HALF = math.sqrt(2), math.sqrt(0.5)

_ufunc("ndtr", Recipe("cdf"), "The standard normal cdf")
_ufunc("ndtri", PPF, "The inverse of `ndtr`")
_ufunc("log_ndtr", Recipe("logcdf"), "The logarithm of `ndtr`")
_ufunc("ndtri_exp", ILOGCDF, "The inverse of `log_ndtr`")
# The base "central" is P(−|x| < X < |x|) with the sign of x, which is erf(x/√2).
_ufunc("erf", Recipe("central", _SQRT_2), "The error function")
_ufunc("erfc", Recipe("cdf", -_SQRT_2, 2.0), "The complementary error function, 1 - erf(x)")
_ufunc("erfinv", Recipe("central_inverse", 1.0, _SQRT_HALF, (-1.0, 1.0)), "The inverse of `erf`")
_ufunc("erfcinv", Recipe("ppf", 0.5, -_SQRT_HALF, PPF.domain), "The inverse of `erfc`")
_ERFCX = "The scaled complementary error function, exp(x**2) * erfc(x)"
_ufunc("erfcx", Recipe("erfcx"), _ERFCX, ["full"])
