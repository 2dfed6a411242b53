"""The mathematics of the functions that are built on a family."""
