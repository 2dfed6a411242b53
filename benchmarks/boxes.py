"""`approxnorm.joint`: likelihoods with their gradients, and a matrix for each row."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special, stats

import approxnorm as an
from approxnorm import joint
from harness import figure, growth, report, seconds, verdict
from tools.reference.joint import one_factor_cov, one_factor_logs

HEADER = ["ours", "peer", "ours, µs", "peer, µs", "speed-up", "goal"]
POINTS, ROWS, inf = 512, 1000, np.inf

# The code between these two defines `run`.
BEFORE_IN_R = """
library(mvtnorm)
read <- function(name) unname(as.matrix(read.table(name)))
w <- t(read("points")); root <- t(chol(read("cov")))
root <- ltMatrices(root[lower.tri(root, diag = TRUE)], diag = TRUE)
"""
AFTER_IN_R = "cat(min(replicate(3, system.time(run())[[3]])))"
IN_R = """
lower <- t(read("lower")); upper <- t(read("upper"))
run <- function() slpmvnorm(lower, upper, chol = root, w = w, M = ncol(w))
"""


def probit(size: int, rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The limits of outcomes that a model with one factor has produced, and its loadings."""
    rng = np.random.default_rng(size)
    loadings, means = rng.uniform(0.3, 0.8, size), rng.normal(0, 0.7, (rows, size))
    noise = rng.multivariate_normal(np.zeros(size), one_factor_cov(loadings), rows)
    return np.where(noise > -means, -means, -inf), np.where(noise > -means, inf, -means), loadings


def stack(size: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Upper limits, and for each row a matrix of two factors, which has no exact method."""
    rng = np.random.default_rng(size)
    loadings = rng.uniform([0.3, -0.5], [0.8, 0.5], (rows, size, 2))
    return rng.normal(1, 0.5, (rows, size)), np.where(np.eye(size), 1, loadings @ loadings.mT)


def chain_in_numpy(lower, upper, cov, uniform):
    """Genz's chain for one-sided limits, on 32 rows at a time so that it stays in the cache."""
    root, signs = np.linalg.cholesky(cov), np.where(upper < inf, 1.0, -1.0)
    limits, logs = np.where(upper < inf, upper, lower), []
    for first in range(0, len(limits), 32):
        sign, limit = signs[first : first + 32, :, None], limits[first : first + 32, :, None]
        z, product = np.empty((len(cov), len(sign), len(uniform))), 1.0
        for k in range(len(cov)):
            centres = np.tensordot(root[k, :k], z[:k], 1) if k else 0
            mass = special.ndtr((limit[:, k] - centres) * (sign[:, k] / root[k, k]))
            product = product * mass
            if k + 1 < len(cov):
                z[k] = sign[:, k] * special.ndtri(mass * uniform[:, k])
        logs.append(np.log(product.mean(axis=1)))
    return np.concatenate(logs)


def seconds_in_r(code: str, **arrays: np.ndarray) -> float:
    script = "; ".join(filter(None, (BEFORE_IN_R + code + AFTER_IN_R).split("\n")))
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            np.savetxt(Path(folder, name), array)
        return float(subprocess.check_output(["Rscript", "-e", script], cwd=folder))


def row(ours: str, peer: str, times, goal: float | None, *more: str) -> list[str]:
    """The times are for one row."""
    mine, theirs = times
    figures = figure(1e6 * mine, 3), figure(1e6 * theirs, 3), f"{figure(theirs / mine)}×"
    return [ours, peer, *figures, verdict(goal, theirs / mine >= (goal or 0), "{:.3g}×"), *more]


def likelihood_rows():
    for size in (4, 6, 8):
        lower, upper, loadings = probit(size, ROWS)
        given = lower, upper, one_factor_cov(loadings)
        uniform = stats.qmc.Sobol(size - 1, rng=0).random(POINTS)
        value, gradient = (
            partial(f, *given, points=POINTS)
            for f in (joint.log_prob_between, joint.log_prob_gradient)
        )
        peer = partial(chain_in_numpy, *given, uniform)
        ours, both, theirs = np.divide(seconds(value, gradient, peer), ROWS)
        true = [
            one_factor_logs(a, b, loadings)[0] for a, b in zip(lower[:300], upper, strict=False)
        ]
        errors = [f"{np.mean((job()[:300] - true) ** 2) ** 0.5:.1e}" for job in (value, peer)]
        yield row(f"{size} variables", "the chain in NumPy", (ours, theirs), 8, *errors)
        yield row(f"{size} variables, with the gradient", "our value", (both, ours), 1 / 3, "", "")
        # R is optional. conda-forge's r-mvtnorm has it all.
        if shutil.which("Rscript"):
            in_r = seconds_in_r(IN_R, lower=lower, upper=upper, cov=given[2], points=uniform) / ROWS
            yield row(
                f"{size} variables, with the gradient", "R's `slpmvnorm`", (both, in_r), 20, "", ""
            )


def stack_rows():
    def cdfs(size, rows):
        return partial(joint.prob_between, -inf, *stack(size, rows))

    def rectangles(rows):
        upper, cov = stack(2, rows)
        return partial(joint.prob_between, upper - 1.5, upper, cov)

    def scipys_loop():
        return [stats.multivariate_normal.cdf(b, cov=c) for b, c in zip(*stack(8, 20), strict=True)]

    (upper, pairs), (limits, triples) = stack(2, 10**5), stack(3, 10**4)
    one_corner = partial(an.bivariate_cdf, *upper.T.copy(), pairs[:, 0, 1].copy())
    shared = partial(joint.prob_between, -inf, limits, triples[0])
    for label, ours, rows, peer, theirs, peers_rows, goal in [
        ("8 variables", partial(cdfs, 8), 1000, "a loop over SciPy", scipys_loop, 20, 100),
        ("3 variables", partial(cdfs, 3), 10**4, "our shared matrix", shared, 10**4, 1 / 3),
        ("rectangles", rectangles, 10**5, "our `bivariate_cdf`", one_corner, 10**5, 1 / 6),
    ]:
        mine, other, longer = seconds(ours(rows), theirs, ours(10 * rows), rounds=5)
        scaling = f"{longer / mine:.1f}×", growth(ours, rows)
        yield row(
            f"{label}, a matrix for each row",
            peer,
            (mine / rows, other / peers_rows),
            goal,
            *scaling,
        )


def thread_rows():
    lower, upper, loadings = probit(6, 10_000)
    likelihood = partial(
        joint.log_prob_gradient, lower, upper, one_factor_cov(loadings), points=POINTS
    )
    limits, matrices = stack(100, 1)
    for label, job in [
        ("10⁴ probit rows, with the gradient", likelihood),
        (
            "one box of 100 variables",
            partial(joint.prob_between, -inf, limits + 1, matrices, rtol=1e-4),
        ),
    ]:
        times = []
        for threads in (2, 1):
            an.set_num_threads(threads)
            times += seconds(job, rounds=3)
        yield row(f"{label}, on two threads", "one thread", times, None)


if __name__ == "__main__":
    report("likelihoods", [*HEADER, "our error", "its error"], likelihood_rows())
    report("stacks", [*HEADER, "time at 10×", "memory at 10×"], stack_rows())
    report("boxes_on_threads", HEADER, thread_rows())
