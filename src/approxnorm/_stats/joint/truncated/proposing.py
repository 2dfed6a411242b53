"""Turns uniform numbers into weighted points of a box. _kernel/joint/proposing.hpp does the same.

proposal.py has the method. A draw's "move" is its distance from its value at the saddle point, and
a step's "shift" is that of its centre.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Indices, of_rows

# A row of a chain has no limits, or one that a cdf can handle, or any others, or distant ones.
FREE, ONE_SIDED, GENERAL, DISTANT = range(4)


class Proposals(NamedTuple):
    """A chain for each box. Its `factor`, `low`, `high`, `order` and `step` are as in `Chains`."""

    factor: Array
    low: Array
    high: Array
    # Of each row at the saddle point:
    centre: Array
    mean: Array
    log_mass: Array
    pull: Array
    miss: Array  # how far the earlier rows' means put the centre from there
    # A row's variable is origin + unit·offset, within the least and the most.
    origin: Array
    unit: Array
    least: Array
    most: Array
    order: Indices
    step: Indices
    kinds: Indices
    rows: Indices  # among the boxes as given

    def select(self, some: Any) -> "Proposals":
        return Proposals(*[each[some] for each in self])

    def put(self, some: Any, others: "Proposals") -> None:
        for own, other in zip(self, others, strict=True):
            own[some] = other

    @property
    def size(self) -> int:
        return int(self.step.shape[-1])

    @property
    def ranks(self) -> Indices:
        return self.step.max(axis=-1) + 1  # type: ignore[no-any-return]

    @property
    def steps_that_matter(self) -> Indices:
        """For each box, how many steps have a draw on which another row's limits depend."""
        is_extra = self.step != np.arange(self.size)
        return np.where(self.kinds == FREE, 0, self.step + is_extra).max(axis=1)  # type: ignore[no-any-return]

    @property
    def work_of_a_point(self) -> Array:
        """For each box, in the units of stopping.py."""
        ranks = self.ranks
        is_quick = (self.kinds <= ONE_SIDED).all(axis=1) & (ranks == self.size)
        return ranks * (self.size + np.where(is_quick, 400.0, 1500.0)) + 100 * self.size  # type: ignore[no-any-return]


def propose(
    proposals: Proposals, uniform: Array, values: Array, logs: Array, variances: Array
) -> None:
    """Fills in the last three, as `proposal.run` describes them. They start as zeros."""
    for k in range(len(logs)):
        _of_one(proposals.select(k), of_rows(uniform, [k])[0], values[k], logs[k], variances[k])


def _of_one(box: Proposals, uniform: Array, values: Array, logs: Array, variances: Array) -> None:
    factor, step, pulls = box.factor, box.step, box.pull
    offsets, moves = np.zeros((2, box.size, len(logs)))
    # A uniform number of exactly 0 would give an infinite draw.
    rank, uniform = int(box.ranks), np.maximum(uniform, 2.0**-53)
    for k in range(rank):
        shift = np.einsum("k,kp->p", factor[k, :k], moves[:k]) + box.miss[k]
        low, high, centre = box.low[k], box.high[k], box.centre[k] + shift
        log_mass = unchecked("log_prob_between", low, high, centre, 1.0)
        # Far out, the two log masses would cancel. There only the Gaussian's own curve is left.
        is_distant = box.kinds[k] == DISTANT
        logs += (
            -shift * shift / 2 if is_distant else (log_mass - box.log_mass[k]) - pulls[k] * shift
        )
        extras = rank + (step[rank:] == k).nonzero()[0]
        for j in extras:
            offsets[j] = np.einsum("k,kp->p", factor[j, :k], moves[:k]) - (box.mean[k] + shift)
            low, high = (
                np.maximum(low, box.low[j] - offsets[j]),
                np.minimum(high, box.high[j] - offsets[j]),
            )
        if extras.size:
            logs += unchecked("log_prob_between", low, high, centre, 1.0) - log_mass
        if k >= len(uniform):
            offsets[k] = unchecked("mean_between", low, high, centre, 1.0)
        else:
            offsets[k] = unchecked("ppf_between", uniform[k], low, high, centre, 1.0)
        if k == len(uniform):
            variances[:] = unchecked("var_between", low, high, centre, 1.0)
        moves[k] = offsets[k] - box.mean[k] - shift
        offsets[extras] += offsets[k]
    for j in rank + pulls[rank:].nonzero()[0]:
        logs -= pulls[j] * (offsets[j] - (box.low if pulls[j] > 0 else box.high)[j])
    values[:, box.order] = (box.origin + box.unit * offsets.T).clip(box.least, box.most)
