"""Conditions boxes on their measured variables, which are those with a finite a = b.

With the matrix's parts S (measured), C (the others) and K (between them), the others have the means
μ + K·S⁻¹·(x − μ) and the matrix C − K·S⁻¹·Kᵀ. That leaves an ordinary box.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .boxes import Array, Boxes, Indices, has_a_nan
from .covariance import correlations, whitening, without_noise


class Regression(NamedTuple):
    """Of the other variables on the first ones, for each row or for all."""

    whitening: Array  # W, with Wᵀ·W = S⁻¹. It is NaN if S is singular
    slopes: Array  # K·S⁻¹
    cov: Array  # of the others, given the first ones

    @classmethod
    def of(cls, cov: Array, count: int) -> "Regression":
        spreads, matrices = np.sqrt(cov.diagonal(0, 1, 2)), correlations(cov)
        first, others = spreads[:, None, :count], spreads[:, count:, None]
        to_standard = whitening(matrices[:, :count, :count])
        to_standard[(first == 0).any(axis=(1, 2))] = np.nan
        explained = matrices[:, count:, :count] @ to_standard.mT
        slopes = explained @ to_standard
        left = without_noise(matrices[:, count:, count:] - explained @ explained.mT, slopes)
        return cls(to_standard / first, slopes * (others / first), left * (others * others.mT))


class Given:
    """Some rows that have equally many measured variables, which `order` lists first.

    `boxes` are in that order, and `rest` has the other variables' boxes. For a row that has a NaN
    or no density, `log_density` and the means in `rest` are NaN.
    """

    def __init__(self, boxes: Boxes, order: Indices, regression: Regression) -> None:
        self.order, self._regression = order, regression
        to_standard, slopes, cov = regression
        self.count = count = to_standard.shape[-1]
        lower, upper, mean, _ = boxes
        # A step moves a measured value by the mean of its steps in a and in b.
        self.values = lower[:, :count] + (upper[:, :count] - lower[:, :count]) / 2
        self._scores = _times(to_standard, gaps := self.values - mean[:, :count])
        log_scales = np.log(to_standard.diagonal(0, 1, 2) / np.sqrt(2 * np.pi)).sum(axis=1)
        has_nan = has_a_nan(boxes)
        self.is_singular = np.isnan(log_scales) & ~has_nan
        # Where the density underflows even as a log, the scores may have overflowed.
        squares = np.fmin((self._scores * self._scores).sum(axis=1), np.inf)
        self.log_density = np.where(has_nan, np.nan, log_scales - squares / 2)
        shifts = np.where((squares < np.inf)[:, None], _times(slopes, gaps), 0)
        means = np.where(np.isnan(self.log_density)[:, None], np.nan, mean[:, count:] + shifts)
        self.rest = Boxes(lower[:, count:], upper[:, count:], means, cov)

    def in_own_order(self, of_measured: Array, of_rest: Array) -> Array:
        """A vector for each row, from its two parts."""
        found = np.empty(shape := (len(of_rest), self.order.shape[1]))
        np.put_along_axis(
            found, np.broadcast_to(self.order, shape), np.hstack([of_measured, of_rest]), 1
        )
        return found

    def matrix_in_own_order(self, matrices: Array) -> Array:
        places, each = self.order.argsort(axis=1), np.arange(len(matrices))[:, None, None]
        return matrices[each, places[:, :, None], places[:, None]]

    def backwards(self, of_rest: Boxes) -> Boxes:
        """The derivatives of the log density plus the rest's log, from those of the rest's log."""
        (to_standard, slopes, _), count = self._regression, self.count
        pull = _times(to_standard.mT, self._scores)
        through_means, through_cov = _times(slopes.mT, of_rest.mean), of_rest.cov @ slopes
        by_cov = np.empty((len(pull), *[self.order.shape[1]] * 2))
        square = _outer(pull / 2 - through_means, pull) + slopes.mT @ through_cov
        square -= to_standard.mT @ to_standard / 2
        by_cov[:, :count, :count], by_cov[:, count:, count:] = (square + square.mT) / 2, of_rest.cov
        by_cov[:, count:, :count] = between = _outer(of_rest.mean, pull) / 2 - through_cov
        by_cov[:, :count, count:] = between.mT
        by_mean = pull - through_means
        return Boxes(
            self.in_own_order(-by_mean / 2, of_rest.lower),
            self.in_own_order(-by_mean / 2, of_rest.upper),
            self.in_own_order(by_mean, of_rest.mean),
            self.matrix_in_own_order(by_cov),
        )


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ np.ascontiguousarray(vectors)[..., None])[..., 0]


def _outer(left: Array, right: Array) -> Array:
    return left[:, :, None] * right[:, None]


class Conditioner:
    """For one call. With `raises`, measured variables whose matrix is singular are an error."""

    def __init__(self, raises: bool) -> None:
        self._raises = raises
        self._last: tuple[int, Array, Any] = 0, np.empty(0), None

    def each(self, boxes: Boxes) -> Iterator[tuple[Any, Given | None]]:
        """Some rows at a time. None stands for rows that have no measured variable."""
        pattern = (boxes.lower == boxes.upper) & np.isfinite(boxes.lower)
        if not pattern.any():
            yield slice(None), None
            return
        counts = pattern.sum(axis=1)
        for count in np.unique(counts).tolist():
            (rows,) = (counts == count).nonzero()
            own = pattern[rows[:1] if (pattern[rows] == pattern[rows[0]]).all() else rows]
            order = (~own).argsort(axis=1, kind="stable")
            found = self.given(boxes.select(rows), order, count) if count else None
            if found and self._raises and found.is_singular.any():
                raise ValueError(
                    "the variables that have a = b have no density, since their part of cov is "
                    "singular; leave out those that the others determine"
                )
            yield rows, found

    def given(self, boxes: Boxes, order: Indices, count: int) -> Given:
        cov = (boxes := boxes.variables(order)).cov
        # Large boxes come a row at a time, and often share their matrix and their pattern.
        if not (count == self._last[0] and np.array_equal(cov, self._last[1])):
            self._last = count, cov, Regression.of(cov, count)
        return Given(boxes, order, self._last[2])
