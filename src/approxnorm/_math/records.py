"""One record for each function. Code that treats functions differently reads it from here.

The records themselves are in the modules of functions/, beside their mathematics.
"""

import importlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Final, Literal, TypeAlias

from approxnorm._methods import DEFINITIONS

from .primitives.base import Value
from .recipes import Recipe

# A point is in the data's units, and a body gets it as (x − loc)/scale. So are the lower and the
# upper end of an interval. A probability or its logarithm, a correlation and a shape reach the body
# as given.
Role: TypeAlias = Literal[
    "point", "lower", "upper", "probability", "correlation", "shape", "loc", "scale"
]
# How a function's result follows from its body's result y. In this order: y, y/scale,
# y − log(scale), y + log(scale), y·scale², loc + scale·y, and mode + scale·y. The last is kept
# inside the function's interval, and the mode is that interval's point nearest to loc.
Result: TypeAlias = Literal[
    "unchanged",
    "per scale",
    "minus log scale",
    "plus log scale",
    "times variance",
    "located",
    "from the mode",
]

Operands: TypeAlias = Mapping[str, Role]
LOC_AND_SCALE: Final[Operands] = {"loc": "loc", "scale": "scale"}
# The loc and the scale of the standard distribution.
STANDARD: Final[Mapping[Role, float]] = {"loc": 0.0, "scale": 1.0}
# A plain number outside its role's range is refused, in these words. In an array it gives NaN.
RANGES: Final[Mapping[Role, tuple[float, float, str]]] = {
    "scale": (0.0, math.inf, "must not be negative"),
    "correlation": (-1.0, 1.0, "must be between -1 and 1"),
}
EVERY_METHOD: Final = DEFINITIONS.keys()
_INTERVAL = ["lower", "upper"]


class Function:
    """An elementwise function. Its operands other than loc and scale are its "arguments".

    `body(normal, *arguments, *options)` computes it for the standard distribution, from a `Normal`.
    An interval's body gets the standardised width after the arguments. A body gives NaN for NaN.

    `partials(derivatives, *operands, *options)` returns its `Partials`, from a `Derivatives`.

    Unless `in_kernel` is false, the kernel has a body of the same name. Such a body takes no
    options. `options` maps each option's name to a function that checks it and returns it.
    `variants` maps each choice of the options to another record, which the kernel runs for it.

    Where a result "per scale" underflows for the standard distribution, it comes from the record
    named `log_form`. `at_extremes(normal, result, arguments, *operands)` returns the result, mended
    where the body's arguments have left their range. With `takes_zero_scale`, it also gives the
    limit for a scale of 0, and `partials` gets the scale unchecked.

    With `widens`, arrays and columns give float64 whatever their type. Tensors keep theirs.

    `from_quantile(quantile, *options)` replaces the body if the only argument is a probability with
    more digits than a float. `quantile()` gives that probability's standard quantile. If the result
    is None, the probability is rounded and goes to the body.
    """

    def __init__(
        self,
        name: str,
        operands: Operands,
        result: Result,
        methods: Collection[str],
        body: Recipe | Callable[..., Value],
        partials: Callable[..., Sequence[Callable[[Value], Value]]] | None,
        *,
        in_kernel: bool = True,
        options: Mapping[str, Callable[[object], Any]] = MappingProxyType({}),
        variants: Mapping[Any, str] = MappingProxyType({}),
        widens: bool = False,
        log_form: str = "",
        at_extremes: Callable[..., Value] | None = None,
        takes_zero_scale: bool = False,
        from_quantile: Callable[..., Value] | None = None,
    ) -> None:
        self.name, self.operands, self.result, self.methods = name, operands, result, methods
        self.body, self.partials, self.in_kernel = body, partials, in_kernel
        self.options, self.variants = options, variants
        self.log_form, self.at_extremes = log_form, at_extremes
        self.takes_zero_scale = takes_zero_scale
        self.widens, self.from_quantile = widens, from_quantile

        self.operand_names, self.roles = tuple(operands), tuple(operands.values())
        parameters = tuple(role for role in self.roles if role in STANDARD)
        self.has_loc_and_scale = bool(parameters)
        self.argument_count = len(self.roles) - len(parameters)
        # Positions among the operands. An interval's ends are points too.
        self.points = [k for k, r in enumerate(self.roles) if r in ("point", "lower", "upper")]
        self.ends = [k for k, role in enumerate(self.roles) if role in ("lower", "upper")]
        self.ranges = [(k, *RANGES[role]) for k, role in enumerate(self.roles) if role in RANGES]
        # Whether loc is subtracted from any operand.
        self.is_centred = bool(self.points and parameters)
        # Whether it describes the distribution between the ends, whatever that interval's mass.
        self.is_truncated = bool(self.ends) and result in ("from the mode", "times variance")
        self.is_quantile = result == "located" and self.roles == ("probability", *STANDARD)
        self.is_quantile_between = self.is_truncated and self.roles[0] == "probability"
        if parameters and self.roles[self.argument_count :] != tuple(STANDARD):
            raise ValueError(f"{name} must take loc and scale last, or take neither")
        if self.ends and not (parameters and [self.roles[k] for k in self.ends] == _INTERVAL):
            raise ValueError(f"{name}'s interval needs a lower end, an upper end, loc and scale")

    def is_length(self, position: int) -> bool:
        """Whether that operand is in the same units as loc and the scale."""
        return self.has_loc_and_scale and self.roles[position] not in ("probability", "shape")

    def split(self, operands: Sequence[Any]) -> tuple[Sequence[Any], Any, Any]:
        """The arguments, loc and scale. A function that takes neither has 0 and 1."""
        if self.has_loc_and_scale:
            return operands[:-2], operands[-2], operands[-1]
        return operands, 0.0, 1.0


class _Records(dict[str, Function]):
    """Imports the modules of functions/ only when a name is missing, to keep the start short."""

    def __missing__(self, name: str) -> Function:
        return {function.name: function for function in all_records()}[name]


RECORDS: Final = _Records()


def define(function: Function) -> None:
    RECORDS[function.name] = function


def all_records() -> list[Function]:
    import pkgutil  # Imported here, as few programs need it.

    package = importlib.import_module("approxnorm._math.functions")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    return sorted(RECORDS.values(), key=lambda function: function.name)
