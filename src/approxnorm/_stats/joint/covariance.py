"""The owner of a box's matrix: its check, its repair, its rank and its root.

A matrix is judged by its correlations, so that the variables' units do not matter.

Cholesky's factorisation, in the order that a box calls for, is stable only if the matrix is
positive definite by more than its rounding. Any other matrix gets a root R from its eigenvectors,
with R·Rᵀ equal to it. Gram and Schmidt's process then makes R triangular, in any order.
"""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .boxes import Array, Indices

# A repair may move a correlation this far, which allows for a file that has four decimals.
_MOST_REPAIR = 1.5e-4
# Below this eigenvalue, some sum of the variables is so nearly fixed that a box can have slivers.
_NEARLY_SINGULAR = 0.01


def correlations(cov: Array) -> Array:
    """A variable with no variance is uncorrelated with the others."""
    spreads = np.sqrt(cov.diagonal(0, 1, 2))
    if (is_fixed := spreads == 0).any():
        return correlations(cov + is_fixed[:, None] * np.eye(cov.shape[-1]))
    return np.ascontiguousarray(cov / spreads[:, :, None] / spreads[:, None])


def _noise(largest: Any) -> Any:
    """Rounding alone can give a matrix an eigenvalue of this size, beside its largest one."""
    return 1e-14 * np.maximum(10, largest)


def _are_all_definite(matrices: Array) -> bool:
    """At a fraction of the eigenvalues' cost."""
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True


def checked(cov: Array, raises: bool) -> Array:
    """The matrices made symmetric and positive semidefinite.

    One that has a NaN, or that needs more than a small repair, becomes all NaN. With `raises`, the
    latter is an error.
    """
    spreads, skew = np.sqrt(cov.diagonal(0, 1, 2)), cov.mT - cov
    largest = spreads[:, :, None] * spreads[:, None]
    is_valid = (np.maximum(abs(skew), abs(cov) - largest) <= _MOST_REPAIR * largest).all(
        axis=(1, 2)
    )
    symmetric = cov + skew / 2
    for k in (is_valid & _is_indefinite(symmetric, spreads, is_valid)).nonzero()[0]:
        repaired = _repaired(correlations(symmetric[[k]])[0])
        is_valid[k] = repaired is not None
        symmetric[k] = np.nan if repaired is None else repaired * largest[k]
    if is_valid.all():
        return symmetric
    if raises and not np.isnan(cov).any():
        is_symmetric = (abs(skew) <= _MOST_REPAIR * largest).all()
        raise ValueError(f"cov {_fault(cov[0], bool(is_symmetric))}")
    return np.where(is_valid[:, None, None], symmetric, np.nan)


def _is_indefinite(cov: Array, spreads: Array, is_finite: Any) -> Any:
    """Whether each matrix has a negative eigenvalue that is too large for a float's rounding."""
    size = cov.shape[-1]
    if size <= 2:
        return abs(cov[:, 0, -1]) > (1 + _noise(2)) * spreads[:, 0] * spreads[:, -1]
    if (size > 3 or len(cov) == 1) and _are_all_definite(cov):
        return np.zeros(len(cov), bool)
    matrices = np.where(is_finite[:, None, None], correlations(cov), np.eye(size))
    if size == 3:
        # One step of elimination is many times as fast.
        shifted = matrices + _noise(3) * np.eye(3)
        rest = shifted[:, 1:, 1:] - shifted[:, 1:, :1] * (shifted[:, :1, 1:] / shifted[:, :1, :1])
        return ~(rest[:, 0, 0] * rest[:, 1, 1] > rest[:, 0, 1] ** 2) | (rest[:, 0, 0] <= 0)
    values = np.linalg.eigvalsh(matrices)
    return values[:, 0] < -_noise(values[:, -1])


def _repaired(matrix: Array) -> Array | None:
    """Valid correlations that are close to these, or None."""
    values, vectors = np.linalg.eigh(matrix)
    # Rounding gives as many small positive eigenvalues as negative ones. Left in, those would act
    # as independent noise, which in a smooth kernel makes every limit easier to cross.
    for least in (max(-2 * values[0], 0), 0):
        root = _with_unit_rows(vectors[:, values > least] * np.sqrt(values[values > least]))
        if abs((found := root @ root.T) - matrix).max() <= _MOST_REPAIR:
            return found
    return None


def _with_unit_rows(root: Array) -> Array:
    return root / np.linalg.norm(root, axis=1, keepdims=True)  # type: ignore[no-any-return]


def _fault(matrix: Array, is_symmetric: bool) -> str:
    if np.isinf(matrix).any():
        return "must be finite"
    if (least := matrix.diagonal().min()) < 0:
        return f"must be positive semidefinite, but has the variance {least}"
    if not is_symmetric:
        return "must be symmetric"
    if (matrix[matrix.diagonal() == 0] != 0).any():
        return "must be positive semidefinite, but a variable with no variance has a covariance"
    least = np.linalg.eigvalsh(np.nan_to_num(correlations(matrix[None])[0]))[0]
    return (
        f"must be positive semidefinite, but its correlations have the eigenvalue {least:.3g}, "
        "which rounding to four decimals does not explain. Compute it from complete rows and keep "
        "more digits, or take a valid matrix near it, as statsmodels' corr_nearest does"
    )


def whitening(matrices: Array) -> Array:
    """The inverses of the Cholesky factors of correlations. That of a singular matrix is NaN."""
    size = matrices.shape[-1]
    with suppress(np.linalg.LinAlgError):
        found = np.linalg.inv(np.linalg.cholesky(matrices))
        # The squares add up to more than 1 over the least eigenvalue.
        if np.einsum("kij,kij->k", found, found).max() * _noise(size) < 1:
            return found
    is_regular, identity = ~np.isnan(matrices[:, :1, :1]), np.eye(size)
    values = np.linalg.eigvalsh(np.where(is_regular, matrices, identity))[:, None]
    is_regular &= values[..., :1] > _noise(values[..., -1:])
    roots = np.linalg.cholesky(np.where(is_regular, matrices, identity))
    return np.where(is_regular, np.linalg.inv(roots), np.nan)


def without_noise(residuals: Array, slopes: Array) -> Array:
    """The covariances of standard variables' residuals, from a regression with these slopes.

    Where a variable, or a sum of them, is determined, only the subtraction's rounding is left. That
    may be negative, and is set to 0.
    """
    found, size = (residuals + residuals.mT) / 2, residuals.shape[-1]
    noise = 1e-15 * (10 + (slopes * slopes).sum(axis=(1, 2)))
    (known,) = np.isfinite(noise).nonzero()
    shifted = found[known] - noise[known, None, None] * np.eye(size)
    if size and not _are_all_definite(shifted):
        rows = known[np.linalg.eigvalsh(shifted)[:, 0] <= 0]
        values, vectors = np.linalg.eigh(found[rows])
        roots = vectors * np.sqrt(np.where(values > noise[rows, None], values, 0))[:, None]
        roots[(roots * roots).sum(axis=2) <= noise[rows, None]] = 0
        found[rows] = roots @ roots.mT
    return found


def _eigenvalues(matrices: Array) -> Array:
    """In rising order. They are all 1 where it is enough to know that none is small."""
    is_usual = _are_all_definite(matrices - _NEARLY_SINGULAR * np.eye(matrices.shape[-1]))
    found: Any = np.ones(matrices.shape[:2]) if is_usual else np.linalg.eigvalsh(matrices)
    return found  # type: ignore[no-any-return]


class Correlations:
    """Valid correlations, with a matrix for each row or one for all."""

    def __init__(self, matrices: Array, eigenvalues: Array | None = None) -> None:
        self.matrices = matrices
        if eigenvalues is not None:
            self._eigenvalues = eigenvalues

    @cached_property
    def _eigenvalues(self) -> Array:
        return _eigenvalues(self.matrices)

    def select(self, rows: Any) -> "Correlations":
        if len(self.matrices) == 1:
            return self
        known = vars(self).get("_eigenvalues")
        return Correlations(self.matrices[rows], None if known is None else known[rows])

    @property
    def is_nearly_singular(self) -> Any:
        return self._eigenvalues[:, 0] < _NEARLY_SINGULAR

    @cached_property
    def ranks(self) -> Indices:
        values = self._eigenvalues
        return (values > _noise(values[:, -1:])).sum(axis=1)  # type: ignore[no-any-return]

    @property
    def move_together(self) -> Any:
        """Whether the variables are like a smooth curve's values, or are all nearly equal.

        Then most eigenvalues are tiny, and those above 0 differ by orders of magnitude.
        """
        values, size = self._eigenvalues, self._eigenvalues.shape[1]
        smallest = values[np.arange(len(values)), size - self.ranks]
        return (values[:, size // 2] < _NEARLY_SINGULAR) & (smallest < 1e-3 * values[:, -1])

    @property
    def is_smooth(self) -> Any:
        """Whether they move together as a smooth curve's values, whose eigenvalues keep falling.

        Those of a random walk, or of one factor with a little noise, level off instead.
        """
        values, size = self._eigenvalues, self._eigenvalues.shape[1]
        keeps_falling = (values[:, 0] < values[:, size // 2] / 10) | (self.ranks < size)
        return self.move_together & keeps_falling

    @cached_property
    def principal_axes(self) -> tuple[Array, Array]:
        """Of the first matrix: its eigenvectors, and its deviations along them, largest first."""
        values, vectors = np.linalg.eigh(self.matrices[0])
        deviations = np.sqrt(values.clip(0))[::-1]
        deviations[self.ranks[0] :] = 0
        return vectors[:, ::-1], deviations

    @cached_property
    def root(self) -> Array:
        """Of the first matrix, with a column for each principal axis that has any variance."""
        vectors, deviations = self.principal_axes
        return _with_unit_rows((vectors * deviations)[:, deviations > 0])

    def through_the_root(self, by_root: Array, axes: int) -> Array:
        """From a derivative in the first matrix's symmetric root, the one in that matrix.

        The root is cut to its largest `axes`. The rule is Daleckii and Krein's, and holds for
        changes that keep the rank.
        """
        vectors, deviations = self.principal_axes
        is_kept = (np.arange(len(deviations)) < axes) & (deviations > 0)
        kept, variances = deviations * is_kept, deviations**2
        # Divided differences of the root's eigenvalues, in the matrix's.
        across = (kept - kept[:, None]) / (variances - variances[:, None])
        across[~np.isfinite(across)] = 0
        slopes = np.where(is_kept & is_kept[:, None], 1 / (kept + kept[:, None]), across)
        found: Array = vectors @ (slopes * (vectors.T @ by_root @ vectors)) @ vectors.T
        return (found + found.T) / 2

    @cached_property
    def for_factorising(self) -> tuple[Array, Indices]:
        """The matrices, with a root in place of each singular one; and the roots' widths, or 0."""
        size, ranks = self.matrices.shape[-1], self.ranks
        (singular,) = (ranks < size).nonzero()
        found, widths = self.matrices.copy() if singular.size else self.matrices, 0 * ranks
        for k in singular:
            root = self.select([k]).root
            found[k, :, : root.shape[1]], widths[k] = root, root.shape[1]
        return found, widths
