"""Integrates many log-concave functions at once, each to a relative accuracy, in logarithms.

Such a function has one peak. The rule includes each panel's ends, so the peak is always beside the
largest value seen, and a cliff cannot hide between two panels.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import legendre

from approxnorm._stats.joint.boxes import Array, Indices

# It is given a row's number for each row of points.
LogIntegrand: TypeAlias = Callable[[Indices, Array], Array]

_NODES, _PIECES, _MOST_SPLITS = 21, 4, 50
_CUTS = np.linspace(0, 1, _PIECES + 1)
# Only rounding errors can keep more panels of one row unfinished than this.
_MOST_PANELS = 64


@cache
def lobatto(count: int) -> tuple[Array, Array]:
    """The nodes and weights of Gauss and Lobatto's rule on [0, 1], which includes both ends."""
    from scipy import special

    nodes = np.concatenate([[-1], special.roots_jacobi(count - 2, 1, 1)[0], [1]])
    weights = special.eval_legendre(count - 1, nodes) ** -2.0
    return (nodes + 1) / 2, weights / weights.sum()


@cache
def _rules() -> Array:
    """The weights, and those that give the last three coefficients of Legendre's series."""
    nodes, weights = lobatto(_NODES)
    return np.vstack([weights, np.linalg.inv(legendre.legvander(2 * nodes - 1, _NODES - 1))[-3:]])


class Accuracy(NamedTuple):
    """A panel is finished once its estimated error is below both `relative` and `absolute`."""

    relative: float = 1e-9
    absolute: float = 2e-15
    # For each row, a width within which the function is known to be smooth. A panel's error is then
    # the square of its series', since the rule is exact to twice the series' degree.
    smooth_within: Array | None = None


class Panels(NamedTuple):
    rows: Indices
    widths: Array
    nodes: Array
    logs: Array  # of the integrand at the nodes

    def select(self, some: Any) -> "Panels":
        return Panels(self.rows[some], self.widths[some], self.nodes[some], self.logs[some])

    def above(self, least: Array) -> "Panels":
        """Those whose part of the integral may have a log above that of their row."""
        return self.select(self.logs.max(axis=1) + np.log(self.widths) >= least[self.rows])

    def shares(self, logs: Array) -> Array:
        """Each node's share of its row's integral, whose log is given."""
        return np.exp(self.logs - logs[self.rows, None]) * self.widths[:, None] * _rules()[0]  # type: ignore[no-any-return]


def _between(low: Array, high: Array, shares: Array) -> Array:
    """A row of points for each pair of ends. A share of 0 or 1 gives the end itself, unrounded."""
    return low[:, None] * (1 - shares) + high[:, None] * shares


def log_integral(
    log_integrand: LogIntegrand,
    low: Array,
    high: Array,
    accuracy: Accuracy = Accuracy(),  # noqa: B008
    used: list[Panels] | None = None,
) -> Array:
    """The panels that the result is the sum of are appended to `used`."""
    count = len(low)
    rows, finished = np.arange(count), np.full(count, -np.inf)
    for splits in range(_MOST_SPLITS + 1):
        cuts = np.maximum.accumulate(_between(low, high, _CUTS), axis=1)
        rows, low, high = np.repeat(rows, _PIECES), cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        nodes = _between(low, high, lobatto(_NODES)[0])
        panels = Panels(rows, high - low, nodes, log_integrand(rows, nodes))
        logs = panels.logs + np.log(panels.widths)[:, None]

        # Each row is measured against its largest term.
        top = np.maximum(finished, np.finfo(float).min)
        np.maximum.at(top, rows, logs.max(axis=1))
        sums = np.einsum("pn,kn->kp", np.exp(logs - top[rows, None]), _rules())
        earlier, errors = np.exp(finished - top), abs(sums[1:]).max(axis=0)
        if accuracy.smooth_within is not None:
            is_smooth = panels.widths <= accuracy.smooth_within[rows]
            errors *= np.where(is_smooth, np.fmin(errors / sums[0], 1), 1)
        total = earlier + np.bincount(rows, sums[0], count)
        allowed = np.minimum(accuracy.relative * total, accuracy.absolute * np.exp(-top))
        # Rounding sets a floor, which for a huge log must not end the search for the peak.
        is_open = errors > np.maximum(allowed, np.minimum(1e-15 * abs(top), 1e-3) * total)[rows]
        # That search ends at a panel whose logs differ only by their rounding.
        is_open[is_open] = np.ptp(panels.logs[is_open], axis=1) > 2e-15 * abs(top[rows[is_open]])
        is_open &= (np.bincount(rows, is_open, count) <= _MOST_PANELS)[rows] & (
            splits < _MOST_SPLITS
        )

        finished = top + np.log(earlier + np.bincount(rows, sums[0] * ~is_open, count))
        if used is not None:
            used.append(panels.select(~is_open))
        rows, low, high = rows[is_open], low[is_open], high[is_open]
        if not rows.size:
            break
    return finished
