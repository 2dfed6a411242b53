"""The public functions and classes, and the dispatch of their input to an adapter."""
