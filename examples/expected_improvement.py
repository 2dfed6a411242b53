"""Expected improvement, as in Bayesian optimisation.

Far below the best value its two terms nearly cancel, so the default method will not do.
"""

from scipy import stats

import approxnorm as an


def expected_improvement(norm, mean, sd, best):
    z = (mean - best) / sd
    return sd * (z * norm.cdf(z) + norm.pdf(z))


if __name__ == "__main__":
    precise = an.ApproxNormal(method="precise")
    print(f"{'z':>4} {'improvement':>14} {'with SciPy':>14}")
    for z in (1, 0, -3, -10, -30):
        ours, exact = (expected_improvement(norm, z, 1, 0) for norm in (precise, stats.norm))
        print(f"{z:4} {ours:14.6e} {exact:14.6e}")
