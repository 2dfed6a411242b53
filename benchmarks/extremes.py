"""What the rare branches for extreme operands cost, with no such row and with one in a thousand."""

from functools import partial

import numpy as np

import approxnorm as an
from harness import PATIENT, figure, normal, report, seconds, uniform

SIZE = 2**16


def rows():
    x, p = normal(SIZE), uniform(SIZE)
    loc, scale = x[::-1].copy(), 1 + p[::-1]
    for name, ordinary, extreme in [
        ("cdf", (x, loc, scale), (1e308, -1e308, 1e308)),
        ("pdf", (x, loc, scale), (4.5e-169, 0, 1e-170)),
        ("ppf", (p, loc, scale), (0.975, -1e308, 1.2e308)),
        ("log_prob_between", (x, x + 1, loc, scale), (0, 1e-200, 0, 1e200)),
        ("mean_between", (x, x + 1, loc, scale), (0, 1e-200, 0, 1e200)),
    ]:
        function, mixed = getattr(an, name), np.array(ordinary)
        mixed[:, ::1000] = np.array(extreme)[:, None]
        # With a loc of 0 and a scale of 1, the kernel skips the checks and the arithmetic alike.
        jobs = (partial(function, *each) for each in (ordinary[:-2], np.array(ordinary), mixed))
        standard, *others = seconds(*jobs, rounds=PATIENT)
        yield [
            f"`{name}`",
            figure(1e9 * standard / SIZE),
            *(f"{t / standard:.2f}×" for t in others),
        ]


if __name__ == "__main__":
    header = [
        "ours",
        "standard, ns",
        "with a loc and a scale for each row",
        "and some extreme rows",
    ]
    report("extremes", header, rows())
