"""The kernel against SciPy and MKL, on NumPy arrays."""

from functools import cache, partial
from itertools import product

import numpy as np
from scipy import special, stats

import approxnorm as an
import machine
import mkl
from harness import (
    COMPARISON,
    METHODS,
    PATIENT,
    TARGETS,
    OnTarget,
    compare,
    figure,
    goal_for,
    normal,
    report,
    save,
    seconds,
    special_inputs,
    uniform,
    verdict,
)
from tools.reference import points as reference
from tools.reference import wide as wide_reference

N = 2**20
f32, f64 = np.float32, np.float64
# (function, dtype, method, peer): the least speed-up that we aim for
GOALS = {
    ("ndtr", f64, "extended", "SciPy"): 5,
    ("ndtri", f64, "extended", "SciPy"): 4.5,
    ("ndtr", f32, "extended", "SciPy"): 12,
    ("ndtri", f32, "extended", "SciPy"): 10,
    ("log_ndtr", f64, "extended", "SciPy"): 5,
    ("ndtr", f64, "precise", "SciPy"): 12,
    ("ndtri", f64, "precise", "SciPy"): 6,
    ("ndtr", f64, "precise", "MKL"): 2,
    ("ndtri", f64, "precise", "MKL"): 2,
    ("ndtr", f32, "precise", "MKL"): 1.2,
    ("ndtri", f32, "precise", "MKL"): 8,
    ("ndtr on [−37, −8]", f64, "precise", "SciPy"): 2.5,
}
# The same for "full": on AVX-512, and on AVX2.
FULL_GOALS = {
    ("ndtr", f64, "SciPy"): (18, 11),
    ("ndtri", f64, "SciPy"): (15, 9),
    ("ndtr", f64, "MKL"): (5, 3),
    ("ndtri", f64, "MKL"): (7, 4),
    ("ndtr", f32, "SciPy"): (25, 18),
    ("ndtri", f32, "SciPy"): (20, 15),
    ("log_ndtr", f64, "SciPy"): (12, 7),
    ("ndtr on [−37, −8]", f64, "SciPy"): (5, 3),
}
TRUE_NAMES = {"ndtr": "cdf", "ndtri": "ppf", "log_ndtr": "logcdf"}
CDF_AND_PPF = ("ndtr", "ndtri")


@cache
def true_values(name: str, dtype: type) -> tuple[np.ndarray, np.ndarray]:
    """Inputs over the function's whole range, wherever its value is a normal float."""
    x = reference.sample(TRUE_NAMES[name], 100_000, dtype)
    true = wide_reference.values(TRUE_NAMES[name], x)
    keep = abs(true) >= np.finfo(dtype).smallest_normal
    return x[keep], true[keep]


def goal_of(label: str, dtype: type, method: str, peer: str, target: str) -> float | None:
    if peer == "MKL" and machine.MAKER != "AMD":
        # These goals rest on MKL's slow code for AMD. against_mkl.py has those for any CPU.
        return None
    if method != "full":
        return GOALS.get((label, dtype, method, peer))
    goals = FULL_GOALS.get((label, dtype, peer))
    return goals and goal_for(target, *goals)


def against_peers(label: str, x: np.ndarray, points: list):
    """Rows for one function: each peer, then each method on each target."""
    name, dtype, out = label.split()[0].rstrip(","), x.dtype.type, np.empty_like(x)
    functions = {("SciPy", ""): getattr(special, name)}
    if mkl.AVAILABLE and label in CDF_AND_PPF:
        functions |= {(mkl.label(m), ""): mkl.function(name, dtype, m) for m in mkl.MODES}
    for method, target in product(METHODS, TARGETS):
        functions[method, target] = getattr(an.special.using(method), name)

    def job(key: tuple[str, str], x: np.ndarray, out: np.ndarray):
        call = partial(functions[key], x, out=out)
        return OnTarget(key[1], call) if key[1] else call

    times = dict(
        zip(
            functions,
            seconds(*(job(key, x, out) for key in functions), rounds=PATIENT),
            strict=True,
        )
    )
    for (who, target), time in times.items():
        error, cells = None, []
        if label == name:
            hard, true = true_values(name, dtype)
            job((who, target), hard, found := np.empty_like(hard))()
            error = float(abs(found / true - 1).max())
        # Of MKL's modes, the one that is nearest to the method in accuracy.
        for peer, row in [("SciPy", "SciPy"), ("MKL", mkl.label("LA" if who == "full" else "EP"))]:
            if target and (row, "") in times:
                ratio, goal = times[row, ""] / time, goal_of(label, dtype, who, peer, target)
                cells += [f"{figure(ratio)}×", verdict(goal, ratio >= (goal or 0))]
            else:
                cells += ["", ""]
        ns = 1e9 * time / N
        # The README's plot leaves MKL out, as its time depends so much on the CPU's maker.
        if label in CDF_AND_PPF and dtype == f64 and not who.startswith("MKL"):
            points.append(
                {"function": name, "name": who, "target": target, "ns": ns, "error": error}
            )
        shown = "" if error is None else f"{error:.1e}"
        yield [label, x.dtype.name, f"{who} {target}".strip(), figure(ns), shown, *cells]


def kernel_rows(points: list):
    for dtype in (f64, f32):
        for name in CDF_AND_PPF:
            yield from against_peers(name, special_inputs(N, dtype)[name], points)
    yield from against_peers("log_ndtr", normal(N), points)
    yield from against_peers("ndtr on [−37, −8]", -8 - 29 * uniform(N), points)
    # These two read every row of the tables alike, and the last reads none.
    yield from against_peers("ndtr on [−8, 8]", 16 * uniform(N) - 8, points)
    yield from against_peers("ndtri, log p even on [−14.5, 0]", np.exp(-14.5 * uniform(N)), points)
    yield from against_peers("ndtri below 1e-20", 1e-20 * uniform(N), points)
    # On AVX-512 nearly every vector of these has a value that is beyond the pieces.
    yield from against_peers("ndtr on [−8, 8]", 16 * uniform(N, f32) - 8, points)
    yield from against_peers(
        "ndtri, log p even on [−14.5, 0]", np.exp(-14.5 * uniform(N, f32)), points
    )


def distribution_rows():
    x, p, loc, scale = normal(N), uniform(N), normal(N)[::-1].copy(), uniform(N) + 1
    strided, whole = normal(2 * N)[::2], (3 * x).astype(np.int64)
    for label, call, n, goal in [
        ("cdf(x, 1, 2)", lambda norm: norm.cdf(x, 1, 2), N, 10),
        ("ppf(p, 1, 2)", lambda norm: norm.ppf(p, 1, 2), N, 10),
        ("pdf(x, 1, 2)", lambda norm: norm.pdf(x, 1, 2), N, None),
        ("logpdf(x, 1, 2)", lambda norm: norm.logpdf(x, 1, 2), N, None),
        ("cdf(x, array, array)", lambda norm: norm.cdf(x, loc, scale), N, None),
        ("cdf(x[::2])", lambda norm: norm.cdf(strided), N, None),
        ("cdf(integers)", lambda norm: norm.cdf(whole), N, None),
        ("cdf(0.3)", lambda norm: norm.cdf(0.3), 1, 20),
        ("freeze(1, 2)", lambda norm: norm(1, 2), 1, 50),
    ]:
        times = seconds(partial(call, an.norm), partial(call, stats.norm))
        yield compare(f"`norm.{label}`", "`scipy.stats.norm`", times, n, goal)


def full_rows():
    x, p, out = normal(N), uniform(N), np.empty(N)
    b = x - np.log(uniform(N))

    def hazard_by_hand():
        return np.exp(-x * x / 2 - np.log(2 * np.pi) / 2 - special.log_ndtr(-x))

    def interval_by_hand():
        upper = special.log_ndtr(b)
        return upper + np.log1p(-np.exp(special.log_ndtr(x) - upper))

    full, norm, by_hand = an.full, "`scipy.stats.norm`", "by hand, from `log_ndtr`"
    for label, ours, peer, theirs, goals in [
        (
            "norm.cdf(x, 1, 2)",
            partial(full.norm.cdf, x, 1, 2),
            norm,
            partial(stats.norm.cdf, x, 1, 2),
            (12, 10),
        ),
        (
            "norm.ppf(p, 1, 2)",
            partial(full.norm.ppf, p, 1, 2),
            norm,
            partial(stats.norm.ppf, p, 1, 2),
            (12, 10),
        ),
        ("pdf(x)", partial(full.pdf, x), norm, partial(stats.norm.pdf, x), (1, 1)),
        ("hazard(x)", partial(full.hazard, x, out=out), by_hand, hazard_by_hand, (10, 6)),
        (
            "log_prob_between(a, b)",
            partial(full.log_prob_between, x, b),
            by_hand,
            interval_by_hand,
            (5, 3),
        ),
        (
            "prob_between(a, b)",
            partial(full.prob_between, x, b),
            "two `ndtr`",
            lambda: special.ndtr(b) - special.ndtr(x),
            (1, 1),
        ),
    ]:
        for target in TARGETS:
            times = seconds(OnTarget(target, ours), theirs)
            yield compare(f"`full.{label}`, {target}", peer, times, N, goal_for(target, *goals))


def every_special_rows():
    for name in special_inputs(1):
        row, met = [f"`{name}`"], True
        for n in (1, 100, N):
            x, out = special_inputs(n)[name], np.empty(n)
            modules = [special, *([an.full] if name == "erfcx" else map(an.special.using, METHODS))]
            theirs, *ours = seconds(*(partial(getattr(m, name), x, out=out) for m in modules))
            met &= n < 100 or max(ours) <= theirs
            row.append(", ".join(f"{figure(theirs / time)}×" for time in ours))
        yield [*row, verdict(1, met, "{}× from 100")]


if __name__ == "__main__":
    points = []
    report(
        "kernel",
        [
            "function",
            "type",
            "by",
            "ns",
            "relative error",
            "against SciPy",
            "goal",
            f"against MKL on {machine.MAKER}",
            "goal",
        ],
        kernel_rows(points),
    )
    save("points.json", points)
    report("distribution", COMPARISON, distribution_rows())
    report("full", COMPARISON, full_rows())
    report("special", ["function", "1 element", "100", "2²⁰", "goal"], every_special_rows())
