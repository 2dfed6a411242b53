"""Second derivatives of a box's log probability, as differences of its gradient."""

import numpy as np

from .boxes import Array, Boxes
from .covariance import correlations
from .likelihood import Likelihood
from .solve import Solution

# Its square is the relative error of a difference, and the gradient's rounding is divided by it.
_STEP = 1e-4
# A matrix whose correlations have an eigenvalue below this leaves no room for a step.
_SINGULAR = 1e-9
# In standard deviations. The gradient's rounding grows with a box's distance from its mean, so
# between the first two distances the step grows too. Beyond the third, no digits would be left.
_FAR, _VERY_FAR, _TOO_FAR = 10, 1e3, 1e11


def _size_of(direction: Boxes, boxes: Boxes, unit: Array, distance: Array) -> Array:
    """For each row: beside each variable's `unit`, and beside each width."""
    growth = distance.clip(_FAR, _VERY_FAR) / _FAR
    sizes = [abs(each) / unit / growth for each in direction[:3]]
    widths = np.where(boxes.upper > boxes.lower, boxes.upper - boxes.lower, np.inf)
    sizes.append(abs(direction.upper - direction.lower) / widths)
    # A change of covariance moves the variables' conditional means in proportion to the distance.
    sizes.append((abs(direction.cov) / unit[:, None]).max(axis=2) / unit * distance / growth)
    return np.max(np.broadcast_arrays(*sizes), axis=(0, 2))  # type: ignore[no-any-return]


def change_of_gradient(solution: Solution | Likelihood, boxes: Boxes, direction: Boxes) -> Boxes:
    """The Hessian times the direction. It is NaN for a singular matrix, or very far out."""
    least = np.linalg.eigvalsh(np.nan_to_num(correlations(boxes.cov)))[:, :1]
    lower, upper = (np.where(np.isfinite(boxes[k]), direction[k], 0) for k in (0, 1))
    direction = Boxes(lower, upper, direction.mean, (direction.cov + direction.cov.mT) / 2)
    limits = boxes.standardised()
    distance = np.fmax.reduce([limits.lower, -limits.upper], axis=(0, 2), initial=1)
    # The step is small beside the narrowest spread of any sum of the variables.
    unit = boxes.spreads * np.sqrt(least)
    size = _size_of(direction, boxes, unit, np.minimum(distance, _TOO_FAR)[:, None])
    is_known = (least[:, 0] > _SINGULAR) & np.isfinite(size)
    step = np.where(is_known & (size > 0), _STEP / size, 0)

    def times(factors: Array, parts: Boxes) -> Boxes:
        return Boxes(*((each.T * factors).T for each in parts))

    direction = Boxes(*map(np.nan_to_num, direction))
    logs, (above, below) = solution.gradients(times(step, direction), times(-step, direction))
    is_known &= (distance <= _TOO_FAR) | (logs == -np.inf)
    return times(
        np.where(is_known, size / (2 * _STEP), np.nan), Boxes(*map(np.subtract, above, below))
    )
