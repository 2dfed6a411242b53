"""Hands each input to the core if it is NumPy's, and otherwise to its library's adapter."""

import importlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from approxnorm._backend import runtime, ufuncs
from approxnorm._core.operation import checked_operation
from approxnorm._math.records import RECORDS
from approxnorm._methods import check_method
from approxnorm._stats import ranks

# From the package that defines a type, to its adapter in `integrations`. An adapter is a module
# that converts its library's containers, calls the core and restores labels, with no mathematics.
# It has `apply(operation, *operands)`, and may have `rank_normalize(x, offset, method, by)`.
_ADAPTERS = {
    "numpy": None,
    "pandas": "pandas._adapter",
    "polars": "polars._adapter",
    "xarray": "_xarray",
    "dask": "_dask",
    "cupy": "array_api._shared",
    "torch": "array_api._torch",
    "jax": "array_api._jax",
    "jaxlib": "array_api._jax",
}

ARRAYS_ONLY = "this function takes only NumPy, pandas and polars"

# The module torch_compiler, once torch's compiler has been imported.
compiler: Any = None


@lru_cache(maxsize=256)
def adapter_for(kind: type) -> Any:
    other = "array_api._shared" if hasattr(kind, "__array_namespace__") else None
    packages = (base.__module__.partition(".")[0] for base in kind.__mro__)
    module = next((_ADAPTERS[package] for package in packages if package in _ADAPTERS), other)
    return module and importlib.import_module(f"approxnorm.integrations.{module}")


def table_module(operand: Any, module: str, name: str, taker: str = ARRAYS_ONLY) -> Any:
    """That module of pandas' or polars' adapter, and None for what NumPy can read."""
    adapter = adapter_for(type(operand))  # type: ignore[arg-type]
    package = getattr(adapter, "__package__", "")
    if package.endswith(("pandas", "polars")):
        return importlib.import_module(f"{package}.{module}")
    if adapter:
        kind = f"{type(operand).__module__}.{type(operand).__name__}"
        raise TypeError(f"{name} is a {kind}, but {taker}; convert it with np.asarray")
    return None


def call(
    name: str, method: str, operands: tuple[Any, ...], options: Sequence[Any] = (), out: Any = None
) -> Any:
    """Compute a function. The first operand that is not NumPy's decides the result's kind."""
    if compiler is not None and compiler.is_tracing():
        return compiler.record(name, method, operands, options, out)
    if out is None:
        try:
            plain = RECORDS[name].variants[options] if options else name
        except (KeyError, TypeError):
            plain = name  # The options are checked below.
        result = runtime.call_directly(ufuncs.made[runtime.target], plain, method, operands)
        if result is not None:
            return result
    operation = checked_operation(name, method, operands, options)
    for operand in operands:
        if adapter := adapter_for(type(operand)):  # type: ignore[arg-type]
            if out is not None:
                raise TypeError(
                    f"out is for NumPy arrays, not for a {type(operand).__name__}; "
                    "assign the result instead"
                )
            return adapter.apply(operation, *operands)
    return operation(*operands, out=out)


def rank_normalize(x: Any, offset: float, axis: int, method: str, by: Any) -> Any:
    offset, method = ranks.check_offset(offset), check_method(method)
    if isinstance(axis, bool) or not hasattr(axis, "__index__"):
        raise TypeError(f"axis must be an integer, not {type(axis).__name__}")
    if not (adapter := adapter_for(type(x))):  # type: ignore[arg-type]
        if by is not None:
            raise TypeError(
                "by is for pandas and polars objects; wrap x in a Series to rank by group"
            )
        return ranks.rank_normalize(x, offset, axis, method)
    if not hasattr(adapter, "rank_normalize"):
        kind = f"{type(x).__module__}.{type(x).__name__}"
        raise TypeError(f"rank_normalize is for NumPy, pandas and polars, not for {kind}")
    if axis != 0:
        host = adapter.__package__.rpartition(".")[2]
        raise ValueError(f"{host} objects are ranked down each column, so axis must be 0")
    return adapter.rank_normalize(x, offset, method, by)
