"""Makes the records of a distribution that is built from the normal."""

from collections.abc import Callable, Sequence
from functools import partial

from approxnorm._math.evaluation import Normal
from approxnorm._math.primitives.base import Value
from approxnorm._math.recipes import Recipe
from approxnorm._math.records import LOC_AND_SCALE, RECORDS, Function, Operands, define

from .points import PPF, SCIPY_METHODS


def define_relative(name: str, shapes: Sequence[str], kind: Callable[..., object]) -> None:
    """`kind(ops, family, *shapes)` has SciPy's methods. They get names such as "lognorm_cdf"."""

    def body(recipe: Recipe, normal: Normal, x: Value, *shapes: Value) -> Value:
        return recipe.apply(normal.ops, kind(normal.ops, normal.family, *shapes), x)

    for method in SCIPY_METHODS:
        # x, loc and scale enter as they do in the normal's own function.
        role, result = RECORDS[method].operands["x"], RECORDS[method].result
        operands: Operands = {"x": role, **dict.fromkeys(shapes, "shape"), **LOC_AND_SCALE}
        recipe = Recipe(method, domain=PPF.domain if role == "probability" else None)
        log_form, own = f"{name}_logpdf" if method == "pdf" else "", partial(body, recipe)
        define(
            Function(f"{name}_{method}", operands, result, ["full"], own, None, log_form=log_form)
        )
