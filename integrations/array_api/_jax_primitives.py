"""The primitives with which JAX computes a function's values. Its derivatives come from rules."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.primitives.base import Value
from approxnorm._math.primitives.inline import InlineExp, InlineLog

from ._shared import Unguarded


def for_values(dtype: str) -> ArrayPrimitives:
    return (_OnCpu if jax.default_backend() == "cpu" else _ForValues)(jnp, dtype)


class _ForValues(Unguarded):
    fuses = True

    def take(self, column: NDArray[np.floating], index: Value) -> Value:
        # On a mesh with explicit axes, JAX must be told how to shard a look-up.
        sharding = getattr(index.aval, "sharding", None)
        named = {"out_sharding": sharding} if sharding and any(sharding.spec) else {}
        return jnp.asarray(column).at[index].get(**named)

    def search(self, rising: NDArray[np.floating], x: Value) -> Value:
        # JAX's own search has look-ups that it cannot shard.
        index = jnp.zeros_like(x, jnp.int32)
        for power in reversed(range((len(rising) - 1).bit_length())):
            further = jnp.minimum(index + 2**power, len(rising) - 1)
            index = jnp.where(self.take(rising, further) <= x, further, index)
        return index


def _bits(x: Value) -> Value:
    return x.view(f"int{8 * x.dtype.itemsize}")


class _OnCpu(InlineExp, InlineLog, _ForValues):
    def power_of_two(self, whole: Value) -> Value:
        info = np.finfo(self.dtype)
        # Added to a large power of two, a whole number lands in the low bits.
        shifted = whole + (2.0**info.nmant + info.maxexp - 1)
        return (_bits(shifted) << info.nmant).view(self.dtype)

    def leading_half(self, x: Value) -> Value:
        return (_bits(x) & -(2 << np.finfo(self.dtype).nmant // 2)).view(self.dtype)

    def split_exponent(self, x: Value) -> tuple[Value, Value]:
        info = np.finfo(self.dtype)
        bits, bias = info.nmant, info.maxexp - 1
        low, one, shift = _bits(np.array([math.sqrt(0.5), 1, 2.0**bits], self.dtype)).tolist()
        moved = _bits(x) + (one - low)
        # AVX2 cannot convert a 64-bit integer, so the exponent goes into a large float's low bits.
        shifted = (((moved >> bits) & (2 * bias + 1)) | shift).view(self.dtype)
        return shifted - (2.0**bits + bias), ((moved & (2**bits - 1)) + low).view(self.dtype)
