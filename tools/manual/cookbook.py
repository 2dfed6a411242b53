"""The recipes of docs/recipes.md. The tests compare the two ways, and the benchmarks time them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import approxnorm as an

# What is computed, the usual way to write it, and ours.
RECIPES = [
    ("a two-sided p-value", "2 * stats.norm.sf(abs(z))", "an.pvalue(z)"),
    (
        "−log₁₀ of that p-value",
        "-np.log10(2 * stats.norm.sf(abs(z)))",
        "an.pvalue(z, neglog10=True)",
    ),
    ("χ² with one degree of freedom, from p", "stats.chi2.isf(p, 1)", "an.z_from_pvalue(p) ** 2"),
    ("the p-value of such a χ²", "stats.chi2.sf(chi2, 1)", "an.pvalue(np.sqrt(chi2))"),
    ("the inverse Mills ratio", "stats.norm.pdf(z) / stats.norm.cdf(z)", "an.hazard(-z)"),
    (
        "the mean of the lowest share p",
        "stats.truncnorm.mean(-np.inf, stats.norm.ppf(p))",
        "an.mean_between(-np.inf, an.ppf(p))",
    ),
    (
        "the cdf of a skew normal with shape a",
        "stats.skewnorm.cdf(z, a)",
        "2 * an.bivariate_cdf(z, 0, -a / np.hypot(1, a))",
    ),
    (
        "Blom's normal scores",
        "stats.norm.ppf((stats.rankdata(z) - 3 / 8) / (len(z) + 1 / 4))",
        "an.rank_normalize(z)",
    ),
]


def as_job(code: str, size: int) -> Callable[[], np.ndarray]:
    rng = np.random.default_rng(0)
    data = {"z": rng.normal(size=size), "p": rng.random(size), "chi2": rng.chisquare(1, size)}
    names = {"np": np, "stats": stats, "an": an, "a": 2.0, **data}
    return partial(eval, compile(code, "recipe", "eval"), names)
