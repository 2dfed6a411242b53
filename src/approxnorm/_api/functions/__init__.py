"""The public functions' signatures, docstrings and types."""
