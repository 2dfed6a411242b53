"""The list of the public functions, to which each adds itself."""

from collections.abc import Callable
from typing import Any, Final

FUNCTIONS: Final[dict[str, Callable[..., Any]]] = {}
# These give one result for a whole column. They have no record, and Numba does not compile them.
SUMMARIES: Final = ("fit_between",)


def public(function: Callable[..., Any]) -> Any:
    # Pickles record a function's module. With the public one there, the private modules may move.
    function.__module__ = "approxnorm"
    FUNCTIONS[function.__name__] = function
    return function


def takes_method(function: Callable[..., Any]) -> bool:
    """A function that takes no `method` exists only for "full"."""
    return "method" in (function.__kwdefaults__ or ())
