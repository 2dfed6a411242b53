"""Holds "full" to its bounds in ULP: on every float32, and on ten million float64 a function.

SciPy's errors on the same points are measured too. The reference for float32 is SciPy in float64,
and for float64 it is reference/wide.py. mpmath then measures each worst error again, and that is
the figure recorded. Exits with 1 if a bound is broken.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import special, stats

import approxnorm as an
from approxnorm._backend import runtime, ufuncs
from approxnorm._math.records import RECORDS
from tools.prove.sweep import read_arguments, save
from tools.reference import points as reference
from tools.reference import wide as wide_reference
from tools.reference.points import ULP_BOUNDS

CHUNK, SAMPLES = 2**15, 10**7
LOG_2_REMAINDER = 2.3190468138462996e-17


def scipy_hazard(x: np.ndarray) -> np.ndarray:
    """SciPy has none. This is the usual way to write it."""
    return np.exp(stats.norm._logpdf(x) - special.log_ndtr(-x))


SCIPY = {
    **{name: getattr(special, name) for name in ULP_BOUNDS if name.startswith("erf")},
    "cdf": special.ndtr,
    "ppf": special.ndtri,
    "logcdf": special.log_ndtr,
    "ilogcdf": special.ndtri_exp,
    "pdf": stats.norm._pdf,
    "logpdf": stats.norm._logpdf,
    "hazard": scipy_hazard,
}


def _ilogcdf_for_float32(log_p: np.ndarray) -> np.ndarray:
    """SciPy's own loses its relative accuracy near the median."""
    if not -1 < log_p[0] < -0.5:
        return special.ndtri_exp(log_p)
    return math.sqrt(2) * special.erfinv(np.expm1(log_p + math.log(2) + LOG_2_REMAINDER))


FLOAT32_REFERENCE = SCIPY | {
    "ilogcdf": _ilogcdf_for_float32,
    "hazard": lambda x: math.sqrt(2 / math.pi) / special.erfcx(x * math.sqrt(0.5)),
}

# (function, float type, target or "SciPy") to (the worst error, its input)
Worst = dict[tuple[str, str, str], tuple[float, float]]


def on_active_target(name: str, x: np.ndarray) -> np.ndarray:
    return ufuncs.get(name, "full")(*(x, 0.0, 1.0)[: len(RECORDS[name].operands)], dtype=x.dtype)


def result_of(who: str, name: str, x: np.ndarray) -> np.ndarray:
    if who == "SciPy":
        return SCIPY[name](x).astype(x.dtype)
    runtime.set_target(who)
    return on_active_target(name, x)


def _worst(name: str, targets: list[str], x: np.ndarray, true: np.ndarray) -> Worst:
    """Ours everywhere. SciPy's where the true value is a normal float, as it flushes the rest."""
    worst: Worst = {}
    info = np.finfo(x.dtype)
    constant, unit = len(true) == 1, reference.spacing(true[[0, -1]], x.dtype)
    # A chunk of float32 is in order, so its ends tell whether the ULP is the same throughout.
    in_one_binade = x.dtype == np.float32 and unit[0] == unit[1] and true[0] * true[-1] > 0
    unit = unit[0] if in_one_binade else reference.spacing(true, x.dtype)
    for who in [*targets, "SciPy"]:
        # Where the function is constant, SciPy's two ends stand for the rest.
        at = x[[0, -1]] if constant and who == "SciPy" else x
        found = result_of(who, name, at)
        if constant and (np.isnan(found).all() or (found == found[0]).all()):
            found = found[:1]
        errors = abs(found - true) / unit
        if not np.isfinite(errors.max()):
            errors = reference.errors_in_ulp(found, true)
        if who == "SciPy":
            errors = np.where(
                (abs(true) >= info.smallest_normal) & (abs(true) <= info.max), errors, 0
            )
        k = errors.argmax()
        worst[name, x.dtype.name, who] = float(errors[k]), float(at[k])
    return worst


def sweep_float32(name: str, targets: list[str], start: int) -> Worst:
    x = np.arange(start, start + CHUNK, dtype=np.uint32).view(np.float32)
    with np.errstate(all="ignore"):
        first, last = FLOAT32_REFERENCE[name](x[[0, -1]].astype(float))
        # Every function is monotonic within a chunk, so if the ends agree then all do. The true
        # value may still move by 2⁻⁴⁰ of itself, which is nothing beside a float32's ULP.
        constant = (
            first == last
            or abs(first - last) < 2**-40 * abs(first)
            or (np.isnan(first) and np.isnan(last))
        )
        true = np.array([first]) if constant else FLOAT32_REFERENCE[name](x.astype(float))
        return _worst(name, targets, x, true)


def sweep_float64(name: str, targets: list[str], seed: int) -> Worst:
    x = reference.sample(name, CHUNK, seed=seed)
    with np.errstate(all="ignore"):
        return _worst(name, targets, x, wide_reference.values(name, x))


def sweep(name: str, targets: list[str], every: int) -> Worst:
    worst: Worst = {}
    # A few samples fall outside the domain and are dropped, so take some more.
    seeds = range(0, math.ceil(1.02 * SAMPLES / CHUNK), every)
    with ProcessPoolExecutor(an.get_num_threads()) as pool:
        for part, jobs in [(sweep_float32, range(0, 2**32, CHUNK * every)), (sweep_float64, seeds)]:
            for found in pool.map(partial(part, name, targets), jobs, chunksize=16):
                worst.update({key: max(pair, worst.get(key, pair)) for key, pair in found.items()})
    return worst


def main() -> int:
    targets, every, path = read_arguments(__doc__)
    records, broken = [], False
    for name in ULP_BOUNDS:
        for (_, dtype, who), (error, at) in sweep(name, targets, every).items():
            x = np.array([at], dtype)
            if math.isfinite(error):
                with np.errstate(all="ignore"):
                    error = float(
                        reference.errors_in_ulp(result_of(who, name, x), *reference.exact(name, x))[
                            0
                        ]
                    )
            bound = math.inf if who == "SciPy" else reference.ulp_bound(name, who)
            broken |= error > bound
            verdict = (
                "" if who == "SciPy" else f"{'within' if error <= bound else 'BREAKS'} {bound}"
            )
            print(
                f"full      {who:9} {name:8} {dtype} {error:9.3g} ULP at {at:<24.17g} {verdict}",
                flush=True,
            )
            records.append(
                {
                    "function": name,
                    "dtype": dtype,
                    "by": who,
                    "ulp": float(f"{error:.4g}") if math.isfinite(error) else None,
                    "at": at,
                }
            )
    save(records, path)
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
