"""Our moments and fit for `truncnorm` and `lognorm`, as methods for SciPy's classes or our own.

SciPy's `mean`, `var` and `std` call `stats`, so they follow.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from approxnorm._core.operands import is_masked, is_number
from approxnorm._stats import lognorm_moments, truncnorm_moments
from approxnorm._stats.fits import truncnorm as truncnorm_fit

from .shortcuts import Method, Review, Test, applies_to, read_as_scipy

_MODULES = {"truncnorm": truncnorm_moments, "lognorm": lognorm_moments}
_LETTERS = {"m": "mean", "v": "variance", "s": "skewness", "k": "kurtosis"}
# The keywords that can fix a, b, loc and scale.
_FIXING = [("f0", "fa", "fix_a"), ("f1", "fb", "fix_b"), ("floc",), ("fscale",)]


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


def _fixed_parameters(
    args: tuple[Any, ...], kwds: dict[str, Any]
) -> truncnorm_fit.Parameters | None:
    """None unless the call is an ordinary one for the maximum likelihood, which needs no guess."""
    keys = [[key for key in names if key in kwds] for names in _FIXING]
    used = [key for names in keys for key in names]
    is_ordinary = (
        len(args) <= 2
        and str(kwds.get("method", "mle")).lower() == "mle"
        and set(kwds) <= {*used, "loc", "scale", "method"}
        and max(map(len, keys)) <= 1
        and len(used) < 4
        and all(is_number(kwds[key]) for key in used)
    )
    return (
        truncnorm_fit.Parameters(*(kwds[k[0]] if k else None for k in keys))
        if is_ordinary
        else None
    )


def _truncnorm_fit(original: Method, applies: Test, is_patch: bool) -> Method:
    def fit(self: Any, data: Any, *args: Any, **kwds: Any) -> Any:
        fixed = _fixed_parameters(args, kwds) if applies(self) and not is_masked(data) else None
        is_wrapped = isinstance(data, stats.CensoredData)
        # A censored value is represented by its one finite limit, or by the middle of the two.
        values = np.ravel(data._uncensor() if is_wrapped else data)
        if not (fixed and values.size and values.dtype.kind in "fiu" and np.isfinite(values).all()):
            return original(self, data, *args, **kwds)
        if is_wrapped and data.num_censored():
            # SciPy's likelihood for censored data leaves out a value that is exactly at a bound.
            widened = values + 1e-9 * (values - values.mean())
            found = truncnorm_fit.fit(widened, fixed)
            # Only SciPy's search takes censored data. It stays near its start, so it gets ours too.
            fits = [original(self, data, *args, **kwds)]
            if found:
                start = kwds | {"loc": found.loc, "scale": found.scale}
                fits.append(original(self, data, found.a, found.b, **start))
            return min(fits, key=lambda parameters: self._penalized_nnlf(parameters, data))
        if found := truncnorm_fit.fit(values.astype(float), fixed):
            return tuple(found)
        if is_patch:
            return original(self, data, *args, **kwds)
        given = {name: value for name, value in fixed._asdict().items() if value is not None}
        raise stats.FitError(
            f"the data run from {values.min()} to {values.max()}, and no truncnorm with the fixed "
            f"parameters {given} covers that"
        )

    return fit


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

    found = {"stats": statistics, "entropy": entropy, "moment": moment}
    if name == "truncnorm":
        found["fit"] = _truncnorm_fit(kind.fit, applies, is_patch=review is not None)
    return found


def standard_moments(name: str, shapes: list[Any], letters: str) -> tuple[Any, ...]:
    """What SciPy's hook `_stats` returns. A class from `stats.make_distribution` calls that."""
    return tuple(
        standard(name, key, shapes) if each in letters else None for each, key in _LETTERS.items()
    )


def standard(name: str, statistic: str, shapes: list[Any]) -> Any:
    with np.errstate(all="ignore"):
        floats = (np.asarray(each, float) for each in shapes)
        return getattr(_MODULES[name], statistic)(*floats, 0.0, 1.0)[()]
