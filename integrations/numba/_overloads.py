"""Tells Numba what to compile for each of our functions, from the types of a call's arguments."""

import inspect
from functools import partial
from typing import Any

import numba
from numba import types
from numba.core.errors import TypingError
from numba.core.target_extension import current_target
from numba.extending import overload

from approxnorm._backend import ufuncs
from approxnorm._core.operation import Operation
from approxnorm._math.float_types import result_type
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.records import RECORDS, STANDARD, Function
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


def register(public: Any, name: str, method: str | None) -> None:
    """Make a public function compile. `method` is None if the function takes one."""
    given = _UFUNC if name in UFUNCS else inspect.signature(public)
    # Numba passes every argument by position in the end.
    kind, empty = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
    parameters = [each.replace(kind=kind, annotation=empty) for each in given.parameters.values()]
    signature = inspect.Signature(parameters)

    def choose(*args: Any, **kwargs: Any) -> Any:
        try:
            if (target := current_target()) != "cpu":
                raise TypeError(f"it runs only on the CPU, and not in numba.{target}")
            kinds = signature.bind(*args, **kwargs).arguments
            chosen = method or check_method(_literal(signature, kinds, "method"))
            if name == "rank_normalize":
                return _write_ranks(chosen, kinds)
            return _write_elementwise(RECORDS[name], chosen, signature, kinds)
        except (TypeError, ValueError) as error:
            raise TypingError(f"compiled, approxnorm's {name}: {error}") from None

    overload(public, jit_options=_OPTIONS, strict=False, prefer_literal=True)(choose)


def _literal(signature: inspect.Signature, kinds: dict[str, Any], option: str) -> Any:
    kind = kinds.get(option, types.Omitted(signature.parameters[option].default))
    if not isinstance(kind, types.Omitted | types.Literal):
        raise TypeError(f"it needs its {option} as a literal, written in the call itself")
    return kind.value if isinstance(kind, types.Omitted) else kind.literal_value


def _write_ranks(method: str, kinds: dict[str, Any]) -> Any:
    if kinds.get("by") not in (None, types.none, types.Omitted(None)):
        raise TypeError("by is for pandas and polars objects")
    if not getattr(kinds["x"], "ndim", 0):
        raise TypeError(f"x must be an array with an axis, not {kinds['x']}")
    dtype = _result_type([kinds["x"]])
    return _ranks.function_for(ufuncs.get("ndtri", method), dtype, method)


def _write_elementwise(
    function: Function, method: str, signature: inspect.Signature, kinds: dict[str, Any]
) -> Any:
    literal = partial(_literal, signature, kinds)
    options = tuple(check(literal(option)) for option, check in function.options.items())
    operation = Operation(function.name, method, options)
    for name, role in function.operands.items():
        if role not in STANDARD:
            kinds.setdefault(name, types.Omitted(signature.parameters[name].default))
    operands = tuple(_describe(name, kinds.get(name)) for name in function.operands)
    out = kinds.get("out", types.none)
    has_out = out not in (types.none, types.Omitted(None))
    if has_out and not (isinstance(out, types.Array) and isinstance(out.dtype, types.Float)):
        raise TypeError(f"out must be an array of floats, not {out}")
    # The arrays decide the result's type, or if there are none, all but loc and scale.
    deciding = [operand.name for operand in operands if operand.is_array]
    deciding = deciding or list(function.operand_names[: function.argument_count])
    is_wide = has_out or function.widens
    dtype = "float64" if is_wide else _result_type([kinds[name] for name in deciding])
    return _elementwise.function_for(operation, operands, str(signature), dtype, has_out)


def _result_type(kinds: list[Any]) -> str:
    return str(result_type([*map(_element, kinds)], types, lambda kind: kind == types.float32))


def _required(kind: Any) -> Any:
    return kind.type if isinstance(kind, types.Optional) else kind


def _element(kind: Any) -> Any:
    """The type of a scalar, or of an array's elements."""
    kind = _required(kind)
    element = numba.typeof(kind.value) if isinstance(kind, types.Omitted) else kind
    element = element.dtype if isinstance(element, types.Array) else element
    if not isinstance(element, _REAL):
        raise TypeError(f"it takes arrays of reals and real scalars, not {kind}")
    return element


def _describe(name: str, kind: Any) -> _elementwise.Operand:
    if kind is None:
        return _elementwise.Operand(name, is_given=False)
    element = _element(kind)
    is_wide = isinstance(element, types.Integer) and element.bitwidth == 64
    is_array, is_optional = (
        isinstance(_required(kind), types.Array),
        isinstance(kind, types.Optional),
    )
    return _elementwise.Operand(name, True, is_array, is_wide, is_optional)
