"""Boxes in the form that every estimate takes, which has standard deviations as its units."""

from typing import Any, NamedTuple

from .boxes import Array, Boxes, Indices, Limits
from .covariance import Correlations, correlations
from .stopping import Effort


class Problem(NamedTuple):
    boxes: Boxes
    limits: Limits
    correlations: Correlations
    effort: Effort
    positions: Indices  # among the call's rows. With fixed points, they choose each row's own

    @classmethod
    def of(cls, boxes: Boxes, limits: Limits, effort: Effort, positions: Indices) -> "Problem":
        return cls(boxes, limits, Correlations(correlations(boxes.cov)), effort, positions)

    @property
    def size(self) -> int:
        return self.boxes.size

    @property
    def row_count(self) -> int:
        return len(self.positions)

    def select(self, rows: Any) -> "Problem":
        """`rows` is a mask, or positions in rising order."""
        if len(positions := self.positions[rows]) == self.row_count:
            return self
        parts = self.boxes.select(rows), self.limits.select(rows), self.correlations.select(rows)
        return Problem(*parts, self.effort, positions)

    def moved(self, step: Boxes | None) -> "Problem":
        if step is None:
            return self
        boxes = self.boxes.moved(step)
        return Problem.of(boxes, boxes.standardised(), self.effort, self.positions)

    def in_own_units(self, by_lower: Array, by_upper: Array, by_matrix: Array) -> Boxes:
        """Derivatives in the standardised limits and matrix, as those in the boxes' own."""
        per_spread = 1 / self.boxes.spreads
        lower, upper = by_lower * per_spread, by_upper * per_spread
        by_cov = by_matrix * (per_spread[:, :, None] * per_spread[:, None])
        return Boxes(lower, upper, 0.0 - lower - upper, by_cov)
