"""The fit of a lognormal to censored values: that of a normal, to their logarithms."""

from typing import NamedTuple

import numpy as np

from . import normal
from .groups import Array
from .sample import NoFitError, Sample, shared_bounds
from .search import best_of


class Fit(NamedTuple):
    s: float
    loc: float
    scale: float
    log: float


def fit(sample: Sample, s: float | None, loc: float | None, scale: float | None) -> Fit:
    """The parameters that are given are fixed."""
    least, most = sample.extremes
    if loc is not None and not loc < least:
        raise NoFitError(
            f"a value is at most {least}, but all must be above the fixed loc of {loc}"
        )
    if loc is not None:
        start = least if least < np.inf else loc + (scale or 1)
        return _with_gap(sample, start, start - loc, s, scale)._replace(loc=loc)
    if not least < most:
        raise NoFitError("all the values could be one number, which is too little to fit loc")
    span = most - least
    grid = np.linspace(-20, np.log(normal.FARTHEST * max(1, (scale or 0) / span)), 30)
    # As loc nears the least exact value, the likelihood rises without limit, but means nothing.
    return best_of(lambda t: _with_gap(sample, least, span * np.exp(t), s, scale), grid, True)


def _with_gap(
    sample: Sample, start: float, gap: float, s: float | None, scale: float | None
) -> Fit:
    """With loc that far below `start`."""

    def log_of_share(x: Array) -> Array:
        return np.log1p(np.maximum((x - start) / gap, -1))

    logs, centre = sample.mapped(log_of_share), None if scale is None else np.log(scale / gap)
    bounds = shared_bounds(-np.inf, np.inf, sample)
    found = normal.fit_one(logs, bounds, centre, s).at_a_maximum("shape")
    log = found.log - (logs.exact.weights * (logs.exact.low + np.log(gap))).sum()
    return Fit(found.scale, start - gap, scale or gap * np.exp(found.loc), log)
