"""Lets the ten functions compile inside `numba.njit`, on scalars."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from approxnorm._math.functions import RECIPES, evaluate
from approxnorm._math.primitives import TablePrimitives, Value
from approxnorm._methods import DEFAULT_METHOD, check_method

from ._extras import needs_extra
from ._trace import Node, Tracer, count_uses

with needs_extra("numba"):
    from numba import types as _types
    from numba.core.errors import TypingError as _TypingError
    from numba.extending import overload as _overload

__all__: list[str] = []

_SOURCE = {
    "input": "{0}",
    "neg": "(-{0})",
    "not": "(not {0})",
    "min": "min({0}, {1})",
    "max": "max({0}, {1})",
    "abs": "abs({0})",
    "where": "({1} if {0} else {2})",
    "truncate": "int({0})",
    "search": "(np.searchsorted({0}, {1}, side='right') - 1)",
    "take": "{0}[{1}]",
}

# Division gives inf and NaN, as it does in the kernel, rather than raising.
_OPTIONS = {"error_model": "numpy"}
_registered: set[object] = set()


class _TableTracer(Tracer, TablePrimitives):
    def truncate(self, x: Value) -> Value:
        return self.node("truncate", x)

    def search(self, rising: NDArray[np.floating], x: Value) -> Value:
        return self.node("search", rising, x)

    def take(self, column: NDArray[np.floating], index: Value) -> Value:
        return self.node("take", column, index)


@cache
def _scalar_function(
    name: str, method: str, result_type: str, takes_method: bool, large_integers: tuple[str, ...]
) -> Callable[..., Any]:
    """Python source for Numba to compile. It works in float64, which costs a scalar no more."""
    tracer = _TableTracer()
    root = evaluate(tracer, name, method, *map(tracer.input, ["x_", "loc_", "scale_"]))
    namespace: dict[str, Any] = {"math": math, "np": np, "inf": math.inf, "nan": math.nan}
    sources: dict[Node, str] = {}

    def source(value: Value) -> str:
        if isinstance(value, np.ndarray):
            namespace[f"table{id(value)}"] = value
            return f"table{id(value)}"
        return sources[value] if isinstance(value, Node) else str(value)

    last_parameter = f", method={DEFAULT_METHOD!r}" if takes_method else ""
    lines = [
        f"def {name}(x, loc=0, scale=1{last_parameter}):",
        "x_, loc_, scale_ = np.float64(x), np.float64(loc), np.float64(scale)",
        "if scale_ < 0: raise ValueError('scale must not be negative')",
    ]
    if large_integers and RECIPES[name].base.kind != "quantile":
        # Without their last 11 bits, 64 fit in a float. So x − loc is exact in two parts.
        lines.append("x_low = loc_low = 0.0")
        lines += [
            f"if abs({n}_) >= 2.0**53: {n}_, {n}_low = float({n} >> 11 << 11), float({n} & 2047)"
            for n in large_integers
        ]
        lines.append("x_, loc_ = (x_ - loc_) + (x_low - loc_low), 0.0")
    for node, uses in count_uses(root).items():
        generic = f"({{0}} {node.op} {{1}})" if len(node.args) == 2 else f"math.{node.op}({{0}})"
        sources[node] = _SOURCE.get(node.op, generic).format(*map(source, node.args))
        if uses > 1:
            lines.append(f"v{len(lines)} = {sources[node]}")
            sources[node] = f"v{len(lines) - 1}"
    lines.append(f"return np.{result_type}({sources[root]})")
    exec("\n    ".join(lines), namespace)
    return namespace[name]  # type: ignore[no-any-return]


def _typer(name: str, fixed_method: str | None) -> Callable[..., Any]:
    # Numba requires these signatures to match the compiled function's, annotations and all.
    def choose(x, loc=0, scale=1, method=DEFAULT_METHOD):  # type: ignore[no-untyped-def]
        given = [kind for kind in (x, loc, scale) if not isinstance(kind, int | _types.Omitted)]
        for kind in given:
            if not isinstance(kind, _types.Integer | _types.Float | _types.Boolean):
                raise _TypingError(f"compiled, approxnorm.{name} takes real scalars, not {kind}")
        if isinstance(method, _types.Omitted):
            method = method.value
        elif isinstance(method, _types.StringLiteral):
            method = method.literal_value
        elif not isinstance(method, str):
            raise _TypingError(f"compiled, approxnorm.{name} needs its method as a literal")
        try:
            method = check_method(method)
        except ValueError as error:
            raise _TypingError(str(error)) from None
        result_type = "float32" if x == _types.float32 else "float64"
        large = tuple(
            role
            for role, kind in {"x": x, "loc": loc}.items()
            if isinstance(kind, _types.Integer) and kind.bitwidth == 64
        )
        return _scalar_function(name, method, result_type, fixed_method is None, large)

    def choose_fixed(x, loc=0, scale=1):  # type: ignore[no-untyped-def]
        return choose(x, loc, scale, fixed_method)  # type: ignore[no-untyped-call]

    return choose if fixed_method is None else choose_fixed


def _register(functions: Iterable[Any], fixed_method: str | None = None) -> None:
    for function in functions:
        if function not in _registered:
            _registered.add(function)
            _overload(function, jit_options=_OPTIONS, prefer_literal=True)(
                _typer(function.__name__, fixed_method)
            )
