"""The gradient of a box's log probability, from the probabilities on its faces.

Moving a limit adds the density on that face, times the probability of the other variables there.
By Plackett's identity, the derivative in a covariance is the second derivative in the two means.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array, Boxes, given_the_first, variances_from_units

# Gives some boxes' logs, and those logs' derivatives.
Solver: TypeAlias = Callable[[Boxes], tuple[Array, Boxes]]


def gradient(boxes: Boxes, logs: Array, solve: Solver) -> Boxes:
    """For boxes that are possible, and whose logs are known."""
    found, by_unit = boxes.zeros(), np.zeros(boxes.mean.shape)
    for k in range(boxes.size):
        others = [j for j in range(boxes.size) if j != k]
        for side, sign in enumerate([-1, 1]):
            (rows,) = np.isfinite(boxes[side][:, k]).nonzero()
            if not rows.size:
                continue
            face = boxes.select(rows).variables([k, *others])
            distance, variance = face[side][:, 0] - face.mean[:, 0], face.cov[:, 0, 0]
            log = unchecked("logpdf", distance, 0.0, np.sqrt(variance)) - logs[rows]
            by_mean = np.zeros((len(rows), len(others)))
            if others:
                mean = face.mean[:, 1:] + (distance / variance)[:, None] * face.cov[:, 0, 1:]
                rest = Boxes(face.lower[:, 1:], face.upper[:, 1:], mean, given_the_first(face.cov))
                log_of_rest, (_, _, by_mean, _) = solve(rest)
                log += log_of_rest
            # Where a huge limit stands in for an infinite one, the rest may have overflowed.
            slope = sign * np.where(log > -np.inf, np.exp(log), 0)
            found[side][rows, k] = slope
            by_unit[rows, k] += slope * distance
            found.cov[rows[:, None], k, others] -= np.nan_to_num(slope[:, None] * by_mean) / 2
    # Each covariance was found twice, from the faces of either variable.
    by_cov = (found.cov + found.cov.mT) / 2
    variances_from_units(by_cov, by_unit, boxes.cov)
    return Boxes(found.lower, found.upper, 0.0 - found.lower - found.upper, by_cov)
