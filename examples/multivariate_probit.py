"""A probit model of six correlated outcomes, fitted through SciPy, torch or JAX.

    python examples/multivariate_probit.py [scipy | torch | jax]

The data are simulated, from a model in which one factor explains the correlations.
"""

import sys
import time

import numpy as np
from scipy import optimize

from approxnorm import joint

ROWS, OUTCOMES, POINTS = 2000, 6, 1024
rng = np.random.default_rng(6)
design = np.column_stack([np.ones(ROWS), rng.standard_normal(ROWS)])
# For each outcome: an intercept, a slope, and the loading on the factor.
TRUTH = np.array(
    [
        np.linspace(-1, 0.5, OUTCOMES),
        np.linspace(0.8, -0.6, OUTCOMES),
        rng.uniform(0.6, 1.4, OUTCOMES),
    ]
)
noise = rng.standard_normal((ROWS, 1)) * TRUTH[2] + rng.standard_normal((ROWS, OUTCOMES))
is_yes = design @ TRUTH[:2] + noise > 0
# An outcome says on which side of 0 its latent variable lies.
lower, upper = np.where(is_yes, 0, -np.inf), np.where(is_yes, np.inf, 0)


def by_scipy(flat):
    parameters = flat.reshape(TRUTH.shape)
    cov = np.outer(parameters[2], parameters[2]) + np.eye(OUTCOMES)
    found = joint.log_prob_gradient(lower, upper, cov, mean=design @ parameters[:2], points=POINTS)
    gradient = np.vstack([design.T @ found.mean, 2 * found.cov.sum(axis=0) @ parameters[2]])
    return -found.value.mean(), -gradient.ravel() / ROWS


def loss(xp, flat):
    """`xp` is torch or jax.numpy."""
    parameters = flat.reshape(TRUTH.shape)
    cov = xp.outer(parameters[2], parameters[2]) + xp.eye(OUTCOMES)
    mean = xp.asarray(design) @ parameters[:2]
    return -joint.log_prob_between(lower, upper, cov, mean=mean, points=POINTS).mean()


def by_torch(flat):
    import torch

    gradient, value = torch.func.grad_and_value(lambda x: loss(torch, x))(torch.tensor(flat))
    return value.item(), gradient.numpy()


def by_jax(flat):
    import jax

    jax.config.update("jax_enable_x64", True)
    value, gradient = jax.value_and_grad(lambda x: loss(jax.numpy, x))(flat)
    return float(value), np.array(gradient)


def fit(loss_and_gradient, method="BFGS"):
    start = np.repeat([0, 0, 0.5], OUTCOMES)
    return optimize.minimize(loss_and_gradient, start, jac=True, method=method)


if __name__ == "__main__":
    library = sys.argv[1] if len(sys.argv) > 1 else "scipy"
    start = time.perf_counter()
    result = fit({"scipy": by_scipy, "torch": by_torch, "jax": by_jax}[library])
    print(f"{result.message} It took {time.perf_counter() - start:.1f} s.")
    for name, row in zip(
        ["intercepts", "slopes", "loadings"], result.x.reshape(TRUTH.shape), strict=True
    ):
        print(f"{name:11}", row.round(3))
