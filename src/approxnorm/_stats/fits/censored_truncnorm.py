"""The fit of a truncated normal to censored values.

Between given bounds, `normal.fit` finds loc and scale. A free bound belongs just outside the data,
unless a censored value reaches further, and then it is searched for. A fixed shape ties its bound
to loc and scale, so those are searched for too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import normal
from .sample import NoFitError, Sample, one_interval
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
    found = _of_standard(standard, fixed._replace(loc=loc, scale=scale), margin)
    loc = least + span * found.loc if fixed.loc is None else fixed.loc
    scale = span * found.scale if fixed.scale is None else fixed.scale
    # Where loc is far away, a shape has fewer digits than the data, so it is rounded outwards.
    a, b = (
        np.nextafter((least + span * bound - loc) / scale, side) if given is None else given
        for bound, side, given in zip(found[:2], (-np.inf, np.inf), fixed[:2], strict=True)
    )
    return Parameters(a, b, loc, scale)


def _of_standard(sample: Sample, fixed: Parameters, margin: float) -> _Fit:
    """The sample's extremes are 0 and 1."""
    lowest, highest = sample.censored.low.min(), sample.censored.high.max()
    whole = normal.Likelihood(sample, one_interval(-np.inf, np.inf, sample.size), 0, 1)

    def given(loc: float | None, scale: float | None) -> _Fit:
        def between(lower: float, upper: float) -> _Fit:
            if not (lower < 0 and upper > 1):
                raise NoFitError("no distribution with the fixed parameters covers the data")
            if loc is not None and scale is not None:
                return _Fit(
                    lower,
                    upper,
                    loc,
                    scale,
                    whole.log((loc / scale**2, scale**-2), lower, upper)[0],
                )
            bounds = one_interval(lower, upper, sample.size)
            return _Fit(lower, upper, *normal.fit(sample.cut(lower, upper), bounds, loc, scale)[:3])

        def outwards(
            shape: float | None, sign: int, reach: float, fit_at: Callable[[float], _Fit]
        ) -> _Fit:
            if shape is not None:
                return fit_at(shape if np.isinf(shape) else loc + scale * shape)  # type: ignore[operator]
            if not reach > margin:
                return fit_at((sign > 0) + sign * margin)
            end = np.arcsinh(min(reach, normal.FARTHEST) / _FINEST)
            grid = np.linspace(0, end, _POINTS)
            return best_of(
                lambda t: fit_at((sign > 0) + sign * (margin + _FINEST * np.sinh(t))), grid
            )

        return outwards(
            fixed.a,
            -1,
            -lowest,
            lambda lower: outwards(fixed.b, 1, highest - 1, lambda upper: between(lower, upper)),
        )

    if not any(shape is not None and np.isfinite(shape) for shape in fixed[:2]):
        return given(fixed.loc, fixed.scale)
    # Of all samples with these extremes, this one allows the smallest scale.
    ranges = Likelihood(np.append([0, 1], np.full(int(sample.size), 0.5)), fixed, margin)

    def with_scale(scale: float) -> _Fit:
        if fixed.loc is not None:
            return given(fixed.loc, scale)
        grid = np.linspace(*ranges.points(scale), _POINTS)
        return best_of(lambda t: given(ranges.least - scale * np.sinh(t), scale), grid)

    if fixed.scale is not None:
        return with_scale(fixed.scale)
    low, high = np.log(ranges.scales())
    return best_of(lambda t: with_scale(np.exp(t)), np.linspace(low, high, _POINTS))
