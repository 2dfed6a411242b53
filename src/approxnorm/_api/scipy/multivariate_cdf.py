"""`cdf` and `logcdf` for SciPy's multivariate normal, frozen or not.

As in shortcuts.py, these methods can stand in SciPy's own classes as well as in our subclasses.
"""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from scipy import stats

from approxnorm._backend import runtime
from approxnorm._backend.runtime import has_sizes_within
from approxnorm._stats.joint import batching, points
from approxnorm._stats.joint.boxes import Array, Boxes, Indices
from approxnorm._stats.joint.exact import up_to_three
from approxnorm._stats.joint.solve import Solution
from approxnorm._stats.joint.stopping import Effort

from .shortcuts import Method, Test, read_as_scipy, unchanged

# SciPy's private methods that its `cdf` calls. If a user replaces one, we must not skip it.
HOOKS = frozenset(["_cdf", "_process_parameters", "_process_quantiles", "_get_random_state"])
# The error that is always allowed in 1 − P, and in P unless `releps` is passed.
_RELATIVE_ERROR = 1e-3


class _Default(float):
    """Tells a `releps` that was left out from one that was passed."""


_RELEPS = _Default(1e-5)


def _effort(maxpts: Any, abseps: Any, releps: Any) -> Effort:
    """A tolerance of 0 is the usual way to ask for the other one alone."""
    is_passed = releps is not _RELEPS and releps is not None and releps > 0
    # SciPy 1.15 takes None for its default.
    abseps = 1e-5 if abseps is None else abseps
    absolute = math.inf if is_passed and abseps == 0 else abseps
    relative = releps if is_passed else _RELATIVE_ERROR
    return Effort(relative, max(relative, _RELATIVE_ERROR), absolute, maxpts)


def _is_clearly_definite(cov: Any) -> bool:
    """A quicker test than SciPy's, whose limit on the ratio of the eigenvalues is 2.2e-10."""
    if len(cov) == 2:
        (a, _), (b, c) = rows = cov.tolist()
        return bool(
            a > 0 and a * c - b * b > 1e-9 * (a + c) * (a + c) and math.isfinite(rows[0][1])
        )
    if not (cov.size and np.isfinite(cov).all()):
        return False
    spectrum = np.linalg.eigvalsh(cov)
    return bool(spectrum[0] > 1e-9 * spectrum[-1])


def _parameters(distribution: Any, mean: Any, cov: Any, allow_singular: bool) -> tuple[Any, Any]:
    """The mean and the matrix, or SciPy's error."""
    if not isinstance(cov, stats.Covariance):
        _, vector, matrix = distribution._process_parameters_psd(None, mean, cov)
        if len(vector) > batching.MOST_VARIABLES:
            return vector, matrix  # It is refused later, and an eigenvalue would take long.
        if _is_clearly_definite(matrix):
            return vector, matrix
    _, mean, checked = distribution._process_parameters(mean, cov, allow_singular)
    return mean, checked.covariance


def _is_unseeded(distribution: Any) -> bool:
    state = distribution.random_state
    return state is np.random.mtrand._rand or state is vars(distribution).get("_unseeded_state")


def _state_for_pickle(distribution: Any) -> dict[str, Any]:
    """Marks NumPy's global generator, whose copy in a pickle would otherwise pass for a seed."""
    mark = {"_unseeded_state": distribution.random_state} if _is_unseeded(distribution) else {}
    return vars(distribution) | mark  # type: ignore[no-any-return]


def _of_one_pair(lower: Any, x: Any, mean: Any, cov: Any, in_logs: bool) -> Any:
    """A shortcut for scripts that call once for each cell of a table, or None."""
    if lower is None:
        return up_to_three.cdf(x.ravel().tolist(), mean.tolist(), cov.tolist(), in_logs)
    if lower.shape != (2,):
        return None
    return up_to_three.of_one_pair(
        lower.tolist(), x.ravel().tolist(), mean.tolist(), cov.tolist(), in_logs
    )


def _probabilities(lower: Any, x: Any, mean: Any, cov: Any, in_logs: bool, effort: Effort) -> Any:
    if lower is None and len(cov) <= 2:
        with np.errstate(all="ignore"):
            if (found := up_to_three.cdf(x.T, mean.tolist(), cov.tolist(), in_logs)) is not None:
                return found
    lower = np.array(-np.inf) if lower is None else lower
    # As SciPy's manual says, only the lower triangle is read.
    cov, found = np.where(np.tri(len(cov), dtype=bool), cov, cov.T), np.empty(len(x))

    def compute(boxes: Boxes, _: Indices) -> tuple[list[Array], Array]:
        solution = Solution(boxes, effort)
        return [solution.values(in_logs)], solution.missed

    if missed := batching.in_pieces([lower, x, mean, cov], found.shape, compute, [found]):
        cap = f"maxpts={effort.most_points:.0f}" if effort.most_points else "the default maxpts"
        runtime.warn_at_caller(
            f"{cap} points were too few to reach the tolerance for "
            f"{len(missed)} of {len(found)} probabilities, whose relative error is up to "
            f"{max(missed):.2g}; pass a larger maxpts, abseps or releps"
        )
    return found


def _is_usual(x: Any, lower: Any, mean: Any, cov: Any) -> bool:
    """Whether the patch may take the call. SciPy has its own ways with anything else."""
    size = len(mean)
    if not (1 <= size <= batching.MOST_VARIABLES and np.shape(cov) == (size, size)):
        return False
    try:
        limits = [np.asarray(read_as_scipy(o, "x")) for o in (x, lower) if o is not None]
    except ValueError:
        return False
    # Only the lower limit may be one number for all the variables.
    shapes = [limits[0].shape, *(each.shape for each in limits[1:] if each.ndim)]
    if size > 1 and any(shape[-1:] != (size,) for shape in shapes):
        return False
    for each in limits:
        if not each.size or (not has_sizes_within(each, 0, math.inf) and np.isnan(each).any()):
            return False
    if not (has_sizes_within(mean, 0, 1e308) or np.isfinite(mean).all()):
        return False
    if cov.tobytes() == cov.T.tobytes():
        return True
    spreads = np.sqrt(abs(cov.diagonal()))
    return bool((abs(cov - cov.T) <= 1e-8 * np.outer(spreads, spreads)).all())


def _evaluate(
    distribution: Any,
    x: Any,
    lower: Any,
    mean: Any,
    cov: Any,
    in_logs: bool,
    effort: Effort,
    rng: Any,
) -> Any:
    count, source = len(mean), distribution._get_random_state(rng)
    batching.check_size(count)
    mean, cov = np.asarray(mean, float), np.asarray(cov, float)
    if count > up_to_three.MOST_VARIABLES and not (rng is None and _is_unseeded(distribution)):
        effort = effort._replace(shifts=points.shifts_from(source, count))
    x = distribution._process_quantiles(x, count)
    if x.shape[-1] != count or cov.shape != (count, count):
        raise ValueError(
            f"x's last axis must have one value for each of the {count} variables, and cov must be "
            f"one matrix, but their shapes are {x.shape} and {cov.shape}"
        )
    is_negative, lower = None, None if lower is None else np.asarray(lower, float)
    if x.size == count == 2 and (found := _of_one_pair(lower, x, mean, cov, in_logs)) is not None:
        return found
    if lower is not None:
        if (is_swapped := x < lower).any():
            # As in SciPy, each pair of limits that is the wrong way round changes the sign.
            is_negative = is_swapped.sum(axis=-1).ravel() % 2 == 1
        x, lower = np.maximum(x, lower), np.minimum(x, lower).reshape(-1, count)
    found = _probabilities(lower, x.reshape(-1, count), mean, cov, in_logs, effort)
    if is_negative is not None and not in_logs:
        found = np.where(is_negative, -found, found)
    elif is_negative is not None and (is_negative := is_negative & (found > -np.inf)).any():
        found = found + is_negative * (1j * np.pi)
    return found.reshape(x.shape[:-1]).squeeze()[()]


def _unfrozen_method(original: Method, in_logs: bool, applies: Test, is_patch: bool) -> Method:
    def method(
        self: Any,
        x: Any,
        mean: Any = None,
        cov: Any = 1,
        allow_singular: bool = False,
        maxpts: Any = None,
        abseps: Any = 1e-5,
        releps: Any = _RELEPS,
        *,
        lower_limit: Any = None,
        rng: Any = None,
    ) -> Any:
        if applies(self):
            vector, matrix = _parameters(self, mean, cov, allow_singular)
            if not is_patch or _is_usual(x, lower_limit, vector, matrix):
                effort = _effort(maxpts, abseps, releps)
                return _evaluate(self, x, lower_limit, vector, matrix, in_logs, effort, rng)
        named = {"lower_limit": lower_limit} | ({} if rng is None else {"rng": rng})
        return original(self, x, mean, cov, allow_singular, maxpts, abseps, releps, **named)

    return method


def _frozen_method(original: Method, in_logs: bool, applies: Test, is_patch: bool) -> Method:
    def method(self: Any, x: Any, *, lower_limit: Any = None, rng: Any = None) -> Any:
        # A program may have set `mean` to anything since, such as a row for each point.
        is_ours = applies(self) and type(self.mean) is np.ndarray and self.mean.ndim == 1
        if not is_ours or (is_patch and not _is_usual(x, lower_limit, self.mean, self.cov)):
            return original(
                self, x, lower_limit=lower_limit, **({} if rng is None else {"rng": rng})
            )
        is_passed = self.releps != _RELEPS or vars(self).get("_was_given_releps")
        # A frozen distribution has replaced a `maxpts` that was left out by a million a variable.
        maxpts = None if self.maxpts == 10**6 * self.dim else self.maxpts
        effort = _effort(maxpts, self.abseps, self.releps if is_passed else _RELEPS)
        return _evaluate(self._dist, x, lower_limit, self.mean, self.cov, in_logs, effort, rng)

    return method


def _noting_releps(original: Method) -> Method:
    """The frozen distribution's constructor, which would forget whether `releps` was passed."""

    @wraps(original)
    def construct(self: Any, *args: Any, **kwds: Any) -> None:
        original(self, *args, **kwds)
        # It is the seventh parameter.
        if "releps" in kwds or len(args) == 7:
            self._was_given_releps = True

    return construct


def methods_for(
    kind: Any, frozen_kind: Any, is_on: Callable[[], bool] = lambda: True, is_patch: bool = False
) -> list[tuple[type, str, Method]]:
    """For each class, the names and the methods to put in it."""
    applies = unchanged(kind, is_on, HOOKS, lambda each: HOOKS.isdisjoint(vars(each)))

    def applies_frozen(frozen: Any) -> bool:
        return type(frozen) is frozen_kind and "cdf" not in vars(frozen) and applies(frozen._dist)

    found = [
        (frozen_kind, "__init__", _noting_releps(frozen_kind.__init__)),
        (kind, "__getstate__", lambda self: _state_for_pickle(self)),
    ]
    for name, in_logs in [("cdf", False), ("logcdf", True)]:
        found += [
            (kind, name, _unfrozen_method(getattr(kind, name), in_logs, applies, is_patch)),
            (
                frozen_kind,
                name,
                _frozen_method(getattr(frozen_kind, name), in_logs, applies_frozen, is_patch),
            ),
        ]
    return found
