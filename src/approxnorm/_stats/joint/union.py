"""The outside of a box near 1, for more variables than the terms of terms.py can afford.

Draw X given that it is beyond one limit, which is chosen in proportion to its tail. If X is beyond
S limits in all, the sum of the tails over S is an unbiased estimate (Owen, Maximov and Chertkov,
2019). Its relative variance is bounded, however rare the outside is.
"""

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array
from .complement import log_tails
from .points import BATCHES, BLOCK, Bits
from .stopping import STANDARD_ERRORS, Effort


def log_of_outside(
    limits: Array, matrix: Array, effort: Effort, shifts: Bits
) -> tuple[float, float]:
    """For one box: that log, and its error."""
    size, rng, block = len(matrix), np.random.default_rng(shifts[:, 0]), BATCHES * BLOCK
    values, vectors = np.linalg.eigh(matrix)
    root = (vectors * np.sqrt(values.clip(0))).T
    tails = log_tails(limits[None]).ravel()
    log_of_sum = np.logaddexp.reduce(tails)
    total = squares = count = 0.0
    while True:
        chosen = rng.choice(2 * size, block, p=(p := np.exp(tails - log_of_sum)) / p.sum())
        beyond = unchecked("ndtri_exp", tails[chosen] - rng.exponential(size=block))
        own = np.arange(block), chosen % size
        x = rng.standard_normal((block, size)) @ root
        x += matrix[own[1]] * (np.where(chosen < size, beyond, -beyond) - x[own])[:, None]
        is_beyond = (x <= limits[0]) | (x > limits[1])
        is_beyond[own] = True
        shares = 1 / is_beyond.sum(axis=1)
        total, squares, count = total + shares.sum(), squares + shares @ shares, count + block
        # The last term stands for an overlap of tails that is too rare to have been drawn yet.
        error = STANDARD_ERRORS * np.sqrt(max(squares - total**2 / count, 0) + 1) / total
        log = log_of_sum + np.log(total / count)
        if error <= effort.allowed(log, True) or count + block > effort.cap(size):
            return log, error
