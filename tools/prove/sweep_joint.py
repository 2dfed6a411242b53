"""Measures how often an estimate of a box misses its tolerance, against independent referees."""

import argparse
import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple
from unittest import mock

import numpy as np

import approxnorm as an
from approxnorm._stats.joint.exact import structure
from tools.prove import real_boxes
from tools.reference.joint import (
    markov_cov,
    markov_logs,
    one_factor_cov,
    one_factor_logs,
    one_factor_orthant_logs,
)

KINDS = ("central", "rare", "near 1", "nearly singular", "badly scaled")
COUNT = 6000
# The share that may miss the tolerance, and the factor by which one may miss it unannounced.
MOST_MISSES, WORST_MISS = 0.01, 3
# With so many points, the real matrices are held to this relative error in P.
POINTS, TOLERANCE_WITH_POINTS = 4096, 0.02


class Case(NamedTuple):
    kind: str
    lower: np.ndarray
    upper: np.ndarray
    mean: np.ndarray
    cov: np.ndarray
    rtol: float
    logs: tuple[float, float]  # of P and of 1 − P


def case(seed: int) -> Case:
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size = round(4 * 25 ** rng.random() ** 2)
    place = kind if kind in KINDS[:3] else rng.choice(KINDS[:3])
    low, high = {"central": (0, 2.5), "rare": (-4, 0), "near 1": (2.5, 8)}[place]
    upper = rng.uniform(low, high) + rng.choice([0, 0.1, 0.5]) * rng.standard_normal(size)
    lower = [
        np.full(size, -np.inf),
        upper - 2 * np.maximum(upper, rng.uniform(0.05, 1.5, size)),
        np.where(rng.random(size) < 0.5, -np.inf, upper - 2 * np.maximum(upper, 0.5)),
    ][rng.integers(3)]
    signs = rng.choice([-1, 1], size, p=[0.3, 0.7]) if rng.random() < 0.3 else np.ones(size)
    strengths = rng.uniform(*np.sort(rng.uniform(0, 0.97, 2)), size)
    if kind == "nearly singular":
        # With opposite signs, a rare box would have a log below −1e6, which has no digits to test.
        signs = np.ones(size) if place == "rare" else signs
        is_close = rng.random(size) < rng.uniform(0.3, 1.3)
        strengths = np.where(
            is_close, 1 - 10 ** rng.uniform(-rng.uniform(2, 8), -2, size), strengths
        )
    if kind == "nearly singular" or rng.random() < 0.5:
        cov, logs = (
            one_factor_cov(signs * strengths),
            one_factor_logs(lower, upper, signs * strengths),
        )
    else:
        links = (signs * strengths)[1:]
        cov, logs = markov_cov(links), markov_logs(lower, upper, links)

    # Neither the order of the variables, nor their directions and units, change the probability.
    order = rng.permutation(size)
    units = rng.choice([-1, 1], size) * 10 ** (
        rng.uniform(-30, 30, size) * (kind == "badly scaled")
    )
    mean = rng.standard_normal(size) * units
    lower, upper = np.sort([lower[order] * units + mean, upper[order] * units + mean], axis=0)
    cov = cov[np.ix_(order, order)] * np.outer(units, units)
    return Case(
        kind,
        lower,
        upper,
        mean,
        cov,
        rng.choice([1e-2, 1e-3, 1e-3, 1e-4 if size < 10 else 1e-3]),
        logs,
    )


def _no_methods(*_):
    return ()


def only_estimates():
    """A context in which no form is looked for. Most matrices with a known answer have one."""
    return mock.patch.object(structure, "methods", _no_methods)


def _outcome(lower, upper, cov, mean, logs, rtol, points=None) -> tuple[float, bool]:
    """The error over its tolerance, and whether there was a warning."""
    inside, outside = logs
    with warnings.catch_warnings(record=True, action="always") as caught:
        log = an.joint.log_prob_between(lower, upper, cov, mean=mean, rtol=rtol, points=points)
    with np.errstate(all="ignore"):
        gap = log - inside if points or inside < outside else np.log(-np.expm1(log)) - outside
        error = abs(np.expm1(gap)) / (TOLERANCE_WITH_POINTS if points else rtol)
        return np.nan_to_num(error, nan=np.inf), bool(caught)


def outcome(seed: int) -> tuple[str, float, bool]:
    kind, lower, upper, mean, cov, rtol, logs = case(seed)
    with only_estimates():
        return kind, *_outcome(lower, upper, cov, mean, logs, rtol)


def real_outcomes(seed: int) -> list[tuple[str, float, bool]]:
    kind = real_boxes.KINDS[seed % len(real_boxes.KINDS)]
    lower, upper, cov, logs, rtol = kind(np.random.default_rng(seed))
    # With a float32 matrix alone, the result would be float32.
    given, name = (
        (lower, upper, cov, np.zeros(len(cov)), logs, rtol),
        kind.__name__.replace("_", " "),
    )
    with only_estimates():
        return [(name, *_outcome(*given)), (f"{name}, points", *_outcome(*given, POINTS))]


def outcomes_of_a_sum(seed: int) -> list[tuple[str, float, bool]]:
    """Under `rtol` the rows' errors may add up. With `points` they must cancel."""
    rng, rtol = np.random.default_rng(seed), 1e-2
    loadings = rng.uniform(0.3, 0.95, rng.integers(4, 13))
    upper, cov = rng.normal(0.5, 1, (500, len(loadings))), one_factor_cov(loadings)
    true = one_factor_orthant_logs(upper, loadings)
    with only_estimates():
        plain = an.joint.log_prob_between(-np.inf, upper, cov, rtol=rtol) - true
    fixed = an.joint.log_prob_between(-np.inf, upper, cov, points=256) - true
    # The second term is the bias of a logarithm.
    allowed = 3.5 * np.linalg.norm(fixed) + fixed @ fixed / 2
    return [
        ("sums", abs(plain.sum()) / (rtol * len(true)), False),
        ("sums, points", abs(fixed.sum()) / allowed, False),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--every", type=int, default=1, help="take about this many times fewer boxes"
    )
    # A rate needs some hundreds of boxes.
    count = max(COUNT // parser.parse_args().every, 500)
    with ProcessPoolExecutor(initializer=an.set_num_threads, initargs=[1]) as pool:
        found = [*pool.map(outcome, range(count), chunksize=10)]
        for outcomes, number in [(real_outcomes, count // 4), (outcomes_of_a_sum, count // 50)]:
            found += itertools.chain(*pool.map(outcomes, range(number), chunksize=5))
    kinds, errors, warned = map(np.array, zip(*found, strict=True))
    for kind in [*dict.fromkeys(kinds), "all"]:
        own = (kinds == kind) | (kind == "all")
        silent = errors[own & ~warned]
        print(
            f"{kind:24} {own.sum():5} cases, {warned[own].sum():3} warnings. Of the rest, "
            f"{np.mean(silent > 1):.2%} miss, and the worst error is {silent.max():.2f} tolerances"
        )
    return int(np.mean(silent > 1) > MOST_MISSES or silent.max() > WORST_MISS)


if __name__ == "__main__":
    sys.exit(main())
