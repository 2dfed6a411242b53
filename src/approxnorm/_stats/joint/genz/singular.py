"""Helps a singular matrix whose box is thin or impossible, so that few points land in it or none.

The box is then a polytope in the draws. Linear programmes find how far each variable really ranges
in it. Limits at those ranges leave the probability as it is, and keep the early draws from leading
nowhere.
"""

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices

# Each takes two linear programmes.
_MOST_VARIABLES = 32
_MARGIN = 1e-10
_INFEASIBLE = 2  # a status of `linprog`


def tighten(limits: Array, numbers: Array, places: Indices) -> bool:
    """Changes one box's limits, given its chain. Returns whether the box is possible."""
    # Imported here, as it takes most of a second, and few programs need it.
    from scipy import optimize

    order, step = places[:, places[1] >= 0]
    rows = numbers[: len(order), : step.max() + 1] * numbers[-3, : len(order), None]
    bounds = np.concatenate([-limits[0, order], limits[1, order]])
    sides, bounds = np.vstack([-rows, rows])[bounds < np.inf], bounds[bounds < np.inf]

    def least(costs: Array) -> float:
        """−inf if there is no least value, or none was found."""
        found = optimize.linprog(
            costs,
            sides,
            bounds,
            bounds=(None, None),
            options={"primal_feasibility_tolerance": _MARGIN},
        )
        if found.status == _INFEASIBLE and not costs.any():
            return np.inf
        return -np.inf if found.fun is None or not found.success else found.fun

    if least(0 * rows[0]) == np.inf:
        return False
    for variable, row in zip(order[:_MOST_VARIABLES], rows, strict=False):
        (lower, upper, width), low, high = limits[:, variable], least(row), -least(-row)
        margin = _MARGIN * (1 + min(abs(low), abs(high)))
        if high - low < margin / 100 and margin < width:
            # The limits only touch.
            return False
        if low - margin > lower or high + margin < upper:
            lower, upper = max(lower, low - margin), min(upper, high + margin)
            limits[:, variable] = lower, upper, upper - lower
    return True
