"""Proves the bounds in `approxnorm.METHODS`, the paper's claims, and that each cdf increases.

The proofs are about the real-valued function that the shipped float64 coefficients and rows define.
They say nothing of rounding, which the tests sample. By symmetry it is enough to treat x ≥ 0.

With Q̃ for a method's tail and Q for the true one, each claim is settled in three parts:
- on [0, NEAR], for the formulas, by bounds on the series, as their square root is singular at 0;
- from there to FAR, by subdivision (enclose.py);
- beyond FAR, Q̃ and Q both fall and stay positive, so they differ by less than the larger at FAR.
  The relative bounds end where Q leaves the normal floats, which is shown to be before FAR.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_series

from approxnorm._math.spline_rows import Rows, Tables, spline_tables
from approxnorm._methods import METHODS, PIECES, Piece
from enclose import Smooth, Stretch, above, largest, value_at

NEAR, FAR = 2.0**-16, 37.6
Model = tuple[Piece, ...] | Tables


class Claim(NamedTuple):
    method: str
    quantity: str
    bound: float
    end: float = math.inf  # of the range of x, in the cdf's units
    source: str = "METHODS"


class Verdict(NamedTuple):
    proved: bool
    bound: float  # what was proved, if the claim holds
    at: float  # where the error is largest, or breaks the claim


def claims() -> Iterator[Claim]:
    for name, method in METHODS.items():
        yield Claim(name, "cdf, absolute", method.cdf_abs_error)
        if math.isfinite(method.tail_rel_error):
            yield Claim(name, "tail, relative", method.tail_rel_error, FAR)
            yield Claim(name, "ppf, absolute", method.ppf_abs_error, FAR)
    # erf(x) is 1 − 2Q(x√2), so erfc shares its absolute error, and Q the cdf's.
    paper = partial(Claim, "soranzo-epure", source="paper")
    yield paper("erf and erfc, absolute", 2.27e-5)
    yield paper("erf, relative", 1.21e-4)
    yield paper("erfc, relative", 0.01, math.nextafter(2.1588 * math.sqrt(2), math.inf) + 1e-15)
    yield paper("cdf, absolute", 1.14e-5)
    yield paper("cdf, relative", 1.78e-5)
    yield paper("tail, relative", 0.01, 3.053 + 1e-15)
    yield Claim("winitzki", "erf and erfc, absolute", 1.25e-4, source="paper")
    yield Claim("winitzki", "erf, relative", 1.28e-4, source="paper")


def shipped(method: str) -> Model:
    return PIECES[method] if method in PIECES else spline_tables("float64")


def true_tail(x: arb_series) -> arb_series:
    return (x / arb(2).sqrt()).erfc() / 2


def _error(claim: Claim, tail: Smooth, x: arb_series) -> arb_series:
    ours, true = tail(x), true_tail(x)
    match claim.quantity:
        case "cdf, absolute":
            return ours - true
        case "erf and erfc, absolute":
            return 2 * (ours - true)
        case "cdf, relative":
            return (ours - true) / (1 - true)
        case "erf, relative":
            return 2 * (ours - true) / (1 - 2 * true)
        case "tail, relative" | "erfc, relative":
            return ours / true - 1
    # The true quantile of Q̃(x) is off by the gap in log Q over the slope of −log Q. That slope,
    # the hazard rate, rises with x, so within the claimed distance of x it is least at the start.
    start = x - claim.bound
    hazard = (-start * start / 2).exp() / (2 * arb.pi()).sqrt() / true_tail(start)
    return (ours / true).log() / hazard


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


def stretches(model: Model) -> Iterator[Stretch]:
    """Q̃ piece by piece. The ends are square roots, so they are rounded outwards."""
    if isinstance(model, Tables):
        for k, (low, high) in enumerate(pairwise(model.body.knot.tolist())):
            yield Stretch(partial(_row_value, _row(model.body, k)), low, high)
        starts = model.tail.knot.tolist()
        tails = [partial(_spline_tail, _row(model.tail, k)) for k in range(len(starts))]
    else:
        starts = [max(piece.u0, NEAR**2) for piece in model]
        tails = [partial(_formula_tail, piece) for piece in model]
    for tail, (low, high) in zip(tails, pairwise([*starts, math.inf]), strict=True):
        outwards = math.nextafter(math.sqrt(low), 0), math.nextafter(math.sqrt(high), math.inf)
        yield Stretch(tail, *outwards)


def _near_zero(claim: Claim, first: Piece) -> float:
    """The error on [0, NEAR].

    It uses 1 − G/2 ≤ (1 − e^−G)/G ≤ 1 and 1 − u/6 ≤ erf(x/√2)/(x√(2/π)) ≤ 1.
    """
    if first.u0 != 0 or first.g0 != 0:
        return math.inf
    unit = arb(0.5, 0.5)
    u = unit * NEAR**2
    ratio = (first.a + first.b * u) / (1 + u * (first.c + first.d * u))
    ours = (ratio * (1 - unit * u * ratio / 2)).sqrt()
    relative = above(ours / ((2 / arb.pi()).sqrt() * (1 - unit * u / 6)) - 1)
    # Here erf < NEAR and both Q and the pdf exceed 1/3, so no other error passes 2·NEAR times this.
    return relative if claim.quantity == "erf, relative" else 2 * NEAR * relative


def _beyond_far(claim: Claim, model: Model) -> float:
    tail = next(stretch.function for stretch in stretches(model) if stretch.high > FAR)
    larger = max(above(value_at(tail, FAR)), above(value_at(true_tail, FAR)))
    if claim.end == FAR:
        return 0.0 if larger < sys.float_info.min else math.inf
    # erf doubles the difference, and the relative errors divide it by more than ½.
    return 4 * larger if claim.end == math.inf else 0.0


def prove(claim: Claim, model: Model) -> Verdict:
    end = min(claim.end, FAR)
    parts = [
        Stretch(partial(_error, claim, tail), low, min(high, end))
        for tail, low, high in stretches(model)
        if low < end
    ]
    found = largest(parts, claim.bound)
    near = 0.0 if isinstance(model, Tables) else _near_zero(claim, model[0])
    bound = max(found.bound, near, _beyond_far(claim, model))
    return Verdict(bound < claim.bound and increases(model), bound, found.at)


def increases(model: Model) -> bool:
    """Whether the cdf is strictly increasing on the whole line. Exact, in rational arithmetic."""
    if not isinstance(model, Tables):
        return _formula_increases([Piece(*map(Fraction, piece)) for piece in model])
    body, tail = (
        [list(map(Fraction, _row(rows, k))) for k in range(len(rows.knot))] for rows in model[1:]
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


def _formula_increases(pieces: list[Piece]) -> bool:
    # The cdf rises with G, and G′ = (a + 2bt + (bc − ad)t²) / (1 + ct + dt²)².
    if not all(a > 0 and min(b, c, d, b * c - a * d) >= 0 for _, _, a, b, c, d in pieces):
        return False
    for (u0, g0, a, b, c, d), following in pairwise(pieces):
        t = following.u0 - u0
        if t <= 0 or following.g0 < g0 + t * (a + b * t) / (1 + t * (c + d * t)):
            return False
    return pieces[0].u0 == pieces[0].g0 == 0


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


def describe_range(claim: Claim) -> str:
    if claim.end == math.inf:
        return "every x"
    if claim.end == FAR:
        return "Q ≥ 2.2e-308"
    return f"x ≤ {claim.end / (math.sqrt(2) if claim.quantity.startswith('erfc') else 1):.5g}"


def rounded_up(bound: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(bound)) - 4)
    return f"{math.ceil(bound / unit) * unit:.4e}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", choices=METHODS, action="append", help="default: all four")
    methods = parser.parse_args().method or list(METHODS)
    failures = 0
    for method in methods:
        rises = increases(shipped(method))
        failures += not rises
        print(f"{'proved' if rises else 'FAILED'}  {method}: the cdf is strictly increasing")
    for claim in (claim for claim in claims() if claim.method in methods):
        verdict = prove(claim, shipped(claim.method))
        failures += not verdict.proved
        found = f"≤ {rounded_up(verdict.bound)} <" if verdict.proved else "is not below"
        print(
            f"{'proved' if verdict.proved else 'FAILED'}  {claim.method}: {claim.quantity} {found} "
            f"{claim.bound:g} ({claim.source}) for {describe_range(claim)}; "
            f"worst near {verdict.at:.4g}"
        )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
