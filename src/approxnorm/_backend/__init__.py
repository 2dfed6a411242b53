"""Makes each function run: in the kernel if it can, and otherwise on NumPy."""
