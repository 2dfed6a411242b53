"""Refuses labels that an adapter would drop, if reading by position could pair the wrong values."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any


def _axes(operand: Any) -> list[Any]:
    """The labels of a pandas or an xarray object, from the last axis back. None for none."""
    kind: Any = type(operand)
    if _has(kind, "iloc"):
        return [*operand.axes[::-1]]
    if _has(kind, "xindexes"):
        return [operand.indexes.get(name) for name in operand.dims[::-1]]
    return []


# polars takes microseconds to say that one of its classes lacks an attribute.
@lru_cache(maxsize=256)
def _has(kind: Any, indexer: str) -> bool:
    return hasattr(kind, indexer) and hasattr(kind, "to_numpy")


def refuse_different_labels(operands: Sequence[Any], roles: Sequence[str]) -> None:
    first: dict[int, tuple[str, Any]] = {}
    for operand, role in zip(operands, roles, strict=True):
        for k, labels in enumerate(_axes(operand)):
            if labels is not None and len(labels) > 1:
                other, known = first.setdefault(k, (role, labels))
                if not labels.equals(known):
                    raise ValueError(
                        f"{other} and {role} have different labels, which cannot be aligned here; "
                        "align them first, and pass their .to_numpy()"
                    )


def refuse_names(operands: Sequence[Any], roles: Sequence[str]) -> None:
    """For a library whose 1-D parameters have a value for each row, and never for each column."""
    for operand, role in zip(operands, roles, strict=True):
        for labels in _axes(operand):
            if labels is not None and len(labels) > 1 and isinstance(labels[0], str):
                raise TypeError(
                    f"{role} has labels such as {labels[0]!r}, which may name columns, but would "
                    "be read as a value for each row; pass an expression such as pl.all().mean(), "
                    f"or {role}.to_numpy() if it is for the rows"
                )
