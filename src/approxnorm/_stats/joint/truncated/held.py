"""The moments and the draws of boxes in which a = b holds some variables at their values."""

import numpy as np

from approxnorm._stats.joint.boxes import Array, Boxes, Indices
from approxnorm._stats.joint.conditioning import Conditioner
from approxnorm._stats.joint.stopping import Effort

from . import draws
from .moments import moments as of_box


def moments(
    conditioner: Conditioner, boxes: Boxes, effort: Effort, positions: Indices
) -> tuple[Array, Array, Array]:
    """As `moments.moments` gives them."""
    (_, _, mean, cov), missed = boxes.zeros(), np.zeros(len(positions))
    for rows, given in conditioner.each(boxes):
        if given is None:
            mean[rows], cov[rows], missed[rows] = of_box(
                boxes.select(rows), effort, positions[rows]
            )
            continue
        of_rest = given.rest.mean
        in_order = np.zeros((len(rows), *cov.shape[1:]))
        count = given.count
        if given.rest.size:
            of_rest, in_order[:, count:, count:], missed[rows] = of_box(
                given.rest, effort, positions[rows]
            )
        mean[rows] = given.in_own_order(given.values, of_rest)
        cov[rows] = given.matrix_in_own_order(in_order)
        unknown = rows[~np.isfinite(given.log_density) | np.isnan(of_rest).any(axis=1)]
        mean[unknown] = cov[unknown] = np.nan
    return mean, cov, missed


def fill(conditioner: Conditioner, boxes: Boxes, rng: np.random.Generator, out: Array) -> None:
    """As `draws.fill` does."""
    for rows, given in conditioner.each(boxes):
        if isinstance(rows, slice):
            draws.fill(boxes, rng, out)
            return
        rest, count = (given.rest, given.count) if given else (boxes.select(rows), 0)
        if given and (is_impossible := given.log_density == -np.inf).any():
            raise draws.ImpossibleError(rows[is_impossible][0])
        own = np.empty((len(out), len(rows), boxes.size))
        try:
            if rest.size:
                draws.fill(rest, rng, own[..., count:])
        except draws.ImpossibleError as error:
            raise draws.ImpossibleError(rows[error.args[0]]) from None
        if given:
            own[..., :count] = np.where(np.isnan(given.log_density)[:, None], np.nan, given.values)
        out[:, rows[:, None], given.order if given else np.arange(boxes.size)] = own
