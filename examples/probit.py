"""A probit model, fitted by maximum likelihood.

The data are Spector and Mazzeo's (1980), on a method of teaching economics, from statsmodels.
"""

import numpy as np
from scipy import optimize
from statsmodels.datasets import spector

import approxnorm as an


def probit(norm, design, outcome):
    # On correlated columns BFGS stops early or stalls, with SciPy's own distribution too.
    orthogonal, triangular = np.linalg.qr(design)
    signed = orthogonal * (2 * outcome - 1)[:, None]

    def loss_and_gradient(coefficients):
        z = signed @ coefficients
        log_p = norm.logcdf(z)
        return -log_p.sum(), -np.exp(norm.logpdf(z) - log_p) @ signed

    start = np.zeros(design.shape[1])
    fit = optimize.minimize(loss_and_gradient, start, jac=True, method="BFGS", tol=2e-7)
    fit.x = np.linalg.solve(triangular, fit.x)
    return fit


if __name__ == "__main__":
    data = spector.load_pandas()
    design = data.exog.assign(constant=1)
    fit = probit(an.norm, design.to_numpy(), data.endog.to_numpy())
    print(fit.message)
    for name, coefficient in zip(design, fit.x, strict=True):
        print(f"{name:10}{coefficient:10.6f}")
