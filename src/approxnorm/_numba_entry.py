"""Numba's entry point. Numba calls `register` once, before it compiles anything."""

from approxnorm import full, paper
from approxnorm._api.functions.register import FUNCTIONS, SUMMARIES, takes_method
from approxnorm._api.functions.spellings import METHOD_OF, functions_in
from approxnorm._backend import ufuncs
from approxnorm._math.functions.special import ufuncs_of
from approxnorm._methods import METHODS
from approxnorm.integrations.numba import _overloads


def register() -> None:
    for name, public in FUNCTIONS.items():
        if name not in SUMMARIES:
            _overloads.register(public, name, None if takes_method(public) else "full")
    for spelling, module in {"paper": paper, "full": full}.items():
        for name in functions_in(spelling):
            if name not in SUMMARIES:
                _overloads.register(getattr(module, name), name, METHOD_OF[spelling])
    for method in METHODS:
        for name in ufuncs_of(method):
            _overloads.register(ufuncs.get(name, method), name, method)
