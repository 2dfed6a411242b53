"""Exact and independent draws from boxes, by accepting each tilted point with its weight."""

from typing import Any

import numpy as np

from approxnorm._stats.joint.boxes import Array, Boxes, Indices
from approxnorm._stats.joint.exact import blocks
from approxnorm._stats.joint.points import BLOCK
from approxnorm._stats.joint.stopping import MOST_WORK

from .proposal import proposals, run
from .proposing import Proposals

# One pass has about this many values, so that it stays in the cache.
_VALUES_AT_A_TIME = 2**16
# The kernel takes no longer for this many points than for one.
_LEAST_POINTS = 8
# Beyond the usual cap on its work, a box may take this many points for each draw.
_MOST_FOR_A_DRAW = 1000
# So many points tell whether that will be enough.
_TRIAL = 2**13


class ImpossibleError(ValueError):
    """Its argument is the box's position."""


def fill(boxes: Boxes, rng: np.random.Generator, out: Array) -> None:
    """`out` has an axis of draws, one of boxes and one of variables.

    Independent blocks are drawn apart, since together their chances of acceptance would multiply.
    """
    parts = blocks.split(boxes)
    if not parts:
        _fill_whole(boxes, rng, out)
    for group, part in parts:
        own = np.empty((len(out), *group.members.shape))
        try:
            _fill_whole(part, rng, own)
        except ImpossibleError as error:
            raise ImpossibleError(group.rows[error.args[0]]) from None
        out[:, group.rows[:, None], group.members] = own


def _fill_whole(boxes: Boxes, rng: np.random.Generator, out: Array) -> None:
    found, is_missing = proposals(boxes)
    if len(found.rows) < np.count_nonzero(~is_missing):
        raise ImpossibleError(np.setdiff1d((~is_missing).nonzero()[0], found.rows)[0])
    out[:, is_missing] = np.nan
    most = max(1, _VALUES_AT_A_TIME // (boxes.size * max(len(out), _LEAST_POINTS)))
    for first in range(0, len(found.rows) if len(out) else 0, most):
        _fill_some(found.select(slice(first, first + most)), rng, out)


def _fill_some(some: Proposals, rng: np.random.Generator, out: Array) -> None:
    (wanted, _, size), rank = out.shape, some.ranks.max()
    filled, weights, tried = np.zeros(len(some.rows), np.int64), np.zeros(len(some.rows)), 0
    allowed = max(MOST_WORK / some.work_of_a_point.max(), _MOST_FOR_A_DRAW * wanted)
    while filled.size:
        needed = (wanted - filled) * (tried + 1) / (weights + 1)
        if tried >= _TRIAL and not (tried + (wanted - filled) * tried / weights <= allowed).all():
            raise RuntimeError(
                f"too few draws are accepted: about {weights.min() / tried:.2g} of those proposed. "
                "For so many variables, or so nearly degenerate a box, use joint.gibbs_between"
            )
        room = max(_VALUES_AT_A_TIME // (size * len(filled)) // BLOCK, 1) * BLOCK
        count = int(min(room, 1.1 * needed.mean() + _LEAST_POINTS))
        values, logs, _ = run(some, rng.random((len(filled), rank, count)))
        chances = np.fmax(np.exp(logs), 0)
        filled = _store(values, rng.random(logs.shape) < chances, filled, some.rows, out)
        weights, tried = weights + chances.sum(axis=1), tried + count
        if (is_done := filled == wanted).any():
            some, filled, weights = some.select(~is_done), filled[~is_done], weights[~is_done]


def _store(values: Array, is_kept: Any, filled: Indices, rows: Indices, out: Array) -> Indices:
    """Appends each box's accepted points to its draws, and returns how many it has."""
    if len(rows) == 1:
        kept = is_kept[0].nonzero()[0][: len(out) - filled[0]]
        values[0].take(kept, 0, out[filled[0] : filled[0] + len(kept), rows[0]], "clip")
        return filled + len(kept)
    places = filled[:, None] + is_kept.cumsum(axis=1)
    box, point = (is_kept & (places <= len(out))).nonzero()
    out[places[box, point] - 1, rows[box]] = values[box, point]
    return np.minimum(places[:, -1], len(out))  # type: ignore[no-any-return]
