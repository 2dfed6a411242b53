"""Turns what users pass into real numbers, or says why it cannot."""

from __future__ import annotations

import math
import numbers
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import islice
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from approxnorm._math import float_types

from .wide_numbers import (
    EXACT_INTEGERS,
    TWO_PARTS,
    Unrounded,
    is_wide,
    loses_digits,
    two_parts,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from approxnorm._math.records import Function

# A Python float stands for a plain number, which takes the precision of the arrays beside it.
Real: TypeAlias = float | np.ndarray[Any, np.dtype[Any]]

FLOAT64, FLOAT32 = np.dtype(np.float64), np.dtype(np.float32)
_NUMPY = SimpleNamespace(float32=FLOAT32, float64=FLOAT64)
_FLOAT32_RANGE = float(np.finfo(np.float32).smallest_normal), float(np.finfo(np.float32).max)
# These skip the slower test of whether a value is a number.
_SEQUENCES = frozenset([np.ndarray, list, tuple])
# Every real type but longdouble.
PLAIN_TYPES = "?efd" + np.typecodes["AllInteger"]

_TINY_ADVICE = (
    "As a float, {text!r} would become 0, so pass decimal.Decimal(text), or for a p-value "
    "-decimal.Decimal(text).log10() with neglog10=True"
)
_NAME_ADVICE = (
    "If {text!r} names a column, pass the column itself, as df[{text!r}] or pl.col({text!r})"
)
_COLUMN_ADVICE = (
    "To leave a column out of a frame's result, pass columns= to its .approxnorm accessor"
)


def is_number(value: object) -> bool:
    """Whether this is one real number, of Python's or of NumPy's."""
    if type(value) is float or type(value) is int:
        return True
    if isinstance(value, numbers.Real | np.bool_):
        return not isinstance(value, np.timedelta64)
    # If `decimal` has not been imported, the value cannot be a Decimal. This saves importing it.
    return isinstance(value, getattr(sys.modules.get("decimal"), "Decimal", ()))


def not_real(label: str, kind: object, values: Any = ()) -> TypeError:
    """`values` are the ones that were refused. If they are text, they decide the advice."""
    texts = [str(value) for value in islice(values, 100_000) if isinstance(value, str)]
    tiny = next(filter(_is_tiny_number, texts), None)
    advice = ""
    if tiny is not None:
        advice = _TINY_ADVICE.format(text=tiny)
    elif texts and _as_float(texts[0]) is not None:
        advice = "Convert the text to float first"
    elif label.startswith("column "):
        advice = _COLUMN_ADVICE
    elif len(texts) == 1 and label.isidentifier():
        advice = _NAME_ADVICE.format(text=texts[0])
    return TypeError(f"{label} must hold real numbers, not {kind}" + (advice and f". {advice}"))


def _as_float(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _is_tiny_number(text: str) -> bool:
    return _as_float(text) == 0 and bool(re.match(r"[^eE]*[1-9]", text))


def is_masked(value: object) -> bool:
    # Using np.ma imports it, which is slow. The first two tests avoid that for plain arrays.
    return (
        type(value) is not np.ndarray
        and isinstance(value, np.ndarray)
        and isinstance(value, np.ma.MaskedArray)
    )


def refuse_expression(value: object, label: str) -> None:
    if type(value).__name__ in ("Expr", "Expression"):
        raise TypeError(
            f"{label} is an expression, which has no values yet. Build on it with a function such "
            "as approxnorm.cdf, and not with a distribution's method such as norm.cdf"
        )


def refuse_units(value: Any, label: str) -> bool:
    """Raise if the value has a unit. Returns whether it is of a type that can have one."""
    kind = type(value)
    # Dates have a unit too, but are refused as dates.
    is_time = getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M")
    if is_time or not (hasattr(kind, "unit") or hasattr(kind, "units")):
        return False
    unit = value.unit if hasattr(kind, "unit") else value.units
    if unit is not None and str(unit) not in ("", "dimensionless"):
        raise TypeError(
            f"{label} has the unit {unit}, which would be ignored; convert all operands to "
            "the same unit, or to none, and pass their plain values"
        )
    return True


def _refuse_lost_meaning(value: Any, label: str) -> None:
    """Raise if `np.asarray` would drop something that changes what the numbers mean."""
    kind = type(value)
    if refuse_units(value, label) and not hasattr(kind, "mask"):
        return
    if isinstance(value, np.ndarray) and kind.__array_ufunc__ is not np.ndarray.__array_ufunc__:
        raise TypeError(
            f"{label} is a {kind.__name__}, whose own rules of arithmetic would be ignored; pass "
            f"a NumPy masked array, or np.asarray({label}) if only its numbers matter"
        )


def check_ranges(function: Function, operands: Sequence[Any]) -> None:
    """A number out of range is a mistake. In an array it may be one bad group, so it gives NaN."""
    for k, low, high, rule in function.ranges:
        if is_number(given := operands[k]):
            label = function.operand_names[k]
            if (number := to_float(given, label)) < low or number > high:
                raise ValueError(f"{label} {rule}, but is {given}")


def to_float(number: Any, label: str) -> float:
    try:
        return float(number)
    except OverflowError:
        raise ValueError(f"{label} holds a number too large for float64") from None


def as_number(number: Any, label: str) -> float:
    """One number as a float, which keeps its true value if that has more digits."""
    nearest = to_float(number, label)
    return Unrounded(number) if loses_digits(number, nearest) else nearest


def as_real(value: Any, label: str) -> Real:
    """A plain number, or an array. What is masked becomes NaN.

    Nothing is rounded: what a float64 cannot hold comes in a form from wide_numbers.py.
    """
    if type(value) is float or type(value) is Unrounded:
        return value
    if type(value) is np.ndarray and (value.dtype.char in PLAIN_TYPES or value.dtype == TWO_PARTS):
        return value
    if type(value) is int and abs(value) <= EXACT_INTEGERS:
        return float(value)
    if isinstance(value, np.generic):
        return as_real(np.asarray(value), label)
    if type(value) not in _SEQUENCES and is_number(value):
        return as_number(value, label)
    if is_masked(value):
        return with_nan(as_real(value.filled(0), label), np.ma.getmaskarray(value))
    array = as_real_array(value, label)
    if array.dtype.kind != "O":
        return array
    floats = [to_float(item, label) for item in array.flat]
    if any(map(loses_digits, array.flat, floats)):
        return array
    return np.array(floats).reshape(array.shape)


def with_nan(values: Any, missing: Any) -> Real:
    """The array with NaN where it is missing, and with no other value rounded."""
    if not np.any(missing):
        return values  # type: ignore[no-any-return]
    if values.dtype.kind == "O" or not is_wide(values):
        return np.where(missing, np.nan, values)
    high, low = two_parts(values)
    result = np.empty(values.shape, TWO_PARTS)
    result["high"], result["low"] = np.where(missing, np.nan, high), low
    return result


def as_real_array(value: Any, label: str) -> NDArray[Any]:
    """An array of real numbers, in their own type so that none is rounded."""
    is_list = isinstance(value, (list, tuple))
    refuse_expression(value, label)
    if type(value) not in _SEQUENCES and hasattr(type(value), "__array__"):
        _refuse_lost_meaning(value, label)
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{label} is not a rectangular array: {error}") from None
    if is_list and array.dtype == FLOAT64 and _has_large_values(array):
        # NumPy made floats of a mixed list, and may have rounded large integers.
        array = np.array(value, dtype=object)
    dtype = array.dtype
    if is_list and array.ndim > 1 and not _SEQUENCES.issuperset(map(type, value)):
        for row in value:
            if type(row) not in _SEQUENCES:
                _refuse_lost_meaning(row, f"a row of {label}")
                if is_masked(row) and np.ma.is_masked(row):
                    raise TypeError(f"a row of {label} has a mask; join the rows with np.ma.stack")
    if dtype.kind == "O":
        for item in array.flat:
            if not is_number(item):
                raise not_real(label, type(item).__name__, array.flat)
    elif dtype.kind not in "biuf":
        raise not_real(
            label,
            {"U": "str", "T": "str", "S": "bytes"}.get(dtype.kind, dtype.name),
            array.flat if dtype.kind in "UT" else (),
        )
    elif dtype.itemsize > 8:
        raise TypeError(f"{label} is longdouble, which would lose digits; cast it to float64 first")
    return array


def _has_large_values(floats: NDArray[np.float64]) -> bool:
    """Whether any is finite, and in the range in which floats skip integers."""
    sizes = abs(floats)
    # `argmax` settles the usual case, and starts up faster than `max` or `any`.
    if not sizes.size or sizes.item(sizes.argmax()) < EXACT_INTEGERS:
        return False
    return bool(np.any((sizes >= EXACT_INTEGERS) & np.isfinite(sizes)))


def is_in_float32_range(real: Real) -> bool:
    """False only for a number that float32 would make infinite, 0 or subnormal."""
    if not isinstance(real, float) or real == 0 or not math.isfinite(real):
        return True
    return _FLOAT32_RANGE[0] <= abs(real) <= _FLOAT32_RANGE[1]


def is_float32(number: float) -> bool:
    """Whether float32 holds the number exactly, and not as a subnormal."""
    if -(2**24) <= number <= 2**24 and number % 1 == 0:
        return True
    return is_in_float32_range(number) and (number != number or float(np.float32(number)) == number)


def plain_float_type(operands: Sequence[Any], out: Any) -> np.dtype[Any] | None:
    """A shortcut for the usual call: arrays of one float type, and numbers that it holds."""
    first = operands[0]
    dtype = first.dtype if type(first) is np.ndarray else None
    if dtype is not FLOAT64 and dtype is not FLOAT32:
        return None
    for operand in operands[1:] if out is None else (*operands[1:], out):
        kind = type(operand)
        if kind is np.ndarray:
            fits = operand.dtype is dtype
        elif kind is float:
            fits = dtype is FLOAT64 or is_float32(operand)
        else:
            fits = kind is int and abs(operand) <= 2**24
        if not fits:
            return None
    return dtype if out is None or type(out) is np.ndarray else None


def result_type(operands: Iterable[Real]) -> np.dtype[Any]:
    types = [operand.dtype for operand in operands if not isinstance(operand, float)]
    return float_types.result_type(types, _NUMPY, lambda dtype: dtype.char in "ef")  # type: ignore[no-any-return]
