"""Genz's estimate, which draws each variable between the limits that the earlier ones leave it."""
