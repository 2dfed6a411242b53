"""The kernel against SciPy and MKL, on NumPy arrays."""

from functools import partial

import numpy as np
from scipy import special, stats

import approxnorm as an
import mkl
from harness import (
    COMPARISON,
    METHODS,
    TARGETS,
    compare,
    figure,
    normal,
    on_target,
    report,
    save,
    seconds,
    uniform,
    verdict,
)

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
MKL_NAMES = {"ndtr": "CdfNorm", "ndtri": "CdfNormInv"}


def special_inputs(n: int, dtype: type = f64) -> dict[str, np.ndarray]:
    x, p = normal(n, dtype), uniform(n, dtype)
    forward = {"ndtr": x, "log_ndtr": x, "erf": x, "erfc": x}
    return forward | {"ndtri": p, "ndtri_exp": np.log(p), "erfinv": 2 * p - 1, "erfcinv": 2 * p}


def against_peers(label: str, x: np.ndarray, points: list):
    """Rows for one function: each peer, then each method on each target."""
    name, dtype, out = label.split()[0], x.dtype.type, np.empty_like(x)
    peers = {"SciPy": getattr(special, name)}
    if mkl.AVAILABLE and label in MKL_NAMES:
        peers["MKL"] = mkl.function(MKL_NAMES[name], dtype)
    jobs = {(peer, ""): partial(function, x, out=out) for peer, function in peers.items()}
    for method in METHODS:
        job = partial(getattr(an.special.using(method), name), x, out=out)
        jobs |= {(method, target): on_target(target, job) for target in TARGETS}
    times = dict(zip(jobs, seconds(*jobs.values(), rounds=15), strict=True))
    exact = getattr(special, name)(x.astype(f64))
    for (who, target), job in jobs.items():
        job()
        error, time = float(abs(out - exact).max()), times[who, target]
        cells = []
        for peer in ("SciPy", "MKL"):
            if target and peer in peers:
                ratio, goal = times[peer, ""] / time, GOALS.get((label, dtype, who, peer))
                cells += [f"{figure(ratio)}×", verdict(goal, ratio >= (goal or 0))]
            else:
                cells += ["", ""]
        if (label, dtype) == ("ndtr", f64):
            points.append({"name": who, "target": target, "ns": 1e9 * time / N, "error": error})
        shown = f"{error:.1e}" if error else "reference"
        yield [
            label,
            x.dtype.name,
            f"{who} {target}".strip(),
            figure(1e9 * time / N),
            shown,
            *cells,
        ]


def kernel_rows(points: list):
    for dtype in (f64, f32):
        for name in MKL_NAMES:
            yield from against_peers(name, special_inputs(N, dtype)[name], points)
    yield from against_peers("log_ndtr", normal(N), points)
    yield from against_peers("ndtr on [−37, −8]", -8 - 29 * uniform(N), points)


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


def every_special_rows():
    for name in special_inputs(1):
        row, met = [f"`{name}`"], True
        for n in (1, 100, N):
            x, out = special_inputs(n)[name], np.empty(n)
            modules = [special, *map(an.special.using, METHODS)]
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
            "largest error",
            "against SciPy",
            "goal",
            "against MKL",
            "goal",
        ],
        kernel_rows(points),
    )
    save("points.json", points)
    report("distribution", COMPARISON, distribution_rows())
    report("special", ["function", "1 element", "100", "2²⁰", "goal"], every_special_rows())
