# The first overload that fits wins, so that a masked array is not typed as a plain one.
# mypy: disable-error-code="overload-overlap"
"""Overloads that give a function's result the type of its input. For type checkers only.

Containers are matched by structure, so that none of their libraries need be installed. A
`Series[Any]` seems to have every attribute, so a protocol that must not match one has a member that
pandas defines otherwise.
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

class _PolarsFrame(Protocol):
    def collect_schema(self) -> Any: ...

_Kind = TypeVar("_Kind", covariant=True)

class _GivesFloats(Protocol[_Kind]):
    """A pandas Series or Index, whose type says what it holds. Dividing one also gives floats."""

    def __truediv__(self, other: float, /) -> _Kind: ...
    @property
    def hasnans(self) -> bool: ...
    def __iter__(self) -> Any: ...

class _ExtensionArray(Protocol):
    def isna(self) -> NDArray[np.bool_]: ...

class _ArrowArray(Protocol):
    def to_pylist(self) -> Any: ...
    def index(self, value: Any, /) -> Any: ...

# Not `Any`, since mypy would then find a call with a `Series[Any]` ambiguous, and give it no type.
_Other: TypeAlias = _ExtensionArray | _ArrowArray
_Result = TypeVar("_Result")
_Number: TypeAlias = float | np.integer[Any] | np.bool_ | Decimal
_Plain: TypeAlias = _Number | Sequence[Any] | NDArray[Any]
_Float64: TypeAlias = NDArray[np.float64]
_Float32: TypeAlias = NDArray[np.float32]
_Floats: TypeAlias = NDArray[np.floating[Any]]
_Masked: TypeAlias = np.ma.MaskedArray[Any, np.dtype[Any]]
_Container = TypeVar("_Container", bound=_Arithmetic | _PolarsFrame)
# The type of `method`: str, or Never for a function that takes none.
_Method = TypeVar("_Method", contravariant=True)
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
        self,
        x: _Number | Sequence[Any],
        loc: Any = 0,
        scale: Any = 1,
        **options: Unpack[_Options[_Method]],
    ) -> Any: ...
    @overload
    def __call__(
        self,
        x: _GivesFloats[_Result],
        loc: Any = 0,
        scale: Any = 1,
        **options: Unpack[_Options[_Method]],
    ) -> _Result: ...
    @overload
    def __call__(
        self, x: _Container, loc: Any = 0, scale: Any = 1, **options: Unpack[_Options[_Method]]
    ) -> _Container: ...
    @overload
    def __call__(
        self, x: _Other, loc: Any = 0, scale: Any = 1, **options: Unpack[_Options[_Method]]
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
        self,
        a: _Number | Sequence[Any],
        b: Any,
        loc: Any = 0,
        scale: Any = 1,
        *,
        method: _Method = ...,
    ) -> Any: ...
    @overload
    def __call__(
        self,
        a: _GivesFloats[_Result],
        b: Any,
        loc: Any = 0,
        scale: Any = 1,
        *,
        method: _Method = ...,
    ) -> _Result: ...
    @overload
    def __call__(
        self, a: _Container, b: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ...
    ) -> _Container: ...
    @overload
    def __call__(
        self, a: _Other, b: Any, loc: Any = 0, scale: Any = 1, *, method: _Method = ...
    ) -> Any: ...

class _TestOptions(TypedDict, Generic[_Method], total=False):
    alternative: Alternative
    neglog10: bool
    method: _Method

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
    def __call__(
        self, p: _Number | Sequence[Any], a: Any, b: Any, loc: Any = 0, scale: Any = 1
    ) -> Any: ...
    @overload
    def __call__(
        self, p: _GivesFloats[_Result], a: Any, b: Any, loc: Any = 0, scale: Any = 1
    ) -> _Result: ...
    @overload
    def __call__(
        self, p: _Container, a: Any, b: Any, loc: Any = 0, scale: Any = 1
    ) -> _Container: ...
    @overload
    def __call__(self, p: _Other, a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any: ...

class Bivariate(Protocol):
    @overload
    def __call__(self, x: _Number, y: _Number, rho: _Number) -> np.float64: ...
    @overload
    def __call__(self, x: _Masked, y: Any, rho: Any) -> _Masked: ...
    @overload
    def __call__(self, x: _Plain, y: _Plain, rho: _Plain) -> _Floats: ...
    @overload
    def __call__(self, x: _Number | Sequence[Any], y: Any, rho: Any) -> Any: ...
    @overload
    def __call__(self, x: _GivesFloats[_Result], y: Any, rho: Any) -> _Result: ...
    @overload
    def __call__(self, x: _Container, y: Any, rho: Any) -> _Container: ...
    @overload
    def __call__(self, x: _Other, y: Any, rho: Any) -> Any: ...

class PValue(Protocol[_Method]):
    @overload
    def __call__(self, z: _Number, **options: Unpack[_TestOptions[_Method]]) -> np.float64: ...
    @overload
    def __call__(self, z: _Masked, **options: Unpack[_TestOptions[_Method]]) -> _Masked: ...
    @overload
    def __call__(self, z: _Plain, **options: Unpack[_TestOptions[_Method]]) -> _Floats: ...
    @overload
    def __call__(
        self, z: _GivesFloats[_Result], **options: Unpack[_TestOptions[_Method]]
    ) -> _Result: ...
    @overload
    def __call__(self, z: _Container, **options: Unpack[_TestOptions[_Method]]) -> _Container: ...
    @overload
    def __call__(self, z: _Other, **options: Unpack[_TestOptions[_Method]]) -> Any: ...

class ZFromPValue(Protocol[_Method]):
    @overload
    def __call__(self, p: _Number, **options: Unpack[_TestOptions[_Method]]) -> np.float64: ...
    @overload
    def __call__(self, p: _Masked, **options: Unpack[_TestOptions[_Method]]) -> _Masked: ...
    @overload
    def __call__(self, p: _Plain, **options: Unpack[_TestOptions[_Method]]) -> _Floats: ...
    @overload
    def __call__(
        self, p: _GivesFloats[_Result], **options: Unpack[_TestOptions[_Method]]
    ) -> _Result: ...
    @overload
    def __call__(self, p: _Container, **options: Unpack[_TestOptions[_Method]]) -> _Container: ...
    @overload
    def __call__(self, p: _Other, **options: Unpack[_TestOptions[_Method]]) -> Any: ...

class _RankOptions(TypedDict, Generic[_Method], total=False):
    offset: float
    axis: int
    by: Any
    method: _Method

class RankNormalize(Protocol[_Method]):
    @overload
    def __call__(self, x: _Masked, **options: Unpack[_RankOptions[_Method]]) -> _Masked: ...
    @overload
    def __call__(self, x: _Plain, **options: Unpack[_RankOptions[_Method]]) -> _Floats: ...
    @overload
    def __call__(
        self, x: _GivesFloats[_Result], **options: Unpack[_RankOptions[_Method]]
    ) -> _Result: ...
    @overload
    def __call__(self, x: _Container, **options: Unpack[_RankOptions[_Method]]) -> _Container: ...
    @overload
    def __call__(self, x: _Other, **options: Unpack[_RankOptions[_Method]]) -> Any: ...

_Columns = TypeVar("_Columns", covariant=True)

class _Column(Protocol[_Columns]):
    def to_frame(self) -> _Columns: ...

class _Renaming(Protocol):
    def keep(self) -> Any: ...

class _Aggregating(Protocol):
    """A polars expression."""

    @property
    def name(self) -> _Renaming: ...

_Expression = TypeVar("_Expression", bound=_Aggregating)

class _FitOptions(TypedDict, total=False):
    left_censored: Any
    right_censored: Any
    upper: Any
    weights: Any

class FitBetween(Protocol):
    @overload
    def __call__(
        self,
        data: _Expression,
        a: Any = ...,
        b: Any = ...,
        *,
        by: Any = None,
        **options: Unpack[_FitOptions],
    ) -> _Expression: ...
    @overload
    def __call__(
        self,
        data: str,
        a: Any = ...,
        b: Any = ...,
        *,
        by: Any = None,
        **options: Unpack[_FitOptions],
    ) -> Any: ...
    @overload
    def __call__(
        self,
        data: object,
        a: Any = ...,
        b: Any = ...,
        *,
        by: None = None,
        **options: Unpack[_FitOptions],
    ) -> tuple[float, float]: ...
    @overload
    def __call__(
        self,
        data: _Column[_Result],
        a: Any = ...,
        b: Any = ...,
        *,
        by: object,
        **options: Unpack[_FitOptions],
    ) -> _Result: ...

_Elementwise = TypeVar("_Elementwise", bound=_Arithmetic)

# NumPy's own stubs also subclass `ufunc`, to give each kind its overloads.
class Ufunc(np.ufunc):  # type: ignore[misc]
    @overload
    def __call__(self, x: Any, /, out: _Out | tuple[_Out], **options: Any) -> _Out: ...
    @overload
    def __call__(self, x: float | np.integer[Any] | np.bool_, /) -> np.float64: ...
    @overload
    def __call__(self, x: _Masked, /) -> _Masked: ...
    @overload
    def __call__(self, x: _Float64, /) -> _Float64: ...
    @overload
    def __call__(self, x: _Float32, /) -> _Float32: ...
    @overload
    def __call__(
        self, x: Sequence[Any] | NDArray[Any], /, out: None = None, **options: Any
    ) -> _Floats: ...
    @overload
    def __call__(self, x: _GivesFloats[_Result], /) -> _Result: ...
    @overload
    def __call__(self, x: _Elementwise, /) -> _Elementwise: ...
    @overload
    def __call__(self, x: _Other, /) -> Any: ...
    @overload
    def __call__(self, x: Any, /, *, where: Any, out: None = None, **options: Any) -> Any: ...
    @overload
    def __call__(self, x: Any, /, *, dtype: Any, out: None = None, **options: Any) -> Any: ...
