"""Quantiles for `stats.truncate(stats.Normal(), ...)`, and so its draws.

SciPy adds a share of the interval's mass to the cdf at its start, which rounds to 1 far out.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from approxnorm._api.scipy.shortcuts import Method
from approxnorm._backend.ufuncs import unchecked
from approxnorm._math.centring import from_the_nearer_end
from approxnorm._math.primitives.array import ArrayPrimitives

# Below this logarithm, a probability is too small to pass as a float.
_LEAST_LOG = -700


def _normal_of(distribution: Any, parameters: dict[str, Any]) -> tuple[Any, Any] | None:
    """The mean and the spread, if the distribution is a normal, perhaps shifted and scaled."""
    module: Any = stats._distribution_infrastructure
    if type(distribution) in (stats.Normal, stats._new_distributions.StandardNormal):
        return parameters.get("mu", 0.0), parameters.get("sigma", 1.0)
    if type(distribution) is not module.ShiftedScaledDistribution:
        return None
    inner = _normal_of(distribution._dist, parameters)
    loc, scale = parameters["loc"], parameters["scale"]
    return inner and (loc + scale * inner[0], abs(scale) * inner[1])


def _quantile(below: Any, above: Any, interval: list[Any]) -> Any:
    """The two shares add up to 1, but only the smaller has all of its digits."""
    ops, ppf = ArrayPrimitives(np, "float64"), partial(unchecked, "ppf_between")
    return np.asarray(from_the_nearer_end(ops, ppf, above)(below, *interval))


def _method(
    original: Method, from_the_top: bool, is_of_log: bool, is_on: Callable[[], bool]
) -> Method:
    def method(self: Any, p: Any, *args: Any, **named: Any) -> Any:
        is_plain = is_on() and not args and named.get("method") is None
        normal = _normal_of(self._dist, named) if is_plain else None
        if not normal or np.result_type(p, self._dtype).char not in "fd":
            return original(self, p, *args, **named)
        given, *interval = (
            np.asarray(each, float) for each in (p, named["_a"], named["_b"], *normal)
        )
        with np.errstate(all="ignore"):
            own, rest = (np.exp(given), -np.expm1(given)) if is_of_log else (given, 1 - given)
            found = (
                _quantile(rest, own, interval) if from_the_top else _quantile(own, rest, interval)
            )
        if is_of_log:
            a, b, loc, _ = interval
            # Such a quantile is far out in a tail, where SciPy's logarithms keep their digits.
            if (is_far := (given < _LEAST_LOG) & (b > loc if from_the_top else a < loc)).any():
                found = np.where(is_far, original(self, p, **named), found)
        return found.astype(np.result_type(p, self._dtype))[()]

    return method


def methods_for(kind: Any, is_on: Callable[[], bool]) -> dict[str, Method]:
    """For SciPy's class of truncated distributions."""
    names = {key: f"_{key}_dispatch" for key in ("icdf", "iccdf", "ilogcdf", "ilogccdf")}
    return {
        name: _method(getattr(kind, name), "ccdf" in key, "log" in key, is_on)
        for key, name in names.items()
    }
