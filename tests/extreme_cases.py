"""Operands at which the standard distribution's values leave the range of a float."""

import mpmath as mp
import numpy as np

inf = np.inf
CASES = {
    np.float64: [
        ("sf", (1e308, -1e308, 1e308)),
        ("logcdf", (-1.5e308, 1e308, 1e200)),
        ("ppf", (0.975, -1e308, 1.2e308)),
        ("pdf", (4.5e-169, 0, 1e-170)),
        ("pdf", (3.85e-19, 0, 1e-20)),
        ("hazard", (-4.5e-169, 0, 1e-170)),
        ("prob_between", (-1e308, 1e308, 0, 1e308)),
        ("log_prob_between", (0, 1e-200, 0, 1e200)),
        ("log_prob_between", (1e-300, 2e-300, -3e20, 1e20)),
        ("mean_between", (0, 1e-200, 0, 1e200)),
        ("mean_between", (-1e308, 1.5e308, 0, 1e308)),
        ("mean_between", (-inf, 0, 1e306, 1e100)),
        ("var_between", (1e-100, 2e-100, 0, 1e100)),
        ("var_between", (0, 1e-100, 5, 1)),
        ("var_between", (1e300, inf, 0, 1e100)),
        ("var_between", (0, 1e-100, -2e300, 1e100)),
        ("ppf_between", (0.25, 0, 1e-200, 0, 1e200)),
        ("log_expected_excess", (-1e10, 0, 1e-300)),
        ("log_expected_excess", (-1e308, 1e308, 1)),
    ],
    np.float32: [
        ("sf", (3e38, -3e38, 3e38)),
        ("ppf", (0.975, -3e38, 3e38)),
        ("pdf", (1.6e-29, 0, 1e-30)),
        ("log_prob_between", (0, 1e-30, 0, 1e30)),
        ("mean_between", (0, 1e-30, 0, 1e30)),
        ("var_between", (0, 1e-10, 0, 1e20)),
        ("log_expected_excess", (-1e10, 0, 1e-30)),
    ],
}


def _tail(z):
    """mpmath's own fails for a huge z. There the series' first terms give 300 digits and more."""
    if abs(z) < 1e50:
        return mp.ncdf(-z)
    if z < 0 or z == mp.inf:
        return mp.mpf(int(z < 0))
    return mp.npdf(z) / z * sum((-1) ** k * mp.fac2(2 * k - 1) / z ** (2 * k) for k in range(8))


def true_value(name, operands):
    return float(_exactly(name, operands))


def true_gradient(name, operands):
    def slope(k):
        above, below = (
            _exactly(name, [each + step * (j == k) for j, each in enumerate(map(mp.mpf, operands))])
            for step in (mp.mpf("1e-400"), mp.mpf("-1e-400"))
        )
        return float((above - below) / mp.mpf("2e-400"))

    with mp.workdps(1500):
        return [*map(slope, range(len(operands)))]


def _exactly(name, operands):
    with mp.workdps(1500):
        *given, loc, scale = map(mp.mpf, operands)
        if name == "ppf":
            return loc + scale * mp.sqrt(2) * mp.erfinv(2 * given[0] - 1)
        if name == "ppf_between":
            # The one case is so narrow that it is uniform.
            return given[1] + given[0] * (given[2] - given[1])
        z, *rest = ((each - loc) / scale for each in given)
        if not rest:
            found = {
                "sf": lambda: _tail(z),
                "logcdf": lambda: mp.log(_tail(-z)),
                "pdf": lambda: mp.npdf(z) / scale,
                "hazard": lambda: mp.npdf(z) / _tail(z) / scale,
                "log_expected_excess": lambda: mp.log(scale * (mp.npdf(z) - z * _tail(z))),
            }
            return found[name]()
        a, b = z, rest[0]
        mass = _tail(a) - _tail(b) if a > -b else _tail(-b) - _tail(-a)
        mean = (mp.npdf(a) - mp.npdf(b)) / mass
        low, high = (0 if mp.isinf(end) else end * mp.npdf(end) for end in (a, b))
        found = {
            "prob_between": mass,
            "log_prob_between": mp.log(mass),
            "mean_between": loc + scale * mean,
            "var_between": scale**2 * (1 + (low - high) / mass - mean**2),
        }
        return found[name]
