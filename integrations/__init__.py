"""Adapters between the core and other libraries. Each is imported only when it is used."""
