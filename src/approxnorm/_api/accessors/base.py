"""Gives each `.approxnorm` accessor its methods, from the records and the public functions."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar, TypeVar

from approxnorm._api.functions import spellings
from approxnorm._api.functions.register import FUNCTIONS, SUMMARIES, takes_method
from approxnorm._core.operation import checked_operation
from approxnorm._math.records import RECORDS
from approxnorm._methods import DEFAULT_METHOD, check_method
from approxnorm._stats.ranks import check_offset

from . import docstrings

_Kind = TypeVar("_Kind", bound="type[Accessor]")
_KEYWORD = inspect.Parameter.KEYWORD_ONLY
# What an accessor leaves out of a public function's arguments. Ranks always run down a column.
_LEFT_OUT = ("out", "axis")


class Accessor:
    """A subclass applies operations to one kind of object. `with_functions` adds its methods."""

    # An adapter's `apply` and `rank_normalize`.
    _apply: ClassVar[Callable[..., Any]]
    _rank: ClassVar[Callable[..., Any]]
    # The keywords that it adds to an elementwise function and to `rank_normalize`, with defaults.
    _keywords: ClassVar[dict[str, Any]] = {}
    _rank_keywords: ClassVar[dict[str, Any]] = {}
    # The templates of its methods' examples. A frame has no summaries, and so no example of one.
    _example: ClassVar[str]
    _summary_example: ClassVar[str | None] = None
    _path = "approxnorm"

    def __init__(self, subject: Any, default_method: str = DEFAULT_METHOD) -> None:
        self._subject, self._default_method = subject, default_method

    def __getattr__(self, name: str) -> Any:
        advice = ""
        if name in SUMMARIES and not self._summary_example:
            advice = f". It is for one column, as in frame['x'].approxnorm.{name}()"
        raise AttributeError(f"this .{self._path} has no attribute {name!r}{advice}")

    def __reduce__(self) -> tuple[type, tuple[Any, str]]:
        return type(self), (self._subject, self._default_method)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Only pickles up to 0.3.0 come here. They hold the subject alone, under various names.
        (self._subject,), self._default_method = state.values(), "extended"


def with_functions(kind: _Kind) -> _Kind:
    """Gives the class the functions of `approxnorm`, and the attributes `paper` and `full`."""
    for public in FUNCTIONS.values():
        _add_method(kind, public, None if takes_method(public) else "full")
    for spelling in spellings.METHOD_OF:
        setattr(kind, spelling, _Spelling(kind, spelling))
    return kind


class _Spelling:
    """`paper` or `full`. Taken from the class it gives a class, which is how pickle finds that."""

    def __init__(self, kind: type[Accessor], spelling: str) -> None:
        self._kind, self._spelling = kind, spelling

    def __get__(self, accessor: Accessor | None, owner: type) -> Any:
        made = _class_of_spelling(self._kind, self._spelling)  # type: ignore[arg-type]
        return made if accessor is None else made(accessor._subject)


@cache
def _class_of_spelling(kind: type[Accessor], spelling: str) -> type[Accessor]:
    shared = {
        key: getattr(kind, key) for key in ("__doc__", "__module__", *Accessor.__annotations__)
    }
    made = type(spelling, (Accessor,), {**shared, "_path": f"{kind._path}.{spelling}"})
    made.__qualname__ = f"{kind.__qualname__}.{spelling}"
    for name in spellings.functions_in(spelling):
        _add_method(
            made, spellings.with_fixed_method(name, spelling), spellings.METHOD_OF[spelling]
        )
    return made


def _add_method(kind: type[Accessor], public: Callable[..., Any], fixed_method: str | None) -> None:
    name, is_ranking = public.__name__, public.__name__ == "rank_normalize"
    template = kind._summary_example if name in SUMMARIES else kind._example
    if template is None:
        return
    first, *others = inspect.signature(public).parameters.values()
    keywords = dict(kind._rank_keywords if is_ranking else kind._keywords)
    if all(each.kind is _KEYWORD for each in others):
        # It only says which way the other operands run.
        keywords.pop("axis", None)
    own = [each for each in others if each.name not in _LEFT_OUT]
    kept = [each.name for each in own]
    own += [inspect.Parameter(key, _KEYWORD, default=value) for key, value in keywords.items()]
    signature = inspect.Signature(
        [each.replace(annotation=each.empty) for each in (first.replace(name="self"), *own)]
    )
    defaults = {each.name: each.default for each in own}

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
        if name in SUMMARIES:
            return public(self._subject, **given)
        layout = {key: given[key] for key in keywords}
        chosen = fixed_method or kwargs.get("method", self._default_method)
        if is_ranking:
            offset = check_offset(given["offset"])
            return kind._rank(self._subject, offset, check_method(chosen), given["by"], **layout)
        function = RECORDS[name]
        operands = self._subject, *(given[each] for each in function.operand_names[1:])
        options = [given[each] for each in function.options]
        return kind._apply(checked_operation(name, chosen, operands, options), *operands, **layout)

    note = f"This is `{public.__module__}.{name}`, with this object as `{first.name}`."
    if name not in SUMMARIES:
        note += f"\n{inspect.cleandoc(kind.__doc__ or '')}"
    method.__doc__ = docstrings.docstring(public, note, kept, keywords)
    method.__doc__ += docstrings.example(template, kind._path, name)
    method.__name__, method.__qualname__ = name, f"{kind.__qualname__}.{name}"
    method.__module__ = kind.__module__
    method.__signature__ = signature  # type: ignore[attr-defined]
    setattr(kind, name, method)
