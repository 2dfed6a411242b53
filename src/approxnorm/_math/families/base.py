"""What a family of mathematics supplies. Methods of one family differ only in coefficients."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from approxnorm._math.primitives.base import Primitives, Value

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_LOG_2, _LOG_2_REMAINDER = math.log(2), 2.3190468138462996e-17


class Family(ABC):
    """The standard normal distribution, by one kind of approximation.

    A subclass is made from an engine's primitives and a method's coefficients. It has a method
    for each base that a `Recipe` names. A method with the name of a public function, such as
    `erfc`, replaces that function's recipe. The header of the same name in _kernel/families exports
    the same functions. Inverses expect input in their domain.

    For SQL, a family without tables also has `far_quantile(−log q)`, which is |x| for a tail q
    that is too small for a float.
    """

    # A family that reads tables needs `TablePrimitives`, which SQL and Spark's expressions lack.
    reads_tables: ClassVar[bool] = False
    # Whether its functions other than the inverses give NaN for NaN, if the primitives keep NaN.
    keeps_nan: ClassVar[bool] = False

    @abstractmethod
    def __init__(self, ops: Any, coefficients: Any) -> None: ...

    @staticmethod
    @abstractmethod
    def numbers_for_kernel(coefficients: Any, dtype: str) -> ArrayLike:
        """The coefficients as a flat list, in the order in which the family's header reads them."""


def log_of_twice(ops: Primitives, log_p: Value) -> Value:
    """log 2p = log p + log 2. The sum cancels near p = ½, so log 2 is added in two parts."""
    high = float(np.dtype(ops.dtype).type(_LOG_2))
    # The clamp changes no value. It stops a compiler such as XLA from merging the two parts.
    return ops.at_most(log_p + high, 1.0) + ((_LOG_2 - high) + _LOG_2_REMAINDER)
