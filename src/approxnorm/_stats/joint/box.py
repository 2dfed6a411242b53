"""What the methods of this folder are given, and what they compute with."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


class Boxes(NamedTuple):
    """lower < X ≤ upper, with a row for each box and a column for each variable.

    The mean is not subtracted beforehand, since that would round the width of a narrow box.
    """

    lower: Array
    upper: Array
    mean: Array

    def select(self, index: Any) -> "Boxes":
        return Boxes(self.lower[index], self.upper[index], self.mean[index])


def correlation(cov: Any, i: int, j: int) -> float:
    """Within [−1, 1], even if the matrix is a little short of positive semidefinite."""
    ratio = cov[j][i] / cov[i][i] * (cov[i][i] / cov[j][j]) ** 0.5
    return max(-1.0, min(float(ratio), 1.0))
