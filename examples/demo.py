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
expressions = [pl.col(name).approxnorm.cdf(mean[name], sd[name]) for name in frame.columns]


def with_scipy():
    return stats.norm.cdf(values, means, sds)


def seconds(function):
    return min(timeit.repeat(function, number=1, repeat=20))


an.show_config()
print(f"\nRAND Health Insurance Experiment, from statsmodels: {len(people):,} rows")
print(f"The normal cdf of all {values.size:,} values, each with its column's mean and deviation:\n")
print(f"{'':22}{'worst error':>12}{'speed-up over scipy.stats.norm':>33}")
for label, function in {
    "approxnorm.norm.cdf": lambda: an.norm.cdf(values, means, sds),
    "df.approxnorm.cdf": lambda: people.approxnorm.cdf(mean, sd),
    "polars expression": lambda: frame.select(expressions),
}.items():
    error = abs(np.asarray(function()) - with_scipy()).max()
    print(f"{label:22}{error:12.2e}{seconds(with_scipy) / seconds(function):32.1f}x")
print(f"\nThe stated bound is {an.METHODS['extended'].cdf_abs_error:.2e}.")
