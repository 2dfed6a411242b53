"""The boxes that the methods of this folder are given, and small operations on them."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from approxnorm._core.wide_numbers import exact_product

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


class Limits(NamedTuple):
    """Those of some boxes, in standard deviations from the means."""

    lower: Array
    upper: Array
    width: Array  # which the other two may have rounded

    def select(self, rows: Any) -> "Limits":
        return Limits(self.lower[rows], self.upper[rows], self.width[rows])

    @property
    def is_limited(self) -> Any:
        return (self.lower > -np.inf) | (self.upper < np.inf)


class Boxes(NamedTuple):
    """lower < X ≤ upper, with a row for each box and a column for each variable.

    `cov` has a symmetric matrix for each row, or one for all. The mean is not subtracted
    beforehand, since that would round the width of a narrow box. Derivatives, and small steps
    away from the boxes, have this form too.
    """

    lower: Array
    upper: Array
    mean: Array
    cov: Array

    @property
    def size(self) -> int:
        return int(self.cov.shape[-1])

    @property
    def spreads(self) -> Array:
        return np.sqrt(self.cov.diagonal(0, 1, 2))

    def standardised(self) -> Limits:
        lower, upper, mean, _ = self
        found = np.empty((3, *mean.shape))
        found[0], found[1], found[2] = lower - mean, upper - mean, upper - lower
        return Limits(*np.divide(found, self.spreads, out=found))

    def select(self, rows: Any) -> "Boxes":
        return Boxes(self.lower[rows], self.upper[rows], self.mean[rows], of_rows(self.cov, rows))

    def variables(self, order: Any) -> "Boxes":
        """`order` lists the variables to keep, for all rows or for each."""
        order = np.atleast_2d(order)
        cov = np.take_along_axis(self.cov, order[:, :, None], 1)
        lower, upper, mean = (np.take_along_axis(each, order, 1) for each in self[:3])
        return Boxes(lower, upper, mean, np.take_along_axis(cov, order[:, None], 2))

    def moved(self, step: "Boxes | None") -> "Boxes":
        return self if step is None else Boxes(*map(np.add, self, step))

    def zeros(self) -> "Boxes":
        lower, upper, mean = np.zeros((3, *self.lower.shape))
        return Boxes(lower, upper, mean, np.zeros((*mean.shape, self.size)))


def of_rows(array: Any, rows: Any) -> Any:
    """The array has an entry for each row, or one for all."""
    return array if len(array) == 1 else array[rows]


def correlation(cov: Array, i: int, j: int) -> Array:
    """Within [−1, 1], even if a matrix is a little short of positive semidefinite."""
    ratio = cov[:, j, i] / cov[:, i, i] * (np.sqrt(cov[:, i, i]) / np.sqrt(cov[:, j, j]))
    return np.minimum(np.maximum(ratio, -1.0), 1.0)


def given_the_first(cov: Array) -> Array:
    """The other variables' covariance. It cancels, so its products are worked out exactly."""
    # Powers of two bring the variances near 1 without rounding them.
    units = np.ldexp(1.0, np.frexp(cov.diagonal(0, 1, 2))[1] // 2)
    units = units[:, :, None] * units[:, None]
    cov = cov / units
    whole, explained = (
        exact_product(*pair)
        for pair in [(cov[:, 1:, 1:], cov[:, :1, :1]), (cov[:, 1:, :1], cov[:, :1, 1:])]
    )
    left = (whole[0] - explained[0]) + (whole[1] - explained[1])
    return left / cov[:, :1, :1] * units[:, 1:, 1:]  # type: ignore[no-any-return]


def variances_from_units(by_cov: Array, by_unit: Array, cov: Array) -> None:
    """Fills in the derivatives in the variances, as a change of unit changes no probability.

    `by_unit` has each variable's limits' distances from its mean, times the derivatives in them.
    """
    diagonal = np.einsum("kii->ki", by_cov)
    diagonal[:] = 0
    diagonal[:] = -(by_unit / 2 + (by_cov * cov).sum(axis=2)) / cov.diagonal(0, 1, 2)


def without(boxes: Boxes, is_dropped: Any) -> Boxes:
    """Each dropped variable becomes one with no limits, which changes no probability."""
    lower = np.where(is_dropped, -np.inf, boxes.lower)
    upper = np.where(is_dropped, np.inf, boxes.upper)
    cov = np.where(is_dropped[:, :, None] | is_dropped[:, None], np.eye(boxes.size), boxes.cov)
    return Boxes(lower, upper, boxes.mean, cov)


def has_a_nan(boxes: Boxes) -> Any:
    """For each row. An infinite limit at an infinite mean counts as one."""
    lower, upper, mean, cov = boxes
    return (np.isnan(lower - mean) | np.isnan(upper - mean) | np.isnan(cov.diagonal(0, 1, 2))).any(
        axis=1
    )


def settled(boxes: Boxes) -> tuple[Any, Boxes, Array]:
    """The rows that need computing; their boxes; and for each other row its log, NaN or −inf.

    Those boxes are not empty, and have finite means and variances above 0.
    """
    lower, upper, mean, cov = boxes
    variances, logs = cov.diagonal(0, 1, 2), np.zeros(len(lower))
    if ((lower < upper) & np.isfinite(mean)).all() and (variances > 0).all():
        return slice(None), boxes, logs
    # A variable with no variance is at its mean, as is one whose mean is infinite.
    is_fixed = (variances <= 0) | np.isinf(mean)
    is_inside = np.where(is_fixed, (lower < mean) & (mean <= upper), lower < upper)
    logs[~is_inside.all(axis=1)], logs[has_a_nan(boxes)] = -np.inf, np.nan
    (rows,) = (logs == 0).nonzero()
    return rows, without(boxes.select(rows), of_rows(variances <= 0, rows)), logs
