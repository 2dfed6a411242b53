"""Hands a method's coefficients to the kernel, which holds none of its own."""

import numpy as np

from approxnorm._math.families import family_of
from approxnorm._methods import DEFINITIONS


def pack(method: str, dtype: str) -> bytes:
    """The coefficients for one float type. Either way they travel as native float64 numbers."""
    numbers = family_of(method).numbers_for_kernel(DEFINITIONS[method].coefficients, dtype)
    return np.asarray(numbers, np.float64).tobytes()
