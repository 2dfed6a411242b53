"""The methods that `.approxnorm` has in the same form on every column."""

from collections.abc import Callable
from typing import Any

from approxnorm._core.operation import checked_operation
from approxnorm._math.functions.points import TEN_FUNCTIONS
from approxnorm._methods import DEFAULT_METHOD


def add_methods(
    accessor: type, with_parameters: Callable[[str], Any], with_options: Callable[[str], Any]
) -> None:
    """Each maker takes a function's name, and returns a method with a docstring to be completed."""
    makers = dict.fromkeys(TEN_FUNCTIONS, with_parameters)
    for name, make in {**makers, "pvalue": with_options, "z_from_pvalue": with_options}.items():
        method = make(name)
        method.__name__ = method.__qualname__ = name
        method.__doc__ = f"`approxnorm.{name}` {method.__doc__}"
        setattr(accessor, name, method)


class ColumnAccessor:
    _apply: Callable[..., Any]  # the adapter's `apply`, as a static method

    def __init__(self, column: Any) -> None:
        self._column = column


def _with_parameters(name: str) -> Any:
    def function(
        self: ColumnAccessor, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT_METHOD
    ) -> Any:
        """of this column, or of each of a polars frame's, with the same arguments."""
        operands = self._column, loc, scale
        return self._apply(checked_operation(name, method, operands), *operands)

    return function


def _with_options(name: str) -> Any:
    def function(
        self: ColumnAccessor,
        *,
        alternative: str = "two-sided",
        neglog10: bool = False,
        method: str = DEFAULT_METHOD,
    ) -> Any:
        """of this column, with the same arguments."""
        operation = checked_operation(name, method, [self._column], (alternative, neglog10))
        return self._apply(operation, self._column)

    return function


add_methods(ColumnAccessor, _with_parameters, _with_options)
