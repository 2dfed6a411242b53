"""Gradients and Hessians by mpmath, for functions whose mixed derivatives have rules too."""

import itertools
from functools import partial

import mpmath as mp
import numpy as np

from remembered import remembered
from tools.reference import bivariate as bivariate_reference
from tools.reference import truncated as truncated_reference


def _joint_gradient(x, y, rho):
    s = mp.sqrt(1 - rho * rho)
    u, v = (y - rho * x) / s, (x - rho * y) / s
    return [mp.npdf(x) * mp.ncdf(u), mp.npdf(y) * mp.ncdf(v), mp.npdf(x) * mp.npdf(u) / s]


def _slopes(function, at, steps):
    """Central differences of a function that returns a list, with a row for each operand."""
    rows = []
    for k, step in enumerate(steps):
        above, below = (function(*at[:k], at[k] + h, *at[k + 1 :]) for h in (step, -step))
        rows.append([(a - b) / (2 * step) for a, b in zip(above, below, strict=True)])
    return rows


def _of_cdf(*at):
    with mp.workdps(400):
        return [_joint_gradient(*at), *_slopes(_joint_gradient, at, [mp.mpf(10) ** -30] * 3)]


def _of_logcdf(*at):
    with mp.workdps(40):
        gradient, *hessian = np.array(_of_cdf(*at)) / mp.exp(bivariate_reference.logcdf(*at))
        return [gradient, *(hessian - np.outer(gradient, gradient))]


def _by_differences(function, *at):
    """The steps are so small that only the digits of mpmath limit the result."""
    with mp.workdps(220):
        steps = [mp.mpf(10) ** -45] * len(at)

        def gradient(*at):
            return [row[0] for row in _slopes(lambda *near: [function(*near)], at, steps)]

        found = np.array([gradient(*at), *_slopes(gradient, at, steps)])
        return np.where(abs(found) < 1e-110, 0, found)


_POINTS = [(0.5, -0.25), (0, 0), (1, 1), (-1.25, 1.25), (0, -2), (3, 4), (-4, -4.5), (-5, 2)]
_JOINT = [(*point, rho) for point, rho in itertools.product(_POINTS, [-0.75, 0, 0.5, 0.9375])]
_FAR = [(-30, -30, -0.875), (-40, 3, 0.5), (-50, -25, 0.5), (-9, -100, 0.25), (3, -3.25, -0.999)]
_ENDS = [
    (-1, 2),
    (-0.25, 0.25),
    (0, 0.5),
    (0.5, mp.inf),
    (-mp.inf, 3),
    (-7, 6),
    (-4, -3),
    (1, 2.25),
]
_ENDS += [(1.5, 1.5 + 2**-10), (-mp.inf, -12), (-mp.inf, mp.inf), (-3, 3)]
_HARD_ENDS = [(2, 2 + 2**-30), (20000, mp.inf), (-20001, -20000), (300, 300 + 2**-7), (-12, 13)]
_INTERVALS, _HARD = (
    [(0.5 + 2 * float(a), 0.5 + 2 * float(b), 0.5, 2) for a, b in ends]
    for ends in (_ENDS, _HARD_ENDS)
)

# For each function: its true derivatives, its inputs, and further inputs for float64 alone.
CASES = {
    "bivariate_cdf": (_of_cdf, _JOINT, [(-20, -20, 0.5), (1.5, 1.5, 1 - 2**-30)]),
    "bivariate_logcdf": (_of_logcdf, _JOINT, [*_FAR, (20, 21, 0.5), (-300, -400, 0.5)]),
    **{
        name: (partial(_by_differences, getattr(truncated_reference, name)), *inputs)
        for name, *inputs in [
            ("mean_between", _INTERVALS, _HARD),
            ("var_between", _INTERVALS, _HARD),
            (
                "ppf_between",
                [(p, *row) for p in (0.25, 0.9375) for row in _INTERVALS],
                [
                    (0.5, 0, 1, 3, 1 / 64),
                    (1e-20, -np.inf, 1, 0, 1),
                    *((0.25, *row) for row in _HARD),
                ],
            ),
            (
                "log_expected_excess",
                [(0.5 + 2 * z, 0.5, 2) for z in (-9, -1, 0, 0.75, 4, 45, 3000)],
                [(1e12, 0.5, 2), (-1e3, 0, 1)],
            ),
        ]
    },
}


@remembered
def true_derivatives(name, rows):
    """For each row of operands, the gradient and then the rows of the Hessian."""
    return [CASES[name][0](*map(mp.mpf, row)) for row in rows.astype(float).tolist()]
