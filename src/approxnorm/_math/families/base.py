"""What a family of mathematics supplies. Methods of one family differ only in coefficients."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Family(ABC):
    """The standard normal distribution, by one kind of approximation.

    A subclass is made from an engine's primitives and a method's coefficients. It has a method
    for each base function that its recipes use (see functions.py), and a method with the name of
    a public function, such as `erfc`, replaces that function's recipe. The header of the same
    name in _kernel exports the same functions. Inverses expect input in their domain.

    For SQL, a family without tables also has `far_quantile(−log q)`, which is |x| for a tail q
    that is too small for a float.
    """

    # If so, it needs `TablePrimitives`, which SQL and Spark's expressions do not have.
    reads_tables: ClassVar[bool] = False
    # Whether its functions, but for the inverses, give NaN for NaN where the primitives do.
    keeps_nan: ClassVar[bool] = False

    @abstractmethod
    def __init__(self, ops: Any, coefficients: Any) -> None: ...

    @staticmethod
    @abstractmethod
    def numbers_for_kernel(coefficients: Any, dtype: str) -> ArrayLike:
        """The coefficients as a flat list, in the order in which the family's header reads them."""
