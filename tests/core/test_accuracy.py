"""The stated bounds, against mpmath, and against a faster reference where the samples are dense."""

import json

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import approxnorm as an
from support import (
    BOUNDED,
    ROOT,
    both_sides,
    bound,
    by_bits,
    dense,
    dense_reference,
    exact,
    joins,
    magnitudes,
    mp_logcdf,
)

bounded = pytest.mark.parametrize("method", BOUNDED)


def test_the_published_bounds():
    assert {name: tuple(record) for name, record in an.METHODS.items()} == {
        "extended": ("extended", 1.14e-5, 6.5e-3, 1.6e-3),
        "precise": ("precise", 3e-12, 1e-9, 1e-10),
        "soranzo-epure": ("soranzo-epure", 1.14e-5, np.inf, np.inf),
        "winitzki": ("winitzki", 6.25e-5, np.inf, np.inf),
        "full": ("full", 1.8e-15, 3.6e-15, 1.2e-13),
    }


@pytest.mark.parametrize(("count", "oracle"), [(1000, "mpmath"), (dense(200_000), "dense")])
def test_cdf(target, method, dtype, count, oracle):
    x = magnitudes(method, dtype, count)
    tail = exact(mpmath.ncdf, -x) if oracle == "mpmath" else dense_reference("cdf", method, -x)
    ours = an.cdf(-x, method=method)
    assert abs(ours - tail).max() <= bound(method, "cdf_abs_error", dtype)
    assert abs(an.cdf(x, method=method) - (1 - tail)).max() <= bound(method, "cdf_abs_error", dtype)
    assert abs(ours / tail - 1).max() <= bound(method, "tail_rel_error", dtype)


@bounded
def test_ppf(target, method, dtype):
    x = magnitudes(method, dtype, 1000)
    at_joins = both_sides(an.cdf(-x, method=method), dtype)
    wide = by_bits(np.finfo(dtype).smallest_normal, 1, dense(50_000), dtype)[:-1]
    p = np.concatenate([at_joins, wide, np.linspace(0, 1, dense(50_000), dtype=dtype)[1:-1]])
    error = abs(an.ppf(p, method=method) - dense_reference("ppf", method, p))
    assert error.max() <= bound(method, "ppf_abs_error", dtype)


@bounded
def test_ppf_against_mpmath(target, method):
    x = magnitudes(method, count=1000)
    error = abs(an.isf(exact(mpmath.ncdf, -x), method=method) - x)
    assert error.max() <= bound(method, "ppf_abs_error")


@bounded
def test_logs_and_their_inverses(target, method):
    far = np.concatenate([by_bits(37, 1e150, 500), both_sides(joins(method)[-1700:][1:])])
    size = magnitudes(method, count=1000)
    x = np.concatenate([size, -size, -far])
    true = exact(mp_logcdf, x)
    error = abs(an.logcdf(x, method=method) / true - 1)
    assert error.max() <= bound(method, "tail_rel_error")
    assert error[x < -38].max() <= 1e-4
    slack = np.maximum(
        bound(method, "ppf_abs_error"), (5e-5 if method == "extended" else 1e-9) * -x
    )
    assert (abs(an.ilogcdf(true, method=method) - x) <= slack).all()


@bounded
def test_logs_in_float32(target, method):
    x = np.concatenate(
        [np.linspace(-40, 12.9, 20_001, dtype="f"), -by_bits(1, 1e19, 5000, np.float32)]
    )
    true = special.log_ndtr(x.astype(float))
    relative = bound(method, "tail_rel_error", np.float32)
    assert_allclose(an.logcdf(x, method=method), true, rtol=relative)
    log_p = true.astype("f")
    absolute = bound(method, "ppf_abs_error", np.float32)
    expected = special.ndtri_exp(log_p.astype(float))
    assert_allclose(
        an.ilogcdf(log_p, method=method), expected, atol=absolute, rtol=min(relative, 5e-5)
    )


def test_precise_error_functions(target):
    ours = an.special.using("precise")
    x = magnitudes("precise", count=1000)[2:] / np.sqrt(2)
    x = x[x > 1e-307]
    assert_allclose(ours.erf(x), exact(mpmath.erf, x), rtol=1e-9)
    assert_allclose(ours.erf(-x), -exact(mpmath.erf, x), rtol=1e-9)
    assert_allclose(ours.erfc(x), exact(mpmath.erfc, x), rtol=1e-9)
    assert_allclose(ours.erfc(-x), 2 - exact(mpmath.erfc, x), rtol=1e-9)
    s = np.concatenate([by_bits(2.3e-308, 0.9, 300), 1 - np.geomspace(1e-16, 0.9, 300)])
    assert_allclose(ours.erfinv(s), exact(mpmath.erfinv, s), rtol=1e-9)
    assert_allclose(ours.erfinv(-s), -exact(mpmath.erfinv, s), rtol=1e-9)
    assert_allclose(ours.erfcinv(exact(mpmath.erfc, x[x > 0.01])), x[x > 0.01], rtol=1e-9)
    near_one = 1 + np.concatenate([np.geomspace(1e-15, 0.99, 100), -np.geomspace(1e-15, 0.4, 100)])
    assert_allclose(ours.erfcinv(near_one), exact(mpmath.erfinv, 1 - near_one), rtol=1e-9)


@pytest.mark.parametrize(
    ("method", "rtol"), [("extended", 7e-3), ("precise", 1e-12), ("full", 1e-12)]
)
def test_density(target, method, dtype, rtol):
    x = magnitudes(method, dtype)
    rtol += 5e-5 if dtype == np.float32 else 0
    assert_allclose(an.pdf(x, method=method), stats.norm.pdf(x.astype(float)), rtol=rtol)
    assert_allclose(
        an.logpdf(x, method=method), stats.norm.logpdf(x.astype(float)), rtol=0, atol=rtol
    )


@bounded
@pytest.mark.parametrize(
    ("name", "x", "expected", "measure"),
    [
        ("cdf", -11, 1.9106596e-28, "tail_rel_error"),
        ("logsf", 45, -1017.226094, "tail_rel_error"),
        ("ilogcdf", -1000, -44.615748, "ppf_abs_error"),
        ("ppf", 1e-300, -37.047096, "ppf_abs_error"),
    ],
)
def test_tails_that_other_libraries_lost(target, method, name, x, expected, measure):
    tolerance = {"rel" if "rel" in measure else "abs": bound(method, measure) + 5e-7}
    assert getattr(an, name)(x, method=method) == pytest.approx(expected, **{"abs": 0, **tolerance})


def test_the_worst_float32_inputs(target):
    """The inputs come from a sweep of all of float32, by tools/prove/sweep.py."""
    for case in json.loads((ROOT / "tests/data/float32_worst.json").read_text()):
        method, measure = case["method"], case["measure"]
        if measure.endswith("_error"):
            x = np.uint32(case["bits"]).view(np.float32)
            ours, true = (an.ppf, special.ndtri) if "ppf" in measure else (an.cdf, special.ndtr)
            error = abs(ours(x, method=method) - true(float(x)))
            error /= true(float(x)) if "rel" in measure else 1
            assert error <= bound(method, measure, np.float32), case
