"""The maximum likelihood fit of a truncated normal.

A free bound belongs just outside the data, since narrowing the interval only raises the density.
That leaves loc and scale, whose likelihood needs just four numbers from the data. It is so cheap
that a grid can be searched, and zoomed in on, which needs no starting point and no smoothness.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .normal import FARTHEST
from .sample import NoFitError

# The bounds stay this share of the data's range away from the data. A value at a bound would have a
# cdf of 0 or 1, whose logarithm a test of the fit takes.
MARGIN = 1e-9
_GRID, _ZOOMS = np.linspace(0, 1, 33), 12


class Parameters(NamedTuple):
    """None where a parameter is free."""

    a: Any
    b: Any
    loc: Any
    scale: Any


def _maximise(function: Callable[[Any], Any], low: Any, high: Any) -> tuple[Any, Any]:
    """The best point and value between each pair of limits. The grid is on a new last axis."""
    low, high = (end[..., None] for end in np.broadcast_arrays(low, high))
    for _ in range(1 if (low == high).all() else _ZOOMS):
        points = low + (high - low) * _GRID
        best = (values := function(points)).argmax(axis=-1, keepdims=True)
        low, high = (
            np.take_along_axis(points, (best + side).clip(0, len(_GRID) - 1), -1)
            for side in (-1, 1)
        )
    return np.take_along_axis(points, best, -1)[..., 0], values.max(axis=-1)


class Likelihood:
    def __init__(self, data: Any, fixed: Parameters, margin: float) -> None:
        self.fixed, self.least, self.most = fixed, data.min(), data.max()
        self.a, self.b = (
            -np.inf if fixed.a is None else fixed.a,
            np.inf if fixed.b is None else fixed.b,
        )
        if self.least == self.most:
            # Equal values have no maximum. They are taken to be spread a little.
            spread = 1e-9 * (abs(self.least) or 1)
            self.least, self.most = (
                self.least - spread * (fixed.a is None or fixed.loc is None),
                self.most + spread,
            )
            data = np.array([self.least, self.most])
        if margin:
            gap = max(margin * (self.most - self.least), 8 * np.spacing(abs(data).max()))
            self.least, self.most = self.least - gap, self.most + gap
        self.range = self.most - self.least
        shares = (data - self.least) / self.range
        self.mean, self.variance = shares.mean(), shares.var()

    def shapes(self, loc: Any, scale: Any) -> tuple[Any, Any, Any, Any]:
        """The extremes' z-scores, rounded just as SciPy's likelihood rounds them, and a and b."""
        first, last = (self.least - loc) / scale, (self.most - loc) / scale
        return (
            first,
            last,
            first if self.fixed.a is None else self.a,
            last if self.fixed.b is None else self.b,
        )

    def mean_log(self, loc: Any, scale: Any) -> Any:
        """The mean log density, but for a constant. It is taken relative to that at the mode."""
        first, last, a, b = self.shapes(loc, scale)
        mode, span = np.minimum(np.maximum(a, 0.0), b), last - first
        offset = (first - mode) + span * self.mean
        fall = offset * (mode + offset / 2) + span * span * self.variance / 2
        found = unchecked("truncnorm_logpdf", mode, a, b, 0.0, 1.0) - fall + np.log(span)
        return np.where((a <= first) & (last <= b) & (found == found), found, -np.inf)

    def points(self, scale: Any) -> tuple[Any, Any]:
        """The range to search for loc, as the inverse sinh of the least value's z-score."""
        span = self.range / scale
        # For flat data the likelihood rises for ever as loc leaves.
        reach = FARTHEST * (1 if self.fixed.scale is None else 1 + 1 / span) + span
        low = np.maximum(self.a, min(self.b, 0) - reach)
        return np.arcsinh(low), np.arcsinh(np.minimum(self.b - span, max(self.a, 0) + reach))

    def best_loc(self, scale: Any) -> tuple[Any, Any]:
        if self.fixed.loc is not None:
            return self.fixed.loc, self.mean_log(self.fixed.loc, scale)

        def at(points: Any) -> Any:
            return self.mean_log(self.least - scale[..., None] * np.sinh(points), scale[..., None])

        point, value = _maximise(at, *self.points(scale))
        return self.least - scale * np.sinh(point), value

    def best_scale(self) -> Any:
        ends = np.log(self.scales())
        return np.exp(_maximise(lambda logs: self.best_loc(np.exp(logs))[1], *ends)[0])

    def scales(self) -> tuple[float, float]:
        """The range to search, in which the data fit between the fixed bounds."""
        sizes = [self.range * max(1, self.a, -self.b), low := self.range / (self.b - self.a)]
        high = np.inf
        if self.fixed.loc is not None:
            # Each is a limit of the form distance ≤ bound·scale.
            for distance, bound in [
                (self.most - self.fixed.loc, self.b),
                (self.fixed.loc - self.least, -self.a),
            ]:
                low = max(low, distance / bound) if bound > 0 else low
                high = min(high, distance / bound) if bound < 0 else high
                sizes += [abs(distance), low]
        low = min(max(low, self.range * self.variance**0.5 / 4), high / (1 + 1e-9))
        return low, min(high, FARTHEST * max(sizes))


def fit(data: Any, fixed: Parameters) -> Parameters:
    # The fixed parameters may leave no room for a margin.
    for margin in (MARGIN, 0):
        likelihood, scale = Likelihood(data, fixed, margin), fixed.scale
        if scale is None:
            scale = likelihood.best_scale()
        loc, value = likelihood.best_loc(np.asarray(scale, float))
        if value > -np.inf:
            a, b = likelihood.shapes(loc, scale)[2:]
            # With a distant loc, a shape has fewer digits than the data, so it is rounded outwards.
            return Parameters(np.nextafter(a, -np.inf), np.nextafter(b, np.inf), loc, scale)
    given = {name: value for name, value in fixed._asdict().items() if value is not None}
    raise NoFitError(
        f"the data run from {data.min():.15g} to {data.max():.15g}, and no truncnorm with the "
        f"fixed parameters {given} covers that"
    )
