"""examples/multivariate_probit.py reaches the exact fit, which needs only an integral in 1-D."""

import runpy

import numpy as np
import pytest
from scipy import optimize, special, stats

from support import ROOT, run_example

EXAMPLE = runpy.run_path(str(ROOT / "examples/multivariate_probit.py"))


def exact_loss_and_gradient(flat):
    parameters, signs, design = flat.reshape(3, -1), 2 * EXAMPLE["is_yes"] - 1, EXAMPLE["design"]
    factor, weights = special.roots_hermitenorm(80)
    z = signs * (design @ parameters[:2] + factor[:, None, None] * parameters[2])
    logs = special.log_ndtr(z)
    terms = logs.sum(axis=2) + np.log(weights / np.sqrt(2 * np.pi))[:, None]
    rows = special.logsumexp(terms, axis=0)
    slopes = np.exp(terms - rows)[..., None] * signs * np.exp(stats.norm.logpdf(z) - logs)
    gradient = np.vstack([design.T @ slopes.sum(axis=0), factor @ slopes.sum(axis=1)])
    return -rows.sum(), -gradient.ravel()


@pytest.fixture(scope="module")
def exact():
    """The parameters, and their standard errors."""
    loss = exact_loss_and_gradient
    found = optimize.minimize(loss, EXAMPLE["TRUTH"].ravel(), jac=True, tol=1e-3)
    assert found.success
    hessian = optimize.approx_fprime(found.x, lambda x: loss(x)[1], 1e-6)
    return found.x, np.sqrt(np.linalg.inv(hessian).diagonal())


@pytest.mark.rotates("method")
@pytest.mark.parametrize("method", ["BFGS", "L-BFGS-B"])
@pytest.mark.parametrize("library", ["scipy", "torch", "jax"])
def test_the_fit(exact, library, method):
    found, (parameters, errors) = EXAMPLE["fit"](EXAMPLE[f"by_{library}"], method), exact
    assert found.success
    assert (abs(found.x - parameters) / errors).max() < 0.05


def test_the_example_runs():
    assert "terminated successfully" in run_example("multivariate_probit.py")
