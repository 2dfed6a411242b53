"""Our moments and fit for `truncnorm` and `lognorm`, as methods for SciPy's classes or our own.

SciPy's `mean`, `var` and `std` call `stats`, so they follow.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from approxnorm._core.operands import is_number
from approxnorm._stats import lognorm_moments, truncnorm_fit, truncnorm_moments

from .shortcuts import Method, Test, applies_to, read_as_scipy

_MODULES = {"truncnorm": truncnorm_moments, "lognorm": lognorm_moments}
_LETTERS = {"m": "mean", "v": "variance", "s": "skewness", "k": "kurtosis"}
# The keywords that can fix a, b, loc and scale.
_FIXING = [("f0", "fa", "fix_a"), ("f1", "fb", "fix_b"), ("floc",), ("fscale",)]


def _evaluate(
    distribution: Any, functions: list[Callable[..., Any]], *given: Any
) -> list[Any] | None:
    """Each function, with NaN for bad parameters. None if those are for SciPy to deal with."""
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
        return [np.where(is_valid, function(*operands), np.nan)[()] for function in functions]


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


def _truncnorm_fit(original: Method, applies: Test) -> Method:
    def fit(self: Any, data: Any, *args: Any, **kwds: Any) -> Any:
        fixed = _fixed_parameters(args, kwds) if applies(self) else None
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
        given = {name: value for name, value in fixed._asdict().items() if value is not None}
        raise stats.FitError(
            f"the data run from {values.min()} to {values.max()}, and no truncnorm with the fixed "
            f"parameters {given} covers that"
        )

    return fit


def methods_for(
    name: str, kind: Any, is_on: Callable[[], bool] = lambda: True
) -> dict[str, Method]:
    """For the class of the named distribution."""
    if (module := _MODULES.get(name)) is None:
        return {}
    applies = applies_to(name, kind, is_on, ["_stats", "_munp", "_entropy"])
    original = {key: getattr(kind, key) for key in ("stats", "moment", "entropy")}

    def statistics(self: Any, *args: Any, **kwds: Any) -> Any:
        if applies(self):
            shapes, loc, scale, letters = self._parse_args_stats(*args, **kwds)
            functions = [getattr(module, _LETTERS[each]) for each in _LETTERS if each in letters]
            if found := _evaluate(self, functions, *shapes, loc, scale):
                return found[0] if len(found) == 1 else tuple(found)
        return original["stats"](self, *args, **kwds)

    def entropy(self: Any, *args: Any, **kwds: Any) -> Any:
        if applies(self):
            shapes, loc, scale = self._parse_args(*args, **kwds)
            if found := _evaluate(self, [module.entropy], *shapes, loc, scale):
                return found[0]
        return original["entropy"](self, *args, **kwds)

    def moment(self: Any, order: Any, *args: Any, **kwds: Any) -> Any:
        if applies(self) and is_number(order) and order > 0 and order % 1 == 0:
            shapes, loc, scale = self._parse_args(*args, **kwds)
            if found := _evaluate(self, [partial(module.moment, int(order))], *shapes, loc, scale):
                return found[0]
        return original["moment"](self, order, *args, **kwds)

    found = {"stats": statistics, "entropy": entropy, "moment": moment}
    return found | ({"fit": _truncnorm_fit(kind.fit, applies)} if name == "truncnorm" else {})
