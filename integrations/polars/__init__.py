"""Importing this gives polars' expressions, series and frames the namespace `.approxnorm`."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("polars"):
    import polars as _pl

from ._expressions import FrameNamespace as _FrameNamespace
from ._expressions import Namespace as _Namespace

__all__: list[str] = []

# polars warns if the name is taken, as it is on a reload.
for _kind in (_pl.Expr, _pl.Series, _pl.DataFrame, _pl.LazyFrame):
    if not hasattr(_kind, "approxnorm"):
        _register = getattr(_pl.api, f"register_{_kind.__name__.lower()}_namespace")("approxnorm")
        _register(_Namespace if _kind in (_pl.Expr, _pl.Series) else _FrameNamespace)
