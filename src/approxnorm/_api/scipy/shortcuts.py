"""Methods for SciPy's distributions that skip its slow wrappers, and call the kernel at once.

The makers of methods here leave to SciPy any call that they could not treat exactly as SciPy does.
So their methods can stand in SciPy's own classes as well as in our subclasses.
"""

import math
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from operator import attrgetter
from types import MethodType
from typing import Any, cast

import numpy as np
from scipy import stats

from approxnorm._backend import runtime, ufuncs
from approxnorm._core.operands import FLOAT64, Real
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import is_small_int, is_wide, needs_exact_arithmetic
from approxnorm._math.functions.points import SCIPY_METHODS
from approxnorm._math.records import RECORDS

Method = Callable[..., Any]
# Tells whether a distribution may skip SciPy's wrappers.
Test = Callable[[Any], bool]
# The patch's `signals.reviewed`. Our own distributions have none.
Review = Callable[..., Any] | None

# For each distribution, SciPy's attribute `a`: the start of the support, whatever the shapes.
LOWEST = {"norm": -math.inf, "truncnorm": -math.inf, "lognorm": 0.0}
# The private methods that SciPy's wrappers call. If a user replaces one, we must not skip them.
_HOOKS_OF_SUPPORT = frozenset(["_argcheck", "_get_support", "_support_mask", "_open_support_mask"])
HOOKS = _HOOKS_OF_SUPPORT.union(f"_{name}" for name in SCIPY_METHODS)

_Frozen: Any = type(stats.norm())
# Called directly, as an assignment would go through the slower `ApproxNormal.__setattr__`.
_set_random_state = cast(Any, stats.rv_continuous.random_state).fset


def without_overrides(lowest: float, hooks: Iterable[str] = HOOKS) -> Test:
    """Tests that an instance has the usual support and `badvalue`, and sets none of the hooks."""
    highest, names = math.inf, tuple(hooks)
    return lambda distribution: (
        distribution.a == lowest
        and distribution.b == highest
        and distribution.badvalue != distribution.badvalue
        and distribution.__dict__.keys().isdisjoint(names)
    )


def freeze(distribution: Any, /, *args: Any, **kwds: Any) -> Any:
    """Fix the parameters, and return SciPy's frozen distribution."""
    shapes, _, _ = distribution._parse_args(*args, **kwds)
    # SciPy would construct a new instance, which compiles code and formats docstrings.
    dist = object.__new__(type(distribution))
    object.__setattr__(dist, "__dict__", distribution.__dict__.copy())
    # A new instance would start from the constructor's seed, not from our current state.
    _set_random_state(dist, distribution._ctor_param["seed"])
    frozen = object.__new__(_Frozen)
    frozen.args, frozen.kwds, frozen.dist = args, kwds, dist
    frozen.a, frozen.b = dist._get_support(*shapes)
    return frozen


def quick_freeze(kind: Any, is_on: Callable[[], bool]) -> Method:
    """`freeze` for SciPy's own class. It keeps one fresh instance, and copies that."""
    original = kind.freeze
    kept: list[tuple[dict[str, Any], Any]] = [({}, None)]

    def method(self: Any, /, *args: Any, **kwds: Any) -> Any:
        settings = self._updated_ctor_param() if is_on() and type(self) is kind else None
        if settings is None or settings["seed"] is not None:
            return original(self, *args, **kwds)
        known, fresh = kept[0]
        if settings != known:
            kept[0] = settings, (fresh := kind(**settings))
        frozen = freeze(fresh, *args, **kwds)
        frozen.dist._ctor_param = frozen.dist._ctor_param.copy()
        return frozen

    return method


def _is_plain_number(value: object) -> bool:
    return isinstance(value, float) or is_small_int(value)


def on_kernel(
    name: str, method: str, operands: tuple[Any, ...], read: Callable[[Any, str], Real], order: str
) -> Any:
    """A function in float64, as SciPy's methods return it. `read` converts a labelled operand."""
    result = runtime.call_directly(ufuncs.made[runtime.target], name, method, operands)
    if result is not None:
        return result
    function = RECORDS[name]
    reals = [*map(read, operands, function.operand_names)]
    if needs_exact_arithmetic(function, reals):
        return Operation(name, method).in_float64(reals)
    return ufuncs.get(name, method)(*reals, dtype=FLOAT64, order=order)


def read_as_scipy(value: Any, label: str) -> Real:
    if _is_plain_number(value):
        return float(value)
    array = np.asarray(value)
    if array.dtype.kind not in "fiu" or array.dtype.itemsize > 8 or is_wide(array):
        raise ValueError(f"{label} is for SciPy to compute with, or to refuse")
    return array


def _public_method(name: str, original: Method, applies: Test, review: Review) -> Method:
    """A method such as `cdf`. `name` is the record's."""
    is_probability = name.rpartition("_")[2] in ("cdf", "sf")

    def by_scipy(self: Any, odd: list[Any]) -> Any:
        # Python 3.11 needs more stack for a call with a star. In the smallest stack that a thread
        # can have, SciPy's truncnorm leaves none to spare.
        if len(odd) == 5:
            return original(self, odd[0], odd[1], odd[2], odd[3], odd[4])
        return original(self, *odd)

    def method(self: Any, x: Any, *args: Any, **kwds: Any) -> Any:
        if applies(self):
            shapes, loc, scale = self._parse_args(*args, **kwds)
            operands = (x, *shapes, loc, scale)
            try:
                found = on_kernel(name, "full", operands, read_as_scipy, "C")
            except ValueError:
                pass  # An operand is SciPy's to deal with, or the shapes do not broadcast.
            else:
                if review is None:
                    return found
                return review(found, operands, MethodType(by_scipy, self), is_probability)
        return original(self, x, *args, **kwds)

    def quantile(self: Any, q: Any, *args: Any, **kwds: Any) -> Any:
        return method(self, q, *args, **kwds)

    return quantile if RECORDS[name].roles[0] == "probability" else method


def _hook(name: str, original: Method, applies: Test) -> Method:
    """One of the standard distribution's functions, such as `_cdf`, that SciPy's wrappers call."""

    def method(self: Any, x: Any, *shapes: Any, **named: Any) -> Any:
        if applies(self) and not named:
            with suppress(ValueError):
                return on_kernel(name, "full", (x, *shapes, 0.0, 1.0), read_as_scipy, "C")
        return original(self, x, *shapes, **named)

    return method


def _truncnorm_rvs(original: Method, applies: Test) -> Method:
    """`rvs`, with a shortcut for one interval. As in SciPy, it is the quantile of uniform draws."""

    def rvs(self: Any, *args: Any, **kwds: Any) -> Any:
        size, source = kwds.get("size"), kwds.get("random_state")
        source = self.random_state if source is None else source
        named = {key: kwds[key] for key in kwds if key not in ("size", "random_state")}
        if (
            applies(self)
            and type(source) in (np.random.Generator, np.random.RandomState)
            and (size is None or type(size) is int)
            and all(map(_is_plain_number, [*args, *named.values()]))
        ):
            try:
                (a, b), loc, scale = self._parse_args(*args, **named)
            except TypeError:
                # SciPy takes other arguments here, such as the size by position.
                return original(self, *args, **kwds)
            if a < b and 0 < scale < math.inf:
                draws, ppf = source.random(size), ufuncs.get("truncnorm_ppf", "full")
                out = None if size is None else draws
                return ppf(draws, a, b, loc, scale, out=out, dtype=FLOAT64)
        return original(self, *args, **kwds)

    return rvs


def unchanged(kind: type, is_on: Callable[[], bool], hooks: Iterable[str], is_plain: Test) -> Test:
    """Tests that an instance is of just this class, and passes `is_plain`.

    The class's hooks must also be SciPy's or ours, as a user's test may have put a mock there.
    """
    read, known = attrgetter(*hooks), ()

    def are_hooks_usual() -> bool:
        nonlocal known
        found = read(kind)
        homes = (getattr(hook, "__globals__", {}).get("__name__", "") for hook in found)
        known = found if all(home.startswith(("scipy.", "approxnorm.")) for home in homes) else ()
        return found == known

    def applies(distribution: Any) -> bool:
        # A bound method may be kept after the patch is undone, so each call asks `is_on`.
        return (
            is_on()
            and type(distribution) is kind
            and (read(kind) == known or are_hooks_usual())
            and is_plain(distribution)
        )

    return applies


def applies_to(
    name: str, kind: Any, is_on: Callable[[], bool], hooks: list[str], others: Iterable[str] = HOOKS
) -> Test:
    """`unchanged`, for a method that SciPy computes from `hooks`, and that may reach `others`."""
    # Each hook costs time on every call, so `others` are watched only on the instance.
    own = ["_argcheck", *hooks]
    return unchanged(kind, is_on, own, without_overrides(LOWEST[name], {*own, *others}))


def methods_for(
    name: str,
    kind: Any,
    hooks: Collection[str],
    is_on: Callable[[], bool] = lambda: True,
    review: Review = None,
) -> dict[str, Method]:
    """Shortcuts for the class of the named distribution: its public methods, and these hooks."""
    prefix, found = "" if name == "norm" else f"{name}_", {}
    # A relative's hooks call one another, and the normal's do not.
    others = _HOOKS_OF_SUPPORT if name == "norm" else HOOKS
    for key in SCIPY_METHODS:
        applies = applies_to(name, kind, is_on, [f"_{key}"], others)
        found[key] = _public_method(prefix + key, getattr(kind, key), applies, review)
        if key in hooks:
            found[f"_{key}"] = _hook(prefix + key, getattr(kind, f"_{key}"), applies)
    if name == "truncnorm":
        found["rvs"] = _truncnorm_rvs(kind.rvs, applies_to(name, kind, is_on, ["_rvs", "_ppf"]))
    return found


def put(kind: type, name: str, method: Method) -> None:
    """Set a method of the class, named so that a pickle records only the class and the name."""
    method.__doc__ = getattr(kind, name).__doc__
    method.__name__, method.__qualname__ = name, f"{kind.__qualname__}.{name}"
    method.__module__ = kind.__module__
    setattr(kind, name, method)
