"""Draws the manual's tables and figures."""
