"""Matrices that have an exact method, the cost of looking for one, and tables of Tukey's test."""

import itertools
import shutil
import subprocess
from functools import partial

import numpy as np

from approxnorm import joint
from harness import GROWTH, figure, growth_row, report, seconds, verdict
from tools.prove.sweep_joint import only_estimates
from tools.reference.joint import markov_cov, one_factor_cov

HEADER = ["ours", "peer", "ours, ms", "peer, ms", "speed-up", "goal"]
ROWS, inf = 2000, np.inf

# What multcomp does for each statistic, with its default tolerance.
IN_R = (
    "library(mvtnorm); z <- scan('stdin', quiet = TRUE); k <- {groups}; "
    "K <- t(combn(k, 2, function(p) replace(numeric(k), p, c(1, -1)))); R <- K %*% t(K) / 2; "
    "each <- function(x) pmvt(rep(-x, nrow(R)), rep(x, nrow(R)), df = {df}, corr = R); "
    "cat(system.time(sapply(abs(z), each))[[3]])"
)


def row(ours: str, peer: str, times, goal: float | None) -> list[str]:
    ratio = times[1] / times[0]
    figures = (figure(1e3 * each) for each in times)
    return [
        ours,
        peer,
        *figures,
        f"{figure(ratio)}×",
        verdict(goal, ratio >= (goal or 0), "{:.3g}×"),
    ]


def equal(size: int, rho: float = 0.5) -> np.ndarray:
    return one_factor_cov(np.full(size, rho**0.5))


def estimated(job):
    def run():
        with only_estimates():
            return job()

    return run


def box_rows():
    loadings, times = np.random.default_rng(0).uniform(0.3, 0.8, 2000), np.arange(1.0, 253)
    for label, upper, cov, goal in [
        ("equal correlations, 50 variables", 0, equal(50), 40),
        ("equal correlations, 200 variables", 0, equal(200), 200),
        ("one factor, 2,000 variables", 1, one_factor_cov(loadings), 100),
        ("a random walk of 252 steps", 0, np.minimum.outer(times, times), 20),
        ("100 blocks of 3 variables", 0, np.kron(np.eye(100), equal(3)), None),
    ]:
        job = partial(joint.prob_between, -inf, upper, cov)
        yield row(label, "our estimate", seconds(job) + seconds(estimated(job), rounds=1), goal)


def panel(cov: np.ndarray, rows: int, **options):
    """The gradient of a probit whose outcomes the model has produced."""
    rng = np.random.default_rng(0)
    means = rng.standard_normal((rows, len(cov)))
    is_1 = means + rng.multivariate_normal(np.zeros(len(cov)), cov, rows) > 0
    given = np.where(is_1, 0, -inf), np.where(is_1, inf, 0), cov
    return partial(joint.log_prob_gradient, *given, mean=means, **options)


def panel_rows():
    for rho in (0.5, 0.9):
        for label, cov, goal in [
            ("a random-effects probit", equal(20, rho), 4),
            ("an AR(1) probit", markov_cov([rho] * 19), 1),
        ]:
            times = seconds(panel(cov, ROWS), panel(cov, ROWS, points=1024), rounds=4)
            yield row(f"{label} of 20 periods, ρ = {rho}", "`points=1024`", times, goal)


def looking_rows():
    rng = np.random.default_rng(0)
    for size, rows in [(4, ()), (8, ()), (20, ()), (8, (1000,))]:
        vectors = rng.standard_normal((*rows, size, 2 * size))
        job = partial(joint.prob_between, -inf, size**0.5, vectors @ vectors.mT)
        turns = []
        for _ in range(20):
            with only_estimates():
                without = seconds(job, rounds=2)
            turns.append(seconds(job, rounds=2) + without)
        looking = np.min(turns, axis=0)
        label = f"{size} general variables" + (", a matrix for each row" if rows else "")
        yield row(label, "without looking for a form", looking, 1 / 1.05)


def tukey_rows():
    for groups in (10, 20):
        pairs = np.array([a - b for a, b in itertools.combinations(np.eye(groups), 2)])
        z, df = pairs @ np.random.default_rng(0).normal(0, 1.3, groups) / 2**0.5, 9 * groups
        label, cov = f"all pairs of {groups} groups", pairs @ pairs.T
        ours = seconds(partial(joint.pvalue, z, cov, df=df), rounds=1)
        each = [
            seconds(partial(joint.pvalue, t, cov), rounds=1)[0]
            for t in np.sort(abs(z))[2 :: len(z) // 8]
        ]
        yield row(label, "one of their p-values", [*ours, np.mean(each)], 1 / 30)
        # R is optional. conda-forge's r-mvtnorm has it all.
        if shutil.which("Rscript"):
            command = ["Rscript", "-e", IN_R.format(groups=groups, df=df)]
            in_r = subprocess.check_output(command, input=" ".join(map(str, z)), text=True)
            yield row(label, "R's `pmvt`", [*ours, float(in_r)], 10)


def growth_rows():
    for label, cov in [("one factor", equal(20)), ("a chain", markov_cov([0.5] * 19))]:
        yield growth_row(f"probit rows of {label}", partial(panel, cov), ROWS, rounds=2)


if __name__ == "__main__":
    report("forms", HEADER, itertools.chain(box_rows(), panel_rows(), looking_rows(), tukey_rows()))
    report("forms_growth", GROWTH, growth_rows())
