# The first overload that fits wins, so that a masked array is not typed as a plain one.
# mypy: disable-error-code="overload-overlap"
"""Overloads that give a function's result the type of its input. For type checkers only.

Containers are matched by structure, so that none of their libraries need be installed.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]

class _Arithmetic(Protocol):
    """A Series, DataFrame, expression, DataArray or tensor."""

    def __abs__(self) -> Any: ...

_Number: TypeAlias = float | np.integer[Any] | np.bool_ | Decimal
_Plain: TypeAlias = _Number | Sequence[Any] | NDArray[Any]
_Float32: TypeAlias = NDArray[np.float32]
_Floats: TypeAlias = NDArray[np.floating[Any]]
_Masked: TypeAlias = np.ma.MaskedArray[Any, np.dtype[Any]]
_Container = TypeVar("_Container", bound=_Arithmetic)
_Out = TypeVar("_Out", bound=NDArray[Any])

class DistributionFunction(Protocol):
    __name__: str

    @overload
    def __call__(
        self, x: Any, loc: Any = 0, scale: Any = 1, *, method: str = ..., out: _Out
    ) -> _Out: ...
    @overload
    def __call__(
        self,
        x: _Number,
        loc: _Number = 0,
        scale: _Number = 1,
        *,
        method: str = ...,
        out: None = None,
    ) -> np.float64: ...
    @overload
    def __call__(
        self, x: _Masked, loc: Any = 0, scale: Any = 1, *, method: str = ..., out: None = None
    ) -> _Masked: ...
    @overload
    def __call__(
        self,
        x: NDArray[np.float64],
        loc: _Plain = 0,
        scale: _Plain = 1,
        *,
        method: str = ...,
        out: None = None,
    ) -> NDArray[np.float64]: ...
    @overload
    def __call__(
        self, x: _Float32, loc: float = 0, scale: float = 1, *, method: str = ..., out: None = None
    ) -> _Float32: ...
    @overload
    def __call__(
        self, x: _Plain, loc: _Plain = 0, scale: _Plain = 1, *, method: str = ..., out: None = None
    ) -> _Floats: ...
    @overload
    def __call__(
        self, x: _Number, loc: Any = 0, scale: Any = 1, *, method: str = ..., out: None = None
    ) -> Any: ...
    @overload
    def __call__(
        self, x: _Container, loc: Any = 0, scale: Any = 1, *, method: str = ..., out: None = None
    ) -> _Container: ...
    @overload
    def __call__(
        self, x: Any, loc: Any = 0, scale: Any = 1, *, method: str = ..., out: None = None
    ) -> Any: ...

class ProbBetween(Protocol):
    @overload
    def __call__(
        self, a: _Number, b: _Number, loc: _Number = 0, scale: _Number = 1, *, method: str = ...
    ) -> np.float64: ...
    @overload
    def __call__(
        self, a: _Masked, b: Any, loc: Any = 0, scale: Any = 1, *, method: str = ...
    ) -> _Masked: ...
    @overload
    def __call__(
        self, a: _Plain, b: _Plain, loc: _Plain = 0, scale: _Plain = 1, *, method: str = ...
    ) -> _Floats: ...
    @overload
    def __call__(
        self, a: _Number, b: Any, loc: Any = 0, scale: Any = 1, *, method: str = ...
    ) -> Any: ...
    @overload
    def __call__(
        self, a: _Container, b: Any, loc: Any = 0, scale: Any = 1, *, method: str = ...
    ) -> _Container: ...
    @overload
    def __call__(
        self, a: Any, b: Any, loc: Any = 0, scale: Any = 1, *, method: str = ...
    ) -> Any: ...

class _TestOptions(TypedDict, total=False):
    alternative: Alternative
    neglog10: bool
    method: str

class PValue(Protocol):
    @overload
    def __call__(self, z: _Number, **options: Unpack[_TestOptions]) -> np.float64: ...
    @overload
    def __call__(self, z: _Masked, **options: Unpack[_TestOptions]) -> _Masked: ...
    @overload
    def __call__(self, z: _Plain, **options: Unpack[_TestOptions]) -> _Floats: ...
    @overload
    def __call__(self, z: _Container, **options: Unpack[_TestOptions]) -> _Container: ...
    @overload
    def __call__(self, z: Any, **options: Unpack[_TestOptions]) -> Any: ...

class ZFromPValue(Protocol):
    @overload
    def __call__(self, p: _Number, **options: Unpack[_TestOptions]) -> np.float64: ...
    @overload
    def __call__(self, p: _Masked, **options: Unpack[_TestOptions]) -> _Masked: ...
    @overload
    def __call__(self, p: _Plain, **options: Unpack[_TestOptions]) -> _Floats: ...
    @overload
    def __call__(self, p: _Container, **options: Unpack[_TestOptions]) -> _Container: ...
    @overload
    def __call__(self, p: Any, **options: Unpack[_TestOptions]) -> Any: ...

class RankNormalize(Protocol):
    @overload
    def __call__(
        self, x: _Masked, *, offset: float = ..., axis: int = 0, method: str = ...
    ) -> _Masked: ...
    @overload
    def __call__(
        self, x: _Plain, *, offset: float = ..., axis: int = 0, method: str = ...
    ) -> _Floats: ...
    @overload
    def __call__(
        self, x: _Container, *, offset: float = ..., axis: int = 0, method: str = ...
    ) -> _Container: ...
    @overload
    def __call__(self, x: Any, *, offset: float = ..., axis: int = 0, method: str = ...) -> Any: ...
