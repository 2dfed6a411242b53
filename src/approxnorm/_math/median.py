"""The distance of a probability from ½, which both families' log inverses start from."""

import math

import numpy as np

from .primitives import Primitives, Value

_LOG_2 = math.log(2)
_LOG_2_REMAINDER = 2.3190468138462996e-17


def excess_over_half(ops: Primitives, log_p: Value) -> Value:
    """2p − 1. With log 2 in one part, this would lose every digit near p = ½."""
    high = float(np.dtype(ops.dtype).type(_LOG_2))
    # The clamp never binds. It stops a compiler, XLA for one, from adding the two parts first.
    return ops.expm1(ops.at_most(log_p + high, 1.0) + ((_LOG_2 - high) + _LOG_2_REMAINDER))
