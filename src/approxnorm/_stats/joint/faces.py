"""The gradient of a box's log probability in closed form, for up to three variables.

Moving a limit adds the density on that face, times the probability of the other variables there.
By Plackett's identity, the derivative in a covariance is the second derivative in the two means.
A variance then follows, since a change of one variable's unit changes no probability.
"""

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array, Boxes, given_the_first, settled
from .exact import up_to_three as few


def gradient(boxes: Boxes, with_cov: bool = True) -> tuple[Array, Boxes]:
    """The log, and its derivatives. Those are 0 where the log is −inf."""
    logs, found = few.probability(boxes, True), boxes.zeros()
    rows, ordinary, _ = settled(boxes)
    is_possible = logs[rows] > -np.inf
    if is_possible.any():
        slopes = _of_possible(ordinary.select(is_possible), logs[logs > -np.inf], with_cov)
        for whole, part in zip(found, slopes, strict=True):
            whole[logs > -np.inf] = part
    return logs, found


def _of_possible(boxes: Boxes, logs: Array, with_cov: bool) -> Boxes:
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
                if with_cov:
                    log_of_rest, (_, _, by_mean, _) = gradient(rest, with_cov=False)
                else:
                    log_of_rest = few.probability(rest, True)
                log += log_of_rest
            # Where a huge limit stands in for an infinite one, the rest may have overflowed.
            slope = sign * np.where(log > -np.inf, np.exp(log), 0)
            found[side][rows, k] = slope
            by_unit[rows, k] += slope * distance
            found.cov[rows[:, None], k, others] -= np.nan_to_num(slope[:, None] * by_mean) / 2
    # Each covariance was found twice, from the faces of either variable.
    cov = (found.cov + found.cov.mT) / 2
    every = range(boxes.size)
    cov[:, every, every] = -(by_unit / 2 + (cov * boxes.cov).sum(axis=2)) / boxes.spreads**2
    return Boxes(found.lower, found.upper, 0.0 - found.lower - found.upper, cov)
