"""Hands each input to the core if it is NumPy's, and otherwise to its library's adapter."""

import importlib
from functools import lru_cache
from typing import Any

from approxnorm._backend import ufuncs
from approxnorm._backend.runtime import call_directly
from approxnorm._core import ranks
from approxnorm._core.operation import checked_operation
from approxnorm._methods import check_method
from approxnorm.integrations._adapter import Adapter

# From the package that defines a type to its adapter's module in `integrations`, and class.
_ADAPTERS = {
    "numpy": None,
    "pandas": ("pandas._adapter", "PandasAdapter"),
    "polars": ("polars._adapter", "PolarsAdapter"),
    "xarray": ("_xarray", "XarrayAdapter"),
    "dask": ("_dask", "DaskAdapter"),
    "torch": ("array_api._torch", "TorchAdapter"),
    "jax": ("array_api._jax", "JaxAdapter"),
    "jaxlib": ("array_api._jax", "JaxAdapter"),
}
_ANY_ARRAY_API = ("array_api._shared", "ArrayApiAdapter")

# The module torch_compiler, once torch's compiler has been imported.
compiler: Any = None


@lru_cache(maxsize=256)
def _adapter_for(kind: type) -> Adapter | None:
    place = _ANY_ARRAY_API if hasattr(kind, "__array_namespace__") else None
    for base in kind.__mro__:
        package = base.__module__.partition(".")[0]
        if package in _ADAPTERS:
            place = _ADAPTERS[package]
            break
    if place is None:
        return None
    module, name = place
    adapter: Adapter = getattr(importlib.import_module(f"approxnorm.integrations.{module}"), name)()
    return adapter


def call(
    name: str,
    method: str,
    operands: tuple[Any, ...],
    options: tuple[Any, ...] = (),
    out: Any = None,
) -> Any:
    """The first operand that is not NumPy's decides the kind of the result."""
    if compiler is not None and compiler.is_tracing():
        return compiler.record(name, method, options, operands, out)
    if out is None and not options:
        result = call_directly(ufuncs.get(name, method), operands)
        if result is not None:
            return result
    operation = checked_operation(name, method, operands, options)
    for operand in operands:
        if adapter := _adapter_for(type(operand)):  # type: ignore[arg-type]
            if out is not None:
                raise TypeError(f"out is for NumPy arrays, not for a {type(operand).__name__}")
            return adapter.apply(operation, *operands)
    return operation(*operands, out=out)


def rank_normalize(x: Any, offset: float, axis: int, method: str) -> Any:
    offset, method = ranks.check_offset(offset), check_method(method)
    if isinstance(axis, bool) or not hasattr(axis, "__index__"):
        raise TypeError(f"axis must be an integer, not {type(axis).__name__}")
    adapter = _adapter_for(type(x))  # type: ignore[arg-type]
    return (adapter or ranks).rank_normalize(x, offset, axis, method)
