"""Normal scores as a scikit-learn transformer."""

import numbers as _numbers
import typing as _typing

import numpy as _np

from approxnorm._core import operands as _operands
from approxnorm._core import wide_numbers as _wide_numbers
from approxnorm._stats import knots as _knots
from approxnorm._stats import ranks as _ranks

from ._extras import needs_extra as _needs_extra

with _needs_extra("sklearn"):
    from sklearn import base as _base
    from sklearn.utils import validation as _validation

__all__ = ["NormalScores"]


class NormalScores(_base.OneToOneFeatureMixin, _base.TransformerMixin, _base.BaseEstimator):  # type: ignore[misc]
    """`rank_normalize` with a memory: new data is scored against the data that was fitted.

    For each column, `fit` keeps some distinct values, each with its plotting position. `transform`
    interpolates the position linearly, holds it constant beyond the extremes, and takes the normal
    quantile at full precision. Where no distinct value was dropped, `fit_transform` equals
    `approxnorm.rank_normalize`. Missing values stay missing, and infinite ones are refused.

    Parameters
    ----------
    offset : float, default 3/8
        As for `approxnorm.rank_normalize`.
    max_knots : int, default 1000
        The most values to keep for a column, at least 2. The extremes are always among them.

    Examples
    --------
    >>> from approxnorm.integrations.sklearn import NormalScores
    >>> scores = NormalScores().fit([[3.0], [8.0]])
    >>> scores.transform([[3.0], [5.5], [100.0]]).ravel().round(3)
    array([-0.589,  0.   ,  0.589])
    """

    def __init__(self, *, offset: float = _ranks.DEFAULT_OFFSET, max_knots: int = 1000) -> None:
        self.offset = offset
        self.max_knots = max_knots

    def fit(self, X: _typing.Any, y: object = None) -> _typing.Self:
        """Learn the scores of each column of `X`. `y` is ignored."""
        offset, most = _ranks.check_offset(self.offset), self.max_knots
        if isinstance(most, bool) or not isinstance(most, _numbers.Integral):
            raise TypeError(f"max_knots must be an integer, not {type(most).__name__}")
        if most < 2:
            raise ValueError(f"max_knots must be at least 2, for the extremes, but is {most}")
        columns = _columns(X, _validation.validate_data(self, _plain(X), **_READING))
        # Pickles hold this: for each column, its kept values and their signed plotting positions.
        self._lines: list[_typing.Any] = [
            _knots.choose_knots(column, offset, most) for column in columns
        ]
        return self

    def transform(self, X: _typing.Any) -> _typing.Any:
        """The normal scores of `X`: float32 if it is, and otherwise float64."""
        _validation.check_is_fitted(self)
        table = _validation.validate_data(self, _plain(X), reset=False, **_READING)
        scores = _np.empty_like(table)
        for k, column in enumerate(_columns(X, table)):
            scores[:, k] = _knots.scores_of(column, *self._lines[k])
        return scores

    def inverse_transform(self, X: _typing.Any) -> _typing.Any:
        """The values that have the scores `X`. Beyond the fitted scores, they are the extremes."""
        _validation.check_is_fitted(self)
        scores = _validation.check_array(_plain(X), **_READING)
        if scores.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {scores.shape[1]} features, but NormalScores is expecting "
                f"{self.n_features_in_} features as input."
            )
        fitted_names = list(getattr(self, "feature_names_in_", []))
        # A frame that was made from an array has pandas' or polars' default labels.
        places = range(self.n_features_in_)
        allowed = fitted_names, [*places], [f"column_{k}" for k in places]
        if fitted_names and list(getattr(X, "columns", fitted_names)) not in allowed:
            raise ValueError(f"X must have the columns {fitted_names}, in that order, as in fit")
        table = _np.empty_like(scores)
        for k, line in enumerate(self._lines):
            table[:, k] = _knots.values_of(scores[:, k], *line)
        return table

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_lines")

    def __sklearn_tags__(self) -> _typing.Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


_READING = {"dtype": [_np.float64, _np.float32], "ensure_all_finite": "allow-nan"}


def _plain(table: _typing.Any) -> _typing.Any:
    """scikit-learn would drop a mask or a unit."""
    _operands.refuse_units(table, "X")
    if not _operands.is_masked(table):
        return table
    return _np.where(_np.ma.getmaskarray(table), _np.nan, table.data)


def _columns(given: _typing.Any, table: _typing.Any) -> list[_typing.Any]:
    """The table's columns. Where scikit-learn rounded integers, in the two parts of knots.py."""
    columns = list(table.T)
    if getattr(getattr(given, "dtype", None), "kind", None) == "f":
        return columns
    large = (table >= _wide_numbers.EXACT_INTEGERS) | (table <= -_wide_numbers.EXACT_INTEGERS)
    suspects = _np.flatnonzero(large.any(axis=0)).tolist()
    if suspects and not (hasattr(given, "iloc") or hasattr(given, "get_column")):
        # A mixed list would otherwise become floats.
        given = _np.asarray(given, None if isinstance(given, _np.ndarray) else object)
    for k in suspects:
        _, rest = _wide_numbers.two_parts(_as_given(given, large[:, k], k))
        if _np.any(rest):
            columns[k] = columns[k].astype(complex)
            columns[k].imag[large[:, k]] = rest
    return columns


def _as_given(table: _typing.Any, rows: _typing.Any, column: int) -> _typing.Any:
    """Part of one column, in its own type. A frame as one array would be all floats."""
    if isinstance(table, _np.ndarray):
        return table[rows, column]
    if hasattr(table, "iloc"):
        return table.iloc[rows, column].to_numpy()
    values = table.to_series(column).filter(rows)
    # NumPy has no type for polars' 128-bit integers.
    return _np.array(values.to_list(), object) if "128" in str(values.dtype) else values.to_numpy()
