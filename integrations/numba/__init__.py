"""Lets our functions compile inside `numba.njit`. Numba loads this through its entry point."""
