"""The fit of a normal to censored values that could be seen only between given bounds.

The log density is tilt·x − precision·x²/2, less a constant. In those two parameters the gradient
is a sum of means, and the Hessian one of covariances: a censored value adds its interval's, and
each value takes away those between its bounds. Newton's method then needs few steps. Data that are
flatter than any normal have no maximum, and lead it towards a precision of 0.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .sample import Array, Intervals, NoFitError, Sample

# The search stops at a scale of this many times the data's range.
FARTHEST = 1e4
_MOST_STEPS = 200
# One step changes the precision by at most this factor.
_STRIDE = 16
# Beside the data's range, an interval this narrow counts as its middle, as rounding could close it.
_NARROW = 1e-8


class Fit(NamedTuple):
    loc: float
    scale: float
    log: float  # of the likelihood
    # Whether the likelihood goes on rising as the scale grows.
    is_flat: bool = False


class Likelihood:
    """In units in which the data's range is about 1, with the origin inside that range."""

    def __init__(self, sample: Sample, bounds: Intervals, origin: float, unit: float) -> None:
        low, high, counts = sample.censored
        is_narrow = high - low < _NARROW * unit
        points = (np.append(sample.exact, (low + (high - low) / 2)[is_narrow]) - origin) / unit
        weights = np.append(np.ones(len(sample.exact)), counts[is_narrow])
        self.count = weights.sum()
        self.mean = (weights * points).sum() / (self.count or 1)
        self.squares = (weights * (points - self.mean) ** 2).sum()
        self.constant = (counts * np.log(high - low)).sum(where=is_narrow)
        self.constant -= self.count * np.log(unit * np.sqrt(2 * np.pi))
        wide = sample.censored.select(~is_narrow)
        self.low, self.high = ((np.append(wide[k], bounds[k]) - origin) / unit for k in (0, 1))
        self.weights = np.append(wide.counts, -bounds.counts)

    @property
    def extent(self) -> float:
        """Values that are censored on one side may overlap far less than their limits spread."""
        sizes = abs(np.append(self.low, self.high)[np.tile(self.weights > 0, 2)])
        sizes = sizes[sizes < np.inf]
        return 1.0 if self.count or not sizes.size else max(1.0, float(np.quantile(sizes, 0.25)))

    def start(self) -> Array:
        """The data's tilt and precision, with each censored value as central as it can be."""
        weights = np.append(self.weights.clip(0), self.count)
        points = np.append(np.clip(self.mean, self.low, self.high), self.mean)
        mean = np.average(points, weights=weights)
        variance = ((weights * (points - mean) ** 2).sum() + self.squares) / weights.sum()
        return np.array([mean, 1]) / (variance + (0.05 if self.squares == 0 else 0))  # type: ignore[no-any-return]

    def log(self, at: Any, a: float = -np.inf, b: float = np.inf) -> tuple[float, float]:
        """The log of the likelihood within further bounds, and a bound on its rounding error."""
        loc, precision = at[0] / at[1], at[1]
        low, high = np.maximum(self.low, a), np.minimum(self.high, b)
        terms = self.weights * unchecked("log_prob_between", low, high, loc, precision**-0.5)
        fall = precision * (self.squares + self.count * (self.mean - loc) ** 2) / 2
        of_scale = self.count * np.log(precision) / 2
        return terms.sum() - fall + of_scale, 1e-14 * (abs(terms).sum() + fall + abs(of_scale))

    def slopes(self, at: Array) -> tuple[Array, Array]:
        """The gradient, and minus the Hessian."""
        loc, scale, ends = at[0] / at[1], at[1] ** -0.5, (self.low, self.high)
        mean, variance = (unchecked(f"{of}_between", *ends, loc, scale) for of in ("mean", "var"))
        # The third and the fourth cumulant are the variance's derivatives in the tilt.
        step = 0.02 / np.sqrt(variance + 1e-100)
        above, below = (
            unchecked("var_between", *ends, loc + s / at[1], scale) for s in (step, -step)
        )
        third, fourth = (above - below) / (2 * step), (above + below - 2 * variance) / (step * step)
        square, cross = mean * mean, third / 2 + mean * variance
        of_precision = fourth / 4 + variance * (variance / 2 + square) + mean * third
        first, second, *covariances = (
            (self.weights * each).sum()
            for each in (mean, variance + square, variance, cross, of_precision)
        )
        first += self.count * self.mean
        second += self.squares + self.count * self.mean**2
        by_tilt, by_both, by_precision = covariances
        curvature = np.array([[-by_tilt, by_both], [by_both, -by_precision]])
        return np.array([first, -second / 2]), curvature


def _step(
    gradient: Array, curvature: Array, at: Array, is_free: Array, least: float
) -> tuple[Array, bool]:
    """Newton's step, and whether the precision was held back. `least` is its lowest value."""
    units = np.where(is_free, abs(curvature.diagonal()) ** -0.5, 0)
    scaled = curvature * units * units[:, None] if is_free.all() else np.eye(2)
    (first, both), (_, second) = scaled.tolist()
    size = max(abs(first * second - both * both), 1e-12)
    # This is the inverse with each eigenvalue made positive, so that a step always leads uphill.
    diagonal, other = 1 + both * both + size, -both * (first + second)
    inverse = np.array([[diagonal, other], [other, diagonal]]) / (size * (2 * diagonal) ** 0.5)
    inverse *= units * units[:, None]
    step = inverse @ gradient
    change = np.clip(step[1], max(at[1] / _STRIDE, least) - at[1], at[1] * (_STRIDE - 1))
    if change == step[1]:
        return step, False
    return step + inverse[1] * ((change - step[1]) / inverse[1, 1]), True


def _maximise(
    likelihood: Likelihood, at: Array, is_free: Array, least: float
) -> tuple[Array, float]:
    (log, noise), size = likelihood.log(at), abs(likelihood.weights).sum()
    for _ in range(_MOST_STEPS):
        gradient, curvature = likelihood.slopes(at)
        step, is_held = _step(gradient, curvature, at, is_free, least)
        gain = float(gradient @ step)
        if gain < 1e-12 * size and (not is_held or at[1] < 2 * least):
            return at + step, log + gain / 2
        for share in 0.5 ** np.arange(60):
            if (found := likelihood.log(at + share * step))[0] >= log - noise:
                break
        else:
            break
        at, (log, noise) = at + share * step, found
    raise NoFitError("the likelihood has no maximum that the search could find")


def _sure_extremes(sample: Sample, bounds: Intervals) -> tuple[float, float]:
    """`Sample.extremes`, but a value at its bound also suits a loc anywhere beyond that."""
    low, high = (np.append(sample.exact, each) for each in sample.censored[:2])
    low, high = low[low > bounds.low.min()], high[high < bounds.high.max()]
    return high.min(initial=np.inf), low.max(initial=-np.inf)


def fit(
    sample: Sample, bounds: Intervals, loc: float | None = None, scale: float | None = None
) -> Fit:
    """The sample must be inside its bounds. `loc` and `scale` are fixed if they are given."""
    least, most = _sure_extremes(sample, bounds)
    if loc is None and not (least < np.inf and most > -np.inf):
        side = "above" if least == np.inf else "below"
        raise NoFitError(
            f"the likelihood has no maximum, as no value limits loc from {side}: each is censored "
            "on that side, or lies at that bound"
        )
    if loc is not None:
        least, most = min(least, loc), max(most, loc)
    if scale is None and not least < most:
        raise NoFitError(
            "the likelihood has no maximum, as all the values could be one number, so the scale "
            "would be 0"
        )
    origin, unit = least / 2 + most / 2 if loc is None else loc, scale or most - least
    likelihood = Likelihood(sample, bounds, origin, unit)
    is_free, lowest = np.array([loc is None, scale is None]), 0.0
    at = np.array([0.0, 1.0])
    if is_free.any():
        at = likelihood.start() if is_free.all() else np.array([likelihood.mean * is_free[0], 1])
        lowest = (likelihood.extent * FARTHEST) ** -2 if scale is None else 0
        at, log = _maximise(likelihood, at, is_free, lowest)
    else:
        log, _ = likelihood.log(at)
    found = origin + unit * (at[0] / at[1]), unit * at[1] ** -0.5
    return Fit(*found, log + likelihood.constant, bool(at[1] < 2 * lowest))
