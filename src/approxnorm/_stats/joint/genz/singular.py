"""The rescue of a singular box that is thin or impossible, so that few points land in it or none.

The box is a polytope in the draws. Linear programmes decide whether it has an inside, and find how
far each variable really ranges there. Limits at those ranges leave the probability as it is, and
keep the early draws from leading nowhere.

A programme resolves only about nine digits. So where it finds the polytope thinner than that, it is
run again on a magnified view of that place (Gleixner, Steffy and Wolter, 2016).
"""

from typing import Any

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices, Limits

from .chain import Chains

# Each takes two linear programmes.
_MOST_VARIABLES = 32
_TOLERANCE = 1e-10
# In one view's units: what is surely wider than the tolerance, and what is too far off to matter.
_RESOLVED, _FAR = 1e-7, 1e9
_MOST_VIEWS = 5
# The first view has a box at most this many units from the mean. The solver fails on huge numbers.
_FIRST_VIEW = 1e3


def rescued(limits: Limits, chains: Chains, rows: Indices) -> tuple[Any, Limits]:
    """Whether each box is possible, and the limits with those of `rows` tightened."""
    is_possible, tighter = np.ones(len(limits.lower), bool), Limits(*map(np.copy, limits))
    for k in rows:
        is_possible[k] = tighten(tighter.select(k), chains.select(k))
    return is_possible, tighter


def tighten(limits: Limits, chain: Chains) -> bool:
    """Changes one box's limits, given its chain. Returns whether the box is possible."""
    is_used = chain.step >= 0
    order = chain.order[is_used]
    rows = chain.factor[is_used, : chain.step.max() + 1] * chain.lead[is_used, None]
    bounds = np.concatenate([-limits.lower[order], limits.upper[order]])
    sides, widths = np.vstack([-rows, rows]), np.tile(limits.width[order], 2)
    sides, widths, bounds = (each[bounds < np.inf] for each in (sides, widths, bounds))

    centre, unit = np.zeros(rows.shape[1]), max(1.0, -bounds.min() / _FIRST_VIEW)
    for _ in range(_MOST_VIEWS):
        room = (bounds - sides @ centre) / unit
        is_near = room < _FAR
        # A variable whose own interval is too narrow to resolve counts as fixed.
        is_wide = widths > 10 * np.maximum(_RESOLVED * unit, _rounding(sides, bounds, centre))
        point, depth = _deepest_point(sides[is_near], room[is_near], is_wide[is_near])
        if depth < -_RESOLVED:
            return False
        for variable, row in zip(order[:_MOST_VARIABLES], rows, strict=False):
            low, high = (s * _least(s * row, sides[is_near], room[is_near])[1] for s in (1, -1))
            margin = unit * _TOLERANCE * (1 + min(abs(low), abs(high))) + _rounding(row, 0, centre)
            middle = row @ centre
            _narrow(limits, variable, middle + unit * low - margin, middle + unit * high + margin)
        if depth > _RESOLVED:
            break
        centre = centre + unit * point
        room = bounds - sides @ centre
        is_touching = (room < 10 * _RESOLVED * unit) & is_wide
        unit = abs(room[is_touching]).max(initial=0)
        if unit <= _rounding(sides, bounds, centre)[is_touching].max(initial=0):
            # The limits only touch, as far as their digits tell.
            return False
    return True


def _rounding(sides: Array, bounds: Any, point: Array) -> Any:
    """A bound on the rounding error of each side's distance from the point."""
    return 4e-15 * (abs(bounds) + abs(sides) @ abs(point))


def _narrow(limits: Limits, variable: int, low: float, high: float) -> None:
    lower, upper = limits.lower[variable], limits.upper[variable]
    if low > lower or high < upper:
        lower, upper = max(lower, low), min(upper, high)
        limits.lower[variable], limits.upper[variable] = lower, upper
        limits.width[variable] = upper - lower


def _deepest_point(sides: Array, bounds: Array, is_wide: Any) -> tuple[Any, float]:
    """The point that is furthest inside all the wide sides, and that distance, up to 1."""
    with_depth = np.block([[sides, is_wide[:, None]], [np.zeros(sides.shape[1]), 1]])
    found, least = _least(-with_depth[-1], with_depth, np.append(bounds, 1))
    if found.status == _INFEASIBLE:
        return None, -np.inf
    # If the solver fails, the box must not be called impossible.
    return (found.x[:-1], -least) if found.success else (None, np.inf)


_INFEASIBLE = 2  # a status of `linprog`


def _least(costs: Array, sides: Array, bounds: Array) -> tuple[Any, float]:
    """The programme's result, and the least cost, which is −inf if none was found."""
    # Imported here, as it takes most of a second, and few programs need it.
    from scipy import optimize

    options: Any = {"primal_feasibility_tolerance": _TOLERANCE}
    found = optimize.linprog(costs, sides, bounds, bounds=(None, None), options=options)
    return found, found.fun if found.success and found.fun is not None else -np.inf
