"""Likelihoods of rows with measured and censored values, and Gibbs sweeps."""

import math
import shutil
from functools import partial

import numba
import numpy as np
from scipy import special, stats

from approxnorm import joint
from boxes import seconds_in_r
from forms import HEADER, row
from harness import GROWTH, growth_row, report, seconds

ROWS, POINTS, inf = 2000, 512, np.inf

IN_R = """
obs <- t(read("values")); lower <- t(read("lower")); upper <- t(read("upper"))
run <- function() sldpmvnorm(obs, lower, upper, chol = root, w = w, M = ncol(w))
"""


def general(size: int) -> np.ndarray:
    return np.corrcoef(np.random.default_rng(size).standard_normal((size, 3 * size)))


def mixed(rows: int, is_shuffled: bool):
    """Four values of each row are measured, and of the other four the sign is known."""
    rng, cov = np.random.default_rng(0), general(8)
    x = rng.multivariate_normal(np.zeros(8), cov, rows)
    is_measured = np.tile(np.arange(8) < 4, (rows, 1))
    is_measured = rng.permuted(is_measured, axis=1) if is_shuffled else is_measured
    ends = (np.where(is_measured, x, np.where(x > 0, *each)) for each in [(0, -inf), (inf, 0)])
    return partial(joint.log_likelihood_gradient, *ends, cov, points=POINTS)


def likelihood_rows():
    shared, shuffled = seconds(job := mixed(ROWS, False), mixed(ROWS, True))
    yield row("a pattern for each row", "one pattern", [shuffled, shared], 0.5)
    if shutil.which("Rscript"):
        (lower, upper, cov), points = job.args, stats.qmc.Sobol(3, rng=0).random(POINTS)
        given = {"values": lower[:, :4], "lower": lower[:, 4:], "upper": upper[:, 4:]}
        in_r = seconds_in_r(IN_R, **given, cov=cov, points=points)
        yield row("4 measured and 4 censored values", "R's `sldpmvnorm`", [shared, in_r], 15)


def sweep_by_hand(x, lower, upper, cov, mean, rng):
    inverse, gaps = np.linalg.inv(cov), x - mean
    for j, own in enumerate(inverse):
        centre, spread = mean[:, j] + gaps[:, j] - gaps @ own / own[j], own[j] ** -0.5
        low, high = (special.ndtr((end[:, j] - centre) / spread) for end in (lower, upper))
        gaps[:, j] = centre + spread * special.ndtri(rng.uniform(low, high)) - mean[:, j]
    return mean + gaps


def sweeps_below_0(x, inverse, sweeps):
    """Each draw is by rejection, from a normal or from Robert's exponential."""
    for _ in range(sweeps):
        for j in range(len(x)):
            total = 0.0
            for k in range(len(x)):
                total += inverse[j, k] * x[k]
            centre, spread = x[j] - total / inverse[j, j], inverse[j, j] ** -0.5
            least, z = centre / spread, -inf
            rate = (least + math.sqrt(least * least + 4)) / 2
            while z < least:
                z = np.random.randn() if least < 0 else least + np.random.exponential() / rate  # noqa: NPY002
                if least >= 0 and np.random.rand() > math.exp(-((z - rate) ** 2) / 2):  # noqa: NPY002
                    z = -inf
            x[j] = centre - spread * z
    return x


def probit_step(rows: int, function):
    rng = np.random.default_rng(0)
    mean = rng.standard_normal((rows, 6))
    x = mean + rng.multivariate_normal(np.zeros(6), general(6), rows)
    given = x, np.where(x > 0, 0, -inf), np.where(x > 0, inf, 0), general(6)
    return partial(function, *given, mean=mean, rng=rng)


def gibbs_rows():
    times = seconds(
        *(probit_step(1000, f) for f in (joint.gibbs_between, sweep_by_hand)), rounds=40
    )
    yield row("a sweep of 1,000 rows of 6 variables", "one on `scipy.special`", times, 1.5)
    cov, x = general(1000), np.full(1000, -1.0)
    loops = numba.njit(sweeps_below_0), numba.njit(sweeps_below_0, fastmath=True)
    ours, plain, tuned = seconds(
        partial(joint.gibbs_between, x, -inf, 0, cov, sweeps=2000),
        *(lambda loop=loop: loop(x.copy(), np.linalg.inv(cov), 2000) for loop in loops),
        rounds=3,
    )
    yield row("2,000 sweeps of 1,000 variables", "a plain loop in Numba", [ours, plain], 1)
    yield row("the same sweeps", "that loop with `fastmath`", [ours, tuned], None)


if __name__ == "__main__":
    report("mixed_rows", HEADER, [*likelihood_rows(), *gibbs_rows()])
    report(
        "mixed_growth",
        GROWTH,
        [
            growth_row("mixed rows", partial(mixed, is_shuffled=True), ROWS, 2),
            growth_row(
                "rows of a sweep", partial(probit_step, function=joint.gibbs_between), 10**4, 3
            ),
        ],
    )
