"""Puts our loops in SciPy's ufuncs, and our shortcuts in its distributions' classes."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import Any

import numpy as np
import scipy
from scipy import special, stats

from approxnorm._backend import runtime, ufuncs
from approxnorm._math.functions.special import UFUNCS

from . import joint, moments, shortcuts


def install(is_on: Callable[[], bool]) -> ExitStack:
    """Replace all or nothing, and return the steps that undo it."""
    if runtime.target == runtime.PORTABLE:
        cause = "APPROXNORM_SIMD is 'off'." if runtime.KERNEL_BUILT else runtime.NOT_BUILT
        raise RuntimeError(f"SciPy cannot be patched without the kernel: {cause}")
    with ExitStack() as undo:
        try:
            for name in UFUNCS:
                _replace_loops(undo, name)
            for name in shortcuts.LOWEST:
                _replace_methods(undo, name, is_on)
            _replace_density(undo)
            _replace_joint(undo, is_on)
        except (AttributeError, TypeError, ValueError) as error:
            raise RuntimeError(
                f"SciPy {scipy.__version__} on NumPy {np.__version__} cannot be patched, and is "
                f"left as it was: {error}"
            ) from error
        return undo.pop_all()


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


def _replace_methods(undo: ExitStack, name: str, is_on: Callable[[], bool]) -> None:
    # The class is found by its private name, as a program may have replaced `stats.norm`.
    kind = getattr(stats._continuous_distns, f"{name}_gen")
    if not hasattr(kind(), "_parse_args"):
        raise AttributeError(f"stats.{name} has no _parse_args")
    # SciPy draws from truncnorm through this hook.
    hooks = ["ppf"] if name == "truncnorm" else []
    methods = shortcuts.methods_for(name, kind, hooks, is_on) | moments.methods_for(
        name, kind, is_on
    )
    for key, method in methods.items():
        _replace_method(undo, kind, key, method)


def _replace_joint(undo: ExitStack, is_on: Callable[[], bool]) -> None:
    module: Any = stats._multivariate
    kinds = module.multivariate_normal_gen, module.multivariate_normal_frozen
    for hook in joint.HOOKS | {"_process_parameters_psd"}:
        getattr(kinds[0], hook)
    for replacement in joint.methods_for(*kinds, is_on):
        _replace_method(undo, *replacement)


def _replace_method(undo: ExitStack, kind: type, key: str, method: shortcuts.Method) -> None:
    own = vars(kind).get(key)
    shortcuts.put(kind, key, method)
    if own is None:
        undo.callback(delattr, kind, key)
    else:
        undo.callback(setattr, kind, key, own)


def _replace_density(undo: ExitStack) -> None:
    """Replace the pdf that other distributions call, so that an unskewed `skewnorm` is `norm`."""
    module: Any = stats._continuous_distns
    original, ours = module._norm_pdf, ufuncs.get("pdf", "full")

    @wraps(original)
    def density(x: Any) -> Any:
        is_plain = type(x) in (np.ndarray, np.float64) and x.dtype == np.float64
        return ours(x, 0.0, 1.0) if is_plain else original(x)

    module._norm_pdf = density
    undo.callback(setattr, module, "_norm_pdf", original)
