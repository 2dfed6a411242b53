"""The gradient of a box that is a thousand standard deviations or more from its mean.

The methods find a derivative from the difference of two logs, and such a box's logs are too large
for that. But there the mean pulls some variables so hard against a limit that they hardly vary.
They are then as good as measured, so the box has the gradient of a likelihood.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .boxes import Array, Boxes, Indices, settled
from .covariance import correlations
from .likelihood import Likelihood

# Above this log, the methods' own gradients are the more accurate.
_FAR_OUT = -2e5
# A variable is pressed against its limit by a pull of this size, unless another is so many times as
# strong. Then it is left to the box of the other variables, which may be far out in its turn.
_LEAST_PULL, _STRONGER = 100, 10
# How far the likelihood may be from the box's log: in roundings, and also beside an estimate.
_ROUNDINGS, _SAMPLING_ERROR = 5000, 3e-3
# Below this log, the methods' own gradients have fewer than three digits.
_HOPELESS = -5e12


def mend(
    found: list[Boxes],
    boxes: Boxes,
    steps: Sequence[Boxes | None],
    logs: Array,
    is_exact: Any,
    likelihood_of: Callable[[Boxes, Indices], Likelihood],
) -> None:
    """Replaces the far rows of the gradients that were `found` at those steps from the boxes."""
    (rows,) = ((logs < _FAR_OUT) & (logs > -np.inf)).nonzero()
    if not rows.size:
        return
    pulls = _pulls(settled(boxes.select(rows))[1], logs[rows])
    strongest = abs(pulls).max(axis=1)
    is_pulled = (strongest > _LEAST_PULL) & (strongest < np.inf)
    rows, pulls = rows[is_pulled], pulls[is_pulled]
    boxes, logs = boxes.select(rows), logs[rows]

    pressed = _Pressed(boxes, pulls)
    measured = pressed.as_measured(boxes)
    moved = [boxes.moved(step and step.select(rows)) for step in steps]
    moves = [
        step and _step_between(measured, pressed.as_measured(to))
        for step, to in zip(steps, moved, strict=True)
    ]
    of_measured, gradients = likelihood_of(measured, rows).gradients(*moves)
    if any(steps):
        # The logs that came with the gradients may be those at a step.
        logs, of_measured = (likelihood_of(each, rows).values(True) for each in (boxes, measured))

    # With a nearly singular matrix, even a little variation can matter. The log shows where.
    rounding = np.finfo(float).eps * abs(pulls).sum(axis=1) ** 2
    allowed = _ROUNDINGS * rounding + np.where(is_exact[rows], 0, _SAMPLING_ERROR)
    is_better = (abs(of_measured + pressed.log_volume - logs) <= allowed) | (logs < _HOPELESS)
    for gradient, slopes, at in zip(found, gradients, moved, strict=True):
        # A singular matrix, with some rounding, can leave the measured values no density.
        pressed.fill_in_leading_terms(slopes, ~np.isfinite(of_measured))
        for whole, part in zip(gradient, pressed.with_limits(slopes, at), strict=True):
            whole[rows[is_better]] = part[is_better]


def _step_between(start: Boxes, end: Boxes) -> Boxes:
    return Boxes(*(np.nan_to_num(to - at) for at, to in zip(start, end, strict=True)))


def _pulls(boxes: Boxes, logs: Array) -> Array:
    """How fast the log density falls at each box's most probable point, per standard deviation.

    That point is the shortest w for which root·w is in the box. Lawson and Hanson (1974) find it by
    non-negative least squares, whose weights are proportional to the limits' Lagrange multipliers.
    """
    from scipy import optimize

    # `Correlations.root` would drop the tiny eigenvalues, which can be what puts a box far out.
    values, vectors = np.linalg.eigh(correlations(boxes.cov))
    roots = vectors * np.sqrt(values.clip(0))[:, None]
    # The unit is about the length of w, so a limit that is two units inside cannot be reached.
    units, (lower, upper, _) = np.sqrt(2) * np.sqrt(-logs)[:, None], boxes.standardised()
    ends = np.maximum(np.hstack([lower, -upper]) / units, -2)
    directions = np.concatenate([roots, -roots], axis=1)
    directions = np.broadcast_to(directions, (*ends.shape, boxes.size))
    weights, last_axis = np.zeros(ends.shape), np.append(np.zeros(boxes.size), 1)
    for row, is_in_reach in enumerate(ends > -2):
        if ends[row].max() > 0:
            system = np.column_stack([directions[row], ends[row]])[is_in_reach].T
            weights[row, is_in_reach] = optimize.nnls(system, last_axis)[0]
    weights *= units / (1 - (weights * ends).sum(axis=1, keepdims=True))
    return weights[:, : boxes.size] - weights[:, boxes.size :]


def _mean_of_cut_exponential(spans: Array) -> Array:
    """Of one with the rate 1, given that it is below its span."""
    return 1 - spans / np.expm1(spans)


class _Pressed:
    """A pressed variable's distance from its limit is exponential, and its pull is the rate."""

    def __init__(self, boxes: Boxes, pulls: Array) -> None:
        self._is_pressed = _STRONGER * abs(pulls) > abs(pulls).max(axis=1, keepdims=True)
        self._pulls = np.where(pulls == 0, 0, pulls / boxes.spreads)
        # The probability is the density at the mean distances, times this volume.
        spans = self._spans(boxes)
        of_each = _mean_of_cut_exponential(spans) + np.log(-np.expm1(-spans) / abs(self._pulls))
        self.log_volume = of_each.sum(axis=1, where=self._is_pressed)

    def _spans(self, boxes: Boxes) -> Array:
        """How far the log density falls between the two limits. It stops short of an overflow."""
        return np.minimum(abs(self._pulls) * (boxes.upper - boxes.lower), 700)

    def as_measured(self, boxes: Boxes) -> Boxes:
        """Each pressed variable is at its mean distance from its limit."""
        lower, upper, mean, cov = boxes
        values = _mean_of_cut_exponential(self._spans(boxes)) / self._pulls
        # The limit goes into the mean, where no rounding loses the small distance from it.
        from_limit = mean - np.where(self._pulls > 0, lower, upper)
        pairs = (values, lower), (values, upper), (from_limit, mean)
        lower, upper, mean = (np.where(self._is_pressed, *pair) for pair in pairs)
        return Boxes(lower, upper, mean, cov)

    def fill_in_leading_terms(self, slopes: Boxes, rows: Any) -> None:
        """These are the derivatives of the log density at the most probable point."""
        pulls = self._pulls[rows]
        slopes.lower[rows], slopes.upper[rows] = np.minimum(-pulls, 0), np.maximum(-pulls, 0)
        slopes.mean[rows], slopes.cov[rows] = pulls, pulls[:, :, None] * pulls[:, None] / 2

    def with_limits(self, slopes: Boxes, boxes: Boxes) -> Boxes:
        """The box's derivatives, from the likelihood's. Only those in the pressed limits differ."""
        spans = slopes.mean * (boxes.upper - boxes.lower)
        lower = np.where(self._is_pressed, slopes.mean / np.expm1(-spans), slopes.lower)
        upper = np.where(self._is_pressed, slopes.mean / np.expm1(spans), slopes.upper)
        return slopes._replace(lower=lower, upper=upper)
