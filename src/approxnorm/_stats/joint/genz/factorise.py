"""Orders and factorises boxes into chains. _kernel/joint/separation.hpp does the same.

It is Cholesky's factorisation. Taking the least probable variable first lowers the variance.
"""

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices

from .tilt import find_tilt, log_masses, means

# A variable that has less of its variance left than this is taken to be determined by the others.
_DETERMINED = 1e-10


def separate(
    limits: Array,
    correlations: Array,
    matrices: Indices,
    reorder: bool,
    numbers: Array,
    places: Indices,
) -> None:
    """Fills in `numbers` and `places`, as `Chains` describes them."""
    for k, matrix in enumerate(matrices):
        rough_log = _separate_one(limits[k], correlations[matrix], reorder, numbers[k], places[k])
        # Above a probability of a tenth, a tilt does not lower the variance. But a result whose
        # order is fixed must be smooth, and so cannot switch its tilt on.
        if rough_log < -2.3 or not reorder:
            find_tilt(numbers[k], places[k, 1])


def _separate_one(
    limits: Array, matrix: Array, reorder: bool, numbers: Array, places: Indices
) -> float:
    """Returns a rough log of the probability."""
    order, step = places
    is_limited = np.isfinite(limits[:2, order]).any(axis=0)
    variables, free = order[is_limited], order[~is_limited][::-1]
    (lower, upper, width), used = limits[:, variables], len(variables)
    columns, mean, variance = np.zeros((used, used)), np.zeros(used), np.ones(used)
    # Without this, the smallest step from equal limits would change the order, and so the result.
    bias = 1 + np.arange(used) * 3.14159e-3 / used
    settled_at, rough_log = np.full(used, -1), 0.0
    drawn: list[int] = []
    extras: list[int] = []
    while (left := np.flatnonzero(settled_at < 0)).size:
        rank, spread = len(drawn), np.sqrt(variance[left])
        ends = np.array([lower - mean, upper - mean, width])[:, left] / spread
        logs = log_masses(*ends)
        chosen = (logs * bias[left]).argmin() if reorder else 0
        best, rough_log = left[chosen], rough_log + logs[chosen]
        column = matrix[variables[best], variables] - columns[:rank, best] @ columns[:rank]
        columns[rank, left] = column[left] / spread[chosen]
        columns[rank, best] = spread[chosen]
        variance -= columns[rank] ** 2
        mean += columns[rank] * (means(*ends[:, chosen]) if reorder else 0)
        determined = left[(variance[left] <= _DETERMINED) & (left != best)].tolist()
        settled_at[[best, *determined]] = rank
        drawn, extras = [*drawn, best], extras + determined

    rows, size = drawn + extras, len(order)
    order[:], step[:used], step[used:] = [*variables[rows], *free], settled_at[rows], -1
    lead = columns[step[:used], rows]
    numbers[:used, :used] = columns[:, rows].T / lead[:, None]
    numbers[size : size + 2, :used] = np.sort([lower[rows] / lead, upper[rows] / lead], axis=0)
    numbers[size + 2 : size + 4, :used] = width[rows] / abs(lead), lead
    return rough_log
