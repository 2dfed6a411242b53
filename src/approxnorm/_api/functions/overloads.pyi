# The first overload that fits wins, so that a masked array is not typed as a plain one.
# mypy: disable-error-code="overload-overlap"
"""Overloads that give a function's result the type of its input. For type checkers only.

Containers are matched by structure, so that none of their libraries need be installed.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, Generic, Literal, Protocol, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

Alternative: TypeAlias = Literal["two-sided", "less", "greater"]
_Function = TypeVar("_Function")
# A decorator that gives a function one of the types below.
Typed: TypeAlias = Callable[[Callable[..., Any]], _Function]

class _Arithmetic(Protocol):
    """A Series, DataFrame, expression, DataArray or tensor."""

    def __abs__(self) -> Any: ...

_Number: TypeAlias = float | np.integer[Any] | np.bool_ | Decimal
_Plain: TypeAlias = _Number | Sequence[Any] | NDArray[Any]
_Float64: TypeAlias = NDArray[np.float64]
_Float32: TypeAlias = NDArray[np.float32]
_Floats: TypeAlias = NDArray[np.floating[Any]]
_Masked: TypeAlias = np.ma.MaskedArray[Any, np.dtype[Any]]
_Container = TypeVar("_Container", bound=_Arithmetic)
# The type of `method`: str, or Never for a function that takes none.
_Method = TypeVar("_Method")
# The same, for the protocols in which mypy finds it contravariant.
_MethodIn = TypeVar("_MethodIn", contravariant=True)
_Out = TypeVar("_Out", bound=NDArray[Any])

class _Options(TypedDict, Generic[_Method], total=False):
    method: _Method
    out: None

class DistributionFunction(Protocol[_Method]):
    __name__: str

    @overload
    def __call__(
        self, x: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ..., out: _Out
    ) -> _Out: ...
    @overload
    def __call__(
        self, x: _Number, loc: _Number = 0, scale: _Number = 1, **options: Unpack[_Options[_Method]]
    ) -> np.float64: ...
    @overload
    def __call__(
        self, x: _Masked, loc: Any = 0, scale: Any = 1, **options: Unpack[_Options[_Method]]
    ) -> _Masked: ...
    @overload
    def __call__(
        self, x: _Float64, loc: _Plain = 0, scale: _Plain = 1, **options: Unpack[_Options[_Method]]
    ) -> _Float64: ...
    @overload
    def __call__(
        self, x: _Float32, loc: float = 0, scale: float = 1, **options: Unpack[_Options[_Method]]
    ) -> _Float32: ...
    @overload
    def __call__(
        self, x: _Plain, loc: _Plain = 0, scale: _Plain = 1, **options: Unpack[_Options[_Method]]
    ) -> _Floats: ...
    @overload
    def __call__(
        self, x: _Number, loc: Any = 0, scale: Any = 1, **options: Unpack[_Options[_Method]]
    ) -> Any: ...
    @overload
    def __call__(
        self, x: _Container, loc: Any = 0, scale: Any = 1, **options: Unpack[_Options[_Method]]
    ) -> _Container: ...
    @overload
    def __call__(
        self, x: Any, loc: Any = 0, scale: Any = 1, **options: Unpack[_Options[_Method]]
    ) -> Any: ...

class ProbBetween(Protocol[_Method]):
    @overload
    def __call__(
        self, a: _Number, b: _Number, loc: _Number = 0, scale: _Number = 1, *, method: _Method = ...
    ) -> np.float64: ...
    @overload
    def __call__(
        self, a: _Masked, b: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ...
    ) -> _Masked: ...
    @overload
    def __call__(
        self, a: _Plain, b: _Plain, loc: _Plain = 0, scale: _Plain = 1, *, method: _Method = ...
    ) -> _Floats: ...
    @overload
    def __call__(
        self, a: _Number, b: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ...
    ) -> Any: ...
    @overload
    def __call__(
        self, a: _Container, b: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ...
    ) -> _Container: ...
    @overload
    def __call__(
        self, a: Any, b: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ...
    ) -> Any: ...

class _TestOptions(TypedDict, Generic[_MethodIn], total=False):
    alternative: Alternative
    neglog10: bool
    method: _MethodIn

class PpfBetween(Protocol):
    @overload
    def __call__(
        self, p: _Number, a: _Number, b: _Number, loc: _Number = 0, scale: _Number = 1
    ) -> np.float64: ...
    @overload
    def __call__(self, p: _Masked, a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> _Masked: ...
    @overload
    def __call__(
        self, p: _Plain, a: _Plain, b: _Plain, loc: _Plain = 0, scale: _Plain = 1
    ) -> _Floats: ...
    @overload
    def __call__(self, p: _Number, a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any: ...
    @overload
    def __call__(
        self, p: _Container, a: Any, b: Any, loc: Any = 0, scale: Any = 1
    ) -> _Container: ...
    @overload
    def __call__(self, p: Any, a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any: ...

class Bivariate(Protocol):
    @overload
    def __call__(self, x: _Number, y: _Number, rho: _Number) -> np.float64: ...
    @overload
    def __call__(self, x: _Masked, y: Any, rho: Any) -> _Masked: ...
    @overload
    def __call__(self, x: _Plain, y: _Plain, rho: _Plain) -> _Floats: ...
    @overload
    def __call__(self, x: _Number, y: Any, rho: Any) -> Any: ...
    @overload
    def __call__(self, x: _Container, y: Any, rho: Any) -> _Container: ...
    @overload
    def __call__(self, x: Any, y: Any, rho: Any) -> Any: ...

class PValue(Protocol[_MethodIn]):
    @overload
    def __call__(self, z: _Number, **options: Unpack[_TestOptions[_MethodIn]]) -> np.float64: ...
    @overload
    def __call__(self, z: _Masked, **options: Unpack[_TestOptions[_MethodIn]]) -> _Masked: ...
    @overload
    def __call__(self, z: _Plain, **options: Unpack[_TestOptions[_MethodIn]]) -> _Floats: ...
    @overload
    def __call__(self, z: _Container, **options: Unpack[_TestOptions[_MethodIn]]) -> _Container: ...
    @overload
    def __call__(self, z: Any, **options: Unpack[_TestOptions[_MethodIn]]) -> Any: ...

class ZFromPValue(Protocol[_MethodIn]):
    @overload
    def __call__(self, p: _Number, **options: Unpack[_TestOptions[_MethodIn]]) -> np.float64: ...
    @overload
    def __call__(self, p: _Masked, **options: Unpack[_TestOptions[_MethodIn]]) -> _Masked: ...
    @overload
    def __call__(self, p: _Plain, **options: Unpack[_TestOptions[_MethodIn]]) -> _Floats: ...
    @overload
    def __call__(self, p: _Container, **options: Unpack[_TestOptions[_MethodIn]]) -> _Container: ...
    @overload
    def __call__(self, p: Any, **options: Unpack[_TestOptions[_MethodIn]]) -> Any: ...

class _RankOptions(TypedDict, Generic[_MethodIn], total=False):
    offset: float
    axis: int
    by: Any
    method: _MethodIn

class RankNormalize(Protocol[_MethodIn]):
    @overload
    def __call__(self, x: _Masked, **options: Unpack[_RankOptions[_MethodIn]]) -> _Masked: ...
    @overload
    def __call__(self, x: _Plain, **options: Unpack[_RankOptions[_MethodIn]]) -> _Floats: ...
    @overload
    def __call__(self, x: _Container, **options: Unpack[_RankOptions[_MethodIn]]) -> _Container: ...
    @overload
    def __call__(self, x: Any, **options: Unpack[_RankOptions[_MethodIn]]) -> Any: ...

class FitBetween(Protocol):
    def __call__(self, *args: Any, **kwargs: Any) -> Any: ...
