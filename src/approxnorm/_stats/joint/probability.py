"""Sends boxes to the method that suits their number of variables, in pieces of a bounded size."""

import warnings
from typing import Any

import numpy as np

from . import few, sampling
from .box import Array, Boxes

_ROWS = {1: 2**18, 2: 2**18, 3: 512}


def probability(
    lower: Array | None,
    upper: Array,
    mean: Array,
    cov: Array,
    in_logs: bool,
    tolerance: sampling.Tolerance,
    source: Any,
) -> Array:
    """P(lower < X ≤ upper) or its log, for each row. Only the lower triangle of `cov` is read.

    `source` is a generator of random numbers, or None for an estimate that is always the same.
    """
    count, is_free = len(cov), [variance > 0 for variance in cov.diagonal().tolist()]
    if lower is None and count <= 2 and all(is_free):
        return few.cdf(upper.T, mean, cov, in_logs)  # type: ignore[no-any-return]
    lower = np.full((1, count), -np.inf) if lower is None else lower
    if not all(is_free):
        # A variable with no variance is at its mean, which is inside the limits or is not.
        inside = np.heaviside(upper - mean, 1) * np.heaviside(mean - lower, 0)
        share = inside[:, np.logical_not(is_free)].prod(axis=1)
        others = lower[:, is_free], upper[:, is_free], mean[is_free], cov[is_free][:, is_free]
        rest = probability(*others, in_logs, tolerance, source) if any(is_free) else 1.0 - in_logs
        return np.log(share) + rest if in_logs else share * rest  # type: ignore[no-any-return]

    found, step, missed = np.empty(len(upper)), _ROWS.get(count, 1), 0
    cov = np.where(np.tri(count, dtype=bool), cov, cov.T)
    bits = sampling.random_bits(count, source) if count > 3 else None
    for first in range(0, len(upper), step):
        rows = slice(first, first + step)
        limits = np.empty((3, *upper[rows].shape))
        limits[0], limits[1], limits[2] = (
            lower[rows] if len(lower) > 1 else lower,
            upper[rows],
            mean,
        )
        if bits is None:
            found[rows] = few.probability(Boxes(*limits), cov, in_logs)
        else:
            log, is_met = _log_of_many(Boxes(*limits[:, 0]), cov, tolerance, bits)
            found[rows], missed = log if in_logs else np.exp(log), missed + (not is_met)
    if missed:
        message = (
            f"maxpts={tolerance.most_points} points were too few to reach the tolerance for "
            f"{missed} of {len(found)} probabilities; pass a larger maxpts, abseps or releps"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=4)
    return found


def _log_of_many(box: Boxes, cov: Array, *settings: Any) -> tuple[float, bool]:
    if np.isnan(box).any():
        return np.nan, True
    # A variable can be left out if it has no limits, or only huge ones that stand in for none.
    room = np.minimum(box.upper - box.mean, box.mean - box.lower) / np.sqrt(cov.diagonal())
    if room.min() == -np.inf:
        return -np.inf, True
    kept = room < 1e7 * max(1, -room.min())
    box, cov = box.select(kept), cov[kept][:, kept]
    if len(cov) > 3:
        return sampling.log_probability(box, cov, *settings)
    return few.probability(box.select(None), cov, True)[0] if len(cov) else 0.0, True
