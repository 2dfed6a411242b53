"""Our fits, as methods for SciPy's classes or our own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from approxnorm._core.operands import is_masked, is_number
from approxnorm._stats.fits import censored_truncnorm, lognorm, normal, truncnorm
from approxnorm._stats.fits.sample import (
    NoFitError,
    Sample,
    parts_of,
    rows_of,
    sample_of,
    shared_bounds,
)

from .shortcuts import Method, applies_to

_SHAPES = {"norm": "", "lognorm": "s", "truncnorm": "ab"}


def _fixed_parameters(name: str, args: tuple[Any, ...], kwds: dict[str, Any]) -> list[Any] | None:
    """Each parameter, or None if it is free. None unless the call is an ordinary one."""
    shapes = [(f"f{k}", f"f{each}", f"fix_{each}") for k, each in enumerate(_SHAPES[name])]
    keys = [[key for key in names if key in kwds] for names in [*shapes, ["floc"], ["fscale"]]]
    used = [key for names in keys for key in names]
    # The maximum of the likelihood needs no guess, so one is ignored.
    is_ordinary = (
        len(args) <= len(shapes)
        and str(kwds.get("method", "mle")).lower() == "mle"
        and set(kwds) <= {*used, "loc", "scale", "method"}
        and max(map(len, keys)) <= 1
        and len(used) < len(keys)
        and all(is_number(kwds[key]) for key in used)
    )
    return [kwds[names[0]] if names else None for names in keys] if is_ordinary else None


def _of_censored(name: str, sample: Sample, fixed: list[Any]) -> tuple[Any, ...]:
    *shapes, loc, scale = floats = [None if each is None else float(each) for each in fixed]
    positive = [scale, *shapes] if name == "lognorm" else [scale]
    if not math.isfinite(loc or 0) or not all(
        each is None or 0 < each < math.inf for each in positive
    ):
        raise NoFitError("a fixed parameter is outside its range")
    if name == "truncnorm":
        return censored_truncnorm.fit(sample, truncnorm.Parameters(*floats))
    if name == "lognorm":
        return lognorm.fit(sample, shapes[0], loc, scale)[:3]
    found = normal.fit_one(sample, shared_bounds(-np.inf, np.inf, sample), loc, scale)
    return found.at_a_maximum()[:2]


def without_masked(data: Any, keeps_rows: bool = False) -> Any:
    """SciPy's fits would count what lies under a mask. `keeps_rows` leaves out whole rows."""
    if not is_masked(data):
        return data
    if keeps_rows and data.ndim == 2:
        kept = data.data[~np.ma.getmaskarray(data).any(axis=1)]
    else:
        kept = data.compressed()
    if data.size and not kept.size:
        raise ValueError("all of the data are masked, so there is nothing to fit")
    return kept


def leaving_out_masked(original: Method) -> Method:
    """For a method of our own distributions. The patch keeps to what SciPy does."""

    def method(self: Any, data: Any, *args: Any, **kwds: Any) -> Any:
        return original(self, without_masked(data), *args, **kwds)

    return method


def by_us(name: str, data: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> Any:
    """The parameters, or None if the call is for SciPy. Raises `FitError` if there is no fit."""
    is_wrapped = isinstance(data, stats.CensoredData)
    is_censored = is_wrapped and data.num_censored() > 0
    if not (is_censored or name == "truncnorm") or is_masked(data):
        return None
    fixed = _fixed_parameters(name, args, kwds)
    # `CensoredData` has checked its own values.
    values = np.ravel(data._uncensored if is_wrapped else data)
    is_usable = values.dtype.kind in "fiu" and values.size and np.isfinite(values).all()
    if not (fixed and (is_censored or is_usable)):
        return None
    try:
        with np.errstate(all="ignore"):
            if is_censored:
                found = _of_censored(name, sample_of(rows_of(parts_of(data))), fixed)
            else:
                found = truncnorm.fit(values.astype(float), truncnorm.Parameters(*fixed))
    except NoFitError as error:
        raise stats.FitError(str(error)) from None
    pairs = zip(fixed, found, strict=True)
    return tuple(np.float64(ours) if given is None else given for given, ours in pairs)


def method_for(
    name: str, kind: Any, is_on: Callable[[], bool] = lambda: True, is_patch: bool = False
) -> Method:
    """`fit`, for the class of the named distribution."""
    original, applies = kind.fit, applies_to(name, kind, is_on, ["_logpdf", "_logcdf", "_logsf"])

    def fit(self: Any, data: Any, *args: Any, **kwds: Any) -> Any:
        try:
            found = by_us(name, data, args, kwds) if applies(self) else None
        except stats.FitError:
            if not is_patch:
                raise
            found = None
        return found or original(self, data, *args, **kwds)

    return fit
