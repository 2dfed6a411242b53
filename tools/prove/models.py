"""Each family's small tail Q̃ as a real-valued function, in the form that the proofs need."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_series

from approxnorm._choices import check_choice
from approxnorm._math.families.spline import Rows, Tables, spline_tables
from approxnorm._methods import DEFINITIONS, Piece
from tools.prove.enclose import Smooth, Stretch, above

# A formula's square root is singular at 0, so its stretches start here.
NEAR = 2.0**-16


class FormulaModel(NamedTuple):
    pieces: tuple[Piece, ...]

    def stretches(self) -> Iterator[Stretch]:
        starts = [max(piece.u0, NEAR**2) for piece in self.pieces]
        return _between_roots(starts, [partial(_formula_tail, piece) for piece in self.pieces])

    def erf_error_before_stretches(self) -> float:
        """The relative error of erf on [0, NEAR].

        It uses 1 − G/2 ≤ (1 − e^−G)/G ≤ 1 and 1 − u/6 ≤ erf(x/√2)/(x√(2/π)) ≤ 1.
        """
        first = self.pieces[0]
        if first.u0 != 0 or first.g0 != 0:
            return math.inf
        unit = arb(0.5, 0.5)
        u = unit * NEAR**2
        ratio = (first.a + first.b * u) / (1 + u * (first.c + first.d * u))
        ours = (ratio * (1 - unit * u * ratio / 2)).sqrt()
        return above(ours / ((2 / arb.pi()).sqrt() * (1 - unit * u / 6)) - 1)

    def increases(self) -> bool:
        """Whether the cdf is strictly increasing on the whole line, in rational arithmetic."""
        pieces = [Piece(*map(Fraction, piece)) for piece in self.pieces]
        # The cdf rises with G, and G′ = (a + 2bt + (bc − ad)t²) / (1 + ct + dt²)².
        if not all(a > 0 and min(b, c, d, b * c - a * d) >= 0 for _, _, a, b, c, d in pieces):
            return False
        for (u0, g0, a, b, c, d), following in pairwise(pieces):
            t = following.u0 - u0
            if t <= 0 or following.g0 < g0 + t * (a + b * t) / (1 + t * (c + d * t)):
                return False
        return pieces[0].u0 == pieces[0].g0 == 0


class SplineModel(NamedTuple):
    tables: Tables

    def stretches(self) -> Iterator[Stretch]:
        _, body, tail = self.tables
        for k, (low, high) in enumerate(pairwise(body.knot.tolist())):
            yield Stretch(partial(_row_value, _row(body, k)), low, high)
        tails = [partial(_spline_tail, _row(tail, k)) for k in range(len(tail.knot))]
        yield from _between_roots(tail.knot.tolist(), tails)

    def erf_error_before_stretches(self) -> float:
        """The stretches start at 0."""
        return 0.0

    def increases(self) -> bool:
        """Whether the cdf is strictly increasing on the whole line, in rational arithmetic."""
        body, tail = (
            [list(map(Fraction, _row(rows, k))) for k in range(len(rows.knot))]
            for rows in self.tables[1:]
        )
        _, _, slope, *bends = tail[-1]
        meets_tail = tail[0][0] == body[-1][0] ** 2
        body_end = _row_value(body[-2], body[-1][0])
        return (
            body[0][:2] == [0, Fraction(1, 2)]
            and _rows_are_monotonic(body, direction=-1)
            and meets_tail
            and (-arb(float(tail[0][1]))).exp() < arb(body_end.numerator) / body_end.denominator
            and _rows_are_monotonic(tail, direction=1)
            and slope > 0
            and not any(bends)
        )


Model = FormulaModel | SplineModel

# From each family to its model of a method's coefficients.
_MODELS = {
    "formula": FormulaModel,
    "spline": lambda knots: SplineModel(spline_tables(knots["float64"], "float64")),
}


def shipped(method: str) -> Model:
    family, coefficients, _ = DEFINITIONS[method]
    return _MODELS[check_choice(family, "family", _MODELS, "families")](coefficients)


def _between_roots(starts: list[float], tails: list[Smooth]) -> Iterator[Stretch]:
    """Each tail from its start, given as x², to the next. The square roots are rounded outwards."""
    for tail, (low, high) in zip(tails, pairwise([*starts, math.inf]), strict=True):
        outwards = math.nextafter(math.sqrt(low), 0), math.nextafter(math.sqrt(high), math.inf)
        yield Stretch(tail, *outwards)


def _formula_tail(piece: Piece, x: arb_series) -> arb_series:
    u0, g0, a, b, c, d = piece
    t = x * x - u0
    e = (-(g0 + t * (a + b * t) / (1 + t * (c + d * t)))).exp()
    return e / (2 * (1 + (1 - e).sqrt()))


def _row(rows: Rows, index: int) -> list[float]:
    return [float(column[index]) for column in rows]


def _row_value(row: list, at):
    knot, y0, alpha, beta, gamma = row
    t = at - knot
    return y0 + t / (alpha + t * (beta + gamma * t))


def _spline_tail(row: list[float], x: arb_series) -> arb_series:
    return (-_row_value(row, x * x)).exp()


def _rows_are_monotonic(rows: list[list[Fraction]], direction: int) -> bool:
    for row, (end, next_y0, *_) in pairwise(rows):
        knot, _, alpha, beta, gamma = row
        h = end - knot
        # Then neither α + βt + γt² nor the slope's numerator, α − γt², leaves the sign of α.
        if direction * alpha <= abs(beta) * h + abs(gamma) * h * h:
            return False
        if direction * (next_y0 - _row_value(row, end)) < 0:
            return False
    return True
