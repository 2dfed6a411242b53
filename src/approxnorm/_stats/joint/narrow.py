"""Widens a very narrow box, for the derivatives of its log in the mean and the covariances.

Those come from the derivatives in a variable's two limits, which nearly cancel. But they depend on
the width only through its square, so a wider box about the same middle has almost the same ones.
"""

from typing import Any

import numpy as np

from .boxes import Array, Boxes, Indices
from .covariance import correlations

# In standard deviations. Rounding errors are divided by this, and its square is the error made.
_ENOUGH = 1e-4


def _is_narrow(boxes: Boxes) -> Any:
    return (boxes.lower < boxes.upper) & (boxes.upper - boxes.lower < _ENOUGH * boxes.spreads)


def _about_the_middle(boxes: Boxes, is_narrow: Any, half_width: Array | float) -> Boxes:
    # The middle goes into the mean, where no rounding changes the width.
    middle = np.where(is_narrow, boxes.lower / 2 + boxes.upper / 2, 0)
    lower = np.where(is_narrow, -half_width, boxes.lower)
    return Boxes(
        lower, np.where(is_narrow, half_width, boxes.upper), boxes.mean - middle, boxes.cov
    )


def widened(boxes: Boxes, is_wanted: Any) -> tuple[Indices, Boxes]:
    """Those of the wanted rows that have a narrow variable, and their wider boxes."""
    (rows,) = (_is_narrow(boxes).any(axis=1) & is_wanted).nonzero()
    if not rows.size:
        return rows, boxes
    boxes = boxes.select(rows)
    # The other variables may leave this one far less room than its own spread.
    room = np.sqrt(np.linalg.eigvalsh(correlations(boxes.cov))[:, :1].clip(1e-6))
    width = np.maximum(boxes.upper - boxes.lower, _ENOUGH * room * boxes.spreads)
    return rows, _about_the_middle(boxes, _is_narrow(boxes), width / 2)


def as_a_whole(step: Boxes, boxes: Boxes) -> Boxes:
    """A step from the boxes, as one from their wider versions, whose widths it leaves alone."""
    return _about_the_middle(step, _is_narrow(boxes), 0.0)
