"""How much work an estimate gets, and when it is good enough."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import points
from .boxes import Array
from .genz.chain import work_of_a_point

# For one row. It takes up to about half a minute on one thread.
_MOST_WORK = 8e11
# Three standard errors would be missed too often, as the batches only estimate one.
STANDARD_ERRORS = 3.5


class Effort(NamedTuple):
    """The error may be neither above `relative`·P, nor `of_outside`·(1 − P), nor `absolute`."""

    relative: float
    of_outside: float
    absolute: float = math.inf
    most_points: float | None = None
    fixed_points: int | None = None  # if given, the rest does not count
    shifts: Any = None  # for an independent estimate

    def cap(self, size: int) -> float:
        return min(self.most_points or _MOST_WORK / work_of_a_point(size), points.MOST_POINTS)

    def allowed(self, logs: Array, is_outside: bool) -> Array:
        """The relative error that an estimate of the inside, or of the outside, may have."""
        own, other = (self.of_outside, self.relative) if is_outside else self[:2]
        share = np.exp(logs)
        found = np.minimum(np.minimum(self.absolute, other * (1 - share)) / share, own)
        # Rounding sets a floor. An outside that underflows leaves no trace in the result.
        floor = np.where(share == 0, np.inf, 1e-13) if is_outside else 1e-14 * (10 - logs)
        # An estimate of 0 has an infinite error, which must never count as small enough.
        is_empty = (logs == -np.inf) & (not is_outside)
        return np.where(is_empty, 0, np.fmax(found, floor))
