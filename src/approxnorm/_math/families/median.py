"""The distance of a probability from ½, from which the inverses of the logs start."""

import math

import numpy as np

from approxnorm._math.primitives.base import Primitives, Value

_LOG_2 = math.log(2)
_LOG_2_REMAINDER = 2.3190468138462996e-17


def log_of_twice(ops: Primitives, log_p: Value) -> Value:
    """log 2p = log p + log 2. The sum cancels near p = ½, so log 2 is added in two parts."""
    high = float(np.dtype(ops.dtype).type(_LOG_2))
    # The clamp changes no value. It stops a compiler such as XLA from merging the two parts.
    return ops.at_most(log_p + high, 1.0) + ((_LOG_2 - high) + _LOG_2_REMAINDER)
