"""Scores a real data set through SciPy's interface, pandas and polars.

The data are the RAND Health Insurance Experiment's (public domain), as prepared for Cameron and
Trivedi's "Microeconometrics" (2005) and shipped with statsmodels.
"""

import timeit

import numpy as np
import polars as pl
from scipy import stats
from statsmodels.datasets import randhie

import approxnorm as an

people = randhie.load_pandas().data
frame = pl.DataFrame({name: column.to_numpy() for name, column in people.items()})
values, mean, sd = people.to_numpy(), people.mean(), people.std()
means, sds = mean.to_numpy(), sd.to_numpy()


def jobs(method):
    norm = an.ApproxNormal(method=method)
    columns = [pl.col(c).approxnorm.cdf(mean[c], sd[c], method=method) for c in frame.columns]
    return {
        "norm.cdf": lambda: norm.cdf(values, means, sds),
        "df.approxnorm.cdf": lambda: people.approxnorm.cdf(mean, sd, method=method),
        "polars expression": lambda: frame.select(columns),
    }


def with_scipy():
    return stats.norm.cdf(values, means, sds)


def seconds(function):
    return min(timeit.repeat(function, number=1, repeat=20))


an.show_config()
print(f"\nRAND Health Insurance Experiment, from statsmodels: {len(people):,} rows")
print(f"The normal cdf of all {values.size:,} values, each with its column's mean and deviation:\n")
print(f"{'':32}{'difference from SciPy':>22}{'speed-up':>10}")
for method in ("full", "extended"):
    for label, function in jobs(method).items():
        difference = abs(np.asarray(function()) - with_scipy()).max()
        speed_up = seconds(with_scipy) / seconds(function)
        print(f"{method:10}{label:22}{difference:22.2e}{speed_up:9.1f}x")
print(f"\nThe bound of extended, the default, is {an.METHODS['extended'].cdf_abs_error:.2e}.")
print("With full, the difference is the rounding of the last bits, ours and SciPy's.")
