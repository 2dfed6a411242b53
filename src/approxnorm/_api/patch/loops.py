"""Puts our loops in SciPy's ufuncs."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from scipy import special

from approxnorm._backend import ufuncs
from approxnorm._math.functions.special import UFUNCS

_BELOW_1 = 1 - 2.0**-24
# For each ufunc, the lowest and the highest input for which SciPy's loop surely reports no error,
# in float64 and in float32. The loop also reports overflows and underflows of its inner steps.
_USUAL: dict[str, list[tuple[float, float]]] = {
    "ndtr": [(-37, 37), (-12, 37)],
    "log_ndtr": [(-1e7, 21), (-1e7, 12)],
    "erf": [(-26, 26)] * 2,
    "erfc": [(-26, 26), (-26, 9)],
    "erfcx": [(-26, 1e7), (-9, 1e7)],
    "ndtri": [(0, 1)] * 2,
    "erfinv": [(-_BELOW_1, _BELOW_1)] * 2,
    "erfcinv": [(1e-30, 2 * _BELOW_1)] * 2,
    "ndtri_exp": [(-1e7, -1e-30)] * 2,
}
# The least size of such an input, other than 0.
_LEAST = [1e-70, 1e-12]


def install(undo: ExitStack, is_on: Callable[[], bool]) -> None:
    for name in UFUNCS:
        _replace_loops(undo, name)


def _replace_loops(undo: ExitStack, name: str) -> None:
    ours, theirs = ufuncs.get(name, "full"), getattr(special, name)
    if not isinstance(theirs, np.ufunc):
        # With SCIPY_ARRAY_API set, the public name is a function that calls this ufunc.
        theirs = getattr(special._ufuncs, name)
    for code, usual, least in zip("df", _USUAL[name], _LEAST, strict=True):
        undo.callback(ufuncs.lend_loop(ours, theirs, code, *usual, least))
        # Check that the swap took effect, as a later NumPy might keep its own copy of a loop.
        probe = np.linspace(-0.999, 0.999, 400, dtype=code)
        with special.errstate(all="ignore"):  # type: ignore[arg-type]
            found = theirs(probe)
        if not np.array_equal(found, ours(probe), equal_nan=True):
            raise ValueError(f"special.{name} does not call the loop that replaced its own")
