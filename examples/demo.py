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


def by_default():
    columns = [pl.col(c).approxnorm.cdf(mean[c], sd[c]) for c in frame.columns]
    return {
        "norm.cdf": lambda: an.norm.cdf(values, means, sds),
        "df.approxnorm.cdf": lambda: people.approxnorm.cdf(mean, sd),
        "polars expression": lambda: frame.select(columns),
    }


def by_the_papers_formula():
    columns = [pl.col(c).approxnorm.paper.cdf(mean[c], sd[c]) for c in frame.columns]
    return {
        "norm.cdf": lambda: an.paper.norm.cdf(values, means, sds),
        "df.approxnorm.cdf": lambda: people.approxnorm.paper.cdf(mean, sd),
        "polars expression": lambda: frame.select(columns),
    }


def with_scipy():
    return stats.norm.cdf(values, means, sds)


def seconds(function):
    return min(timeit.repeat(function, number=1, repeat=20))


an.show_config()
print(f"\nRAND Health Insurance Experiment, from statsmodels: {len(people):,} rows")
print(f"The normal cdf of all {values.size:,} values, each with its column's mean and deviation:\n")
print(f"{'':20}{'the default':>26}{'paper':>26}")
print(f"{'':20}" + f"{'error':>16}{'speed-up':>10}" * 2)
for label in by_default():
    line = f"{label:20}"
    for function in (by_default()[label], by_the_papers_formula()[label]):
        error = abs(np.asarray(function()) - with_scipy()).max()
        line += f"{error:16.2e}{seconds(with_scipy) / seconds(function):9.1f}x"
    print(line)
print("\nEach error is the largest difference from SciPy, and each speed-up is against SciPy.")
print("By default, that difference is the rounding of the last bits, ours and SciPy's.")
print(f"The bound of the paper's formula is {an.METHODS['extended'].cdf_abs_error:.2e}.")
