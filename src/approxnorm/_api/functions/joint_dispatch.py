"""Hands the operands of `approxnorm.joint` to the statistics, by way of their library's adapter."""

import importlib
from typing import Any

import numpy as np

from approxnorm._api import dispatch
from approxnorm._stats.joint.rows import NAMES, checked_request
from approxnorm.integrations import _joint_tables

# For each adapter of `dispatch` that takes tensors, its twin for boxes.
_OF_TENSORS = {"_torch": "_torch_joint", "_jax": "_jax_joint"}


def call(wanted: str, rtol: Any, points: Any, *operands: Any) -> Any:
    """`wanted` is "probability", "log" or "gradient". The operands are a, b, mean and cov."""
    if dispatch.compiler is not None and dispatch.compiler.is_tracing():
        return dispatch.compiler.record_joint(wanted, rtol, points, *operands)
    request, tensors = checked_request(rtol, points), None
    tables = []
    for operand, name in zip(operands, NAMES, strict=True):
        adapter = dispatch.adapter_for(type(operand))  # type: ignore[arg-type]
        package, _, module = getattr(adapter, "__name__", "").rpartition(".")
        is_table = package.endswith(("pandas", "polars"))
        tables.append(importlib.import_module(f"{package}._joint") if is_table else None)
        if module in _OF_TENSORS and wanted != "gradient":
            tensors = tensors or importlib.import_module(f"{package}.{_OF_TENSORS[module]}")
        elif module in _OF_TENSORS:
            raise TypeError(f"{name} is a tensor; differentiate log_prob_between instead")
        elif adapter and not is_table:
            raise TypeError(
                f"{name} is a {type(operand).__module__}.{type(operand).__name__}, but joint takes "
                "NumPy, pandas, polars, torch and JAX; convert it with np.asarray"
            )
    arrays, restore = _joint_tables.read(operands, tables) if any(tables) else (operands, None)
    request = request._replace(raises=np.ndim(arrays[3]) == 2)
    if tensors:
        return tensors.apply(request, arrays, in_logs=wanted == "log")
    found = (
        request.gradient(arrays)
        if wanted == "gradient"
        else [request.value(arrays, wanted == "log")]
    )
    found = [*map(restore, found)] if restore else found
    return found if wanted == "gradient" else found[0]
