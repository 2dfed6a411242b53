"""polars' part of _joint_tables.py. A matrix has its rows in the order of its columns."""

from typing import Any

import polars as pl

from approxnorm.integrations._joint_tables import as_table

from ._series import as_chunks, with_nulls


def is_frame(operand: Any) -> bool:
    return isinstance(operand, pl.DataFrame)


def labels_of(operand: Any) -> Any:
    if not isinstance(operand, pl.DataFrame | pl.Series):
        raise TypeError(f"a polars {type(operand).__name__} has no values yet; collect a DataFrame")
    return operand.columns if isinstance(operand, pl.DataFrame) else None


def read(operand: Any, name: str, variables: Any, lead: Any) -> Any:
    if not is_frame(operand):
        return _table([operand], name)[:, 0]
    places = {label: k for k, label in enumerate(operand.columns)}
    if absent := [label for label in variables if label not in places]:
        raise ValueError(f"{name} has no value for the label(s) {absent[:3]}")
    order = [places[label] for label in variables]
    table = _table([operand.to_series(k) for k in order], name)
    if name == "cov" and operand.height != operand.width:
        raise ValueError(f"cov must have the shape (..., d, d), but has {operand.shape}")
    return table[order] if name == "cov" else table


def _table(columns: list[pl.Series], name: str) -> Any:
    pairs = [
        (as_chunks(each.rechunk(), name)[0], each.alias("").is_null().to_numpy())
        for each in columns
    ]
    return as_table(pairs, max(map(len, columns), default=0))


def restore(result: Any, lead: Any, variables: Any, operands: Any) -> Any:
    """A row with a null among its limits or means gives null."""
    if result.ndim > 2:
        return result
    is_known = pl.repeat(True, len(result), eager=True)
    for frame in filter(is_frame, operands[:-1]):
        for column in frame.get_columns():
            if column.name in variables and column.has_nulls():
                is_known &= column.alias("").is_not_null()

    if result.ndim == 1:
        return with_nulls(pl.Series(result), is_known)
    columns = zip(result.T, variables, strict=True)
    return pl.DataFrame([with_nulls(pl.Series(v), is_known).alias(name) for v, name in columns])


def like(operand: Any, values: Any) -> Any:
    """A Series or a frame with the operand's names and nulls."""
    if is_frame(operand):
        return pl.DataFrame([*map(like, operand.get_columns(), values.T)])
    return with_nulls(pl.Series(values), operand.alias("").is_not_null()).alias(operand.name)
