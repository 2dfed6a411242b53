"""Turns uniform numbers into weighted points of a box. _kernel/joint/proposal.hpp does the same.

proposal.py describes the arrays. A draw's "move" is its distance from its value at the saddle
point, and a step's "shift" is that of its centre.
"""

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Indices, of_rows

# A row of a chain has no limits, or one that a cdf can handle, or any others, or distant ones.
FREE, ONE_SIDED, GENERAL, DISTANT = range(4)


def propose(
    numbers: Array, places: Indices, uniform: Array, values: Array, logs: Array, variances: Array
) -> None:
    """Fills in the last three, as `Proposals.run` describes them. They start as zeros."""
    for k in range(len(numbers)):
        _of_one(numbers[k], places[k], of_rows(uniform, [k])[0], values[k], logs[k], variances[k])


def _of_one(
    numbers: Array, places: Indices, uniform: Array, values: Array, logs: Array, variances: Array
) -> None:
    (order, step, kinds), size = places, places.shape[1]
    factor, (lows, highs, centres, means, log_masses, pulls, misses) = (
        numbers[:size],
        numbers[size:-4],
    )
    offsets, moves = np.zeros((2, size, len(logs)))
    # A uniform number of exactly 0 would give an infinite draw.
    rank, uniform = step.max() + 1, np.maximum(uniform, 2.0**-53)
    for k in range(rank):
        shift = np.einsum("k,kp->p", factor[k, :k], moves[:k]) + misses[k]
        low, high, centre = lows[k], highs[k], centres[k] + shift
        log_mass = unchecked("log_prob_between", low, high, centre, 1.0)
        # Far out, the two log masses would cancel. There only the Gaussian's own curve is left.
        is_distant = kinds[k] == DISTANT
        logs += -shift * shift / 2 if is_distant else (log_mass - log_masses[k]) - pulls[k] * shift
        extras = rank + (step[rank:] == k).nonzero()[0]
        for j in extras:
            offsets[j] = np.einsum("k,kp->p", factor[j, :k], moves[:k]) - (means[k] + shift)
            low, high = (
                np.maximum(low, lows[j] - offsets[j]),
                np.minimum(high, highs[j] - offsets[j]),
            )
        if extras.size:
            logs += unchecked("log_prob_between", low, high, centre, 1.0) - log_mass
        if k >= len(uniform):
            offsets[k] = unchecked("mean_between", low, high, centre, 1.0)
        else:
            offsets[k] = unchecked("ppf_between", uniform[k], low, high, centre, 1.0)
        if k == len(uniform):
            variances[:] = unchecked("var_between", low, high, centre, 1.0)
        moves[k] = offsets[k] - means[k] - shift
        offsets[extras] += offsets[k]
    for j in rank + pulls[rank:].nonzero()[0]:
        logs -= pulls[j] * (offsets[j] - (lows if pulls[j] > 0 else highs)[j])
    origin, unit, least, most = numbers[-4:]
    values[:, order] = (origin + unit * offsets.T).clip(least, most)
