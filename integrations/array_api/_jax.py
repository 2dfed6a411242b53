"""Takes JAX's arrays, traced or not, and gives JAX our rules for their derivatives."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero

from approxnorm._core.operation import Operation
from approxnorm._math.derivatives import Derivatives
from approxnorm._math.primitives.base import Value, is_literal
from approxnorm._math.records import RECORDS, STANDARD

from . import _shared
from ._jax_primitives import for_values


class _Eager(_shared.Differentiable):
    """For steps outside `jit`, where `jax.debug_nans` sees every array that is made."""

    def where(self, condition: Value, yes: Value, no: Value) -> Value:
        # A NaN or an infinity stays a number, so that it shows only if it is chosen.
        yes = self.array(yes) if isinstance(no, float) else yes
        return jnp.where(condition, yes, no)


def as_arrays(operands: Sequence[Any]) -> list[Any]:
    """Inside a custom derivative, JAX passes NumPy's arrays and Python's numbers as subclasses."""
    if any(type(operand).__name__ == "JetTracer" for operand in operands):
        raise TypeError(
            "jax.experimental.jet ignores custom derivatives, on which approxnorm's functions "
            "rely; nest jax.jvp or jax.grad instead"
        )
    return [jnp.asarray(o) if type(o).__module__.startswith("jax") else o for o in operands]


def apply(operation: Operation, *operands: Any) -> Any:
    arrays = as_arrays(operands)
    # JAX moves a new array to the arrays that it meets, and a traced array has no device.
    return _shared.apply(
        operation, *arrays, call=_call, primitives=_Eager, device_beside=lambda _: None
    )


def _call(name: str, method: str, options: tuple[Any, ...], *floats: Value) -> Value:
    dtype, roles = floats[0].dtype, RECORDS[name].roles
    # A loc of 0 and a scale of 1 are built in. Other numbers are passed, so none compiles anew.
    pairs = zip(floats, map(STANDARD.get, roles), strict=True)
    fixed = tuple(n if n is not None and is_literal(value, n) else None for value, n in pairs)
    arrays = [jnp.asarray(each, dtype) for each, n in zip(floats, fixed, strict=True) if n is None]
    return _function(Operation(name, method, options), dtype.name, fixed)(*arrays)


@cache
def _function(
    operation: Operation, dtype: str, fixed: tuple[float | None, ...]
) -> Callable[..., Any]:
    """The operation as a function of the operands for which `fixed` has None."""
    places = [k for k, number in enumerate(fixed) if number is None]

    def all_operands(arrays: Sequence[Value]) -> list[Value]:
        given = dict(zip(places, arrays, strict=True))
        return [given.get(k, number) for k, number in enumerate(fixed)]

    def value(*arrays: Value) -> Value:
        return operation.on_engine(for_values(dtype), *all_operands(arrays))

    def value_and_tangent(
        arrays: Sequence[Value], tangents: Sequence[Value]
    ) -> tuple[Value, Value]:
        result: Value = function(*arrays)
        rules = Derivatives(_Eager(jnp, dtype), _call, *operation)
        partials = rules.partials(all_operands(arrays))
        terms = [
            partials[k](tangent)
            for k, tangent in zip(places, tangents, strict=True)
            if not isinstance(tangent, SymbolicZero)
        ]
        # Unlike a broadcast, this product also gives the tangent the result's sharding.
        return result, sum(terms[1:], terms[0]) * jnp.ones_like(result)

    function: Any = jax.custom_jvp(jax.jit(value))
    function.defjvp(value_and_tangent, symbolic_zeros=True)
    return function  # type: ignore[no-any-return]
