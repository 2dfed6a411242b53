"""Reads each family of pandas column as NumPy numbers, and builds results in the same family."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from approxnorm._core.operands import PLAIN_TYPES, as_real, as_real_array, not_real
from approxnorm._core.wide_numbers import MOST_DECIMAL_PLACES, from_decimal_digits

_NULLABLE = (pd.arrays.FloatingArray, pd.arrays.IntegerArray, pd.arrays.BooleanArray)


class Numbers(NamedTuple):
    """A column's values, where they lie if possible. Those that are `missing` mean nothing."""

    chunks: list[NDArray[Any]]
    missing: NDArray[np.bool_] | None

    @property
    def values(self) -> NDArray[Any]:
        return self.chunks[0] if len(self.chunks) == 1 else np.concatenate(self.chunks)


def as_series(values: Any, label: str) -> Any:
    """A Series as it is, or a Series that wraps an Index or an array."""
    if isinstance(values, pd.MultiIndex) or not hasattr(values, "dtype"):
        raise not_real(label, type(values).__name__)
    return values if isinstance(values, pd.Series) else pd.Series(values, copy=False)


def is_numpy_number(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.char in PLAIN_TYPES


def is_plain_number(dtype: Any) -> bool:
    """Whether every column of this dtype is read as NumPy numbers, and as those of one type."""
    if isinstance(dtype, pd.ArrowDtype):
        return is_numpy_number(dtype.numpy_dtype)  # type: ignore[attr-defined]
    return is_numpy_number(dtype) or (
        not isinstance(dtype, np.dtype) and dtype.construct_array_type() in _NULLABLE
    )


def read(column: Any, label: str, exact: bool = False) -> Numbers:
    """With `exact`, decimals and Python integers are always objects, which can be compared."""
    array = column.values if isinstance(column.dtype, np.dtype) else column.array
    return read_array(array, label, exact)


def read_array(array: Any, label: str, exact: bool = False) -> Numbers:
    if isinstance(array, np.ndarray):
        return _read_numpy(array, label, exact)
    if isinstance(array, _NULLABLE):
        # The public `to_numpy` would copy, and would turn large integers into floats.
        data, mask = array._data, array._mask  # type: ignore[union-attr]
        return Numbers([data], mask if mask.any() else None)
    if isinstance(dtype := array.dtype, pd.ArrowDtype):
        return _read_arrow(array.__arrow_array__(), label, exact)
    if not isinstance(dtype, pd.SparseDtype):
        raise not_real(label, dtype, array)
    return _read_numpy(np.asarray(array), label, exact)


def _read_numpy(values: NDArray[Any], label: str, exact: bool) -> Numbers:
    missing = None
    if values.dtype.kind == "O":
        missing = pd.isna(values)
        values = np.where(missing, 0, values)
    return Numbers([np.asarray((as_real_array if exact else as_real)(values, label))], missing)


def _read_arrow(column: Any, label: str, exact: bool) -> Numbers:
    import pyarrow as pa

    kind = column.type
    missing = column.is_null().to_numpy() if column.null_count else None
    if pa.types.is_decimal(kind):
        if not exact and (digits := _decimal_digits(column)) is not None:
            return Numbers([from_decimal_digits(digits, kind.scale)], missing)
        return _read_numpy(column.to_numpy(), label, exact)
    if pa.types.is_null(kind) or pa.types.is_boolean(kind):
        column = column.cast(pa.float64())
    elif not (pa.types.is_floating(kind) or pa.types.is_integer(kind)):
        raise not_real(label, kind, (each.as_py() for each in column))
    dtype = np.dtype(column.type.to_pandas_dtype())
    chunks = [
        np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * dtype.itemsize)
        for chunk in column.chunks
        if len(chunk)
    ]
    return Numbers(chunks or [np.empty(0, dtype)], missing)


def _decimal_digits(column: Any) -> NDArray[np.int64] | None:
    """The decimals without their point, if `from_decimal_digits` can take them."""
    import pyarrow as pa

    kind = column.type
    if not (pa.types.is_decimal128(kind) and 0 <= kind.scale <= MOST_DECIMAL_PLACES):
        return None
    try:
        whole = column.combine_chunks().view(pa.decimal128(38, 0)).cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    return whole.fill_null(0).to_numpy()  # type: ignore[no-any-return]


def write(values: NDArray[Any], missing: NDArray[np.bool_] | None, like: Any) -> Any:
    """An array in the family of the dtype `like`. Takes over `values`.

    Only NumPy's arrays can hold a block, so in the other families a block gives a list of columns.
    """
    if isinstance(like, (np.dtype, pd.SparseDtype)):
        if missing is not None:
            np.copyto(values, np.nan, where=missing)
        return pd.arrays.SparseArray(values) if isinstance(like, pd.SparseDtype) else values
    values = np.ascontiguousarray(values)
    mask = np.isnan(values) if _nan_is_missing() else np.zeros(values.shape, bool)
    if missing is not None:
        mask |= missing
    if isinstance(like, pd.ArrowDtype):
        arrays = _arrow_arrays(np.atleast_2d(values), mask)
        return arrays[0] if values.ndim == 1 else arrays
    nullable = pd.arrays.FloatingArray
    return nullable(values, mask) if values.ndim == 1 else [*map(nullable, values, mask)]


def _arrow_arrays(block: NDArray[Any], mask: NDArray[np.bool_]) -> list[Any]:
    import pyarrow as pa

    validity = pa.py_buffer(np.packbits(~mask, bitorder="little")) if mask.any() else None
    buffers, (count, length) = [validity, pa.py_buffer(block.ravel())], block.shape
    joined = pa.Array.from_buffers(pa.from_numpy_dtype(block.dtype), block.size, buffers)
    return [pd.arrays.ArrowExtensionArray(joined.slice(k * length, length)) for k in range(count)]


def _nan_is_missing() -> bool:
    """By default, pandas 3 allows no NaN beside NA in a nullable or Arrow column; pandas 2 does."""
    return not getattr(pd.options.future, "distinguish_nan_and_na", True)


def series_like(original: Any, array: Any) -> Any:
    # A view of the index, so that renaming the result's leaves the input's alone.
    result = pd.Series(array, index=original.index.view(), name=original.name, copy=False)
    return result.__finalize__(original)


def frame_like(original: pd.DataFrame, labels: Any, values: NDArray[Any]) -> pd.DataFrame:
    result = pd.DataFrame(values, original.index.view(), labels, copy=False)
    return result.__finalize__(original)  # type: ignore[operator, no-any-return]
