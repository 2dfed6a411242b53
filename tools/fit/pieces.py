"""Fits the float32 pieces that _math/families/minimax_pieces.py describes, and writes them."""

import numpy as np
from flint import arb, ctx

from approxnorm._math.families import minimax_pieces
from tools.fit.minimax import PRECISION, chebyshev_points, lawson, tail, upper_quantile

FUNCTIONS = {
    "tail": tail,
    "erf": arb.erf,
    "erfc": arb.erfc,
    "quantile": lambda q: upper_quantile(q) if q < 0.5 else arb(0),
}
# As knots, these give exactly 0, ½ or 1, and the results next to 0 keep their digits.
EXACT_AT = {"tail": [0.0], "erf": [0.0, minimax_pieces.ERF.end], "erfc": [0.0], "quantile": [0.5]}


def rounded(value: arb) -> float:
    return float(np.float32(float(value)))


def knot_of(name: str, low: float, high: float) -> float:
    """A point near the middle where the function is almost a float32, which saves a rounding."""
    for knot in EXACT_AT[name]:
        if knot in (low, high):
            return knot
    # The kernel's distance from a knot must be exact. So the knot is within a factor of 2 of the
    # whole piece, and a quantile's knot has no bit that ½ − knot would lose.
    top = min(0.45 * low + 0.55 * high, 2 * low)
    step = 2.0 ** (-24 if name == "quantile" else -20)
    candidates = np.unique(np.floor(np.linspace(top - (high - low) / 10, top, 64) / step) * step)
    values = {knot: FUNCTIONS[name](arb(knot)) for knot in candidates.tolist()}
    return min(values, key=lambda knot: abs(float(rounded(values[knot]) / values[knot] - 1)))


def column(name: str, low: float, high: float) -> list[float]:
    function, degree, knot = FUNCTIONS[name], minimax_pieces.DEGREES[name], knot_of(name, low, high)
    found = [rounded(function(arb(knot)))]
    points = [low + (high - low) * share for share in chebyshev_points(40)]
    distances = [knot - at if name == "quantile" else at - knot for at in points]
    values = [function(at) for at in points]
    weights = [1 / value for value in values]
    # Each coefficient is rounded before the higher ones are fitted, so that they make up for it.
    for power in range(1, degree + 1):
        pairs = zip(values, distances, strict=True)
        values = [value - found[-1] * d ** (power - 1) for value, d in pairs]
        rows = [[d**k for k in range(power, degree + 1)] for d in distances]
        found.append(rounded(lawson(rows, values, lambda _: weights)[0]))
    return [knot, *found]


def all_pieces() -> np.ndarray:
    with ctx.workprec(PRECISION):
        columns = [
            [column(name, *ends) for ends in minimax_pieces.ranges(name)] for name in FUNCTIONS
        ]
    return np.vstack([np.array(each, "<f4").T for each in columns])


if __name__ == "__main__":
    np.save(minimax_pieces.PATH, all_pieces())
