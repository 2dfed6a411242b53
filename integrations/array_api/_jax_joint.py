"""Boxes on JAX's arrays. The kernel computes the log and its derivatives in a callback."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from approxnorm._stats.joint.request import Request

from ._shared_joint import on_host, prepare, shapes_of_results


def apply(request: Request, operands: Sequence[Any], in_logs: bool) -> Any:
    own = [each for each in operands if isinstance(each, jax.Array)]
    # `float` is the widest type that JAX has.
    arrays, dtype = prepare(jnp, None, operands, own, lambda x: jnp.asarray(x, float))
    if request.raises and not isinstance(operands[3], jax.core.Tracer):
        # A callback cannot raise a ValueError, so the matrix is tried here on an empty box.
        request.value((0, 0, 0, np.asarray(operands[3])), in_logs)
    log = _log(request._replace(raises=False), *arrays)
    return (log if in_logs else jnp.exp(log)).astype(dtype)


def _callback(request: Request, wanted: str, *arrays: Any) -> list[Any]:
    shapes = [
        jax.ShapeDtypeStruct(each, arrays[0].dtype) for each in shapes_of_results(wanted, arrays)
    ]

    def compute(*given: Any) -> list[Any]:
        return on_host(request, wanted, [*map(np.asarray, given)])

    # Operands that a batch shares are not repeated, so a row keeps its points for every direction.
    return jax.pure_callback(compute, shapes, *arrays, vmap_method="expand_dims")  # type: ignore[no-any-return]


def _along(gradient: Sequence[Any], tangents: Sequence[Any]) -> Any:
    a, b, mean, cov = map(jnp.multiply, gradient, tangents)
    return (a + b + mean + cov.sum(-1)).sum(-1)


def _log_with_tangent(request: Request, arrays: Any, tangents: Any) -> tuple[Any, Any]:
    log, *gradient = _gradient(request, *arrays)
    return log, _along(gradient, tangents)


def _gradient_with_tangent(request: Request, arrays: Any, tangents: Any) -> tuple[Any, Any]:
    found = _gradient(request, *arrays)
    last = _with_no_derivative(arrays)
    directions = [
        jnp.broadcast_to(t, g.shape).astype(g.dtype)
        for t, g in zip(tangents, found[1:], strict=True)
    ]
    # This tells JAX that the callback is linear and symmetric, which reverse mode needs to know.
    change = jax.lax.custom_linear_solve(
        lambda same: same,
        directions,
        lambda _, given: _callback(request, "curvature", *last, *given),
        symmetric=True,
    )
    return found, [_along(found[1:], tangents), *change]


def _refuse(*_: Any) -> Any:
    raise NotImplementedError("approxnorm.joint has first and second derivatives, but no third")


_log: Any = jax.custom_jvp(
    lambda request, *x: _callback(request, "log", *x)[0], nondiff_argnums=(0,)
)
_log.defjvp(_log_with_tangent)
_gradient: Any = jax.custom_jvp(
    lambda request, *x: _callback(request, "gradient", *x), nondiff_argnums=(0,)
)
_gradient.defjvp(_gradient_with_tangent)
_with_no_derivative: Any = jax.custom_jvp(lambda arrays: arrays)
_with_no_derivative.defjvp(_refuse)
