"""End points, NaN, underflow and overflow. Warnings are errors in this suite."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import approxnorm as an
from support import BOUNDED, FORWARD, SPECIAL, TEN, both_sides, exact, hard_inputs

inf, nan = np.inf, np.nan


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("cdf", [-inf, -0.0, 0, inf, nan], [0, 0.5, 0.5, 1, nan]),
        ("logcdf", [-inf, inf, nan], [-inf, 0, nan]),
        ("pdf", [-inf, inf, nan], [0, 0, nan]),
        ("logpdf", [-inf, inf, nan], [-inf, -inf, nan]),
        ("ppf", [0, -0.0, 0.5, 1, -1e-30, 1.001, inf, -inf, nan], [-inf, -inf, 0, inf, *[nan] * 5]),
        ("ilogcdf", [-inf, 0, -0.0, 1e-30, 0.5, 1e30, inf, nan], [-inf, inf, inf, *[nan] * 5]),
    ],
)
def test_end_points(target, method, dtype, name, x, expected):
    result = getattr(an, name)(np.array(x, dtype), method=method)
    assert_array_equal(result, np.array(expected, dtype), strict=True)


@pytest.mark.parametrize("name", SPECIAL)
def test_special_has_scipys_edge_values(target, method, dtype, name):
    x = np.array([-inf, -2, -1, -0.0, 0, 0.5, 1, 2, 3, inf, nan], dtype)
    ours, true = getattr(an.special.using(method), name)(x), getattr(special, name)(x)
    edge = ~np.isfinite(true) | np.isin(true, [0, 0.5, 1, -1, 2])
    assert_array_equal(ours[edge], true[edge], strict=True)
    assert_allclose(ours, true, rtol=1e-3, atol=1e-3)


def test_zeros_keep_their_sign(target, method, dtype):
    ours, zeros = an.special.using(method), np.array([0.0, -0.0], dtype)
    assert np.signbit(ours.erf(zeros)).tolist() == [False, True]
    assert np.signbit(ours.erfinv(zeros)).tolist() == [False, True]
    assert np.signbit(ours.erfcinv(dtype(1)))
    assert not np.signbit(an.ppf(dtype(0.5), method=method))
    assert not np.signbit(an.isf(dtype(0.5), method=method))


def test_erf_is_linear_where_the_square_underflows(target, method, dtype):
    x = np.geomspace(np.finfo(dtype).smallest_normal * 4, 1e-6, 200).astype(dtype)
    ours = an.special.using(method)
    assert_allclose(ours.erf(x), special.erf(x), rtol=1.21e-4)
    assert_allclose(ours.erfinv(x), special.erfinv(x), rtol=1.21e-4)
    assert_allclose(an.pdf(np.append(x, dtype(0)), method=method), 0.3989423, rtol=1.21e-4)


def test_float32_keeps_its_digits_near_zero(target, method):
    x = np.geomspace(1e-6, 0.1, 2000).astype("f")
    assert_allclose(
        an.cdf(x, method=method), an.cdf(x.astype(float), method=method), rtol=0, atol=1.5e-7
    )


@pytest.mark.parametrize("method", ["extended", "precise", "winitzki", "full"])
def test_huge_arguments_do_not_overflow(target, method):
    x = np.array([1e40, 1e77, 1e78, 1e150, 1.8e154])
    assert_array_equal(an.cdf([*-x, -1e308, *x, 1e308], method=method), [0] * 6 + [1] * 6)
    assert_allclose(an.logsf(x, method=method), -x / 2 * x, rtol=1e-15)
    assert_allclose(an.logpdf(x, method=method), -x / 2 * x, rtol=1e-15)
    assert_allclose(an.ilogsf(-x / 2 * x, method=method), x, rtol=1e-15)
    assert an.logsf(1e200, method=method) == -inf


@pytest.mark.parametrize("method", BOUNDED)
def test_the_tail_reaches_zero_gradually(target, method):
    x = np.linspace(-38.7, -37.4, 400)
    true = exact(mpmath.ncdf, x)
    assert_allclose(
        an.cdf(x, method=method), true, rtol=an.METHODS[method].tail_rel_error, atol=5e-324
    )
    assert an.cdf(-38.4, method=method) > 0 == an.cdf(-38.6, method=method)
    p = np.array([5e-324, 1e-320, 1e-310])
    assert_allclose(
        an.ppf(p, method=method), special.ndtri(p), atol=an.METHODS[method].ppf_abs_error
    )


def quantile_of_log(log_p):
    return mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.exp(log_p) - 1)


def test_the_log_inverse_keeps_its_digits_near_the_median(target, method, dtype):
    log_p = both_sides(both_sides([-np.log(2)], dtype), dtype)
    assert_allclose(an.ilogcdf(log_p, method=method), exact(quantile_of_log, log_p), rtol=1.21e-4)


@pytest.mark.parametrize("name", TEN)
def test_a_bad_scale_gives_nan_in_its_place(target, method, name):
    x = -0.5 if name.startswith("ilog") else 0.25
    result = getattr(an, name)(x, [0, 0, 0, 0, nan], [2, 0, -1, nan, 1], method=method)
    assert np.isnan(result).tolist() == [False, True, True, True, True]
    assert np.isnan(getattr(an, name)([x, 0, -inf], x, 0, method=method)).all()


@pytest.mark.parametrize("name", TEN)
def test_no_floating_point_flag_escapes(target, method, dtype, name):
    x = hard_inputs(name, dtype)
    with np.errstate(all="raise"):
        result = getattr(an, name)(x, 0.5, 0.25, method=method)
    low, high = (-inf, inf) if name in FORWARD else (-inf, 0) if "log" in name else (0, 1)
    assert_array_equal(np.isnan(result), ~((x >= low) & (x <= high)))


@pytest.mark.keeps(method=["precise", "full"])
@pytest.mark.parametrize("name", SPECIAL)
def test_random_bit_patterns(target, method, dtype, name, rng):
    """Under `make sanitize`, this also shows that no lane reads outside a table."""
    count = 20_000 if target == "off" else 400_000
    x = np.frombuffer(rng.bytes(count * np.dtype(dtype).itemsize), dtype)
    result = getattr(an.special.using(method), name)(x)
    low, high = {"ndtri": (0, 1), "ndtri_exp": (-inf, 0), "erfinv": (-1, 1), "erfcinv": (0, 2)}.get(
        name, (-inf, inf)
    )
    with np.errstate(invalid="ignore"):
        assert_array_equal(np.isnan(result), ~((x >= low) & (x <= high)))
    low, high = {"ndtr": (0, 1), "log_ndtr": (-inf, 0), "erf": (-1, 1), "erfc": (0, 2)}.get(
        name, (-inf, inf)
    )
    assert not ((result < low) | (result > high)).any()
