"""Every claim in Soranzo and Epure's paper, against mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import approxnorm as an
from approxnorm import paper
from support import by_bits, exact

X = np.concatenate([np.linspace(0, 7, 3501)[1:], by_bits(1e-300, 30, 500)])
PAPER = "soranzo-epure"


def mp_sf(x):
    return mpmath.ncdf(-x)


def functions(method):
    ours = an.special.using(method)
    return {
        "erf": (ours.erf, mpmath.erf),
        "erfc": (ours.erfc, mpmath.erfc),
        "cdf": (ours.ndtr, mpmath.ncdf),
        "sf": (lambda x: an.sf(x, method=method), mp_sf),
    }


@pytest.mark.parametrize(
    ("method", "name", "absolute", "relative"),
    [
        (PAPER, "erf", 2.27e-5, 1.21e-4),
        (PAPER, "erfc", 2.27e-5, None),
        (PAPER, "cdf", 1.14e-5, 1.78e-5),
        (PAPER, "sf", 1.14e-5, None),
        ("winitzki", "erf", 1.25e-4, 1.28e-4),
        ("winitzki", "cdf", 6.25e-5, None),
    ],
)
def test_bounds_hold_and_are_sharp(target, method, name, absolute, relative):
    ours, true = functions(method)[name]
    error = abs(ours(X) - exact(true, X))
    assert 0.99 * absolute < error.max() < absolute
    if relative:
        assert 0.99 * relative < (error / exact(true, X)).max() < relative


@pytest.mark.parametrize(("name", "limit", "digit"), [("erfc", 2.1588, 1e-3), ("sf", 3.053, 1e-3)])
def test_relative_error_passes_one_percent_where_the_paper_says(target, name, limit, digit):
    ours, true = functions(PAPER)[name]
    x = np.append(np.linspace(0, limit, 500), limit + digit)
    error = abs(ours(x) / exact(true, x) - 1)
    assert error[:-1].max() < 0.01 < error[-1]


@pytest.mark.parametrize(
    ("name", "true", "point"),
    [("erfc", special.erfc, 4.125), ("sf", lambda x: special.ndtr(-x), 5.834)],
)
def test_zero_becomes_the_better_tail_where_the_footnotes_say(target, name, true, point):
    ours, _ = functions(PAPER)[name]
    assert optimize.brentq(lambda x: ours(x) / true(x) - 2, 3.5, 7) == pytest.approx(
        point, abs=1e-3
    )


def printed_erf(x):
    top = mpmath.mpf("-1.2735457") * x**2 - mpmath.mpf("0.1487936") * x**4
    bottom = 1 + mpmath.mpf("0.1480931") * x**2 + mpmath.mpf("0.0005160") * x**4
    return mpmath.sqrt(-mpmath.expm1(top / bottom))


def printed_winitzki(x):
    k = mpmath.mpf("0.147") * x**2
    return mpmath.sqrt(-mpmath.expm1(-(x**2) * (4 / mpmath.pi + k) / (1 + k)))


@pytest.mark.parametrize(
    ("method", "printed"), [(PAPER, printed_erf), ("winitzki", printed_winitzki)]
)
def test_the_formulas_are_the_printed_ones(target, method, printed):
    ours = an.special.using(method)
    assert_allclose(ours.erf(X), exact(printed, X), rtol=2e-15)
    x = X[X < 2]
    assert_allclose(ours.erfinv(exact(printed, x)), x, rtol=1e-13)


def test_extended_is_the_paper_up_to_its_first_join(target):
    x = np.linspace(-2.715, 2.715, 1001)
    assert_allclose(paper.cdf(x), an.cdf(x, method=PAPER), rtol=1e-15)


def test_the_papers_tail_has_a_floor(target):
    floor = float(mpmath.exp(-mpmath.mpf("0.1487936") / mpmath.mpf("0.000516")) / 4)
    assert_allclose(an.sf([1e10, 1e100, 1e300], method=PAPER), floor, rtol=1e-12)
    assert an.ppf([0.99 * floor, 1e-300], method=PAPER).tolist() == [-np.inf] * 2
    assert an.ilogsf([-290, -1e300], method=PAPER).tolist() == [np.inf] * 2
    assert np.isfinite(an.ppf(1.01 * floor, method=PAPER))
