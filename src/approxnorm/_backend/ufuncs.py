"""Makes each function of each method on first use: a ufunc of the kernel, or its portable twin.

Pickle finds a ufunc by its own name, such as `ndtr_soranzo_epure`, in `approxnorm.special`.
Those names must keep working.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

from approxnorm._math.recipes import UFUNCS, operand_names, recipe_for
from approxnorm._methods import DEFINITIONS, check_method

from . import runtime
from .packing import pack

_SUMMARIES = {
    "ndtr": "The standard normal cdf",
    "ndtri": "The inverse of `ndtr`",
    "log_ndtr": "The logarithm of `ndtr`",
    "ndtri_exp": "The inverse of `log_ndtr`",
    "erf": "The error function",
    "erfc": "The complementary error function, 1 - erf(x)",
    "erfinv": "The inverse of `erf`",
    "erfcinv": "The inverse of `erfc`",
    "erfcx": "The scaled complementary error function, exp(x**2) * erfc(x)",
}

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
    """The function on the active target. It takes all of its `operand_names`, with no default."""
    is_portable = runtime.target == runtime.PORTABLE
    try:
        return _made[is_portable][name][method]
    except (KeyError, TypeError):
        pass
    method = check_method(method)
    # If two threads race, both get the first one's, as pickling by name requires.
    by_method = _made[is_portable].setdefault(name, {})
    return by_method.setdefault(method, _make(name, method, is_portable))


def with_two_part_loc(name: str, method: str) -> Callable[..., Any] | None:
    """The function of x, loc, scale and a remainder of loc. None on the portable code."""
    return None if runtime.target == runtime.PORTABLE else _of_two_part_loc(name, method)


@cache
def _of_two_part_loc(name: str, method: str) -> Callable[..., Any]:
    return _kernel_ufunc(name, method, "", operand_count=4)


def lend_loop(ours: object, theirs: object, type_code: str) -> Callable[[], object]:
    """Put the loop of one of our ufuncs in another ufunc, and return what puts its own back."""
    from approxnorm import _kernel

    original = _kernel.swap_loop(theirs, type_code, _kernel.detach_loop(ours, type_code))
    return partial(_kernel.swap_loop, theirs, type_code, original)


def _pickled_name(name: str, method: str) -> str:
    return f"{name}_{method.replace('-', '_')}"


def _docstring(name: str, method: str) -> str:
    return _DOC.format(
        summary=_SUMMARIES[name],
        method=method,
        home="an.full" if method == "full" else f'an.special.using("{method}")',
        name=name,
        example=-0.5 if name == "ndtri_exp" else 0.5,
    )


def _make(name: str, method: str, is_portable: bool) -> Callable[..., Any]:
    label, operand_count = _pickled_name(name, method), len(operand_names(name))
    doc = _docstring(name, method) if name in UFUNCS else ""
    function: Any
    if is_portable:
        from . import portable

        function = portable.make_function(name, method, operand_count)
        function.__name__, function.__doc__ = label, doc
    else:
        function = _kernel_ufunc(name, method, doc, operand_count)
    # Before NumPy 2.2 a ufunc takes no attributes, and pickle searches the modules for its name.
    with suppress(AttributeError):
        function.__module__, function.__qualname__ = "approxnorm.special", label
    return function  # type: ignore[no-any-return]


def _kernel_ufunc(name: str, method: str, doc: str, operand_count: int) -> Callable[..., Any]:
    from approxnorm import _kernel

    base, argument_factor, result_factor = recipe_for(name, method)
    first = "probability" if base.kind == "quantile" else "point"
    known = {"x": first, "loc": "loc", "scale": "scale"}
    known |= {"a": "lower", "b": "upper"} if base.kind == "interval" else {}
    roles = [known.get(operand, "shape") for operand in operand_names(name)]
    results = {"density": "per scale", "log_density": "minus log scale", "quantile": "located"}
    return _kernel.make_ufunc(
        _kernel_method(method),
        _pickled_name(name, method),
        doc,
        name if base.relative else base.name,
        ",".join([*roles, "remainder"][:operand_count]),
        results.get(base.kind, "unchanged"),
        argument_factor,
        result_factor,
    )


@cache
def _kernel_method(method: str) -> object:
    from approxnorm import _kernel

    family = DEFINITIONS[method].family
    return _kernel.make_method(family, pack(method, "float64"), pack(method, "float32"))


def from_pickled_name(label: str) -> Callable[..., Any]:
    for name, methods in UFUNCS.items():
        for method in methods:
            if label == _pickled_name(name, method):
                return get(name, method)
    raise AttributeError(f"module 'approxnorm.special' has no attribute {label!r}")
