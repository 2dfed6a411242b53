"""The substitutes for SciPy's distributions, the patch of SciPy, and the command `run`."""
