"""A call of `joint.pvalue` or `joint.z_from_pvalue`: its operands, and the way to their results."""

import math
from typing import Any

import numpy as np

from approxnorm._core import exact
from approxnorm._core.operands import as_real, is_masked, is_number
from approxnorm._core.wide_numbers import is_wide, rounded
from approxnorm._math.functions.scores import check_alternative
from approxnorm._stats.joint.batching import pieces, shape_of_rows, with_mask
from approxnorm._stats.joint.boxes import Array
from approxnorm._stats.joint.covariance import correlations
from approxnorm._stats.joint.request import Request, read

from . import direct, tables
from .tables import Test

# Up to this many values of a z-test for one matrix get a box each. More share a curve.
_FEW_VALUES = 8
# With more degrees of freedom, the z-test has the same nine digits up to z = 8.
_LARGEST_DF = 1e12


def _checked_df(df: Any) -> float:
    if df is None:
        return math.inf
    if isinstance(df, bool) or not is_number(df):
        raise TypeError(f"df must be a number or None, not {type(df).__name__}")
    if not df > 0:
        raise ValueError(f"df must be above 0, but is {df}")
    return math.inf if df > _LARGEST_DF else max(float(df), 1e-100)


def call(
    request: Request, given: Any, cov: Any, alternative: Any, df: Any, is_inverse: bool
) -> Any:
    """`given` has the statistics, or for the inverse the p-values. The results are float64."""
    sides = 2 if check_alternative(alternative) == "two-sided" else 1
    # Nobody reads the digits of 1 − p in a p-value.
    effort = request.effort if is_inverse else request.effort._replace(relative=math.inf)
    test, name = Test(sides, _checked_df(df), effort), "p" if is_inverse else "z"
    real, stack = as_real(given, name), as_real(cov, "cov")
    stacked = shape_of_rows([(), (), (), np.shape(stack)])
    try:
        shape = np.broadcast_shapes(np.shape(real), stacked)
    except ValueError:
        raise ValueError(
            f"{name} has the shape {np.shape(real)}, which does not broadcast with the {stacked} "
            "matrices of cov"
        ) from None
    # This sign makes the extreme statistics the large ones.
    sign = -1.0 if alternative == "less" else 1.0
    with np.errstate(all="ignore"):
        values = np.asarray(rounded(real), float)
        if is_inverse:
            operands = [values, exact.share_above(real) if is_wide(real) else 1 - values]
        else:
            operands = [abs(values) if sides == 2 else sign * values]
        found = _for_each_matrix(
            request, [np.broadcast_to(o, shape) for o in operands], stack, test
        )
    limit = given[..., None] if is_masked(given) else 0.0
    return with_mask(0.0 + sign * found if is_inverse else found, [limit, 0.0, 0.0, cov], shape)[()]


def _for_each_matrix(request: Request, operands: list[Array], cov: Any, test: Test) -> Array:
    """The operands are the statistics, or else p and 1 − p."""
    rows, shape = read([0.0, 0.0, 0.0, cov], request.raises), operands[0].shape
    found, missed = np.empty(math.prod(shape)), list[float]()
    if found.size:
        owners = np.broadcast_to(np.arange(math.prod(rows.shape)).reshape(rows.shape), shape)
        # For each matrix, the places of its values.
        places = owners.argsort(axis=None, kind="stable").reshape(math.prod(rows.shape), -1)
        flat = [each.ravel() for each in operands]
        for boxes, some in pieces(rows.arrays, rows.shape, rows.check):
            is_constant = (boxes.spreads == 0).any(axis=1)
            if is_constant.any() and not rows.shape:
                raise ValueError("cov has a variance of 0, and such a variable has no z-score")
            matrices = np.where(is_constant[:, None, None], np.nan, correlations(boxes.cov))
            own = places[some]
            found[own], errors = _of_tables([each[own] for each in flat], matrices, test)
            missed += errors[errors > 0].tolist()
    request.warn_of(missed, found.size)
    return found.reshape(shape)


def _of_tables(operands: list[Array], matrices: Array, test: Test) -> tuple[Array, Array]:
    """Each operand has a row of values for each matrix."""
    is_inverse, (count, length) = len(operands) == 2, operands[0].shape
    if test.df == math.inf and length <= _FEW_VALUES:
        by_box: Any = direct.critical_value if is_inverse else direct.pvalue
        own = matrices if count == 1 else np.repeat(matrices, length, axis=0)
        results = by_box(*(each.ravel() for each in operands), own, test.sides, test.effort)
        found, missed = np.reshape(results, (2, count, length))
    else:
        by_curve: Any = tables.critical_values if is_inverse else tables.pvalues
        found, missed = np.full((2, count, length), np.nan)
        for k in (~np.isnan(matrices[:, 0, 0])).nonzero()[0]:
            found[k], missed[k] = by_curve(*(each[k] for each in operands), matrices[k], test)
    if not is_inverse:
        # The truth is between the single test's and Bonferroni's, so an estimate gains by this.
        single = test.single(operands[0])
        found = found.clip(single, matrices.shape[-1] * single)
    return found, missed
