"""Proves the error bounds with ball arithmetic, and measures the rounding by sweeps."""
