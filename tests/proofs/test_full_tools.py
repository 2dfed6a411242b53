"""The fit, the proofs and the sweep of "full"."""

from itertools import product

import mpmath
import numpy as np
import pytest
from flint import ctx

from approxnorm._math.families import minimax, minimax_pieces
from approxnorm._math.minimax_polynomials import POLYNOMIALS
from support import hard_cases
from tools.fit import integrals as fit_integrals
from tools.fit import minimax as fit_minimax
from tools.fit import pieces as fit_pieces
from tools.prove import certify_minimax, sweep_full
from tools.reference import points as reference
from tools.reference import wide as wide_reference

EPS = np.finfo(float).eps


def disturbed(name, dtype):
    first, *rest = POLYNOMIALS[dtype][name]
    by = 1e-12 * float(np.finfo(dtype).eps / EPS)
    return POLYNOMIALS[dtype] | {name: [first + by, *rest]}


def test_the_shipped_polynomials_are_the_fitted_ones():
    with ctx.workprec(fit_minimax.PRECISION):
        assert (
            fit_minimax.module_text() == (fit_minimax.HOME / "minimax_polynomials.py").read_text()
        )
    with ctx.workprec(fit_integrals.PRECISION):
        shipped = (fit_minimax.HOME / "integral_polynomials.py").read_text()
        assert fit_integrals.module_text() == shipped


def test_the_shipped_pieces_are_the_fitted_ones():
    np.testing.assert_array_equal(
        np.load(minimax_pieces.PATH), fit_pieces.all_pieces(), strict=True
    )


@pytest.mark.parametrize("name", minimax_pieces.DEGREES)
@pytest.mark.parametrize("piece", [0, 1, 27])
def test_a_disturbed_piece_fails(name, piece):
    columns, eps = minimax_pieces.pieces()[name].copy(), float(np.finfo(np.float32).eps)
    assert certify_minimax.pieces_error({name: columns}, eps) < eps
    columns[1:, piece] *= 1 + 4 * eps
    assert certify_minimax.pieces_error({name: columns}, eps) > eps


@pytest.mark.parametrize(
    ("part", "name"),
    list(
        zip(
            certify_minimax.FITS,
            ["tail_top", "asymptotic", "erf", "central_top", "outer_top", "exp", "log", "log1p"],
            strict=True,
        )
    ),
)
def test_a_disturbed_polynomial_fails(part, name):
    dtype = "float64" if name in POLYNOMIALS["float64"] else "float32"
    eps = float(np.finfo(dtype).eps)
    assert certify_minimax.fit_error(part, disturbed(name, dtype), dtype, eps) > eps


@pytest.mark.parametrize(
    ("error", "name"),
    [
        (certify_minimax.rise_error, "rise_1"),
        (certify_minimax.rise_error, "rise_2"),
        (certify_minimax.quantile_error, "quantile_1"),
        (certify_minimax.quantile_error, "quantile_2"),
    ],
)
def test_a_series_without_its_last_term_fails(error, name):
    shipped = POLYNOMIALS["float64"]
    assert error(shipped) < EPS < error(shipped | {name: shipped[name][:-1]})


def test_numbas_series_without_its_last_term_fails():
    assert certify_minimax.scalar_series_error() < EPS < certify_minimax.scalar_series_error(7)


def test_the_proved_error_of_the_rise_is_close_above_one_that_mpmath_finds():
    a, b = (POLYNOMIALS["float64"][name] for name in ("rise_0", "rise_1"))
    errors = []
    with mpmath.workdps(40):
        for knot, share in product(np.arange(0, 8.1, 0.25), np.linspace(-1, 1, 21)):
            d = mpmath.mpf(share) / 512
            t = d * (knot + d / 3)
            rise = 1 + t * (minimax.polynomial(a, t) + d * d * minimax.polynomial(b, t))
            ours = mpmath.ncdf(-knot) - mpmath.npdf(knot) * d * rise
            errors.append(abs(ours / mpmath.ncdf(-knot - d) - 1))
    assert max(errors) < certify_minimax.rise_error(POLYNOMIALS["float64"]) < 2 * max(errors)


def test_an_entry_that_is_one_float_off_fails():
    tables = {name: rows.copy() for name, rows in minimax.tables(fit_minimax.GRIDS).items()}
    tables["quantile"][77, 1] = np.nextafter(tables["quantile"][77, 1], 0)
    assert certify_minimax.wrongly_rounded(tables, "float64") == 1


@pytest.mark.skipif(not wide_reference.AVAILABLE, reason="long double is no wider than float64")
@pytest.mark.parametrize("name", reference.ULP_BOUNDS)
def test_the_fast_reference_agrees_with_mpmath(name):
    x, true, rest = hard_cases(name, np.float64)
    normal = np.isfinite(true) & (abs(true) > 1e-300)
    found = wide_reference.values(name, x[normal])
    assert abs(found / true[normal] - 1 - rest[normal]).max() < 0.01 * EPS / 2


def test_errors_are_counted_in_the_true_values_ulp():
    found = np.array([1 + 2 * EPS, 1 - EPS, 5e-324, np.inf, np.nan, np.nan, 1.0])
    true = np.array([1, 1 - EPS / 2, 0, np.inf, np.nan, 1, np.inf])
    assert reference.errors_in_ulp(found, true).tolist() == [2, 1, 1, 0, 0, np.inf, np.inf]
    assert reference.errors_in_ulp(np.float32([1]), np.array([1 + 2.0**-24])) == 0.5


@pytest.mark.parametrize("x", [-1, -1e-30, 1e30], ids=["varying", "constant", "saturated"])
def test_the_sweep_notices_a_wrong_result(target, monkeypatch, x):
    start, key = int(np.float32(x).view(np.uint32)), ("cdf", "float32", target)
    assert sweep_full.sweep_float32("cdf", [target], start)[key][0] < reference.ulp_bound(
        "cdf", target
    )
    right, wrong = sweep_full.on_active_target, np.uint32(start + 5).view(np.float32)
    monkeypatch.setattr(
        sweep_full, "on_active_target", lambda name, x: np.where(x == wrong, 0.2, right(name, x))
    )
    error, at = sweep_full.sweep_float32("cdf", [target], start)[key]
    assert (error > 1e6, at) == (True, wrong)
