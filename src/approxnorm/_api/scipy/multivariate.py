"""The substitute for `scipy.stats.multivariate_normal`."""

from typing import Any

from scipy import stats

from . import fits, multivariate_cdf
from .shortcuts import put

# SciPy's stubs do not describe these classes.
_SciPys: Any = type(stats.multivariate_normal)
_SciPysFrozen: Any = type(stats.multivariate_normal())


class MultivariateNormal(_SciPys):  # type: ignore[misc]
    """The multivariate normal distribution, used just as `scipy.stats.multivariate_normal` is.

    `cdf` and `logcdf` are ours, and the rest is SciPy's. Up to three variables they are computed
    to nearly full precision. From four variables up they are an estimate, which is within `abseps`
    and within 0.1%, or within `releps` if that is passed. The estimate is the same on every call,
    unless there is a seed or an `rng`.

    Examples
    --------
    >>> from approxnorm import multivariate_normal
    >>> cov = [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]
    >>> print(f"{multivariate_normal.cdf([0, 0, 0], cov=cov):.13f}")
    0.2500000000000
    """

    def __init__(self, seed: Any = None) -> None:
        # SciPy's own constructor would also format the docstring, which is slow.
        self.random_state = seed

    def __call__(
        self,
        mean: Any = None,
        cov: Any = 1,
        allow_singular: bool = False,
        seed: Any = None,
        **kwds: Any,
    ) -> "FrozenMultivariateNormal":
        """Fix the parameters. `kwds` are `maxpts`, `abseps` and `releps`."""
        return FrozenMultivariateNormal(mean, cov, allow_singular, seed, **kwds)

    def fit(self, x: Any, fix_mean: Any = None, fix_cov: Any = None) -> Any:
        """Estimate the mean and the matrix as SciPy does, from the rows with no masked value."""
        return super().fit(fits.without_masked(x, keeps_rows=True), fix_mean, fix_cov)

    if hasattr(_SciPys, "marginal"):

        def marginal(self, *args: Any, **kwds: Any) -> "FrozenMultivariateNormal":
            """The frozen distribution of some of the variables, as in SciPy."""
            theirs = super().marginal(*args, **kwds)
            return self(theirs.mean, theirs.cov_object, theirs.allow_singular)


class FrozenMultivariateNormal(_SciPysFrozen):  # type: ignore[misc]
    """What calling `multivariate_normal` returns."""

    def __init__(self, *args: Any, **kwds: Any) -> None:
        super().__init__(*args, **kwds)
        self._dist = MultivariateNormal(self.random_state)


for _kind, _name, _method in multivariate_cdf.methods_for(
    MultivariateNormal, FrozenMultivariateNormal
):
    put(_kind, _name, _method)
