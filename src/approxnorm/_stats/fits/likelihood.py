"""A normal's likelihood, for censored values that could be seen only between given bounds.

The log density is tilt·x − precision·x²/2, less a constant. In those two parameters the gradient
is a sum of means, and the Hessian one of covariances: a censored value adds its interval's, and
each value takes away those between its bounds.

Each group has its own likelihood. A point `at` has the groups' tilts, and then their precisions.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from approxnorm._backend.ufuncs import unchecked

from .groups import Array
from .sample import Intervals, Sample, joined

# Beside the data's spread, an interval this narrow counts as its middle. Rounding could close it.
_NARROW = 1e-8


class Curvature(NamedTuple):
    """Minus the Hessian."""

    by_tilt: Array
    by_both: Array
    by_precision: Array


class Likelihood(NamedTuple):
    """In units in which the data's range is about 1, with the origin inside that range."""

    # The exact values need only their weight, their mean and their squared deviations from it.
    weight: Array
    mean: Array
    squares: Array
    # The censored values, and the bounds with negative weights.
    intervals: Intervals

    def of_groups(self, is_kept: NDArray[np.bool_]) -> "Likelihood":
        weight, mean, squares, intervals = self
        return Likelihood(
            weight[is_kept], mean[is_kept], squares[is_kept], intervals.of_groups(is_kept)
        )

    @property
    def extent(self) -> Array:
        """Values that are censored on one side may overlap far less than their limits spread.

        So with no exact value, this is the limits' lower quartile in size, if that is above 1.
        """
        if self.weight.all():
            return np.ones_like(self.weight)
        low, high, weights, groups = self.intervals
        sizes = np.where(weights > 0, abs(np.array([low, high])), np.inf)
        counts = groups.sum(sizes < np.inf).sum(axis=0).astype(np.intp)
        order = np.lexsort([sizes.ravel(), np.tile(groups.numbers, 2)])
        starts = 2 * (groups.sizes.cumsum() - groups.sizes)
        quartiles = sizes.ravel()[order[starts + counts // 4]]
        return np.where((self.weight > 0) | (counts == 0), 1.0, np.maximum(1.0, quartiles))

    def start(self) -> Array:
        """The data's tilt and precision, with each censored value as central as it can be."""
        low, high, weights, groups = self.intervals
        weights, points = np.maximum(weights, 0), np.clip(groups.spread(self.mean), low, high)
        total = groups.sum(weights) + self.weight
        mean = (groups.sum(weights * points) + self.weight * self.mean) / total
        squares = groups.sum(weights * (points - groups.spread(mean)) ** 2)
        squares += self.squares + self.weight * (self.mean - mean) ** 2
        precision = 1 / (squares / total + 0.05 * (self.squares == 0))
        return np.array([mean * precision, precision])

    def log(self, at: Any, a: float = -np.inf, b: float = np.inf) -> tuple[Array, Array]:
        """The log of the likelihood within further bounds, and a bound on its rounding error."""
        (low, high, weights, groups), loc, precision = self.intervals, at[0] / at[1], at[1]
        ends, scale = (np.maximum(low, a), np.minimum(high, b)), precision**-0.5
        terms = weights * unchecked("log_prob_between", *ends, *map(groups.spread, (loc, scale)))
        fall = precision * (self.squares + self.weight * (self.mean - loc) ** 2) / 2
        of_scale = self.weight * np.log(precision) / 2
        sizes = groups.sum(abs(terms)) + fall + abs(of_scale)
        return groups.sum(terms) - fall + of_scale, 1e-14 * sizes

    def slopes(self, at: Array) -> tuple[Array, Curvature]:
        """The gradient, and minus the Hessian."""
        low, high, weights, groups = self.intervals
        loc, precision, scale = map(groups.spread, (at[0] / at[1], at[1], at[1] ** -0.5))
        mean, variance = (
            unchecked(f"{of}_between", low, high, loc, scale) for of in ("mean", "var")
        )
        # The third and the fourth cumulant are the variance's derivatives in the tilt.
        step = 0.02 / np.sqrt(variance + 1e-100)
        above, below = (
            unchecked("var_between", low, high, loc + s / precision, scale) for s in (step, -step)
        )
        third, fourth = (above - below) / (2 * step), (above + below - 2 * variance) / (step * step)
        square, cross = mean * mean, third / 2 + mean * variance
        of_precision = fourth / 4 + variance * (variance / 2 + square) + mean * third
        moments = np.array([mean, variance + square, variance, cross, of_precision])
        first, second, by_tilt, by_both, by_precision = groups.sum(weights * moments)
        first += self.weight * self.mean
        second += self.squares + self.weight * self.mean**2
        return np.array([first, -second / 2]), Curvature(-by_tilt, by_both, -by_precision)


def likelihood_of(
    sample: Sample, bounds: Intervals, origin: Array, unit: Array, spread: Array
) -> tuple[Likelihood, Array]:
    """Also the constant that its logs leave out. `spread` is in the data's own units."""
    exact, censored = sample
    widths, middles = censored.high - censored.low, censored.low / 2 + censored.high / 2
    distances = abs(middles - censored.groups.spread(origin))
    reach = np.maximum(censored.groups.spread(spread), distances)
    constant = np.zeros_like(origin)
    if np.count_nonzero(is_narrow := widths < _NARROW * reach):
        narrow = censored._replace(low=middles, high=middles).select(is_narrow)
        constant = narrow.groups.sum(narrow.weights * np.log(widths[is_narrow]))
        exact, censored = joined(exact, narrow), censored.select(~is_narrow)

    def in_units(values: Array, of: Intervals) -> Any:
        return (values - of.groups.spread(origin)) / of.groups.spread(unit)

    points, weights, groups = in_units(exact.low, exact), exact.weights, exact.groups
    weight = groups.sum(weights)
    mean = groups.sum(weights * points) / np.where(weight > 0, weight, 1)
    squares = groups.sum(weights * (points - groups.spread(mean)) ** 2)
    both = joined(censored, bounds._replace(weights=-bounds.weights))
    both = both._replace(low=in_units(both.low, both), high=in_units(both.high, both))
    constant -= weight * np.log(unit * np.sqrt(2 * np.pi))
    return Likelihood(weight, mean, squares, both), constant
