"""The functions on plain NumPy arrays, which is what the adapters call."""
