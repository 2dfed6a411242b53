"""A polychoric correlation, in a script that knows nothing of approxnorm. Compare:

    python examples/polychoric.py
    python -m approxnorm run examples/polychoric.py

Two answers on ordered scales are taken to be cuts of two correlated normals. The data are from the
1996 American National Election Study, in statsmodels: 944 voters' party and their politics from
left to right, each on a scale of seven.
"""

import time

import numpy as np
import pandas as pd
from scipy import optimize, stats
from statsmodels.datasets import anes96

voters = anes96.load_pandas().data
counts = pd.crosstab(voters["PID"], voters["selfLR"]).to_numpy()
rows, columns = (
    stats.norm.ppf(np.append(0, counts.sum(axis).cumsum()) / counts.sum()) for axis in (1, 0)
)


def minus_log_likelihood(rho):
    total = 0
    for (i, j), count in np.ndenumerate(counts):
        lower, upper = [rows[i], columns[j]], [rows[i + 1], columns[j + 1]]
        cell = stats.multivariate_normal.cdf(upper, cov=[[1, rho], [rho, 1]], lower_limit=lower)
        total -= count * np.log(cell)
    return total


def estimate():
    return optimize.minimize_scalar(minus_log_likelihood, bounds=(-0.8, 0.8)).x


if __name__ == "__main__":
    start = time.perf_counter()
    print(f"correlation {estimate():.5f}")
    print(f"fitted in {time.perf_counter() - start:.3f} s")
