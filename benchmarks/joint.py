"""Joint probabilities: the bivariate functions, `multivariate_normal`, and unedited scripts."""

import runpy
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy import special, stats

import approxnorm as an
from approxnorm import full
from harness import (
    TARGETS,
    Job,
    OnTarget,
    figure,
    growth,
    normal,
    report,
    seconds,
    uniform,
    verdict,
)
from tools.prove.sweep_joint import only_estimates
from tools.reference.joint import one_factor_cov, one_factor_log

HEADER = ["ours", "peer", "target", "ours, µs", "peer, µs", "speed-up", "goal"]
ROWS, BOXES, PAIR = 10**5, 24, [[1, 0.5], [0.5, 1]]
TRIPLE = [[1, 0.5, -0.3], [0.5, 1, 0.2], [-0.3, 0.2, 1]]


def owens_formula(x: np.ndarray, y: np.ndarray, rho: np.ndarray) -> np.ndarray:
    s = np.sqrt(1 - rho * rho)
    wedges = special.owens_t(x, (y - rho * x) / (x * s)) + special.owens_t(
        y, (x - rho * y) / (y * s)
    )
    return (special.ndtr(x) + special.ndtr(y) - (x * y < 0)) / 2 - wedges


def of_columns(function: Callable[..., object], n: int) -> Job:
    return partial(function, *normal(2 * n).reshape(2, n), 1.8 * uniform(n) - 0.9)


def unlimited(n: int) -> Job:
    return partial(full.bivariate_cdf, normal(n), np.full(n, np.inf), 1.8 * uniform(n) - 0.9)


def of_points(module: object, cov: list, n: int) -> Job:
    points = normal(n * len(cov)).reshape(n, -1).squeeze()
    return partial(module.multivariate_normal.cdf, points, cov=cov)


def cells(labels: list[str], times: list[float], goal: float | None, *more: str):
    """A row for each target. After our times come the peer's: one for each target, or for all."""
    ours, peers = times[: len(TARGETS)], times[len(TARGETS) :]
    for target, time, peer in zip(TARGETS, ours, cycle(peers)):
        figures = figure(1e6 * time, 3), figure(1e6 * peer, 3), f"{figure(peer / time)}×"
        yield [*labels, target, *figures, verdict(goal, peer / time >= (goal or 0)), *more]


def on_each_target(job: Job) -> list[Job]:
    return [OnTarget(target, job) for target in TARGETS]


def exact_rows():
    cdf, log = partial(of_columns, full.bivariate_cdf), partial(of_columns, full.bivariate_logcdf)
    two, three = (partial(of_points, full, cov) for cov in (PAIR, TRIPLE))
    scipys_two, scipys_three = (partial(of_points, stats, cov) for cov in (PAIR, TRIPLE))
    # SciPy takes the same time for each row, so it is given fewer.
    for *labels, ours, n, peer, peers_n, goal in [
        ("`bivariate_cdf`, 10⁵ rows", "SciPy", cdf, ROWS, scipys_two, 5000, 150),
        (
            "`bivariate_cdf`, 10⁵ rows",
            "Owen's formula",
            cdf,
            ROWS,
            partial(of_columns, owens_formula),
            ROWS,
            6,
        ),
        ("`bivariate_logcdf`, 10⁵ rows", "`bivariate_cdf`", log, ROWS, cdf, ROWS, 0.7),
        ("`bivariate_cdf`, y infinite", "y finite", unlimited, ROWS, cdf, ROWS, 0.95),
        ("2 variables, 10⁵ rows", "SciPy", two, ROWS, scipys_two, 5000, 100),
        ("2 variables, one row", "SciPy", two, 1, scipys_two, 1, 3),
        ("3 variables, 1,000 rows", "SciPy", three, 1000, scipys_three, 30, 200),
    ]:
        peers = on_each_target(peer(peers_n)) if peer is cdf else [peer(peers_n)]
        times = seconds(*on_each_target(ours(n)), *peers, rounds=40)
        times = [t / (n if k < len(TARGETS) else peers_n) for k, t in enumerate(times)]
        longer, shorter = seconds(ours(10 * n), ours(n), rounds=5)
        scaling = [f"{longer / shorter:.1f}×", growth(ours, n)] if n > 1 else ["", ""]
        yield from cells(labels, times, goal, *scaling)


def estimate_rows():
    """Boxes with a matrix each, for which one integral gives the true value."""
    rng = np.random.default_rng(3)
    for count in (5, 10, 20):
        loadings, limits = rng.uniform(0.3, 0.8, (BOXES, count)), rng.normal(1, 0.5, (BOXES, count))
        boxes = [
            (upper, one_factor_cov(each)) for upper, each in zip(limits, loadings, strict=True)
        ]
        true = np.exp([*map(partial(one_factor_log, -np.inf), limits, loadings)])

        def job(module: object, boxes: list = boxes) -> list[float]:
            return [module.multivariate_normal.cdf(upper, cov=cov) for upper, cov in boxes]

        times = seconds(*on_each_target(partial(job, full)), partial(job, stats), rounds=2)
        errors = [f"{np.mean((job(module) - true) ** 2) ** 0.5:.1e}" for module in (full, stats)]
        yield from cells([f"{count} variables", "SciPy"], [t / BOXES for t in times], 25, *errors)


def joint_defaults(is_frozen: bool) -> list[float]:
    """The chance that both firms of each pair default, and that all of a triple do."""
    thresholds, loadings = stats.norm.ppf(0.005 + uniform(24) / 20), 0.3 + uniform(24)[::-1] / 2
    groups = [[i, j] for i in range(24) for j in range(i)] + [[k, k + 1, k + 2] for k in range(22)]
    normals, found = stats.multivariate_normal, []
    for group in groups:
        upper, cov = thresholds[group], one_factor_cov(loadings[group])
        found.append(normals(cov=cov).cdf(upper) if is_frozen else normals.cdf(upper, cov=cov))
    return found


def script_rows():
    example = runpy.run_path(str(Path(__file__).parent.parent / "examples/polychoric.py"))
    for label, job, goal in [
        ("a polychoric correlation", example["estimate"], 3),
        ("joint defaults", partial(joint_defaults, False), 3),
        ("the same, frozen anew for each value", partial(joint_defaults, True), None),
    ]:
        turns = []
        for _ in range(3):
            with an.patch_scipy():
                patched = seconds(*on_each_target(job), rounds=3)
            turns.append([*patched, *seconds(job, rounds=3)])
        yield from cells([f"{label}, patched", "unpatched"], np.min(turns, axis=0), goal)


if __name__ == "__main__":
    report("joint", [*HEADER, "time at 10×", "memory at 10×"], exact_rows())
    with only_estimates():
        report("estimates", [*HEADER, "our error", "SciPy's error"], estimate_rows())
    report("scripts", HEADER, script_rows())
