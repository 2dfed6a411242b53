"""Numba's entry point. It calls `register` once, before it compiles anything."""

from approxnorm._api.functions import full, points, scores
from approxnorm._backend import ufuncs
from approxnorm._math.recipes import DISTRIBUTION_FUNCTIONS, UFUNCS
from approxnorm.integrations.numba import _overloads

_SCORES = ("prob_between", "pvalue", "z_from_pvalue", "rank_normalize")


def register() -> None:
    for module, names in [(points, DISTRIBUTION_FUNCTIONS), (scores, _SCORES)]:
        for name in names:
            _overloads.register(getattr(module, name), name)
    for name in [*DISTRIBUTION_FUNCTIONS, *_SCORES, "hazard", "log_prob_between"]:
        _overloads.register(getattr(full, name), name, "full")
    for name, methods in UFUNCS.items():
        for method in methods:
            _overloads.register(ufuncs.get(name, method), name, method, is_ufunc=True)
