"""`mean_between`, `var_between`, `ppf_between` and `log_expected_excess`, against mpmath."""

import itertools
from decimal import Decimal

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from approxnorm import full
from remembered import remembered
from support import assert_same_bits
from tools.reference import truncated as reference

inf, nan = np.inf, np.nan
BOUNDS = {np.float64: 1e-12, np.float32: 2e-5}
INTERVALS = [
    *[(-1, 2), (-0.2, 0.3), (0, inf), (-inf, -3), (-5, 8), (-30, inf), (0.5, 0.53), (0, 1)],
    *[(1.7, np.nextafter(1.7, 2)), (-1e-44, 3e-44), (1e-44, 2e-44), (-1e-20, 1), (0, 1e-100)],
    *[(11, 12), (37, 39), (600, inf), (20000, inf), (-20001, -20000), (20000, 20000 + 1e-5)],
]
true_values = remembered(reference.true_values)


def all_three(p, *operands):
    return full.mean_between(*operands), full.var_between(*operands), full.ppf_between(p, *operands)


def test_known_values(target):
    assert_allclose(full.var_between(20000, inf), 2.4999999625000008e-9, rtol=1e-14)
    assert_allclose(full.mean_between(-inf, 0, 30000, 2), -1.3333333214814817e-4, rtol=1e-14)
    assert_allclose(full.var_between(2, 2.00000001), 8.33333323204215e-18, rtol=1e-14)
    assert_allclose(full.ppf_between(0.5, 0, 1, 3, 1 / 64), 0.9999153942597786, rtol=1e-15)
    true = [-1021.0337424419136, -0.9189385332046727]
    assert_allclose(full.log_expected_excess([45, 0]), true, rtol=1e-15)


def test_relatively_on_hard_intervals(target):
    shares = [1e-100, 1e-9, 1e-3, 0.2, 0.7, 1 - 1e-12]
    rows = np.array([(p, *ends, 0, 1) for p in shares for ends in INTERVALS])
    assert_allclose(all_three(*rows.T), true_values(rows), rtol=1e-12)


def test_the_distance_from_an_end_at_zero_keeps_its_digits(target):
    """However far away loc is."""
    cases = itertools.product([1e-30, 1e-3, 0.6], [1e-9, 1, inf], [-0.01, -3, -50, -3e3, -1e9])
    rows = np.array([(p, 0, b, loc, 0.7) for p, b, loc in cases])
    assert_allclose(all_three(*rows.T), true_values(rows), rtol=1e-12)


def test_the_bounds_on_any_interval(target, dtype):
    rows = reference.sample(500, dtype=dtype)
    (mean, variance, quantile), true = all_three(*rows.T), true_values(rows)
    assert mean.dtype == variance.dtype == quantile.dtype == dtype
    assert_allclose(variance, true[1], rtol=BOUNDS[dtype], atol=np.finfo(dtype).smallest_normal)
    for found, expected in [(mean, true[0]), (quantile, true[2])]:
        size = np.maximum(abs(expected), np.sqrt(true[1]))
        assert (abs(found - expected) / size).max() <= BOUNDS[dtype]


def test_results_stay_in_range(target, dtype):
    info = np.finfo(dtype)
    sizes = [0, info.smallest_subnormal, 1e-15, 1, 50, info.max**0.26, info.max / 4, inf]
    ends = itertools.combinations(sorted({*sizes, *np.negative(sizes)}), 2)
    scales = [info.max**-0.6, 1, info.max**0.4]
    cases = itertools.product([1e-30, 0.5, 1 - 1e-7], ends, [0, -3, 1e9], scales)
    rows = [(p, *pair, loc, scale) for p, pair, loc, scale in cases]
    p, a, b, *rest = np.concatenate([reference.sample(20_000, 1, dtype), rows], dtype=dtype).T
    mean, variance, quantile = all_three(p, a, b, *rest)
    assert (variance >= 0).all()
    for found in (mean, quantile):
        assert ((a <= found) & (found <= b) & np.isfinite(found)).all()


def test_the_edges(target, dtype):
    a, b = np.array([[0.1, -inf, 3, -inf, -50], [0.7, 2, inf, inf, -49]], dtype)
    for parameters in [(), (0.3, 0.7)]:
        assert_array_equal(full.ppf_between(0, a, b, *parameters), a)
        assert_array_equal(full.ppf_between(1, a, b, *parameters), b)
        for p, point in itertools.product([0, 0.3, 1], [a, b]):
            assert_array_equal(all_three(p, point, point, *parameters), [point, np.zeros(5), point])
        assert np.isnan(all_three(0.3, b, a, *parameters)).all()
        assert np.isnan(full.ppf_between([[-0.1], [1.1]], a, [a, b], *parameters)).all()
    assert all_three(0.5, -inf, inf, 3, 2) == (3, 4, 3)
    assert full.mean_between([-0.1, -3], [0.1, 3]).tolist() == [0, 0]


def test_exact_operands_are_measured_from_the_near_end(target):
    """So far out, the distance from the end is exponential, with a mean of scale²/distance."""
    assert_allclose(full.mean_between(0, inf, -(10**18) - 1, 1e9), 1, rtol=1e-14)
    assert_allclose(
        full.ppf_between(0.5, -inf, Decimal(0), 10**18 + 1, 1e9), -np.log(2), rtol=1e-14
    )
    assert_allclose(full.var_between(2**60, 2**60 + 1, 0, 1e18), 1 / 12, rtol=1e-14)


def test_no_value_depends_on_its_neighbours_or_the_threads(kernel_target, threads):
    threads(2)
    rows = np.tile(reference.sample(101), (2600, 1))
    found = np.array([*all_three(*rows.T), full.log_expected_excess(rows[:, 1])])
    for k in [*range(30), *range(-30, 0)]:
        alone = [*all_three(*rows[k]), full.log_expected_excess(rows[k, 1])]
        assert_same_bits(np.array(alone), found[:, k])


@remembered
def true_excess(x, loc, scale):
    with mp.workdps(60):
        return [float(reference.log_expected_excess(mp.mpf(at), loc, scale)) for at in x.tolist()]


@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (3, 0.25)])
def test_the_expected_excess(target, dtype, loc, scale):
    sizes = [*np.linspace(0, 40, 401), *np.geomspace(1e-9, 1e150 if dtype == np.float64 else 1e18)]
    x = np.array([*sizes, *np.negative(sizes)], dtype)
    found, eps = full.log_expected_excess(x, loc, scale), np.finfo(dtype).eps
    # Where the logarithm is near 0, its error is absolute.
    assert_allclose(found, true_excess(x, loc, scale), rtol=20 * eps, atol=4 * eps)
    ends = np.array([-inf, inf, np.finfo(dtype).max, nan], dtype)
    assert_array_equal(full.log_expected_excess(ends), [inf, -inf, -inf, nan])
