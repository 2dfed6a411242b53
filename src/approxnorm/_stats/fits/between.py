"""`fit_between`: reads the data and their bounds, and checks that they suit each other."""

from typing import Any

import numpy as np

from approxnorm._core import exact
from approxnorm._core.operands import as_real
from approxnorm._core.wide_numbers import is_wide, rounded

from . import normal
from .sample import Array, distinct, parts_of, rows_of, sample_of


def fit_between(data: Any, a: Any, b: Any, is_censored_data: bool) -> tuple[Any, Any]:
    with np.errstate(all="ignore"):
        given = [as_real(part, "data") for part in (parts_of(data) if is_censored_data else [data])]
        origin, (*parts, a, b) = _as_floats([*given, as_real(a, "a"), as_real(b, "b")])
        low, high = rows_of(parts) if is_censored_data else parts * 2
        a, b = _checked_bounds(low, high, a, b)
        # SciPy sorts the values by their kind of censoring, so with two kinds their order is lost.
        if sum(part.size > 0 for part in parts) > 1:
            low, high = _cut_in_any_order(low, high, a, b)
        else:
            low, high = _cut(low, high, a, b)
        found = normal.fit(sample_of(low, high), distinct(a, b))
    if found.is_flat:
        raise ValueError(
            "the likelihood has no maximum, as the data are flatter than any normal distribution "
            "allows, so it goes on rising with the scale"
        )
    return origin + found.loc, found.scale


def _as_floats(reals: list[Any]) -> tuple[float, list[Array]]:
    """Operands with more digits than a float are measured from the first value."""
    first = np.concatenate([np.ravel(rounded(each))[:1] for each in reals])
    if any(map(is_wide, reals)) and first.size and np.isfinite(origin := float(first[0])):
        return origin, [np.asarray(exact.difference(each, origin), float) for each in reals]
    return 0.0, [np.asarray(rounded(each), float) for each in reals]


def _checked_bounds(low: Array, high: Array, a: Array, b: Array) -> list[Array]:
    """A bound for each value."""
    if low.ndim != 1 or not low.size:
        raise ValueError(f"data must have one axis and some values, but has the shape {low.shape}")
    if count := np.count_nonzero(~((low < np.inf) & (high > -np.inf))):
        raise ValueError(
            f"data has {count} missing or infinite values. Drop them, or if they are known to lie "
            "beyond a limit, pass scipy.stats.CensoredData"
        )
    for bound, name in [(a, "a"), (b, "b")]:
        if bound.shape not in [(), (1,), low.shape]:
            raise ValueError(
                f"{name} must be a number or have a value for each of the {len(low)} in data, but "
                f"has the shape {bound.shape}"
            )
        if np.isnan(bound).any():
            raise ValueError(f"{name} has missing values; where there is no bound, pass infinity")
    if not (a < b).all():
        raise ValueError("a must be below b")
    return [np.broadcast_to(bound, low.shape) for bound in (a, b)]


def _cut(low: Array, high: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """What is known of each value, given that it lies within its bounds."""
    start, end = np.maximum(low, a), np.minimum(high, b)
    if (is_outside := np.where(low == high, start > end, start >= end)).any():
        raise ValueError(
            f"{is_outside.sum()} of the {len(low)} values lie outside their bounds, such as the "
            f"one at position {is_outside.argmax()}"
        )
    return start, end


def _cut_in_any_order(low: Array, high: Array, a: Array, b: Array) -> tuple[Array, Array]:
    """If bounds that differ by row cut no value's interval, their order does not matter."""
    is_shared = [bound.min() == bound.max() for bound in (a, b)]
    start, end = _cut(
        low, high, np.broadcast_to(a.min(), a.shape), np.broadcast_to(b.max(), b.shape)
    )
    for name, limits, bounds, shared in zip("ab", (start, -end), (a, -b), is_shared, strict=True):
        if not shared and (np.sort(limits) < np.sort(bounds)).any():
            raise ValueError(
                f"some values lie outside their bounds {name}, or are censored towards those. "
                "CensoredData does not keep its values' order, so give each of the latter as an "
                "interval that ends at its own bound"
            )
    return start, end
