"""Fits the two integrals behind joint probabilities and truncated moments, and writes them out.

_math/functions/tail_moments.py defines the ratio, and _math/functions/bivariate.py the wedge.
"""

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpz_poly

from tools.fit.minimax import HOME, minimax

PRECISION = 400
PIVOT = 5
# How many coefficients the ratio's top has, and as many its bottom.
RATIO_SIZE = {"float64": 11, "float32": 6}
# A term of the wedge's Chebyshev series is dropped if it and all after it are smaller than this.
NEGLIGIBLE = {"float64": 4e-16, "float32": 2.5e-8}


def tail_moment(k: int, x: arb) -> arb:
    """The integral of tᵏ·exp(−xt − t²/2)/k! over t > 0, by Tricomi's U."""
    half = arb(k + 1) / 2
    return (x * x / 2).hypgeom_u(half, 0.5) / 2**half


def ratio(share: arb) -> tuple[arb, arb, arb]:
    x = PIVOT * share / (1 - share)
    value = (x + PIVOT) * tail_moment(4, x) / tail_moment(3, x)
    return 2 * share - 1, value, 1 / value


def wedge(t: arb, z: arb, rule: list[tuple[arb, arb]]) -> arb:
    radius, tau = PIVOT * (1 + t) / (1 - t), (z * (3 - arb(8).sqrt())).sqrt()
    angle = 2 * tau.atan()
    integral = angle * sum(w * tail_moment(1, radius * (angle * at).cos()) for at, w in rule)
    return integral / (2 * arb.pi()).sqrt() * (1 + radius + radius * radius) / tau


def wedge_series() -> list[list[arb]]:
    """The Chebyshev coefficients, with a row for each degree in 2z − 1."""

    def points(n: int) -> list[arb]:
        return [(arb(2 * k + 1) / (2 * n)).cos_pi() for k in range(n)]

    def transform(n: int) -> arb_mat:
        return arb_mat(
            [[at.chebyshev_t(j) * (2 if j else 1) / n for at in points(n)] for j in range(n)]
        )

    # The integrand is even, so the positive half of a Gauss-Legendre rule serves.
    rule = [arb.legendre_p_root(24, k, weight=True) for k in range(12)]
    values = arb_mat([[wedge(t, (1 + z) / 2, rule) for t in points(40)] for z in points(18)])
    return (transform(18) * values * transform(40).transpose()).tolist()


def in_powers(series: list[list[arb]], negligible: float) -> list[list[arb]]:
    """The series without its negligible terms, with a polynomial in t for each power of τ²."""
    rows = [arb_poly([]) for _ in series]
    to_z = arb_poly([-1, 2 / (3 - arb(8).sqrt())])
    for j, row in enumerate(series):
        size = max((k + 1 for k, term in enumerate(row) if abs(term) > negligible), default=0)
        in_t = sum(arb_poly(fmpz_poly.chebyshev_t(k)) * row[k] for k in range(size))
        for power, factor in enumerate(arb_poly(fmpz_poly.chebyshev_t(j))(to_z).coeffs()):
            rows[power] += in_t * factor
    return [row.coeffs() for row in rows if row.coeffs()]


def module_text() -> str:
    def listed(polynomials: list[list[arb]], dtype: str) -> str:
        rounded = np.dtype(dtype).type
        lines = [f'    "{dtype}": (']
        for terms in polynomials:
            numbers = [f"{float(rounded(float(term)))!r}," for term in terms]
            rows = (" ".join(numbers[k : k + 3]) for k in range(0, len(numbers), 3))
            lines += ["        (", *(f"            {row}" for row in rows), "        ),"]
        return "\n".join([*lines, "    ),"])

    series = wedge_series()
    ratios = [listed(minimax(ratio, size, size), dtype) for dtype, size in RATIO_SIZE.items()]
    wedges = [listed(in_powers(series, small), dtype) for dtype, small in NEGLIGIBLE.items()]
    kind = "dict[str, tuple[tuple[float, ...], ...]]"
    lines = [
        '"""Polynomials in t, lowest power first. tools/fit/integrals.py writes this file."""',
        "",
        "# t = (x − PIVOT)/(x + PIVOT) takes x ≥ 0 to [−1, 1].",
        f"PIVOT = {PIVOT:.1f}",
        "",
        "# fmt: off",
        "# The top and the bottom of the ratio in functions/tail_moments.py.",
        *[f"RATIO: {kind} = {{", *ratios, "}"],
        "# For each power of τ², its coefficient in F of functions/bivariate.py.",
        *[f"WEDGE: {kind} = {{", *wedges, "}"],
    ]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    with ctx.workprec(PRECISION):
        (HOME / "integral_polynomials.py").write_text(module_text())
