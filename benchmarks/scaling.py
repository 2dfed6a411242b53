"""Sizes, the cold cache, threads, memory and start-up."""

import os
import statistics
import time
from functools import partial
from itertools import product

import numpy as np
from scipy import special, stats

import approxnorm as an
import mkl
from harness import (
    METHODS,
    PATIENT,
    PEAK_BYTES,
    figure,
    in_new_process,
    normal,
    report,
    save,
    seconds,
    threads,
    uniform,
    verdict,
)


def contenders(name: str) -> dict:
    found = {method: getattr(an.special.using(method), name) for method in METHODS}
    found["SciPy"] = getattr(special, name)
    return found | (
        {mkl.label("LA"): mkl.function(name, np.float64, "LA")} if mkl.AVAILABLE else {}
    )


CDF, PPF = contenders("ndtr"), contenders("ndtri")
HEADER = ["elements", *(f"cdf, {name}" for name in CDF), *(f"ppf, {name}" for name in PPF)]


def jobs_of_size(n: int) -> list:
    x, p, out = normal(n), uniform(n), np.empty(n)
    return [
        partial(f, data, out=out) for group, data in ((CDF, x), (PPF, p)) for f in group.values()
    ]


def size_rows():
    for n in (10**power for power in range(9)):
        times = seconds(*jobs_of_size(n), rounds=7 if n < 10**7 else 1 if n == 10**8 else 3)
        yield [f"{n:,}", *(figure(1e9 * t / n) for t in times)]


def gains_by_size() -> dict:
    """For the manual's plot. Each call makes its own output, as a user's does."""
    sizes = [4**power for power in range(13)]
    gains = {}
    for label, ours, theirs, make in [
        (
            "norm.cdf(x, loc, scale)",
            *(partial(m.norm.cdf, loc=1, scale=2) for m in (an.full, stats)),
            normal,
        ),
        ("ndtr(x)", an.full.ndtr, special.ndtr, normal),
        ("ndtr(x) in float32", an.full.ndtr, special.ndtr, partial(normal, dtype=np.float32)),
    ]:
        times = [seconds(partial(ours, x), partial(theirs, x)) for x in map(make, sizes)]
        gains[label] = [peer / mine for mine, peer in times]
    return {"sizes": sizes, "gains": gains}


def cold_rows():
    ballast = np.zeros(2**24)

    def cold(job) -> float:
        np.add(ballast, 1, out=ballast)  # 128 MB through the caches
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    for n in (1, 100, 1000):
        jobs = jobs_of_size(n)
        times = zip(*([cold(job) for job in jobs] for _ in range(21)), strict=True)
        yield [f"{n:,}", *(figure(1e9 * statistics.median(t) / n) for t in times)]


def with_threads(n: int, job):
    def run() -> None:
        with threads(n):
            job()

    return run


def resource_rows():
    cores = len(os.sched_getaffinity(0))
    x, out = normal(10**7), np.empty(10**7)
    job = partial(CDF["extended"], x, out=out)
    one, two = seconds(job, with_threads(2, job), rounds=15)
    yield [
        "two threads against one, 10⁷ elements",
        f"{one / two:.2f}×",
        verdict(1.6, one / two >= 1.6, "at least {}×"),
    ]

    sizes = [
        ("2²⁰ elements, one thread", 2**20, 1, 3),
        (f"10⁸ elements, {cores} threads", 10**8, cores, 1.5),
    ]
    for method, (label, n, count, goal) in product(["precise", "full"], sizes):
        x, out = normal(n), np.empty(n)
        job = with_threads(count, partial(CDF[method], x, out=out))
        ours, copy = seconds(job, partial(np.copyto, out, x), rounds=PATIENT if n == 2**20 else 7)
        yield [
            f"\"{method}\" cdf's time over a copy's, {label}",
            f"{ours / copy:.2f}×",
            verdict(goal, ours <= goal * copy, "at most {}×"),
        ]

    peak = in_new_process(f"""
        import numpy as np, approxnorm as an
        x, norms = np.ones(10**8), [an.norm, an.paper.norm]
        before = {PEAK_BYTES}
        for norm in norms:
            norm.cdf(x, 1, 2)
        print(({PEAK_BYTES} - before) / x.nbytes)
    """)
    yield [
        'peak memory over the output\'s size, 10⁸ elements, "full" or `paper`',
        f"{peak:.3f}×",
        verdict(1.05, peak <= 1.05, "at most {}×"),
    ]

    for label, setup, step, goal in [
        ("`import approxnorm`, after NumPy", "numpy", "import approxnorm", 50),
        ('first use of "precise"', "approxnorm", "approxnorm.cdf(1, method='precise')", None),
        ('first use of "full"', "approxnorm", "approxnorm.cdf(1, method='full')", None),
    ]:
        code = (
            f"import time, {setup}; t = time.perf_counter(); {step}; print(time.perf_counter() - t)"
        )
        ms = 1e3 * min(in_new_process(code) for _ in range(5))
        yield [label, f"{figure(ms)} ms", verdict(goal, ms < (goal or 0), "under {} ms")]


if __name__ == "__main__":
    report("sizes", HEADER, size_rows())
    save("gains.json", gains_by_size())
    report("cold", HEADER, cold_rows())
    report("resources", ["measure", "result", "goal"], resource_rows())
