"""The few operations that an engine supplies, for the mathematics to run on it."""
