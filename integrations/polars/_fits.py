"""polars' part of `fit_between`. Pickled queries name `Fits` and `FitsByKeys` in this module."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from approxnorm._core.operands import with_nan
from approxnorm._stats.fits.between import Layout, fit_between
from approxnorm.integrations._foreign_labels import refuse_different_labels

from ._operands import as_lazy_operand, key_expression, keys_of, refuse_references, spread
from ._series import as_chunks

_FIT = pl.Struct({"loc": pl.Float64, "scale": pl.Float64})


def labels_of(operand: Any) -> None:
    return None


def read(operand: Any, name: str, labels: Any = None) -> Any:
    """A column's numbers, with NaN for null."""
    if not isinstance(operand, pl.Series):
        raise TypeError(
            f"{name} must be one column, not a {type(operand).__name__}; for groups, pass by="
        )
    nulls = operand.has_nulls() and operand.alias("").is_null().to_numpy()
    return with_nan(as_chunks(operand.rechunk(), name)[0], nulls)


def layout(data: pl.Series, by: Any) -> tuple[Layout, Callable[[Any, Any], Any] | None]:
    """Also what makes a frame of the groups' fits, if there are groups."""
    if by is None:
        return Layout(), None
    keys = [key if isinstance(key, pl.Series) else pl.Series(key) for key in keys_of(data, by)]
    names = _names(keys)
    # Under these names no key can clash with the rows' numbers, or be read as a pattern.
    table = pl.DataFrame({str(k): key for k, key in enumerate(keys)})
    columns = table.columns
    groups = table.with_row_index("rows").drop_nulls().group_by(columns).agg("rows").sort(columns)
    numbers, rows = np.full(len(data), -1), groups["rows"]
    numbers[_flat(rows).to_numpy()] = np.arange(len(rows)).repeat(rows.list.len().to_numpy())
    found = [groups[column].alias(name) for column, name in zip(columns, names, strict=True)]

    def name_group(number: int) -> str:
        key = tuple(each[int(number)] for each in found)
        return f"the group {key if len(key) > 1 else key[0]!r}"

    def frame(loc: Any, scale: Any) -> pl.DataFrame:
        return pl.DataFrame([*found, pl.Series("loc", loc), pl.Series("scale", scale)])

    return Layout(numbers, len(rows), name_group=name_group), frame


def _names(keys: Sequence[pl.Series]) -> list[str]:
    names = [key.name or (f"by_{k}" if len(keys) > 1 else "by") for k, key in enumerate(keys)]
    if len({*names, "loc", "scale"}) < len(names) + 2:
        raise ValueError(f"by has the names {names}, which must differ, and not be loc or scale")
    return names


def _flat(lists: pl.Series) -> pl.Series:
    return lists.alias("").explode(empty_as_null=False, keep_nulls=False)


def is_query(given: dict[str, Any]) -> bool:
    data, *others = given.values()
    refuse_references(data, others)
    return any(isinstance(each, pl.Expr) for each in given.values())


def expression(given: dict[str, Any], by: Any) -> pl.Expr:
    refuse_different_labels([*given.values()], [*given])
    operands = {name: as_lazy_operand(each, name) for name, each in given.items()}
    if not isinstance(data := operands["data"], pl.Expr):
        raise TypeError("data must be a column, not one number")
    numbers = {name: each for name, each in operands.items() if not isinstance(each, pl.Expr)}
    names = tuple(name for name in operands if name not in numbers)
    columns = [data, *(spread(operands[name], data) for name in names[1:])]
    if by is not None:
        keys = map(key_expression, keys_of(data, by))
        return pl.map_batches([*columns, *keys], FitsByKeys(names, numbers))
    # As lists, all the groups come in one call. `first` keeps a whole column's list from being
    # repeated for each row before that call.
    lists = [column.implode() for column in columns]
    return pl.map_batches(lists, Fits(names, numbers), _FIT, is_elementwise=True).first()


@dataclass(frozen=True)
class _OfColumns:
    names: tuple[str, ...]  # of the operands that come as columns, with `data` first
    numbers: dict[str, Any]  # the other operands

    def _fit(self, columns: Sequence[pl.Series], rows: Layout) -> Any:
        given = {name: read(each, name) for name, each in zip(self.names, columns, strict=True)}
        return fit_between(given | self.numbers, rows)


class Fits(_OfColumns):
    """Takes each column as a list for each group, and gives a struct for each group."""

    def __call__(self, lists: Sequence[pl.Series], return_dtype: object = ...) -> pl.Series:
        sizes, *others = (each.alias("").list.len().to_numpy() for each in lists)
        for name, own in zip(self.names[1:], others, strict=True):
            if not np.array_equal(own, sizes):
                raise ValueError(f"{name} must be a number or have a value for each one in data")
        numbers, starts = np.arange(len(sizes)).repeat(sizes), np.cumsum(sizes) - sizes

        def name_group(number: int) -> str:
            # polars does not tell a function its groups' keys.
            return f"the group whose values begin {lists[0][int(number)].head(3).to_list()}"

        rows = Layout(numbers, len(sizes), lambda k: f"row {k - starts[numbers[k]]}", name_group)
        loc, scale = self._fit([*map(_flat, lists)], rows)
        return pl.DataFrame({"loc": loc, "scale": scale}).to_struct(lists[0].name)


class FitsByKeys(_OfColumns):
    """Takes the columns and then the keys, and gives a struct for each group, with its keys."""

    def __call__(self, given: Sequence[pl.Series], return_dtype: object = ...) -> pl.Series:
        count = len(self.names)
        if return_dtype is None:
            # polars is only asking for the type, with made-up rows, and would hide any error.
            given = [
                *[pl.Series(dtype=pl.Float64)] * count,
                *(key.clear() for key in given[count:]),
            ]
        rows, frame = layout(given[0], [*given[count:]])
        return frame(*self._fit(given[:count], rows)).to_struct(given[0].name)  # type: ignore[misc, no-any-return]
