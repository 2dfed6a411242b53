"""A censored regression, or Tobit model, fitted by the EM algorithm.

The data are Fair's (1978) survey of 6,366 marriages, from statsmodels. Two thirds of the women
report no time spent in affairs, which the model takes to mean a latent value of 0 or less.
"""

import numpy as np
from statsmodels.datasets import fair

import approxnorm as an


def em_step(design, low, high, slopes, sd):
    """Each outcome is known to lie from `low` to `high`. Those are equal if it was seen exactly."""
    fitted = design @ slopes
    mean = an.mean_between(low, high, fitted, sd)
    variance = an.var_between(low, high, fitted, sd)
    slopes = np.linalg.solve(design.T @ design, design.T @ mean)
    return slopes, np.sqrt(np.mean((mean - design @ slopes) ** 2 + variance))


def fit(design, low, high):
    slopes, sd = np.zeros(design.shape[1]), 1.0
    for _ in range(500):
        slopes, sd = em_step(design, low, high, slopes, sd)
    return slopes, sd


data = fair.load_pandas().data.assign(constant=1.0)
predictors = data[["constant", "rate_marriage", "age", "yrs_married", "religious"]]
high = data["affairs"].to_numpy()
low = np.where(high > 0, high, -np.inf)

if __name__ == "__main__":
    slopes, sd = fit(predictors.to_numpy(), low, high)
    for name, value in [*zip(predictors, slopes, strict=True), ("sd", sd)]:
        print(f"{name:14} {value:9.5f}")
