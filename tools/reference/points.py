"""True values by mpmath, hard inputs and bounds in ULP, for the functions of "full"."""

import mpmath as mp
import numpy as np
from scipy import special

# The most ULP with fused multiply-add. Without it the bound is twice this, and on other engines 16.
ULP_BOUNDS = {
    **dict.fromkeys(["cdf", "pdf", "ppf", "erf", "erfc"], 4),
    **dict.fromkeys(["logcdf", "logpdf", "ilogcdf", "erfinv", "erfcinv", "erfcx", "hazard"], 8),
}
ENGINE_BOUND = 16


def ulp_bound(name: str, target: str) -> int:
    """The baseline is held to the bound for SSE2, which has no fused multiply-add."""
    return {"off": ENGINE_BOUND, "baseline": 2 * ULP_BOUNDS[name]}.get(target, ULP_BOUNDS[name])


def _mills_ratio(x):
    """Q(x)/pdf(x). mpmath's erfc overflows far out, where Laplace's continued fraction is fast."""
    if x < 30:
        return mp.ncdf(-x) / mp.npdf(x)
    fraction = x
    for k in range(30, 0, -1):
        fraction = x + k / fraction
    return 1 / fraction


def _pdf(x):
    return mp.npdf(min(abs(x), 100))


def _logpdf(x):
    return -x * x / 2 - mp.log(2 * mp.pi) / 2


def _cdf(x):
    return mp.ncdf(max(-100, min(x, 100)))


def _logcdf(x):
    return _logpdf(x) + mp.log(_mills_ratio(-x)) if x < 0 else mp.log1p(-_cdf(-x))


def _hazard(x):
    return 1 / _mills_ratio(x) if x > 0 else _pdf(x) / _cdf(-x)


def _ilogcdf(log_p):
    if log_p > -mp.ln2:
        return -_ilogcdf(mp.log(-mp.expm1(log_p)))
    # Newton's method. SciPy gives only the start, and each step doubles the digits.
    x = mp.mpf(special.ndtri_exp(float(log_p)))
    for _ in range(2):
        x -= (_logcdf(x) - log_p) * _mills_ratio(-x)
    return x


def _ppf(p):
    return mp.mpf(0) if p == 0.5 else _ilogcdf(mp.log(p))


def _erfinv(s):
    return mp.erfinv(s) if abs(s) < 1e-3 else _ppf((1 + s) / 2) / mp.sqrt(2)


EXACT = {
    "cdf": _cdf,
    "pdf": _pdf,
    "ppf": _ppf,
    "erf": mp.erf,
    "erfc": lambda x: mp.erfc(max(-100, min(x, 100))),
    "logcdf": _logcdf,
    "logpdf": _logpdf,
    "ilogcdf": _ilogcdf,
    "erfinv": _erfinv,
    "erfcinv": lambda y: -_ppf(y / 2) / mp.sqrt(2),
    "erfcx": lambda x: _mills_ratio(max(x, -30) * mp.sqrt(2)) * mp.sqrt(2 / mp.pi),
    "hazard": _hazard,
}


def exact(name: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each true value as the nearest float64, and what remains of it in units of that float."""
    with mp.workdps(50):
        true = [EXACT[name](mp.mpf(value)) for value in x.astype(float).tolist()]
        nearest = [float(value) for value in true]
        rest = [
            float(t / n - 1) if 0 < abs(n) < np.inf else 0.0
            for t, n in zip(true, nearest, strict=True)
        ]
    return np.array(nearest), np.array(rest)


def spacing(true: np.ndarray, dtype) -> np.ndarray:
    """The unit in the last place of `dtype`, at each true value."""
    info = np.finfo(dtype)
    _, exponent = np.frexp(np.maximum(abs(true), info.smallest_normal))
    return np.ldexp(info.eps / 2, exponent, dtype=true.dtype, casting="unsafe")


def errors_in_ulp(found: np.ndarray, true: np.ndarray, rest=0.0) -> np.ndarray:
    """0 where both are NaN or both overflow, and inf where only one is NaN."""
    with np.errstate(all="ignore"):
        unit = spacing(true, found.dtype)
        errors = abs((found - true) / unit - rest * (true / unit))
        unsure = ~(errors <= 1)
        if unsure.any():
            same = ~np.isfinite(found) & (found == true.astype(found.dtype))
            same |= np.isnan(found) & np.isnan(true)
            errors = np.where(same, 0, np.nan_to_num(errors, nan=np.inf, posinf=np.inf))
    return errors


def sample(name: str, count: int, dtype=np.float64, seed: int = 0) -> np.ndarray:
    """About `count` inputs inside the domain: even, by bit pattern, and close to each zero."""
    rng, info = np.random.default_rng(seed), np.finfo(dtype)
    tiny, part = float(info.smallest_normal), count // 5
    end = float(np.sqrt(-2 * np.log(tiny))) + 1

    def even(low, high):
        return rng.uniform(low, high, part)

    def spread(low, high):
        return np.exp(even(np.log(low), np.log(high)))

    def signed(sizes):
        return sizes * rng.choice([-1, 1], part)

    def close():
        return spread(float(info.eps), 0.4)

    if name in ("ppf", "erfcinv"):
        parts = [even(0, 1), spread(tiny, 1), spread(1e-9, 1), 0.5 + signed(close()), 1 - close()]
        low, high = 0, 1 if name == "ppf" else 2
        parts = [high * p for p in parts]
    elif name == "erfinv":
        parts = [even(-1, 1), even(-1, 1), *map(signed, [spread(tiny, 1), close(), 1 - close()])]
        low, high = -1, 1
    elif name == "ilogcdf":
        near_median = signed(close()) - np.log(2)
        parts = [even(-3, 0), even(-40, 0), near_median, -spread(1e-9, 1e4)]
        parts.append(-spread(tiny, float(info.max) / 2))
        low, high = -np.inf, 0
    else:
        parts = [even(-3, 3), even(-9, 9), even(-end, end), signed(spread(1e-4, 1e3))]
        parts.append(signed(spread(tiny, 1e150 if dtype == np.float64 else 1e19)))
        low, high = -np.inf, np.inf
    x = np.concatenate(parts).astype(dtype)
    return x[(low < x) & (x < high)]
