"""Draws and moments in a box, critical values, and fits to censored data."""

from functools import partial

import numpy as np
from scipy import optimize, stats

import approxnorm as an
from approxnorm import joint
from forms import HEADER, row
from harness import GROWTH, growth_row, normal, report, seconds
from tools.prove.sweep_joint import only_estimates
from tools.reference.joint import one_factor_logs

DRAWS, LEVEL, inf = 100_000, 0.05, np.inf


def equal(size: int) -> np.ndarray:
    return 0.5 + 0.5 * np.eye(size)


def draws(size: int, count: int):
    return partial(joint.sample_between, 4, inf, equal(size), size=count, rng=0)


def censored(count: int, jitter: float = 1) -> stats.CensoredData:
    """Half of the values are beyond their limit."""
    values, limits = normal(2 * count).reshape(2, -1) * [[1], [jitter]]
    return stats.CensoredData.right_censored(np.minimum(values, limits), values > limits)


def critical_rows(size: int):
    cov, rng = equal(size), np.random.default_rng(0)

    def by_scipy():
        def gap(z):
            return stats.multivariate_normal.cdf(np.full(size, z), cov=cov, rng=rng) - (1 - LEVEL)

        return optimize.brentq(gap, *stats.norm.isf([LEVEL, LEVEL / size]), xtol=1e-4)

    def error(z):
        _, log = one_factor_logs(np.full(size, -inf), np.full(size, z), np.full(size, 0.5**0.5))
        return np.expm1(log - np.log(LEVEL))

    ours = partial(joint.z_from_pvalue, LEVEL, cov, alternative="greater")
    theirs = np.sqrt(np.mean([error(by_scipy()) ** 2 for _ in range(4)]))
    print(f"errors in p for {size} variables: ours {abs(error(ours())):.1g}, SciPy's {theirs:.1g}")
    assert abs(error(ours())) <= theirs
    yield row(
        f"a critical value, {size} variables",
        "`brentq` on SciPy's cdf",
        seconds(ours, by_scipy, rounds=4),
        30,
    )


def speed_rows():
    rng = np.random.default_rng(0)
    for size in (5, 20):
        plain = partial(rng.multivariate_normal, np.zeros(size), equal(size), DRAWS)
        times = seconds(draws(size, DRAWS), plain, rounds=20)
        yield row(f"10⁵ draws of {size} variables above 4", "NumPy's, with no limits", times, 1)
    for size in (5, 10):
        yield from critical_rows(size)
    for label, jitter in [("one limit", 0), ("a limit for each", 1)]:
        data = censored(10_000, jitter)
        times = seconds(partial(an.norm.fit, data), partial(stats.norm.fit, data))
        yield row(f"`norm.fit`, 10⁴ censored values, {label}", "SciPy's", times, 30)


def growth_rows():
    def moments(count):
        return partial(
            joint.moments_between, normal(5 * count).reshape(-1, 5), inf, equal(5), rtol=1e-2
        )

    for label, make, size in [
        ("draws of 5 variables", partial(draws, 5), DRAWS),
        ("rows of moments of 5 variables", moments, 200),
        (
            "critical values of 5 variables",
            lambda n: partial(joint.z_from_pvalue, np.geomspace(1e-8, 0.1, n), equal(5)),
            50,
        ),
        ("censored values", lambda n: partial(an.norm.fit, censored(n)), 10_000),
    ]:
        yield growth_row(label, make, size, rounds=3)


if __name__ == "__main__":
    with only_estimates():
        report("truncated_boxes", HEADER, speed_rows())
        report("their_growth", GROWTH, growth_rows())
