"""Compares six groups with one control, by Dunnett's test.

The data are the ages of 944 voters in the American National Election Study of 1996, from
statsmodels. Each of six party leanings is compared with the strong Democrats.
"""

import numpy as np
import pandas as pd
from statsmodels.datasets import anes96

from approxnorm import joint

LEANINGS = [
    "strong Democrat",
    "weak Democrat",
    "leans Democrat",
    "independent",
    "leans Republican",
    "weak Republican",
    "strong Republican",
]
voters = anes96.load_pandas().data
groups = voters["age"].groupby(
    pd.Categorical.from_codes(voters["PID"].astype(int), LEANINGS), observed=True
)


def against_the_first(groups, level=0.05):
    """The differences, their adjusted p-values, and intervals that hold all at once."""
    means, counts = groups.mean(), groups.count()
    df = (counts - 1).sum()
    variance = ((counts - 1) * groups.var()).sum() / df
    differences = means.iloc[1:] - means.iloc[0]
    # The differences are correlated, because they share the control's mean.
    cov = variance * (np.diag(1 / counts.iloc[1:]) + 1 / counts.iloc[0])
    errors = np.sqrt(np.diag(cov))
    margins = joint.z_from_pvalue(level, cov, df=df) * errors
    return pd.DataFrame(
        {
            "difference": differences,
            "p": joint.pvalue(differences / errors, cov, df=df),
            "low": differences - margins,
            "high": differences + margins,
        }
    )


if __name__ == "__main__":
    print(against_the_first(groups).round(4))
