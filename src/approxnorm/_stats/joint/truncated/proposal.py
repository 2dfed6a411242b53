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
from approxnorm._stats.joint.boxes import Array, Boxes, Indices, of_rows, settled
from approxnorm._stats.joint.covariance import correlations
from approxnorm._stats.joint.genz import chain, singular
from approxnorm._stats.joint.genz import tilt as tilting
from approxnorm._stats.joint.genz.estimate import standardised

from . import proposing
from .proposing import DISTANT, FREE, GENERAL, ONE_SIDED

# A chain leaves out a variable with no limits, so such a variable gets this one.
_NO_LIMIT = -1e200
# A singular box that accepts a smaller share of its points gets tighter limits.
_WEAK = 0.05
# It then tries up to this many other orders.
_MOST_ORDERS = 4


class Proposals(NamedTuple):
    """A chain for each box. Its rows, `order` and `step` are as in `Chains`.

    After the rows of the factor, `numbers` has these for each row:

        low, high                      its ends
        centre, mean, log mass, pull   at the saddle point
        miss                           how far the earlier rows' means put the centre from there
        origin, unit, least, most      its variable is origin + unit·offset, within the last two
    """

    numbers: Array
    places: Indices  # order, step and kind
    rows: Indices  # among the boxes as given

    def select(self, some: Any) -> "Proposals":
        return Proposals(self.numbers[some], self.places[some], self.rows[some])

    @property
    def ranks(self) -> Indices:
        return self.places[:, 1].max(axis=1) + 1  # type: ignore[no-any-return]

    @property
    def steps_that_matter(self) -> Indices:
        """For each box, how many steps have a draw on which another row's limits depend."""
        _, step, kinds = self.places.transpose(1, 0, 2)
        is_extra = step != np.arange(step.shape[1])
        return np.where(kinds == FREE, 0, step + is_extra).max(axis=1)  # type: ignore[no-any-return]

    def run(self, uniform: Array) -> tuple[Array, Array, Array]:
        """For each box and point: the variables, the log weight, and the next step's variance.

        `uniform` has numbers in [0, 1) for each box or for all, each of the first steps, and each
        point. The later steps get their means.
        """
        (count, _, size), length = self.places.shape, uniform.shape[2]
        values, (logs, variances) = np.empty((count, length, size)), np.zeros((2, count, length))
        run = chain.routine(proposing.propose)
        run(self.numbers, self.places, np.ascontiguousarray(uniform), values, logs, variances)
        return values, logs, variances


def proposals(given: Boxes, reorder: bool = True) -> tuple[Proposals, Any]:
    """For the boxes that are possible and have no NaN; and for each box whether it has a NaN."""
    rows, boxes, logs = settled(given)
    rows, limits = np.arange(len(logs))[rows], standardised(boxes)
    limits[:, 0][np.isinf(limits[:, :2]).all(axis=1)] = _NO_LIMIT
    found = _about_anchors(boxes, _tilted(boxes, limits, reorder), rows)
    (unsure,) = ((found.steps_that_matter > 0) & (found.ranks < given.size)).nonzero()
    weak = unsure[~(_share_accepted(found.select(unsure)) > _WEAK)] if unsure.size else unsure
    if weak.size:
        is_possible = np.ones(len(rows), bool)
        is_possible[weak], better = _strengthened(boxes.select(weak), limits[weak], reorder)
        found.numbers[weak], found.places[weak] = better.numbers, better.places
        found = found.select(is_possible)
    # `settled` has given a variance to each variable that had none. Its origin is its mean.
    is_fixed = _in_order(of_rows(given.spreads == 0, found.rows), found.places)
    found.numbers[:, -3][is_fixed] = 0
    return found, np.isnan(logs)


def _strengthened(boxes: Boxes, limits: Array, reorder: bool) -> tuple[list[bool], Proposals]:
    """Whether each singular box is possible, and a chain with tighter limits and a better order."""
    chains, before, rows = _tilted(boxes, limits, reorder), limits.copy(), np.arange(len(limits))
    is_possible = [*map(singular.tighten, limits, chains.numbers, chains.places)]
    lower, upper = (
        np.where(limits[:, k] == before[:, k], boxes[k], boxes.mean + boxes.spreads * limits[:, k])
        for k in (0, 1)
    )
    boxes = boxes._replace(lower=lower, upper=upper)
    tried = _about_anchors(boxes, _tilted(boxes, limits, reorder), rows)
    best, shares = tried.select(rows), _share_accepted(tried)
    for _ in range(_MOST_ORDERS if reorder else 0):
        if not (tried := tried.select(((shares < _WEAK) & is_possible)[tried.rows])).rows.size:
            break
        some, order = tried.rows, _most_confined_first(tried, boxes.select(tried.rows))
        chains = _tilted(boxes.select(some), limits[some], False, order)
        found = _share_accepted(tried := _about_anchors(boxes.select(some), chains, some))
        gains, shares[some] = found > shares[some], np.maximum(found, shares[some])
        best.numbers[some[gains]], best.places[some[gains]] = tried.select(gains)[:2]
    return is_possible, best


def _most_confined_first(some: Proposals, boxes: Boxes) -> Indices:
    """A variable that is narrow, or is pressed against a limit, should have a step of its own."""
    low, high, _, _, _, pull, _, _, unit, _, _ = some.numbers[:, boxes.size :].transpose(1, 0, 2)
    room = np.minimum(high - low, 1 / abs(pull)) * abs(unit) / _in_order(boxes.spreads, some.places)
    return np.take_along_axis(some.places[:, 0], room.argsort(axis=1, kind="stable"), 1)


def _share_accepted(some: Proposals) -> Array:
    size = some.places.shape[2]
    shifts = points.usual_shifts(size)[:1, :size].T
    uniform, _ = points.uniform_points(points.sobol(size), shifts, 0, points.BLOCK, False)
    _, logs, _ = some.run(uniform.reshape(1, size, -1))
    return np.fmax(np.exp(logs), 0).mean(axis=1)  # type: ignore[no-any-return]


def _tilted(boxes: Boxes, limits: Array, reorder: bool, order: Any = None) -> chain.Chains:
    matrices, rows = np.ascontiguousarray(correlations(boxes.cov)), np.arange(len(limits))
    order = np.arange(boxes.size) if order is None else order
    if reorder:
        order = chain.separate(limits, matrices, rows, order, True, rows).places[:, 0]
    # Only a chain whose order is given always gets its tilt.
    return chain.separate(limits, matrices, rows, order, False, rows)


def _in_order(of_variables: Any, places: Indices) -> Any:
    return np.take_along_axis(of_variables, places[:, 0], 1)


def _mirror(numbers: Array, step: Indices) -> None:
    """Turns over each draw that has only an upper limit."""
    size = step.shape[1]
    low, high = numbers[:, size], numbers[:, size + 1]
    low[low < _NO_LIMIT / 2], high[high > -_NO_LIMIT / 2] = -np.inf, np.inf
    signs = np.take_along_axis(np.where((low == -np.inf) & (high < np.inf), -1.0, 1.0), step, 1)
    numbers[:, :size] *= signs[:, :, None] * signs[:, None]
    low[:], high[:] = np.minimum(low * signs, high * signs), np.maximum(low * signs, high * signs)
    numbers[:, -3:] *= signs[:, None]


def _about_anchors(boxes: Boxes, chains: chain.Chains, rows: Indices) -> Proposals:
    (numbers, places, _), size = chains, boxes.size
    _mirror(numbers, step := places[:, 1])
    low, high, width, lead = numbers[:, size : size + 4].transpose(1, 0, 2)
    lower, upper, mean, spreads = (_in_order(each, places) for each in (*boxes[:3], boxes.spreads))
    centres, pull, miss = tilting.saddle_point(numbers, step)
    has_step = step == np.arange(size)
    is_low = has_step & ((centres <= low) | ((width < 1) & (centres < high)))
    is_high = has_step & ~is_low & (centres >= high)
    anchor = np.where(is_low, low, np.where(is_high, high, centres))
    # An end is taken from the user's own number, since standardising has rounded it.
    end = np.where(is_low == (lead > 0), lower, upper)
    origin = np.where(is_low | is_high, end, mean + spreads * lead * anchor)
    low, high = np.where(is_high, -width, low - anchor), np.where(is_low, width, high - anchor)
    centre = centres - anchor
    kinds = np.where((high == np.inf) & (centre > -10), ONE_SIDED, GENERAL)
    kinds[abs(centre) > 1e4], kinds[(low == -np.inf) & (high == np.inf)] = DISTANT, FREE
    means = np.where(has_step, unchecked("mean_between", low, high, centre, 1.0), 0)
    of_saddle = centre, means, unchecked("log_prob_between", low, high, centre, 1.0), pull, miss
    of_values = origin, spreads * lead, np.nextafter(lower, np.inf), upper
    numbers = np.hstack([numbers[:, :size], np.stack([low, high, *of_saddle, *of_values], axis=1)])
    places = np.hstack([places, kinds[:, None]])
    return Proposals(np.ascontiguousarray(numbers), np.ascontiguousarray(places), rows)
