"""The maximum likelihood fit of a truncated normal.

A free bound belongs at the data's extreme, since narrowing the interval only raises the density.
That leaves loc and scale, whose likelihood needs just four numbers from the data. It is so cheap
that a grid can be searched, and zoomed in on, which needs no starting point and no smoothness.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

# For flat data the likelihood rises for ever as loc or scale leaves. The search stops at a scale of
# this many times the data's range, and with the data this many deviations from loc.
_FARTHEST = 1e4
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


class _Likelihood:
    def __init__(self, data: Any, fixed: Parameters) -> None:
        self.fixed, self.least, self.most = fixed, data.min(), data.max()
        self.a, self.b = (
            -np.inf if fixed.a is None else fixed.a,
            np.inf if fixed.b is None else fixed.b,
        )
        if self.least == self.most:
            # Equal values have no maximum. They are taken to be spread a little.
            margin = 1e-9 * (abs(self.least) or 1)
            self.least, self.most = (
                self.least - margin * (fixed.a is None or fixed.loc is None),
                self.most + margin,
            )
            data = np.array([self.least, self.most])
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

    def best_loc(self, scale: Any) -> tuple[Any, Any]:
        if self.fixed.loc is not None:
            return self.fixed.loc, self.mean_log(self.fixed.loc, scale)
        # The search is over the inverse sinh of the least value's z-score.
        span = self.range / scale
        reach = _FARTHEST * (1 if self.fixed.scale is None else 1 + 1 / span) + span
        low, high = (
            np.maximum(self.a, min(self.b, 0) - reach),
            np.minimum(self.b - span, max(self.a, 0) + reach),
        )

        def at(points: Any) -> Any:
            return self.mean_log(self.least - scale[..., None] * np.sinh(points), scale[..., None])

        point, value = _maximise(at, np.arcsinh(low), np.arcsinh(high))
        return self.least - scale * np.sinh(point), value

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
        return low, min(high, _FARTHEST * max(sizes))


def fit(data: Any, fixed: Parameters) -> Parameters | None:
    """None if no values of the free parameters put all the data inside the interval."""
    with np.errstate(all="ignore"):
        likelihood, scale = _Likelihood(data, fixed), fixed.scale
        if scale is None:
            ends = np.log(likelihood.scales())
            scale = np.exp(_maximise(lambda logs: likelihood.best_loc(np.exp(logs))[1], *ends)[0])
        loc, value = likelihood.best_loc(np.asarray(scale, float))
        if value == -np.inf:
            return None
        found = *likelihood.shapes(loc, scale)[2:], loc, scale
    pairs = zip(fixed, found, strict=True)
    return Parameters(*(np.float64(ours) if given is None else given for given, ours in pairs))
