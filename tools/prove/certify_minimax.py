"""Proves the truncation error of each polynomial and series of "full", and its tables' rounding.

Each error is relative to the function's value, for the coefficients as shipped and in exact
arithmetic. Rounding in the evaluation is the larger part of the method's error, and is sampled.
certify.py runs this.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq_poly

from approxnorm._math.families import minimax, minimax_pieces
from approxnorm._math.functions import intervals
from approxnorm._math.minimax_polynomials import POLYNOMIALS
from approxnorm._math.primitives.base import ROW_TERMS
from tools.fit.minimax import (
    GRIDS,
    RISING,
    density,
    exact_rows,
    quantile_step,
    quantile_terms,
    rise_terms,
    tail,
    upper_quantile,
)
from tools.prove.enclose import Stretch, above, largest

Polynomials = Mapping[str, Sequence[float]]

# Where the true functions are singular or overflow as written, a series of this many terms stands
# in for them. Each alternates or is geometric, and leaves out less than SLACK of its value.
TERMS, SLACK = 40, 1e-25
# How many terms of Taylor's series a fitted series is compared with.
SERIES_TERMS = 13
# From this x on, the series of the Mills ratio is that good.
ASYMPTOTIC = 12
# The quantile at L = OUTER_START lies between these.
OUTER_FROM, CENTRAL_TO = 3.664, 3.667


class Result(NamedTuple):
    part: str
    dtype: str
    bound: float
    claim: float


def _sum(coefficients: Sequence, x):
    total = 0 * x
    for coefficient in coefficients[::-1]:
        total = total * x + coefficient
    return total


def _erf_over_x(square):
    terms = [arb((-1) ** n) / (math.factorial(n) * (2 * n + 1)) for n in range(TERMS)]
    return _sum(terms, square) * (2 / arb.pi().sqrt())


def _x_times_mills_ratio(v):
    """For v = 1/x²."""
    return _sum([arb((-1) ** n * math.prod(range(1, 2 * n, 2))) for n in range(TERMS)], v)


def _mills_ratio(x):
    return (x / arb(2).sqrt()).erfc() * (x * x / 2).exp() * (arb.pi() / 2).sqrt()


def _scaled_tail(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    top, bottom, root = p["tail_top"], p["tail_bottom"], (2 * arb.pi()).sqrt()

    def by_x(x):
        return root / (2 + x * (2.5 - _sum(top, x) / _sum(bottom, x))) / _mills_ratio(x) - 1

    def by_inverse(y):
        # The two polynomials have the same degree.
        ratio = _sum(top[::-1], y) / _sum(bottom[::-1], y)
        return root / (2 * y + 2.5 - ratio) / _x_times_mills_ratio(y * y) - 1

    yield Stretch(by_x, 0, ASYMPTOTIC + 0.01)
    yield Stretch(by_inverse, 0, 1 / ASYMPTOTIC)


def _asymptotic(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    def ours(v):
        return 1 + v * _sum(p["asymptotic"], v)

    start = min(GRIDS.cdf_end, GRIDS.erf_end * 1.414)
    yield Stretch(lambda x: ours(1 / (x * x)) / (x * _mills_ratio(x)) - 1, start, ASYMPTOTIC + 0.01)
    yield Stretch(lambda v: ours(v) / _x_times_mills_ratio(v) - 1, 0, ASYMPTOTIC**-2)


def _erf(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    yield Stretch(
        lambda u: (1 + _sum(p["erf"], u)) / _erf_over_x(u) - 1, 0, minimax.ERF_SERIES_END**2
    )


def _central(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    slope = float(np.dtype(dtype).type(minimax.SQRT_HALF_PI))

    def error(x, s_over_x):
        g = -(1 - (x * s_over_x) ** 2).log()
        return s_over_x * (slope + g * _sum(p["central_top"], g) / _sum(p["central_bottom"], g)) - 1

    yield Stretch(lambda x: error(x, _erf_over_x(x * x / 2) / arb(2).sqrt()), 0, 1)
    yield Stretch(lambda x: error(x, (x / arb(2).sqrt()).erf() / x), 1, CENTRAL_TO)


def _outer(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    def fitted(minus_log_q):
        v = minus_log_q.log() - 2
        return _sum(p["outer_top"], v) / _sum(p["outer_bottom"], v)

    def error(x, mills_ratio):
        minus_log_q = x * x / 2 + ((2 * arb.pi()).sqrt() / mills_ratio).log()
        z = (2 * minus_log_q).sqrt()
        return (z - fitted(minus_log_q) / z) / x - 1

    def by_log(log_x):
        x = log_x.exp()
        return error(x, _x_times_mills_ratio((-2 * log_x).exp()) / x)

    end = minimax.OUTER_END[dtype]
    yield Stretch(lambda x: error(x, _mills_ratio(x)), OUTER_FROM, ASYMPTOTIC + 0.01)
    yield Stretch(by_log, math.log(ASYMPTOTIC), math.log(2 * end) / 2 + 1e-9)
    # Beyond the end C is held, and ours and the true x are both below z: by C/z, and by less than
    # log(3z)/x. So the relative error is below the larger of C and log 3z, over x², which falls.
    beyond = 1.01 * max(above(fitted(arb(end))), math.log(3 * math.sqrt(2 * end))) / (2 * end)
    yield Stretch(lambda x: 0 * x + beyond, 0, 1)


def _exp(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    terms = [1 / arb(math.factorial(n + 1)) for n in range(TERMS)]
    yield Stretch(lambda r: (1 + r * _sum(p["exp"], r)) / _sum(terms, r) - 1, -0.347, 0.347)


def _log(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    terms = [2 / arb(2 * n + 1) for n in range(TERMS)]
    yield Stretch(lambda z: (2 + z * _sum(p["log"], z)) / _sum(terms, z) - 1, 0, 0.1716**2)


def _log1p(p: Polynomials, dtype: str) -> Iterator[Stretch]:
    terms = [arb((-1) ** n) / (n + 1) for n in range(2 * TERMS)]
    yield Stretch(lambda f: (1 + f * _sum(p["log1p"], f)) / _sum(terms, f) - 1, -0.293, 0.415)


FITS = {
    "the tail without its exponential": _scaled_tail,
    "the tail beyond the tables": _asymptotic,
    "erf near 0": _erf,
    "the central quantile": _central,
    "the outer quantile": _outer,
    "expm1": _exp,
    "log": _log,
    "log1p": _log1p,  # in float32 only
}


def fit_error(part: str, p: Polynomials, dtype: str, claim: float) -> float:
    return largest(FITS[part](p, dtype), claim, tolerance=0.05).bound + SLACK


def _piece(name: str, column: list[float], low: float, high: float) -> Stretch:
    """One piece's error as a function of x, a little past its ends, since its number is rounded."""
    knot, *terms = column
    low, high, root = low * (1 - 1e-6), high * (1 + 1e-6), arb(2).sqrt()
    if name == "quantile":
        low, high = (float(upper_quantile(arb(q))) if q < 0.5 else 0 for q in (high, low))

    def error(x):
        if terms[0] == 0 and name == "erf":
            return _sum(terms[1:], x) / _erf_over_x(x * x) - 1
        if terms[0] == 0:
            gap_over_x = _erf_over_x(x * x / 2) / (2 * root)
            return _sum(terms[1:], x * gap_over_x) * gap_over_x - 1
        if name == "quantile":
            return _sum(terms, knot - (x / root).erfc() / 2) / x - 1
        true = (x / root).erfc() / 2 if name == "tail" else getattr(x, name)()
        return _sum(terms, x - knot) / true - 1

    return Stretch(error, low, high)


def pieces_error(pieces: Mapping[str, np.ndarray], claim: float) -> float:
    stretches = [
        _piece(name, column, *ends)
        for name, columns in pieces.items()
        for column, ends in zip(columns.T.tolist(), minimax_pieces.ranges(name), strict=True)
    ]
    return largest(stretches, claim, tolerance=0.05).bound + SLACK


def _shipped(p: Polynomials, name: str, terms_of: Callable, *variables: arb_poly) -> arb_poly:
    """A fitted series. `terms_of` is the function of fit/minimax.py that gives its terms."""
    parts = [p[f"{name}_{k}"] for k in range(3)]
    terms = terms_of([len(part) for part in parts], *variables)
    return 1 + sum(term * c for term, c in zip(terms, chain(*parts), strict=True))


def _bound_within_one(polynomial: arb_poly) -> arb:
    """No Chebyshev polynomial exceeds 1 on [−1, 1], so the sum of their shares' sizes bounds it."""
    shares = arb_mat([polynomial.coeffs()]) * _powers_in_chebyshev(polynomial.length())
    return sum(map(abs, shares.entries()))


@cache
def _powers_in_chebyshev(count: int) -> arb_mat:
    """Row n is xⁿ. Its entries are small integers over powers of two, so floats hold them."""
    rows = [np.polynomial.chebyshev.poly2cheb(power) for power in np.eye(count)]
    return arb_mat([np.pad(row, (0, count - len(row))).tolist() for row in rows])


def _true_rise(u: arb, w: arb) -> tuple[arb_poly, arb]:
    """S(uz, wz²) as a polynomial in z, and a bound for |z| ≤ 1 on what that leaves out."""
    terms = [arb(1), -u]  # of exp(−uz − wz²/2), from its differential equation
    for n in range(1, SERIES_TERMS - 1):
        terms.append(-(u * terms[n] + w * terms[n - 1]) / (n + 1))
    # Cauchy's estimate, on the circle |z| = 64.
    left_out = 2 * (64 * u + 64**2 * w / 2).exp() / 64**SERIES_TERMS
    return arb_poly([term / (n + 1) for n, term in enumerate(terms)]), left_out


def rise_error(p: Polynomials, dtype: str = "float64") -> float:
    """The worst over the rows of Q, erf and erfc. In each, d = hz, where h is half a step."""
    third = float(np.dtype(dtype).type(1 / 3))
    worst, rows = 0.0, exact_rows()
    for name, (function, step, _, stretch) in RISING.items():
        h = arb(step / 2)
        for knot, (_, slope) in zip(minimax.knots(GRIDS)[name].tolist(), rows[name], strict=True):
            u, w = stretch * knot * h, stretch * h * h
            t, square = arb_poly([0, u, third * w]), arb_poly([0, 0, w])
            ours = _shipped(p, "rise", partial(rise_terms, name), t, square)
            true, left_out = _true_rise(u, w)
            # The error is slope·h·z·(true − ours). In erf's first row the z is left to cancel
            # against erf(hz): their ratio rises with z, so there too the end is the worst.
            z = 1 if (name, knot) == ("erf", 0) else arb_poly([0, 1])
            missed = _bound_within_one(z * (true - ours)) + left_out
            least = function(abs(knot - h) if name == "erf" else knot + h)
            worst = max(worst, above(slope * h * missed / least))
    return worst


def scalar_series_error(terms: int = ROW_TERMS) -> float:
    """Lagrange's remainder. A derivative of Q is the density times a Hermite polynomial."""
    hermite = abs(np.polynomial.hermite_e.herme2poly(np.eye(terms)[-1])).tolist()
    h = arb(GRIDS.cdf_step)
    return max(
        above(
            (h**terms / math.factorial(terms) * _sum(hermite, r + h))
            * (density((r - h).nonnegative_part()) / tail(r + h))
        )
        for r in minimax.knots(GRIDS)["tail"][::2].tolist()
    )


def _true_quantile_series() -> list[fmpq_poly]:
    """Pₙ/n! of _kernel/families/minimax/quantiles.hpp, from n = 1."""
    terms, x = [fmpq_poly([1])], fmpq_poly([0, 1])
    for n in range(1, SERIES_TERMS):
        terms.append((terms[-1].derivative() + n * x * terms[-1]) / (n + 1))
    return terms


def quantile_error(p: Polynomials) -> float:
    """The worst over the rows. In each, d = hz, where h is the largest d."""
    taylor, worst = [arb_poly(term) for term in _true_quantile_series()], 0.0
    knots = minimax.knots(GRIDS)["quantile"].tolist()
    for q, (x, slope) in zip(knots, exact_rows()["quantile"], strict=True):
        gap = arb(quantile_step(q) / 2)
        h = gap * slope
        u, w = arb_poly([0, x * h]), arb_poly([0, 0, h * h])
        ours = _shipped(p, "quantile", quantile_terms, u, w)
        true = arb_poly([term(x) * h**n for n, term in enumerate(taylor)])
        # Every term of Taylor's series is positive for z > 0, so it leaves out most at z = 1.
        left_out = abs(upper_quantile(q - gap) - x - h * true(1))
        # In the last row the quantile is at least hz, which cancels the z of the error.
        z, least = (arb_poly([0, 1]), upper_quantile(q + gap)) if q < 0.5 else (1, h)
        worst = max(worst, above((h * _bound_within_one(z * (true - ours)) + left_out) / least))
    return worst


def narrow_interval_error(dtype: str) -> float:
    """The three-point rule misses by w⁷/2016000 times the density's sixth derivative somewhere.

    That is the density times a Hermite polynomial, which is at most 76·max(1, |x|)⁶, and across the
    interval the density varies by less than a factor of exp(limit).
    """
    limit = arb(intervals.NARROW[dtype])
    return above(76 * limit**6 * limit.exp() / 2016000)


def wrongly_rounded(tables: Mapping[str, np.ndarray], dtype: str) -> int:
    """How many entries are not shown to be the float nearest to their true value."""
    wrong = 0
    for name, rows in exact_rows().items():
        entries = tables[name].astype(dtype).ravel()
        neighbours = (np.nextafter(entries, way).tolist() for way in (-np.inf, np.inf))
        true_values = (value for row in rows for value in row)
        for true, entry, below, over in zip(
            true_values, entries.tolist(), *neighbours, strict=True
        ):
            wrong += not (arb(entry) + below < 2 * true < arb(entry) + over)
    return wrong


def results() -> Iterator[Result]:
    for dtype, p in POLYNOMIALS.items():
        eps = float(np.finfo(dtype).eps)
        for part in FITS:
            if part != "log1p" or part in p:
                yield Result(part, dtype, fit_error(part, p, dtype, eps), eps)
        yield Result("the series of the cdf, erf and erfc", dtype, rise_error(p, dtype), eps)
        yield Result("the series of the quantile", dtype, quantile_error(p), eps)
        if dtype == "float32":
            yield Result("AVX-512's pieces", dtype, pieces_error(minimax_pieces.pieces(), eps), eps)
        # Numba computes in float64 for either type.
        yield Result("the series of Numba's cdf", dtype, scalar_series_error(), eps)
        claim = 1e-13 if dtype == "float64" else 1e-6
        yield Result("a narrow interval", dtype, narrow_interval_error(dtype), claim)


def report() -> int:
    """Print each verdict, and return the number of failures."""
    failures = 0
    for part, dtype, bound, claim in results():
        failures += not bound < claim
        verdict = "proved" if bound < claim else "FAILED"
        print(f"{verdict}  full, {dtype}: {part}, truncation ≤ {bound:.3e}; claimed {claim:.2g}")
    for dtype in POLYNOMIALS:
        wrong = wrongly_rounded(minimax.tables(GRIDS), dtype)
        failures += wrong
        verdict = "FAILED" if wrong else "proved"
        print(f"{verdict}  full, {dtype}: every table entry is correctly rounded")
    return failures
