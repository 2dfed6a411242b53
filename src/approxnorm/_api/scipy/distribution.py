"""The substitute for `scipy.stats.norm`."""

from typing import Any

import numpy as np
from scipy import stats

from approxnorm._core.operands import FLOAT64, as_real, is_masked
from approxnorm._math.functions.points import SCIPY_METHODS
from approxnorm._math.records import RECORDS
from approxnorm._methods import DEFAULT_METHOD, check_method

from . import fits
from .shortcuts import HOOKS, freeze, on_kernel, put, without_overrides

# SciPy's stubs describe neither the hooks that a subclass fills in nor the state that it holds.
_exact: Any = stats.norm
_Base: Any = stats.rv_continuous

_READ_BY_WRAPPERS = HOOKS | {"a", "b", "badvalue"}


def _as_real(value: Any, label: str) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        # SciPy's distributions ignore a mask. They take longdouble, and return float64 for it.
        if value.dtype.char == "g":
            return value.astype(FLOAT64)
        value = value.data if is_masked(value) else value
    return as_real(value, label)


class ApproxNormal(_Base):  # type: ignore[misc]
    """A fast normal distribution, used just as `scipy.stats.norm` is.

    `approxnorm.norm` and `approxnorm.paper.norm` are instances. The methods take the mean as `loc`
    and the standard deviation as `scale`, and ``norm(loc, scale)`` fixes them:

    - ``cdf(x, loc=0, scale=1)``, and likewise `sf`, `pdf`, `logcdf`, `logsf` and `logpdf`
    - ``ppf(q, loc=0, scale=1)``, and likewise `isf` and `interval`
    - ``rvs(loc=0, scale=1, size=None, random_state=None)``
    - ``mean(loc=0, scale=1)``, and likewise `median`, `var`, `std`, `stats` and `entropy`
    - ``fit(data)``, which gives `loc` and `scale`

    The cdf, the quantiles and the density are the method's. The moments, `entropy`, `fit` and
    `rvs` are the exact normal's. These parameters make a new instance:

    Parameters
    ----------
    method : str, default "full"
        One of `approxnorm.METHODS`.
    **kwargs
        For `scipy.stats.rv_continuous`, such as `seed`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.norm.cdf(130, loc=100, scale=15):.4f}")
    0.9772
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
        # A subclass's hooks may take shape parameters, which only SciPy's own methods accept.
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
        self._direct = without_overrides(-np.inf)(self) and not self._overrides_a_hook()

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        if name in _READ_BY_WRAPPERS:
            self._direct = False

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "method": self._method}

    freeze = freeze

    def fit(self, data: Any, *args: Any, **kwds: Any) -> Any:
        """Estimate `loc` and `scale`, as `scipy.stats.norm.fit` does, but without masked values."""
        data, estimator = fits.without_masked(data), kwds.get("method", "MLE")
        if not isinstance(estimator, str) or estimator.upper() not in ("MLE", "MM"):
            raise ValueError(
                f"fit's method must be 'MLE' or 'MM', not {estimator!r}; "
                "an approximation is chosen with ApproxNormal(method=...)"
            )
        censored = isinstance(data, stats.CensoredData) and data.num_censored() > 0
        if not self._direct and (censored or estimator.upper() == "MM"):
            # There is no closed form for these, so SciPy would use the hooks and the support.
            return super().fit(data, *args, **kwds)
        return fits.by_us("norm", data, args, kwds) or _exact.fit(data, *args, **kwds)

    # These are the exact normal's.
    _shape_info, _rvs, _stats = type(_exact)._shape_info, type(_exact)._rvs, type(_exact)._stats
    _munp, _entropy = type(_exact)._munp, type(_exact)._entropy


def _add_methods(name: str) -> None:
    """Give the class a public method, and the hook of that name which SciPy's wrappers call."""

    def method(self: ApproxNormal, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
        if self._direct:
            return on_kernel(name, self._method, (x, loc, scale), _as_real, "K")
        return getattr(super(ApproxNormal, self), name)(x, loc, scale)

    def hook(self: ApproxNormal, x: Any) -> Any:
        return on_kernel(name, self._method, (x, 0.0, 1.0), _as_real, "K")

    def quantile(self: ApproxNormal, q: Any, loc: Any = 0, scale: Any = 1) -> Any:
        if self._direct:
            return on_kernel(name, self._method, (q, loc, scale), _as_real, "K")
        return method(self, q, loc, scale)

    put(ApproxNormal, name, quantile if RECORDS[name].roles[0] == "probability" else method)
    put(ApproxNormal, f"_{name}", hook)


# The public module, for pickles to record.
ApproxNormal.__module__ = "approxnorm"
put(ApproxNormal, "fit_loc_scale", fits.leaving_out_masked(ApproxNormal.fit_loc_scale))
for _name in SCIPY_METHODS:
    _add_methods(_name)
