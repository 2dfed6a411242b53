"""The accessor of polars' expressions, series and frames, which polars calls a namespace."""

from typing import ClassVar

import polars as pl

from approxnorm.integrations.polars._adapter import apply, rank_normalize

from .base import Accessor, with_functions


@with_functions
class Namespace(Accessor):
    """Except on a Series, the other arguments may be expressions or the names of columns."""

    _apply, _rank = apply, rank_normalize
    _example = """
        >>> import approxnorm, polars as pl
        >>> frame = pl.DataFrame({{"x": {values}}})
        >>> frame.select(pl.col("x").{call})["x"].round(2).to_list()
        {result}
    """
    _summary_example = """
        >>> import approxnorm, polars as pl
        >>> frame = pl.DataFrame({{"x": {values}}})
        >>> fit = frame.select(pl.col("x").{call}).item()
        >>> [round(fit[name], 2) for name in ("loc", "scale")]
        {result}
    """


@with_functions
class FrameNamespace(Accessor):
    """Each column is taken by itself. The other arguments may be expressions or column names."""

    _keywords: ClassVar = {"columns": None}
    _rank_keywords: ClassVar = _keywords
    _apply, _rank = apply, rank_normalize
    _example = """
        >>> import approxnorm, polars as pl
        >>> frame = pl.DataFrame({{"x": {values}}})
        >>> frame.{call}["x"].round(2).to_list()
        {result}
    """


pl.api.register_expr_namespace("approxnorm")(Namespace)
pl.api.register_series_namespace("approxnorm")(Namespace)
pl.api.register_dataframe_namespace("approxnorm")(FrameNamespace)
pl.api.register_lazyframe_namespace("approxnorm")(FrameNamespace)
