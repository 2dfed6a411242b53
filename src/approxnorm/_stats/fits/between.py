"""`fit_between`: turns its operands into a sample and its bounds, and checks that they agree."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from approxnorm._core import exact
from approxnorm._core.operands import as_real
from approxnorm._core.wide_numbers import is_wide, rounded

from . import normal
from .groups import Array, Groups, in_groups
from .sample import Intervals, NoFitError, distinct, parts_of, rows_of, sample_of, shared_bounds

FLAGS = ("left_censored", "right_censored")


class Layout(NamedTuple):
    """How the rows are grouped, and what an error calls a row or a group."""

    numbers: NDArray[np.intp] | None = None  # of each row's group, or −1 if it has none
    group_count: int = 1
    name_row: Callable[[int], str] = "row {}".format
    name_group: Callable[[int], str] | None = None


class _Rows(NamedTuple):
    """The rows that count, sorted by group."""

    positions: NDArray[np.intp]  # among the user's
    groups: Groups
    layout: Layout

    def take(self, operand: Any) -> Any:
        return operand[self.positions] if np.ndim(operand) else operand

    def refuse(self, is_wrong: Any, fault: str, advice: str = "") -> None:
        """`fault` may hold the places {count} and {total}."""
        if not np.count_nonzero(is_wrong) or not len(self.positions):
            return
        is_wrong = np.broadcast_to(is_wrong, self.positions.shape)
        first, layout = int(self.positions[is_wrong].min()), self.layout
        place = layout.name_row(first)
        if layout.name_group and layout.numbers is not None:
            place += f" of {layout.name_group(layout.numbers[first])}"
        fault = fault.format(count=np.count_nonzero(is_wrong), total=len(is_wrong))
        raise ValueError(f"{fault}, as in {place}" + (advice and f". {advice}"))


def fit_between(given: dict[str, Any], layout: Layout) -> tuple[Array, Array]:
    """Each group's loc and scale. `given` has the public function's operands that are not None."""
    with np.errstate(all="ignore"):
        data = _as_column(given["data"], "data")
        if np.ndim(data) != 1 or not (len(data) or layout.numbers is not None):
            raise ValueError(
                f"data must have one axis and some values, but has the shape {np.shape(data)}"
            )
        reals = {
            name: _for_rows(each, name, len(data)) for name, each in given.items() if name != "data"
        }
        rows, weights = _counted_rows(len(data), reals.pop("weights", 1.0), layout)
        reals = {name: rows.take(each) for name, each in {"data": data, **reals}.items()}
        left, right = (_flag(reals.pop(name, 0.0), name, rows) for name in FLAGS)
        ends = [reals["data"], reals.get("upper", reals["data"])]
        origin = None
        if any(map(is_wide, reals.values())):
            origin = _origin(
                _censored(rounded(ends[0]), rounded(ends[1]), left, right), rows.groups
            )
        values, upper, a, b = _from_origin([*ends, reals["a"], reals["b"]], origin, rows.groups)
        low, high = _limits(values, upper, left, right, rows)
        _check_bounds(a, b, rows)
        return _fit(
            Intervals(*_cut(low, high, a, b, rows), weights, rows.groups), a, b, origin, layout
        )


def fit_censored_data(given: dict[str, Any], layout: Layout) -> tuple[Array, Array]:
    """The same, for SciPy's `CensoredData`."""
    if twice := [name for name in (*FLAGS, "upper") if name in given]:
        raise ValueError(f"{twice[0]} is for plain values, and CensoredData has its own censoring")
    with np.errstate(all="ignore"):
        parts = [as_real(part, "data") for part in parts_of(given["data"])]
        count = sum(map(len, parts))  # type: ignore[arg-type]
        if not count:
            raise ValueError("data must have one axis and some values, but is empty")
        a, b, weights = (_for_rows(given.get(k, 1.0), k, count) for k in ("a", "b", "weights"))
        # SciPy sorts the values by their kind of censoring, so with two kinds their order is lost.
        is_ordered = sum(np.size(part) > 0 for part in parts) == 1
        if not is_ordered and np.ptp(rounded(weights)) > 0:
            raise ValueError(_lost_order("weight"))
        rows, weights = _counted_rows(count, weights, layout)
        origin = None
        if any(map(is_wide, [*parts, a, b])):
            origin = _origin(map(rows.take, rows_of([*map(rounded, parts)])[:2]), rows.groups)
        *parts, a, b = _from_origin([*parts, rows.take(a), rows.take(b)], origin, rows.groups)
        low, high = map(rows.take, rows_of(parts)[:2])
        _check_bounds(a, b, rows)
        cut = _cut if is_ordered else _cut_in_any_order
        return _fit(
            Intervals(*cut(low, high, a, b, rows), weights, rows.groups), a, b, origin, layout
        )


def _fit(rows: Intervals, a: Any, b: Any, origin: Any, layout: Layout) -> tuple[Array, Array]:
    if not layout.group_count:
        return np.empty(0), np.empty(0)
    sample = sample_of(rows)
    if a.ndim or b.ndim:
        a, b = np.broadcast_arrays(a, b, rows.low)[:2]
        bounds = distinct(rows._replace(low=a, high=b))
    else:
        bounds = shared_bounds(a, b, sample)
    try:
        if not rows.groups.sizes.all():
            raise NoFitError(
                "there is no value with a weight above 0", int(rows.groups.sizes.argmin())
            )
        found = normal.fit(sample, bounds).at_a_maximum()
    except NoFitError as error:
        place = f"in {layout.name_group(error.group)}, " if layout.name_group else ""
        raise ValueError(f"{place}{error}") from None
    return found.loc + (0 if origin is None else origin), found.scale


def _as_column(operand: Any, name: str) -> Any:
    """None and pandas' NA become NaN, so that an error can name their row."""
    try:
        return as_real(operand, name)
    except TypeError:
        if (items := np.asarray(operand)).dtype != object or items.ndim != 1:
            raise
    is_missing = [item is None or type(item).__name__ == "NAType" for item in items]
    return as_real(np.where(is_missing, np.nan, items), name)


def _for_rows(operand: Any, name: str, count: int) -> Any:
    """One value with no axis, or a value for each row."""
    real = _as_column(operand, name)
    if np.shape(real) not in [(), (1,), (count,)]:
        raise ValueError(
            f"{name} must be a number or have a value for each of the {count} in data, but has the "
            f"shape {real.shape}"
        )
    return real.reshape(()) if np.shape(real) == (1,) else real


def _counted_rows(count: int, weights: Any, layout: Layout) -> tuple[_Rows, Array]:
    """The rows that have a group and a weight above 0, and those weights."""
    if layout.numbers is None:
        rows = _Rows(np.arange(count), Groups([count]), layout)
    else:
        positions = np.flatnonzero(layout.numbers >= 0)
        order, groups = in_groups(layout.numbers[positions], layout.group_count)
        rows = _Rows(positions[order], groups, layout)
    weights = np.broadcast_to(np.asarray(rounded(rows.take(weights)), float), rows.positions.shape)
    rows.refuse(np.isnan(weights), "a weight is missing")
    rows.refuse((weights < 0) | (weights == np.inf), "a weight is negative or infinite")
    # Only the weights' ratios matter, and their sum must not overflow.
    weights = weights / rows.groups.spread(rows.groups.max(weights))
    if (counts := weights > 0).all():
        return rows, weights
    return _Rows(rows.positions[counts], rows.groups.of_rows(counts), layout), weights[counts]


def _flag(real: Any, name: str, rows: _Rows) -> Any:
    values = np.asarray(rounded(real))
    rows.refuse(values != values, f"{name} is missing")
    rows.refuse(
        (values != 0) & (values != 1), f"{name} must hold booleans, or 0 and 1, but does not"
    )
    return values == 1


def _censored(data: Any, upper: Any, left: Any, right: Any) -> Any:
    return np.broadcast_arrays(np.where(left, -np.inf, data), np.where(right, np.inf, upper))


def _origin(limits: Iterable[Array], groups: Groups) -> Array:
    """If an operand has more digits than a float, each group is measured from one of its values."""
    low, high = limits
    least, most = groups.min(high), groups.max(low)
    origin = np.where(abs(least) < abs(most), least, most)
    return np.where(np.isfinite(origin), origin, 0)


def _from_origin(reals: list[Any], origin: Array | None, groups: Groups) -> list[Any]:
    if origin is None:
        return [np.asarray(each, float) for each in reals]
    by_row = groups.spread(origin) if len(groups) > 1 else origin.reshape(())
    return [np.asarray(exact.difference(each, by_row), float) for each in reals]


def _limits(data: Array, upper: Array, left: Any, right: Any, rows: _Rows) -> tuple[Array, Array]:
    """The interval in which each value is known to lie."""
    advice = "Drop them, or pass the limit that each is known to lie beyond, with a flag"
    fault = "data has {count} missing or infinite values"
    is_missing = np.isnan(data)
    rows.refuse(np.isnan(upper) & ~is_missing, "upper is missing", "For no limit, pass infinity")
    rows.refuse(upper < data, "upper is below data")
    # An upper of infinity only repeats what right_censored says.
    is_twice = (left & right) | ((upper > data) & (left | (right & (upper < np.inf))))
    rows.refuse(is_twice, "a value has two kinds of censoring")
    low, high = _censored(data, upper, left, right)
    rows.refuse(is_missing | (low == np.inf) | (high == -np.inf), fault, advice)
    return low, high


def _check_bounds(a: Array, b: Array, rows: _Rows) -> None:
    for bound, name in [(a, "a"), (b, "b")]:
        rows.refuse(np.isnan(bound), f"{name} has missing values", "For no bound, pass infinity")
    rows.refuse(a >= b, "a must be below b, but is not")


def _cut(low: Array, high: Array, a: Array, b: Array, rows: _Rows) -> tuple[Array, Array]:
    """What is known of each value, given that it lies within its bounds."""
    start, end = np.maximum(low, a), np.minimum(high, b)
    is_outside = np.where(low == high, start > end, start >= end)
    rows.refuse(is_outside, "{count} of the {total} values lie outside their bounds")
    return start, end


def _cut_in_any_order(
    low: Array, high: Array, a: Array, b: Array, rows: _Rows
) -> tuple[Array, Array]:
    """If no row's bound could cut any row's interval, it does not matter whose bound is whose."""
    start, end = _cut(low, high, a.min(), b.max(), rows)
    for name, bounds, near, far in [("a", a, start, end), ("b", -b, -end, -start)]:
        bounds = np.sort(np.broadcast_to(bounds, near.shape))
        if (np.searchsorted(bounds, near, "right") < np.searchsorted(bounds, far, "left")).any():
            raise ValueError(_lost_order(f"bound {name}"))
        if (np.sort(near) < bounds).any():
            raise ValueError(f"some values lie outside their bounds {name}")
    return start, end


def _lost_order(what: str) -> str:
    return (
        f"CensoredData does not keep its values' order, and it matters whose {what} is whose. Pass "
        "plain values instead, with the flags left_censored and right_censored, or with upper"
    )
