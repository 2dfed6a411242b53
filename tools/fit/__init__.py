"""Fits the coefficients and the tables that the package holds."""
