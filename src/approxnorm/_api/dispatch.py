"""What kind of thing is this? Hands it to the core or to an integration, imported lazily."""

import importlib
from functools import lru_cache
from typing import Any

from approxnorm._core import ranks
from approxnorm._core.operation import Operation
from approxnorm._methods import check_method

# From the package that defines a type to the module that adapts it.
_INTEGRATIONS = {
    "numpy": None,
    "pandas": "pandas",
    "polars": "polars",
    "xarray": "_xarray",
    "dask": "_dask",
    "torch": "array_api",
    "jax": "array_api",
    "jaxlib": "array_api",
}


@lru_cache(maxsize=256)
def _integration_for(kind: type) -> str | None:
    for base in kind.__mro__:
        package = base.__module__.partition(".")[0]
        if package in _INTEGRATIONS:
            return _INTEGRATIONS[package]
    return "array_api" if hasattr(kind, "__array_namespace__") else None


def _load(integration: str) -> Any:
    return importlib.import_module(f"approxnorm.integrations.{integration}")


def apply(operation: Operation, operands: tuple[Any, ...], out: Any = None) -> Any:
    """The first operand that is not NumPy's decides the kind of the result."""
    for operand in operands:
        if integration := _integration_for(type(operand)):  # type: ignore[arg-type]
            if out is not None:
                raise TypeError(f"out is for NumPy arrays, not for a {type(operand).__name__}")
            return _load(integration)._apply(operation, *operands)
    return operation(*operands, out=out)


def rank_normalize(x: Any, offset: float, axis: int, method: str) -> Any:
    offset, method = ranks.check_offset(offset), check_method(method)
    if isinstance(axis, bool) or not hasattr(axis, "__index__"):
        raise TypeError(f"axis must be an integer, not {type(axis).__name__}")
    integration = _integration_for(type(x))  # type: ignore[arg-type]
    if integration is None:
        return ranks.rank_normalize(x, offset, axis, method)
    if integration not in ("pandas", "polars"):
        kind = f"{type(x).__module__}.{type(x).__name__}"
        raise TypeError(f"rank_normalize is for NumPy, pandas and polars, not for {kind}")
    if axis != 0:
        raise ValueError(f"{integration} objects are ranked down each column, so axis must be 0")
    return _load(integration)._rank_normalize(x, offset, method)
