"""Makes each function of each method on first use: a ufunc of the kernel, or its portable twin.

Pickle finds a ufunc by its own name, such as `ndtr_soranzo_epure`, in `approxnorm.special`.
Those names must keep working.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, get_args

import numpy as np

from approxnorm._choices import check_choice
from approxnorm._math.families import family_of
from approxnorm._math.functions.points import ILOGCDF
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.recipes import Recipe
from approxnorm._math.records import RECORDS, Function, Result
from approxnorm._methods import DEFAULT_METHOD, DEFINITIONS

from . import runtime

if runtime.KERNEL_BUILT:
    from approxnorm import _kernel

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

# By target, then name, then method. One ufunc serves all of the kernel's targets.
made: dict[str, dict[str, Any]] = dict.fromkeys(runtime.TARGETS, {}) | {runtime.PORTABLE: {}}  # noqa: RUF024


def get(name: str, method: str) -> Any:
    """The function on the active target. It takes every operand, with no default."""
    target = runtime.target
    try:
        return made[target][name][method]
    except (KeyError, TypeError):
        pass
    method = check_choice(method, "method", RECORDS[name].methods)
    # If two threads race, both get the first one's, as pickling by name requires.
    by_method = made[target].setdefault(name, {})
    return by_method.setdefault(method, _make(name, method, target == runtime.PORTABLE))


def call(
    name: str, method: str, operands: tuple[Any, ...], out: Any = None, dtype: Any = None
) -> Any:
    """Apply a function, with no checks. A few float64 values skip NumPy's machinery."""
    if out is None:
        result = runtime.call_directly(made[runtime.target], name, method, operands)
        if result is not None:
            return result
    return get(name, method)(*operands, out=out, dtype=dtype)


def unchecked(name: str, *operands: Any, out: Any = None) -> Any:
    """A function by the method "full", with no checks and no default operands."""
    return call(name, "full", operands, out)


@cache
def with_two_part_loc(name: str, method: str) -> Any:
    """The kernel's ufunc of x, loc, scale and a remainder of loc."""
    return _kernel_ufunc(RECORDS[name], method, "", has_remainder=True)


def kernel_routine(name: str, *arguments: Any) -> None:
    """Run one of the kernel's functions that are not ufuncs, by the method "full"."""
    getattr(_kernel, name)(_kernel_method("full"), arguments)


def lend_loop(ours: object, theirs: object, type_code: str, *usual: float) -> Callable[[], object]:
    """Put the loop of one of our ufuncs in another ufunc, and return what puts its own back."""
    loop = _kernel.detach_loop(ours, theirs, type_code, *usual)
    original = _kernel.swap_loop(theirs, type_code, loop)
    return partial(_kernel.swap_loop, theirs, type_code, original)


def _pickled_name(name: str, method: str) -> str:
    return f"{name}_{method.replace('-', '_')}"


def _docstring(name: str, method: str) -> str:
    home = "an" if method == DEFAULT_METHOD else f'an.special.using("{method}")'
    # The inverse of a logarithm has no answer above 0.
    example = -0.5 if getattr(RECORDS[name].body, "domain", None) == ILOGCDF.domain else 0.5
    return _DOC.format(summary=UFUNCS[name], method=method, home=home, name=name, example=example)


def _make(name: str, method: str, is_portable: bool) -> Any:
    label, record = _pickled_name(name, method), RECORDS[name]
    doc = _docstring(name, method) if name in UFUNCS else ""
    function: Any
    if is_portable or not record.in_kernel:
        from . import portable

        function = portable.make_function(name, method, None if record.in_kernel else call)
        function.__name__, function.__doc__ = label, doc
    else:
        function = _kernel_ufunc(record, method, doc)
    # Before NumPy 2.2 a ufunc takes no attributes, and pickle searches the modules for its name.
    with suppress(AttributeError):
        function.__module__, function.__qualname__ = "approxnorm.special", label
    return function


def describe_for_kernel(function: Function, method: str, has_remainder: bool = False) -> list[Any]:
    """The exported name, the fields of the kernel's `Signature`, two factors and the log form."""
    body, name = function.body, function.name
    inner, *factors, _ = body.for_method(name, method) if isinstance(body, Recipe) else Recipe(name)
    operands = function.argument_count, int(function.has_loc_and_scale), int(has_remainder)
    points, ends = sum(1 << k for k in function.points), function.ends or [-1, -1]
    result = get_args(Result).index(function.result)
    return [inner, *operands, points, *ends, result, *factors, function.log_form]


def _kernel_ufunc(function: Function, method: str, doc: str, has_remainder: bool = False) -> Any:
    label = _pickled_name(function.name, method)
    task = describe_for_kernel(function, method, has_remainder)
    ranges = np.array([each[:3] for each in function.ranges], np.float64).tobytes()
    return _kernel.make_ufunc(_kernel_method(method), label, doc, *[*task, ranges])


def pack(method: str, dtype: str) -> bytes:
    """The coefficients for one float type, as native float64 numbers. The kernel holds none."""
    numbers = family_of(method).numbers_for_kernel(DEFINITIONS[method].coefficients, dtype)
    return np.asarray(numbers, np.float64).tobytes()


@cache
def _kernel_method(method: str) -> object:
    family = DEFINITIONS[method].family
    return _kernel.make_method(family, pack(method, "float64"), pack(method, "float32"))


def from_pickled_name(label: str) -> Any:
    for name in UFUNCS:
        for method in RECORDS[name].methods:
            if label == _pickled_name(name, method):
                return get(name, method)
    raise AttributeError(f"module 'approxnorm.special' has no attribute {label!r}")
