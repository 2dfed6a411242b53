"""Each public function as a recipe: one of a family's base functions, and two factors."""

import importlib
import math
from collections.abc import Mapping
from typing import Final, Literal, NamedTuple

from approxnorm._methods import DEFINITIONS

from .families import family_of, methods_without_tables
from .families.base import Family
from .primitives.base import Primitives, TablePrimitives, Value


class Base(NamedTuple):
    """A function of the standard distribution, which a family computes under this name."""

    name: str
    # How loc and scale enter. A quantile is stretched and shifted afterwards. The other kinds take
    # (x − loc)/scale; then a density is divided by the scale, and its logarithm loses log(scale).
    # An interval has two ends in place of x, and intervals.py computes it for every family.
    kind: Literal["probability", "density", "log_density", "quantile", "interval"] = "probability"
    # The closed interval on which a quantile has an answer.
    domain: tuple[float, float] = (-math.inf, math.inf)
    # If not the normal, the distribution of `RELATIVES` whose function this is.
    relative: str | None = None


_CDF, _LOGCDF = Base("cdf"), Base("logcdf")
_PDF, _LOGPDF = Base("pdf", "density"), Base("logpdf", "log_density")
_PPF = Base("ppf", "quantile", (0.0, 1.0))
_ILOGCDF = Base("ilogcdf", "quantile", (-math.inf, 0.0))
# P(−|x| < X < |x|) with the sign of x, which is erf(x/√2).
_CENTRAL = Base("central")
_CENTRAL_INVERSE = Base("central_inverse", "quantile", (-1.0, 1.0))


class Recipe(NamedTuple):
    """f(x) = result_factor · base(argument_factor · x)."""

    base: Base
    argument_factor: float = 1.0
    result_factor: float = 1.0


# These take loc and scale.
DISTRIBUTION_FUNCTIONS: Final[Mapping[str, Recipe]] = {
    "cdf": Recipe(_CDF),
    "sf": Recipe(_CDF, argument_factor=-1.0),
    "logcdf": Recipe(_LOGCDF),
    "logsf": Recipe(_LOGCDF, argument_factor=-1.0),
    "pdf": Recipe(_PDF),
    "logpdf": Recipe(_LOGPDF),
    "ppf": Recipe(_PPF),
    "isf": Recipe(_PPF, result_factor=-1.0),
    "ilogcdf": Recipe(_ILOGCDF),
    "ilogsf": Recipe(_ILOGCDF, result_factor=-1.0),
}

# These take x alone, as in scipy.special.
SPECIAL_FUNCTIONS: Final[Mapping[str, Recipe]] = {
    "ndtr": Recipe(_CDF),
    "ndtri": Recipe(_PPF),
    "log_ndtr": Recipe(_LOGCDF),
    "ndtri_exp": Recipe(_ILOGCDF),
    "erf": Recipe(_CENTRAL, argument_factor=math.sqrt(2)),
    "erfc": Recipe(_CDF, argument_factor=-math.sqrt(2), result_factor=2.0),
    "erfinv": Recipe(_CENTRAL_INVERSE, result_factor=math.sqrt(0.5)),
    "erfcinv": Recipe(_PPF, argument_factor=0.5, result_factor=-math.sqrt(0.5)),
}

# Each ufunc, with the methods that have it.
UFUNCS: Final[Mapping[str, tuple[str, ...]]] = {
    **dict.fromkeys(SPECIAL_FUNCTIONS, tuple(DEFINITIONS)),
    "erfcx": ("full",),
}


class Relative(NamedTuple):
    """A distribution made from the normal."""

    shapes: tuple[str, ...]  # its parameters, which follow x
    lowest: float  # SciPy's attribute `a`: the start of the support, whatever the shapes


# Each has a module of its name, with a class that has the eight functions below.
RELATIVES: Final[Mapping[str, Relative]] = {
    "truncnorm": Relative(("a", "b"), -math.inf),
    "lognorm": Relative(("s",), 0.0),
}
SCIPYS_EIGHT: Final = ("cdf", "sf", "logcdf", "logsf", "pdf", "logpdf", "ppf", "isf")

# Users can reach those after `prob_between` only by the method "full".
RECIPES: Final[Mapping[str, Recipe]] = {
    **DISTRIBUTION_FUNCTIONS,
    **SPECIAL_FUNCTIONS,
    "prob_between": Recipe(Base("prob_between", "interval")),
    "log_prob_between": Recipe(Base("log_prob_between", "interval")),
    "hazard": Recipe(Base("hazard", "density")),
    "erfcx": Recipe(Base("erfcx")),
    **{
        f"{relative}_{name}": Recipe(
            DISTRIBUTION_FUNCTIONS[name].base._replace(name=name, relative=relative)
        )
        for relative in RELATIVES
        for name in SCIPYS_EIGHT
    },
}


def operand_names(name: str) -> tuple[str, ...]:
    if name in UFUNCS:
        return ("x",)
    if relative := RECIPES[name].base.relative:
        return ("x", *RELATIVES[relative].shapes, "loc", "scale")
    return (*(("a", "b") if RECIPES[name].base.kind == "interval" else ("x",)), "loc", "scale")


def recipe_for(name: str, method: str) -> Recipe:
    """The family's own version of a function if it has one, or else the shared recipe."""
    shared = RECIPES[name]
    if not hasattr(family_of(method), name):
        return shared
    low, high = sorted([end / shared.argument_factor for end in shared.base.domain])
    return Recipe(Base(name, shared.base.kind, (low, high)))


def evaluate(ops: Primitives, name: str, method: str, *operands: Value) -> Value:
    """A function on any engine. Unless it is an interval's, `loc` and `scale` may be floats."""
    recipe, family = recipe_for(name, method), standard_distribution(ops, method)
    if recipe.base.kind == "interval":
        # The kernel has its own, so this module is not part of every start.
        from .functions import intervals

        return getattr(intervals, name)(ops, family, *operands)
    if relative := recipe.base.relative:
        x, *shapes, loc, scale = operands
        kind = getattr(
            importlib.import_module(f"approxnorm._math.functions.{relative}"), relative.title()
        )
        return _follow(ops, recipe, kind(ops, family, *shapes), x, loc, scale)
    return _follow(ops, recipe, family, *operands)


def _follow(
    ops: Primitives,
    recipe: Recipe,
    distribution: object,
    x: Value,
    loc: Value = 0.0,
    scale: Value = 1.0,
) -> Value:
    base, argument_factor, result_factor = recipe
    standard = getattr(distribution, base.name)
    if base.kind == "quantile":
        low, high = base.domain
        p = _times(x, argument_factor)
        valid = (p <= high) if low == -math.inf else (p >= low) & (p <= high)
        inside = ops.into_domain(p, low, high)
        result = _times(ops.nan_unless(valid, standard(inside)), result_factor)
        return stretch_and_shift(ops, result, loc, scale)

    stretched, scale = not is_just(scale, 1), valid_scale(ops, scale)
    z = x if is_just(loc, 0) else ops.add(x, -loc)
    z = ops.divide(z, scale) if stretched else z
    result = _times(standard(_times(z, argument_factor)), result_factor)
    if stretched and base.kind == "density":
        result = ops.divide(result, scale)
    if stretched and base.kind == "log_density":
        result = result - (math.log(scale) if isinstance(scale, float) else ops.log(scale))
    if ops.keeps_nan and getattr(distribution, "keeps_nan", False):
        return result
    return ops.nan_unless(ops.is_number(z), result)


def stretch_and_shift(ops: Primitives, z: Value, loc: Value, scale: Value) -> Value:
    """A quantile, from the standard distribution's."""
    stretched = z if is_just(scale, 1) else ops.multiply(z, valid_scale(ops, scale))
    if ops.fuses and not is_just(scale, 1):
        # A product that overflows must be infinite before loc is added, as it is in the kernel.
        infinite = ops.where(stretched < 0, -math.inf, math.inf)
        stretched = ops.where(ops.abs(stretched) == math.inf, infinite, stretched)
    return stretched if is_just(loc, 0) else ops.add(stretched, loc)


def valid_scale(ops: Primitives, scale: Value) -> Value:
    """The scale, or NaN where it is not above 0. A number stays a number."""
    if isinstance(scale, float):
        return scale if scale > 0 else math.nan
    return ops.nan_unless(scale > 0, scale)


def is_just(value: Value, number: float) -> bool:
    """Whether the operand is this plain number, for which some work can be skipped."""
    return isinstance(value, float) and value == number


def _times(x: Value, factor: float) -> Value:
    # 0 − x rather than −x, so that isf(½) is +0, as in SciPy.
    return x if factor == 1 else 0.0 - x if factor == -1 else x * factor


def standard_distribution(ops: Primitives, method: str) -> Family:
    family = family_of(method)
    if family.reads_tables and not isinstance(ops, TablePrimitives):
        raise ValueError(
            f"method {method!r} reads a table of about 3,000 rows, which a plain expression cannot "
            f"hold; use one of {', '.join(map(repr, methods_without_tables()))}"
        )
    return family(ops, DEFINITIONS[method].coefficients)
