"""The log-likelihood of rows that mix measured, censored and missing values.

It is the log density of the measured values, plus the log probability of the others given those.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .boxes import Array, Boxes, Indices
from .conditioning import Conditioner, Given
from .stopping import Effort


class Likelihood:
    """It answers as a `solve.Solution` does. `solution_of` makes those of the censored values."""

    def __init__(
        self,
        solution_of: Callable[[Boxes, Effort, Indices], Any],
        conditioner: Conditioner,
        boxes: Boxes,
        effort: Effort,
        positions: Indices,
    ) -> None:
        self._solution_of, self._conditioner, self._boxes = solution_of, conditioner, boxes
        self._effort, self._positions, self.missed = effort, positions, np.zeros(len(positions))

    def values(self, in_logs: bool) -> Array:
        logs = np.zeros(len(self._positions))
        for rows, given in self._conditioner.each(self._boxes):
            rest = given.rest if given else self._boxes.select(rows)
            if rest.size:
                solution = self._solution_of(rest, self._effort, self._positions[rows])
                logs[rows], self.missed[rows] = solution.values(True), solution.missed
            if given:
                logs[rows] += given.log_density
        return logs if in_logs else np.exp(logs)

    def gradients(self, *steps: Boxes | None) -> tuple[Array, list[Boxes]]:
        logs, found = np.empty(len(self._positions)), [self._boxes.zeros() for _ in steps]
        for rows, given in self._conditioner.each(self._boxes):
            boxes, own = self._boxes.select(rows), [step and step.select(rows) for step in steps]
            if given:
                logs[rows], slopes = self._given_measured(rows, boxes, given, own)
            else:
                logs[rows], slopes = self._of_box(rows, boxes, own)
            for gradient, of_rows in zip(found, slopes, strict=True):
                for whole, part in zip(gradient, of_rows, strict=True):
                    whole[rows] = part
        return logs, found

    def _of_box(
        self, rows: Indices, boxes: Boxes, steps: list[Boxes | None]
    ) -> tuple[Array, list[Boxes]]:
        if not boxes.size:
            return np.zeros(len(boxes.mean)), [boxes.zeros() for _ in steps]
        solution = self._solution_of(boxes, self._effort, self._positions[rows])
        found: tuple[Array, list[Boxes]] = solution.gradients(*steps)
        self.missed[rows] = solution.missed
        return found

    def _given_measured(
        self, rows: Indices, boxes: Boxes, given: Given, steps: list[Boxes | None]
    ) -> tuple[Array, list[Boxes]]:
        moved = [
            self._conditioner.given(boxes.moved(step), given.order, given.count) if step else given
            for step in steps
        ]
        of_rest = [
            step and _step_of_rest(given, to, step) for to, step in zip(moved, steps, strict=True)
        ]
        logs, slopes = self._of_box(rows, given.rest, of_rest)
        logs, found = logs + given.log_density, [*map(Given.backwards, moved, slopes)]
        for gradient in found:
            for each in gradient:
                each[logs == -np.inf], each[np.isnan(logs)] = 0, np.nan
        return logs, found


def _step_of_rest(given: Given, moved: Given, step: Boxes) -> Boxes:
    lower, upper = (np.take_along_axis(each, given.order[:, given.count :], 1) for each in step[:2])
    changes = (np.nan_to_num(moved.rest[k] - given.rest[k]) for k in (2, 3))
    return Boxes(lower, upper, *changes)
