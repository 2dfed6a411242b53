"""The adapter for pandas. Importing this imports pandas, which then gets `.approxnorm`."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("pandas"):
    import pandas as _pandas  # noqa: F401
