"""Lets our functions compile inside `numba.njit`. Numba loads this through its entry point."""

from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("numba"):
    from . import _overloads  # noqa: F401 (imported here so that a missing extra is named)

__all__: list[str] = []
