"""The register of families. The kernel's is _kernel/families.hpp."""

from collections.abc import Mapping
from typing import Final

from approxnorm._choices import check_choice
from approxnorm._methods import DEFINITIONS

from .family import Family
from .formula import Formula
from .spline import Spline

FAMILIES: Final[Mapping[str, type[Family]]] = {"formula": Formula, "spline": Spline}


def family_of(method: str) -> type[Family]:
    return FAMILIES[check_choice(DEFINITIONS[method].family, "family", FAMILIES, "families")]


def methods_without_tables() -> list[str]:
    """The methods that can be written as one expression."""
    return [method for method in DEFINITIONS if not family_of(method).reads_tables]
