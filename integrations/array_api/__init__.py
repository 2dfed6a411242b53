"""The adapters for torch, JAX and other Array API libraries."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("array-api"):
    from . import _shared  # noqa: F401 (imported here so that a missing extra is named)

__all__: list[str] = []
