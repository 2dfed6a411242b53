"""With `points`, each row has its own, so that the errors of a likelihood's rows cancel."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from approxnorm import joint
from support import equal
from tools.reference.joint import one_factor_moments

inf = np.inf


def test_the_sum_of_20000_rows():
    """The true value is the sum of each row's integral over the common factor."""
    upper = np.random.default_rng(0).normal(size=(20_000, 10))
    found = joint.log_prob_between(-inf, upper, equal(10), points=512).sum()
    assert_allclose(found, -85762.98, rtol=0, atol=1)


def test_the_errors_of_equal_rows_cancel():
    upper, loadings = np.zeros((1000, 8)), np.full(8, 0.5**0.5)
    of_values = joint.prob_between(-inf, upper, equal(8), points=128) - 1 / 9
    means = joint.moments_between(-inf, upper, equal(8), points=1024).mean
    of_means = means - one_factor_moments(np.full(8, -inf), upper[0], loadings)[0]
    for errors in (of_values, of_means):
        assert (abs(errors.sum(axis=0)) < 4 * np.linalg.norm(errors, axis=0)).all()


def exact_panel_logs(parameters, is_treated, is_yes):
    """Each row's log-likelihood, by carrying its latent variable's density through the periods."""
    (intercept, effect, rho), (nodes, weights) = parameters, np.polynomial.legendre.leggauss(40)
    y, weights = np.append(nodes - 1, nodes + 1) * 3.5, np.tile(weights, 2) * 3.5
    noise, is_inside = y - [[intercept], [intercept + effect]], is_yes[..., None] == (y > 0)
    masses = stats.norm.pdf(noise)[is_treated[:, 0]] * weights * is_inside[:, 0]
    for period in range(1, is_yes.shape[1]):
        for before, now in np.ndindex(2, 2):
            rows = (is_treated[:, period - 1] == before) & (is_treated[:, period] == now)
            moves = stats.norm.pdf(noise[now], rho * noise[before][:, None], np.sqrt(1 - rho**2))
            masses[rows] = masses[rows] @ moves
        masses *= weights * is_inside[:, period]
    return np.log(masses.sum(axis=1))


def test_a_panel_probit_is_fitted_within_a_tenth_of_a_standard_error(rng):
    lags, truth = abs(np.arange(20)[:, None] - np.arange(20)), np.array([-0.2, 0.5, 0.9])
    is_treated = rng.integers(2, size=(5000, 20))
    noise = rng.multivariate_normal(np.zeros(20), truth[2] ** lags, 5000, method="cholesky")
    is_yes = truth[0] + truth[1] * is_treated + noise > 0
    lower, upper = np.where(is_yes, 0, -inf), np.where(is_yes, inf, 0)

    def exact_scores(x):
        logs = [
            exact_panel_logs(x + k * 1e-5 * step, is_treated, is_yes)
            for step in np.eye(3)
            for k in (1, -1)
        ]
        return np.subtract(logs[::2], logs[1::2]).T / 2e-5

    def our_scores(x):
        mean = x[0] + x[1] * is_treated
        found = joint.log_prob_gradient(lower, upper, x[2] ** lags, mean=mean, points=1024)
        by_rho = (found.cov * lags * x[2] ** (lags - 1)).sum(axis=(1, 2))
        return np.column_stack([found.mean.sum(1), (found.mean * is_treated).sum(1), by_rho])

    def fit(scores_at, x, steps):
        """By the method of Berndt, Hall, Hall and Hausman, which also gives the standard errors."""
        for _ in range(steps):
            scores = scores_at(x)
            cov = np.linalg.inv(scores.T @ scores)
            x = x + cov @ scores.sum(axis=0)
        return x, np.sqrt(cov.diagonal())

    exact, standard_errors = fit(exact_scores, truth, 3)
    assert (abs(exact - truth) < 4 * standard_errors).all()
    assert (abs(fit(our_scores, exact, 2)[0] - exact) < 0.1 * standard_errors).all()


@pytest.mark.parametrize("lags", [abs(np.arange(8)[:, None] - np.arange(8)), 1 - np.eye(8)])
def test_a_panels_likelihood_has_no_jump_as_its_correlation_nears_1(lags):
    rhos = 1 - np.geomspace(0.03, 0.003, 200)
    logs = [joint.log_prob_between(-inf, 0.5, rho**lags, points=64) for rho in rhos]
    assert abs(np.diff(logs, 4)).max() < 1e-6
