"""The chance that no statistic is beyond z, for one matrix, as a spline through a few values of z.

What is interpolated is the log of the effective number of tests, N = log P / log P₁, where P₁ is
that chance for one statistic. N is constant for independent or equal statistics, and otherwise
changes slowly. A value is added wherever splines of two degrees differ by too much.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from approxnorm._stats.joint.boxes import Array

# Exact values are interpolated to this relative error.
FINE = 3e-10
# The nodes are spread evenly up to about this z, and more widely beyond it.
_USUAL_Z, _WIDEST_GAP = 4, 0.2
_MOST_NODES = 400


class Values(NamedTuple):
    logs: Array  # of P
    missed: Array
    is_exact: Array


Function: TypeAlias = Callable[[Array], Array]


class Source(NamedTuple):
    values_at: Callable[[Array], Values]
    log_of_single: Function
    sides: int
    # Exact values go on towards FINE, beyond the tolerance, until there are this many.
    most_for_fine: int


def _spread(low: Array | float, high: Array | float, count: int) -> Array:
    first, last = np.arcsinh(np.array([low, high]) / _USUAL_Z)
    return _USUAL_Z * np.sinh(np.linspace(first, last, count))


class Curve:
    """`span` gives the least and the greatest z that matter for a relative error.

    Outside those, N is taken to be constant. The `tolerance` is relative to 1 − P, and also to the
    larger of P and `least_inside`.
    """

    def __init__(
        self,
        source: Source,
        span: Callable[[float], tuple[float, float]],
        tolerance: float,
        least_inside: float = 1,
    ) -> None:
        self._source, self._tolerance, self._least_inside = source, tolerance, least_inside
        self.missed = 0.0
        # Near 0, a two-sided P is a power of z.
        self._to_x: Function = np.log if source.sides == 2 else np.arcsinh
        self._z, self._logs, self._is_exact = np.empty(0), np.empty(0), True
        low, high = span(tolerance)
        # With too few nodes, two splines can agree by chance.
        length = np.ptp(np.arcsinh(np.array([low, high]) / _USUAL_Z))
        self._add(z := _spread(low, high, int(np.clip(2 + length / _WIDEST_GAP, 7, 14))))
        if self._is_exact:
            ends = np.array(span(FINE))
            is_new = abs(self._to_x(ends) - self._to_x(z[[0, -1]])) > 1e-3
            self._add(np.append(_spread(z[:-1], z[1:], 3)[1], ends[is_new]))
        while True:
            self._spline = self._fitted(0)
            if not (more := self._next_nodes()).size:
                break
            self._add(more)

    def __call__(self, z: Array) -> Array:
        """P rises with z, so it is kept between its values at the neighbouring nodes."""
        places, ends = np.searchsorted(self._z, z), np.concatenate([[-np.inf], self._logs, [0]])
        return np.minimum(np.maximum(self._by(self._spline, z), ends[places]), ends[places + 1])  # type: ignore[no-any-return]

    def _by(self, spline: Function, z: Array) -> Array:
        x = self._to_x(z.clip(self._z[0], self._z[-1]))
        return np.exp(spline(x)) * self._source.log_of_single(z)

    def _add(self, z: Array) -> None:
        logs, missed, is_exact = self._source.values_at(z)
        self.missed = max(self.missed, missed.max())
        self._is_exact &= bool(is_exact.all())
        order = np.append(self._z, z).argsort()
        # An impossible box has no finite log to interpolate.
        self._z = np.append(self._z, z)[order]
        self._logs = np.append(self._logs, logs)[order].clip(-800)

    def _fitted(self, lowered: int) -> Function:
        """The spline, with its degree lowered by so much."""
        from scipy.interpolate import make_interp_spline

        log_counts = np.log(np.maximum(self._logs / self._source.log_of_single(self._z), 1))
        # A high degree would magnify the errors of estimates.
        degree = 9 if self._is_exact else 5
        return make_interp_spline(self._to_x(self._z), log_counts, degree - lowered)

    def _difference(self, logs: Array, others: Array) -> Array:
        """In the units of the tolerance."""
        of_outside = abs(np.expm1(others) / np.expm1(logs) - 1)
        of_inside = abs(np.exp(others) - np.exp(logs)) / np.maximum(
            np.exp(logs), self._least_inside
        )
        return np.fmax(of_outside, of_inside)  # type: ignore[no-any-return]

    def _next_nodes(self) -> Array:
        z, logs = self._z, self._logs
        tolerance = max(self._tolerance, 2 * FINE if self._is_exact else 0)
        _, first, middles, last, _ = _spread(z[:-1], z[1:], 5)
        probes = np.array([first, middles, last, z[:-1] + (first - z[:-1]) / 10])
        found = (self._by(spline, probes) for spline in (self._spline, self._fitted(2)))
        errors = self._difference(*found).max(axis=0)
        # An interval whose ends are close needs no spline, as P only rises.
        errors = np.fmin(errors, self._difference(logs[1:], logs[:-1]))
        errors[~((z[:-1] < first) & (last < z[1:]))] = 0
        worst_first, room = (-errors).argsort(), self._source.most_for_fine - len(z)
        count: Any = np.count_nonzero(errors > tolerance / 2)
        if self._is_exact:
            count = max(count, min(int((errors > FINE).sum()), room))
        if len(z) >= _MOST_NODES:
            self.missed, count = max(self.missed, errors.max() * (errors.max() > tolerance)), 0
        return middles[worst_first[:count]]  # type: ignore[no-any-return]
