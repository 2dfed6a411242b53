"""Orders and factorises boxes into chains. _kernel/joint/factorise.hpp does the same.

The factor is Cholesky's, or for a singular matrix Gram and Schmidt's of its root, as covariance.py
explains. Taking the least probable variable first lowers the variance (Genz, 1992).
"""

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices, Limits

from .chain import Chains
from .tilt import find_tilt, log_masses, means

# In a singular matrix, a variable with less of its variance left is determined by the others.
_DETERMINED = 1e-13
_LEAST_VARIANCE = 1e-16


def factorise(
    limits: Limits,
    matrices: Array,
    ranks: Indices,
    which: Indices,
    reorder: bool,
    always_tilts: bool,
    chains: Chains,
) -> None:
    """Fills in the chains. `matrices` and `ranks` are `Correlations.for_factorising`."""
    for k, own in enumerate(which):
        chain = chains.select(k)
        rough_log = _factorise_one(limits.select(k), matrices[own], ranks[own], reorder, chain)
        # Above a probability of a tenth, a tilt does not lower the variance.
        if always_tilts or rough_log < -2.3:
            find_tilt(chain)


def _factorise_one(
    limits: Limits, matrix: Array, root_width: int, reorder: bool, chain: Chains
) -> float:
    """Returns a rough log of the probability."""
    is_limited = limits.is_limited[chain.order]
    variables, free = chain.order[is_limited], chain.order[~is_limited][::-1]
    (lower, upper, width), used = limits.select(variables), len(variables)
    columns, mean, variance = np.zeros((used, used)), np.zeros(used), np.ones(used)
    root, basis = matrix[variables, :root_width], np.zeros((root_width, root_width))
    # Without this, the smallest step from equal limits would change the order, and so the result.
    bias = 1 + np.arange(used) * 3.14159e-3 / used
    settled_at, rough_log = np.full(used, -1), 0.0
    drawn: list[int] = []
    extras: list[int] = []
    while (left := np.flatnonzero(settled_at < 0)).size:
        rank, best, guess = len(drawn), left[0], 0.0
        if reorder:
            ends = np.array([lower - mean, upper - mean, width])[:, left] / np.sqrt(variance[left])
            logs = log_masses(*ends)
            chosen = (logs * bias[left]).argmin()
            best, guess, rough_log = left[chosen], means(*ends[:, chosen]), rough_log + logs[chosen]
        if root_width:
            spread, basis[rank] = _new_direction(root[best], basis[:rank])
            column = root @ basis[rank]
        else:
            spread = np.sqrt(variance[best])
            column = matrix[variables[best], variables] - columns[:rank, best] @ columns[:rank]
            column /= spread
        columns[rank, left], columns[rank, best] = column[left], spread
        variance = np.maximum(variance - columns[rank] ** 2, _LEAST_VARIANCE)
        mean += columns[rank] * guess
        is_determined = (variance[left] <= _DETERMINED) | (rank + 1 == root_width)
        determined = left[is_determined & (left != best)].tolist() if root_width else []
        settled_at[[best, *determined]] = rank
        drawn, extras = [*drawn, best], extras + determined

    rows = drawn + extras
    chain.order[:], chain.step[:used] = [*variables[rows], *free], settled_at[rows]
    chain.step[used:] = -1
    chain.lead[:used] = lead = columns[chain.step[:used], rows]
    chain.factor[:used, :used] = columns[:, rows].T / lead[:, None]
    chain.low[:used], chain.high[:used] = np.sort([lower[rows] / lead, upper[rows] / lead], axis=0)
    chain.width[:used] = width[rows] / abs(lead)
    return rough_log


def _new_direction(row: Array, basis: Array) -> tuple[float, Array]:
    """The length and the direction of what is left of the row, beside the orthonormal basis."""
    # A second pass removes what rounding has left of the earlier directions.
    for _ in range(2):
        row = row - (basis @ row) @ basis
    length = float(np.linalg.norm(row))
    return length, row / length
