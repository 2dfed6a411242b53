"""Fits a table of laboratory values with detection limits and gaps, and then imputes it.

The concentrations are simulated, and their logarithms are normal. A value below its limit is
reported as 0, and a tenth of the values were never measured.
"""

import numpy as np
import pandas as pd
from scipy import optimize

from approxnorm import joint

METALS, ROWS = ["lead", "cadmium", "arsenic", "mercury"], 2000
MEAN = np.array([1.0, -0.5, 0.3, -1.0])
COV = np.array([[10, 7, 5, 6], [7, 12, 8, 5], [5, 8, 9, 4], [6, 5, 4, 8]]) / 10
LIMITS = pd.Series([3.0, 0.9, 1.2, 0.5], METALS)

rng = np.random.default_rng(0)
table = pd.DataFrame(np.exp(rng.multivariate_normal(MEAN, COV, ROWS)), columns=METALS)
table = table.where(table >= LIMITS, 0).mask(rng.random(table.shape) < 0.1)


def limits_of(table):
    """Of the logarithms. Equal limits are a measured value, and infinite ones a missing value."""
    upper = np.log(table.mask(table == 0, LIMITS, axis=1))
    return upper.where(table > 0, -np.inf), upper.fillna(np.inf)


def fit(lower, upper):
    """By maximum likelihood. The parameters are the means and the matrix's Cholesky factor."""
    size = lower.shape[1]
    below = np.tril_indices(size)

    def unpack(parameters):
        root = np.zeros((size, size))
        root[below] = parameters[size:]
        return parameters[:size], root

    def cost(parameters):
        mean, root = unpack(parameters)
        found = joint.log_likelihood_gradient(lower, upper, root @ root.T, mean=mean, points=256)
        by_root = 2 * found.cov.mean(axis=0) @ root
        return -found.value.mean(), -np.append(found.mean.mean(), by_root[below])

    start = np.append(np.zeros(size), 2 * np.eye(size)[below])
    mean, root = unpack(optimize.minimize(cost, start, jac=True).x)
    return mean, root @ root.T


def with_half_of_the_limit(table):
    return np.log(table.mask(table == 0, LIMITS / 2, axis=1))


def correlations_of(cov):
    spreads = np.sqrt(np.diag(cov))
    return (np.asarray(cov) / np.outer(spreads, spreads))[np.triu_indices(len(cov), 1)]


if __name__ == "__main__":
    lower, upper = limits_of(table)
    mean, cov = fit(lower, upper)
    matrices = {
        "true": COV,
        "fitted": cov,
        "half of the limit": with_half_of_the_limit(table).cov(),
    }
    pairs = [f"{METALS[i]}, {METALS[j]}" for i, j in np.transpose(np.triu_indices(4, 1))]
    print(
        pd.DataFrame({name: correlations_of(each) for name, each in matrices.items()}, pairs).round(
            2
        )
    )
    imputed = np.exp(joint.sample_between(lower, upper, cov, mean=mean, rng=rng))
    print(pd.concat({"reported": table, "imputed": imputed}, axis=1).head().round(2).to_string())
