"""The likelihood of cut and censored values, written by hand, and its maximum by mpmath."""

import mpmath as mp
import numpy as np


def true_maximum(limits, a, b, start, weights=1):
    """Where the gradient is 0. `limits` has each value's two ends, equal for an exact one."""
    rows = np.column_stack(np.broadcast_arrays(*np.transpose(limits), a, b, weights)).tolist()

    def log(loc, scale):
        def mass(low, high):
            return mp.ncdf((loc - low) / scale) - mp.ncdf((loc - high) / scale)

        def of_row(low, high, a, b):
            known = mp.npdf(low, loc, scale) if low == high else mass(max(low, a), min(high, b))
            return mp.log(known / mass(a, b))

        return mp.fsum(weight * of_row(*row) for *row, weight in rows)

    with mp.workdps(40):
        found = mp.findroot(
            lambda *at: [mp.diff(log, at, n) for n in ((1, 0), (0, 1))], tuple(start), tol=1e-26
        )
        return [*map(float, found)]
