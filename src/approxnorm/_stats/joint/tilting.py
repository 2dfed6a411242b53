"""Moves the means of a chain's normals so that its product varies least (Botev, 2017).

Without that, a small probability's estimate rests on a few lucky points.
"""

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .box import Array
from .separation import Chain

# The spread given to a variable that the others determine, so that the equations have a solution.
_SLACK = 0.03
# About four are needed. Shortening the steps makes a nearly singular matrix take many more.
_MOST_STEPS = 30


def minimax_tilt(chain: Chain) -> Array:
    """The saddle point of the product's logarithm, by Newton's method.

    The unknowns are the centres of the truncated normals. Truncation moves each one's mean by its
    `pull`, and at the saddle point centres = offsets + (factor·factorᵀ − I)·pulls.
    """
    count, step = len(chain.step), np.array(chain.step)
    is_extra = np.diff(step, prepend=-1) == 0
    stretch = np.where(is_extra, 1 / _SLACK, 1.0)
    low, high, rows = chain.low * stretch, chain.high * stretch, chain.rows * -stretch[:, None]
    offsets, factor = rows[:, 0], np.eye(count)
    factor[:, ~is_extra] += rows[:, 1:]
    factor[is_extra, np.flatnonzero(~is_extra)[step[is_extra]]] = 1 / _SLACK
    identity = np.eye(count)
    coupling = factor @ factor.T - identity

    centres = offsets + rows[:, 1:] @ chain.guess
    for _ in range(_MOST_STEPS):
        pulls = unchecked("mean_between", low, high, centres, 1.0) - centres
        slope = identity + coupling * (1 - unchecked("var_between", low, high, centres, 1.0))
        move = np.linalg.solve(slope, offsets + coupling @ pulls - centres)
        centres += move
        if abs(move).max() < 1e-4:
            break
    return pulls @ rows[:, 1:]  # type: ignore[no-any-return]
