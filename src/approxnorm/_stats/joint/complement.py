"""The boxes whose chains are run for a row: its own box, or those that make up its outside.

Near 1, the first points all miss the rare region outside the box, so the batches agree on a wrong
value. The outside is then estimated instead. It is the sum, over each variable and each of its
limits, of the chance that it is beyond that limit while the earlier variables are inside theirs.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array, Indices

_BELOW, _ABOVE, _INSIDE, _FREE = range(4)
# A tail whose log is this far below a row's largest is left out.
_NEGLIGIBLE = 30


def log_tails(limits: Array) -> Array:
    """For each row: each variable's log chance of being below its limits, and then above them."""
    return unchecked("log_ndtr", limits[:, :2] * [[1.0], [-1.0]])  # type: ignore[no-any-return]


class Terms(NamedTuple):
    row: Indices  # in rising order
    number: Indices  # within its row
    sides: Any  # for each variable, where it lies; or None for a row's own box

    def limits(self, of_rows: Array) -> Array:
        """From the lower limits, the upper limits and the widths of the rows' own boxes."""
        own = of_rows[self.row]
        if self.sides is not None:
            lower, upper, width = own.transpose(1, 0, 2).copy()
            own[:, 0] = np.choose(self.sides, [-np.inf, upper, lower, -np.inf])
            own[:, 1] = np.choose(self.sides, [lower, np.inf, upper, np.inf])
            own[:, 2] = np.where(self.sides == _INSIDE, width, np.inf)
        return own

    def add_up(self, logs: Array, by_ends: Array, by_matrix: Array) -> tuple[Array, Array]:
        """From the terms' logs and their derivatives, those of the log of each row's own box."""
        (starts,), shares = (self.number == 0).nonzero(), np.exp(logs)
        shares = -(shares / (1 - np.add.reduceat(shares, starts))[self.row])[:, None, None]
        # Outside the box, a variable's lower limit is the term's upper one.
        is_inside = (self.sides == _INSIDE)[:, None]
        by_ends = np.where(is_inside, by_ends, by_ends[:, ::-1])
        return np.add.reduceat(by_ends * shares, starts), np.add.reduceat(
            by_matrix * shares, starts
        )


def inside(count: int) -> Terms:
    return Terms(np.arange(count), np.zeros(count, np.int64), None)


def outside(limits: Array) -> Terms:
    tails, size = log_tails(limits), limits.shape[2]
    # The likeliest to be outside comes first. The bias keeps a small step from breaking a tie.
    biased = np.logaddexp(tails[:, 0], tails[:, 1]) - np.arange(size) * 3.14159e-3 / size
    rank = np.argsort(-biased, axis=1, kind="stable").argsort(axis=1)
    row, side, variable = (tails >= tails.max(axis=(1, 2), keepdims=True) - _NEGLIGIBLE).nonzero()
    row = np.ascontiguousarray(row)
    sides = np.where(rank[row] < rank[row, variable, None], _INSIDE, _FREE)
    sides[np.arange(len(row)), variable] = side
    return Terms(row, np.arange(len(row)) - np.searchsorted(row, row), sides)
