"""Tilted chains that give their points, for the draws and the moments of boxes (Botev, 2017).

A step's log mass is concave in its centre, so it lies below its tangent at the saddle point. The
tilt cancels the sum of those tangents. What is left is a point's log weight, which is at most 0,
and so is also its log chance of being accepted. That holds even if the saddle point is inexact.

A variable that the others determine has no step of its own. It narrows another's interval, and the
tilt also pulls it away from its nearer end, which the weight undoes.

Every value is measured from an anchor in the box, so a narrow or a distant box loses no digits.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Boxes, Indices, Limits, of_rows, settled
from approxnorm._stats.joint.covariance import Correlations, correlations
from approxnorm._stats.joint.genz import kernel, singular, tilt
from approxnorm._stats.joint.genz.chain import Chains

from .proposing import DISTANT, FREE, GENERAL, ONE_SIDED, Proposals, propose

# A chain leaves out a variable with no limits, so such a variable gets this one.
_NO_LIMIT = -1e200
# A singular box that accepts a smaller share of its points gets tighter limits.
_WEAK = 0.05
# It then tries up to this many other orders.
_MOST_ORDERS = 4


def run(some: Proposals, uniform: Array) -> tuple[Array, Array, Array]:
    """For each box and point: the variables, the log weight, and the next step's variance.

    `uniform` has numbers in [0, 1) for each box or for all, each of the first steps, and each
    point. The later steps get their means.
    """
    shape = len(some.rows), uniform.shape[2]
    values, (logs, variances) = np.empty((*shape, some.size)), np.zeros((2, *shape))
    kernel.routine(propose)(some, np.ascontiguousarray(uniform), values, logs, variances)
    return values, logs, variances


class _Given(NamedTuple):
    boxes: Boxes
    limits: Limits
    correlations: Correlations

    def select(self, rows: Any) -> "_Given":
        return _Given(
            self.boxes.select(rows), self.limits.select(rows), self.correlations.select(rows)
        )

    def chains(self, reorder: bool, order: Any = None) -> Chains:
        order = np.arange(self.boxes.size) if order is None else order
        given = self.limits, self.correlations, np.arange(len(self.boxes.mean)), order
        return kernel.chains_of(*given, reorder=reorder, always_tilts=True)


def proposals(boxes: Boxes, reorder: bool = True) -> tuple[Proposals, Any]:
    """For the boxes that are possible and have no NaN; and for each box whether it has a NaN."""
    rows, ordinary, logs = settled(boxes)
    rows, limits = np.arange(len(logs))[rows], ordinary.standardised()
    limits.lower[~limits.is_limited] = _NO_LIMIT
    given = _Given(ordinary, limits, Correlations(correlations(ordinary.cov)))
    found = _about_anchors(ordinary, given.chains(reorder), rows)
    (unsure,) = ((found.steps_that_matter > 0) & (found.ranks < boxes.size)).nonzero()
    weak = unsure[~(_share_accepted(found.select(unsure)) > _WEAK)] if unsure.size else unsure
    if weak.size:
        is_possible = np.ones(len(rows), bool)
        is_possible[weak], better = _strengthened(given.select(weak), reorder)
        found.put(weak, better._replace(rows=rows[weak]))
        found = found.select(is_possible)
    # `settled` has given a variance to each variable that had none. Its origin is its mean.
    found.unit[_in_order(of_rows(boxes.spreads == 0, found.rows), found.order)] = 0
    return found, np.isnan(logs)


def _strengthened(given: _Given, reorder: bool) -> tuple[Any, Proposals]:
    """Whether each singular box is possible, and a chain with tighter limits and a better order."""
    (boxes, before, _), rows = given, np.arange(len(given.boxes.mean))
    is_possible, limits = singular.rescued(before, given.chains(reorder), rows)
    lower = np.where(
        limits.lower == before.lower, boxes.lower, boxes.mean + boxes.spreads * limits.lower
    )
    upper = np.where(
        limits.upper == before.upper, boxes.upper, boxes.mean + boxes.spreads * limits.upper
    )
    given = given._replace(boxes=boxes._replace(lower=lower, upper=upper), limits=limits)
    tried = _about_anchors(given.boxes, given.chains(reorder), rows)
    best, shares = tried.select(rows), _share_accepted(tried)
    for _ in range(_MOST_ORDERS if reorder else 0):
        if not (tried := tried.select(((shares < _WEAK) & is_possible)[tried.rows])).rows.size:
            break
        rows, some = tried.rows, given.select(tried.rows)
        order = _most_confined_first(tried, some.boxes)
        tried = _about_anchors(some.boxes, some.chains(False, order), rows)
        found = _share_accepted(tried)
        gains, shares[rows] = found > shares[rows], np.maximum(found, shares[rows])
        best.put(rows[gains], tried.select(gains))
    return is_possible, best


def _most_confined_first(some: Proposals, boxes: Boxes) -> Indices:
    """A variable that is narrow, or is pressed against a limit, should have a step of its own."""
    room = np.minimum(some.high - some.low, 1 / abs(some.pull)) * abs(some.unit)
    room /= _in_order(boxes.spreads, some.order)
    return np.take_along_axis(some.order, room.argsort(axis=1, kind="stable"), 1)


def _share_accepted(some: Proposals) -> Array:
    size = some.size
    shifts = points.usual_shifts(size)[:1, :size].T
    uniform, _ = points.uniform_points(points.sobol(size), shifts, 0, points.BLOCK, False)
    _, logs, _ = run(some, uniform.reshape(1, size, -1))
    return np.fmax(np.exp(logs), 0).mean(axis=1)  # type: ignore[no-any-return]


def _in_order(of_variables: Any, order: Indices) -> Any:
    return np.take_along_axis(of_variables, order, 1)


def _mirror(chains: Chains) -> None:
    """Turns over each draw that has only an upper limit."""
    low, high = chains.low, chains.high
    low[low < _NO_LIMIT / 2], high[high > -_NO_LIMIT / 2] = -np.inf, np.inf
    is_turned = (low == -np.inf) & (high < np.inf)
    signs = np.take_along_axis(np.where(is_turned, -1.0, 1.0), chains.step, 1)
    chains.factor[:] *= signs[:, :, None] * signs[:, None]
    low[:], high[:] = np.minimum(low * signs, high * signs), np.maximum(low * signs, high * signs)
    for field in (chains.lead, chains.tilt, chains.centres):
        field *= signs


def _about_anchors(boxes: Boxes, chains: Chains, rows: Indices) -> Proposals:
    _mirror(chains)
    low, high, width, lead = chains.low, chains.high, chains.width, chains.lead
    lower, upper, mean, spreads = (
        _in_order(each, chains.order)
        for each in (boxes.lower, boxes.upper, boxes.mean, boxes.spreads)
    )
    (centres, pull, miss), has_step = tilt.saddle_point(chains), chains.has_own_step
    is_low = has_step & ((centres <= low) | ((width < 1) & (centres < high)))
    is_high = has_step & ~is_low & (centres >= high)
    anchor = np.where(is_low, low, np.where(is_high, high, centres))
    # An end is taken from the user's own number, since standardising has rounded it.
    end = np.where(is_low == (lead > 0), lower, upper)
    low, high = np.where(is_high, -width, low - anchor), np.where(is_low, width, high - anchor)
    centre = centres - anchor
    kinds = np.where((high == np.inf) & (centre > -10), ONE_SIDED, GENERAL)
    kinds[abs(centre) > 1e4], kinds[(low == -np.inf) & (high == np.inf)] = DISTANT, FREE
    found = Proposals(
        factor=chains.factor,
        low=low,
        high=high,
        centre=centre,
        mean=np.where(has_step, unchecked("mean_between", low, high, centre, 1.0), 0),
        log_mass=unchecked("log_prob_between", low, high, centre, 1.0),
        pull=pull,
        miss=miss,
        origin=np.where(is_low | is_high, end, mean + spreads * lead * anchor),
        unit=spreads * lead,
        least=np.nextafter(lower, np.inf),
        most=upper,
        order=chains.order,
        step=chains.step,
        kinds=kinds,
        rows=rows,
    )
    return Proposals._make(map(np.ascontiguousarray, found))
