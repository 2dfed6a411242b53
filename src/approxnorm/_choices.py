"""Checks an argument that must be one of a few names."""

from collections.abc import Collection


def check_choice(choice: object, kind: str, known: Collection[str], plural: str = "") -> str:
    """Return the choice, or raise a ValueError that lists the known ones."""
    if isinstance(choice, str) and choice in known:
        return str(choice)
    listed = ", ".join(map(repr, known))
    raise ValueError(f"unknown {kind} {choice!r}; the {plural or kind + 's'} are {listed}")
