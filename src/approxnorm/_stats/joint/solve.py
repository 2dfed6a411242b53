"""Sends each box to the method that suits its number of variables and its probability."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from . import faces, narrow
from .boxes import Array, Boxes, settled
from .complement import log_tails
from .exact import up_to_three as few
from .genz.estimate import Estimate, standardised
from .stopping import Effort

# Where the variables' tails add up to less than this, the outside is estimated.
_RARELY_OUTSIDE = 0.25


class _Exact:
    """Boxes that limit at most three variables. If there are more, `order` lists those."""

    def __init__(self, boxes: Boxes, order: Any) -> None:
        self._boxes, self._order = boxes, order

    def logs(self) -> Array:
        return few.probability(self._boxes.variables(self._order), True)

    def missed(self) -> Array:
        return np.empty(0)

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        if self._order is None:
            return faces.gradient(self._boxes.moved(step))
        order, found = self._order, self._boxes.zeros()
        logs, slopes = faces.gradient(self._boxes.moved(step).variables(order))
        for whole, part in zip(found[:3], slopes, strict=False):
            np.put_along_axis(whole, order, part, 1)
        found.cov[np.arange(len(order))[:, None, None], order[:, :, None], order[:, None]] = (
            slopes.cov
        )
        return logs, found


class Solution:
    """The probabilities of some boxes, or their gradients."""

    def __init__(self, boxes: Boxes, effort: Effort) -> None:
        self._boxes, self._effort = boxes, effort
        # The errors of the estimates so far that are beyond the tolerance.
        self.missed: list[float] = []

    def _solve(self, use: Callable[[Any, _Exact | Estimate], Array]) -> Array:
        """`use(rows, part)` gives a part's logs. Parts can be large, so they come one at a time."""
        rows, ordinary, logs = settled(self._boxes)
        rows = np.arange(len(logs))[rows]
        for some, part in _parts(ordinary, self._effort) if rows.size else ():
            logs[rows[some]] = use(rows[some], part)
            self.missed += part.missed().tolist()
        return logs

    def values(self, in_logs: bool) -> Array:
        if self._boxes.size <= few.MOST_VARIABLES:
            return few.probability(self._boxes, in_logs)
        logs = self._solve(lambda _, part: part.logs())
        return logs if in_logs else np.exp(logs)

    def gradients(self, *steps: Boxes | None) -> tuple[Array, list[Boxes]]:
        """The log, and its derivatives at each small step away. All use one choice of method."""
        logs, found = self._plain_gradients(steps)
        rows, wider = narrow.widened(self._boxes, np.isfinite(logs))
        if rows.size:
            moves = [
                step and narrow.as_a_whole(step.select(rows), self._boxes.select(rows))
                for step in steps
            ]
            _, of_wider = Solution(wider, self._effort)._plain_gradients(moves)
            for gradient, better in zip(found, of_wider, strict=True):
                gradient.mean[rows], gradient.cov[rows] = better.mean, better.cov
        return logs, found

    def _plain_gradients(self, steps: Sequence[Boxes | None]) -> tuple[Array, list[Boxes]]:
        def use(rows: Any, part: _Exact | Estimate) -> Array:
            for gradient, step in zip(found, steps, strict=True):
                logs, slopes = part.gradient(step and step.select(rows))
                for whole, own in zip(gradient, slopes, strict=True):
                    whole[rows] = own
            return logs

        found = [self._boxes.zeros() for _ in steps]
        is_few = self._boxes.size <= few.MOST_VARIABLES
        logs = use(slice(None), _Exact(self._boxes, None)) if is_few else self._solve(use)
        for each in itertools.chain(*found):
            each[np.isnan(logs)] = np.nan
        return logs, found


def _parts(boxes: Boxes, effort: Effort) -> Iterator[tuple[Any, _Exact | Estimate]]:
    limits = standardised(boxes)
    room = limits[:, :2] * [[-1.0], [1.0]]
    least = room.min(axis=(1, 2), keepdims=True)
    # A huge limit stands in for none. Beyond 1e150 on the wrong side, even the log overflows.
    is_none = (room > 1e7 * np.maximum(1, -least)) | (least < -1e150) & (room > least)
    is_free = is_none.all(axis=1)
    if (is_none & (room < np.inf)).any():
        lower = np.where(is_none[:, 0], -np.inf, boxes.lower)
        boxes = boxes._replace(lower=lower, upper=np.where(is_none[:, 1], np.inf, boxes.upper))
        limits = standardised(boxes)
    is_exact = (is_free.sum(axis=1) >= boxes.size - few.MOST_VARIABLES) | (least[:, 0, 0] < -1e150)
    is_inside = ~is_exact
    if is_exact.any():
        order = is_free[is_exact].argsort(axis=1, kind="stable")[:, : few.MOST_VARIABLES]
        yield is_exact, _Exact(boxes.select(is_exact), order)
    if not effort.fixed_points:
        is_inside &= np.exp(log_tails(limits)).sum(axis=(1, 2)) >= _RARELY_OUTSIDE
        (outside,), most = (~(is_exact | is_inside)).nonzero(), max(1, 2**19 // boxes.size**3)
        for rows in (outside[first : first + most] for first in range(0, len(outside), most)):
            yield rows, Estimate(boxes.select(rows), limits[rows], effort, True)
    if is_inside.all():
        yield slice(None), Estimate(boxes, limits, effort, False)
    elif is_inside.any():
        yield is_inside, Estimate(boxes.select(is_inside), limits[is_inside], effort, False)
