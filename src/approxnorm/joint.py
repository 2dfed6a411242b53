"""A box of correlated normal variables, a < X ≤ b: probabilities, moments, draws and tests."""

import typing as _typing

from ._api.functions import joint_dispatch as _dispatch

__all__ = [
    "Gradient",
    "Moments",
    "gibbs_between",
    "log_likelihood",
    "log_likelihood_gradient",
    "log_prob_between",
    "log_prob_gradient",
    "moments_between",
    "prob_between",
    "pvalue",
    "sample_between",
    "z_from_pvalue",
]

_Any: _typing.TypeAlias = _typing.Any
if _typing.TYPE_CHECKING:
    from ._api.functions import joint_overloads as _types
    from ._api.functions.joint_overloads import Rows as _Rows
    from ._api.functions.joint_overloads import Vectors as _Vectors
    from ._api.functions.overloads import Typed as _Typed
    from ._api.functions.overloads import _Floats
else:
    _Rows, _Vectors = _typing.TypeVar("_Rows"), _typing.TypeVar("_Vectors")


def _unchanged(function: _Any) -> _Any:
    """A cast of this decorator gives a function its overloads."""
    return function


class Gradient(_typing.NamedTuple, _typing.Generic[_Rows, _Vectors]):
    """For each row, a logarithm and its derivatives in the operands of the same names.

    `cov` is the symmetric matrix G for which the log changes by ``sum(G * change_of_cov)``.
    """

    value: _Rows
    a: _Vectors
    b: _Vectors
    mean: _Vectors
    cov: "_Floats"


class Moments(_typing.NamedTuple, _typing.Generic[_Vectors]):
    """For each row, the means and the covariances of the variables, given the box."""

    mean: _Vectors
    cov: "_Floats"


@_typing.cast("_Typed[_types.Probability]", _unchanged)
def prob_between(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> _Any:
    """The probability that every variable is above its `a` and at most its `b`.

    It is exact for up to three variables, and for a matrix of independent blocks, of one factor or
    of a Markov chain. Otherwise it is an estimate, which is the same on every call.

    Parameters
    ----------
    a, b : number, or array, frame or tensor of the shape (..., d)
        The limits, which may be infinite. The leading axes of all the operands broadcast.
    cov : array, frame or tensor of the shape (..., d, d)
        The covariances of at most 2,000 variables. A matrix may be singular, and one that rounding
        has made slightly indefinite is repaired.
    mean : number, or array, frame or tensor of the shape (..., d), default 0
        The variables' means.
    rtol : float, default 1e-3
        The most for 3.5 standard errors of an estimate, relative to the smaller of P and 1 − P.
    points : int, optional
        Use exactly this many points for each row, whatever `rtol` is. The result is then a smooth
        function of the operands, as an optimiser needs. A power of two is best. Each row's position
        decides its points, so that the errors cancel in a sum. Leave it out for a matrix that has
        an exact method.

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
    >>> print(f"{joint.prob_between(0, np.inf, 0.5 + 0.5 * np.eye(5)):.9f}")
    0.166666667
    """
    return _dispatch.call("prob_between", rtol, points, a, b, mean, cov)


@_typing.cast("_Typed[_types.Probability]", _unchanged)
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
    return _dispatch.call("log_prob_between", rtol, points, a, b, mean, cov)


@_typing.cast("_Typed[_types.ProbabilityGradient]", _unchanged)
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
    return Gradient(*_dispatch.call("log_prob_gradient", rtol, points, a, b, mean, cov))


@_typing.cast("_Typed[_types.Probability]", _unchanged)
def log_likelihood(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> _Any:
    """The log-likelihood of rows that mix measured, censored and missing values.

    It is the log density of a row's measured values, plus the log probability of its other values
    given those. Each row may have its own pattern.

    Parameters
    ----------
    a, b : number, or array, frame or tensor of the shape (..., d)
        Where a = b the value was measured, where a < b it is known to lie between them, and −inf
        with inf is a missing value.
    cov, mean, rtol, points
        As for `prob_between`. The last two matter only for the censored values' probability.

    Returns
    -------
    number, array, Series or tensor
        One value for each row. It is −inf where any b < a, and NaN for a row with a NaN.

    Raises
    ------
    ValueError
        If the measured values' part of a single matrix is singular, which in a stack gives NaN.
        Otherwise as for `prob_between`.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> print(f"{joint.log_likelihood([1, -np.inf], [1, 0], [[1, 0.6], [0.6, 1]]):.9f}")
    -2.903386763
    """
    return _dispatch.call("log_likelihood", rtol, points, a, b, mean, cov)


@_typing.cast("_Typed[_types.ProbabilityGradient]", _unchanged)
def log_likelihood_gradient(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> Gradient:
    """`log_likelihood` and its derivatives for each row, as `scipy.optimize` needs them.

    Parameters
    ----------
    a, b, cov, mean, rtol, points
        As for `log_likelihood`, but not tensors.

    Returns
    -------
    Gradient
        As from `log_prob_gradient`. For a measured value, `a` and `b` each hold half of the
        derivative.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> joint.log_likelihood_gradient([1, -np.inf], [1, 0], [[1, 0.6], [0.6, 1]]).mean.round(4)
    array([ 1.9966, -1.661 ])
    """
    return Gradient(*_dispatch.call("log_likelihood_gradient", rtol, points, a, b, mean, cov))


@_typing.cast("_Typed[_types.MomentsBetween]", _unchanged)
def moments_between(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, rtol: float = 1e-3, points: int | None = None
) -> Moments:
    """The means and the covariances of the variables, given that they are in the box.

    Parameters
    ----------
    a, b, cov, mean, points
        As for `prob_between`, but not tensors. A finite a = b holds that variable at its value.
    rtol : float, default 1e-3
        The most for 3.5 standard errors of any mean, relative to that variable's standard deviation
        in the box. For a covariance it is relative to the product of two of those.

    Returns
    -------
    Moments
        The named tuple ``(mean, cov)``, in float64, of the shapes (..., d) and (..., d, d). The
        mean is in the box, and the matrix is positive semidefinite. An impossible box gives NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> joint.moments_between(0, np.inf, 0.5 + 0.5 * np.eye(3)).mean.round(6)
    array([0.970504, 0.970504, 0.970504])
    """
    return Moments(*_dispatch.moments(rtol, points, a, b, mean, cov))


@_typing.cast("_Typed[_types.SampleBetween]", _unchanged)
def sample_between(
    a: _Any, b: _Any, cov: _Any, *, mean: _Any = 0, size: _Any = None, rng: _Any = None
) -> _Any:
    """Exact and independent draws of the variables, given that they are in the box.

    Parameters
    ----------
    a, b, cov, mean
        As for `prob_between`, but not tensors. A finite a = b holds that variable at its value.
    size : int or tuple of int, optional
        How many draws to make for each row. By default it is one, with no axis of its own.
    rng : numpy.random.Generator or int, optional
        A generator, or anything else that `numpy.random.default_rng` takes.

    Returns
    -------
    array or frame
        In float64, of the shape (*size, ..., d). A row with a NaN gives NaN.

    Raises
    ------
    ValueError
        If a box is impossible, and as for `log_likelihood`.
    RuntimeError
        If so few draws are accepted that the call would take too long. `gibbs_between` serves then.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> draws = joint.sample_between(40, np.inf, 0.5 + 0.5 * np.eye(5), size=1000, rng=0)
    >>> print(draws.shape, draws.min() > 40)
    (1000, 5) True
    """
    return _dispatch.sample(size, rng, a, b, mean, cov)


@_typing.cast("_Typed[_types.GibbsBetween]", _unchanged)
def gibbs_between(
    x: _Any,
    a: _Any,
    b: _Any,
    cov: _Any,
    *,
    mean: _Any = 0,
    size: _Any = None,
    sweeps: int = 1,
    rng: _Any = None,
) -> _Any:
    """The state after some Gibbs sweeps from `x`, each of which draws every variable in turn.

    The states are not independent, and forget `x` only gradually. Use this as a step of a sampler,
    or where `sample_between` would take too long.

    Parameters
    ----------
    x : number, or array or frame of the shape (..., d)
        Where each row starts, from `a` to `b`.
    a, b, cov, mean, rng
        As for `sample_between`, but a matrix must not be singular.
    size : int or tuple of int, optional
        How many successive states to return. By default it is one, with no axis of its own.
    sweeps : int, default 1
        How many sweeps lead to each state.

    Returns
    -------
    array or frame
        In float64, of the shape (*size, ..., d). A row with a NaN gives NaN.

    Raises
    ------
    ValueError
        If `x` is outside its box, or a matrix is singular, and as for `prob_between`.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> states = joint.gibbs_between(0, 0, np.inf, 0.5 + 0.5 * np.eye(3), size=50_000, rng=0)
    >>> print(states.shape, f"{states.mean():.2f}")
    (50000, 3) 0.97
    """
    return _dispatch.gibbs(size, sweeps, rng, x, a, b, mean, cov)


@_typing.cast("_Typed[_types.PValue]", _unchanged)
def pvalue(
    z: _Any,
    cov: _Any,
    *,
    alternative: str = "two-sided",
    df: float | None = None,
    rtol: float = 1e-3,
) -> _Any:
    """The max-z adjusted p-value: the chance that any standardised variable is beyond `z`.

    With `df` it is Dunnett's or Tukey's test. Without, it is for a known variance.

    Parameters
    ----------
    z : number, array, Series or frame
        The z-scores, such as all the test statistics. Each gets its own p-value.
    cov : array or frame of the shape (..., d, d)
        The covariances or the correlations of the statistics. A matrix may be singular. The
        leading axes broadcast with `z`.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        Whether a variable counts if it is larger in size, smaller, or larger.
    df : float, optional
        The degrees of freedom of the estimated variance that all the statistics share. It may be
        any positive number, and infinity is the same as leaving it out.
    rtol : float, default 1e-3
        The most for 3.5 standard errors of an estimate, relative to p. Many values for one matrix
        share their work, so each may differ by this much from the same value alone.

    Returns
    -------
    number, array, Series or frame
        In float64. It is never below the single test's p-value, nor above d times that.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> joint.pvalue([0.5, 2.5, -3.0], 0.5 + 0.5 * np.eye(3)).round(4)
    array([0.925 , 0.0336, 0.0076])
    """
    return _dispatch.max_z_test(z, cov, alternative, df, rtol, is_inverse=False)


@_typing.cast("_Typed[_types.ZFromPValue]", _unchanged)
def z_from_pvalue(
    p: _Any,
    cov: _Any,
    *,
    alternative: str = "two-sided",
    df: float | None = None,
    rtol: float = 1e-3,
) -> _Any:
    """The critical value of a max-z test at the level `p`, which is the inverse of `pvalue`.

    Parameters
    ----------
    p : number, array, Series or frame
        The chance that any variable is beyond the result. Outside [0, 1] it gives NaN.
    cov, alternative, df
        As for `pvalue`.
    rtol : float, default 1e-3
        The error of the result's own p-value, relative to the smaller of p and 1 − p.

    Returns
    -------
    number, array, Series or frame
        In float64. For a two-sided test it is the magnitude, and so the number of standard errors
        in simultaneous confidence intervals.

    Examples
    --------
    >>> import numpy as np
    >>> from approxnorm import joint
    >>> print(f"{joint.z_from_pvalue(0.05, 0.5 + 0.5 * np.eye(5), alternative='greater'):.2f}")
    2.23
    >>> print(f"{joint.z_from_pvalue(0.05, 0.5 + 0.5 * np.eye(3), df=10):.6f}")
    2.758997
    """
    return _dispatch.max_z_test(p, cov, alternative, df, rtol, is_inverse=True)
