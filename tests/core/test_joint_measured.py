"""Rows in which some values were measured: their likelihoods, moments and draws."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from approxnorm import joint
from support import assert_same_bits, equal
from tools.reference.joint import markov_cov, markov_logs, one_factor_cov, one_factor_logs

inf, nan = np.inf, np.nan
PAIR = [[1, 0.6], [0.6, 1]]
SUMS = np.array([[1, 0, 0], [0, 1, 0], [0.3, 0.7, 0], [1, 1, 1]])


def table(rng, rows, size, shares=(0.4, 0.25, 0.2, 0.15)):
    """Measured, one-sided, two-sided and missing values, in any units; their means and matrices."""
    units = 2.0 ** rng.integers(-3, 4, size)
    vectors = rng.standard_normal((rows, size, size + 3)) * units[:, None] / size**0.5
    mean, kinds = rng.standard_normal((rows, size)) * units, rng.choice(4, (rows, size), p=shares)
    values = mean + units * rng.standard_normal((rows, size))
    lower = np.choose(kinds, [values, -inf, values - units, -inf])
    return lower, np.where(kinds == 3, inf, values), vectors @ vectors.mT, mean


def given_by_hand(lower, upper, cov, mean):
    """The log density of one row's measured values, and the other variables' box."""
    known, rest = lower == upper, lower != upper
    own = cov[np.ix_(known, known)]
    slopes = linalg.solve(own, cov[np.ix_(known, rest)]).T if known.any() else cov[:, :0]
    log = stats.multivariate_normal.logpdf(lower[known], mean[known], own) if known.any() else 0
    left = cov[np.ix_(rest, rest)] - slopes @ cov[np.ix_(known, rest)]
    return log, (lower[rest], upper[rest], left), mean[rest] + slopes @ (lower - mean)[known]


def test_one_value_is_measured(target):
    true = stats.norm.logpdf(1) + stats.norm.logcdf(-0.6 / 0.8)
    assert_allclose(joint.log_likelihood([1, -inf], [1, 0], PAIR), true, rtol=1e-14)
    assert joint.log_prob_between([1, -inf], [1, 0], PAIR) == -inf


@pytest.mark.parametrize("size", [1, 3, 30])
def test_with_every_value_measured_it_is_the_log_density(size, rng):
    x, _, (cov, *_), mean = table(rng, 20, size, (1, 0, 0, 0))
    # SciPy's eigenvalues lose digits if the units differ.
    units = np.sqrt(cov.diagonal())
    true = stats.multivariate_normal.logpdf((x - mean) / units, cov=cov / np.outer(units, units))
    true -= np.log(units).sum()
    assert_allclose(joint.log_likelihood(x, x, cov, mean=mean), true, rtol=1e-12)


@pytest.mark.parametrize("points", [None, 64])
def test_with_none_it_is_the_log_probability(points, rng):
    *given, mean = table(rng, 20, 5, (0, 0.5, 0.4, 0.1))
    functions = joint.log_likelihood_gradient, joint.log_prob_gradient
    for ours, other in zip(*(f(*given, mean=mean, points=points) for f in functions), strict=True):
        assert_same_bits(ours, other)


@pytest.mark.parametrize("is_shared", [False, True])
def test_each_row_has_its_own_pattern(is_shared, rng):
    lower, upper, covs, mean = table(rng, 100, 7)
    cov = covs[0] if is_shared else covs
    found = joint.log_likelihood_gradient(lower, upper, cov, mean=mean)
    assert_array_equal(found.value, joint.log_likelihood(lower, upper, cov, mean=mean))
    for k, row in enumerate(zip(lower, upper, np.broadcast_to(cov, covs.shape), mean, strict=True)):
        log, box, means = given_by_hand(*row)
        censored = np.count_nonzero(box[1] < inf)
        log += joint.log_prob_between(*box, mean=means, rtol=1e-4) if len(means) else 0
        assert_allclose(found.value[k], log, rtol=1e-10, atol=1e-10 if censored <= 3 else 1e-3)
        for together, alone in zip(
            found, joint.log_likelihood_gradient(*row[:3], mean=row[3]), strict=True
        ):
            assert_same_bits(together[k], alone)


def test_a_conditional_matrix_with_a_form_is_exact(rng):
    x, links = rng.standard_normal(12), rng.uniform(0.5, 0.9, 11)
    is_measured = np.isin(np.arange(12), [0, 1])
    found = joint.log_likelihood(np.where(is_measured, x, -inf), x, markov_cov(links))
    # After the second variable, the chain starts afresh from that value.
    reach = np.cumprod(links[1:])
    spreads = np.sqrt(1 - reach**2)
    rest, _ = markov_logs(
        np.full(10, -inf), (x[2:] - reach * x[1]) / spreads, links[2:] * spreads[:-1] / spreads[1:]
    )
    true = stats.multivariate_normal.logpdf(x[:2], cov=markov_cov(links[:1])) + rest
    assert_allclose(found, true, rtol=0, atol=1e-9)

    loadings = rng.uniform(-0.9, 0.9, 12)
    found = joint.log_likelihood(np.where(np.arange(12), -inf, x), x, one_factor_cov(loadings))
    with_first = loadings[0] * loadings[1:]
    spreads = np.sqrt(1 - with_first**2)
    left = loadings[1:] * np.sqrt(1 - loadings[0] ** 2) / spreads
    rest, _ = one_factor_logs(np.full(11, -inf), (x[1:] - with_first * x[0]) / spreads, left)
    assert_allclose(found, stats.norm.logpdf(x[0]) + rest, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("size", "points"), [(1, None), (3, None), (8, 128)])
def test_the_gradient_in_every_operand(size, points, rng):
    lower, upper, cov, mean = given = table(rng, 40, size)
    found = joint.log_likelihood_gradient(lower, upper, cov, mean=mean, points=points)
    assert_array_equal(found.a[lower == upper], found.b[lower == upper])
    assert_array_equal(found.cov, found.cov.mT)
    spreads = np.sqrt(cov.diagonal(0, 1, 2))
    for chosen in ([0, 1], [2], [3]):
        steps = [1e-6 * (k in chosen) * rng.standard_normal(g.shape) for k, g in enumerate(given)]
        steps[0], steps[2] = np.where(lower == upper, steps[1], steps[0]), steps[2] + steps[2].mT
        steps[2] *= spreads[:, :, None] * spreads[:, None]
        above, below = (
            joint.log_likelihood(a, b, c, mean=m, points=points)
            for a, b, c, m in (map(np.add, given, steps), map(np.subtract, given, steps))
        )
        slopes = found.a, found.b, found.cov, found.mean
        ours = sum((g * s).reshape(40, -1).sum(axis=1) for g, s in zip(slopes, steps, strict=True))
        assert_allclose(ours, (above - below) / 2, rtol=1e-5, atol=1e-12)


def test_rows_that_are_missing_impossible_or_unlimited():
    lower = [[1, nan], [nan, 0], [1, 0], [inf, 0], [-inf, -inf], [1e200, 0], [1, 0], [1, 1]]
    upper = [[1, 0], [nan, 0], [1, -1], [inf, 0], [inf, inf], [1e200, 1], [1, 1], [1, 1]]
    mean = np.zeros((8, 2))
    mean[6:, 0] = inf, nan
    found = joint.log_likelihood_gradient(lower, upper, PAIR, mean=mean)
    for values in (found.value, joint.log_likelihood(lower, upper, PAIR, mean=mean)):
        assert_array_equal(values, [nan, nan, -inf, -inf, 0, -inf, -inf, nan])
    for part in found[1:]:
        assert np.isnan(part[[0, 1, 7]]).all()
        assert_array_equal(part[2:7], 0)


def test_operands_keep_their_digits():
    origin, x = 2**70, Fraction(1, 3)
    found = joint.log_likelihood([origin + x, -inf], [origin + x, origin], PAIR, mean=origin)
    assert_allclose(found, stats.norm.logpdf(1 / 3) + stats.norm.logcdf(-0.25), rtol=1e-12)
    # An interval that is narrower than a float's spacing is still not a measured value.
    found = joint.log_likelihood(x, x + Fraction(1, 10**30), [[1]])
    assert_allclose(found, stats.norm.logpdf(1 / 3) - 30 * np.log(10), rtol=1e-12)
    assert joint.log_likelihood(*np.float32([[1, 0], [1, 2]]), np.float32(PAIR)).dtype == np.float32


@pytest.mark.parametrize(
    "function",
    [
        joint.log_likelihood,
        joint.log_likelihood_gradient,
        joint.moments_between,
        joint.sample_between,
    ],
)
@pytest.mark.parametrize("cov", [SUMS @ SUMS.T, np.diag([1, 0, 1, 1])])
def test_measured_values_whose_matrix_is_singular(function, cov):
    box = [0, 0, 0, -1], [0, 0, 0, 1]
    with pytest.raises(ValueError, match="have no density"):
        function(*box, cov)
    found = function(*box, [cov, np.eye(4)])
    first = found[0] if isinstance(found, tuple) else found
    assert np.isnan(first[0]).all()
    assert np.isfinite(first[1]).all()


def test_censored_values_that_the_measured_ones_determine():
    lower, upper = [[1, 2, 1.6, 3], [1, 2, 1.8, 3]], [1, 2, 2, inf]
    found = joint.log_likelihood(lower, upper, SUMS @ SUMS.T)
    assert_allclose(found, [stats.norm.logpdf([1, 2]).sum() + np.log(0.5), -inf], rtol=1e-13)
    mean, cov = joint.moments_between(lower[0], upper, SUMS @ SUMS.T)
    assert_allclose(mean, [1, 2, 1.7, 3 + (2 / np.pi) ** 0.5], rtol=1e-13)
    assert_allclose(cov, np.diag([0, 0, 0, 1 - 2 / np.pi]), atol=1e-13)


def test_a_smooth_curve_that_is_measured_at_some_points(rng):
    """The others are then nearly determined, so their matrix is mostly rounding."""
    t = np.linspace(0, 1, 40)
    cov, is_measured = np.exp(-((t[:, None] - t) ** 2) / 0.2), np.arange(40) % 6 == 0
    curve = np.sin(3 * t)
    lower, upper = np.where(is_measured, curve, -inf), np.where(is_measured, curve, curve + 0.01)
    log, (_, limits, left), means = given_by_hand(lower, upper, cov, 0 * t)
    values, vectors = np.linalg.eigh(left)
    draws = means + rng.standard_normal((10**5, len(left))) @ (vectors * np.sqrt(abs(values))).T
    true = log + np.log((draws <= limits).all(axis=1).mean())
    assert_allclose(joint.log_likelihood(lower, upper, cov, rtol=3e-3), true, atol=0.015)


def test_a_field_of_2000_sites_of_which_half_are_censored(rng):
    """On a line, with every second site measured, the censored ones are independent given those."""
    x = rng.multivariate_normal([0, 0], equal(2), 1000).ravel()
    lower, cov = np.where(np.arange(2000) % 2, x, -inf), markov_cov([0.8] * 1999)
    values = x[1::2]
    means, spreads = (
        np.append(0.8 * values[0], 0.8 / 1.64 * (values[1:] + values[:-1])),
        np.full(1000, (0.36 / 1.64) ** 0.5),
    )
    spreads[0] = 0.6
    true = stats.norm.logcdf(x[::2], means, spreads).sum() + stats.norm.logpdf(values[0])
    true += stats.norm.logpdf(values[1:], 0.64 * values[:-1], (1 - 0.64**2) ** 0.5).sum()
    found = joint.log_likelihood_gradient(lower, x, cov)
    assert_allclose(found.value, true, rtol=1e-12)
    assert np.isfinite(found.cov).all()


def test_a_held_value(target):
    true = stats.truncnorm(-0.75, inf, 0.6, 0.8)
    mean, cov = joint.moments_between([1, 0], [1, inf], PAIR)
    assert_allclose(mean, [1, 0.911505645], rtol=1e-9)
    assert_allclose(cov, np.diag([0, true.var()]), rtol=1e-12)
    draws = joint.sample_between([1, 0], [1, inf], PAIR, size=4000, rng=0)
    assert_array_equal(draws[:, 0], 1)
    assert stats.kstest(draws[:, 1], true.cdf).pvalue > 1e-3


@pytest.mark.parametrize("shares", [(0.5, 0, 0, 0.5), (0.4, 0.25, 0.2, 0.15)])
def test_moments_and_draws_given_each_rows_own_values(shares, rng):
    """With no limits, they are those of the conditional normal."""
    lower, upper, cov, mean = given = table(rng, 30, 4, shares)
    found = joint.moments_between(lower, upper, cov, mean=mean)
    draws = joint.sample_between(lower, upper, cov, mean=mean, size=4000, rng=0)
    assert ((lower <= draws) & (draws <= upper)).all()
    for k, row in enumerate(zip(*given, strict=True)):
        rest, (_, box, means) = row[0] != row[1], given_by_hand(*row)
        true = (
            (means, box[2])
            if shares[1] == 0 or not rest.any()
            else joint.moments_between(*box, mean=means)
        )
        assert_array_equal(found.mean[k, ~rest], lower[k, ~rest])
        assert not found.cov[k, ~rest].any()
        assert_allclose(found.mean[k, rest], true[0], rtol=1e-6)
        assert_allclose(found.cov[k][np.ix_(rest, rest)], true[1], rtol=1e-6, atol=1e-9)
        errors = abs(draws[:, k, rest].mean(axis=0) - true[0])
        assert (errors <= 4.5 * np.sqrt(true[1].diagonal() / 4000)).all()
