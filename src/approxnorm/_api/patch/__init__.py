"""The patch of SciPy, and the command `run`, which starts a program with the patch on."""
