"""The substitutes for SciPy's distributions."""
