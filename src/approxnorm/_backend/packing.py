"""Hands a method's coefficients to the kernel, which holds none of its own."""

import numpy as np

from approxnorm._math.spline_rows import spline_tables
from approxnorm._methods import PIECES


def pack(method: str, dtype: str) -> bytes:
    """The coefficients as native float64 numbers, which _kernel/method.cpp reads.

    A formula is its number of pieces, then each piece. The spline is 0, its step and its tail
    bits, then for the body and for the tail: the number of rows, and each row's y0, α, β and γ.
    """
    if method in PIECES:
        return np.append(len(PIECES[method]), PIECES[method]).tobytes()
    knots, *tables = spline_tables(dtype)
    numbers = np.array([0, knots.step, knots.tail_bits])
    for rows in tables:
        numbers = np.concatenate([numbers, [len(rows.knot)], np.column_stack(rows[1:]).ravel()])
    return numbers.tobytes()
