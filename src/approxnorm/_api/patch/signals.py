"""Lets SciPy's own code see the unusual values of a call, so that it warns or raises as it would.

An invalid operand always gives us NaN, and an overflow or an underflow gives a result at the edge
of its range. So one quick look at the result finds the values that SciPy must see.
"""

import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from approxnorm._backend.runtime import has_sizes_within

_TINY, _LARGEST, _BELOW_1 = 1e-290, sys.float_info.max, math.nextafter(1, 0)
# Between operands of these sizes, SciPy's arithmetic does not overflow.
_MODERATE = 1e-75, 1e75


def reviewed(
    result: Any, operands: Sequence[Any], by_scipy: Callable[..., Any], is_probability: bool = False
) -> Any:
    """The result, with SciPy's value wherever it has NaN. `by_scipy` takes a list of operands."""
    least, most = _TINY, _BELOW_1 if is_probability else _LARGEST
    if has_sizes_within(result, least, most):
        return result
    # By default an underflow is silent, and it is too common to be worth SciPy's time.
    if not _is_watched() and all(map(_is_moderate, operands)):
        least, most = 0.0, _LARGEST
        if has_sizes_within(result, least, most):
            return result
    if np.ndim(result) == 0:
        theirs = by_scipy(operands)
        return theirs if math.isnan(result) else result
    sizes = abs(result)
    if (is_odd := ~((sizes >= least) & (sizes <= most))).any():
        # One usual value goes too, as SciPy treats a call that has none differently.
        is_odd.flat[is_odd.argmin()] = True
        odd = [np.broadcast_to(o, result.shape)[is_odd] if np.ndim(o) else o for o in operands]
        ours = result[is_odd]
        result[is_odd] = np.where(np.isnan(ours), by_scipy(odd), ours)
    return result


def _is_watched() -> bool:
    return np.geterr()["under"] != "ignore" or not {"ignore"}.issuperset(
        action for kind, action in special.geterr().items() if kind != "memory"
    )


def _is_moderate(operand: Any) -> bool:
    if has_sizes_within(operand, *_MODERATE):
        return True
    sizes, (least, most) = abs(np.asarray(operand, float)), _MODERATE
    return not (((sizes > 0) & (sizes < least)) | ((sizes > most) & (sizes < math.inf))).any()
