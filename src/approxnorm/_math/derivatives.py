"""The first derivatives of every function and score, for engines that differentiate.

An approximation's pieces have the right values but not the right curvature. So an engine takes its
first derivatives from here. They are written in its own arithmetic and in our functions, which have
these rules in turn, and so every higher order follows.

Nothing here multiplies 0 by infinity where the true derivative is finite, on either side of a
`where`, since an engine differentiates both. Where an infinite bound or a probability of 0 or 1
makes the result infinite, the derivative is taken as 0, so that a caller can mask it out.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import mul
from typing import TypeAlias

from .families.formula import Formula
from .functions.intervals import NARROW, RULE
from .primitives.base import VANISHES, Primitives, Value
from .recipes import RECIPES, is_just, standard_distribution, valid_scale

# call(name, method, options, *operands) is one of our functions, with these rules attached.
Call: TypeAlias = Callable[..., Value]
# For each operand, a function that multiplies a gradient or a tangent by the partial derivative.
Partials: TypeAlias = Sequence[Callable[[Value], Value]]

_FORWARD = {"ppf": "cdf", "isf": "sf", "ilogcdf": "logcdf", "ilogsf": "logsf"}
# The |z| from which the Gaussian density is 0, and from which the paper's heavy-tailed one is.
_VANISHES = {"float64": (VANISHES, 1e100), "float32": (15.0, 1e10)}
# The z from which the hazard's slope comes from a continued fraction, and how many terms that has.
_FRACTION = {"float64": (5.0, 32), "float32": (2.0, 28)}


class Derivatives:
    """A formula method has those of its own cdf. The others have the true normal's."""

    def __init__(self, ops: Primitives, method: str, call: Call) -> None:
        self._ops, self._method, self._call = ops, method, call
        family = standard_distribution(ops, method)
        self._formula = family if isinstance(family, Formula) else None
        self._limit = _VANISHES[ops.dtype][bool(self._formula and self._formula.saturates)]

    def of(self, name: str, options: tuple[object, ...], *operands: Value) -> Partials:
        """Unless it is an interval's, `loc` and `scale` may be floats."""
        if name == "pvalue":
            infinite, z = self._without_infinity(operands[0])
            return [lambda t: t * self._ops.where(infinite, 0.0, self._slope_of_pvalue(z, options))]
        if name == "z_from_pvalue":
            z = self._call(name, self._method, options, *operands)
            slope = self._slope_of_pvalue(z, options)
            return [lambda t: t / self._ops.where(slope == 0, math.inf, slope)]
        *others, scale = operands
        scale = valid_scale(self._ops, scale)
        if RECIPES[name].base.kind == "interval":
            a, b = others[:2]
            found = getattr(self, f"_of_{name}")(*others, scale)
            return [partial(mul, self._ops.where(b <= a, 0.0, each)) for each in found]
        x, loc = others
        return (
            self._of_quantile(name, x, scale)
            if name in _FORWARD
            else self._of_point(name, x, loc, scale)
        )

    def _standard(self, name: str, z: Value) -> Value:
        return self._call(name, self._method if self._formula else "full", (), z, 0.0, 1.0)

    def _slope(self, name: str, z: Value) -> Value:
        """The derivative of a function of the standard distribution."""
        match name:
            case "cdf":
                return self._standard("pdf", z)
            case "sf":
                return -self._standard("pdf", z)
            case "logcdf":
                return self._standard("hazard", -z)
            case "logsf":
                return -self._standard("hazard", z)
            case "pdf":
                return self._standard("pdf", z) * self._slope("logpdf", z)
            case "logpdf":
                return self._formula.slopes_of_logs(z)[0] if self._formula else -z
        hazard = self._standard("hazard", z)
        if self._formula:
            return hazard * self._formula.slopes_of_logs(z)[1]
        return self._slope_of_gaussian_hazard(z, hazard)

    def _slope_of_gaussian_hazard(self, z: Value, hazard: Value) -> Value:
        """h(h − z), which cancels for a large z.

        There h = z + r₁, where rₖ = k/(z + rₖ₊₁), and the slope is 1 + r₁(r₁ − r₂).
        """
        ops, (start, terms) = self._ops, _FRACTION[self._ops.dtype]
        large, second = ops.at_least(z, start), 0.0
        for k in range(terms, 1, -1):
            second = k / (large + second)
        first, near = 1 / (large + second), ops.where(z > start, 0.0, hazard)
        direct = near * (near - ops.at_most(z, start))
        return ops.where(z > start, 1 + first * (first - second), direct)

    def _slope_of_pvalue(self, z: Value, options: tuple[object, ...]) -> Value:
        alternative, neglog10 = options
        name = ("log" if neglog10 else "") + ("cdf" if alternative == "less" else "sf")
        factor = -1 / math.log(10) if neglog10 else 2.0 if alternative == "two-sided" else 1.0
        if alternative != "two-sided":
            return factor * self._slope(name, z)
        return self._ops.where(z < 0, -factor, factor) * self._slope(name, self._ops.abs(z))

    def _without_infinity(self, value: Value) -> tuple[Value, Value]:
        """Where the value is infinite, and the value with 0 there."""
        infinite = self._ops.apply("isinf", value)
        return infinite, self._ops.where(infinite, 0.0, value)

    def _held(self, distance: Value, scale: Value, low: float, high: float) -> tuple[Value, Value]:
        """distance/scale, held within [low, high], and a scale that is 1 wherever it was held.

        Beyond those limits the derivative is 0, and the true operands could overflow on the way.
        """
        ops = self._ops
        if (low, high) == (-math.inf, math.inf):
            return _over(distance, scale), scale
        below, above = distance < low * scale, distance > high * scale
        if not isinstance(scale, float):
            scale = ops.where(below | above, 1.0, scale)
        z = _over(ops.where(below | above, 0.0, distance), scale)
        return ops.where(below, low, ops.where(above, high, z)), scale

    def _of_point(self, name: str, x: Value, loc: Value, scale: Value) -> Partials:
        kind = RECIPES[name].base.kind
        low = -math.inf if name in ("logcdf", "logpdf") else -self._limit
        high = math.inf if name in ("logsf", "logpdf", "hazard") else self._limit
        if kind == "probability" and isinstance(scale, float):
            # Nothing is multiplied by z.
            low, high = -math.inf, math.inf
        distance, is_unbounded = x if is_just(loc, 0) else x - loc, name not in ("cdf", "sf", "pdf")
        if is_unbounded:
            infinite, distance = self._without_infinity(distance)
            scale = scale if isinstance(scale, float) else self._ops.where(infinite, 1.0, scale)
        z, scale = self._held(distance, scale, low, high)

        def if_finite(value: Value) -> Value:
            return self._ops.where(infinite, 0.0, value) if is_unbounded else value

        slope = if_finite(self._slope(name, z))

        def per_scale(value: Value) -> Value:
            return _over(_over(value, scale) if kind == "density" else value, scale)

        def by_scale(t: Value) -> Value:
            own = self._standard(name, z) if kind == "density" else float(kind == "log_density")
            return t * -per_scale(if_finite(own + z * slope))

        return [lambda t: t * per_scale(slope), lambda t: t * -per_scale(slope), by_scale]

    def _of_quantile(self, name: str, p: Value, scale: Value) -> Partials:
        z = self._call(name, self._method, (), p, 0.0, 1.0)

        def by_probability(t: Value) -> Value:
            slope = self._slope(_FORWARD[name], z)
            return t / self._ops.where(slope == 0, math.inf, _over(slope, scale))

        return [by_probability, lambda t: t * 1.0, lambda t: t * self._without_infinity(z)[1]]

    def _of_prob_between(self, a: Value, b: Value, loc: Value, scale: Value) -> list[Value]:
        ops, limits = self._ops, (-self._limit, self._limit)
        (start, a_scale), (end, b_scale) = (self._held(x - loc, scale, *limits) for x in (a, b))
        by_a, by_b = -self._slope("cdf", start) / a_scale, self._slope("cdf", end) / b_scale

        # In a narrow interval those two cancel, so the density's derivatives are integrated.
        narrow = (b - a) * ops.at_least(ops.abs(start), 1.0) < NARROW[ops.dtype] * scale
        width = ops.where(narrow & (b > a), b - a, 0.0) / a_scale
        shift = stretch = 0.0
        for place, weight in RULE:
            z = start + place * width
            mass, fall = weight * width * self._standard("pdf", z), -self._slope("logpdf", z)
            shift, stretch = shift + mass * fall, stretch + mass * (z * fall - 1)
        by_loc = ops.where(narrow, shift / a_scale, -(by_a + by_b))
        return [
            by_a,
            by_b,
            by_loc,
            ops.where(narrow, stretch / a_scale, -(start * by_a + end * by_b)),
        ]

    def _of_log_prob_between(self, a: Value, b: Value, loc: Value, scale: Value) -> list[Value]:
        """Those for `loc` and `scale` are the truncated distribution's means of z and z² − 1."""
        ops = self._ops
        # Mirrored if need be, so that the interval starts at its end with the greater density.
        mirrored = a - loc < loc - b
        width, _ = self._held(ops.where(b > a, b - a, 1.0), scale, 0.0, 3 * self._limit)
        start, scale = self._held(
            ops.where(mirrored, loc - b, a - loc), scale, -self._limit, math.inf
        )
        narrow = width * ops.at_least(start, 1.0) < NARROW[ops.dtype]
        found = zip(
            self._narrow_moments(ops.where(narrow, start, 0.0), ops.where(narrow, width, 1.0)),
            self._wide_moments(start, ops.where(narrow, 1.0, width)),
            strict=True,
        )
        first, last, mean, square = (_over(ops.where(narrow, *pair), scale) for pair in found)
        by_a, by_b = -ops.where(mirrored, last, first), ops.where(mirrored, first, last)
        return [by_a, by_b, ops.where(mirrored, -mean, mean), square]

    # The next two give the truncated density at each end, and the means of z and of z² − 1.

    def _narrow_moments(self, start: Value, width: Value) -> list[Value]:
        def density(offset: Value) -> Value:
            return self._ops.exp(-offset * (start + offset / 2))

        masses = [(place * width, weight * density(place * width)) for place, weight in RULE]
        total = sum(mass for _, mass in masses)
        mean = start + sum(offset * mass for offset, mass in masses) / total
        square = sum((start + offset) ** 2 * mass for offset, mass in masses) / total
        return [1 / (width * total), density(width) / (width * total), mean, square - 1]

    def _wide_moments(self, start: Value, width: Value) -> list[Value]:
        exponent = -width * (start + width / 2)
        ratio, rest = self._ops.exp(exponent), -self._ops.expm1(exponent)
        hazard = self._standard("hazard", start)
        first = hazard / (1 - ratio * (hazard / self._standard("hazard", start + width)))
        return [first, first * ratio, first * rest, first * (start * rest - width * ratio)]


def _over(value: Value, scale: Value) -> Value:
    return value if is_just(scale, 1) else value / scale
