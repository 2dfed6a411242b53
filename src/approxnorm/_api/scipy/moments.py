"""Our moments for `truncnorm` and `lognorm`, as methods for SciPy's classes or our own.

SciPy's `mean`, `var` and `std` call `stats`, so they follow.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from approxnorm._core.operands import is_number
from approxnorm._stats import lognorm_moments, truncnorm_moments

from .shortcuts import Method, Review, applies_to, read_as_scipy

_MODULES = {"truncnorm": truncnorm_moments, "lognorm": lognorm_moments}
_LETTERS = {"m": "mean", "v": "variance", "s": "skewness", "k": "kurtosis"}


def _evaluate(distribution: Any, function: Method, *given: Any) -> Any:
    """The function, with NaN for bad parameters. None if those are for SciPy to deal with."""
    try:
        operands = [np.asarray(read_as_scipy(each, "a parameter"), float) for each in given]
        is_valid = (
            distribution._argcheck(*operands[:-2])
            & (operands[-1] > 0)
            & (operands[-2] == operands[-2])
        )
    except ValueError:
        return None
    with np.errstate(all="ignore"):
        return np.where(is_valid, function(*operands), np.nan)[()]


def methods_for(
    name: str, kind: Any, is_on: Callable[[], bool] = lambda: True, review: Review = None
) -> dict[str, Method]:
    """For the class of the named distribution."""
    if (module := _MODULES.get(name)) is None:
        return {}
    applies = applies_to(name, kind, is_on, ["_stats", "_munp", "_entropy"])
    original = {key: getattr(kind, key) for key in ("stats", "moment", "entropy")}

    def compute(self: Any, ours: Method, theirs: Method, *operands: Any) -> Any:
        found = _evaluate(self, ours, *operands)
        if found is None or review is None:
            return found
        return review(found, operands, lambda odd: theirs(*odd))

    def statistics(self: Any, *args: Any, **kwds: Any) -> Any:
        if applies(self):
            shapes, loc, scale, letters = self._parse_args_stats(*args, **kwds)
            found = [
                compute(
                    self,
                    getattr(module, _LETTERS[each]),
                    partial(original["stats"], self, moments=each),
                    *shapes,
                    loc,
                    scale,
                )
                for each in _LETTERS
                if each in letters
            ]
            if found and found[0] is not None:
                return found[0] if len(found) == 1 else tuple(found)
        return original["stats"](self, *args, **kwds)

    def entropy(self: Any, *args: Any, **kwds: Any) -> Any:
        theirs = partial(original["entropy"], self)
        if applies(self):
            shapes, loc, scale = self._parse_args(*args, **kwds)
            if (found := compute(self, module.entropy, theirs, *shapes, loc, scale)) is not None:
                return found
        return theirs(*args, **kwds)

    def moment(self: Any, order: Any, *args: Any, **kwds: Any) -> Any:
        theirs = partial(original["moment"], self, order)
        if applies(self) and is_number(order) and order > 0 and order % 1 == 0:
            shapes, loc, scale = self._parse_args(*args, **kwds)
            ours = partial(module.moment, int(order))
            if (found := compute(self, ours, theirs, *shapes, loc, scale)) is not None:
                return found
        return theirs(*args, **kwds)

    return {"stats": statistics, "entropy": entropy, "moment": moment}


def standard_moments(name: str, shapes: list[Any], letters: str) -> tuple[Any, ...]:
    """What SciPy's hook `_stats` returns. A class from `stats.make_distribution` calls that."""
    return tuple(
        standard(name, key, shapes) if each in letters else None for each, key in _LETTERS.items()
    )


def standard(name: str, statistic: str, shapes: list[Any]) -> Any:
    with np.errstate(all="ignore"):
        floats = (np.asarray(each, float) for each in shapes)
        return getattr(_MODULES[name], statistic)(*floats, 0.0, 1.0)[()]
