"""The elementwise functions on plain and masked arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from approxnorm._backend import ufuncs
from approxnorm._backend.portable import in_chunks
from approxnorm._math.functions import scores
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.primitives.base import Primitives, Value
from approxnorm._math.recipes import DISTRIBUTION_FUNCTIONS, RECIPES, evaluate, operand_names
from approxnorm._methods import check_method

from .operands import (
    FLOAT32,
    FLOAT64,
    Real,
    as_real,
    check_scale,
    is_float32,
    is_in_float32_range,
    is_masked,
    plain_float_type,
    result_type,
)
from .wide_numbers import needs_care

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SCORE_OPERANDS = {"pvalue": ("z",), "z_from_pvalue": ("p",)}


class Operation(NamedTuple):
    """An elementwise function with its options settled: what an integration is asked to apply.

    Pickled polars queries and dask graphs hold these, so the name and the fields must last.
    """

    name: str
    method: str
    options: tuple[Any, ...] = ()

    @property
    def operand_names(self) -> tuple[str, ...]:
        return _SCORE_OPERANDS.get(self.name) or operand_names(self.name)

    def __call__(self, *operands: Any, out: Any = None) -> Any:
        """Apply to anything that NumPy can make an array of."""
        if (dtype := plain_float_type(operands, out)) is not None:
            return self._on_floats(operands, dtype, out)
        if out is not None and not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
        for operand in (*operands, out):
            if is_masked(operand):
                return self._on_masked(operands, out)
        return self._on_reals([*map(as_real, operands, self.operand_names)], out)

    def on_chunks(self, chunks: Sequence[NDArray[Any]], *others: Real) -> NDArray[Any]:
        """Apply to a column that lies in pieces, without joining them first.

        The other operands are numbers, or arrays of one value or of the column's length.
        """
        if len(chunks) == 1:
            return self(chunks[0], *others)  # type: ignore[no-any-return]
        result = np.empty(sum(map(len, chunks)), result_type([chunks[0], *others]))
        start = 0
        for chunk in chunks:
            rows = slice(start, start + len(chunk))
            beside = (o if isinstance(o, float) or o.size == 1 else o[rows] for o in others)
            self(chunk, *beside, out=result[rows])
            start = rows.stop
        return result

    def on_engine(self, ops: Primitives, *operands: Value) -> Value:
        """Apply with another engine's own operations."""
        if self.name in RECIPES:
            return evaluate(ops, self.name, self.method, *operands)
        return self._score(ops, lambda name, x: evaluate(ops, name, self.method, x), *operands)

    def _score(self, ops: Primitives, standard: scores.Standard, *operands: Value) -> Any:
        return getattr(scores, self.name)(ops, standard, *operands, *self.options)

    def _on_reals(self, reals: list[Real], out: Any) -> Any:
        dtype = result_type(reals)
        if needs_care(reals):
            result = self.in_float64(reals)
        elif dtype is FLOAT32 and (out is None or out.dtype.itemsize <= 4):
            result = self._in_float32(reals, out)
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

        return exact.compute(*self, reals, lambda *floats: self._on_floats(floats, FLOAT64, None))

    def _in_float32(self, reals: list[Real], out: Any) -> Any:
        """Rounding a number to float32 is harmless in a scale, and in a quantile's loc."""
        numbers = [real if isinstance(real, float) else None for real in reals]
        if all(number is None or is_float32(number) for number in numbers):
            return self._on_floats(reals, FLOAT32, out)
        if len(reals) == 3 and numbers[0] is None and all(map(is_in_float32_range, reals)):
            x, loc, scale = reals
            if (
                not isinstance(loc, float)
                or is_float32(loc)
                or RECIPES[self.name].base.kind == "quantile"
            ):
                return self._on_floats(reals, FLOAT32, out)
            if function := ufuncs.with_two_part_loc(self.name, self.method):
                high = float(np.float32(loc))
                return function(x, high, scale, loc - high, out=out, dtype=FLOAT32)
        return self._on_floats(reals, FLOAT64, out)

    def _on_floats(self, reals: Sequence[Real], working: np.dtype[Any], out: Any) -> Any:
        if self.name in RECIPES:
            return ufuncs.get(self.name, self.method)(*reals, out=out, dtype=working)
        ops, standard = ArrayPrimitives(np, working.name), partial(_standard, self.method)
        return in_chunks(partial(self._score, ops, standard), list(reals), ops.dtype, out)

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


# Where release 0.1.0 had it. _legacy.py keeps that name, so that pickles need no second one.
Operation.__module__ = "approxnorm._core"


def distribution_operation(name: str, scale: Any, method: object) -> Operation:
    """A function that takes `loc` and `scale`, with the scale and the method checked."""
    check_scale(scale)
    return Operation(name, check_method(method))


def pvalue_operation(name: str, alternative: object, neglog10: object, method: object) -> Operation:
    """`pvalue` or its inverse, with the options checked."""
    return Operation(name, check_method(method), scores.check_options(alternative, neglog10))


def _standard(method: str, name: str, x: Value) -> Value:
    parameters = (0.0, 1.0) if name in DISTRIBUTION_FUNCTIONS else ()
    return ufuncs.get(name, method)(x, *parameters, dtype=x.dtype)


def _unmasked(operand: Any) -> Any:
    if not is_masked(operand):
        return operand
    # Under a mask, an array of objects may hold anything.
    return operand.filled(0) if operand.dtype.kind == "O" else operand.data
