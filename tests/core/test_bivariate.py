"""`bivariate_cdf` and `bivariate_logcdf`, against mpmath."""

import itertools
import json

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from approxnorm import full
from remembered import remembered
from support import ROOT, assert_same_bits, true_values
from tools.reference import bivariate as reference

inf = np.inf
WORST = json.loads((ROOT / "tests/data/bivariate_worst.json").read_text())
true_joint = remembered(reference.true_values)
both = pytest.mark.parametrize("function", [full.bivariate_cdf, full.bivariate_logcdf])


def errors_at(rows):
    found = full.bivariate_cdf(*rows.T), full.bivariate_logcdf(*rows.T)
    return reference.errors(*found, true_joint(rows))


def test_the_reference_agrees_with_an_integral_over_x():
    for x, y, rho in [(0.5, -0.25, -0.6), (2, 3, 0.3), (-9, -8, 0.9), (0, 0, 0.5)]:
        with mp.workdps(30):
            s = mp.sqrt(1 - mp.mpf(rho) ** 2)
            true = mp.quad(
                lambda t: mp.npdf(t) * mp.ncdf((y - rho * t) / s) / mp.npdf(x),  # noqa: B023
                [x - 15, x - 4, x - 1, x],
            )
            assert abs(reference.logcdf(x, y, rho) / mp.log(true * mp.npdf(x)) - 1) < 1e-18


@pytest.mark.parametrize(
    ("function", "operands", "true"),
    [
        (full.bivariate_cdf, ([0.5, 0], [-0.25, 0], [-0.6, 0.5]), [0.18786281465037615, 1 / 3]),
        (full.bivariate_cdf, (-4, -4, -0.5), 3.461919786181006e-17),
        (full.bivariate_cdf, (-9, -9, 0.5), 1.7127068234799928e-26),
        (full.bivariate_cdf, (1.5, 1.5, 0.999999999), 0.9331904879765159),
        (full.bivariate_cdf, (3, -3.01, -0.999999), 6.46725255028e-19),
        (full.bivariate_logcdf, (-3, -3, -0.8), -51.77641966434415),
        (full.bivariate_logcdf, (-30, -30, -0.9), -9012.415245969403),
    ],
)
def test_known_values(target, function, operands, true):
    assert_allclose(function(*operands), true, rtol=2e-12)


@pytest.mark.parametrize(("largest_rho", "bound"), reference.RELATIVE_BOUNDS.items())
def test_the_bounds(target, largest_rho, bound):
    worst = [record["at"] for record in WORST if record["largest rho"] == largest_rho]
    found = errors_at(np.concatenate([worst, reference.sample(300, largest_rho)]))
    assert found["cdf, absolute"].max() <= reference.ABSOLUTE_BOUND
    assert found["cdf, relative"].max() <= bound
    assert found["log, relative"].max() <= bound


def test_float32(target):
    rows = reference.sample(300, 0.99, seed=2)
    found = errors_at(rows[abs(rows).max(axis=1) < 1e17].astype(np.float32))
    assert found["cdf, absolute"].max() <= 1e-6
    assert max(found["cdf, relative"].max(), found["log, relative"].max()) <= 1e-4


def test_huge_arguments(target):
    rows = np.array([[-1e150, -2e150, 0.3], [-1e100, 1e100, -1 + 2e-16], [-1e153, 1, 0.5]])
    assert errors_at(rows)["log, relative"].max() <= 2e-12
    assert full.bivariate_logcdf([-2e154, -1e308], [0, 1e308], 0.5).tolist() == [-inf, -inf]


def test_the_limits_in_one_argument(target):
    x, rho = np.linspace(-37, 37, 149)[:, None], [-1, -0.999, -0.3, 0, 0.8, 1]
    for function, name, nothing in [
        (full.bivariate_cdf, "cdf", 0),
        (full.bivariate_logcdf, "logcdf", -inf),
    ]:
        true = np.tile(true_values(name, x[:, 0])[0][:, None], 6)
        assert_allclose(function(x, inf, rho), true, rtol=2e-15)
        assert_array_equal(function(np.vstack([x, [[-inf], [inf]]]), -inf, rho), nothing)
    assert_array_equal(full.bivariate_cdf(inf, inf, rho), 1)
    assert_array_equal(full.bivariate_logcdf(inf, inf, rho), 0)


@pytest.mark.parametrize("near_zero", [0.0, -0.0, 5e-324, -1e-200, 1e-90])
def test_the_origin(target, near_zero):
    rho = np.linspace(-1, 1, 41)
    true = [float(mp.acos(-r) / (2 * mp.pi)) for r in rho]
    assert_allclose(full.bivariate_cdf(near_zero, 0, rho), true, rtol=0, atol=1e-15)


@remembered
def at_special_correlations(x, y):
    with mp.workdps(340):
        pairs = [(mp.ncdf(a), mp.ncdf(b)) for a, b in zip(x, y, strict=True)]
        values = [[max(a + b - 1, 0), a * b, min(a, b)] for a, b in pairs]
        return [[[*map(float, row)], [float(mp.log(p)) for p in row]] for row in values]


def test_correlations_of_zero_and_one(target):
    sizes = [0, 1e-120, 1e-12, 4e-4, 0.5, 0.5 + 1e-16, 0.5009, 0.502, 2, 20, 20 + 1e-9, 20.0001]
    x, y = np.array([*itertools.product([*sizes, *np.negative(sizes)], repeat=2)]).T
    cdf, log = at_special_correlations(x, y).transpose(1, 0, 2)
    x, y = x[:, None], y[:, None]
    assert_allclose(full.bivariate_cdf(x, y, [-1, 0, 1]), cdf, rtol=2e-12)
    assert_allclose(full.bivariate_logcdf(x, y, [-1, 0, 1]), log, rtol=2e-12)


def test_the_range_and_the_symmetry(target, dtype):
    info = np.finfo(dtype)
    rows = reference.sample(20_000, 1 - float(info.epsneg)).astype(dtype)
    ends = [0, info.smallest_subnormal, 1e-15, 1, info.max**0.25, info.max**0.5, info.max, inf]
    ends, rho = [*ends, *np.negative(ends)], [-1, info.epsneg - 1, 0, 1 - info.epsneg, 1]
    x, y, rho = np.concatenate([rows, [*itertools.product(ends, ends, rho)]], dtype=dtype).T
    cdf, log = full.bivariate_cdf(x, y, rho), full.bivariate_logcdf(x, y, rho)
    assert ((cdf >= 0) & (cdf <= 1) & (log <= 0)).all()
    assert np.isfinite(log[(np.minimum(x, y) > -(info.max**0.26)) & (rho > -1)]).all()
    assert_same_bits(full.bivariate_cdf(y, x, rho), cdf)
    assert_same_bits(full.bivariate_logcdf(y, x, rho), log)


@both
def test_a_correlation_out_of_range(target, function):
    for rho in (1.5, -2, np.float32(1.5), inf, 1 + 2e-16):
        for x in (0.0, [0.0], np.zeros(5000)):
            with pytest.raises(ValueError, match="rho must be between -1 and 1, but is"):
                function(x, 0, rho)
    assert np.isnan(function([[0], [-inf], [inf]], inf, [1.5, -1 - 2e-16, inf])).all()
    assert np.isnan(function(0, 0, np.nan))


@both
def test_no_value_depends_on_its_neighbours_or_the_threads(kernel_target, threads, function):
    threads(2)
    rows = np.tile(reference.sample(101, 1 - 1e-9), (2600, 1))
    rows[::7, 2] = -1
    found = function(*rows.T)
    for k in [*range(20), *range(-20, 0)]:
        assert_same_bits(function(*rows[k]), found[k])


def test_it_is_scipys_function(rng):
    points = rng.standard_normal((20, 2))
    expected = stats.multivariate_normal.cdf(points, cov=[[1, -0.4], [-0.4, 1]])
    assert_allclose(full.bivariate_cdf(*points.T, -0.4), expected, rtol=0, atol=1e-14)
