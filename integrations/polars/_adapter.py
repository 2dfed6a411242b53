"""Builds polars expressions over the kernel. This is polars' adapter."""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce
from itertools import filterfalse
from operator import and_
from typing import Any

import polars as pl

from approxnorm._core.operands import is_number
from approxnorm._core.operation import Operation
from approxnorm.integrations._blocks import MOST_ROWS
from approxnorm.integrations._foreign_labels import refuse_different_labels, refuse_names

from . import _blocks
from ._operands import (
    as_eager_operand,
    as_lazy_operand,
    key_expression,
    keys_of,
    label_of,
    refuse_references,
    spread,
)
from ._series import Batch, Scores, as_float, compute, is_real

_FRAME = pl.DataFrame | pl.LazyFrame
_KINDS = _FRAME | pl.Series | pl.Expr


def _selection(columns: Any, arguments: list[Any]) -> Any:
    """A frame's `columns`, which by default are all that none of the arguments names."""
    if columns is None:
        return pl.exclude([name for name in arguments if isinstance(name, str)])
    return columns if isinstance(columns, pl.Expr) else pl.col(columns)


def apply(operation: Operation, *operands: Any, columns: Any = None) -> Any:
    first, *others = operands
    roles = operation.operand_names
    refuse_different_labels(operands, roles)
    lead = next(each for each in operands if isinstance(each, _KINDS))
    if isinstance(lead, pl.DataFrame) and 0 < lead.height <= MOST_ROWS:
        with suppress(_NeedsQuery, pl.exceptions.PolarsError):
            return _on_short_frame(operation, operands, lead, columns)
    if isinstance(lead, _FRAME):
        return _on_frame(operation, operands, lead, columns)
    if any(isinstance(operand, _FRAME) for operand in others):
        raise TypeError("a polars frame cannot be a parameter of a column; pass one of its columns")
    refuse_references(first, others)
    if any(isinstance(operand, pl.Expr) for operand in operands):
        refuse_names(operands, roles)
        return _expression(operation, operands)
    return compute(operation, list(map(as_eager_operand, operands, roles)))


class _NeedsQuery(Exception):
    """The operands cannot be taken in blocks. If they are invalid, the query will say why."""


def _on_short_frame(
    operation: Operation, operands: Sequence[Any], frame: pl.DataFrame, columns: Any
) -> Any:
    lead = [each is frame for each in operands].index(True)
    if not all(map(is_number, operands[:lead])):
        # An earlier column would give the result its name.
        raise _NeedsQuery
    is_whole = columns is None and not any(isinstance(each, str) for each in operands)
    chosen = frame if is_whole else frame.select(_selection(columns, [*operands]))
    names, roles, tables = chosen.columns, operation.operand_names, []
    for k, operand in enumerate(operands):
        table = _blocks.read(chosen if k == lead else _beside(frame, names, operand, roles[k]))
        if table is None:
            raise _NeedsQuery
        if isinstance(table, _blocks.Table):
            width, height = table.values.shape
            if width not in (1, len(names)) or height not in (1, frame.height):
                raise _NeedsQuery
        tables.append(table)
    return _blocks.compute(operation, tables, names)


def _beside(frame: pl.DataFrame, names: list[str], operand: Any, role: str) -> Any:
    """A parameter's values, for the result's columns."""
    if isinstance(operand, _FRAME):
        other = operand.collect() if isinstance(operand, pl.LazyFrame) else operand
        return other if other.columns == names else pl.DataFrame([*map(other.get_column, names)])
    if isinstance(operand, str | pl.Expr):
        if _is_plain_number(operand):
            raise _NeedsQuery
        return frame.select(operand)
    refuse_names([operand], [role])
    return as_eager_operand(operand, role)


def _on_frame(operation: Operation, operands: Sequence[Any], frame: Any, columns: Any) -> Any:
    """Another frame gives each column the one of the same name, for each row or for all."""
    lead, selection = [o is frame for o in operands].index(True), _selection(columns, [*operands])
    others = {k: o for k, o in enumerate(operands) if k != lead and isinstance(o, _FRAME)}
    if not others:
        return frame.select(apply(operation, *operands[:lead], selection, *operands[lead + 1 :]))
    names = frame.lazy().select(selection).collect_schema().names()
    # These names cannot be read as patterns, nor be among the user's.
    prefixes = [f"\0{k}:" for k in range(len(operands))]
    several = {
        k: _for_each_column(o, frame, names, prefixes[k], operation.operand_names[k])
        for k, o in enumerate(operands)
        if isinstance(o, pl.Expr) and o.meta.has_multiple_outputs()
    }
    structs = (pl.struct(operands[k]).alias(prefixes[k]) for k in several)
    joined = frame.with_columns(selection.name.prefix(prefixes[lead]), *structs)
    given: dict[int, Any] = {}
    for k, other in others.items():
        if absent := [*filterfalse(other.collect_schema().__contains__, names)]:
            raise ValueError(
                f"{operation.operand_names[k]} has no value for the label(s) {absent[:3]}"
            )
        if isinstance(other, pl.LazyFrame) and isinstance(frame, pl.LazyFrame):
            # Its height is not known yet, so it must have one row.
            row = other.select(pl.all().item().name.prefix(prefixes[k]))
            joined = joined.join(row, how="cross", maintain_order="left")
        else:
            given[k] = other.collect() if isinstance(other, pl.LazyFrame) else other

    def operand(k: int, name: str) -> Any:
        if k in several:
            return several[k][name]
        if k in given:
            return given[k].get_column(name)
        return pl.col(prefixes[k] + name) if k == lead or k in others else operands[k]

    return joined.select(
        apply(operation, *(operand(k, name) for k in range(len(operands)))).alias(name)
        for name in names
    )


def _for_each_column(
    expression: pl.Expr, frame: Any, names: list[str], struct: str, role: str
) -> dict[str, pl.Expr]:
    """The fields of a struct that holds an expression's outputs. As in polars, they go in order."""
    width = len(frame.lazy().select(expression).collect_schema())
    if width not in (1, len(names)):
        raise ValueError(f"{role} selects {width} columns, but needs one or {len(names)}")
    return {name: pl.col(struct).struct[k % width] for k, name in enumerate(names)}


def _is_plain_number(operand: Any) -> bool:
    """Whether it is an expression such as `pl.lit(0.5)`, which takes its neighbour's type."""
    if isinstance(operand, pl.Expr) and not operand.meta.root_names():
        # A selector has no names either, but needs columns.
        with suppress(pl.exceptions.PolarsError, TypeError):
            beside = pl.LazyFrame().select(pl.lit(0, pl.Float32) - operand)
            return beside.collect_schema().dtypes() == [pl.Float32]
    return False


def _expression(operation: Operation, given: Sequence[Any]) -> pl.Expr:
    operands = [*map(as_lazy_operand, given, operation.operand_names)]
    first, *others = (operand for operand in operands if isinstance(operand, pl.Expr))
    plain = tuple(k for k, operand in enumerate(given) if _is_plain_number(operand))
    numbers = tuple(None if isinstance(operand, pl.Expr) else operand for operand in operands)
    beside = (spread(other, first) for other in others)
    batch = Batch(operation, numbers, label_of(first), plain)
    return pl.map_batches([first, *beside], batch, is_elementwise=True)


def rank_normalize(
    subject: Any, offset: float, method: str, by: Any = None, columns: Any = None
) -> Any:
    keys = keys_of(subject, by)
    if isinstance(subject, _FRAME):
        return subject.select(_scores(_selection(columns, keys), offset, method, keys))
    if isinstance(subject, pl.Series):
        as_float(subject.clear() if is_real(subject) else subject)
        scores = subject.to_frame("x").select(_scores(pl.col("x"), offset, method, keys))
        return scores.to_series().alias(subject.name)
    if not isinstance(subject, pl.Expr):
        raise TypeError(
            f"a {type(subject).__name__} cannot be ranked; use rank_normalize(frame, by=...)"
        )
    return _scores(subject, offset, method, keys)


def _scores(subject: pl.Expr, offset: float, method: str, keys: list[Any]) -> pl.Expr:
    floats = pl.map_batches([subject], Batch(None, (None,), label_of(subject)), is_elementwise=True)
    # Ranked in their own type, so that large integers stay apart. polars would rank NaN last.
    values = pl.when(floats.is_not_nan()).then(subject)
    rank, count = values.rank("average"), values.count()
    if keys:
        keys = [*map(key_expression, keys)]
        rank, count = rank.over(keys), count.over(keys)
        # As in pandas, a row whose key is missing has no group, and gets no score.
        floats = pl.when(reduce(and_, (key.is_not_null() for key in keys))).then(floats)
    columns = [floats, rank, spread(count, subject)]
    return pl.map_batches(columns, Scores(method, offset), is_elementwise=True)
