"""Gradients and Hessians by mpmath, for functions whose mixed derivatives have rules too."""

import itertools

import mpmath as mp
import numpy as np

import bivariate_reference
from remembered import remembered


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


_POINTS = [(0.5, -0.25), (0, 0), (1, 1), (-1.25, 1.25), (0, -2), (3, 4), (-4, -4.5), (-5, 2)]
_JOINT = [(*point, rho) for point, rho in itertools.product(_POINTS, [-0.75, 0, 0.5, 0.9375])]
_FAR = [(-30, -30, -0.875), (-40, 3, 0.5), (-50, -25, 0.5), (-9, -100, 0.25), (3, -3.25, -0.999)]

# For each function: its true derivatives, its inputs, and further inputs for float64 alone.
CASES = {
    "bivariate_cdf": (_of_cdf, _JOINT, [(-20, -20, 0.5), (1.5, 1.5, 1 - 2**-30)]),
    "bivariate_logcdf": (_of_logcdf, _JOINT, [*_FAR, (20, 21, 0.5), (-300, -400, 0.5)]),
}


@remembered
def true_derivatives(name, rows):
    """For each row of operands, the gradient and then the rows of the Hessian."""
    return [CASES[name][0](*map(mp.mpf, row)) for row in rows.astype(float).tolist()]
