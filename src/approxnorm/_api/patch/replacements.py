"""Puts our methods in the classes of SciPy's distributions."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import Any

import numpy as np
from scipy import stats

from approxnorm._api.scipy import fits, moments, multivariate_cdf, shortcuts
from approxnorm._backend import ufuncs

from . import truncation
from .signals import reviewed


def install(undo: ExitStack, is_on: Callable[[], bool]) -> None:
    for name in shortcuts.LOWEST:
        _replace_methods(undo, name, is_on)
    _replace_density(undo)
    _replace_joint(undo, is_on)
    kind: Any = stats._distribution_infrastructure.TruncatedDistribution
    for key, method in truncation.methods_for(kind, is_on).items():
        _replace_method(undo, kind, key, method)


def _replace_methods(undo: ExitStack, name: str, is_on: Callable[[], bool]) -> None:
    # The class is found by its private name, as a program may have replaced `stats.norm`.
    kind = getattr(stats._continuous_distns, f"{name}_gen")
    if not hasattr(kind(), "_parse_args"):
        raise AttributeError(f"stats.{name} has no _parse_args")
    # SciPy draws from truncnorm through this hook.
    hooks = ["ppf"] if name == "truncnorm" else []
    methods = shortcuts.methods_for(name, kind, hooks, is_on, reviewed)
    methods |= moments.methods_for(name, kind, is_on, reviewed)
    methods["fit"] = fits.method_for(name, kind, is_on, is_patch=True)
    methods["freeze"] = shortcuts.quick_freeze(kind, is_on)
    for key, method in methods.items():
        _replace_method(undo, kind, key, method)


def _replace_joint(undo: ExitStack, is_on: Callable[[], bool]) -> None:
    module: Any = stats._multivariate
    kinds = module.multivariate_normal_gen, module.multivariate_normal_frozen
    for hook in multivariate_cdf.HOOKS | {"_process_parameters_psd"}:
        getattr(kinds[0], hook)
    for replacement in multivariate_cdf.methods_for(*kinds, is_on, is_patch=True):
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
        if not is_plain:
            return original(x)
        return reviewed(ours(x, 0.0, 1.0), [x], lambda odd: original(odd[0]))

    module._norm_pdf = density
    undo.callback(setattr, module, "_norm_pdf", original)
