"""Searches for the largest errors of the bivariate cdf and its log in float64, on every target."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from approxnorm import full
from approxnorm._backend import runtime
from tools.reference.bivariate import ABSOLUTE_BOUND, RELATIVE_BOUNDS, errors, sample, true_values

COUNT, ROUNDS, KEPT = 20_000, 5, 10


def largest_errors(rows: np.ndarray) -> dict[str, np.ndarray]:
    true, found = true_values(rows), []
    for target in runtime.TARGETS:
        runtime.set_target(target)
        found.append(errors(full.bivariate_cdf(*rows.T), full.bivariate_logcdf(*rows.T), true))
    return {measure: np.max([each[measure] for each in found], axis=0) for measure in found[0]}


def search(largest_rho: float, count: int) -> dict[str, tuple[float, list[float]]]:
    """Each measure's largest error and its input. Later rounds look close to the worst so far."""
    rng, rows = np.random.default_rng(0), sample(count, largest_rho, seed=1)
    for _ in range(ROUNDS):
        found = largest_errors(rows)
        worst = np.concatenate([rows[np.argsort(each)[-KEPT:]] for each in found.values()])
        result = {name: (each.max(), rows[each.argmax()].tolist()) for name, each in found.items()}
        nearby = np.repeat(worst, max(1, count // 300), axis=0)
        steps = rng.standard_normal(nearby.shape) * 10 ** rng.uniform(-9, -1, (len(nearby), 1))
        nearby[:, :2] *= 1 + steps[:, :2]
        nearby[:, 2] += steps[:, 2] * (1 - abs(nearby[:, 2]))
        nearby[:, 2] = nearby[:, 2].clip(-largest_rho, largest_rho)
        rows = np.concatenate([worst, nearby])
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take this many times fewer inputs")
    parser.add_argument("--save", type=Path, help="where to keep the worst inputs, for the tests")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        results = pool.map(search, RELATIVE_BOUNDS, [COUNT // options.every] * 2)
    records = [
        {"largest rho": rho, "measure": measure, "error": float(error), "at": at}
        | {"bound": ABSOLUTE_BOUND if "absolute" in measure else RELATIVE_BOUNDS[rho]}
        for rho, result in zip(RELATIVE_BOUNDS, results, strict=True)
        for measure, (error, at) in result.items()
    ]
    print(*records, sep="\n")
    if options.save:
        options.save.write_text(json.dumps(records, indent=1) + "\n")
    sys.exit(not all(record["error"] <= record["bound"] for record in records))
