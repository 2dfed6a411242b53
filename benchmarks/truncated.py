"""Truncated moments, quantiles and the expected excess, with bounds for each row."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special, stats

from approxnorm import full
from harness import TARGETS, Job, OnTarget, compare, growth, normal, report, seconds, uniform

HEADER = ["ours", "peer", "target", "ours, ns", "peer, ns", "speed-up", "goal", "memory at 10×"]
N = 10**6


def density(x: np.ndarray) -> np.ndarray:
    return np.exp(x * x / -2) / np.sqrt(2 * np.pi)


def textbook_mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (density(a) - density(b)) / (special.ndtr(b) - special.ndtr(a))


def textbook_variance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    at_a, at_b, mass = density(a), density(b), special.ndtr(b) - special.ndtr(a)
    return 1 + (a * at_a - b * at_b) / mass - ((at_a - at_b) / mass) ** 2


def excess_by_hand(x: np.ndarray) -> np.ndarray:
    return np.log(density(x) - x * special.ndtr(-x))


def ends(n: int, shift: float = 0, width: float = 3) -> tuple[np.ndarray, np.ndarray]:
    return normal(n) + shift, normal(n) + shift + width * uniform(n)


def draws(n: int) -> tuple[np.ndarray, ...]:
    return uniform(n)[::-1].copy(), *ends(n)


def cases():
    """Our label and the peer's, the two functions, their operands for a size, a size and a goal."""
    kinds = [
        ("", ends, 3),
        (", narrow", partial(ends, width=1e-6), 1),
        (", far out", partial(ends, shift=100), 1),
    ]
    for ours, peer in [(full.mean_between, textbook_mean), (full.var_between, textbook_variance)]:
        for label, operands, goal in kinds:
            yield f"`{ours.__name__}`{label}", "the textbook formula", ours, peer, operands, N, goal
    yield (
        "`ppf_between`",
        "SciPy's `truncnorm.ppf`",
        full.ppf_between,
        stats.truncnorm.ppf,
        draws,
        N,
        30,
    )
    functions = full.log_expected_excess, excess_by_hand
    yield "`log_expected_excess`", "by hand", *functions, lambda n: [normal(n)], N, 4
    for name, goal in [("mean", 300), ("var", 300), ("entropy", None)]:
        functions = getattr(full.truncnorm, name), getattr(stats.truncnorm, name)
        yield f"`truncnorm.{name}`, 10³ rows", "SciPy's", *functions, ends, 1000, goal


def job_of_size(function: Callable[..., object], operands: Callable[[int], tuple], n: int) -> Job:
    return partial(function, *operands(n))


def rows():
    for *labels, ours, peer, operands, n, goal in cases():
        jobs = [OnTarget(target, job_of_size(ours, operands, n)) for target in TARGETS]
        *times, peers = seconds(*jobs, job_of_size(peer, operands, n), rounds=5)
        memory = growth(partial(job_of_size, ours, operands), n)
        for target, time in zip(TARGETS, times, strict=True):
            yield [*labels, target, *compare("", "", [time, peers], n, goal)[2:], memory]


if __name__ == "__main__":
    # The textbook formulas divide 0 by 0 far out.
    with np.errstate(all="ignore"):
        report("truncated", HEADER, rows())
