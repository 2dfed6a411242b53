"""The fit of a truncated normal to censored values.

Between given bounds, `normal.fit` finds loc and scale. A free bound belongs just outside the data,
unless a censored value reaches further, and then it is searched for. A fixed shape ties its bound
to loc and scale, so those are searched for too.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from . import normal
from .likelihood import likelihood_of
from .sample import NoFitError, Sample, shared_bounds
from .search import best_of
from .truncnorm import MARGIN, Likelihood, Parameters

_POINTS = 13
# The search for a bound is over the inverse sinh of its distance from the data, in these ranges.
_FINEST = 1e-3


class _Fit(NamedTuple):
    """In the units of the sample."""

    lower: float
    upper: float
    loc: float
    scale: float
    log: float


def fit(sample: Sample, fixed: Parameters) -> Parameters:
    least, most = sample.extremes
    if not least < most:
        raise NoFitError("all the values could be one number, which is too little to fit")
    span = most - least
    loc = None if fixed.loc is None else (fixed.loc - least) / span
    scale = None if fixed.scale is None else fixed.scale / span
    margin = max(MARGIN, 8 * np.spacing(max(abs(least), abs(most))) / span)
    standard = sample.mapped(lambda x: (x - least) / span)
    found = _Search(standard, fixed._replace(loc=loc, scale=scale), margin).best()
    loc = least + span * found.loc if fixed.loc is None else fixed.loc
    scale = span * found.scale if fixed.scale is None else fixed.scale
    # Where loc is far away, a shape has fewer digits than the data, so it is rounded outwards.
    a, b = (
        np.nextafter((least + span * bound - loc) / scale, side) if given is None else given
        for bound, side, given in zip(found[:2], (-np.inf, np.inf), fixed[:2], strict=True)
    )
    return Parameters(a, b, loc, scale)


class _Search:
    """For a sample whose extremes are 0 and 1. Each method settles one more parameter."""

    def __init__(self, sample: Sample, fixed: Parameters, margin: float) -> None:
        self._sample, self._fixed, self._margin = sample, fixed, margin
        unbounded, one = shared_bounds(-np.inf, np.inf, sample), np.ones(1)
        self._whole, _ = likelihood_of(sample, unbounded, origin=0 * one, unit=one, spread=one)
        # How far a censored value reaches beyond each extreme.
        self._reaches = -sample.censored.low.min(), sample.censored.high.max() - 1

    def best(self) -> _Fit:
        fixed = self._fixed
        if not any(shape is not None and np.isfinite(shape) for shape in fixed[:2]):
            return self._with_bounds(fixed.loc, fixed.scale)
        # Of all samples with these extremes, this one allows the smallest scale.
        tightest = np.append([0, 1], np.full(int(self._sample.totals[0]), 0.5))
        ranges = Likelihood(tightest, fixed, self._margin)
        if fixed.scale is not None:
            return self._with_loc(ranges, fixed.scale)
        low, high = np.log(ranges.scales())
        return best_of(lambda t: self._with_loc(ranges, np.exp(t)), np.linspace(low, high, _POINTS))

    def _with_loc(self, ranges: Likelihood, scale: float) -> _Fit:
        if self._fixed.loc is not None:
            return self._with_bounds(self._fixed.loc, scale)
        grid = np.linspace(*ranges.points(scale), _POINTS)
        return best_of(lambda t: self._with_bounds(ranges.least - scale * np.sinh(t), scale), grid)

    def _with_bounds(self, loc: Any, scale: Any, *bounds: float) -> _Fit:
        """`bounds` are those that are settled, with the lower one first."""
        if (side := len(bounds)) == 2:
            return self._between(loc, scale, *bounds)
        with_next = partial(self._with_bounds, loc, scale, *bounds)
        if (shape := self._fixed[side]) is not None:
            return with_next(shape if np.isinf(shape) else loc + scale * shape)

        def outwards(t: float) -> _Fit:
            distance = self._margin + _FINEST * np.sinh(t)
            return with_next(1 + distance if side else -distance)

        if not (reach := min(self._reaches[side], normal.FARTHEST)) > self._margin:
            return outwards(0)
        return best_of(outwards, np.linspace(0, np.arcsinh(reach / _FINEST), _POINTS))

    def _between(self, loc: Any, scale: Any, lower: float, upper: float) -> _Fit:
        if not (lower < 0 and upper > 1):
            raise NoFitError("no distribution with the fixed parameters covers the data")
        if loc is not None and scale is not None:
            (log,), _ = self._whole.log((loc / scale**2, scale**-2), lower, upper)
            return _Fit(lower, upper, loc, scale, log)
        bounds = shared_bounds(lower, upper, self._sample)
        found = normal.fit_one(self._sample.cut(lower, upper), bounds, loc, scale)
        return _Fit(lower, upper, *found[:3])
