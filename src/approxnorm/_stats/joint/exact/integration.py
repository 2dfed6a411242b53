"""The log of a small probability of up to three variables, by integrating over one of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import (
    Array,
    Boxes,
    Indices,
    correlation,
    given_the_first,
    of_rows,
    without,
)

from . import corners
from .quadrature import log_integral


def log_of_small(boxes: Boxes) -> Array:
    if boxes.size == 1:
        return unchecked("log_prob_between", *boxes[:3], boxes.spreads)[:, 0]  # type: ignore[no-any-return]
    logs = corners.log_of_two(boxes) if boxes.size == 2 else np.full(len(boxes.mean), np.nan)
    (unsure,) = np.isnan(logs).nonzero()
    # An integral takes hundreds of points, so a few at a time keep the memory small.
    for first in range(0, unsure.size, 256):
        rows = unsure[first : first + 256]
        logs[rows] = _by_integration(boxes.select(rows))
    return logs


def _by_integration(boxes: Boxes) -> Array:
    """Over the z-score of one of the two most correlated variables."""
    if boxes.size == 3:
        first, second, third = (abs(correlation(boxes.cov, *ij)) for ij in [(0, 1), (0, 2), (1, 2)])
        is_swapped = third > np.maximum(first, second)
        boxes = boxes.variables(np.where(is_swapped[:, None], [1, 0, 2], [0, 1, 2]))
    (lower, upper, mean), spread = (each[:, 0] for each in boxes[:3]), boxes.spreads[:, 0]
    start, end = (lower - mean) / spread, (upper - mean) / spread
    slopes = boxes.cov[:, 0, 1:] / spread[:, None]
    cov = _without_excess_correlation(given_the_first(boxes.cov))
    inner = Boxes(boxes.lower[:, 1:], boxes.upper[:, 1:], boxes.mean[:, 1:], cov)

    low, high = _support(inner, slopes)
    inner = without(inner, inner.cov.diagonal(0, 1, 2) <= 0)

    def log_integrand(rows: Indices, z: Array) -> Array:
        rows = np.repeat(rows, z.shape[1])
        given = inner.select(rows)
        logs = log_of_small(
            given._replace(mean=given.mean + z.reshape(-1, 1) * of_rows(slopes, rows))
        )
        return logs.reshape(z.shape) + unchecked("logpdf", z, 0.0, 1.0)  # type: ignore[no-any-return]

    # The integrand is below the density, so its value at any point bounds where it can matter.
    low, high = np.maximum(start, low), np.minimum(end, high)
    (rows,) = ((low < high) | ((low == start) & (high == end) & np.isfinite(low))).nonzero()
    reach = np.full(len(low), np.inf)
    probe = unchecked("mean_between", low[rows], high[rows], 0.0, 1.0)
    # Far out, that mean rounds to an end, where a singular matrix may leave the others no room.
    inset = np.minimum((high - low)[rows] / 2, 1e-6 * abs(probe))
    probe = probe.clip(low[rows] + inset, high[rows] - inset)
    reach[rows] = 2 * np.sqrt(25 - log_integrand(rows, probe[:, None])[:, 0] * (0.5 + 1e-15))
    low, high = np.maximum(low, -reach), np.minimum(high, reach)
    # A narrow interval is measured from its start, so that it keeps its width.
    is_narrow = (low == start) & (high == end) & (end - start < 1)
    origin = np.where(is_narrow, start, 0.0)
    low, high = low - origin, np.where(is_narrow, (upper - lower) / spread, high)

    def from_origin(some: Indices, steps: Array) -> Array:
        return log_integrand(rows[some], origin[rows[some], None] + steps)

    (rows,), logs = (reach < np.inf).nonzero(), np.full(len(low), -np.inf)
    logs[rows] = log_integral(from_origin, low[rows], high[rows])
    return logs


def _without_excess_correlation(cov: Array) -> Array:
    """A singular matrix leaves only its rounding errors here, whose correlation can be anything."""
    spreads = np.sqrt(cov.diagonal(0, 1, 2).clip(0))
    # The margin keeps the roots' own rounding from making a singular matrix regular.
    most = spreads[:, :, None] * spreads[:, None] * (1 + 1e-15)
    return np.where(np.eye(cov.shape[-1], dtype=bool), cov, cov.clip(-most, most))


def _determined(cov: Array) -> Iterator[tuple[Any, Array]]:
    """Combinations of the inner variables, each with the matrices that give it no variance."""
    has_variance = cov.diagonal(0, 1, 2) > 0
    for k, weights in enumerate(np.eye(cov.shape[-1])):
        yield ~has_variance[:, k], weights
    if cov.shape[-1] == 2:
        weights = np.column_stack([-cov[:, 0, 1] / cov[:, 0, 0], np.ones(len(cov))])
        # The sums over corners go by the first test, and the integrals by the second.
        is_singular = (abs(correlation(cov, 0, 1)) == 1) | (given_the_first(cov)[:, 0, 0] <= 0)
        yield has_variance.all(axis=1) & is_singular, weights


def _support(inner: Boxes, slopes: Array) -> tuple[Array, Array]:
    """The z-scores between which the inner box is possible. Only a singular matrix limits those."""
    low, high = np.full(len(inner.mean), -np.inf), np.full(len(inner.mean), np.inf)
    for applies, weights in _determined(inner.cov):
        if applies.any():
            ends = np.where(weights == 0, 0, (np.array(inner[:2]) - inner.mean) * weights)
            (least, most), slope = np.sort(ends, axis=0).sum(axis=2), (weights * slopes).sum(axis=1)
            first, last = np.sort([least / slope, most / slope], axis=0)
            low = np.where(applies & (slope != 0), np.maximum(low, first), low)
            high = np.where(applies & (slope != 0), np.minimum(high, last), high)
            high[applies & (slope == 0) & ((least >= 0) | (most <= 0))] = -np.inf
    return low, high
