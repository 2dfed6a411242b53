"""Writes one box as a chain of limits on independent normals z₀, z₁ and so on (Genz, 1992).

Each zₖ is drawn between the limits that the earlier ones leave it. The product of those intervals'
probabilities then has the box's probability as its mean.
"""

import math
from typing import NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .box import Array, Boxes

# A variable that has less of its variance left than this is taken to be determined by the others.
_DETERMINED = 1e-10


class Chain(NamedTuple):
    """Limit j is low[j] < z[step[j]] − rows[j]·(1, z₀, z₁, …) ≤ high[j].

    The limits are in the order of their steps. Only a singular matrix gives a step several, and a
    step's first limit has a `high` of 0.
    """

    rows: Array
    low: Array
    high: Array
    step: list[int]
    guess: list[float]  # each z at its mean, given the earlier ones at theirs
    rough_log: float  # of the probability


def separate(box: Boxes, cov: Array) -> Chain:
    """A Cholesky factorisation that takes the least probable variable first, for a low variance."""
    # An axis is turned over if that brings it lower, so that no upper limit is infinite.
    signs = np.where(box.lower + box.upper > 2 * box.mean, -1.0, 1.0)
    ends = box.lower * signs, box.upper * signs
    # Each variable is measured from its upper limit, which keeps every digit of a narrow width.
    lower, offsets = -abs(ends[1] - ends[0]), box.mean * signs - np.maximum(*ends)
    count, turned, mean = len(cov), cov * signs * signs[:, None], offsets.copy()
    factor, floor = np.zeros((count + 1, count)), (_DETERMINED * cov.diagonal()).tolist()
    # Without this, the smallest step from equal limits would change the order, and so the result.
    bias = [1 + j * math.pi / 1000 / count for j in range(count)]

    free, rough_log, variance = [*range(count)], 0.0, cov.diagonal().copy()
    order: list[int] = []
    step: list[int] = []
    guess: list[float] = []
    while free:
        k, spread = len(guess), np.sqrt(variance)
        logs = unchecked("log_prob_between", lower, 0.0, mean, spread).tolist()
        best = min(free, key=lambda j: logs[j] * bias[j])
        operands = lower[best], 0.0, mean[best], spread[best]
        guess.append((unchecked("mean_between", *operands) - mean[best]) / spread[best])
        rough_log += logs[best]
        earlier = factor[1 : k + 1]
        column = factor[k + 1] = (turned[best] - earlier[:, best] @ earlier) / spread[best]
        mean += column * guess[-1]
        variance -= column * column
        left = variance.tolist()
        settled = [best, *(j for j in free if left[j] <= floor[j] and j != best)]
        free = [j for j in free if j not in settled]
        order += settled
        step += [k] * len(settled)

    factor[0], own = offsets, np.add(step, 1)
    rows, lead = factor[: len(guess) + 1, order].T, factor[own, order]
    rows = rows * (np.arange(len(guess) + 1) < own[:, None]) / -lead[:, None]
    far_end = lower[order] / lead
    return Chain(rows, np.minimum(far_end, 0), np.maximum(far_end, 0), step, guess, rough_log)
