"""The public functions' signatures, docstrings and types. Importing this registers them all."""

from . import bivariate, intervals, points, scores  # noqa: F401
