"""Puts our loops in SciPy's ufuncs."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np
from scipy import special

from approxnorm._backend import ufuncs
from approxnorm._math.functions.special import UFUNCS


def install(undo: ExitStack, is_on: Callable[[], bool]) -> None:
    for name in UFUNCS:
        _replace_loops(undo, name)


def _replace_loops(undo: ExitStack, name: str) -> None:
    ours, theirs = ufuncs.get(name, "full"), getattr(special, name)
    if not isinstance(theirs, np.ufunc):
        # With SCIPY_ARRAY_API set, the public name is a function that calls this ufunc.
        theirs = getattr(special._ufuncs, name)
    for code in "df":
        undo.callback(ufuncs.lend_loop(ours, theirs, code))
        # Check that the swap took effect, as a later NumPy might keep its own copy of a loop.
        probe = np.linspace(-0.999, 0.999, 400, dtype=code)
        if not np.array_equal(theirs(probe), ours(probe), equal_nan=True):
            raise ValueError(f"special.{name} does not call the loop that replaced its own")
