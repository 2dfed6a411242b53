"""The substitute for `scipy.stats.norm`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from approxnorm._backend import ufuncs
from approxnorm._backend.runtime import call_directly
from approxnorm._core.operands import FLOAT64, as_real, is_masked
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import needs_exact_arithmetic
from approxnorm._math.functions.points import SCIPY_METHODS
from approxnorm._math.records import RECORDS
from approxnorm._methods import DEFAULT_METHOD, check_method

from .shortcuts import HOOKS, freeze, has_no_overrides

# SciPy's stubs describe neither the hooks that a subclass fills in nor the state that it holds.
_exact: Any = stats.norm
if TYPE_CHECKING:
    _Base = Any
else:
    _Base = stats.rv_continuous

_READ_BY_WRAPPERS = HOOKS | {"a", "b", "badvalue"}


def _standard(name: str) -> Callable[["ApproxNormal", Any], Any]:
    def hook(self: "ApproxNormal", x: Any) -> Any:
        return ufuncs.get(name, self._method)(x, 0.0, 1.0, dtype=FLOAT64)

    hook.__name__ = f"_{name}"
    return hook


def _as_real(value: Any, label: str) -> Any:
    if isinstance(value, (np.ndarray, np.generic)) and value.dtype.char == "g":
        # SciPy takes longdouble here, and the result is float64 in any case.
        return value.astype(FLOAT64)
    if is_masked(value):
        # As in SciPy, whose distributions ignore a mask.
        value = value.data
    return as_real(value, label)


class ApproxNormal(_Base):  # type: ignore[misc]
    """A normal distribution with a fast, approximate cdf, used just as `scipy.stats.norm` is.

    The cdf, the quantiles and the density are the method's. The moments, `entropy`, `fit` and
    `rvs` are the exact normal's. `approxnorm.norm` is the instance for the default method.

    Parameters
    ----------
    method : str, default "extended"
        One of `approxnorm.METHODS`.
    **kwargs
        For `scipy.stats.rv_continuous`, such as `seed`.

    Examples
    --------
    >>> import approxnorm as an
    >>> norm = an.ApproxNormal(method="precise")
    >>> print(f"{norm(3, 2).cdf(5):.10f}")
    0.8413447461
    """

    def __init__(self, *, method: str = DEFAULT_METHOD, **kwargs: Any) -> None:
        self._method = check_method(method)
        # Some of SciPy's routines recognise the normal distribution by this name.
        super().__init__(**{"name": "norm", **kwargs})

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # Its hooks may take shape parameters, for which only SciPy's own signatures have room.
        if cls._overrides_a_hook():
            for name in SCIPY_METHODS:
                if getattr(cls, name) is getattr(ApproxNormal, name):
                    setattr(cls, name, getattr(stats.rv_continuous, name))

    @classmethod
    def _overrides_a_hook(cls) -> bool:
        return any(getattr(cls, hook) is not getattr(ApproxNormal, hook) for hook in HOOKS)

    def _attach_methods(self) -> None:
        # SciPy calls this both on construction and on unpickling.
        super()._attach_methods()
        # Our public methods bypass SciPy's wrappers, which alone honour a changed support, a
        # `badvalue`, or other hooks than ours.
        self._direct = has_no_overrides(self, -np.inf) and not self._overrides_a_hook()

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name in _READ_BY_WRAPPERS:
            self._direct = False

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "method": self._method}

    def _call(self, name: str, x: Any, loc: Any, scale: Any) -> Any:
        if not self._direct:
            return getattr(super(), name)(x, loc, scale)
        function = ufuncs.get(name, self._method)
        result = call_directly(function, (x, loc, scale))
        if result is not None:
            return result
        reals = _as_real(x, "x"), _as_real(loc, "loc"), _as_real(scale, "scale")
        if needs_exact_arithmetic(RECORDS[name], reals):
            return Operation(name, self._method).in_float64(reals)
        return function(*reals, dtype=FLOAT64)

    def cdf(self, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The cumulative distribution function."""
        return self._call("cdf", x, loc, scale)

    def sf(self, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The survival function, 1 - cdf."""
        return self._call("sf", x, loc, scale)

    def logcdf(self, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The logarithm of the cdf."""
        return self._call("logcdf", x, loc, scale)

    def logsf(self, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The logarithm of the survival function."""
        return self._call("logsf", x, loc, scale)

    def pdf(self, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The density."""
        return self._call("pdf", x, loc, scale)

    def logpdf(self, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The logarithm of the density."""
        return self._call("logpdf", x, loc, scale)

    def ppf(self, q: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The inverse of the cdf."""
        return self._call("ppf", q, loc, scale)

    def isf(self, q: Any, loc: Any = 0, scale: Any = 1) -> Any:
        """The inverse of the survival function."""
        return self._call("isf", q, loc, scale)

    freeze = freeze

    def fit(self, data: Any, *args: Any, **kwds: Any) -> Any:
        """Estimate `loc` and `scale`, exactly as `scipy.stats.norm.fit` does."""
        estimator = kwds.get("method", "MLE")
        if not isinstance(estimator, str) or estimator.upper() not in ("MLE", "MM"):
            raise ValueError(
                f"fit's method must be 'MLE' or 'MM', not {estimator!r}; "
                "an approximation is chosen with ApproxNormal(method=...)"
            )
        censored = isinstance(data, stats.CensoredData) and data.num_censored() > 0
        if not self._direct and (censored or estimator.upper() == "MM"):
            # There is no closed form for these, so SciPy would use the hooks and the support.
            return super().fit(data, *args, **kwds)
        return _exact.fit(data, *args, **kwds)

    _cdf, _sf = _standard("cdf"), _standard("sf")
    _logcdf, _logsf = _standard("logcdf"), _standard("logsf")
    _pdf, _logpdf = _standard("pdf"), _standard("logpdf")
    _ppf, _isf = _standard("ppf"), _standard("isf")

    def _shape_info(self) -> list[Any]:
        return []

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return _exact._rvs(size=size, random_state=random_state)

    def _stats(self) -> Any:
        return _exact._stats()

    def _munp(self, n: int) -> Any:
        return _exact._munp(n)

    def _entropy(self) -> Any:
        return _exact._entropy()


# The public module, for pickles to record.
ApproxNormal.__module__ = "approxnorm"
norm = ApproxNormal()
