"""Gives each `.approxnorm` accessor its methods, from the records and the public functions."""

import importlib
import inspect
from functools import cache
from typing import Any, ClassVar, TypeVar

from approxnorm._core.operation import Operation, checked_operation
from approxnorm._math.functions.points import TEN_FUNCTIONS
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.records import RECORDS, all_records
from approxnorm._methods import check_method
from approxnorm._stats.ranks import check_offset

_Kind = TypeVar("_Kind", bound="type[Accessor]")
_FULL = "The functions of `approxnorm.full`, with this object as their first operand."
_KEYWORD = inspect.Parameter.KEYWORD_ONLY
# What an accessor leaves out of a public function's arguments. Ranks always run down a column.
_LEFT_OUT = ("out", "axis")


class Accessor:
    """A subclass applies operations to one kind of object. `with_functions` adds its methods."""

    # The keywords that it adds to an elementwise function and to `rank_normalize`, with defaults.
    _keywords: ClassVar[dict[str, Any]] = {}
    _rank_keywords: ClassVar[dict[str, Any]] = {}

    def __init__(self, subject: Any) -> None:
        self._subject = subject

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles have the same single attribute under other names.
        (self._subject,) = state.values()

    def _apply(self, operation: Operation, operands: tuple[Any, ...], **keywords: Any) -> Any:
        raise NotImplementedError

    def _rank(self, offset: float, method: str, by: Any, **keywords: Any) -> Any:
        raise NotImplementedError


def with_functions(kind: _Kind) -> _Kind:
    """Gives the class the functions of `approxnorm`, and the attribute `full`."""
    for name in [*TEN_FUNCTIONS, "pvalue", "z_from_pvalue", "rank_normalize"]:
        setattr(kind, name, _method(kind, "approxnorm", name))
    make: Any = _full_class
    setattr(kind, "full", property(lambda self: make(kind)(self._subject), doc=_FULL))  # noqa: B010
    return kind


@cache
def _full_class(kind: type[Accessor]) -> type[Accessor]:
    """Made on first use, since it loads every record."""
    public = importlib.import_module("approxnorm.full").__all__
    names = [each.name for each in all_records() if each.name in public and each.name not in UFUNCS]
    members = {name: _method(kind, "approxnorm.full", name) for name in [*names, "rank_normalize"]}
    members |= {"_apply": kind._apply, "_rank": kind._rank, "__doc__": _FULL}
    # The class has no name for a pickle to record, so that goes by way of the accessor.
    members["__reduce__"] = lambda self: (getattr, (kind(self._subject), "full"))
    return type(f"Full{kind.__name__}", (Accessor,), members)


def _method(kind: type[Accessor], home: str, name: str) -> Any:
    public, is_ranking = getattr(importlib.import_module(home), name), name == "rank_normalize"
    first, *others = inspect.signature(public).parameters.values()
    keywords = dict(kind._rank_keywords if is_ranking else kind._keywords)
    if not is_ranking and len(RECORDS[name].roles) == 1:
        # It only says which way the other operands run.
        keywords.pop("axis", None)
    own = [each for each in others if each.name not in _LEFT_OUT]
    own += [inspect.Parameter(key, _KEYWORD, default=value) for key, value in keywords.items()]
    signature = inspect.Signature(
        [each.replace(annotation=each.empty) for each in (first.replace(name="self"), *own)]
    )
    defaults = {"method": "full"} | {each.name: each.default for each in own}

    # Checks a call, and names its positional arguments. `bind` is too slow to run on every call.
    @cache
    def positions(count: int, *keys: str) -> list[tuple[str, int]]:
        try:
            signature.bind(*range(count + 1), **dict.fromkeys(keys))
        except TypeError as error:
            raise TypeError(f"{name}() {error}") from None
        return [(own[k].name, k) for k in range(count)]

    def method(self: Accessor, *args: Any, **kwargs: Any) -> Any:
        given = defaults | kwargs
        for key, position in positions(len(args), *kwargs):
            given[key] = args[position]
        layout = {key: given[key] for key in keywords}
        if is_ranking:
            offset = check_offset(given["offset"])
            return self._rank(offset, check_method(given["method"]), given["by"], **layout)
        function = RECORDS[name]
        operands = self._subject, *(given[each] for each in function.operand_names[1:])
        options = [given[each] for each in function.options]
        return self._apply(
            checked_operation(name, given["method"], operands, options), operands, **layout
        )

    summary, _, rest = inspect.cleandoc(public.__doc__ or "").partition("\n")
    note = f"This is `{home}.{name}`, with this object as `{first.name}`."
    method.__doc__ = f"{summary}\n\n{note}\n{inspect.cleandoc(kind.__doc__ or '')}\n{rest}"
    method.__name__ = method.__qualname__ = name
    method.__signature__ = signature  # type: ignore[attr-defined]
    return method
