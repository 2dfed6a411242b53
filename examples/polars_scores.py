"""Scores within groups, in a lazy polars query.

The data are the sea surface temperatures of the Niño 1+2 region, 1950 to 2010, by the US National
Oceanic and Atmospheric Administration (public domain), from statsmodels.
"""

import polars as pl
from statsmodels.datasets import elnino

import approxnorm  # noqa: F401 (adds the accessor)

table = elnino.load_pandas().data
months = pl.LazyFrame({name: column.to_numpy() for name, column in table.items()}).unpivot(
    index="YEAR", variable_name="month", value_name="celsius"
)

celsius = pl.col("celsius")
warmest = (
    months.with_columns(
        pl.col("YEAR").cast(int),
        p_value=celsius.approxnorm.sf(celsius.mean(), celsius.std()).over("month"),
        normal_score=celsius.approxnorm.rank_normalize().over("month"),
    )
    .sort("p_value")
    .head(5)
)
print("The most unusually warm months, each against the same month of other years:")
print(warmest.collect())
