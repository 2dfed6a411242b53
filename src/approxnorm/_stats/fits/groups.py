"""Rows that are sorted into groups, so that one NumPy call serves the fits of all the groups."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from approxnorm._stats.ranks import sort_by_group

Array: TypeAlias = NDArray[np.float64]


class Groups:
    """The first `sizes[0]` rows are one group, the next `sizes[1]` another, and so on.

    A group may be empty. Reductions run along the last axis.
    """

    def __init__(self, sizes: Any) -> None:
        self.sizes: NDArray[np.intp] = np.asarray(sizes, np.intp)
        self._has_rows = self.sizes > 0
        self._starts = (self.sizes.cumsum() - self.sizes)[self._has_rows]

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def numbers(self) -> NDArray[np.intp]:
        """Each row's group."""
        return np.arange(len(self)).repeat(self.sizes)

    def sum(self, values: Any) -> Array:
        return self._reduce(np.add, values, 0.0)

    def min(self, values: Any) -> Array:
        """NaN is passed over, here and in `max`."""
        return self._reduce(np.fmin, values, np.inf)

    def max(self, values: Any) -> Array:
        return self._reduce(np.fmax, values, -np.inf)

    def spread(self, values: Any) -> Any:
        """From a value for each group, what broadcasts to one for each row."""
        return values if len(self.sizes) == 1 else values.repeat(self.sizes)

    def of_rows(self, is_kept: NDArray[np.bool_]) -> "Groups":
        return Groups(self.sum(is_kept))

    def _reduce(self, ufunc: np.ufunc, values: Any, empty: float) -> Array:
        found: Array = ufunc.reduceat(values, self._starts, axis=-1, dtype=float)
        if len(self._starts) == len(self.sizes):
            return found
        padded = np.full((*found.shape[:-1], len(self)), empty)
        padded[..., self._has_rows] = found
        return padded


def in_groups(numbers: NDArray[np.intp], count: int) -> tuple[NDArray[np.intp], Groups]:
    """The stable order that sorts rows by their groups' numbers, and the groups in that order."""
    return sort_by_group(numbers)[0], Groups(np.bincount(numbers, minlength=count))
