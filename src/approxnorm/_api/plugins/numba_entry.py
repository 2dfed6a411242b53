"""Numba's entry point. Numba calls `register` once, before it compiles anything."""

import importlib

from approxnorm._backend import ufuncs
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.records import Function, all_records
from approxnorm.integrations.numba import _overloads

# Each public module, with the method that its functions have built in.
_MODULES = {"approxnorm": None, "approxnorm.full": "full"}


def register() -> None:
    for function in all_records():
        register_function(function)
    for module, method in _MODULES.items():
        _overloads.register_ranks(importlib.import_module(module).rank_normalize, method)


def register_function(function: Function) -> None:
    """Make each public form of the function compile."""
    name = function.name
    if name in UFUNCS:
        for each in function.methods:
            _overloads.register_elementwise(ufuncs.get(name, each), name, each)
        return
    for module, method in _MODULES.items():
        if public := getattr(importlib.import_module(module), name, None):
            _overloads.register_elementwise(public, name, method)
