"""Fits a normal distribution to ages that are both cut and censored.

The data are from the American National Election Study of 1996, in statsmodels. Nobody under 18 was
asked, so the data are cut there. An age is known only to the year, and the oldest group is taken to
mean 91 or more, so the values are censored too.
"""

import numpy as np
from statsmodels.datasets import anes96

import approxnorm as an

ages = anes96.load_pandas().data["age"].to_numpy()
loc, scale = an.fit_between(ages, a=18, upper=np.where(ages < 91, ages + 1, np.inf))

if __name__ == "__main__":
    print(f"as recorded            mean {ages.mean():.1f}, deviation {ages.std():.1f}")
    print(f"the whole distribution mean {loc:.1f}, deviation {scale:.1f}")
    print(f"the share that is cut  {an.cdf(18, loc, scale):.1%}")
