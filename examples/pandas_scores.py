"""Scores within groups, in pandas.

The data are Grunfeld's (1950) investments of eleven US firms, from statsmodels.
"""

from statsmodels.datasets import grunfeld

import approxnorm  # noqa: F401 (adds the accessor)

firms = grunfeld.load_pandas().data.astype({"year": int}).set_index(["firm", "year"])

print("Normal scores of each firm among the firms of its year:")
print(firms.approxnorm.rank_normalize(by="year").xs(1954, level="year").round(2))

growth = firms.groupby("firm")["invest"].pct_change()
by_firm = growth.groupby("firm")
chance = growth.approxnorm.cdf(loc=by_firm.mean(), scale=by_firm.std())
print("\nThe least likely falls in investment, by each firm's own record:")
print(chance.nsmallest(3).round(3))
