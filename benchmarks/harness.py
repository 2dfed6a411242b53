"""Times things side by side, and reports them as Markdown tables."""

import json
import subprocess
import sys
import textwrap
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import approxnorm as an
from approxnorm._backend import runtime

RESULTS = Path(__file__).parent.parent / "build" / "bench"
METHODS = ("extended", "precise", "full")
# The fastest first. The baseline is measured only where there is nothing better.
TARGETS = [name for name in ("avx512", "avx2") if name in runtime.TARGETS] or ["baseline"]
COMPARISON = ["ours", "peer", "ours, ns", "peer, ns", "speed-up", "goal"]
# Rounds enough to outlast a shared machine's busy spell, which slows vector code more than SciPy.
PATIENT = 100

Job = Callable[[], object]


@dataclass
class OnTarget:
    """A job that runs with one instruction set."""

    target: str
    job: Job

    def __call__(self) -> object:
        with using_target(self.target):
            return self.job()


def seconds(*jobs: Job, rounds: int = 7, least: float = 0.005) -> list[float]:
    """Each job's best time. They take turns, so that a noisy moment costs them all alike."""
    repeats, best = [], []
    for job in jobs:
        job()
        best.append(_time(job, 1))
        repeats.append(max(1, round(least / best[-1])))
    for _ in range(rounds - 1):
        best = [min(b, _time(job, n)) for b, job, n in zip(best, jobs, repeats, strict=True)]
    return best


def _time(job: Job, repeats: int) -> float:
    if isinstance(job, OnTarget):
        # Switching takes about a microsecond, which is no part of the job.
        with using_target(job.target):
            return _time(job.job, repeats)
    start = time.perf_counter()
    for _ in range(repeats):
        job()
    return (time.perf_counter() - start) / repeats


def peak_memory(job: Job) -> int:
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def growth(make: Callable[[int], Job], n: int) -> str:
    return f"{peak_memory(make(10 * n)) / peak_memory(make(n)):.1f}×"


def figure(value: float, places_below_one: int = 2) -> str:
    return f"{value:,.{0 if value >= 10 else 1 if value >= 1 else places_below_one}f}"


def verdict(goal: float | None, met: bool, form: str = "{:g}×") -> str:
    return "" if goal is None else form.format(goal) + ("" if met else " **missed**")


def goal_for(target: str, on_avx512: float, on_avx2: float) -> float:
    return on_avx512 if target == "avx512" else on_avx2


def compare(
    ours: str, peer: str, times: Iterable[float], n: int, goal: float | None = None
) -> list[str]:
    """A row under `COMPARISON`, in nanoseconds an element."""
    mine, theirs = (1e9 * t / n for t in times)
    ratio = theirs / mine
    return [
        ours,
        peer,
        figure(mine),
        figure(theirs),
        f"{figure(ratio)}×",
        verdict(goal, ratio >= (goal or 0)),
    ]


def markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def report(name: str, header: list[str], rows: Iterable[list[str]]) -> None:
    """Print a table, and keep it for `make docs`."""
    rows = list(rows)
    print(f"\n{name}\n{markdown(header, rows)}", flush=True)
    save(f"{name}.json", [dict(zip(header, row, strict=True)) for row in rows])


def save(name: str, content: object) -> None:
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / name).write_text(json.dumps(content), "utf-8")


def in_new_process(code: str) -> float:
    """The number that the code prints."""
    return float(subprocess.check_output([sys.executable, "-c", textwrap.dedent(code)]))


# For `in_new_process`. Linux's ru_maxrss would start from the parent's peak.
PEAK_BYTES = "1024 * int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


def normal(n: int, dtype: type = np.float64) -> np.ndarray:
    return np.random.default_rng(1).standard_normal(n, dtype)


def uniform(n: int, dtype: type = np.float64) -> np.ndarray:
    return np.random.default_rng(2).random(n, dtype).clip(1e-7)


def special_inputs(n: int, dtype: type = np.float64) -> dict[str, np.ndarray]:
    x, p = normal(n, dtype), uniform(n, dtype)
    forward = {"ndtr": x, "log_ndtr": x, "erf": x, "erfc": x, "erfcx": x}
    return forward | {"ndtri": p, "ndtri_exp": np.log(p), "erfinv": 2 * p - 1, "erfcinv": 2 * p}


@contextmanager
def using_target(target: str) -> Iterator[None]:
    before = runtime.target
    runtime.set_target(target)
    yield
    runtime.set_target(before)


@contextmanager
def threads(n: int) -> Iterator[None]:
    before = an.get_num_threads()
    an.set_num_threads(n)
    yield
    an.set_num_threads(before)


GROWTH = ["work", "ms", "time, at ten times the size", "memory"]


def growth_row(label: str, make, size: int, rounds: int) -> list[str]:
    """`make(size)` gives the job."""
    small, large = seconds(make(size), make(10 * size), rounds=rounds)
    return [f"{size:,} {label}", figure(1e3 * small), f"{large / small:.1f}×", growth(make, size)]
