"""The elementwise functions on plain and masked arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import call
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from approxnorm._backend import runtime, ufuncs
from approxnorm._choices import check_choice
from approxnorm._math.evaluation import Normal
from approxnorm._math.primitives.base import Primitives, Value
from approxnorm._math.recipes import Recipe
from approxnorm._math.records import RECORDS, Function

from .operands import (
    FLOAT32,
    FLOAT64,
    Real,
    as_real,
    check_ranges,
    is_float32,
    is_in_float32_range,
    is_masked,
    plain_float_type,
    result_type,
)
from .wide_numbers import needs_exact_arithmetic

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Operation(NamedTuple):
    """An elementwise function with its options settled: what an integration is asked to apply.

    Pickled polars queries and dask graphs hold these, so the name and the fields must last.
    """

    name: str
    method: str
    options: tuple[Any, ...] = ()

    @property
    def function(self) -> Function:
        return RECORDS[self.name]

    @property
    def operand_names(self) -> tuple[str, ...]:
        return RECORDS[self.name].operand_names

    def __call__(self, *operands: Any, out: Any = None) -> Any:
        """Apply to anything that NumPy can make an array of."""
        if (dtype := plain_float_type(operands, out)) is not None:
            if dtype is FLOAT32 and out is None and RECORDS[self.name].widens:
                dtype = FLOAT64
            return self._on_floats(operands, dtype, out)
        if out is not None and not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
        for operand in (*operands, out):
            if is_masked(operand):
                return self._on_masked(operands, out)
        return self._on_reals(RECORDS[self.name], operands, out)

    def on_chunks(self, chunks: Sequence[NDArray[Any]], *others: Real) -> NDArray[Any]:
        """Apply to a column that lies in pieces, without joining them first.

        The other operands are numbers, or arrays of one value or of the column's length.
        """
        if len(chunks) == 1:
            return self(chunks[0], *others)  # type: ignore[no-any-return]
        result = np.empty(sum(map(len, chunks)), self.result_type([chunks[0], *others]))
        start = 0
        for chunk in chunks:
            rows = slice(start, start + len(chunk))
            beside = (o if isinstance(o, float) or o.size == 1 else o[rows] for o in others)
            self(chunk, *beside, out=result[rows])
            start = rows.stop
        return result

    def result_type(self, reals: Sequence[Real]) -> np.dtype[Any]:
        return FLOAT64 if self.function.widens else result_type(reals)

    def on_engine(self, ops: Primitives, *operands: Value) -> Value:
        """Apply with another engine's own operations."""
        return Normal(ops, self.method).evaluate(self.name, operands, self.options)

    def _on_reals(self, function: Function, operands: Sequence[Any], out: Any) -> Any:
        reals = [*map(as_real, operands, function.operand_names)]
        dtype = self.result_type(reals)
        if needs_exact_arithmetic(function, reals):
            result = self.in_float64(reals)
        elif dtype is FLOAT32 and (out is None or out.dtype.itemsize <= 4):
            result = self._in_float32(function, reals, out)
        else:
            return self._on_floats(reals, FLOAT64, out)
        if result is out or (out is None and result.dtype == dtype):
            return result
        with np.errstate(all="ignore"):
            if out is None:
                return result.astype(dtype)
            return np.positive(result, out=out)

    def in_float64(self, reals: Sequence[Real]) -> Any:
        """Apply to operands of which some are beyond a float64."""
        # Few programs need this module, so it is not part of every start.
        from . import exact

        return exact.compute(self.function, self.method, self.options, reals)

    def _in_float32(self, function: Function, reals: list[Real], out: Any) -> Any:
        """Compute in float32, unless rounding a plain number to it would spoil the result."""
        if all(not isinstance(real, float) or is_float32(real) for real in reals):
            return self._on_floats(reals, FLOAT32, out)
        # For a recipe it is harmless to round the scale, and a loc that is not subtracted. A loc
        # that is subtracted can go to the kernel in two parts.
        if isinstance(function.body, Recipe) and all(map(is_in_float32_range, reals)):
            (x,), loc, scale = function.split(reals)
            if not isinstance(x, float):
                if not isinstance(loc, float) or is_float32(loc) or not function.is_centred:
                    return self._on_floats(reals, FLOAT32, out)
                if runtime.target != runtime.PORTABLE:
                    ufunc = ufuncs.with_two_part_loc(self.name, self.method)
                    high = float(np.float32(loc))
                    return ufunc(x, high, scale, loc - high, out=out, dtype=FLOAT32)
        return self._on_floats(reals, FLOAT64, out)

    def _on_floats(self, reals: Sequence[Real], working: np.dtype[Any], out: Any) -> Any:
        name, options = self.name, self.options
        if options and (variants := RECORDS[name].variants):
            name, options = variants[options], ()
        return ufuncs.get(name, self.method)(*reals, *options, out=out, dtype=working)

    def _on_masked(self, operands: Sequence[Any], out: Any) -> Any:
        if out is not None and not is_masked(out):
            raise TypeError(
                "out must be a masked array when an input is, or the mask would be lost"
            )
        masks = [np.ma.getmask(operand) for operand in operands if is_masked(operand)]
        data = self(*map(_unmasked, operands), out=None if out is None else out.data)
        mask = np.array(np.broadcast_to(reduce(np.logical_or, masks, np.False_), np.shape(data)))
        if out is not None:
            out.mask = mask
            return out
        result = np.ma.MaskedArray(data, mask)
        if is_masked(operands[0]) and operands[0].ndim and operands[0].dtype == result.dtype:
            result.fill_value = operands[0].fill_value
        return result if result.ndim else result[()]


# The module that pickles have always recorded. _legacy.py leads from there to here.
Operation.__module__ = "approxnorm._core"


def checked_operation(
    name: str, method: object, operands: Sequence[Any], options: Sequence[object] = ()
) -> Operation:
    """The operation for a user's call, once its numbers, method and options have been checked."""
    function = RECORDS[name]
    check_ranges(function, operands)
    method = check_choice(method, "method", function.methods)
    checked = tuple(map(call, function.options.values(), options)) if options else ()
    return Operation(name, method, checked)


def _unmasked(operand: Any) -> Any:
    if not is_masked(operand):
        return operand
    # Under a mask, an array of objects may hold anything.
    return operand.filled(0) if operand.dtype.kind == "O" else operand.data
