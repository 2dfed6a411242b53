"""Boxes whose probability is computed with no sampling."""
