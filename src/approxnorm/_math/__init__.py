"""The mathematics, written once over a few primitives that each engine supplies."""
