"""Probabilities of a box of correlated normal variables, a < X ≤ b, and their gradients."""

import typing as _typing

from ._api.functions import joint_dispatch as _dispatch

__all__ = ["Gradient", "log_prob_between", "log_prob_gradient", "prob_between"]

_Any: _typing.TypeAlias = _typing.Any


class Gradient(_typing.NamedTuple):
    """For each row, the log probability and its derivatives in the operands of the same names.

    `cov` is the symmetric matrix G for which the log changes by ``sum(G * change_of_cov)``.
    """

    value: _Any
    a: _Any
    b: _Any
    mean: _Any
    cov: _Any


def prob_between(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> _Any:
    """The probability that every variable is above its `a` and at most its `b`.

    Up to three variables it has nearly full precision. From four up it is an estimate, which is the
    same on every call.

    Parameters
    ----------
    a, b : number, or array, frame or tensor of the shape (..., d)
        The limits, which may be infinite. The leading axes of all the operands broadcast.
    cov : array, frame or tensor of the shape (..., d, d)
        The covariances of at most 2,000 variables. A matrix may be singular.
    mean : number, or array, frame or tensor of the shape (..., d), default 0
        The variables' means.
    rtol : float, default 1e-3
        The most for 3.5 standard errors of an estimate, relative to the smaller of P and 1 − P.
    points : int, optional
        Use exactly this many points for each row, whatever `rtol` is. The result is then a smooth
        function of the operands, as an optimiser needs. A power of two is best.

    Returns
    -------
    number, array, Series or tensor
        One value for each row. It is 0 where any b ≤ a, and NaN for a row with a NaN or with an
        invalid matrix in a stack.

    Raises
    ------
    ValueError
        If the shapes do not fit, or a single matrix is not symmetric and positive semidefinite.

    Warns
    -----
    RuntimeWarning
        If the work reaches its cap before `rtol` is met.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> print(f"{joint.prob_between(0, np.inf, 0.5 + 0.5 * np.eye(5)):.3f}")
    0.167
    """
    return _dispatch.call("probability", rtol, points, a, b, mean, cov)


def log_prob_between(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> _Any:
    """The logarithm of `prob_between`, far beyond where that underflows, and near 0 too.

    Parameters
    ----------
    a, b, cov, mean, rtol, points
        As for `prob_between`.

    Returns
    -------
    number, array, Series or tensor
        −inf only for a box that is impossible. NaN and errors are as for `prob_between`.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> print(f"{joint.log_prob_between(-np.inf, -40, 0.5 + 0.5 * np.eye(5)):.2f}")
    -1350.07
    """
    return _dispatch.call("log", rtol, points, a, b, mean, cov)


def log_prob_gradient(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> Gradient:
    """`log_prob_between` and its derivatives for each row, as `scipy.optimize` needs them.

    Parameters
    ----------
    a, b, cov, mean, rtol, points
        As for `prob_between`, but not tensors. With `points`, the derivatives are those of the
        estimate itself.

    Returns
    -------
    Gradient
        The named tuple ``(value, a, b, mean, cov)``, of the shapes (...), (..., d) and
        (..., d, d). The derivatives are 0 at an infinite limit, and for an impossible box.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> joint.log_prob_gradient(-np.inf, 0, 0.5 + 0.5 * np.eye(3)).b.round(4)
    array([0.4853, 0.4853, 0.4853])
    """
    return Gradient(*_dispatch.call("gradient", rtol, points, a, b, mean, cov))
