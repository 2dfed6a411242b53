"""Hands the operands of `approxnorm.joint` to the statistics, by way of their library's adapter."""

import importlib
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from approxnorm._api import dispatch
from approxnorm._stats.joint import jobs
from approxnorm._stats.joint.batching import NAMES, names_of
from approxnorm._stats.joint.max_z import job as max_z
from approxnorm._stats.joint.request import Request, checked_request
from approxnorm.integrations import _joint_tables

# For each adapter of `dispatch` that takes tensors, its twin for boxes.
_OF_TENSORS = {"_torch": "_torch_joint", "_jax": "_jax_joint"}
_TAKES_TENSORS = "joint takes NumPy, pandas, polars, torch and JAX"


def _table_library(operand: Any, name: str, taker: str) -> Any:
    return dispatch.table_module(operand, "_joint", name, taker)


def _tensor_library(operand: Any) -> Any:
    adapter = dispatch.adapter_for(type(operand))  # type: ignore[arg-type]
    package, _, module = getattr(adapter, "__name__", "").rpartition(".")
    return module in _OF_TENSORS and importlib.import_module(f"{package}.{_OF_TENSORS[module]}")


def _read(operands: Sequence[Any], of_tensors: Sequence[Any] = ()) -> tuple[Sequence[Any], Any]:
    """The operands with their labels lined up, and what gives a result its labels.

    A function that takes tensors passes each operand's `_tensor_library`.
    """
    taker = _TAKES_TENSORS if of_tensors else dispatch.ARRAYS_ONLY
    tables = [
        None if is_tensor else _table_library(operand, name, taker)
        for operand, name, is_tensor in zip_longest(operands, names_of(operands), of_tensors)
    ]
    arrays, restore = _joint_tables.read(operands, tables) if any(tables) else (operands, None)
    return arrays, restore or (lambda result: result)


def _for_matrix(request: Request, cov: Any) -> Request:
    return request._replace(raises=np.ndim(cov) == 2)


def call(name: str, rtol: Any, points: Any, *operands: Any) -> Any:
    """A probability or a likelihood, by its public name. The operands are a, b, mean and cov."""
    if dispatch.compiler is not None and dispatch.compiler.is_tracing():
        return dispatch.compiler.record_joint(name, rtol, points, *operands)
    request, libraries = checked_request(rtol, points), [*map(_tensor_library, operands)]
    tensors = next(filter(None, libraries), None)
    is_gradient, is_likelihood = name.endswith("gradient"), name.startswith("log_likelihood")
    if tensors and is_gradient:
        instead = "log_likelihood" if is_likelihood else "log_prob_between"
        raise TypeError(
            f"{NAMES[libraries.index(tensors)]} is a tensor; differentiate {instead} instead"
        )
    arrays, restore = _read(operands, libraries)
    request = _for_matrix(request, arrays[3])._replace(is_likelihood=is_likelihood)
    if tensors:
        return tensors.apply(request, arrays, in_logs=name != "prob_between")
    if is_gradient:
        return [*map(restore, request.gradient(arrays))]
    return restore(request.value(arrays, in_logs=name != "prob_between"))


def moments(rtol: Any, points: Any, *operands: Any) -> list[Any]:
    request, (arrays, restore) = checked_request(rtol, points), _read(operands)
    return [*map(restore, jobs.moments_between(_for_matrix(request, arrays[3]), arrays))]


def sample(size: Any, rng: Any, *operands: Any) -> Any:
    arrays, restore = _read(operands)
    return restore(jobs.sample_between(arrays, size, rng))


def gibbs(size: Any, sweeps: Any, rng: Any, *operands: Any) -> Any:
    arrays, restore = _read(operands)
    return restore(jobs.gibbs_between(arrays, size, sweeps, rng))


def max_z_test(given: Any, cov: Any, alternative: Any, df: Any, rtol: Any, is_inverse: bool) -> Any:
    name, (*_, cov) = "p" if is_inverse else "z", _read([0.0, 0.0, 0.0, cov])[0]
    request = _for_matrix(checked_request(rtol, None), cov)
    if not (library := _table_library(given, name, dispatch.ARRAYS_ONLY)):
        return max_z.call(request, given, cov, alternative, df, is_inverse)
    values = library.read(given, name, library.labels_of(given), None)
    found = max_z.call(request, values, cov, alternative, df, is_inverse)
    if found.shape != values.shape:
        raise ValueError(f"{name} has the shape {values.shape}, but with cov it has {found.shape}")
    return library.like(given, np.ma.filled(found, np.nan))
