"""What holds exactly, whatever a method's error: inverses, symmetry, and the density's integral."""

from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import approxnorm as an
from approxnorm._backend import portable, ufuncs
from support import (
    FORWARD,
    TEN,
    assert_matches_kernel,
    assert_same_bits,
    both_sides,
    by_bits,
    hard_inputs,
    joins,
    magnitudes,
    typical_inputs,
    well_conditioned,
)


def test_ppf_undoes_cdf(target, method):
    x = np.concatenate([np.linspace(-37, 3, 100_001), -magnitudes(method)])
    x = x[x >= -37]
    assert_allclose(an.ppf(an.cdf(x, method=method), method=method), x, rtol=0, atol=1e-12)


def test_cdf_undoes_ppf(target, method):
    lowest = 1.47e-126 if method == "soranzo-epure" else 1e-300
    at_joins = both_sides(an.cdf(-joins(method), method=method))
    p = np.concatenate([by_bits(lowest, 1, 50_000), np.linspace(0, 1, 50_000), at_joins])
    p = p[p >= lowest]
    assert_allclose(an.cdf(an.ppf(p, method=method), method=method), p, rtol=1e-11)


def test_the_log_inverses_undo_the_logs(target, method):
    far = 100 if method == "soranzo-epure" else 1.8e154
    x = np.concatenate([np.linspace(-37, 37, 20_001), -by_bits(1, far, 5000)])
    assert_allclose(
        an.ilogcdf(an.logcdf(x, method=method), method=method), x, rtol=1e-13, atol=1e-14
    )


def test_mirror_symmetry_bit_for_bit(target, method, dtype):
    def call(name, x):
        return getattr(an, name)(x, method=method)

    x = hard_inputs("cdf", dtype)
    for left, right in [("cdf", "sf"), ("logcdf", "logsf"), ("pdf", "pdf"), ("logpdf", "logpdf")]:
        assert_same_bits(call(left, -x), call(right, x))
    for left, right in [("ppf", "isf"), ("ilogcdf", "ilogsf")]:
        p = hard_inputs(left, dtype)
        # The median is +0 from either side, as in SciPy.
        assert_same_bits(call(left, p), 0 - call(right, p))
        assert_same_bits(call(right, p), 0 - call(left, p))
    upper = np.linspace(0.5, 1, 1001, dtype=dtype)
    assert_same_bits(call("ppf", upper), 0 - call("ppf", 1 - upper))
    ours = an.special.using(method)
    assert_same_bits(ours.erf(-x), -ours.erf(x))
    assert_same_bits(ours.erfinv(-x), -ours.erfinv(x))


def test_pdf_integrates_to_one(target, method):
    edges = np.union1d(np.linspace(0, 40, 81), joins("extended"))
    total = sum(
        integrate.fixed_quad(lambda x: an.pdf(x, method=method), *ends, n=20)[0]
        for ends in pairwise(edges)
    )
    assert 2 * total == pytest.approx(1, abs=1e-13)


def test_pdf_is_the_derivative_of_cdf(target, method):
    x, h = -np.concatenate([np.linspace(0, 37, 3001), joins("extended")]), 1e-6
    slope = (an.cdf(x + h, method=method) - an.cdf(x - h, method=method)) / (2 * h)
    assert_allclose(an.pdf(x, method=method), slope, rtol=2e-7)
    assert_allclose(np.exp(an.logpdf(x, method=method)), an.pdf(x, method=method), rtol=1e-12)


def test_cdf_rises_beyond_rounding(target, method, dtype):
    x = magnitudes(method, dtype)
    tail = an.sf(x, method=method).astype(float)
    rounding = 8 * np.finfo(dtype).eps * (1 + x[1:].astype(float) ** 2)
    assert (tail[1:] <= tail[:-1] * (1 + rounding)).all()


@pytest.mark.parametrize("name", TEN)
def test_loc_and_scale_shift_and_stretch(target, method, name, rng):
    function = getattr(an, name)
    x, loc, scale = typical_inputs(name, rng, 300), rng.normal(size=300), rng.uniform(0.5, 3, 300)
    if name in FORWARD:
        expected = function((x - loc) / scale, method=method)
        expected = {"pdf": expected / scale, "logpdf": expected - np.log(scale)}.get(name, expected)
    else:
        expected = loc + scale * function(x, method=method)
    assert_allclose(function(x, loc, scale, method=method), expected, rtol=1e-15, atol=1e-15)


@pytest.mark.parametrize("name", TEN)
def test_the_kernel_and_the_portable_code_agree(kernel_target, method, dtype, name):
    x = well_conditioned(name, method, hard_inputs(name, dtype))
    function = portable.make_function(name, method)
    for loc, scale in [(0, 1), (0.25, 2), (0, np.inf), (np.inf, 1)]:
        ours = function(x, loc, scale, dtype=dtype)
        rtol = 1e-11 if dtype == np.float64 else 1e-4
        assert_matches_kernel(ours, name, method, x, loc, scale, rtol)


@pytest.mark.parametrize("method", ["extended", "soranzo-epure", "winitzki"])
def test_a_formulas_hazard_is_its_density_over_its_tail(target, method):
    """torch and JAX take the gradient of `logcdf` from it."""
    hazard = partial(ufuncs.get("hazard", method), dtype=np.float64)
    x = np.array([-30, -3, -1e-9, 0, 1e-200, 0.5, 2.8, 17, 300])
    expected = np.exp(an.logpdf(x, method=method) - an.logsf(x, method=method))
    np.testing.assert_allclose(hazard(x, 0.0, 1.0), expected, rtol=1e-10)
    # Further out it is a power of x, to all digits.
    near, far = hazard(np.array([1e9, 1e12]), 0.0, 1.0)
    assert far / near == pytest.approx(1e-9 if method == "soranzo-epure" else 1e3, rel=1e-9)
