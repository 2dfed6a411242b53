"""The adapter for polars. Importing this imports polars, which then gets `.approxnorm`."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("polars"):
    import polars as _polars  # noqa: F401
