"""Boxes of up to three variables, with no sampling.

A sum over the corners is fast, but only absolutely accurate. Where its result is small, one
variable is integrated over instead, in logarithms. Where it is near 1, a logarithm comes from the
small boxes that lie outside.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Boxes, settled
from approxnorm._stats.joint.complement import terms_of_outside

from . import corners
from .integration import log_of_small

MOST_VARIABLES = 3
# Above this, a sum over the corners has about nine digits.
_SMALL = 1e-6


def cdf(upper: Any, mean: Sequence[float], cov: Any, in_logs: bool) -> Any:
    """A shortcut for one or two variables with no lower limits, and a matrix of Python's floats.

    `upper` has a number or an array for each variable. None if a variable has no variance.
    """
    name = "logcdf" if in_logs else "cdf"
    if not cov[0][0] > 0 < cov[-1][-1]:
        return None
    if len(cov) == 1:
        return unchecked(name, upper[0], mean[0], math.sqrt(cov[0][0]))
    return unchecked(f"bivariate_{name}", *_standardised(upper, mean, cov))


def _standardised(limits: Any, mean: Sequence[float], cov: Any) -> tuple[Any, Any, float]:
    """Two z-scores and their correlation, with the same roundings as in corners.py."""
    first, second = math.sqrt(cov[0][0]), math.sqrt(cov[1][1])
    rho = max(-1.0, min(cov[1][0] / cov[0][0] * (first / second), 1.0))
    return (limits[0] - mean[0]) / first, (limits[1] - mean[1]) / second, rho


def of_one_pair(
    lower: Sequence[float], upper: Sequence[float], mean: Sequence[float], cov: Any, in_logs: bool
) -> Any:
    """One box of two variables, several times as fast as in arrays. None unless it is ordinary."""
    if not (cov[0][0] > 0 < cov[1][1] and lower[0] < upper[0] and lower[1] < upper[1]):
        return None
    (x, y, rho), (low_x, low_y, _) = (
        _standardised(upper, mean, cov),
        _standardised(lower, mean, cov),
    )
    if math.inf in (x, -low_x) and math.inf in (y, -low_y):
        return None
    at = unchecked("bivariate_cdf", [x, x, low_x, low_x], [y, low_y, y, low_y], rho).tolist()
    found = np.float64((at[0] - at[2]) - (at[1] - at[3]))
    return None if not _SMALL <= found <= 1 - _SMALL else np.log(found) if in_logs else found


def probability(boxes: Boxes, in_logs: bool) -> Array:
    rows, boxes, found = settled(boxes)
    if not in_logs and not isinstance(rows, slice):
        found = np.exp(found)
    if len(boxes.mean):
        found[rows] = _of_ordinary(boxes, in_logs)
    return found


def _of_ordinary(boxes: Boxes, in_logs: bool) -> Array:
    if boxes.size == 1:
        name = "log_prob_between" if in_logs else "prob_between"
        return unchecked(name, *boxes[:3], boxes.spreads)[:, 0]  # type: ignore[no-any-return]
    if boxes.size == 3:
        return _from_sum(corners.of_three(boxes), boxes, in_logs)
    is_orthant = (np.isinf(boxes.lower) | np.isinf(boxes.upper)).all(axis=1)
    if is_orthant.all():
        return corners.of_orthant(boxes, in_logs)
    if not is_orthant.any():
        return _from_sum(corners.of_two(boxes), boxes, in_logs)
    found = np.empty(len(boxes.mean))
    for rows in (is_orthant, ~is_orthant):
        found[rows] = _of_ordinary(boxes.select(rows), in_logs)
    return found


def _from_sum(total: Array, boxes: Boxes, in_logs: bool) -> Array:
    (small,) = (total < _SMALL).nonzero()
    found = np.minimum(total, 1.0)
    found = np.log(found) if in_logs else found
    if small.size:
        logs = np.minimum(log_of_small(boxes.select(small)), 0.0)
        found[small] = logs if in_logs else np.exp(logs)
    if in_logs and (large := (found > math.log1p(-_SMALL)).nonzero()[0]).size:
        found[large] = np.log1p(0.0 - _outside(boxes.select(large)))
    return found


def _outside(boxes: Boxes) -> Array:
    terms, total = terms_of_outside(boxes.standardised()), np.zeros(len(boxes.mean))
    for length in range(1, boxes.size + 1):
        if (some := terms.select(terms.length == length)).row.size:
            lower, upper = some.ends(boxes.lower, boxes.upper)
            parts = boxes.select(some.row)._replace(lower=lower, upper=upper)
            np.add.at(total, some.row, probability(parts.variables(some.order[:, :length]), False))
    return total
