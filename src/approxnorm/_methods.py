"""Every method: its family, its coefficients and its error bounds."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Final, NamedTuple

from ._choices import check_choice

DEFAULT_METHOD: Final = "full"


class Method(NamedTuple):
    """A method's error bounds, in float64, down to the smallest normal number.

    Attributes
    ----------
    name : str
        What to pass as ``method``.
    cdf_abs_error : float
        The largest absolute error of the cdf.
    tail_rel_error : float
        The largest relative error of the smaller of the cdf and the sf; inf if unbounded.
    ppf_abs_error : float
        The largest absolute error of the standard quantile; inf if unbounded.
    """

    name: str
    cdf_abs_error: float
    tail_rel_error: float
    ppf_abs_error: float


# What rounding to float32 may add to each bound.
FLOAT32_ALLOWANCE: Final = Method("float32", 3e-7, 5e-5, 5e-6)


class Piece(NamedTuple):
    """From x² = u0 on, G = g0 + t(a + bt) / (1 + t(c + dt)), with t = x² − u0."""

    u0: float
    g0: float
    a: float
    b: float
    c: float
    d: float


# Soranzo and Epure's formula C, with numerator and denominator halved.
_PAPER = Piece(0.0, 0.0, 0.63677285, 0.0371984, 0.07404655, 0.000129)

# From tools/fit/tail.py.
_NEAR_TAIL = Piece(
    7.375,
    4.3264452004067335,
    0.5517052448161438,
    0.021809519907478515,
    0.043296123771200554,
    4.005868326658302e-07,
)
_FAR_TAIL = Piece(
    279.76131659150394,
    142.23645965974467,
    0.5015888162442615,
    0.0005508801651379253,
    0.0011017603302758505,
    0.0,
)

_WINITZKI_CONSTANT = 0.147
_WINITZKI = Piece(0.0, 0.0, 2 / math.pi, _WINITZKI_CONSTANT / 4, _WINITZKI_CONSTANT / 2, 0.0)


class Knots(NamedTuple):
    """Where the spline of "precise" has its knots. The kernel needs powers of two throughout."""

    step: float  # between knots of the body, in |x|
    end: float  # of the body, in |x|
    tail_bits: int  # the tail has 2**tail_bits knots in each binade of x²
    tail_binades: int  # after which it goes on as a line


_KNOTS = {
    "float64": Knots(step=1 / 128, end=8.0, tail_bits=6, tail_binades=30),
    "float32": Knots(step=1 / 16, end=8.0, tail_bits=3, tail_binades=24),
}


class Grids(NamedTuple):
    """Where the kernel's tables for "full" have their rows. Each step is a power of two."""

    cdf_step: float
    cdf_end: float
    erf_step: float  # for erfc too
    erf_end: float
    quantile_bits: int  # there are 2**quantile_bits rows in each binade of the smaller tail
    quantile_binades: int  # downwards from ½


# tools/fit/minimax.py makes the rows from these, and writes the polynomials to _math.
_GRIDS = Grids(1 / 256, 8.0, 1 / 512, 6.0, quantile_bits=7, quantile_binades=20)


class Definition(NamedTuple):
    """All that makes a method. Users unpack a `Method`, so that tuple cannot gain fields."""

    family: str  # a name in _math/families/__init__.py
    coefficients: Any  # in the form that the family takes
    bounds: Method


DEFINITIONS: Final[Mapping[str, Definition]] = {
    definition.bounds.name: definition
    for definition in (
        Definition(
            "formula", (_PAPER, _NEAR_TAIL, _FAR_TAIL), Method("extended", 1.14e-5, 6.5e-3, 1.6e-3)
        ),
        Definition("spline", _KNOTS, Method("precise", 3e-12, 1e-9, 1e-10)),
        Definition("formula", (_PAPER,), Method("soranzo-epure", 1.14e-5, math.inf, math.inf)),
        Definition("formula", (_WINITZKI,), Method("winitzki", 6.25e-5, math.inf, math.inf)),
        # Its errors are rounding errors. These are 16 ULP, which is the bound on every engine.
        Definition("minimax", _GRIDS, Method("full", 1.8e-15, 3.6e-15, 1.2e-13)),
    )
}

METHODS: Final[Mapping[str, Method]] = MappingProxyType(
    {name: definition.bounds for name, definition in DEFINITIONS.items()}
)


def check_method(method: object) -> str:
    """Return the method's name, or raise the error that lists the known ones."""
    return check_choice(method, "method", METHODS)
