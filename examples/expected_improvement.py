"""Expected improvement, as in Bayesian optimisation.

Far below the best value so far, the improvement underflows to 0, and an optimiser has no slope to
follow. Its logarithm stays finite and accurate.
"""

import numpy as np
from scipy import stats

import approxnorm as an


def log_expected_improvement(mean, sd, best):
    return an.log_expected_excess(best, loc=mean, scale=sd)


def by_hand(mean, sd, best):
    z = (mean - best) / sd
    with np.errstate(divide="ignore"):
        return np.log(sd * (z * stats.norm.cdf(z) + stats.norm.pdf(z)))


if __name__ == "__main__":
    print(f"{'z':>6} {'log improvement':>18} {'by hand':>18}")
    for z in (1, 0, -3, -10, -30, -45, -1000):
        print(f"{z:6} {log_expected_improvement(z, 1, 0):18.9f} {by_hand(z, 1, 0):18.9f}")
