"""The ufuncs of "full" against SciPy and MKL, in the cache and at a larger size."""

from functools import partial
from itertools import product

import numpy as np
from scipy import special

import mkl
from approxnorm import full
from harness import PATIENT, TARGETS, OnTarget, figure, report, seconds, special_inputs, verdict

HEADER = ["function", "type", "values", "target", "ns", "against SciPy", "goal"]
SIZES = {"2¹⁶": 2**16, "2²⁰": 2**20}
# (function, type, values, target): the least speed-up over SciPy that we aim for
GOALS = {(name, "float32", "2¹⁶", "avx512"): 40 for name in ("ndtr", "ndtri")}


def rows():
    for dtype, name, size in product((np.float64, np.float32), mkl.NAMES, SIZES):
        x = special_inputs(SIZES[size], dtype)[name]
        out = np.empty_like(x)
        peers = getattr(special, name), mkl.function(name, dtype, "LA")
        scipys, mkls, *ours = seconds(
            *(partial(peer, x, out=out) for peer in peers),
            *(OnTarget(target, partial(getattr(full, name), x, out=out)) for target in TARGETS),
            rounds=PATIENT // 4,
        )
        for target, time in zip(TARGETS, ours, strict=True):
            case = name, x.dtype.name, size, target
            goal = GOALS.get(case)
            yield [
                *case,
                figure(1e9 * time / len(x)),
                f"{figure(scipys / time)}×",
                verdict(goal, scipys / time >= (goal or 0)),
                f"{figure(mkls / time)}×",
                # MKL itself always takes the widest vectors.
                verdict(1 if target == TARGETS[0] else None, time < mkls),
            ]


if __name__ == "__main__" and mkl.AVAILABLE:
    report("mkl", [*HEADER, f"against {mkl.label('LA')}", "goal"], rows())
