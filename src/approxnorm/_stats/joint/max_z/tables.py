"""Any number of p-values or critical values for one matrix, which share one curve of z-tests.

Each function also returns the error that the curve missed its tolerance with, or 0.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array
from approxnorm._stats.joint.stopping import Effort

from . import direct, studentised
from .curve import FINE, Curve, Function, Source, Values

# Beyond this z, a probability underflows.
_FARTHEST = 37.0
_LARGEST = 1e300
# Up to this many values of t get an integral each. More get a curve of their own.
_FEW_INTEGRALS = 200


class Test(NamedTuple):
    """If it is one-sided, it is for large statistics. A z-test has an infinite `df`."""

    sides: int
    df: float
    effort: Effort

    def single(self, t: Array) -> Array:
        """The p-value of one statistic."""
        if self.df == np.inf:
            return self.sides * unchecked("sf", t, 0.0, 1.0)  # type: ignore[no-any-return]
        return 0.0 - np.expm1(studentised.log_of_single(t, self.df, self.sides))


def _log_of_single_z(z: Array, sides: int) -> Array:
    return unchecked("log_prob_between", -z if sides == 2 else -np.inf, z, 0.0, 1.0)  # type: ignore[no-any-return]


def _apart(ends: Array, least: float, most: float, sides: int) -> tuple[float, float]:
    """The ends within those bounds, and far enough apart for a spline."""
    low, high = ends.clip(least, most)
    return min(low, 0.9 * high if sides == 2 else high - 0.1 * (1 + abs(high))), high


def _logs_between(
    least: float, most: float, matrix: Array, test: Test, least_inside: float = 1
) -> tuple[Function, float]:
    """The log chance P that no statistic is beyond t, for t from `least` to `most`.

    A P that is smaller than 1 − P keeps its own digits down to `least_inside`.
    """
    size, (sides, df, effort), counts_inside = len(matrix), test, least_inside < 0.5
    effort = effort if counts_inside else effort._replace(relative=np.inf)

    def span(tolerance: float) -> tuple[float, float]:
        ends = np.array([least, most])
        if df < np.inf:
            ends = studentised.span_of_z(least, most, df, size * counts_inside, tolerance / 30)
        # Where one statistic is inside more rarely than this, nothing is left to find.
        rarest = max(tolerance / 30 * least_inside, 1 / _LARGEST)
        nearest = rarest if sides == 2 else unchecked("ndtri", rarest)
        return _apart(ends, nearest, _FARTHEST, sides)

    values_at = partial(direct.values_at, matrices=matrix[None], sides=sides, effort=effort)
    # Small boxes are computed many at a time, for little more than the cost of one.
    most_for_fine = int(np.clip(1500 // size, 30, 200))
    source = Source(values_at, partial(_log_of_single_z, sides=sides), sides, most_for_fine)
    curve = Curve(source, span, effort.of_outside, least_inside)
    if df == np.inf:
        return curve, curve.missed
    return lambda t: studentised.logs(curve, t, df, size), curve.missed


def pvalues(t: Array, matrix: Array, test: Test) -> tuple[Array, float]:
    found = test.single(t)
    (rows,) = ((found > 0) & (found < 1)).nonzero()
    if not rows.size:
        return found, 0
    distinct, places = np.unique(t[rows], return_inverse=True)
    logs_at, missed = _logs_between(distinct[0], distinct[-1], matrix, test)
    if test.df < np.inf and len(distinct) > _FEW_INTEGRALS:
        logs_at = _interpolated(logs_at, distinct[[0, -1]], test)
    found[rows] = np.minimum.accumulate(0.0 - np.expm1(logs_at(distinct)))[places]
    return found, missed


def _interpolated(logs_at: Function, ends: Array, test: Test) -> Curve:
    def values_at(t: Array) -> Values:
        return Values(logs_at(t), np.zeros(len(t)), np.ones(len(t)))

    single = partial(studentised.log_of_single, df=test.df, sides=test.sides)
    span = _apart(ends, FINE / 30 if test.sides == 2 else -_LARGEST, _LARGEST, test.sides)
    source = Source(values_at, single, test.sides, _FEW_INTEGRALS)
    return Curve(source, lambda _: span, test.effort.of_outside)


def _bracket_of_t(p: Array, rest: Array, of_z_test: Array, size: int, test: Test) -> Array:
    """SciPy's quantiles of t are not trusted where they are huge."""
    from scipy import special

    least, most = -special.stdtrit(test.df, [p / test.sides, p / (test.sides * size)])
    of_large = of_z_test[0] if test.sides == 2 else special.stdtrit(test.df, rest)
    least = np.where(p < 0.5, least, of_large)
    if size == 1 and test.sides == 1:
        most = least
    lowest = np.where(p < 0.5, of_z_test[0], -_LARGEST)
    return np.where(abs(np.array([least, most])) < 1e50, [least, most], [lowest, 0 * p + _LARGEST])


def critical_values(p: Array, rest: Array, matrix: Array, test: Test) -> tuple[Array, float]:
    from scipy.optimize import elementwise

    def gaps(x: Array, wanted: Array) -> Array:
        logs = logs_at(to_t(x).ravel()).reshape(x.shape)
        return np.log(-wanted) - np.log((-logs).clip(5e-324, _LARGEST))  # type: ignore[no-any-return]

    bracket = direct.bracket_of(p, rest, test.sides, len(matrix))
    found = bracket[0].copy()
    (rows,) = (np.isfinite(found) & (rest > 0)).nonzero()
    if not rows.size:
        return found, 0
    p, rest, bracket = p[rows], rest[rows], bracket[:, rows]
    if test.df < np.inf:
        bracket = _bracket_of_t(p, rest, bracket, len(matrix), test)
    logs_at, missed = _logs_between(bracket.min(), bracket.max(), matrix, test, rest.min())
    to_x, to_t = (np.log, np.exp) if test.sides == 2 else (np.arcsinh, np.sinh)
    # The margin allows for the rounding of the bracket's own ends.
    ends = to_x(bracket) + np.array([[-1e-4], [1e-4]])
    wanted = direct.log_of_rest(p, rest)
    root = elementwise.find_root(gaps, tuple(ends), args=(wanted,), tolerances={"fatol": 1e-12})
    # An estimate may put the root just outside the bracket, and a tiny df beyond all floats.
    nearer = np.where(root.f_bracket[0] > 0, bracket[0], bracket[1])
    nearer = np.where(abs(nearer) == _LARGEST, nearer * np.inf, nearer)
    found[rows] = np.where(root.success, to_t(root.x), nearer)
    return found, missed
