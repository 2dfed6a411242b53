"""The eighteen functions, each as one of a method's eight cores with a factor on either side."""

import math
from collections.abc import Mapping
from typing import Final, NamedTuple

from approxnorm._methods import PIECES

from .formula import Formula
from .primitives import Primitives, TablePrimitives, Value
from .spline import Spline

# In the order of `Core` in _kernel/task.hpp.
CORES: Final = ("cdf", "logcdf", "pdf", "logpdf", "central", "ppf", "ilogcdf", "central_inverse")

# The closed interval on which each inverse has an answer.
_DOMAINS: Final = {"ppf": (0.0, 1.0), "ilogcdf": (-math.inf, 0.0), "central_inverse": (-1.0, 1.0)}


class Function(NamedTuple):
    """outer · core(inner · x)."""

    core: str
    inner: float = 1.0
    outer: float = 1.0


# These take loc and scale.
DISTRIBUTION_FUNCTIONS: Final[Mapping[str, Function]] = {
    "cdf": Function("cdf"),
    "sf": Function("cdf", inner=-1.0),
    "logcdf": Function("logcdf"),
    "logsf": Function("logcdf", inner=-1.0),
    "pdf": Function("pdf"),
    "logpdf": Function("logpdf"),
    "ppf": Function("ppf"),
    "isf": Function("ppf", outer=-1.0),
    "ilogcdf": Function("ilogcdf"),
    "ilogsf": Function("ilogcdf", outer=-1.0),
}

SPECIAL_FUNCTIONS: Final[Mapping[str, Function]] = {
    "ndtr": Function("cdf"),
    "ndtri": Function("ppf"),
    "log_ndtr": Function("logcdf"),
    "ndtri_exp": Function("ilogcdf"),
    "erf": Function("central", inner=math.sqrt(2)),
    "erfc": Function("cdf", inner=-math.sqrt(2), outer=2.0),
    "erfinv": Function("central_inverse", outer=math.sqrt(0.5)),
    "erfcinv": Function("ppf", inner=0.5, outer=-math.sqrt(0.5)),
}

FUNCTIONS: Final = {**DISTRIBUTION_FUNCTIONS, **SPECIAL_FUNCTIONS}


def evaluate(
    ops: Primitives,
    name: str,
    method: str,
    x: Value,
    loc: Value = 0.0,
    scale: Value = 1.0,
) -> Value:
    """A function on any engine. `loc` and `scale` are the engine's values, or Python floats."""
    core, inner, outer = FUNCTIONS[name]
    standard = getattr(_family(ops, method), core)
    shifted = not (isinstance(loc, float) and loc == 0)
    stretched = not (isinstance(scale, float) and scale == 1)
    if not isinstance(scale, float):
        scale = ops.nan_unless(scale > 0, scale)
    elif not scale > 0:
        scale = math.nan

    if core in _DOMAINS:
        low, high = _DOMAINS[core]
        p = _times(x, inner)
        valid = (p <= high) if low == -math.inf else (p >= low) & (p <= high)
        inside = ops.at_most(p if low == -math.inf else ops.at_least(p, low), high)
        result = _times(ops.nan_unless(valid, standard(inside)), outer)
        result = ops.multiply(result, scale) if stretched else result
        return ops.add(result, loc) if shifted else result

    z = ops.add(x, -loc) if shifted else x
    z = ops.divide(z, scale) if stretched else z
    result = _times(standard(_times(z, inner)), outer)
    if stretched and core == "pdf":
        result = ops.divide(result, scale)
    if stretched and core == "logpdf":
        result = result - (math.log(scale) if isinstance(scale, float) else ops.log(scale))
    return ops.nan_unless(ops.is_number(z), result)


def _times(x: Value, factor: float) -> Value:
    # Not −x, which would make the median of isf −0.
    return x if factor == 1 else 0.0 - x if factor == -1 else x * factor


def _family(ops: Primitives, method: str) -> Formula | Spline:
    if method in PIECES:
        return Formula(ops, PIECES[method])
    if isinstance(ops, TablePrimitives):
        return Spline(ops)
    raise ValueError(
        f"method {method!r} reads a table of about 3,000 rows, which a plain expression cannot "
        f"hold; use one of {', '.join(map(repr, PIECES))}"
    )
