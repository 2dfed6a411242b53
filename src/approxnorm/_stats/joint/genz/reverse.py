"""The derivatives of chains' logs, in the limits and the matrices that the chains came from.

integrate.py runs the points backwards, which gives the derivatives in a chain's own fields. This
module adds the tilt's part, and takes them back through the factorisation.
"""

from typing import NamedTuple

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices
from approxnorm._stats.joint.points import Bits

from . import kernel, tilt
from .chain import Chains, Slopes


class Gradients(NamedTuple):
    """For each chain, in the standardised variables as they were given."""

    logs: Array
    by_lower: Array
    by_upper: Array
    by_matrix: Array


def gradients(
    chains: Chains, shifts: Bits, offsets: Indices, counts: Indices, size: int, is_fixed: bool
) -> Gradients:
    """`counts` has each chain's points in a batch, and `size` is the number of all the variables.

    On average a tilt changes nothing. With fixed points it does, so then it is differentiated too.
    """
    count = len(counts)
    by_lower, by_upper = np.zeros((2, count, size))
    found = Gradients(np.empty(count), by_lower, by_upper, np.zeros((count, size, size)))
    most = max(1, 2**17 // chains.size**2)
    for points in np.unique(counts).tolist():
        (alike,) = (counts == points).nonzero()
        for some in (alike[first : first + most] for first in range(0, len(alike), most)):
            sums = kernel.sum_products(chains, some, shifts, offsets, (0, points), with_slopes=True)
            batches = sums.logs - np.log(sums.weights * len(shifts))
            found.logs[some] = total = np.logaddexp.reduce(batches, axis=1)
            weighted = sums.slopes.times(kernel.share(batches, total[:, None]))  # type: ignore[union-attr]
            own, slopes = chains.select(some), Slopes(*[each.sum(axis=1) for each in weighted])
            if is_fixed:
                tilt.add_slopes_through_tilt(own, slopes)
            by_lower, by_upper, by_matrix = _through_the_factorisation(own, slopes)
            places = some[:, None], own.order
            found.by_lower[places], found.by_upper[places] = by_lower, by_upper
            found.by_matrix[some[:, None, None], own.order[..., None], own.order[:, None]] = (
                by_matrix
            )
    return found


def _through_the_factorisation(chains: Chains, slopes: Slopes) -> tuple[Array, Array, Array]:
    """The derivatives in the lower limits, the upper ones and the matrix, in the chains' order."""
    size, factor, step = chains.size, chains.factor, chains.step
    lead, ends = np.where(step < 0, 1, chains.lead), np.array([chains.low, chains.high])
    by_ends = np.where(np.isfinite(ends), [slopes.low, slopes.high], 0)
    # Each row and its limits were divided by the row's lead.
    by_lead = -(slopes.factor * factor).sum(axis=2) - (by_ends * np.nan_to_num(ends)).sum(axis=0)
    is_lead = np.arange(size) == step[..., None]
    by_root = np.where(is_lead, by_lead[..., None], slopes.factor) / lead[..., None]
    by_lower, by_upper = np.where(lead > 0, by_ends, by_ends[::-1]) / lead

    # A row with no draw gets a column of its own, which has no derivative but makes an inverse.
    root = factor * lead[..., None] + np.eye(size) * ~chains.has_own_step[..., None]
    # The reverse rule of Cholesky's factorisation (Murray, 2016).
    inverse = np.linalg.inv(root)
    by_matrix = inverse.mT @ ((root.mT @ by_root) * (np.tri(size) - np.eye(size) / 2)) @ inverse
    return by_lower, by_upper, (by_matrix + by_matrix.mT) / 2
