"""The moments of loc + scale·Z, for a standard normal Z that is truncated to [a, b].

Each is built from the mode, which is the interval's point nearest to loc. Built from loc, it would
cancel if loc were far from the interval. The operands broadcast, and a < b.
"""

from functools import cache
from typing import Any

import numpy as np

from approxnorm._backend.portable import in_chunks
from approxnorm._backend.ufuncs import unchecked
from approxnorm._core.wide_numbers import exact_product
from approxnorm._math.functions.interval_moments import IntervalMoments
from approxnorm._math.primitives.array import ArrayPrimitives


def _located(z: Any, loc: Any, scale: Any) -> Any:
    """loc + scale·z, with what rounding took from the product put back."""
    product, lost = exact_product(z, scale)
    return (loc + product) + np.where(np.isfinite(lost), lost, 0.0)


def _mode_and_offset(a: Any, b: Any) -> tuple[Any, Any]:
    """The mode of Z, and the distance from there to the mean."""
    mode = np.minimum(np.maximum(a, 0.0), b)
    return mode, unchecked("mean_between", a - mode, b - mode, -mode, 1.0)


def mean(a: Any, b: Any, loc: Any, scale: Any) -> Any:
    mode, offset = _mode_and_offset(a, b)
    found = _located(mode, loc, scale) + scale * offset
    # With an infinite scale, that would be NaN wherever the mode is 0.
    return np.where(np.isinf(scale), loc + scale * (mode + offset), found)


def variance(a: Any, b: Any, loc: Any, scale: Any) -> Any:
    found = unchecked("var_between", a, b, 0.0, 1.0)
    if (found < 1e-290).any():
        # Over so small a span the log density is a line, whose slope the larger unit keeps.
        mode = np.minimum(np.maximum(a, 0.0), b)
        unit = np.where(found < 1e-290, np.minimum(b - a, 1 / abs(mode)) * 2.0**100, 1.0)
        zoomed = unchecked("var_between", (a - mode) / unit, (b - mode) / unit, -mode * unit, 1.0)
        found, scale = np.where(found < 1e-290, zoomed, found), scale * unit
    return found * scale * scale


def entropy(a: Any, b: Any, loc: Any, scale: Any) -> Any:
    """Minus the log density at the mode, plus the mean of that log's fall from there."""
    mode, offset = _mode_and_offset(a, b)
    fall = offset * (mode + offset / 2) + unchecked("var_between", a, b, 0.0, 1.0) / 2
    found = fall - unchecked("truncnorm_logpdf", mode, a, b, 0.0, 1.0)
    # This far out, even an interval of one float's width holds a whole exponential distribution.
    return np.where(abs(mode) > 1e10, 1 - np.log(abs(mode)), found) + np.log(scale)


def _standardised_moment(order: int, a: Any, b: Any) -> Any:
    def of_chunk(a: Any, b: Any) -> Any:
        inside = IntervalMoments(ArrayPrimitives(np, "float64"), a, b, b - a, order)
        found = inside.central[-1] / inside.central[0] ** (order / 2)
        return np.where(inside.is_mirrored, (-1) ** order, 1) * found

    return in_chunks(of_chunk, [a, b], "float64", None)


def skewness(a: Any, b: Any, loc: Any, scale: Any) -> Any:
    return _standardised_moment(3, a, b)


def kurtosis(a: Any, b: Any, loc: Any, scale: Any) -> Any:
    return _standardised_moment(4, a, b) - 3


@cache
def _rule(panels: int) -> tuple[Any, Any]:
    """Gauss and Legendre's, on equal panels of [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    starts = np.arange(panels)[:, None]
    return ((starts + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / 2 / panels, panels)


def moment(order: int, a: Any, b: Any, loc: Any, scale: Any) -> Any:
    """E[Xⁿ], by quadrature. Expanding the power about any one point could cancel."""
    if order == 1:
        return mean(a, b, loc, scale)
    # Where the log density has fallen this far, even the power cannot make up for it.
    depth = 45 + 4 * order
    nodes, weights = _rule(6 + order // 2)

    def power(x: Any) -> Any:
        """NumPy may round the powers of x and −x differently."""
        return np.copysign(abs(x) ** order, x) if order % 2 else abs(x) ** order

    def outwards(start: Any, width: Any) -> tuple[Any, Any]:
        """Distances from a start ≥ 0, and their masses over the density at that start."""
        width = np.minimum(width, 2 * depth / (start + np.hypot(start, np.sqrt(2 * depth))))
        steps = width * nodes
        return steps, width * weights * np.exp(-steps * (start + steps / 2))

    def of_rows(a: Any, b: Any, loc: Any, scale: Any) -> Any:
        a, b, loc, scale = (each[:, None] for each in (a, b, loc, scale))
        is_mirrored = a < -b
        a, b = np.where(is_mirrored, -b, a), np.where(is_mirrored, -a, b)
        # Nothing is left of the density at this stand-in for −∞.
        scale, a = np.where(is_mirrored, -scale, scale), np.maximum(a, -1e3)
        # The part that is symmetric about 0 is folded, so that its odd moments are exactly 0.
        steps, masses = outwards(0.0, np.maximum(-a, 0))
        inner = masses * (power(loc + scale * steps) + power(loc - scale * steps))
        total = 2 * masses.sum(axis=1)
        steps, masses = outwards(abs(a), b - abs(a))
        masses *= np.exp(np.minimum(a, 0) ** 2 / -2)
        outer = masses * power(_located(abs(a), loc, scale) + scale * steps)
        outer[masses == 0] = 0
        return (inner.sum(axis=1) + outer.sum(axis=1)) / (total + masses.sum(axis=1))

    rows = 2**14 // len(nodes) + 1
    return in_chunks(of_rows, [a, b, loc, scale], "float64", None, size=rows)
