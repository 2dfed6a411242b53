"""The ten functions of the distribution, and the hazard. A family computes each."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import TYPE_CHECKING, Any, Final

from approxnorm._math.extremes import SMALL_SCALE
from approxnorm._math.primitives.base import Value, is_literal
from approxnorm._math.recipes import Recipe, times
from approxnorm._math.records import EVERY_METHOD, LOC_AND_SCALE, Function, Operands, Result, define

if TYPE_CHECKING:
    from approxnorm._math.derivatives import Derivatives, Partials

    # The derivative of a function of the standard distribution, at z.
    Slope = Callable[[Derivatives, Value], Value]

# The functions that SciPy's distributions have as methods, and with two more, those that SQL, Spark
# and the accessors have. Both are fixed sets, which a new function does not join.
SCIPY_METHODS: Final = ("cdf", "sf", "logcdf", "logsf", "pdf", "logpdf", "ppf", "isf")
TEN_FUNCTIONS: Final = (*SCIPY_METHODS, "ilogcdf", "ilogsf")

PPF, ILOGCDF = Recipe("ppf", domain=(0.0, 1.0)), Recipe("ilogcdf", domain=(-math.inf, 0.0))

# The z from which the hazard's slope comes from a continued fraction, and how many terms that has.
_FRACTION = {"float64": (5.0, 32), "float32": (2.0, 28)}


def slope_of_cdf(d: Derivatives, z: Value) -> Value:
    return d.standard("pdf", z)


def slope_of_sf(d: Derivatives, z: Value) -> Value:
    return -d.standard("pdf", z)


def slope_of_logcdf(d: Derivatives, z: Value) -> Value:
    return d.standard("hazard", -z)


def slope_of_logsf(d: Derivatives, z: Value) -> Value:
    return -d.standard("hazard", z)


def slope_of_pdf(d: Derivatives, z: Value) -> Value:
    return d.standard("pdf", z) * slope_of_logpdf(d, z)


def slope_of_logpdf(d: Derivatives, z: Value) -> Value:
    return d.formula.slopes_of_logs(z)[0] if d.formula else -z


def slope_of_hazard(d: Derivatives, z: Value) -> Value:
    """For the true normal this is h(h − z), which cancels for a large z.

    There h = z + r₁, where rₖ = k/(z + rₖ₊₁), and the slope is 1 + r₁(r₁ − r₂).
    """
    hazard = d.standard("hazard", z)
    if d.formula:
        return hazard * d.formula.slopes_of_logs(z)[1]
    ops, (start, terms) = d.ops, _FRACTION[d.ops.dtype]
    large, second = ops.at_least(z, start), 0.0
    for k in range(terms, 1, -1):
        second = k / (large + second)
    first, near = 1 / (large + second), ops.where(z > start, 0.0, hazard)
    direct = near * (near - ops.at_most(z, start))
    return ops.where(z > start, 1 + first * (first - second), direct)


def _partials_at_point(
    slope_of: Slope, grows: Collection[str], d: Derivatives, x: Value, loc: Value, scale: Value
) -> Partials:
    """`grows` names the tails, "left" and "right", in which the function is unbounded."""
    ops, result = d.ops, d.function.result
    # A tiny scale brings a density back from beyond where the standard one vanishes.
    reach = d.vanishes * (1.5 if d.function.log_form else 1)
    low, high = -math.inf if "left" in grows else -reach, math.inf if "right" in grows else reach
    if result == "unchanged" and isinstance(scale, float):
        # Nothing is multiplied by z, so it needs no clamp.
        low, high = -math.inf, math.inf
    distance = x if is_literal(loc, 0) else x - loc
    if grows:
        infinite, distance = d.without_infinity(distance)
        scale = scale if isinstance(scale, float) else ops.where(infinite, 1.0, scale)
    z, scale = d.clamped_ratio(distance, scale, low, high)

    def if_finite(value: Value) -> Value:
        return ops.where(infinite, 0.0, value) if grows else value

    slope = if_finite(slope_of(d, z))

    def per_scale(value: Value) -> Value:
        return d.over(d.over(value, scale) if result == "per scale" else value, scale)

    def by_scale(t: Value) -> Value:
        # Besides moving z, the scale divides a density, and is subtracted from a density's log.
        is_density, is_log_density = result == "per scale", result == "minus log scale"
        direct = d.standard(d.function.name, z) if is_density else float(is_log_density)
        return t * -per_scale(if_finite(direct + z * slope))

    found: Partials = [lambda t: t * per_scale(slope), lambda t: t * -per_scale(slope), by_scale]
    if not (d.function.log_form and ops.may_hold(scale < SMALL_SCALE)):
        return found
    # Where the standard distribution's density underflows, the slopes come from its logarithm.
    is_lost = d.standard(d.function.name, z) < ops.smallest_normal
    is_lost = is_lost & (ops.array(scale) < SMALL_SCALE)
    far, tiny = ops.where(is_lost, z, 0.0), ops.where(is_lost, scale, 1.0)
    size, fall = ops.exp(d.standard("logpdf", far) - 2 * ops.log(tiny)), slope_of_logpdf(d, far)
    # The side that is not taken must not divide 0 by the square of a tiny scale.
    scale = ops.where(is_lost, 1.0, scale)

    def mended(plain: Callable[[Value], Value], factor: Value) -> Callable[[Value], Value]:
        return lambda t: ops.where(is_lost, t * (size * factor), plain(t))

    return [*map(mended, found, [fall, -fall, -(1 + far * fall)])]


def _partials_of_inverse(
    slope_of: Slope, d: Derivatives, p: Value, loc: Value, scale: Value
) -> Partials:
    """`slope_of` belongs to the function that is inverted."""
    z = d.value(p, 0.0, 1.0)

    def by_probability(t: Value) -> Value:
        slope = slope_of(d, z)
        # Dividing by slope/scale would overflow on the way to the second derivative.
        scaled = t if is_literal(scale, 1) else t * scale
        return scaled / d.ops.where(slope == 0, math.inf, slope)

    return [by_probability, lambda t: t * 1.0, lambda t: t * d.without_infinity(z)[1]]


def _of_point(
    name: str, recipe: Recipe, result: Result, slope_of: Slope, *grows: str, methods: Any = None
) -> None:
    operands: Operands = {"x": "point", **LOC_AND_SCALE}
    partials = partial(_partials_at_point, slope_of, grows)
    # The hazard underflows only where it equals the density.
    log_form = "logpdf" if result == "per scale" else ""
    methods = methods or EVERY_METHOD
    define(Function(name, operands, result, methods, recipe, partials, log_form=log_form))


def _inverse(name: str, recipe: Recipe, slope_of: Slope, is_of_log: bool = False) -> None:
    operands: Operands = {"x": "probability", **LOC_AND_SCALE}
    partials = partial(_partials_of_inverse, slope_of)
    exact = None if is_of_log else lambda quantile: times(quantile(), recipe.result_factor)
    define(Function(name, operands, "located", EVERY_METHOD, recipe, partials, from_quantile=exact))


_of_point("cdf", Recipe("cdf"), "unchanged", slope_of_cdf)
_of_point("sf", Recipe("cdf", argument_factor=-1.0), "unchanged", slope_of_sf)
_of_point("logcdf", Recipe("logcdf"), "unchanged", slope_of_logcdf, "left")
_of_point("logsf", Recipe("logcdf", argument_factor=-1.0), "unchanged", slope_of_logsf, "right")
_of_point("pdf", Recipe("pdf"), "per scale", slope_of_pdf)
_of_point("logpdf", Recipe("logpdf"), "minus log scale", slope_of_logpdf, "left", "right")
# It is public only for "full". The formulas have it too, as the slope of their logsf.
_WITH_HAZARD = [method for method in EVERY_METHOD if method != "precise"]
_of_point("hazard", Recipe("hazard"), "per scale", slope_of_hazard, "right", methods=_WITH_HAZARD)
_inverse("ppf", PPF, slope_of_cdf)
_inverse("isf", PPF._replace(result_factor=-1.0), slope_of_sf)
_inverse("ilogcdf", ILOGCDF, slope_of_logcdf, is_of_log=True)
_inverse("ilogsf", ILOGCDF._replace(result_factor=-1.0), slope_of_logsf, is_of_log=True)
