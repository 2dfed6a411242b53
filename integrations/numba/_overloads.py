"""Tells Numba what to compile for each of our functions, from the types of a call's arguments."""

import inspect
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload

from approxnorm._backend import ufuncs
from approxnorm._core.operation import Operation, pvalue_operation
from approxnorm._methods import check_method

from . import _elementwise, _ranks

_OPTIONS = {
    # Division gives inf and NaN, as it does in the kernel, rather than raising.
    "error_model": "numpy",
    # Fused multiply-add. Naming the flags also keeps a caller's `fastmath` out of our code.
    "fastmath": {"contract"},
    "forceinline": True,
}
_UFUNC = inspect.signature(lambda x, out=None: None)
_REAL = (types.Integer, types.Float, types.Boolean)


def register(function: Any, name: str, method: str | None = None, is_ufunc: bool = False) -> None:
    """`method` is for a function that does not take one."""
    given = _UFUNC if is_ufunc else inspect.signature(function)
    # Numba passes every argument by position in the end.
    signature = inspect.Signature(
        [
            each.replace(kind=each.POSITIONAL_OR_KEYWORD, annotation=each.empty)
            for each in given.parameters.values()
        ]
    )

    def choose(*args: Any, **kwargs: Any) -> Callable[..., Any]:
        try:
            return _choose(name, method, signature, signature.bind(*args, **kwargs).arguments)
        except (TypeError, ValueError) as error:
            raise TypingError(f"compiled, approxnorm's {name}: {error}") from None

    overload(function, jit_options=_OPTIONS, strict=False, prefer_literal=True)(choose)


def _choose(
    name: str, method: str | None, signature: inspect.Signature, kinds: dict[str, Any]
) -> Callable[..., Any]:
    def literal(option: str) -> Any:
        kind = kinds.get(option, types.Omitted(signature.parameters[option].default))
        if not isinstance(kind, types.Omitted | types.Literal):
            raise TypeError(f"it needs its {option} as a literal")
        return kind.value if isinstance(kind, types.Omitted) else kind.literal_value

    method = method or check_method(literal("method"))
    if name == "rank_normalize":
        if not getattr(kinds["x"], "ndim", 0):
            raise TypeError(f"x must be an array with an axis, not {kinds['x']}")
        dtype = "float32" if _element(kinds["x"]) == types.float32 else "float64"
        return _ranks.function_for(ufuncs.get("ndtri", method), dtype, method)

    operation = Operation(name, method)
    if "alternative" in signature.parameters:
        operation = pvalue_operation(name, literal("alternative"), literal("neglog10"), method)
    operands = tuple(_describe(role, kinds.get(role)) for role in operation.operand_names)
    out = kinds.get("out", types.none)
    has_out = out not in (types.none, types.Omitted(None))
    if has_out and not (isinstance(out, types.Array) and isinstance(out.dtype, types.Float)):
        raise TypeError(f"out must be an array of floats, not {out}")
    # The arrays decide the result's type, or if there are none, all but loc and scale.
    deciding = [operand.name for operand in operands if operand.is_array]
    deciding = deciding or [
        role for role in operation.operand_names if role not in ("loc", "scale")
    ]
    narrow = not has_out and all(_element(kinds[role]) == types.float32 for role in deciding)
    dtype = "float32" if narrow else "float64"
    return _elementwise.function_for(operation, operands, str(signature), dtype, has_out)


def _element(kind: Any) -> Any:
    """The type of a scalar, or of an array's elements."""
    element = numba.typeof(kind.value) if isinstance(kind, types.Omitted) else kind
    element = element.dtype if isinstance(element, types.Array) else element
    if not isinstance(element, _REAL):
        raise TypeError(f"it takes arrays of reals and real scalars, not {kind}")
    return element


def _describe(role: str, kind: Any) -> _elementwise.Operand:
    if kind is None:
        return _elementwise.Operand(role, is_given=False)
    element = _element(kind)
    is_wide = isinstance(element, types.Integer) and element.bitwidth == 64
    return _elementwise.Operand(role, True, isinstance(kind, types.Array), is_wide)
