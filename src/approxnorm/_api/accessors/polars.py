"""The accessor of polars' expressions, series and frames, which polars calls a namespace."""

from typing import ClassVar

import polars as pl

from approxnorm.integrations.polars._adapter import apply, rank_normalize

from .base import Accessor, with_functions


@with_functions
class Namespace(Accessor):
    """Except on a Series, the other arguments may be expressions or the names of columns."""

    _apply, _rank = apply, rank_normalize


@with_functions
class FrameNamespace(Namespace):
    """Each column is taken by itself. The other arguments may be expressions or columns' names.

    `columns` selects the result's columns, which by default are all those that are not so named.
    """

    _keywords: ClassVar = {"columns": None}
    _rank_keywords: ClassVar = _keywords


pl.api.register_expr_namespace("approxnorm")(Namespace)
pl.api.register_series_namespace("approxnorm")(Namespace)
pl.api.register_dataframe_namespace("approxnorm")(FrameNamespace)
pl.api.register_lazyframe_namespace("approxnorm")(FrameNamespace)
