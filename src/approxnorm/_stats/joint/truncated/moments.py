"""The means and the covariances in boxes, as weighted sums over their chains' points."""

from typing import Any

import numpy as np

from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Boxes, Indices
from approxnorm._stats.joint.covariance import Correlations, correlations
from approxnorm._stats.joint.exact import blocks, up_to_three
from approxnorm._stats.joint.stopping import STANDARD_ERRORS, Doubling, Effort

from .proposal import proposals, run
from .proposing import Proposals

_VALUES_AT_A_TIME = 2**16
# Up to three variables the sums converge fast, so they go on to this error, or to so many points.
_FINE, _POINTS_FOR_FINE = 1e-7, 2**13


def moments(boxes: Boxes, effort: Effort, positions: Indices) -> tuple[Array, Array, Array]:
    """The means and the covariances, NaN for an impossible box; and each error that is too big."""
    # With fixed points the result must be smooth where a correlation leaves 0.
    parts = [] if effort.fixed_points else blocks.split(boxes)
    if not parts:
        return _of_whole(boxes, effort, positions)
    (_, _, mean, cov), missed = boxes.zeros(), np.zeros(len(positions))
    for group, part in parts:
        own_mean, own_cov, errors = _of_whole(part, effort, positions[group.rows])
        group.put([mean], cov, [own_mean], own_cov)
        np.maximum.at(missed, group.rows, errors)
    is_unknown = np.isnan(mean).any(axis=1)
    mean[is_unknown] = cov[is_unknown] = np.nan
    return mean, cov, missed


def _of_whole(boxes: Boxes, effort: Effort, positions: Indices) -> tuple[Array, Array, Array]:
    mean, missed = np.full(boxes.mean.shape, np.nan), np.zeros(len(positions))
    cov = np.full((*mean.shape, boxes.size), np.nan)
    reorders = np.broadcast_to(not effort.fixed_points or _is_smooth(boxes.cov), len(positions))
    for reorder in np.unique(reorders).tolist():
        (rows,) = (reorders == reorder).nonzero()
        found, _ = proposals(boxes.select(rows), reorder)
        for drawn in np.unique(counts := found.steps_that_matter).tolist():
            some = found.select(counts == drawn)
            own = rows[some.rows]
            sums = _Sums(some, drawn, effort, positions[own])
            sums.converge()
            mean[own], cov[own] = sums.moments()
            missed[own] = np.where(sums.errors > effort.relative, sums.errors, 0)
    return mean, cov, missed


def _is_smooth(cov: Array) -> Any:
    """In their own order, a smooth curve's first values would leave the others no room."""
    return Correlations(np.nan_to_num(correlations(cov))).is_smooth


class _Sums(Doubling):
    """For boxes that draw their first `drawn` steps. Errors are in truncated deviations."""

    # A lattice's error falls faster than that of Sobol' points.
    _FASTEST_FALL = 8

    def __init__(self, given: Proposals, drawn: int, effort: Effort, positions: Indices) -> None:
        size, is_fixed = given.size, effort.fixed_points or not drawn
        effort = effort if drawn else effort._replace(fixed_points=1)
        super().__init__(effort, len(positions))
        # The sums are taken about the saddle point, so that nothing cancels.
        self._given, self._drawn, self._to_saddle = given, drawn, given.unit * given.mean
        endless = np.full(given.origin.shape, np.inf)
        self._centred = given._replace(origin=-self._to_saddle, least=-endless, most=endless)
        self._own_shifts = points.shifts_of_rows(positions, drawn) if is_fixed else None
        # For each box and batch, the weighted products of 1 and the variables, over exp(top).
        self._sums = np.zeros(
            (len(positions), 1 if is_fixed else points.BATCHES, size + 1, size + 1)
        )
        self._top = np.full(len(positions), -np.inf)

    def moments(self) -> tuple[Array, Array]:
        given, (mean, cov) = self._given, _from_sums(self._sums.sum(axis=1))
        in_order = given.origin + (self._to_saddle + np.take_along_axis(mean, given.order, 1))
        np.put_along_axis(mean, given.order, in_order.clip(given.least, given.most), 1)
        return mean, cov

    def _work_of_a_point(self) -> Array:
        size = self._given.size
        return self._given.work_of_a_point + size * (4 * size + 300)

    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        size, drawn, batches = self._given.size, self._drawn, self._sums.shape[1]
        is_lattice = (
            drawn <= len(points.lattice()) and last >= points.BLOCK and last & (last - 1) == 0
        )
        table = (points.lattice() if is_lattice else points.sobol(size))[:drawn]
        # With many variables, a pass over the sums costs as much as hundreds of points do.
        blocks = max(1, max(_VALUES_AT_A_TIME // (size * batches), size // 2) // points.BLOCK)
        length = min(last - first, blocks * points.BLOCK)
        most = max(1, _VALUES_AT_A_TIME // (size * batches * length))
        parts = [rows[at : at + most] for at in range(0, len(rows), most)]
        for start in range(first, last, length):
            span = start, min(start + length, last), is_lattice
            if self._own_shifts is None:
                shifts = points.usual_shifts(size)[:, :drawn]
                uniform, weights = points.uniform_points(table, shifts.T, *span)
                for part in parts:
                    self._add(part, uniform.reshape(1, drawn, -1), weights.ravel())
            else:
                for part in parts:
                    uniform, weights = points.uniform_points(table, self._own_shifts[part].T, *span)
                    self._add(part, uniform.swapaxes(0, 1), weights)
        is_fine = drawn < up_to_three.MOST_VARIABLES and last < _POINTS_FOR_FINE
        allowed = min(self.effort.relative, _FINE if is_fine else 1)
        sums = self._sums[rows]
        has_points = (sums[:, :, 0, 0] > 0).all(axis=1)
        errors = np.where(has_points, _error(sums) if batches > 1 else 0, np.inf)
        return errors, np.full(len(rows), allowed)

    def _add(self, rows: Indices, uniform: Array, weights: Array) -> None:
        some, before = self._centred.select(rows), self._top[rows]
        values, logs, variances = run(some, uniform)
        self._top[rows] = top = np.fmax(before, np.fmax.reduce(logs, axis=1))
        shares = (np.exp(logs - top[:, None]) * weights).reshape(len(rows), self._sums.shape[1], -1)
        earlier = self._sums[rows] * np.nan_to_num(np.exp(before - top))[:, None, None, None]
        self._sums[rows] = earlier + _products(some, self._drawn, values, shares, variances)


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
    rank = some.ranks.max()
    columns = np.empty((count, 1, size, rank - drawn))
    factor = some.factor[:, :, drawn:rank] * some.unit[:, :, None]
    np.put_along_axis(columns[:, 0], some.order[:, :, None], factor, 1)
    added = np.repeat(total[..., None], rank - drawn, axis=2)
    added[..., :1] = (shares * variances).sum(axis=2, keepdims=True)
    products = weighted.mT @ values + (columns * added[:, :, None]) @ columns.mT
    found[..., 1:, 1:] = (products + products.mT) / 2
    return found


def _from_sums(sums: Array) -> tuple[Array, Array]:
    sums = sums / sums[..., :1, :1]
    mean = sums[..., 0, 1:]
    return mean, sums[..., 1:, 1:] - mean[..., None] * mean[..., None, :]


def _error(sums: Array) -> Array:
    """The largest of any mean or covariance."""
    _, cov = _from_sums(sums.sum(axis=1))
    spreads = np.sqrt(cov.diagonal(0, 1, 2))[:, None]
    # A variance that has underflowed is left out.
    per_spread = np.where(spreads > 1e-150, 1 / spreads, 0)
    means, covs = _from_sums(sums)
    scaled = means * per_spread, covs * per_spread[..., None] * per_spread[:, :, None]
    largest = [each.std(axis=1, ddof=1).reshape(len(cov), -1).max(axis=1) for each in scaled]
    return np.maximum(*largest) * (STANDARD_ERRORS / np.sqrt(points.BATCHES))  # type: ignore[no-any-return]
