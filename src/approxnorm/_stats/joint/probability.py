"""Sends each box to the method that suits its number of variables and its probability."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import faces, few
from .box import Array, Boxes, settled
from .effort import Effort
from .estimate import Estimate, standardised
from .terms import log_tails

# Where the variables' tails add up to less than this, the outside is estimated.
_RARELY_OUTSIDE = 0.25


class _Exact:
    """Boxes that limit at most three variables. `order` has those first, for each row."""

    def __init__(self, boxes: Boxes, order: Any) -> None:
        self._boxes, self._order = boxes, order[:, : few.MOST_VARIABLES]

    def logs(self) -> Array:
        return few.probability(self._boxes.variables(self._order), True)

    def missed(self) -> Array:
        return np.empty(0)

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        order, found = self._order, self._boxes.zeros()
        logs, slopes = faces.gradient(self._boxes.moved(step).variables(order))
        for whole, part in zip(found[:3], slopes, strict=False):
            np.put_along_axis(whole, order, part, 1)
        found.cov[np.arange(len(order))[:, None, None], order[:, :, None], order[:, None]] = (
            slopes.cov
        )
        return logs, found


class Solution:
    """The probabilities of some boxes, and their gradients."""

    def __init__(self, boxes: Boxes, effort: Effort) -> None:
        self._boxes = boxes
        self._parts: list[tuple[Any, _Exact | Estimate]] = []
        if boxes.size > few.MOST_VARIABLES:
            rows, ordinary, self._logs = settled(boxes)
            rows = np.arange(len(self._logs))[rows]
            if rows.size:
                self._parts = [(rows[some], part) for some, part in _parts(ordinary, effort)]

    def values(self, in_logs: bool) -> Array:
        if self._boxes.size <= few.MOST_VARIABLES:
            return few.probability(self._boxes, in_logs)
        for rows, part in self._parts:
            self._logs[rows] = part.logs()
        return self._logs if in_logs else np.exp(self._logs)

    def missed(self) -> list[float]:
        """The errors of the estimates that are beyond the tolerance. Ask for the values first."""
        return [error for _, part in self._parts for error in part.missed().tolist()]

    def gradient(self, step: Boxes | None = None) -> tuple[Array, Boxes]:
        """The log and its derivatives. A small step away, every choice of method stays the same."""
        if self._boxes.size <= few.MOST_VARIABLES:
            logs, found = faces.gradient(self._boxes.moved(step))
        else:
            logs, found = self._logs.copy(), self._boxes.zeros()
            for rows, part in self._parts:
                logs[rows], slopes = part.gradient(step and step.select(rows))
                for whole, own in zip(found, slopes, strict=True):
                    whole[rows] = own
        for each in found:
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
        yield (
            is_exact,
            _Exact(boxes.select(is_exact), is_free[is_exact].argsort(axis=1, kind="stable")),
        )
    if not effort.fixed_points:
        is_inside &= np.exp(log_tails(limits)).sum(axis=(1, 2)) >= _RARELY_OUTSIDE
        (outside,), most = (~(is_exact | is_inside)).nonzero(), max(1, 2**19 // boxes.size**3)
        for rows in (outside[first : first + most] for first in range(0, len(outside), most)):
            yield rows, Estimate(boxes.select(rows), limits[rows], effort, True)
    if is_inside.all():
        yield slice(None), Estimate(boxes, limits, effort, False)
    elif is_inside.any():
        yield is_inside, Estimate(boxes.select(is_inside), limits[is_inside], effort, False)
