"""Lines up the labelled operands of `approxnorm.joint`, from pandas or polars, as arrays.

Each library has a module `_joint` with `labels_of`, `is_frame`, `read`, `restore` and `like`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from approxnorm._core.operands import result_type, with_nan
from approxnorm._core.wide_numbers import TWO_PARTS, is_wide, two_parts
from approxnorm._stats.joint.batching import names_of, shape_of_rows


def read(operands: Sequence[Any], libraries: Sequence[Any]) -> tuple[list[Any], Any]:
    """The arrays, and what gives a result the rows' labels. `libraries` has None for an array."""
    given = [*zip(operands, libraries, strict=True)]
    labels = [library and library.labels_of(operand) for operand, library in given]
    *limits, of_mean, of_cov = range(len(operands))
    frames = [k for k in range(of_cov) if libraries[k] and libraries[k].is_frame(operands[k])]
    lead: Any = operands[frames[0]] if frames else None
    # A frame of limits comes first, and then whatever else has labels.
    ranked = [k for k in frames if k in limits]
    ranked += [k for k, each in enumerate(labels) if each is not None]
    variables, names = labels[ranked[0]] if ranked else None, names_of(operands)
    for k in ranked:
        if k in limits and len(labels[k]) != len(variables):  # type: ignore[arg-type]
            first, last = sorted([ranked[0], k])
            raise ValueError(
                f"{names[first]} and {names[last]} must limit the same variables, but have "
                f"{[*labels[first]]} and {[*labels[last]]}"
            )
    is_by_position = ranked[:1] == [of_mean] and any(map(np.ndim, operands[:of_mean]))
    if is_by_position and of_cov in ranked and [*labels[of_mean]] != [*labels[of_cov]]:
        raise ValueError("mean and cov have different labels or orders, so a and b need labels too")
    arrays = [
        library.read(operand, name, variables, lead) if library else operand
        for (operand, library), name in zip(given, names, strict=True)
    ]
    if not frames:
        return arrays, None
    shape = shape_of_rows([*map(np.shape, arrays)])
    lengths = {len(operands[k]): names[k] for k in reversed(frames)}
    if shape != (max(lengths) if len(lead) == 1 else len(lead),):
        if len(lengths) > 1 and len(lead) == 1:
            raise ValueError(
                f"{names[frames[0]]} has 1 row, but {lengths[max(lengths)]} has {max(lengths)}; "
                "pass a Series for values that all rows share"
            )
        raise ValueError(
            f"the frame has {len(lead)} rows, but the operands' rows have the shape {shape}"
        )
    restore = libraries[frames[0]].restore
    return arrays, lambda result: restore(np.ma.filled(result, np.nan), lead, variables, operands)


def as_table(columns: Sequence[tuple[Any, Any]], length: int) -> Any:
    """From each column's values and where those are missing. No value is rounded."""
    values = [with_nan(*column) for column in columns]
    has_wide = any(map(is_wide, values))
    table = np.empty(
        (length, len(values)), TWO_PARTS if has_wide else result_type([c for c, _ in columns]), "F"
    )
    for k, column in enumerate(values):
        if has_wide:
            table["high"][:, k], table["low"][:, k] = two_parts(column)
        else:
            table[:, k] = column
    return table
