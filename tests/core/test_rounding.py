"""Only the result is rounded, never an operand."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import approxnorm as an
from approxnorm import full, paper
from exact_operands import TIME, close_together, probabilities, true_cdf, true_mass, true_ppf
from support import BOUNDED, FORWARD, assert_same_bits

f32, inf, nan = np.float32, np.inf, np.nan


@pytest.mark.parametrize("method", BOUNDED)
@pytest.mark.parametrize(
    ("call", "true", "dtype"),
    [
        (lambda **m: an.ppf(1 - 1e-9, np.zeros(1, f32), **m), 5.997807, f32),
        (lambda **m: an.cdf(f32([1e6]), 1e6 + 0.03, 0.01, **m), 0.0013499, f32),
        (lambda **m: an.cdf(1e6 + 0.03, f32([1e6]), 0.01, **m), 0.9986501, f32),
        (lambda **m: an.prob_between(f32([1e6]), 1e6 + 0.03, 1e6, 0.01, **m), 0.4986501, f32),
        (lambda **m: an.cdf(f32([-20]), out=np.empty(1), **m), 2.7536241e-89, float),
        (lambda **m: an.cdf(TIME + 100, TIME, 100, **m), 0.8413447, float),
        (lambda **m: an.cdf([TIME + 100, 0.5], TIME, 100, **m)[0], 0.8413447, float),
        (lambda **m: an.cdf(np.uint64([2**64 - 1]), np.uint64(2**64 - 2), **m), 0.8413447, float),
        (lambda **m: an.cdf(10**40 + 1, 10**40, **m), 0.8413447, float),
        (lambda **m: an.ApproxNormal(**m).cdf(np.array([TIME + 100]), TIME, 100), 0.8413447, float),
        (lambda **m: an.z_from_pvalue(Decimal("3e-520"), **m), 48.828907, float),
        (lambda **m: an.isf(Decimal("1e-1000000000"), **m), 67861.40407, float),
        (lambda **m: an.ppf(Fraction(1, 10**400), 1, 2, **m), 1 - 2 * 42.810227, float),
    ],
)
def test_cases_from_the_field(target, method, call, true, dtype):
    result = call(method=method)
    assert result.dtype == dtype
    assert_allclose(result, true, rtol=6.5e-3 if method == "extended" else 3e-6)


@pytest.mark.parametrize("name", FORWARD)
def test_a_number_beside_float32_is_subtracted_whole(target, method, name, rng):
    x, function = (1000 + rng.normal(size=700) / 100).astype(f32), getattr(an, name)
    z = ((x.astype(float) - 1000.001) / 0.01).astype(f32)
    expected = function(z, method=method)
    expected = {"pdf": expected * 100, "logpdf": expected + f32(np.log(100))}.get(name, expected)
    assert_allclose(
        function(x, 1000.001, 0.01, method=method),
        expected,
        rtol=5e-6,
        atol=3e-6 * (name == "logpdf"),
        strict=True,
    )
    assert_same_bits(
        function(x, 1000.001, 0.01, method=method),
        function(x, 1000.001, 0.01, method=method, out=x),
    )


@given(close_together())
def test_the_standardised_value_is_that_of_exact_arithmetic(target, case):
    x, loc, scale = case
    true = [true_cdf(value, loc, scale) for value in x]
    for found in (
        full.cdf(x, loc, scale),
        full.norm.cdf(x, [loc], scale),
        [full.cdf(v, loc, scale) for v in x],
    ):
        assert_allclose(found, true, rtol=2e-14)
    masses = [true_mass(x[0], b, loc, scale) for b in x]
    assert_allclose(full.prob_between(x[0], x, loc, scale), masses, rtol=1e-12)


def test_the_width_of_an_interval_of_large_integers():
    assert full.prob_between(TIME, TIME + 1, 0, TIME) == pytest.approx(
        stats.norm.pdf(1) / TIME, rel=1e-12, abs=0
    )
    assert_array_equal(full.prob_between([-inf, TIME + 1, inf], inf, TIME + 1), [1, 0.5, 0])


@given(probabilities)
def test_a_probability_is_used_as_given(target, p):
    true = np.array([true_ppf(value) for value in p])
    assert_allclose(full.ppf(p), true, rtol=4e-15)
    assert_allclose(full.isf(p[0], 0, 2), -2 * true[0], rtol=4e-15)
    assert_allclose(full.z_from_pvalue(p, alternative="greater"), -true, rtol=4e-15)
    assert_allclose(
        full.z_from_pvalue(p), [-true_ppf(Fraction(value) / 2) for value in p], rtol=4e-15
    )


def test_the_ends_of_exact_probabilities(target):
    hair = Decimal("1e-25")
    p = [0, 1, nan, 1 + hair, Decimal("-1e-400"), inf, Decimal("0.1")]
    assert_array_equal(paper.ppf(p)[:-1], [-inf, inf, nan, nan, nan, nan])
    assert_array_equal(paper.z_from_pvalue(p)[:-1], [inf, 0, nan, nan, nan, nan])
    assert np.isnan(paper.ppf(hair, 0, [0, -1])).all()
    assert paper.cdf(Decimal("1.5e308"), Decimal("-1.5e308")) == 1


def test_exact_operands_with_out_a_mask_and_other_functions():
    out = np.empty(2, f32)
    assert paper.cdf([TIME, TIME + 10**6], TIME, out=out) is out
    assert out.tolist() == [0.5, 1]
    with pytest.raises(TypeError, match="cast"):
        paper.cdf([TIME], TIME, out=np.empty(1, int))
    masked = paper.cdf(np.ma.array([TIME + 1, 0], mask=[0, 1]), TIME + 1)
    assert masked.tolist() == [0.5, None]
    tenth = Decimal("0.1")
    assert paper.pvalue(tenth) == paper.pvalue(0.1)
    assert paper.ilogcdf(-tenth, tenth) == paper.ilogcdf(-0.1, 0.1)
    assert paper.z_from_pvalue(tenth, neglog10=True) == paper.z_from_pvalue(0.1, neglog10=True)
