"""Boxes whose correlations are λᵢλⱼ, by one integral.

Then Xᵢ = λᵢ·T + √(1 − λᵢ²)·Eᵢ, so given the factor T the variables are independent. The integrand
is T's density times the product of their probabilities, which is log-concave.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Indices, Limits

from . import forms
from .integral import NEAR_1, Integral, Slopes
from .quadrature import Accuracy, Panels, log_integral

# A part of an integral whose log is this far below the whole is left out.
_NEGLIGIBLE = 27
_RELATIVE_ERROR = 1e-11
# A variable's probability rises from 0 to 1 over about so many of its own deviations.
_CLIFF = 10
# One pass has about this many values, so that it stays in the cache.
_VALUES_AT_A_TIME = 2**15


class _Given(NamedTuple):
    """Given T = t, each variable has Φ(z) − Φ(z − width) for a z that is linear in t.

    An axis is turned over if its lower limit is the nearer to 0, so that z is always finite.
    """

    line: Array  # z's value at t = 0, and its slope
    width: Array
    is_one_sided: bool

    def scores(self, rows: Indices, t: Array) -> Array:
        """With an axis of rows, one of variables and one of points."""
        # A matrix product is three times as fast as broadcasting.
        return self.line[rows] @ np.stack([np.ones(t.shape), t], axis=1)  # type: ignore[no-any-return]

    def logs(self, rows: Indices, z: Array) -> Array:
        if self.is_one_sided:
            return unchecked("log_ndtr", z)  # type: ignore[no-any-return]
        return unchecked("log_prob_between", -self.width[rows, :, None], 0.0, -z, 1.0)  # type: ignore[no-any-return]

    def log_inside(self, rows: Indices, t: Array) -> Array:
        found, most = np.empty(t.shape), 1 + _VALUES_AT_A_TIME // (t.shape[1] * self.width.shape[1])
        for first in range(0, len(rows), most):
            some = slice(first, first + most)
            found[some] = self.logs(rows[some], self.scores(rows[some], t[some])).sum(axis=1)
        return found

    def densities_at_limits(self, rows: Indices, t: Array) -> tuple[Array | None, Array]:
        """Of each variable within its limits: at the lower one, if there is one, and the upper."""
        z = self.scores(rows, t)
        if self.is_one_sided:
            return None, unchecked("hazard", np.negative(z, out=z), 0.0, 1.0)
        ends = np.array([z - self.width[rows, :, None], z])
        at_lower, at_upper = np.exp(np.fmin(_log_density(ends) - self.logs(rows, z), 700))
        return at_lower, at_upper

    def accuracy(self, rows: Any) -> Accuracy:
        steepest = np.maximum(1, abs(self.line[rows, :, 1]).max(axis=1))
        return Accuracy(_RELATIVE_ERROR, np.inf, _CLIFF / steepest)


def _log_density(t: Array) -> Array:
    return unchecked("logpdf", t, 0.0, 1.0)  # type: ignore[no-any-return]


def _inside(given: _Given, used: list[Panels]) -> Array:
    def log_integrand(rows: Indices, t: Array) -> Array:
        return given.log_inside(rows, t) + _log_density(t)

    # The integrand is below the density, so its value at 0 bounds where it can matter.
    rows = np.arange(len(given.width))
    at_0 = given.log_inside(rows, np.zeros((len(rows), 1)))[:, 0]
    reach = np.sqrt(2 * (_NEGLIGIBLE - at_0)) * (1 + 1e-15)
    return log_integral(log_integrand, -reach, reach, given.accuracy(rows), used)


def _outside(given: _Given, rows: Indices, nearest: Array, used: list[Panels]) -> Array:
    """The log of 1 − P, where `nearest` is the distance of each row's nearest limit.

    This integrand has a peak for each side of the box. The range is cut into parts that are short
    enough for each peak to be seen.
    """

    def log_integrand(parts: Indices, t: Array) -> Array:
        return np.log(-np.expm1(given.log_inside(owners[parts], t))) + _log_density(t)

    reach = np.sqrt(np.minimum(nearest, 40) ** 2 + 2 * _NEGLIGIBLE)
    counts = np.ceil(reach / 10).astype(int)
    owners, starts = np.repeat(rows, counts), counts.cumsum() - counts
    widths, places = np.repeat(2 * reach / counts, counts), np.arange(len(owners))
    low = (places - np.repeat(starts + counts / 2, counts)) * widths
    of_parts: list[Panels] = []
    logs = log_integral(log_integrand, low, low + widths, given.accuracy(owners), of_parts)
    used += [each._replace(rows=owners[each.rows]) for each in of_parts]
    return np.logaddexp.reduceat(logs, starts)


def _logs_and_panels(given: _Given, nearest: Array) -> tuple[Array, Panels]:
    """The panels are those that matter for a gradient. Their logs are of P's own integrand."""
    used: list[Panels] = []
    logs = _inside(given, used)
    used = [each.above(np.where(logs > NEAR_1, np.inf, logs - _NEGLIGIBLE)) for each in used]
    if (rows := (logs > NEAR_1).nonzero()[0]).size:
        of_outside: list[Panels] = []
        logs[rows] = _outside(given, rows, nearest[rows], of_outside)
        for each in (each.above(logs - _NEGLIGIBLE) for each in of_outside):
            at_nodes = given.log_inside(each.rows, each.nodes) + _log_density(each.nodes)
            used.append(each._replace(logs=at_nodes))
        logs[rows] = np.log1p(0.0 - np.exp(logs[rows]))
    return logs, Panels(*map(np.concatenate, zip(*used, strict=True)))


def _slopes(given: _Given, logs: Array, panels: Panels) -> Slopes:
    """In each variable's own deviations, on the turned axes.

    Each is a mean over T. That of a correlation is of the product of two variables' slopes.
    """
    panels = panels.select(panels.rows.argsort(kind="stable"))
    found = Slopes.zeros(*given.width.shape)
    counts = np.bincount(panels.rows, minlength=len(logs))
    starts, shares = counts.cumsum() - counts, panels.shares(logs)
    # A huge log is rounded, so the shares would not add up to 1. Near 1, the panels leave much out.
    totals = np.bincount(panels.rows, shares.sum(axis=1), len(logs))
    shares /= np.where(logs > NEAR_1, 1, totals)[panels.rows, None]
    for count in set(counts.tolist()) - {0}:
        (alike,) = (counts == count).nonzero()
        most = 1 + _VALUES_AT_A_TIME // (count * shares.shape[1] * given.width.shape[1])
        for rows in (alike[first : first + most] for first in range(0, len(alike), most)):
            own = starts[rows, None] + np.arange(count)
            t, weights = (each[own].reshape(len(rows), -1) for each in (panels.nodes, shares))
            at_lower, pulls = given.densities_at_limits(rows, t)
            found.by_upper[rows] = (pulls @ weights[..., None])[..., 0]
            if at_lower is not None:
                found.by_lower[rows] = -(at_lower @ weights[..., None])[..., 0]
                pulls -= at_lower
            quarter = (pulls * (weights / 4)[:, None]) @ pulls.mT
            found.by_matrix[rows] = quarter + quarter.mT
    return found


class OneFactor(Integral):
    read = staticmethod(forms.loadings_of)
    matrices_of = staticmethod(forms.of_one_factor)

    @staticmethod
    def _integrate(limits: Limits, parameters: Array, slopes: Slopes | None) -> Array:
        is_turned = limits.upper > -limits.lower
        spreads = np.sqrt((1 - parameters) * (1 + parameters))
        per_spread = np.where(is_turned, -1, 1) / spreads
        start = np.where(is_turned, limits.lower, limits.upper) * per_spread
        line = np.stack([start, -parameters * per_spread], axis=2)
        logs, is_one_sided = np.empty(len(start)), np.isinf(limits.width).all(axis=1)
        for kind in np.unique(is_one_sided).tolist():
            rows = is_one_sided == kind
            given = _Given(line[rows], limits.width[rows] / spreads[rows], kind)
            found = _logs_and_panels(given, (start * spreads)[rows].min(axis=1))
            logs[rows] = found[0]
            if slopes:
                by_lower, by_upper, by_matrix = _slopes(given, *found)
                turned, scale = is_turned[rows], per_spread[rows]
                slopes.by_lower[rows] = np.where(turned, by_upper, by_lower) * scale
                slopes.by_upper[rows] = np.where(turned, by_lower, by_upper) * scale
                slopes.by_matrix[rows] = by_matrix * (scale[:, :, None] * scale[:, None])
        return logs
