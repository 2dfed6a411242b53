"""pandas' part of _joint_tables.py. A Series has a value for each variable."""

from typing import Any

import pandas as pd

from approxnorm.integrations._joint_tables import as_table

from . import _columns
from ._labels import align


def is_frame(operand: Any) -> bool:
    return isinstance(operand, pd.DataFrame)


def labels_of(operand: Any) -> Any:
    return operand.axes[-1] if isinstance(operand, pd.Series | pd.DataFrame) else None


def read(operand: Any, name: str, variables: Any, lead: Any) -> Any:
    if labels_of(operand) is None:
        return _table([_columns.as_series(operand, name)], [name], len(operand))[:, 0]
    variables = variables if isinstance(variables, pd.Index) else pd.Index(variables)
    if name == "cov" and any(axis.nlevels < variables.nlevels for axis in operand.axes):
        # Spread over a level, a matrix would make its variables perfectly correlated.
        raise ValueError(f"cov must have all of the variables' levels, {list(variables.names)}")
    operand = align(operand, variables, name, axis=operand.ndim - 1)
    if not is_frame(operand):
        return _table([operand], [name], len(operand))[:, 0]
    if name == "cov" or is_frame(lead):
        operand = align(operand, variables if name == "cov" else lead.index, name)
    names = [f"{name}'s column {label!r}" for label in operand.columns]
    return _table([column for _, column in operand.items()], names, len(operand))


def _table(columns: list[Any], names: list[str], length: int) -> Any:
    return as_table(
        [(each.values, each.missing) for each in map(_columns.read, columns, names)], length
    )


def restore(result: Any, lead: Any, variables: Any, operands: Any) -> Any:
    if result.ndim == 1:
        return pd.Series(result, lead.index.copy(), copy=False)
    return _columns.frame_like(lead, variables, result) if result.ndim == 2 else result


def like(operand: Any, values: Any) -> Any:
    """A Series or a frame with the operand's labels."""
    if is_frame(operand):
        return _columns.frame_like(operand, operand.columns, values)
    if isinstance(operand, pd.Series):
        return _columns.series_like(operand, values)
    return pd.Series(values, name=getattr(operand, "name", None), copy=False)
