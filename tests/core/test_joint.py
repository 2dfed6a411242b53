"""The values of up to three variables and of the estimate, against integrals and closed forms."""

import itertools
import warnings

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import approxnorm as an
from approxnorm import joint
from approxnorm._stats.joint import stopping
from approxnorm._stats.joint.genz import singular
from remembered import remembered
from support import assert_same_bits, equal
from tools.prove import sweep_joint
from tools.reference import bivariate
from tools.reference.joint import (
    log_mass,
    markov_cov,
    markov_logs,
    one_factor_cov,
    one_factor_logs,
    plane_log,
)

pytestmark = pytest.mark.usefixtures("estimated")
inf = np.inf
true_logs = remembered(one_factor_logs)


def by_joint(lower, upper, cov):
    return joint.log_prob_between(lower, upper, cov)


def by_the_distribution(lower, upper, cov):
    upper = np.broadcast_to(upper, len(cov))
    return an.multivariate_normal.logcdf(upper, cov=cov, allow_singular=True, lower_limit=lower)


def under_the_patch(lower, upper, cov):
    with an.patch_scipy():
        frozen = stats.multivariate_normal(cov=cov, allow_singular=True)
        return frozen.logcdf(np.broadcast_to(upper, len(cov)), lower_limit=lower)


every_route = pytest.mark.parametrize("log_of", [by_joint, by_the_distribution, under_the_patch])


def test_the_referees_agree_with_closed_forms():
    zeros, far = np.zeros(5), np.full(5, -inf)
    assert_allclose(np.exp(one_factor_logs(far, zeros, zeros + 0.5**0.5)), [1 / 6, 5 / 6], 1e-10)
    # A random walk that stays below its start.
    links = np.sqrt(np.arange(1, 5) / np.arange(2, 6))
    assert_allclose(np.exp(markov_logs(far, zeros, links)), [63 / 256, 193 / 256], 1e-10)
    # A wedge with an angle of 45 degrees.
    assert_allclose(plane_log(zeros[:2], -far[:2], np.array([[0.0, 1], [1, -1]])), np.log(1 / 8))


@every_route
def test_near_1(log_of):
    assert_allclose(-np.expm1(log_of(-4.5, 4.5, equal(50, 0.9))), 8.1233995e-5, rtol=1e-3)
    assert_allclose(-np.expm1(log_of(-inf, 6, equal(10, 0.9))), 6.5428073e-9, rtol=1e-3)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("limit", [3, 5.5, 9])
@pytest.mark.parametrize("is_two_sided", [False, True])
def test_a_log_keeps_its_digits_near_0(target, count, limit, is_two_sided):
    loadings, upper = np.resize([0.9, -0.8, 0.6], count), limit + np.arange(count) / 10
    lower = -upper[::-1] if is_two_sided else np.full(count, -inf)
    true = np.log1p(-np.exp(true_logs(lower, upper, loadings)[1]))
    for log_of in (by_joint, by_the_distribution):
        found = log_of(lower, upper, one_factor_cov(loadings))
        assert_allclose(found, true, rtol=1e-7 if count <= 3 else 1e-3)


@pytest.mark.parametrize(("rho", "rtol"), [(0.3, 1e-2), (0.9, 3e-2)])
def test_near_1_with_hundreds_of_variables(rho, rtol):
    upper = np.linspace(4.5, 5.5, 250)
    true = true_logs(-upper[::-1], upper, np.full(250, rho**0.5))[1]
    found = joint.log_prob_between(-upper[::-1], upper, equal(250, rho), rtol=rtol)
    assert_allclose(-np.expm1(found), np.exp(true), rtol=rtol)


def test_near_1_a_gradient_of_too_many_variables_is_refused():
    with pytest.raises(ValueError, match="near 1 has a gradient for at most 600 variables"):
        joint.log_prob_gradient(-inf, 5, equal(601, 0.3), rtol=0.5)


@pytest.mark.parametrize("count", [120, 450])
def test_many_variables(count):
    links = np.full(count - 1, 0.6)
    true, _ = remembered(markov_logs)(np.full(count, -inf), np.full(count, -1.0), links)
    assert abs(joint.log_prob_between(-inf, -1, markov_cov(links), rtol=0.05) - true) < 0.05


@pytest.mark.parametrize("seed", range(25))
def test_a_few_boxes_of_the_sweep(seed):
    _, error, has_warned = sweep_joint.outcome(seed)
    assert error < 1
    assert not has_warned


@every_route
def test_a_singular_box_that_is_hard_to_hit(log_of):
    vectors = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
    found = log_of([-1, 4, 5, -7], [1, 6, 6, -5], vectors @ vectors.T)
    assert_allclose(np.exp(found), 3.8847087e-8, rtol=1e-3)


def polygon(seed):
    """Its sides pass near one point, which may be far out."""
    rng = np.random.default_rng(seed)
    count, reach = rng.integers(4, 10), 10 ** rng.uniform(-6, 0.5)
    vectors = rng.standard_normal((count, 2))
    near = vectors @ rng.normal(0, 3, 2) + reach * rng.uniform(-0.2, 1, count)
    lower = np.where(rng.random(count) < 0.7, -inf, near - rng.uniform(0.1, 3, count))
    return lower, near, vectors


def test_singular_boxes_that_are_thin_distant_or_impossible():
    errors, impossible = [], 0
    for lower, upper, vectors in map(polygon, range(200)):
        true = remembered(plane_log)(lower, upper, vectors)
        found = joint.log_prob_between(lower, upper, vectors @ vectors.T)
        assert (found == -inf) == (true == -inf)
        impossible += true == -inf
        errors += [abs(found - true) / 1e-3] if -inf < true < -0.7 else []
    assert impossible > 10
    assert len(errors) > 100
    assert np.mean(np.greater(errors, 1)) <= 0.01
    assert max(errors) < 3


def about_a_possible_point(rng, vectors, distance):
    """Limits for a stack of matrices vectors·vectorsᵀ. About half of them are infinite."""
    count, _, rank = vectors.shape
    point = distance * (vectors @ rng.standard_normal((count, rank, 1)))[..., 0]
    room = distance * np.linalg.norm(vectors, axis=2) * rng.uniform(0.01, 1, (2, *point.shape))
    room[rng.random(room.shape) < 0.4] = inf
    return point - room[0], point + room[1]


@pytest.mark.parametrize("distance", [30, 1e9])
def test_three_multiples_of_one_variable(distance):
    """Given one of them, the others' matrix is nothing but rounding errors."""
    rng = np.random.default_rng(0)
    vectors = rng.standard_normal((1000, 3, 1))
    lower, upper = about_a_possible_point(rng, vectors, distance)
    starts, ends = np.sort([lower / vectors[..., 0], upper / vectors[..., 0]], axis=0)
    true = log_mass(starts.max(axis=1), ends.min(axis=1), inf)
    found = joint.log_prob_between(lower, upper, vectors @ vectors.mT)
    assert_allclose(found, true, rtol=1e-6, atol=1e-6)


def least_squared_length(lower, upper, vectors):
    sides, bounds = np.vstack([vectors, -vectors]), np.concatenate([lower, -upper])
    inside = optimize.LinearConstraint(sides, bounds.clip(-1e3))
    start = np.zeros(vectors.shape[1])
    return optimize.minimize(lambda w: w @ w, start, constraints=inside, tol=1e-13).fun


@pytest.mark.parametrize(
    ("count", "distance", "most_warnings"),
    [(3, 1e10, 0), (6, 1e8, 20), (6, 1e12, 5), (6, 1e22, 59)],
)
def test_a_singular_box_far_out_is_right_or_warns(
    monkeypatch, capfd, count, distance, most_warnings
):
    """Its log is that of the density at its nearest point."""
    monkeypatch.setattr(stopping, "MOST_WORK", 1e9)
    rng, warned = np.random.default_rng(1), 0
    stack = rng.standard_normal((60, count, 2))
    for vectors, lower, upper in zip(stack, *about_a_possible_point(rng, stack, 1), strict=True):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = joint.log_prob_between(lower * distance, upper * distance, vectors @ vectors.T)
        warned += bool(caught)
        true = least_squared_length(lower, upper, vectors)
        assert caught or -2 * found / distance**2 == pytest.approx(true, rel=1e-6, abs=1e-9)
    assert warned <= most_warnings
    assert capfd.readouterr().out == ""


def test_singular_limits_that_only_touch(target):
    vectors = np.array([[0.3, 0, 0], [0, 0.7, 0], [0.1, 0.9, 0], [0, 1, 1]])
    assert joint.prob_between([-inf, -inf, 0, -1], [0, 0, inf, 1], vectors @ vectors.T) == 0


@pytest.mark.parametrize("jitter", [1e-6, 1e-8])
def test_a_matrix_of_low_rank_with_a_little_added(jitter):
    """The limits are so far apart that the jitter itself changes the log by less than 0.01."""
    for seed in range(15):
        rng = np.random.default_rng(seed)
        vectors = rng.standard_normal((20, 2))
        upper = vectors @ rng.normal(0, 3, 2) + rng.uniform(0.5, 2, 20)
        cov = vectors @ vectors.T + jitter * np.eye(20)
        found = joint.log_prob_between(-inf, upper, cov, rtol=1e-2)
        assert abs(found - plane_log(np.full(20, -inf), upper, vectors)) < 0.02


def test_a_nearly_singular_box_far_from_the_mean(target):
    """Only the second and the last limits matter, and those two variables are far from singular."""
    vectors = np.array([[1, 0], [-1, 2], [-1, -1], [-1, 0], [2, -1]])
    lower, cov = np.array([107.47, 31, -178.7, -116, 146.81]), vectors @ vectors.T
    found = joint.log_prob_between(lower, inf, cov + 1e-8 * np.eye(5), rtol=0.1)
    true = bivariate.logcdf(-31 / mp.sqrt(5 + 1e-8), -146.81 / mp.sqrt(5 + 1e-8), -4 / (5 + 1e-8))
    assert abs(found - true) < 0.1


@pytest.mark.parametrize("points", [None, 256])
def test_0_is_never_silent_for_a_possible_box(monkeypatch, points):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e7)
    monkeypatch.setattr(singular, "tighten", lambda *_: True)
    vectors = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
    lower, upper = [-1, -1, 2 - 1e-9, -1], [1, 1, 3, 1]
    with pytest.warns(RuntimeWarning, match="for 1 of 1 probabilities"):
        assert joint.prob_between(lower, upper, vectors @ vectors.T, points=points) == 0


@every_route
def test_finite_differences_from_a_symmetric_start(log_of):
    ones, loadings = np.ones(5), np.full(5, 0.5**0.5)
    above, below = (np.exp(true_logs(-ones, ones + h, loadings)[0]) for h in (1e-4, -1e-4))
    found = optimize.approx_fprime(ones, lambda upper: np.exp(log_of(-1, upper, equal(5))))
    assert_allclose(found, (above - below) / 2e-4 / 5, rtol=5e-3)


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("largest", [1e3, 1e150])
def test_units_do_not_matter(count, largest):
    units, upper = np.geomspace(1 / largest, largest, count), np.array([[0.0], [-7], [6]])
    cov, loadings = equal(count) * np.outer(units, units), np.full(count, 0.5**0.5)
    true = np.array(
        [true_logs(np.full(count, -inf), np.full(count, b), loadings) for (b,) in upper]
    )
    found = joint.log_prob_between(-inf, upper * units, cov)
    rtol = 1e-8 if count <= 3 else 1e-3
    assert_allclose([*np.exp(found[:2]), -found[2]], np.exp([*true[:2, 0], true[2, 1]]), rtol=rtol)


def test_three_variables_with_a_matrix_for_each_row(target):
    rho = np.concatenate([np.linspace(-0.5, 1, 31), 1 - np.geomspace(1e-12, 1e-2, 6)])
    found = joint.prob_between(-inf, 0, [equal(3, each) for each in rho], rtol=0.5, points=1)
    assert_allclose(found, 1 / 8 + 3 * np.arcsin(rho) / (4 * np.pi), rtol=0, atol=1e-13)


def test_small_rectangles_with_a_correlation_for_each_row(target):
    rho = [-0.3, 0.5, 0.99]

    def true(r):
        def integrand(x):
            low, high = ((r * x - end) / mp.sqrt(1 - r * r) for end in (7, 6))
            return mp.npdf(x) * (mp.ncdf(high) - mp.ncdf(low)) * 1e20

        return float(mp.quad(integrand, np.linspace(5, 6, 9))) / 1e20

    found = joint.prob_between([5, 6], [6, 7], [equal(2, r) for r in rho])
    assert_allclose(found, [*map(true, rho)], rtol=1e-9)
    assert_allclose(found[0], 3.66698199372469e-22, rtol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 7])
@pytest.mark.parametrize("points", [None, 256])
def test_a_row_depends_on_neither_the_others_nor_the_threads(count, points, rng, threads):
    upper = rng.normal(rng.choice([-4, 0.5, 4], (60, 1)), 1, (60, count))
    lower = upper - rng.choice([1e-4, 9, inf, inf], upper.shape)
    upper[rng.random(upper.shape) < 0.15], upper[0, 0], lower[1, 0] = inf, np.nan, inf
    vectors = rng.standard_normal((60, count, count + 2))
    vectors[::7, -1] = vectors[::7, 0]
    cov, options = vectors @ vectors.mT / count, {"points": points, "rtol": 1e-2}
    functions = [
        lambda *given: [joint.log_prob_between(*given, **options)],
        lambda *given: joint.log_prob_gradient(*given, **options),
    ]
    for function, matrices in itertools.product(functions, [cov, cov[1]]):
        threads(1)
        # With fixed points a row's position counts, so missing rows keep it in its place.
        alone = [
            function(lower[row], np.vstack([np.full((row, count), np.nan), upper[row]]), own)
            for row, own in enumerate(np.broadcast_to(matrices, cov.shape))
        ]
        threads(3)
        for k, together in enumerate(function(lower, upper, matrices)):
            assert_same_bits(together, np.array([each[k][-1] for each in alone]))


def test_one_long_row_does_not_depend_on_the_threads(threads):
    found = []
    for count in (1, 2, 5):
        threads(count)
        found.append(joint.log_prob_between(-inf, 1, equal(12), rtol=1e-4))
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("count", [4, 5, 8])
@pytest.mark.parametrize(("points", "error"), [(1, 3), (100, 5e-2), (1000, 5e-3), (4096, 1e-3)])
def test_more_points_are_more_accurate(target, count, points, error):
    loadings, upper = np.resize([0.7, -0.4, 0.6], count), np.resize([0.3, -1.0], count)
    found = joint.log_prob_between(-inf, upper, one_factor_cov(loadings), points=points)
    assert 0 < abs(found - true_logs(np.full(count, -inf), upper, loadings)[0]) < error


def test_points_are_counted_exactly():
    found = {joint.log_prob_between(-inf, 0, equal(7), points=n) for n in range(120, 140)}
    assert len(found) == 20


def test_the_cap_gives_a_warning_with_the_error(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e7)
    with pytest.warns(RuntimeWarning, match="cap for 1 of 2 probabilities") as caught:
        found = joint.prob_between(-inf, [[0] * 8, [0] + [inf] * 7], equal(8), rtol=1e-9)
    stated = float(str(caught[0].message).split("up to ")[1].split()[0])
    assert abs(found[0] * 9 - 1) < stated < 1e-2
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        joint.prob_between(-inf, 0, equal(8), rtol=1e-2)


@pytest.mark.parametrize("gap", [1e-4, 1e-6, 1e-8, 1e-9])
def test_a_rare_box_that_rounding_spoils_is_never_missed_in_silence(gap):
    """Two variables that are almost opposite must both be below 0."""
    loadings = np.sqrt(1 - gap) * np.array([1, -1, 1, 1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = joint.log_prob_between(-inf, -0.1, one_factor_cov(loadings))
    if gap > 1e-7:
        true, _ = one_factor_logs(np.full(4, -inf), np.full(4, -0.1), loadings)
        assert not caught
        assert abs(found - true) < 1e-3
    else:
        assert "too nearly singular" in str(caught[0].message)
