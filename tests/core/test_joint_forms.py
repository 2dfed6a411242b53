"""Boxes whose matrix has independent blocks, one factor or a Markov chain, or is near that."""

import math
import signal
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize, stats

import approxnorm as an
from approxnorm import joint
from approxnorm._stats.joint import solve, stopping
from remembered import remembered
from support import assert_same_bits, equal
from tools.prove.sweep_joint import only_estimates
from tools.reference.joint import markov_cov, markov_logs, one_factor_cov, one_factor_logs

inf = np.inf
# It has none of the forms.
GENERAL = np.array(
    [[1, 0.5, -0.2, 0.3], [0.5, 1, 0.1, 0.6], [-0.2, 0.1, 1, 0.4], [0.3, 0.6, 0.4, 1]]
)
MATRICES = {
    "one factor": one_factor_cov([0.8, -0.5, 0.6, 0.3, -0.9]),
    "equal": equal(5),
    "a variable is the factor": one_factor_cov([0.8, -0.5, 1, 0.3, 0.6]),
    "chain": markov_cov([0.8, -0.5, 0.6, 0.9]),
    "blocks": np.array(linalg.block_diag(equal(2, -0.6), equal(3)))[np.ix_(*[[0, 2, 1, 3, 4]] * 2)],
    "independent": np.eye(5),
}
matrices = pytest.mark.parametrize("cov", MATRICES.values(), ids=MATRICES)


@pytest.fixture
def never_estimated(monkeypatch):
    monkeypatch.setattr(solve, "_to_a_tolerance", lambda _: pytest.fail("a box was estimated"))


exactly = pytest.mark.usefixtures("never_estimated")


def random_walk(steps):
    return np.minimum.outer(*[np.arange(1.0, steps + 1)] * 2)


def assert_nine_digits(found, inside, outside):
    """A log below −1e5 is itself rounded by more."""
    if inside < outside:
        assert_allclose(found, inside, rtol=1e-14, atol=1e-9)
    else:
        assert_allclose(-np.expm1(found), np.exp(outside), rtol=1e-9)


@exactly
@pytest.mark.parametrize("size", [4, 50, 200, 2000])
def test_equal_correlations_below_0(size):
    assert_allclose(joint.prob_between(-inf, 0, equal(size)), 1 / (size + 1), rtol=1e-9)


@exactly
@pytest.mark.parametrize("steps", [4, 30, 252])
def test_a_random_walk_stays_below_0(target, steps):
    true = math.comb(2 * steps, steps) / 4**steps
    assert_allclose(joint.prob_between(-inf, 0, random_walk(steps)), true, rtol=1e-9)


@exactly
@pytest.mark.parametrize("size", [1, 3, 5])
def test_100_blocks_in_any_order(size, rng):
    order = rng.permutation(100 * size)
    cov = np.kron(np.eye(100), equal(size))[np.ix_(order, order)]
    assert_allclose(joint.log_prob_between(0, inf, cov), -100 * np.log(size + 1), rtol=0, atol=1e-9)


def limits(rng, size, kind):
    upper = rng.choice([0, 0.5]) * rng.standard_normal(size)
    upper += rng.uniform(*{"central": (0, 2), "rare": (-3, -1), "near 1": (2, 9)}[kind])
    widths = np.maximum(2 * upper, 0) + rng.uniform(0.1, 2, size)
    return np.where(rng.random(size) < rng.choice([0, 0.5, 1]), -inf, upper - widths), upper


def in_other_units(rng, lower, upper, cov):
    """Powers of two round nothing."""
    units = rng.choice([-1, 1], len(cov)) * 2.0 ** rng.integers(-99, 99, len(cov))
    return *np.sort([lower * units, upper * units], axis=0), cov * np.outer(units, units)


@exactly
@pytest.mark.parametrize("kind", ["central", "rare", "near 1"])
@pytest.mark.parametrize(
    ("cov_of", "referee", "most"),
    [(one_factor_cov, one_factor_logs, 0.995), (markov_cov, markov_logs, 0.9)],
)
def test_the_stated_error_holds_over_many_boxes(kind, cov_of, referee, most):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        size = rng.choice([4, 5, 9, 30])
        strengths = rng.uniform(rng.choice([-most, 0.1, most - 0.05]), most, size)
        strengths = strengths[1:] if cov_of is markov_cov else strengths
        lower, upper = limits(rng, size, kind)
        found = joint.log_prob_between(*in_other_units(rng, lower, upper, cov_of(strengths)))
        assert_nine_digits(found, *remembered(referee)(lower, upper, strengths))


@exactly
@pytest.mark.parametrize("kind", ["central", "rare", "near 1"])
def test_the_stated_error_holds_for_blocks(kind):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        loadings = [rng.uniform(-0.9, 0.9, size) for size in (1, 2, 3, 3, 4)]
        boxes = [limits(rng, len(each), kind) for each in loadings]
        logs = [
            remembered(one_factor_logs)(*box, each)
            for box, each in zip(boxes, loadings, strict=True)
        ]
        true = sum(i if i < o else np.log1p(-np.exp(o)) for i, o in logs)
        cov = linalg.block_diag(*map(one_factor_cov, loadings))
        found = joint.log_prob_between(*np.hstack(boxes), cov)
        assert_nine_digits(found, true, np.log(-np.expm1(true)))


@remembered
def star_log(lower, upper, loadings):
    """By mpmath, where the first variable is the factor itself. A chain of three is such a star."""

    def mass(low, high):
        return mp.ncdf(high) - mp.ncdf(low) if low + high < 0 else mp.ncdf(-low) - mp.ncdf(-high)

    def integrand(t):
        others = zip(lower[1:], upper[1:], map(mp.mpf, loadings[1:]), strict=True)
        scores = ([(end - r * t) / mp.sqrt(1 - r * r) for end in ends] for *ends, r in others)
        return mp.npdf(t) * mp.fprod(mass(*each) for each in scores)

    with mp.workdps(40):
        cuts = mp.linspace(mp.mpf(lower[0]), mp.mpf(upper[0]), 9)
        top = max(map(integrand, cuts))
        return mp.log(mp.quad(lambda t: integrand(t) / top, cuts, method="gauss-legendre") * top)


@exactly
@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ([-1, 0, -inf, 1], [2, inf, 0.5, 1.5]),
        ([30, 40, -inf, 35], [31, inf, -50, inf]),
        ([1, -2, 0.5, 3], [1 + 1e-12, -2 + 1e-9, 0.5 + 1e-15, inf]),
    ],
)
def test_a_variable_may_be_the_factor_itself(lower, upper):
    loadings = [1, 0.6, -0.8, 0.3]
    found = joint.log_prob_between(lower, upper, one_factor_cov(loadings))
    assert_allclose(found, star_log(lower, upper, loadings), rtol=0, atol=1e-9)


@exactly
@pytest.mark.parametrize("far", [1, 20])
def test_a_chain_that_is_narrow_or_far_out(far):
    """Given its third variable, which is held in a thin slice, the chain falls into two parts."""
    links, at, width = [0.7, -0.8, 0.9, 0.5], -1.5 * far, 2.0**-45
    lower, upper = (
        np.array([far, -far, at, far, -inf]),
        np.array([inf, 1 - far, at + width, far + 1, 0]),
    )
    true = np.log(width) + stats.norm.logpdf(at + width / 2)
    for middle, end, (first, second) in [(1, 0, links[1::-1]), (3, 4, links[2:])]:
        spreads = np.sqrt([1 - first**2, 1 - (first * second) ** 2])
        means = (at + width / 2) * np.array([first, first * second])
        ends = ((each[[middle, end]] - means) / spreads for each in (lower, upper))
        true += star_log(*ends, [1, second * spreads[0] / spreads[1]])
    found = joint.log_prob_between(lower, upper, markov_cov(links))
    assert_allclose(found, true, rtol=0, atol=1e-9)


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize("distance", [1e4, 1e7, 1e9, 1e150])
def test_so_far_out_that_only_the_corner_counts(size, distance):
    pulls = distance * np.linalg.solve(equal(size), np.ones(size))
    true = stats.multivariate_normal.logpdf(np.zeros(size), cov=equal(size))
    true -= distance * pulls.sum() / 2 + np.log(pulls).sum()
    assert_allclose(joint.log_prob_between(distance, inf, equal(size)), true, rtol=1e-13)
    assert_allclose(joint.log_prob_gradient(distance, inf, equal(size)).mean, pulls, rtol=1e-6)


@exactly
@matrices
def test_so_near_1_that_only_the_tails_count(cov):
    found = joint.log_prob_gradient(-35, 36, cov)
    assert_allclose(-found.value, 5 * (stats.norm.sf(35) + stats.norm.sf(36)), rtol=1e-9)
    assert_allclose(found.a, -stats.norm.pdf(35), rtol=1e-5)
    assert joint.log_prob_between(-50, 1e6, cov) == 0


@exactly
@pytest.mark.parametrize(
    ("spent", "published"),
    [
        (
            lambda t: 4 * stats.norm.sf(stats.norm.isf(0.0125) / t**0.5),
            [4.877, 3.357, 2.680, 2.290, 2.031],
        ),
        (lambda t: 0.05 * np.log1p((np.e - 1) * t), [2.438, 2.427, 2.410, 2.397, 2.386]),
    ],
    ids=["like O'Brien and Fleming's", "like Pocock's"],
)
def test_lan_and_demets_boundaries(spent, published):
    """Five equal looks at a two-sided level of 0.05, by their two spending functions (1983)."""
    times, found = np.arange(1, 6) / 5, []
    for k, time in enumerate(times, 1):
        cov = markov_cov(np.sqrt(times[: k - 1] / times[1:k]))

        def gap(z, cov=cov, time=time):
            return 1 - joint.prob_between(-np.r_[found, z], [*found, z], cov) - spent(time)

        found.append(optimize.brentq(gap, 1, 8))
    assert_allclose(found, published, atol=6e-4)


@matrices
@pytest.mark.parametrize("shift", [0, -3, 4])
def test_the_gradient_in_every_direction_is_the_estimates(cov, shift):
    units = np.array([1, 2, 0.5, 3, 1])
    lower = np.array([-inf, -1.5, -inf, -2, -1]) - abs(shift)
    given = (
        lower * units,
        (np.array([0.3, 1, 0.5, 0, inf]) + shift) * units,
        cov * np.outer(units, units),
    )
    found = joint.log_prob_gradient(*given)
    with only_estimates():
        true = joint.log_prob_gradient(*given, rtol=1e-5, points=None if shift > 0 else 2**16)
    for ours, theirs in zip(found, true, strict=True):
        assert_allclose(ours, theirs, rtol=0, atol=2e-4 * np.max(abs(theirs)))
    assert_array_equal(found.cov, found.cov.T)
    assert found.value == joint.log_prob_between(*given)


@exactly
@matrices
@pytest.mark.parametrize("step", [1e-8, 1e-5])
def test_a_difference_that_leaves_the_form_is_right(cov, step):
    """By Plackett's identity, it is the pair's density times the others' probability given them."""
    upper = np.array([0.3, 1, -0.5, 0, 0.8])
    for pair in ([0, 1], [0, 4], [1, 3], [2, 3]):
        rest, moved = np.setdiff1d(range(5), pair), cov.copy()
        moved[pair, pair[::-1]] += step
        of_pair, across = cov[np.ix_(pair, pair)], cov[np.ix_(rest, pair)]
        slopes = across @ np.linalg.inv(of_pair)
        given = cov[np.ix_(rest, rest)] - slopes @ across.T
        true = stats.multivariate_normal.pdf(upper[pair], cov=of_pair)
        true *= joint.prob_between(-inf, upper[rest], given, mean=slopes @ upper[pair])
        before, after = (joint.prob_between(-inf, upper, each) for each in (cov, moved))
        assert_allclose((after - before) / step, true, rtol=1e-4, atol=1e-7)


@exactly
@pytest.mark.parametrize(
    "rounded", [np.float32, lambda cov: cov.round(6), lambda cov: cov.round(4)]
)
@pytest.mark.parametrize(
    "cov", [one_factor_cov(np.linspace(0.31, 0.87, 4)), markov_cov([0.7123] * 3)]
)
def test_a_rounded_matrix_has_its_own_probability(cov, rounded):
    given = -inf, np.array([0.3, 1, -0.5, 0]), rounded(cov)
    found = joint.log_prob_between(*given)
    # For four variables, so many points give twelve digits.
    assert_allclose(found, joint.log_prob_between(*given, points=2**16), rtol=0, atol=2e-8)


@pytest.mark.parametrize(
    ("cov", "upper"),
    [
        # A step of 1e-4 is large beside these variables' own variances.
        (equal(4, 0.9997) + 1e-4 * (GENERAL - np.eye(4)), [0, 0.01, -0.01, 0.02]),
        # And it is large for a box that is so rare.
        (equal(4, 0.9) + 2e-4 * (GENERAL - np.eye(4)), [-300, -305, -290, -310]),
        (markov_cov([0.999999] * 3), [0, 1, 0, 1]),
        (markov_cov([1, 0.5, -1]), [0, 1, 0, 1]),
        (equal(4, -0.2), [0, 1, 0, 1]),
    ],
)
def test_a_box_that_no_form_serves_is_estimated(cov, upper):
    found = joint.log_prob_gradient(-inf, upper, cov)
    with only_estimates():
        for ours, true in zip(found, joint.log_prob_gradient(-inf, upper, cov), strict=True):
            assert_array_equal(ours, true)


@exactly
def test_only_the_variables_that_a_row_limits_are_judged():
    vectors = np.linalg.cholesky(equal(5))
    vectors = np.vstack([vectors[:2], [0.3, -1, 0.2, 0, 2], vectors[2:]])
    upper = np.array([[0, 0, inf, 0, 0, 0], [inf, 0, 1e300, 0, 0, 0]])
    found = joint.log_prob_gradient(-inf, upper, vectors @ vectors.T)
    assert_allclose(np.exp(found.value), [1 / 6, 1 / 5], rtol=1e-9)
    assert not found.cov[:, 2].any()


def test_each_row_of_a_stack_is_judged_by_itself(rng):
    general = linalg.block_diag(GENERAL, 1)
    kinds = [*MATRICES.values(), general, general + 0.1, MATRICES["chain"].round(5), equal(5, 0.97)]
    cov, upper = np.array(kinds * 6), rng.normal(rng.choice([-3, 0.5, 4], (60, 1)), 1, (60, 5))
    lower = upper - rng.choice([1e-6, 9, inf, inf], upper.shape)
    lower[::3], upper[rng.random(upper.shape) < 0.1] = -inf, inf
    for given in (cov, *cov[[0, 3, 4]]):
        rows = zip(lower, upper, np.broadcast_to(given, cov.shape), strict=True)
        alone = [joint.log_prob_gradient(*row) for row in rows]
        for k, together in enumerate(joint.log_prob_gradient(lower, upper, given)):
            assert_same_bits(together, np.array([each[k] for each in alone]))


@pytest.mark.parametrize("upper", [0.5, 4])
def test_the_errors_of_estimated_blocks_stay_within_the_tolerance(upper):
    block = linalg.block_diag(GENERAL, GENERAL[:3, :3]) + 0.3
    one = joint.log_prob_between(-inf, upper, block, rtol=1e-5 if upper < 1 else 1e-4)
    found = joint.log_prob_between(-inf, upper, np.kron(np.eye(40), block))
    assert abs(found - 40 * one) < 1e-3 * min(1, -40 * one)


def test_a_block_that_reaches_the_cap_gives_the_warning(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e7)
    with pytest.warns(RuntimeWarning, match="cap for 1 of 1 probabilities"):
        joint.prob_between(-inf, 0, linalg.block_diag(equal(8, -0.1), equal(4)), rtol=1e-9)


def test_with_points_it_is_still_the_estimate():
    assert 1e-7 < abs(joint.prob_between(-inf, 0, equal(8), points=256) * 9 - 1) < 1e-2


@exactly
def test_scipys_distribution_gains_too():
    with an.patch_scipy():
        patched = stats.multivariate_normal(cov=random_walk(10), seed=1).cdf(np.zeros(10))
    assert_allclose(patched, math.comb(20, 10) / 4**10, rtol=1e-9)
    assert_allclose(an.multivariate_normal.cdf(np.zeros(9), cov=equal(9)), 0.1, rtol=1e-9)


def test_moments_and_draws_use_the_blocks(monkeypatch):
    """Drawn together, the blocks would accept about 1e-9 of their proposals."""
    monkeypatch.setattr("approxnorm._stats.joint.truncated.draws.MOST_WORK", 1e9)
    cov = np.kron(equal(3), np.eye(200))
    found = joint.moments_between(0, inf, cov)
    # Each of three variables' means is (1 + 2ρ)·φ(0)·P(two others above 0 | it is 0)/P.
    mean = 2 * stats.norm.pdf(0) * (1 / 4 + np.arcsin(1 / 3) / (2 * np.pi)) * 4
    assert_allclose(found.mean, mean, rtol=1e-6)
    assert not found.cov[cov == 0].any()
    draws = joint.sample_between(0, inf, cov, size=200, rng=0)
    assert draws.min() > 0
    assert_allclose(draws.mean(), mean, atol=0.01)
    assert_allclose(
        np.cov(draws[:, :200].ravel(), draws[:, 400:].ravel())[0, 1], found.cov[0, 400], atol=0.01
    )


def test_a_missing_or_impossible_block_spoils_its_whole_row():
    cov, upper = MATRICES["blocks"], np.ones((3, 5))
    upper[1, 0], upper[1:, 4] = np.nan, -1
    for each in joint.moments_between(0, upper, cov):
        assert np.isnan(each[1:]).all()
        assert np.isfinite(each[0]).all()
    assert np.isnan(joint.sample_between(0, upper[:2], cov)).sum(axis=1).tolist() == [0, 5]
    with pytest.raises(ValueError, match="row 2 is impossible"):
        joint.sample_between(0, upper, cov)
    for each in joint.log_prob_gradient(0, upper[2], cov)[1:]:
        assert_array_equal(each, 0)


BIG = [equal(20), markov_cov([0.5] * 19), np.kron(np.eye(10), equal(2))]


@pytest.mark.parametrize("cov", BIG)
def test_memory_does_not_grow_with_the_rows(cov, rng):
    peaks = []
    for upper in (rng.standard_normal((rows, 20)) for rows in (1500, 6000)):
        tracemalloc.start()
        joint.prob_between(-inf, upper, cov)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0] < 4e7


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs a timer's signal")
def test_a_long_chain_can_be_interrupted():
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    with pytest.raises(KeyboardInterrupt):
        joint.prob_between(-inf, np.zeros((10**4, 300)), random_walk(300))
    signal.signal(signal.SIGALRM, before)
