"""`joint.moments_between` and `joint.sample_between`."""

import itertools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import approxnorm as an
from approxnorm import joint
from approxnorm._backend import runtime
from approxnorm._stats.joint import stopping
from approxnorm._stats.joint.boxes import Boxes
from approxnorm._stats.joint.truncated import draws, proposal
from remembered import remembered
from support import equal
from tools.reference.joint import one_factor_cov, one_factor_logs, one_factor_moments, plane_log

inf, nan = np.inf, np.nan
PLACES = {"central": 0.5, "rare": -3, "far out": -20, "near 1": 4}
places = pytest.mark.parametrize("place", PLACES)
# X, Y, X + Y and X − Y, for independent X and Y. The reference needs them turned a little.
PLANE = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) @ np.array([[0.8, 0.6], [-0.6, 0.8]])
SINGULAR = {
    "central": ([-1, -1, -1.5, -0.5], [1, 2, 0.5, inf]),
    "distant": ([-1, 4, 5, -7], [1, 6, 6, -5]),
    "a wedge": ([-inf, 9, -inf, 1], [inf, inf, inf, inf]),
    "a tiny triangle": ([-inf, -inf, 1, -inf], [0.5, 0.5 + 1e-5, inf, inf]),
}


def box(count, place, seed=0):
    """Some variables have an upper limit, some a lower one, some both, and some none."""
    rng, kinds = np.random.default_rng([count, seed]), np.arange(count) % 5
    upper, signs = rng.normal(PLACES[place], 0.3, count), rng.choice([-1, 1], count)
    lower = np.where(kinds == 1, upper - 2 * np.maximum(upper, 0.5), -inf)
    lower, upper = np.sort([signs * lower, signs * np.where(kinds == 3, inf, upper)], axis=0)
    return lower, upper, rng.uniform(-0.6, 0.85, count)


true_moments = one_factor_moments


def error_of(found, mean, cov):
    """In truncated standard deviations."""
    spreads = np.sqrt(np.diagonal(cov))
    scaled = (found[0] - mean) / spreads, (found[1] - cov) / spreads / spreads[:, None]
    return max(abs(each).max() for each in scaled)


def moments_of(sample):
    return sample.mean(axis=0), np.atleast_2d(np.cov(sample.T))


def assert_fills_cells(sample, lower, upper, log_of_box):
    """A chi-squared test of the cells into which cuts in up to three variables divide the box."""
    cut, count = sample[:200], len(sample) - 200
    variables = range(min(3, len(lower)))
    edges = [[lower[k], *np.quantile(cut[:, k], [0.1, 0.5, 0.9]), upper[k]] for k in variables]
    found, true = [], []
    for cell in itertools.product(*map(itertools.pairwise, edges)):
        low, high = np.array(lower, float), np.array(upper, float)
        low[variables], high[variables] = np.transpose(cell)
        found.append(((sample[200:] > low) & (sample[200:] <= high)).all(axis=1).sum())
        true.append(log_of_box(low, high))
    found, true = np.array(found), count * np.exp(np.array(true) - log_of_box(lower, upper))
    assert found.sum() == count
    assert_allclose(true.sum(), count, rtol=1e-5)
    assert (stats.poisson.sf(found - 1, true) > 1e-5).all()
    found, true = found[true > 5], true[true > 5]
    assert stats.chi2.sf(((found - true) ** 2 / true).sum(), len(true) - 1) > 1e-3


def test_three_variables_above_0(target):
    found = joint.moments_between(0, inf, equal(3))
    assert found._fields == ("mean", "cov")
    assert_allclose(found.mean, 0.97050441, atol=2e-8)
    assert_allclose(found.cov, np.where(np.eye(3), 0.42567379, 0.10945009), atol=2e-8)


@places
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
def test_moments_against_exact_integrals(target, count, place):
    lower, upper, loadings = box(count, place)
    units, mean = np.geomspace(1e-3, 1e3, count), np.arange(count)
    found = joint.moments_between(
        *(units * (end + mean) for end in (lower, upper)),
        one_factor_cov(loadings) * np.outer(units, units),
        mean=units * mean,
        rtol=3e-3,
    )
    assert_array_equal(found.cov, found.cov.T)
    standard = found.mean / units - mean, found.cov / np.outer(units, units)
    # The fourth variable has no limits.
    assert error_of(standard, *true_moments(lower, upper, loadings)) < (1e-6 if count < 5 else 3e-3)


def test_the_stated_error_of_the_moments_holds_over_many_boxes():
    errors = []
    for count, place, seed in itertools.product([5, 6, 8, 12], PLACES, range(8)):
        lower, upper, loadings = box(count, place, seed)
        found = joint.moments_between(lower, upper, one_factor_cov(loadings), rtol=1e-2)
        errors.append(error_of(found, *true_moments(lower, upper, loadings)) / 1e-2)
    assert np.mean(np.array(errors) > 1) <= 0.01
    assert max(errors) < 2


def test_the_mean_follows_from_the_gradient():
    lower, upper, loadings = box(6, "rare")
    cov = one_factor_cov(loadings)
    by_mean = joint.log_prob_gradient(lower, upper, cov, rtol=1e-5).mean
    assert_allclose(joint.moments_between(lower, upper, cov).mean, cov @ by_mean, atol=1e-3)


@places
@pytest.mark.parametrize("count", [1, 2, 5, 12])
def test_the_draws_distribution(count, place):
    lower, upper, loadings = box(count, place)
    sample = joint.sample_between(lower, upper, one_factor_cov(loadings), size=40_000, rng=count)
    assert error_of(moments_of(sample), *true_moments(lower, upper, loadings)) < 0.05
    assert_fills_cells(sample, lower, upper, lambda *ends: true_log(*ends, loadings))
    # In a Markov chain, each draw would depend on the one before.
    centred = (sample - sample.mean(axis=0)) / sample.std(axis=0)
    assert abs((centred[1:] * centred[:-1]).mean(axis=0)).max() < 0.02


@remembered
def true_log(lower, upper, loadings):
    return one_factor_logs(lower, upper, loadings)[0]


@pytest.mark.parametrize("rank", [2, 5, 8])
def test_no_weight_is_above_1(target, rank):
    """The draws are exact only if that holds."""
    rng = np.random.default_rng(rank)
    roots = rng.normal(size=(20, 8, rank))
    inside = (roots @ rng.normal(0, 3, (20, rank, 1)))[..., 0]
    below, above = rng.choice([1e-3, 0.3, 2, inf], (2, 20, 8))
    boxes = Boxes(inside - below, inside + above, 0 * inside, roots @ roots.mT)
    with np.errstate(all="ignore"):
        found, _ = proposal.proposals(boxes)
        largest = np.nanmax(proposal.run(found, rng.random((1, 8, 2000)))[1], axis=1)
    assert len(largest) == 20
    assert -8 < largest.min() <= largest.max() < 1e-9


def test_against_plain_rejection(target):
    """The matrix has no single factor, and most of the proposals' weights are far from 1."""
    rng = np.random.default_rng(0)
    root = rng.normal(size=(5, 5))
    cov, mean = root @ root.T, rng.normal(0, 0.3, 5)
    lower, upper = np.array([0, -inf, -1, -inf, -2]), np.array([inf, 0.5, 2, inf, inf])
    plain = rng.multivariate_normal(mean, cov, 400_000)
    plain = plain[((plain > lower) & (plain <= upper)).all(axis=1)]
    sample = joint.sample_between(lower, upper, cov, mean=mean, size=30_000, rng=1)
    for direction in [*np.eye(5), *rng.normal(size=(5, 5))]:
        assert stats.ks_2samp(sample @ direction, plain @ direction).pvalue > 1e-3
    found = joint.moments_between(lower, upper, cov, mean=mean, rtol=1e-2)
    assert error_of(found, *moments_of(plain)) < 0.05


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singular_matrix(target, name):
    (lower, upper), cov = np.array(SINGULAR[name], float), (PLANE @ PLANE.T).round(12)
    sample = joint.sample_between(lower, upper, cov, size=20_000, rng=0)
    x, y, total, difference = sample.T
    assert_allclose([total, difference], [x + y, x - y], rtol=0, atol=1e-13)
    assert_fills_cells(sample, lower, upper, lambda *ends: true_in_plane(*ends))
    found = joint.moments_between(lower, upper, cov, rtol=1e-2)
    assert error_of(moments_of(sample), *found) < 0.06
    assert np.linalg.eigvalsh(found.cov)[0] > -1e-14 * found.cov.max()


@pytest.mark.parametrize("seed", range(12))
def test_a_distant_polytope_with_many_sides(seed):
    """Which of its limits matter is not plain from the variables' own tails."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(12, 5))
    inside, (below, above) = root @ rng.normal(0, 40, 5), rng.choice([0.5, 5, inf], (2, 12))
    given = inside - below, inside + above, root @ root.T
    sample = joint.sample_between(*given, size=5000, rng=seed)
    assert abs(sample - sample @ (root @ np.linalg.pinv(root))).max() < 1e-6
    assert error_of(moments_of(sample), *joint.moments_between(*given, rtol=3e-2)) < 0.25


@remembered
def true_in_plane(lower, upper):
    return plane_log(lower, upper, PLANE)


@pytest.mark.parametrize("width", [1e-7, 1e-15, 1e-100])
def test_a_narrow_box_is_uniform(target, width):
    given = {"a": 0, "b": [width, 2 * width, inf], "cov": equal(3), "mean": [3, -2, 1]}
    # Given the first two, the third has this mean and spread.
    loc, scale = 2 / 3, (2 / 3) ** 0.5
    third = stats.truncnorm(-loc / scale, inf, loc, scale)
    true = [width / 2, width, third.mean()], np.diag([width**2 / 12, width**2 / 3, third.var()])
    assert error_of(joint.moments_between(**given), *true) < 1e-6
    sample = joint.sample_between(**given, size=5000, rng=0)
    for values, cdf in zip(
        (sample / [width, 2 * width, 1]).T, ["uniform", "uniform", third.cdf], strict=True
    ):
        assert stats.kstest(values, cdf).pvalue > 1e-3


@pytest.mark.parametrize("distance", [3e3, 1e6, 1e12, 1e100])
def test_a_distant_box_is_exponential(target, distance):
    cov = equal(5)
    rates = np.linalg.solve(cov, np.full(5, distance))
    found = joint.moments_between(0, inf, cov, mean=-distance)
    assert error_of(found, 1 / rates, np.diag(rates**-2.0)) < 1e-3
    sample = joint.sample_between(-inf, 0, cov, mean=distance, size=5000, rng=0)
    assert stats.kstest((-sample * rates).ravel(), "expon").pvalue > 1e-3


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_a_nearly_singular_matrix(gap):
    lower, upper, cov = [1, 0, -inf, -1, 0], [inf, 2, 1.5, inf, 3], equal(5, 1 - gap)
    sample = joint.sample_between(lower, upper, cov, size=20_000, rng=0)
    found = joint.moments_between(lower, upper, cov, rtol=1e-2)
    assert error_of(moments_of(sample), *found) < 0.05
    assert abs(found.mean - stats.truncnorm.mean(1, 1.5)).max() < 2e-3 + gap**0.5


def test_every_draw_and_mean_is_inside_even_where_floats_are_sparse(target):
    lower = np.array([1e9, -1e9, 5, 1e-300])
    upper = np.array([inf, np.nextafter(-1e9, 0), np.nextafter(5, 6), 2e-300])
    found = joint.moments_between(lower, upper, equal(4))
    for values in (joint.sample_between(lower, upper, equal(4), size=500, rng=0), found.mean):
        assert ((values > lower) & (values <= upper)).all()
    assert (found.cov.diagonal() >= 0).all()


def test_no_limits_and_no_variance(target):
    cov, mean = np.array([[2, 0, 1], [0, 0, 0], [1, 0, 3.0]]), [1, 2, 3]
    found = joint.moments_between([-inf, 1, -inf], inf, cov, mean=mean)
    assert_allclose(found.mean, mean, rtol=1e-14)
    assert_allclose(found.cov, cov, rtol=1e-14)
    sample = joint.sample_between([-inf, 1, -inf], inf, cov, mean=mean, size=20_000, rng=0)
    assert (sample[:, 1] == 2).all()
    assert_allclose(np.cov(sample.T), cov, atol=0.1)


@pytest.mark.parametrize("points", [None, 2048])
def test_each_row_has_its_own_matrix_and_limits(target, points):
    boxes = [box(5, place, seed) for place in PLACES for seed in range(2)]
    lower, upper, loadings = map(np.array, zip(*boxes, strict=True))
    covs = np.array([*map(one_factor_cov, loadings)])
    found = joint.moments_between(lower, upper, covs, rtol=1e-2, points=points)
    sample = (
        joint.sample_between(np.tile(lower, (4000, 1, 1)), upper, covs, rng=0)
        if not points and target != "off"
        else None
    )
    for k, each in enumerate(boxes):
        # With fixed points a row's position counts, so missing rows keep it in its place.
        placed = np.vstack([np.full((k, 5), np.nan), upper[k]])
        means, matrices = joint.moments_between(lower[k], placed, covs[k], rtol=1e-2, points=points)
        assert_array_equal(found.mean[k], means[k])
        assert_array_equal(found.cov[k], matrices[k])
        assert error_of((means[k], matrices[k]), *true_moments(*each)) < 0.02
        assert sample is None or error_of(moments_of(sample[:, k]), *true_moments(*each)) < 0.2


def test_moments_with_given_points_are_smooth():
    upper = np.linspace(-0.01, 0.01, 9)[:, None] * np.eye(5)[2]
    means = [joint.moments_between(-inf, each, equal(5), points=256).mean for each in upper]
    assert abs(np.diff(means, 3, axis=0)).max() < 1e-7


def test_a_seed_gives_the_same_draws_on_any_number_of_threads(target):
    before, found = an.get_num_threads(), []
    for threads in (1, 4):
        an.set_num_threads(threads)
        found.append(joint.sample_between(1, inf, equal(40), size=3000, rng=7))
    an.set_num_threads(before)
    assert_array_equal(*found)
    source = np.random.default_rng(7)
    assert_array_equal(found[0], joint.sample_between(1, inf, equal(40), size=3000, rng=source))
    assert (found[0][0] != joint.sample_between(1, inf, equal(40), rng=source)).all()


def test_the_kernel_and_its_twin_give_the_same_draws(target):
    def draw():
        lower, upper, loadings = box(7, "rare")
        plain = joint.sample_between(lower, upper, one_factor_cov(loadings), size=200, rng=0)
        singular = joint.sample_between(*SINGULAR["distant"], PLANE @ PLANE.T, size=200, rng=0)
        return np.hstack([plain, singular])

    found = draw()
    runtime.set_target("off")
    assert_allclose(found, draw(), atol=1e-7)


@pytest.mark.parametrize(
    ("size", "leading"), [(None, ()), (1, (1,)), (0, (0,)), ((2, 3), (2, 3)), (np.int8(4), (4,))]
)
@pytest.mark.parametrize("rows", [(), (0,), (3,), (2, 1)])
def test_the_shapes(size, leading, rows):
    lower = np.zeros((*rows, 4), np.float32)
    sample = joint.sample_between(lower, 1, equal(4).astype("f"), size=size)
    assert (sample.shape, sample.dtype) == ((*leading, *rows, 4), np.float64)
    assert ((sample > 0) & (sample <= 1)).all()
    mean, cov = joint.moments_between(lower, 1, equal(4).astype("f"))
    assert (mean.shape, cov.shape, mean.dtype) == ((*rows, 4), (*rows, 4, 4), np.float64)


def test_a_missing_value_spoils_only_its_row():
    lower = np.ma.masked_equal([[0, 0], [nan, 0], [9, 0], [0, 0]], 9)
    covs = np.array([equal(2), equal(2), equal(2), equal(2, 3)])
    sample = joint.sample_between(lower, inf, covs, size=3, rng=0)
    for found in (*joint.moments_between(lower, inf, covs), sample.swapaxes(0, 1)):
        assert np.isfinite(found[0]).all()
        assert np.isnan(found.data[1:]).all()
        assert found.mask.reshape(4, -1).all(axis=1).tolist() == [False, False, True, False]


def test_large_integers_keep_their_differences():
    start = 2**60
    found = joint.moments_between([start + 1, start], [start + 3, start + 2], equal(2), mean=start)
    true = true_moments(np.array([1.0, 0]), np.array([3.0, 2]), np.full(2, 0.5**0.5))
    assert_allclose(found.cov, true[1], rtol=1e-6)
    assert (found.mean == start).all()


@pytest.mark.parametrize(
    ("lower", "upper", "cov"),
    [
        ([0, 1], [-1, 1], equal(2)),
        ([0, 2], [1, 1], equal(2)),
        ([0, 1], [1, 2], np.diag([1.0, 0])),
        ([0, 2], [1, 3], np.ones((2, 2))),
        ([0, 0, 3, -inf], [1, 1, 4, inf], PLANE @ PLANE.T),
    ],
)
def test_an_impossible_box(target, lower, upper, cov):
    with pytest.raises(ValueError, match="the box is impossible"):
        joint.sample_between(lower, upper, cov)
    rows = np.array([np.full(len(lower), -inf), lower])
    with pytest.raises(ValueError, match="the box of row 1 is impossible"):
        joint.sample_between(rows, upper, cov)
    mean, found = joint.moments_between(rows, upper, cov)
    assert (
        np.isnan(mean).all(axis=1).tolist() == np.isnan(found).all(axis=(1, 2)).tolist() == [0, 1]
    )


def test_too_few_accepted_draws_are_an_error(monkeypatch):
    monkeypatch.setattr(draws, "MOST_WORK", 1e9)
    root = np.random.default_rng(0).normal(size=(150, 150))
    with pytest.raises(RuntimeError, match=r"too few draws are accepted.*joint\.gibbs_between"):
        joint.sample_between(0, inf, root @ root.T, size=10, rng=0)


def test_the_cap_on_the_moments_gives_a_warning_with_the_error(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e8)
    lower, upper, loadings = box(8, "rare")
    with pytest.warns(RuntimeWarning, match="cap for 1 of 1 boxes' moments") as caught:
        found = joint.moments_between(lower, upper, one_factor_cov(loadings), rtol=1e-7)
    stated = float(str(caught[0].message).split("up to ")[1].split()[0])
    assert error_of(found, *true_moments(lower, upper, loadings)) < stated < 0.1
    with warnings.catch_warnings(action="error"):
        joint.moments_between(lower, upper, one_factor_cov(loadings), rtol=0.1)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"size": 2.5}, TypeError, "size must be an integer"),
        ({"size": (2, -1)}, ValueError, "size must not be negative"),
        ({"cov": equal(3, -0.9)}, ValueError, "positive semidefinite"),
        ({"a": [0, 0]}, ValueError, "a must be a number or have the shape"),
        ({"b": "1"}, TypeError, "b must hold real numbers"),
    ],
)
def test_bad_requests(change, error, cause):
    with pytest.raises(error, match=cause):
        joint.sample_between(**{"a": 0, "b": 1, "cov": equal(3)} | change)
