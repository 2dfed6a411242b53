"""The outside of a box, as a sum of boxes that do not overlap.

Near 1, the digits of a probability are those of 1 − P. That is the sum, over each variable and
each of its limits, of the chance that it is beyond that limit while the earlier variables are
inside theirs.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array, Indices, Limits

_BELOW, _ABOVE, _INSIDE, _FREE = range(4)
# A tail whose log is this far below a row's largest is left out.
_NEGLIGIBLE = 30


def log_tails(limits: Limits) -> Array:
    """For each row: each variable's log chance of being below its limits, and then above them."""
    return unchecked("log_ndtr", np.stack([limits.lower, -limits.upper], axis=1))  # type: ignore[no-any-return]


class Terms(NamedTuple):
    """Each row's terms follow one another, with those of fewer variables first."""

    row: Indices
    number: Indices  # within its row
    sides: Any  # for each variable, where it lies
    order: Indices  # of the variables, which begins with those that the term limits
    length: Indices  # how many those are

    def select(self, some: Any) -> "Terms":
        return Terms(*(each[some] for each in self))

    @property
    def is_inside(self) -> Any:
        return self.sides == _INSIDE

    def ends(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Each term's lower and upper limits, from those of the rows' own boxes."""
        lower, upper = lower[self.row], upper[self.row]
        return (
            np.choose(self.sides, [-np.inf, upper, lower, -np.inf]),
            np.choose(self.sides, [lower, np.inf, upper, np.inf]),
        )

    def limits(self, of_rows: Limits) -> Limits:
        width = np.where(self.is_inside, of_rows.width[self.row], np.inf)
        return Limits(*self.ends(of_rows.lower, of_rows.upper), width)


def terms_of_outside(limits: Limits) -> Terms:
    tails, size = log_tails(limits), limits.lower.shape[1]
    # The likeliest to be outside comes first. The bias keeps a small step from breaking a tie.
    biased = np.logaddexp(tails[:, 0], tails[:, 1]) - np.arange(size) * 3.14159e-3 / size
    order = np.argsort(-biased, axis=1, kind="stable")
    tails = np.take_along_axis(tails, order[:, None], 2).mT
    row, place, side = (tails >= tails.max(axis=(1, 2), keepdims=True) - _NEGLIGIBLE).nonzero()
    sides = np.where(order.argsort(axis=1)[row] < place[:, None], _INSIDE, _FREE)
    every = np.arange(len(row))
    sides[every, order[row, place]] = side
    row = np.ascontiguousarray(row)
    return Terms(row, every - np.searchsorted(row, row), sides, order[row], place + 1)
