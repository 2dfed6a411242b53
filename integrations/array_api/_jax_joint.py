"""Boxes on JAX's arrays, as a primitive. The kernel computes the log and its derivatives.

A custom derivative would not do, as JAX drops it in some second derivatives, such as of a scan.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._stats.joint.request import Request

from ._jax import as_arrays
from ._shared_joint import batched, on_host, prepare, shapes_of_results

# Its parameters are those of `on_host`.
_joint: Any = Primitive("approxnorm_joint")
_joint.multiple_results = True


def apply(request: Request, operands: Sequence[Any], in_logs: bool) -> Any:
    # `float` is the widest type that JAX has.
    ops, operands = ArrayPrimitives(jnp, jnp.result_type(float).name), as_arrays(operands)
    arrays, dtype = prepare(
        ops, None, operands, lambda each: isinstance(each, jax.Array), jnp.broadcast_shapes
    )
    if request.raises and not isinstance(operands[3], jax.core.Tracer):
        # Compiled code cannot raise a ValueError, so the matrix is tried here on an empty box.
        request.value((1, 0, 0, np.asarray(operands[3], float)), in_logs)
    is_plain = not any(isinstance(each, jax.core.Tracer) for each in arrays)
    request = request._replace(raises=request.raises and is_plain)
    (log,) = _joint.bind(*arrays, request=request, wanted="log")
    return (log if in_logs else jnp.exp(log)).astype(dtype)


def _on_host(*arrays: Any, request: Request, wanted: str) -> list[Any]:
    return on_host(request, wanted, [*map(np.asarray, arrays)])


def _eagerly(*arrays: Any, **parameters: Any) -> list[Any]:
    return [*map(jnp.asarray, _on_host(*arrays, **parameters))]


def _by_callback(*arrays: Any, request: Request, wanted: str) -> Any:
    shapes = [jax.ShapeDtypeStruct(s, arrays[0].dtype) for s in shapes_of_results(wanted, arrays)]
    return jax.pure_callback(partial(_on_host, request=request, wanted=wanted), shapes, *arrays)


def _types(*types: Any, wanted: str, **_: Any) -> list[Any]:
    """A result is split among devices as the operands' rows are, which JAX's own sums work out."""

    def results(*arrays: Any) -> list[Any]:
        vectors: Any = sum(each if each.ndim == arrays[0].ndim else each.sum(-1) for each in arrays)
        by_axes = {each.ndim: each for each in (vectors.sum(-1), vectors, vectors[..., None])}
        return [jnp.broadcast_to(by_axes[len(s)], s) for s in shapes_of_results(wanted, arrays)]

    return jax.make_jaxpr(results)(*types).out_avals  # type: ignore[no-any-return]


def _in_a_batch(arrays: Sequence[Any], axes: Sequence[Any], **parameters: Any) -> tuple[Any, Any]:
    length = next(each.shape[k] for each, k in zip(arrays, axes, strict=True) if k is not None)
    found = _joint.bind(*batched(jnp, arrays, axes, length), **parameters)
    return found, [0] * len(found)


def _is_zero(tangent: Any) -> bool:
    return isinstance(tangent, ad.Zero)


def _curvature(request: Request, operands: Sequence[Any], directions: Sequence[Any]) -> Any:
    return _joint.bind(*operands, *directions, request=request, wanted="curvature")


def _with_tangents(
    arrays: Sequence[Any], tangents: Sequence[Any], request: Request, wanted: str
) -> tuple[Any, Any]:
    if wanted == "curvature":
        if not all(map(_is_zero, tangents[:4])):
            raise NotImplementedError(
                "approxnorm.joint has first and second derivatives, but no third"
            )
        directions = arrays[4:], [*map(ad.instantiate_zeros, tangents[4:])]
        found, change = (_curvature(request, arrays[:4], each) for each in directions)
        return found, change
    log, *gradient = _joint.bind(*arrays, request=request, wanted="gradient")
    of_log = sum(
        (slope * tangent).sum(axis=tuple(range(log.ndim, slope.ndim)))
        for slope, tangent in zip(gradient, tangents, strict=True)
        if not _is_zero(tangent)
    )
    if wanted == "log":
        return [log], [of_log]
    steps = map(jnp.broadcast_to, map(ad.instantiate_zeros, tangents), map(jnp.shape, gradient))
    return [log, *gradient], [of_log, *_curvature(request, arrays, [*steps])]


def _transposed(cotangents: Sequence[Any], *arrays: Any, request: Request, wanted: str) -> Any:
    """Only the curvature is linear, in its directions. A Hessian is its own transpose."""
    found = _curvature(request, arrays[:4], [*map(ad.instantiate_zeros, cotangents)])
    pairs = zip(arrays[4:], found, strict=True)
    return [None] * 4 + [each if ad.is_undefined_primal(given) else None for given, each in pairs]


_joint.def_impl(_eagerly)
_joint.def_abstract_eval(_types)
mlir.register_lowering(_joint, mlir.lower_fun(_by_callback, multiple_results=True))
batching.primitive_batchers[_joint] = _in_a_batch
ad.primitive_jvps[_joint] = _with_tangents
ad.primitive_transposes[_joint] = _transposed
