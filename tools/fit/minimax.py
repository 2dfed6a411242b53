"""Fits the polynomials of "full" and computes its tables, and writes both into the package.

_math/families/minimax.py defines each of them. `make certify` proves their errors.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx

from approxnorm._math.families import minimax as family
from approxnorm._methods import DEFINITIONS

HOME = Path(__file__).resolve().parents[2] / "src/approxnorm/_math"
GRIDS = DEFINITIONS["full"].coefficients
PRECISION = 600

# How many coefficients each polynomial has, in float64 and in float32.
SIZES = {
    "tail_top": (11, 5),
    "tail_bottom": (11, 5),
    "erf": (9, 5),
    "central_top": (10, 4),
    "central_bottom": (11, 5),
    "outer_top": (12, 4),
    "outer_bottom": (11, 3),
    "asymptotic": (10, 4),
    "exp": (10, 5),
    "log": (7, 3),
    "log1p": (0, 8),
}
# How many terms each series has beside w⁰, w¹ and w².
SERIES_SIZES = {"rise": ((5, 2, 1), (2, 0, 0)), "quantile": ((4, 3, 1), (2, 1, 0))}

# From a point of [0, 1] to the polynomial's argument, the value wanted, and the error's weight.
Problem = Callable[[arb], tuple[arb, arb, arb]]
Value = TypeVar("Value", arb, arb_poly)


def lawson(
    rows: list[list[arb]], values: Sequence[arb], weights_after: Callable[[list[arb]], list[arb]]
) -> list[arb]:
    """The coefficients that bring each row nearest to its value, by the largest weighted error.

    Each round solves by least squares, and then gives more weight to the rows with a large error.
    The weights may depend on the last round's coefficients, which start as zeros.
    """
    emphasis, weights = [1.0] * len(rows), weights_after([arb(0)] * len(rows[0]))
    for round_ in range(30):
        factors = [(w * math.sqrt(extra)).mid() for w, extra in zip(weights, emphasis, strict=True)]
        left = arb_mat([[w * term for term in row] for w, row in zip(factors, rows, strict=True)])
        right = arb_mat([[w * value] for w, value in zip(factors, values, strict=True)])
        solved = (left.transpose() * left).solve(left.transpose() * right, algorithm="approx").mid()
        weights = weights_after(solved.entries())
        reached = zip((arb_mat(rows) * solved).entries(), values, weights, strict=True)
        errors = [abs(float((ours - value) * weight)) for ours, value, weight in reached]
        if round_ >= 5:
            largest = max(errors)
            emphasis = [e * error / largest for e, error in zip(emphasis, errors, strict=True)]
    return solved.entries()


def chebyshev_points(count: int) -> list[arb]:
    """In [0, 1]."""
    return [(1 - (arb(2 * k + 1) / (2 * count)).cos_pi()) / 2 for k in range(count)]


def minimax(problem: Problem, top_size: int, bottom_size: int = 1) -> list[list[arb]]:
    """The rational function with about the least weighted error. The bottom starts with 1.

    It solves top − value·bottom ≈ 0, divided by the last round's bottom.
    """
    samples = [problem(share) for share in chebyshev_points(12 * (top_size + bottom_size))]
    rows = [
        [at**k for k in range(top_size)] + [-value * at**k for k in range(1, bottom_size)]
        for at, value, _ in samples
    ]

    def weights_after(found: list[arb]) -> list[arb]:
        bottom = arb_poly([1, *found[top_size:]])
        return [weight / bottom(at) for at, _, weight in samples]

    found = lawson(rows, [value for _, value, _ in samples], weights_after)
    return [found[:top_size], [arb(1), *found[top_size:]]]


def tail(x: arb) -> arb:
    return (x / arb(2).sqrt()).erfc() / 2


def tail_without_exp(x: arb) -> arb:
    """M(x) = Q(x)·exp(x²/2). Arb's erfc only bounds a tiny result, so this uses Tricomi's U."""
    return (x * x / 2).hypgeom_u(0.5, 0.5) / (2 * arb.pi().sqrt())


def density(x: arb) -> arb:
    return (-x * x / 2).exp() / (2 * arb.pi()).sqrt()


def erf_slope(x: arb) -> arb:
    return 2 / arb.pi().sqrt() * (-x * x).exp()


def upper_quantile(q: arb) -> arb:
    return arb(2).sqrt() * (2 * q).erfcinv()


def scaled_tail(share: arb) -> tuple[arb, arb, arb]:
    x = 4 * share / (1 - share)
    scaled = tail_without_exp(x)
    return x, 2.5 - (1 / scaled - 2) / x, x * scaled


def erf(share: arb) -> tuple[arb, arb, arb]:
    x = family.ERF_SERIES_END * share.sqrt()
    return x * x, x.erf() / x - 1, x / x.erf()


def central(share: arb) -> tuple[arb, arb, arb]:
    # A little past the G at which the outer piece takes over.
    g = (family.OUTER_START - 1.38) * share
    s = (-(-g).expm1()).sqrt()
    x_over_s = arb(2).sqrt() * s.erfinv() / s
    return g, (x_over_s - (arb.pi() / 2).sqrt()) / g, g / x_over_s


def outer(end: float) -> Problem:
    def problem(share: arb) -> tuple[arb, arb, arb]:
        # Spread the points by x, from which L follows with no equation to solve.
        x = 3.66 * (math.sqrt(2 * end) / arb(3.66)) ** (share * share)
        minus_log_q = x * x / 2 - tail_without_exp(x).log()
        z = (2 * minus_log_q).sqrt()
        return minus_log_q.log() - 2, (z - x) * z, 1 / (z * x)

    return problem


def asymptotic(share: arb) -> tuple[arb, arb, arb]:
    v = share / GRIDS.cdf_end**2
    x = 1 / v.sqrt()
    return v, (x * tail_without_exp(x) / density(arb(0)) - 1) / v, v


def exp(share: arb) -> tuple[arb, arb, arb]:
    r = 0.347 * (2 * share - 1)
    return r, (r.expm1() - r) / (r * r), abs(r * r / r.expm1())


def log(share: arb) -> tuple[arb, arb, arb]:
    s = 0.1716 * share.sqrt()
    return s * s, (2 * s.atanh() / s - 2) / (s * s), s * s / 2


def log1p(share: arb) -> tuple[arb, arb, arb]:
    f = 0.708 * share - 0.293
    return f, (f.log1p() - f) / (f * f), abs(f * f / f.log1p())


# For each table that the rise serves: its function, step and end, and s in its density exp(−sx²/2).
RISING = {
    "tail": (tail, GRIDS.cdf_step, GRIDS.cdf_end, 1),
    "erf": (arb.erf, GRIDS.erf_step, GRIDS.erf_end, 2),
    "erfc": (arb.erfc, GRIDS.erf_step, GRIDS.erf_end, 2),
}


def rise_terms(table: str, sizes: Sequence[int], t: Value, w: Value) -> list[Value]:
    """What each coefficient of the rise multiplies. _kernel's minimax/tails.hpp defines t and w."""
    terms = [t**j * w**k for k in (0, 1) for j in range(1, sizes[k] + 1)]
    return terms + [w * w * int(table == "erf")] * sizes[2]


def rise(sizes: Sequence[int]) -> list[arb]:
    """One fit for all three tables, each weighted by the relative error of its function."""
    rows, values, weights = [], [], []
    for table, (function, step, end, stretch) in RISING.items():
        for knot in [arb(0), arb(step), *(end * share for share in chebyshev_points(16))]:
            slope = density(knot) if table == "tail" else erf_slope(knot)
            slope *= 1 if table == "erf" else -1
            for d in [step * (share - 0.5) for share in chebyshev_points(12)]:
                t, w = stretch * d * (knot + d / 3), stretch * d * d
                rows.append(rise_terms(table, sizes, t, w))
                values.append((function(knot + d) - function(knot)) / (slope * d) - 1)
                weights.append(abs(slope * d / function(knot + d)))
    return lawson(rows, values, lambda _: weights)


def quantile_terms(sizes: Sequence[int], u: Value, w: Value) -> list[Value]:
    """What each coefficient of the quantile's series multiplies. The code adds the constant 1."""
    return [u ** (j + (k == 0)) * w**k for k, count in enumerate(sizes) for j in range(count)]


def quantile(sizes: Sequence[int]) -> list[arb]:
    knots, rows, values, weights = family.knots(GRIDS)["quantile"].tolist(), [], [], []
    # The error is largest at the start of a binade, and next to the median.
    for knot in sorted({*knots[:: 2**GRIDS.quantile_bits], *knots[-257::16], *knots[-4:]}):
        x = upper_quantile(arb(knot)) if knot < 0.5 else arb(0)
        for gap in [quantile_step(knot) * (share - 0.5) for share in chebyshev_points(12)]:
            d, true = gap / density(x), upper_quantile(knot - gap)
            rows.append(quantile_terms(sizes, x * d, d * d))
            values.append((true - x) / d - 1)
            weights.append(abs(d / true))
    return lawson(rows, values, lambda _: weights)


def quantile_step(knot: float) -> float:
    """The larger of the steps beside a knot. That is the one above it, which ½ does not have."""
    return 2.0 ** (math.floor(math.log2(min(knot, 0.4))) - GRIDS.quantile_bits)


def polynomials(dtype: str) -> dict[str, tuple[float, ...]]:
    column = ["float64", "float32"].index(dtype)
    size = {name: sizes[column] for name, sizes in SIZES.items()}
    found = {
        problem.__name__: minimax(problem, size[problem.__name__])[0]
        for problem in (erf, asymptotic, exp, log, log1p)
        if size[problem.__name__]
    }
    rational = {"tail": scaled_tail, "central": central, "outer": outer(family.OUTER_END[dtype])}
    for name, problem in rational.items():
        top, bottom = f"{name}_top", f"{name}_bottom"
        found[top], found[bottom] = minimax(problem, size[top], size[bottom])
    for series in (rise, quantile):
        sizes = SERIES_SIZES[series.__name__][column]
        fitted = iter(series(sizes))
        for k, count in enumerate(sizes):
            found[f"{series.__name__}_{k}"] = list(islice(fitted, count))
    rounded = np.dtype(dtype).type
    return {name: tuple(float(rounded(float(c))) for c in terms) for name, terms in found.items()}


def exact_rows() -> dict[str, list[tuple[arb, arb]]]:
    knots = {name: [arb(at) for at in each.tolist()] for name, each in family.knots(GRIDS).items()}
    quantiles = [upper_quantile(q) if q < 0.5 else arb(0) for q in knots["quantile"]]
    return {
        "tail": [(tail(x), -density(x)) for x in knots["tail"]],
        "erf": [(x.erf(), erf_slope(x)) for x in knots["erf"]],
        "erfc": [(x.erfc(), -erf_slope(x)) for x in knots["erfc"]],
        "quantile": [(x, 1 / density(x)) for x in quantiles],
    }


def module_text() -> str:
    lines = [
        '"""The polynomials of "full", lowest power first. tools/fit/minimax.py writes them."""',
        "",
    ]
    lines.append("POLYNOMIALS: dict[str, dict[str, tuple[float, ...]]] = {")
    for dtype in ("float64", "float32"):
        lines.append(f'    "{dtype}": {{')
        for name, terms in polynomials(dtype).items():
            body = "".join(f"            {term!r},\n" for term in terms)
            inside = f"\n{body}        " if len(terms) > 1 else body.strip()
            lines.append(f'        "{name}": ({inside}),')
        lines.append("    },")
    return "\n".join([*lines, "}", ""])


if __name__ == "__main__":
    with ctx.workprec(PRECISION):
        (HOME / "minimax_polynomials.py").write_text(module_text())
        rows = [[float(entry) for entry in row] for table in exact_rows().values() for row in table]
    np.save(HOME / "families/minimax_rows.npy", np.array(rows, "<f8"))
