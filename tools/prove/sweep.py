"""Runs every float32 through the cdf and the ppf, and holds each result to the method's bounds.

The reference is SciPy in float64. Exits with 1 if a bound is broken.
"""

import argparse
import json
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special

import approxnorm as an
from approxnorm._backend import runtime
from approxnorm._methods import FLOAT32_ALLOWANCE

METHODS = ("extended", "precise")
CHUNK = 2**16
SMALLEST_NORMAL = float(np.finfo(np.float32).smallest_normal)
BOUNDED = ("cdf_abs_error", "tail_rel_error", "ppf_abs_error")

# (method, target, measure) to (the worst value, the bits of its input)
Worst = dict[tuple[str, str, str], tuple[float, int]]


def _reference(function, x: np.ndarray) -> np.ndarray:
    """One value for the chunk if both its ends agree, as they do for most of the floats."""
    first, last = function(x[[0, -1]].astype(float))
    return np.array([first]) if first == last or np.isnan(first) else function(x.astype(float))


def _errors(name: str, ours: np.ndarray, exact: np.ndarray) -> dict[str, np.ndarray]:
    if len(exact) == 1 and (np.isnan(ours).all() or (ours == ours[0]).all()):
        ours = ours[:1]
    error = abs(ours - exact)
    if np.isnan(error).any():
        agree = (ours == exact) | (np.isnan(ours) & np.isnan(exact))
        error = np.where(agree, 0, np.nan_to_num(error, nan=np.inf, posinf=np.inf))
    errors = {f"{name}_abs_error": error}
    if name == "cdf" and exact[0] <= 0.5:
        errors["tail_rel_error"] = np.where(exact >= SMALLEST_NORMAL, error / exact, 0)
    return errors


def sweep_chunk(targets: list[str], start: int) -> Worst:
    # One more than the chunk, for the step to the next one.
    x = np.arange(start, min(start + CHUNK + 1, 2**32), dtype=np.uint32).view(np.float32)
    direction = -1 if start >= 2**31 else 1
    worst: Worst = {}
    with np.errstate(all="ignore"):
        for name, exact_function in (("cdf", special.ndtr), ("ppf", special.ndtri)):
            exact = _reference(exact_function, x[:CHUNK])
            for target in targets:
                runtime.set_target(target)
                for method in METHODS:
                    ours = getattr(an, name)(x, method=method)
                    measures = _errors(name, ours[:CHUNK], exact)
                    falls = ours[:-1] - ours[1:] if direction > 0 else ours[1:] - ours[:-1]
                    measures[f"{name}_step_down"] = np.fmax(falls, 0)
                    for measure, values in measures.items():
                        at = int(values.argmax())
                        worst[method, target, measure] = float(values[at]), start + at
    return worst


def sweep(targets: list[str], every: int) -> Worst:
    starts = range(0, 2**32, CHUNK * every)
    worst: Worst = {}
    with ProcessPoolExecutor(an.get_num_threads()) as pool:
        chunks = pool.map(partial(sweep_chunk, targets), starts, chunksize=32)
        for done, found in enumerate(chunks, 1):
            worst.update({key: max(pair, worst.get(key, pair)) for key, pair in found.items()})
            if 100 * done // len(starts) > 100 * (done - 1) // len(starts):
                print(f"\rswept {done / len(starts):4.0%}", end="", file=sys.stderr, flush=True)
    print(file=sys.stderr)
    return worst


def bound_for(method: str, measure: str) -> float:
    if measure not in BOUNDED:
        return math.inf
    return getattr(an.METHODS[method], measure) + getattr(FLOAT32_ALLOWANCE, measure)


def read_arguments(doc: str) -> tuple[list[str], int, Path | None]:
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take 1 chunk in N")
    parser.add_argument(
        "--target", action="append", choices=runtime.TARGETS, help="default: the kernel's"
    )
    parser.add_argument("--save", type=Path, help="write the worst inputs here, for the tests")
    arguments = parser.parse_args()
    targets = arguments.target or [name for name in runtime.TARGETS if name != runtime.PORTABLE]
    return targets, arguments.every, arguments.save


def save(records: list[dict], path: Path | None) -> None:
    if path:
        path.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")


def main() -> int:
    targets, every, path = read_arguments(__doc__)
    records, broken = [], False
    for (method, target, measure), (value, bits) in sorted(sweep(targets, every).items()):
        x = float(np.uint32(bits).view(np.float32))
        bound = bound_for(method, measure)
        broken |= value > bound
        verdict = (
            ""
            if measure not in BOUNDED
            else f"{'within' if value <= bound else 'BREAKS'} {bound:.4g}"
        )
        where = f"at {x:<16.9g}" if value else ""
        print(f"{method:9} {target:9} {measure:15} {value:.4e} {where} {verdict}".rstrip())
        records.append(
            {"method": method, "target": target, "measure": measure, "value": value, "bits": bits}
        )
    save(records, path)
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
