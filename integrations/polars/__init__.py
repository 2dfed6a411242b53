"""Importing this gives polars' Expr and Series the namespace `.approxnorm`."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("polars"):
    import polars as _pl

from ._expressions import Namespace as _Namespace
from ._expressions import apply as _apply  # noqa: F401
from ._expressions import rank_normalize as _rank_normalize  # noqa: F401

__all__: list[str] = []

# polars warns if the name is taken, as it is on a reload.
if not hasattr(_pl.Expr, "approxnorm"):
    _pl.api.register_expr_namespace("approxnorm")(_Namespace)
if not hasattr(_pl.Series, "approxnorm"):
    _pl.api.register_series_namespace("approxnorm")(_Namespace)
