# The first overload that fits wins, so that a plain array is not typed as a tensor.
# mypy: disable-error-code="overload-overlap"
"""Overloads for `approxnorm.joint`, which match containers by structure. For type checkers only."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, TypedDict, Unpack, overload

import numpy as np
from typing_extensions import TypeVar

from approxnorm.joint import Gradient, Moments

from .overloads import Alternative, _Float64, _Floats, _GivesFloats, _Plain

# The types of the fields that have a number for each row, and of those that have a vector.
Rows = TypeVar("Rows", default=np.floating[Any] | _Floats)
Vectors = TypeVar("Vectors", default=_Floats)

_Series = TypeVar("_Series", covariant=True)

class _PandasFrame(Protocol[_Series]):
    def pop(self, item: str, /) -> _Series: ...
    @property
    def shape(self) -> tuple[int, int]: ...

class _PolarsFrame(Protocol[_Series]):
    def drop_in_place(self, name: str, /) -> _Series: ...
    @property
    def shape(self) -> tuple[int, int]: ...

class _OfTorch(Protocol):
    def backward(self) -> Any: ...
    def size(self) -> Any: ...

class _OfJax(Protocol):
    def block_until_ready(self) -> Any: ...
    def argmax(self) -> _OfJax: ...

_Result = TypeVar("_Result")
_Frame: TypeAlias = _PandasFrame[_Result] | _PolarsFrame[_Result]
_Table = TypeVar("_Table", bound=_Frame[Any])

class _Nullable(Protocol):
    """A polars Series."""

    def null_count(self) -> int: ...

_Labelled = TypeVar("_Labelled", bound=_Frame[Any] | _Nullable)
_Tensor = TypeVar("_Tensor", bound=_OfTorch | _OfJax)

class _Effort(TypedDict, total=False):
    rtol: float
    points: int | None

class _Test(TypedDict, total=False):
    alternative: Alternative
    df: float | None
    rtol: float

class Probability(Protocol):
    @overload
    def __call__(
        self, a: _Plain, b: _Plain, cov: _Plain, *, mean: _Plain = 0, **options: Unpack[_Effort]
    ) -> np.floating[Any] | _Floats: ...
    @overload
    def __call__(
        self, a: _Tensor, b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> _Tensor: ...
    @overload
    def __call__(
        self, a: Any, b: _Tensor, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> _Tensor: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: _Tensor, **options: Unpack[_Effort]
    ) -> _Tensor: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: _Tensor, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> _Tensor: ...
    @overload
    def __call__(
        self, a: _Frame[_Result], b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> _Result: ...
    @overload
    def __call__(
        self, a: Any, b: _Frame[_Result], cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> _Result: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: _Frame[_Result], **options: Unpack[_Effort]
    ) -> _Result: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> np.floating[Any] | _Floats: ...

class ProbabilityGradient(Protocol):
    @overload
    def __call__(
        self, a: _Table, b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> Gradient[Any, _Table]: ...
    @overload
    def __call__(
        self, a: Any, b: _Table, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> Gradient[Any, _Table]: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: _Table, **options: Unpack[_Effort]
    ) -> Gradient[Any, _Table]: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> Gradient: ...

class MomentsBetween(Protocol):
    @overload
    def __call__(
        self, a: _Table, b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> Moments[_Table]: ...
    @overload
    def __call__(
        self, a: Any, b: _Table, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> Moments[_Table]: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: _Table, **options: Unpack[_Effort]
    ) -> Moments[_Table]: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: Any = 0, **options: Unpack[_Effort]
    ) -> Moments: ...

class SampleBetween(Protocol):
    @overload
    def __call__(
        self, a: _Table, b: Any, cov: Any, *, mean: Any = 0, size: None = None, rng: Any = None
    ) -> _Table: ...
    @overload
    def __call__(
        self, a: Any, b: _Table, cov: Any, *, mean: Any = 0, size: None = None, rng: Any = None
    ) -> _Table: ...
    @overload
    def __call__(
        self, a: Any, b: Any, cov: Any, *, mean: _Table, size: None = None, rng: Any = None
    ) -> _Table: ...
    @overload
    def __call__(
        self,
        a: Any,
        b: Any,
        cov: Any,
        *,
        mean: Any = 0,
        size: int | Sequence[int] | None = None,
        rng: Any = None,
    ) -> _Float64: ...

class _Sweeps(TypedDict, total=False):
    mean: Any
    sweeps: int
    rng: Any

class GibbsBetween(Protocol):
    @overload
    def __call__(
        self, x: _Table, a: Any, b: Any, cov: Any, *, size: None = None, **more: Unpack[_Sweeps]
    ) -> _Table: ...
    @overload
    def __call__(
        self, x: Any, a: _Table, b: Any, cov: Any, *, size: None = None, **more: Unpack[_Sweeps]
    ) -> _Table: ...
    @overload
    def __call__(
        self, x: Any, a: Any, b: _Table, cov: Any, *, size: None = None, **more: Unpack[_Sweeps]
    ) -> _Table: ...
    @overload
    def __call__(
        self,
        x: Any,
        a: Any,
        b: Any,
        cov: Any,
        *,
        mean: _Table,
        size: None = None,
        sweeps: int = 1,
        rng: Any = None,
    ) -> _Table: ...
    @overload
    def __call__(
        self,
        x: Any,
        a: Any,
        b: Any,
        cov: Any,
        *,
        size: int | Sequence[int] | None = None,
        **more: Unpack[_Sweeps],
    ) -> _Float64: ...

class PValue(Protocol):
    @overload
    def __call__(self, z: _Plain, cov: Any, **options: Unpack[_Test]) -> np.float64 | _Float64: ...
    @overload
    def __call__(self, z: _GivesFloats[_Result], cov: Any, **options: Unpack[_Test]) -> _Result: ...
    @overload
    def __call__(self, z: _Labelled, cov: Any, **options: Unpack[_Test]) -> _Labelled: ...

class ZFromPValue(Protocol):
    @overload
    def __call__(self, p: _Plain, cov: Any, **options: Unpack[_Test]) -> np.float64 | _Float64: ...
    @overload
    def __call__(self, p: _GivesFloats[_Result], cov: Any, **options: Unpack[_Test]) -> _Result: ...
    @overload
    def __call__(self, p: _Labelled, cov: Any, **options: Unpack[_Test]) -> _Labelled: ...
