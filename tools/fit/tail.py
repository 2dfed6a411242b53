"""Fits the two tail pieces of "extended", and prints them for _methods.py.

Each piece takes over the value and the slope of G from the one before. That leaves five numbers:
b, c and d of the first, and the start and c of the second, whose b is c/2 so that −log Q grows as
x²/2. They minimise the largest relative error of Q from the first join to where Q underflows.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import optimize, special

from approxnorm._math.families.formula import Formula
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._methods import DEFINITIONS, Piece

FIRST_JOIN = 7.375
X = np.geomspace(math.sqrt(FIRST_JOIN), 38.5, 2000)


def continuation(previous: Piece, start: float, b: float, c: float, d: float) -> Piece:
    """The piece that goes on smoothly. Its g0 is rounded up, so that G never steps back."""
    u0, g0, pa, pb, pc, pd = map(Fraction, previous)
    t = Fraction(start) - u0
    bottom = 1 + t * (pc + pd * t)
    exact = g0 + t * (pa + pb * t) / bottom
    slope = (pa + t * (2 * pb + (pb * pc - pa * pd) * t)) / bottom**2
    value = float(exact) if float(exact) >= exact else math.nextafter(float(exact), math.inf)
    return Piece(start, value, float(slope), b, c, d)


def pieces_from(logs: np.ndarray) -> tuple[Piece, ...]:
    b, c, d, second_join, last_c = map(float, np.exp(logs))
    (paper,) = DEFINITIONS["soranzo-epure"].coefficients
    near = continuation(paper, FIRST_JOIN, b, c, d)
    return paper, near, continuation(near, second_join, last_c / 2, last_c, 0.0)


def tail_errors(pieces: tuple[Piece, ...]) -> np.ndarray:
    log_q = Formula(ArrayPrimitives(np, "float64"), pieces).logcdf(-X)
    return np.expm1(log_q - special.log_ndtr(-X))


def fit() -> tuple[Piece, ...]:
    def errors(logs: np.ndarray) -> np.ndarray:
        return tail_errors(pieces_from(logs))

    # Least squares comes close, from round numbers. Then: minimise e, given |error| ≤ e everywhere.
    guess = np.log([0.02, 0.04, 1e-6, 300, 1e-3])
    logs = optimize.least_squares(lambda logs: np.log1p(errors(logs)), guess).x

    def slack(v: np.ndarray) -> np.ndarray:
        percent = 100 * errors(v[:-1])
        return np.concatenate([v[-1] - percent, v[-1] + percent])

    best = optimize.minimize(
        lambda v: v[-1],
        np.append(logs, 100 * abs(errors(logs)).max()),
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack},
        options={"maxiter": 300, "ftol": 1e-10},
    )
    return pieces_from(best.x[:-1])


if __name__ == "__main__":
    fitted = fit()
    print(f"_NEAR_TAIL = Piece{tuple(fitted[1])}")
    print(f"_FAR_TAIL = Piece{tuple(fitted[2])}")
    for label, pieces in (("fitted", fitted), ("shipped", DEFINITIONS["extended"].coefficients)):
        print(f"# largest relative error of Q, {label}: {abs(tail_errors(pieces)).max():.5e}")
