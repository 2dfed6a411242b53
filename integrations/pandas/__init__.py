"""Importing this gives pandas' Series and DataFrame the accessor `.approxnorm`."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("pandas"):
    import pandas as _pd

from ._accessors import FrameAccessor as _FrameAccessor
from ._accessors import SeriesAccessor as _SeriesAccessor

__all__: list[str] = []

# pandas warns if the name is taken, as it is on a reload.
if not hasattr(_pd.Series, "approxnorm"):
    _pd.api.extensions.register_series_accessor("approxnorm")(_SeriesAccessor)
if not hasattr(_pd.DataFrame, "approxnorm"):
    _pd.api.extensions.register_dataframe_accessor("approxnorm")(_FrameAccessor)
