"""`multivariate_normal.cdf` and `logcdf`, against integrals, closed forms and tables."""

import itertools
import math
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from approxnorm import full
from remembered import remembered
from support import assert_same_bits, equal
from tools.reference.joint import one_factor_cov, one_factor_log

inf = np.inf
normals = full.multivariate_normal
true_log = remembered(one_factor_log)


@pytest.mark.usefixtures("route")
def test_known_values(target):
    assert_allclose(normals.cdf([0, 0, 0], cov=equal(3)), 0.25, rtol=1e-15)
    assert_allclose(normals.cdf([-6] * 10, cov=equal(10)), 8.44946600839051e-20, rtol=1e-3)
    assert_allclose(normals.logcdf([-40] * 5, cov=equal(5)), -1350.0699674720706, rtol=0, atol=1e-3)
    assert_allclose(normals.cdf([-3, -5], [1, 3], [[1, -1], [-1, 4]]), 3.461919786181006e-17, 2e-12)
    assert_allclose(normals.logcdf(-89, 1, 4), -1017.2260942419524, rtol=1e-15)


def test_the_orthant_of_any_three_variables(rng):
    for closeness, kind in itertools.product(10.0 ** -np.arange(7), range(4)):
        vectors = rng.standard_normal((3, 3))
        # One small eigenvalue; two; and two variables that are almost equal, or almost opposite.
        if kind < 2:
            vectors[:, : kind + 1] *= closeness
        else:
            vectors[1] = (-1) ** kind * vectors[0] + closeness * vectors[1]
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        cov = np.where(np.eye(3), 1, vectors @ vectors.T)
        with mp.workdps(30):
            true = float(0.125 + sum(map(mp.asin, cov[np.tril_indices(3, -1)])) / (4 * mp.pi))
        assert abs(normals.cdf([0, 0, 0], cov=cov, allow_singular=True) - true) < 1e-13


@remembered
def by_mpmath(lower, upper, loadings):
    """The integral of tools/reference/joint.py, with a break wherever a limit is crossed."""
    with mp.workdps(20):
        rows = [[*map(mp.mpf, row)] for row in zip(lower, upper, loadings, strict=True)]
        rows = [(a, b, c, mp.sqrt((1 - c) * (1 + c))) for a, b, c in rows]
        ends = [end / c + k * s for *pair, c, s in rows for end in pair for k in (-8, 0, 8)]

        def integrand(t):
            masses = (mp.ncdf(b, c * t, s) - mp.ncdf(a, c * t, s) for a, b, c, s in rows)
            return mp.npdf(t) * mp.fprod(masses)

        breaks = sorted({-9, 0, 9, *(end for end in ends if abs(end) < 9)})
        return float(mp.quad(integrand, breaks, method="gauss-legendre"))


# The products of these loadings are exact.
@pytest.mark.parametrize(
    "loadings",
    [
        [0.5, -0.75, 0.875],
        [1 - 2**-8, 2**-7 - 1, 0.25],
        [1 - 2**-26, 1 - 2**-24, 2**-25 - 1],
        [1 - 2**-26, 1 - 2**-26, -0.5],
    ],
)
@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ([-inf, -inf, -inf], [0.3, 0.3001, 1.5]),
        ([-1, -0.5, -inf], [2, 0.7, 0.2]),
        ([0.2, -1, -2], [inf, inf, 3]),
    ],
)
def test_three_variables_absolutely(target, loadings, lower, upper):
    found = normals.cdf(upper, cov=one_factor_cov(loadings), lower_limit=lower)
    assert abs(found - by_mpmath(lower, upper, loadings)) < 1e-13


@pytest.mark.parametrize("count", [2, 3, 4, 7, 20])
@pytest.mark.parametrize("centre", [1, -2, -40])
@pytest.mark.parametrize("shape", ["orthant", "box", "narrow"])
@pytest.mark.usefixtures("route")
def test_any_probability_relatively(count, centre, shape):
    rng = np.random.default_rng([count, abs(centre)])
    loadings, upper = rng.uniform(-0.9, 0.9, count), rng.normal(centre, 1, count)
    widths = {"orthant": inf, "box": 3, "narrow": np.resize([1e-11, inf, 1e-4], count)}
    lower, mean = upper - widths[shape], rng.integers(-2, 3, count) / 2
    upper, lower = upper + mean, lower + mean
    true = true_log(lower - mean, upper - mean, loadings)
    given = {"cov": one_factor_cov(loadings), "mean": mean, "lower_limit": lower}
    found, tolerance = (
        normals.logcdf(upper, **given),
        1e-3 if count > 3 or shape == "narrow" else 1e-7,
    )
    assert abs(found - true) < tolerance
    assert_allclose(normals.cdf(upper, **given), np.exp(found), rtol=1e-12)
    assert abs(np.exp(found) - np.exp(true)) < 1e-5


@pytest.mark.parametrize("count", [2, 3, 6])
@pytest.mark.parametrize("centre", [0, -7])
@pytest.mark.usefixtures("route")
def test_a_nearly_singular_matrix(count, centre):
    loadings = np.resize([1 - 2**-20, 2**-16 - 1, 1 - 2**-18], count)
    upper = centre + np.resize([0.4, 0.1, 0.3, 0.2], count)
    found = normals.logcdf(upper, cov=one_factor_cov(loadings))
    assert abs(found - true_log(-inf, upper, loadings)) < 1e-3


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.usefixtures("route")
def test_a_box_one_float_wide_keeps_its_width(count):
    lower, mean = np.full(count, 0.25), np.full(count, 3.7)
    true = stats.multivariate_normal.logpdf(lower, mean, 3 * equal(count)) + count * np.log(2**-54)
    found = normals.logcdf(np.nextafter(lower, 1), mean, 3 * equal(count), lower_limit=lower)
    assert abs(found - true) < 1e-9


@pytest.mark.parametrize("count", [3, 4, 5, 7])
@pytest.mark.usefixtures("route")
def test_orthants_with_a_closed_form(count):
    steps, neighbours = np.arange(1, count + 1), np.eye(count, k=1) + np.eye(count, k=-1)
    for cov, true in [
        (equal(count), 1 / (count + 1)),
        # A random walk that stays below its start, and independent values that come in order.
        (np.minimum.outer(steps, steps), math.comb(2 * count, count) / 4**count),
        (2 * np.eye(count) - neighbours, 1 / math.factorial(count + 1)),
    ]:
        assert abs(normals.cdf(np.zeros(count), cov=cov) - true) < min(1e-5, 1e-3 * true)


def brackets(probability, critical_value, level):
    """Whether a table's value, with its three decimals, is right."""
    return probability(critical_value - 5e-4) < level < probability(critical_value + 5e-4)


@pytest.mark.parametrize(
    ("count", "one_sided", "two_sided"),
    [(2, 1.916, 2.212), (3, 2.062, 2.349), (4, 2.160, 2.442), (5, 2.234, 2.511)],
)
@pytest.mark.usefixtures("route")
def test_dunnetts_critical_values(count, one_sided, two_sided):
    frozen = normals(cov=equal(count))
    assert brackets(lambda c: frozen.cdf([c] * count), one_sided, 0.95)
    assert brackets(lambda c: frozen.cdf([c] * count, lower_limit=-c), two_sided, 0.95)


@pytest.mark.parametrize(("count", "critical_value"), [(3, 3.314), (4, 3.633)])
def test_the_range_of_normals_whose_matrix_is_singular(count, critical_value):
    differences = np.array([a - b for a, b in itertools.combinations(np.eye(count), 2)])
    frozen, size = normals(cov=differences @ differences.T, allow_singular=True), len(differences)
    assert brackets(lambda c: frozen.cdf([c] * size, lower_limit=-c), critical_value, 0.95)
    true = stats.studentized_range.cdf(1e-2, count, inf)
    assert_allclose(frozen.cdf([1e-2] * size, lower_limit=-1e-2), true, rtol=1e-3)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_copies_of_one_variable(count):
    signs = np.resize([1, -1], count)
    frozen = normals(cov=np.outer(signs, signs), allow_singular=True)
    upper = np.array([[1, 0.5, 2, 3, 4], [-50, 51, 0, 60, 0], [-1, 0.5, 2, 3, 4]])[:, :count]
    true = [np.log(stats.norm.cdf(1) - stats.norm.cdf(-0.5)), stats.norm.logcdf(-50), -inf]
    assert_allclose(frozen.logcdf(upper), true, rtol=1e-12)
    assert_allclose(frozen.logcdf(upper, lower_limit=-70), true, rtol=1e-12)


@pytest.mark.parametrize("extra", [0, 2])
def test_two_variables_and_their_sum(extra):
    vectors = np.eye(3 + extra)
    vectors[2, :3] = 1, 1, 0
    frozen, zeros, far = (
        normals(cov=vectors @ vectors.T, allow_singular=True),
        [0] * extra,
        [-inf] * extra,
    )
    with mp.workdps(30):
        true = mp.quad(
            lambda x: mp.npdf(x) * mp.ncdf(min(-20, -60 - x)) * mp.exp(900), np.arange(-45, -19)
        )
        true = float(mp.log(true) - 900) - extra * math.log(2)
    assert abs(frozen.logcdf([-20, -20, -60, *zeros]) - true) < (1e-3 if extra else 1e-8)
    assert frozen.logcdf([0, 0, 2, *zeros], lower_limit=[-inf, -inf, 1, *far]) == -inf


@pytest.mark.usefixtures("route")
def test_a_variable_with_no_variance():
    for count in (1, 2, 3, 5):
        frozen = normals(np.ones(count), np.diag([0.0, *[1] * (count - 1)]), allow_singular=True)
        upper = np.ones((4, count))
        upper[:, 0] = 1, 2, 0.9, np.nan
        true = np.array([1, 1, 0, np.nan]) / 2 ** (count - 1)
        assert_allclose([frozen.cdf(upper), np.exp(frozen.logcdf(upper))], [true] * 2)
        assert_allclose(frozen.cdf(upper[0]), true[0])


@pytest.mark.parametrize("count", [1, 2, 3, 5])
@pytest.mark.usefixtures("route")
def test_infinite_empty_and_missing_limits(count):
    upper = np.full((5, count), inf)
    upper[1:, 0] = 0, -inf, np.nan, -1e200
    for cov in (equal(count), equal(count, 0.9999)):
        assert_allclose(normals.cdf(upper, cov=cov), [1, 0.5, 0, np.nan, 0], rtol=0, atol=1e-13)
        assert_allclose(normals.logcdf(upper[2:], cov=cov, lower_limit=-inf), [-inf, np.nan, -inf])
        assert (
            normals.logcdf(
                np.ones(count), cov=cov, lower_limit=np.arange(count)[::-1] + (count == 1)
            )
            == -inf
        )
    assert normals.cdf(np.empty((0, count)), cov=equal(count)).shape == (0,)


@pytest.mark.parametrize("count", [2, 3, 4, 6])
@pytest.mark.parametrize("huge", [1e3, 1e5, 1e30])
@pytest.mark.usefixtures("route")
def test_huge_limits_can_stand_in_for_infinite_ones(count, huge):
    loadings, upper = np.full(count, 0.75), np.append(huge, np.full(count - 1, -30.0))
    found = normals.logcdf(upper, cov=one_factor_cov(loadings), lower_limit=-huge)
    # With one of four variables left out, the rest need no estimate.
    tolerance = 1e-8 if (count, huge) == (4, 1e30) else 1e-3
    assert abs(found - true_log(-inf, upper[1:], loadings[1:])) < tolerance
    rho = 2**-40 - 1
    cov = np.array([[1, rho, 0], [rho, 1, 0], [0, 0, 1]])
    found = normals.cdf([0, 0, 0], cov=cov, lower_limit=-huge, allow_singular=True)
    assert abs(found - float(mp.acos(-rho) / (4 * mp.pi))) < 1e-13


@pytest.mark.usefixtures("estimated")
def test_the_tolerances():
    upper, cov = np.array([0.5, -0.3, 1, 0.2]), one_factor_cov(loadings := [0.3, 0.8, -0.6, 0.5])
    true, small = (np.exp(true_log(-inf, upper - shift, loadings)) for shift in (0, 3))
    assert abs(normals.cdf(upper, cov=cov, abseps=1e-7) - true) < 1e-7
    assert abs(normals.cdf(upper - 3, cov=cov) / small - 1) > 1e-6
    for found in [
        normals.cdf(upper - 3, cov=cov, releps=1e-6),
        normals.cdf(upper - 3, cov=cov, abseps=0, releps=1e-6),
        normals(cov=cov, releps=1e-6).cdf(upper - 3),
    ]:
        assert abs(found / small - 1) < 1e-6


@pytest.mark.usefixtures("estimated")
def test_too_few_points_give_a_warning():
    upper, cov = np.zeros(8), equal(8)
    for call in [
        lambda: normals.cdf(upper, cov=cov, maxpts=1000),
        lambda: normals(cov=cov, maxpts=1000).cdf(upper),
        # This is the default value, but it is honoured only if it is passed.
        lambda: np.exp(normals.logcdf(upper, None, cov, False, 50_000, 1e-3, 1e-5)),
        lambda: normals(cov=cov, maxpts=50_000, abseps=1e-3, releps=1e-5).cdf(upper),
    ]:
        with pytest.warns(RuntimeWarning, match="too few .* for 1 of 1 probabilities") as caught:
            assert_allclose(call(), 1 / 9, rtol=0.02)
        assert caught[0].filename == __file__
    assert_allclose(normals(cov=cov, maxpts=50_000, abseps=1e-3).cdf(upper), 1 / 9, rtol=1e-3)


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.usefixtures("route")
def test_a_row_depends_on_nothing_else(rng, count):
    upper, state = rng.normal(size=(12, count)) * 2, np.random.get_state()  # noqa: NPY002
    lower, frozen = upper - rng.choice([1e-3, 2, inf], upper.shape), normals(cov=equal(count, 0.3))
    for function, limits in itertools.product([frozen.cdf, frozen.logcdf], [[None] * 12, lower]):
        found = function(upper, lower_limit=None if limits[0] is None else limits)
        alone = [function(b, lower_limit=a) for a, b in zip(limits, upper, strict=True)]
        assert_same_bits(np.array(alone), found)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


@pytest.mark.usefixtures("estimated")
def test_a_seed_gives_an_independent_estimate():
    upper, cov = np.zeros((2, 5)), equal(5)
    first, again, other = (
        normals.cdf(upper, cov=cov, rng=np.random.default_rng(k)) for k in (1, 1, 2)
    )
    assert first[0] == first[1] == again[0] != other[0] != normals.cdf(upper[0], cov=cov)
    assert normals(cov=cov, seed=np.random.default_rng(1)).cdf(upper[0]) == first[0]
    assert_allclose([first, other], 1 / 6, atol=1e-5)


@pytest.mark.parametrize("limit", [0.0, -3.0])
@pytest.mark.usefixtures("route")
def test_finite_differences_work_even_from_equal_limits(limit):
    loadings, upper = np.array([0.3, 0.8, -0.6, 0.5, 0.7]), np.full(5, limit)

    def slope(function, step, by_upper, by_loading):
        above, below = (
            function(upper + h * by_upper, loadings + h * by_loading) for h in (step, -step)
        )
        return (above - below) / (2 * step)

    for direction in np.eye(10)[[0, 1, 4, 6, 7]].reshape(-1, 2, 5):
        found = slope(lambda b, c: normals.logcdf(b, cov=one_factor_cov(c)), 1e-7, *direction)
        assert_allclose(
            found, slope(lambda *given: true_log(-inf, *given), 1e-4, *direction), 2e-3, 1e-3
        )


@pytest.mark.usefixtures("estimated")
def test_memory_does_not_grow_with_the_points_or_faster_than_the_result():
    upper = np.zeros((20_000, 3))
    normals.cdf(np.zeros(4), cov=equal(4))
    tracemalloc.start()
    normals.cdf(upper, cov=equal(3))
    with pytest.warns(RuntimeWarning):
        normals.cdf(np.zeros(4), cov=equal(4), abseps=1e-15, maxpts=3e6)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3e6
