"""Makes each function of each method on first use: a ufunc of the kernel, or its portable twin.

Pickle finds a ufunc by its own name, such as `ndtr_soranzo_epure`, in `approxnorm.special`.
Those names must keep working.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

from approxnorm._choices import check_choice
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.recipes import Recipe
from approxnorm._math.records import RECORDS, Function
from approxnorm._methods import DEFINITIONS

from . import runtime
from .packing import pack

_DOC = """{summary}, by the method "{method}".

Parameters
----------
x : array_like
    Real numbers.
out : ndarray, optional
    Where to put the result.

Returns
-------
scalar or ndarray
    float32 for float32, otherwise float64. NaN where there is no answer.

Examples
--------
>>> import approxnorm as an, scipy.special
>>> ours = {home}.{name}({example})
>>> bool(abs(ours - scipy.special.{name}({example})) < 1e-3)
True
"""

# By whether it is portable, its name and its method. Three look-ups are faster than one of a tuple.
_made: dict[bool, dict[str, dict[str, Callable[..., Any]]]] = {False: {}, True: {}}


def get(name: str, method: str) -> Callable[..., Any]:
    """The function on the active target. It takes every operand, with no default."""
    is_portable = runtime.target == runtime.PORTABLE
    try:
        return _made[is_portable][name][method]
    except (KeyError, TypeError):
        pass
    method = check_choice(method, "method", RECORDS[name].methods)
    # If two threads race, both get the first one's, as pickling by name requires.
    by_method = _made[is_portable].setdefault(name, {})
    return by_method.setdefault(method, _make(name, method, is_portable))


def with_two_part_loc(name: str, method: str) -> Callable[..., Any] | None:
    """The function of x, loc, scale and a remainder of loc. None on the portable code."""
    return None if runtime.target == runtime.PORTABLE else _of_two_part_loc(name, method)


@cache
def _of_two_part_loc(name: str, method: str) -> Any:
    return _kernel_ufunc(RECORDS[name], method, "", "remainder")


def lend_loop(ours: object, theirs: object, type_code: str) -> Callable[[], object]:
    """Put the loop of one of our ufuncs in another ufunc, and return what puts its own back."""
    from approxnorm import _kernel

    original = _kernel.swap_loop(theirs, type_code, _kernel.detach_loop(ours, type_code))
    return partial(_kernel.swap_loop, theirs, type_code, original)


def _pickled_name(name: str, method: str) -> str:
    return f"{name}_{method.replace('-', '_')}"


def _docstring(name: str, method: str) -> str:
    return _DOC.format(
        summary=UFUNCS[name],
        method=method,
        home="an.full" if method == "full" else f'an.special.using("{method}")',
        name=name,
        example=-0.5 if name == "ndtri_exp" else 0.5,
    )


def _make(name: str, method: str, is_portable: bool) -> Callable[..., Any]:
    label, record = _pickled_name(name, method), RECORDS[name]
    doc = _docstring(name, method) if name in UFUNCS else ""
    function: Any
    if is_portable or not record.in_kernel:
        from . import portable

        function = portable.make_function(name, method)
        function.__name__, function.__doc__ = label, doc
    else:
        function = _kernel_ufunc(record, method, doc)
    # Before NumPy 2.2 a ufunc takes no attributes, and pickle searches the modules for its name.
    with suppress(AttributeError):
        function.__module__, function.__qualname__ = "approxnorm.special", label
    return function  # type: ignore[no-any-return]


def describe_for_kernel(
    function: Function, method: str, *more_roles: str
) -> tuple[str, str, str, float, float]:
    """The last five arguments of `_kernel.make_ufunc`."""
    body, name = function.body, function.name
    recipe = body.for_method(name, method) if isinstance(body, Recipe) else Recipe(name)
    roles = ",".join([*function.roles, *more_roles])
    return recipe.base, roles, function.result, recipe.argument_factor, recipe.result_factor


def _kernel_ufunc(function: Function, method: str, doc: str, *more_roles: str) -> Any:
    from approxnorm import _kernel

    label, task = (
        _pickled_name(function.name, method),
        describe_for_kernel(function, method, *more_roles),
    )
    return _kernel.make_ufunc(_kernel_method(method), label, doc, *task)


@cache
def _kernel_method(method: str) -> object:
    from approxnorm import _kernel

    family = DEFINITIONS[method].family
    return _kernel.make_method(family, pack(method, "float64"), pack(method, "float32"))


def from_pickled_name(label: str) -> Callable[..., Any]:
    for name in UFUNCS:
        for method in RECORDS[name].methods:
            if label == _pickled_name(name, method):
                return get(name, method)
    raise AttributeError(f"module 'approxnorm.special' has no attribute {label!r}")
