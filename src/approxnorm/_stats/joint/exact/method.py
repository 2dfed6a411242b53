"""The method for boxes that limit at most three variables, with its gradient by their faces."""

from typing import Any

import numpy as np

from approxnorm._stats.joint import faces
from approxnorm._stats.joint.boxes import Array, Boxes, settled

from .up_to_three import MOST_VARIABLES, probability


class UpToThree:
    """If the boxes have more than three variables, `is_limited` says which of them count."""

    is_exact = True

    def __init__(self, boxes: Boxes, is_limited: Any = None) -> None:
        self._boxes, self._order = boxes, None
        if is_limited is not None:
            self._order = (~is_limited).argsort(axis=1, kind="stable")[:, :MOST_VARIABLES]

    def logs(self) -> Array:
        return probability(self._boxes.variables(self._order), True)

    def missed(self) -> Array:
        return np.zeros(len(self._boxes.mean))

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        if self._order is None:
            return _gradient(self._boxes.moved(step))
        order, found = self._order, self._boxes.zeros()
        logs, slopes = _gradient(self._boxes.moved(step).variables(order))
        for whole, part in zip(found[:3], slopes, strict=False):
            np.put_along_axis(whole, order, part, 1)
        rows = np.arange(len(order))[:, None, None]
        found.cov[rows, order[:, :, None], order[:, None]] = slopes.cov
        return logs, found


def _gradient(boxes: Boxes, with_cov: bool = True) -> tuple[Array, Boxes]:
    """The log, and its derivatives. Those are 0 where the log is −inf."""

    def solve(rest: Boxes) -> tuple[Array, Boxes]:
        # A face's own derivatives are needed only for those in the matrix.
        return _gradient(rest, False) if with_cov else (probability(rest, True), rest.zeros())

    logs, found = probability(boxes, True), boxes.zeros()
    rows, ordinary, _ = settled(boxes)
    is_possible = logs[rows] > -np.inf
    if is_possible.any():
        slopes = faces.gradient(ordinary.select(is_possible), logs[logs > -np.inf], solve)
        for whole, part in zip(found, slopes, strict=True):
            whole[logs > -np.inf] = part
    return logs, found
