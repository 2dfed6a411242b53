"""The register of families. The kernel's is _kernel/families/families.hpp."""

import importlib
from collections.abc import Mapping
from typing import Final, cast

from approxnorm._choices import check_choice
from approxnorm._math.primitives.base import Primitives, TablePrimitives
from approxnorm._methods import DEFINITIONS

from .base import Family

# From each family's name, which is also its module's, to its class. A module loads on first use.
FAMILIES: Final[Mapping[str, str]] = {
    "formula": "Formula",
    "spline": "Spline",
    "minimax": "Minimax",
}


def family_of(method: str) -> type[Family]:
    name = check_choice(DEFINITIONS[method].family, "family", FAMILIES, "families")
    module = importlib.import_module(f"{__name__}.{name}")
    return cast("type[Family]", getattr(module, FAMILIES[name]))


def methods_without_tables() -> list[str]:
    """The methods that can be written as one expression."""
    return [method for method in DEFINITIONS if not family_of(method).reads_tables]


def standard_distribution(ops: Primitives, method: str) -> Family:
    family = family_of(method)
    if family.reads_tables and not isinstance(ops, TablePrimitives):
        raise ValueError(
            f"method {method!r} reads a table of about 3,000 rows, which a plain expression cannot "
            f"hold; use one of {', '.join(map(repr, methods_without_tables()))}"
        )
    return family(ops, DEFINITIONS[method].coefficients)
