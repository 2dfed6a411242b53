"""Importing this gives polars' expressions, series and frames the namespace `.approxnorm`."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("polars"):
    import polars as _pl

from ._expressions import Namespace as _Namespace

__all__: list[str] = []

# polars warns if the name is taken, as it is on a reload.
if not hasattr(_pl.Expr, "approxnorm"):
    _pl.api.register_expr_namespace("approxnorm")(_Namespace)
if not hasattr(_pl.Series, "approxnorm"):
    _pl.api.register_series_namespace("approxnorm")(_Namespace)
if not hasattr(_pl.DataFrame, "approxnorm"):
    _pl.api.register_dataframe_namespace("approxnorm")(_Namespace)
if not hasattr(_pl.LazyFrame, "approxnorm"):
    _pl.api.register_lazyframe_namespace("approxnorm")(_Namespace)
