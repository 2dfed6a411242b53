"""The means and the covariances in boxes, as weighted sums over their chains' points."""

from typing import Any

import numpy as np

from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Boxes
from approxnorm._stats.joint.exact import up_to_three as few
from approxnorm._stats.joint.stopping import STANDARD_ERRORS, Effort

from .proposal import Proposals, proposals

_VALUES_AT_A_TIME = 2**16
_FIRST_POINTS = 256
# Up to three variables the sums converge fast, so they go on to this error, or to so many points.
_FINE, _POINTS_FOR_FINE = 1e-7, 2**13
# A point takes about this many times as long as it does for a probability.
_COST = 4


def moments(boxes: Boxes, effort: Effort) -> tuple[Array, Array, list[float]]:
    """The means and the covariances, NaN for an impossible box; and the errors above `rtol`."""
    (found, _), missed = proposals(boxes, not effort.fixed_points), []
    mean = np.full(boxes.mean.shape, np.nan)
    cov = np.full((*mean.shape, boxes.size), np.nan)
    # The sums are taken about the saddle point, so that nothing cancels.
    origin, unit, least, most = found.numbers[:, -4:].transpose(1, 0, 2).copy()
    to_saddle = unit * found.numbers[:, boxes.size + 3]
    found.numbers[:, -4], found.numbers[:, -2], found.numbers[:, -1] = -to_saddle, -np.inf, np.inf
    for drawn in np.unique(counts := found.steps_that_matter):
        some = found.select(alike := counts == drawn)
        means, cov[some.rows], errors = _converge(some, int(drawn), effort)
        means = origin[alike] + (to_saddle[alike] + np.take_along_axis(means, some.places[:, 0], 1))
        mean[some.rows[:, None], some.places[:, 0]] = means.clip(least[alike], most[alike])
        missed += errors[errors > effort.relative].tolist()
    return mean, cov, missed


def _converge(proposal: Proposals, drawn: int, effort: Effort) -> tuple[Array, Array, Array]:
    """The means, the covariances, and their largest errors in truncated standard deviations."""
    count, _, size = proposal.places.shape
    shifts = points.usual_shifts(size)[: 1 if effort.fixed_points else None, :drawn].T
    means, covs, errors = np.empty((count, size)), np.empty((count, size, size)), np.zeros(count)
    # For each box and batch, the weighted products of 1 and the variables.
    sums = np.zeros((count, shifts.shape[1], size + 1, size + 1))
    active, first = np.arange(count), 0
    last = (effort.fixed_points or _FIRST_POINTS) if drawn else 1
    earlier, top = np.zeros(count), np.full(count, -np.inf)
    while active.size:
        _add_points(proposal, shifts, first, last, sums, top)
        mean, cov = _from_sums(sums.sum(axis=1))
        means[active], covs[active] = mean, cov
        is_empty = np.isnan(mean).any(axis=1)
        if effort.fixed_points or not drawn:
            return means, covs, np.where(is_empty, np.inf, 0)
        measured = np.where((sums[:, :, 0, 0] > 0).all(axis=1), _error(sums, cov), np.inf)
        # The batches can agree by chance, so the error may not fall too fast from the last one.
        errors[active] = np.maximum(measured, earlier / 8)
        is_fine = drawn < few.MOST_VARIABLES and last < _POINTS_FOR_FINE
        goes_on = errors[active] > min(effort.relative, _FINE if is_fine else 1)
        goes_on &= 2 * last * points.BATCHES * _COST <= effort.cap(size)
        first, last, earlier = last, 2 * last, np.minimum(measured, 1)[goes_on]
        proposal = proposal.select(goes_on)
        active, sums, top = active[goes_on], sums[goes_on], top[goes_on]
    return means, covs, errors


def _add_points(
    proposal: Proposals, shifts: Any, first: int, last: int, sums: Array, top: Array
) -> None:
    """The sums are kept divided by exp(top)."""
    (drawn, batches), size = shifts.shape, proposal.places.shape[2]
    is_lattice = drawn <= len(points.lattice()) and last >= points.BLOCK and last & (last - 1) == 0
    table = (points.lattice() if is_lattice else points.sobol(size))[:drawn]
    blocks = max(1, _VALUES_AT_A_TIME // (size * batches * points.BLOCK))
    length = min(last - first, blocks * points.BLOCK)
    most = max(1, _VALUES_AT_A_TIME // (size * batches * length))
    for start in range(first, last, length):
        end = min(start + length, last)
        uniform, weights = points.uniform_points(table, shifts, start, end, is_lattice)
        for part in (slice(at, at + most) for at in range(0, len(sums), most)):
            some = proposal.select(part)
            values, logs, variances = some.run(uniform.reshape(1, drawn, weights.size))
            before, top[part] = top[part].copy(), np.fmax(top[part], np.fmax.reduce(logs, axis=1))
            shares = np.exp(logs - top[part, None]) * weights.ravel()
            sums[part] *= np.nan_to_num(np.exp(before - top[part]))[:, None, None, None]
            shares = shares.reshape(len(logs), batches, -1)
            sums[part] += _products(some, drawn, values, shares, variances)


def _products(some: Proposals, drawn: int, values: Array, shares: Array, variances: Array) -> Array:
    """`shares` has an axis of boxes, one of batches and one of points."""
    (count, batches, _), size = shares.shape, values.shape[2]
    values, variances = values.reshape(*shares.shape, size), variances.reshape(shares.shape)
    if (is_empty := ~(shares > 0)).any():
        values[is_empty] = variances[is_empty] = shares[is_empty] = 0
    found, weighted = np.empty((count, batches, size + 1, size + 1)), values * shares[..., None]
    found[..., 0, 0] = total = shares.sum(axis=2)
    found[..., 0, 1:] = found[..., 1:, 0] = (shares[:, :, None] @ values)[:, :, 0]
    # The steps that were not drawn add their variances. All but the first of those have no limits.
    columns = np.empty((count, 1, size, size - drawn))
    factor = some.numbers[:, :size, drawn:] * some.numbers[:, -3, :, None]
    np.put_along_axis(columns[:, 0], some.places[:, 0, :, None], factor, 1)
    added = np.repeat(total[..., None], size - drawn, axis=2)
    added[..., :1] = (shares * variances).sum(axis=2, keepdims=True)
    products = weighted.mT @ values + (columns * added[:, :, None]) @ columns.mT
    found[..., 1:, 1:] = (products + products.mT) / 2
    return found


def _from_sums(sums: Array) -> tuple[Array, Array]:
    sums = sums / sums[..., :1, :1]
    mean = sums[..., 0, 1:]
    return mean, sums[..., 1:, 1:] - mean[..., None] * mean[..., None, :]


def _error(sums: Array, cov: Array) -> Array:
    """The largest of any mean or covariance."""
    spreads = np.sqrt(cov.diagonal(0, 1, 2))[:, None]
    # A variance that has underflowed is left out.
    per_spread = np.where(spreads > 1e-150, 1 / spreads, 0)
    means, covs = _from_sums(sums)
    scaled = means * per_spread, covs * per_spread[..., None] * per_spread[:, :, None]
    largest = [each.std(axis=1, ddof=1).reshape(len(cov), -1).max(axis=1) for each in scaled]
    return np.maximum(*largest) * (STANDARD_ERRORS / np.sqrt(points.BATCHES))  # type: ignore[no-any-return]
