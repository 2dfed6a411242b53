"""Judges matrices of covariances by their correlations, so that units do not matter."""

from typing import Any

import numpy as np

from .boxes import Array


def correlations(cov: Array) -> Array:
    """A variable with no variance gets zeros."""
    spreads = np.sqrt(cov.diagonal(0, 1, 2))
    spreads = np.where(spreads > 0, spreads, 1.0)
    return cov / spreads[:, :, None] / spreads[:, None]


def checked(cov: Array, is_narrow: bool, raises: bool) -> Array:
    """The matrices made exactly symmetric, with all NaN for one that is invalid or has a NaN.

    `is_narrow` says that they were rounded to float32. With `raises`, an invalid one is an error.
    """
    # This leaves room for the rounding of a computed matrix, such as an inverse.
    slack, size = 1e-5 if is_narrow else 1e-8, cov.shape[-1]
    spreads, skew = np.sqrt(cov.diagonal(0, 1, 2)), cov.mT - cov
    largest = spreads[:, :, None] * spreads[:, None]
    is_symmetric = (abs(skew) <= slack * largest).all(axis=(1, 2))
    is_valid = is_symmetric & (abs(cov) <= (1 + slack) * largest).all(axis=(1, 2))
    symmetric = cov + skew / 2
    if size > 2:
        bounded = np.where(is_valid[:, None, None], correlations(symmetric), 0)
        is_valid &= _is_definite(bounded + slack * (1 + size / 100) * np.eye(size))
    if is_valid.all():
        return symmetric
    if raises and not np.isnan(cov).any():
        raise ValueError(f"cov {_fault(cov[0], is_symmetric[0])}")
    return np.where(is_valid[:, None, None], symmetric, np.nan)


def _is_definite(matrices: Array) -> Any:
    if matrices.shape[-1] > 3:
        return np.linalg.eigvalsh(matrices)[:, 0] > 0
    # For three variables, one step of elimination is many times as fast.
    rest = matrices[:, 1:, 1:] - matrices[:, 1:, :1] * (matrices[:, :1, 1:] / matrices[:, :1, :1])
    return rest[:, 0, 0] * rest[:, 1, 1] > rest[:, 0, 1] * rest[:, 1, 0]


def _fault(matrix: Array, is_symmetric: bool) -> str:
    if np.isinf(matrix).any():
        return "must be finite"
    if (least := matrix.diagonal().min()) < 0:
        return f"must be positive semidefinite, but has the variance {least}"
    if not is_symmetric:
        return "must be symmetric"
    return "must be positive semidefinite, but gives a sum of the variables a negative variance"
