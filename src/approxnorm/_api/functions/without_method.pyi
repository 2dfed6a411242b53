"""The types of the names that both `approxnorm.paper` and `approxnorm.full` have."""

from typing import Never

from approxnorm._api.scipy.public_types import ApproxNormal

from .overloads import DistributionFunction, ProbBetween, PValue, RankNormalize, Ufunc, ZFromPValue

cdf: DistributionFunction[Never]
sf = logcdf = logsf = pdf = logpdf = ppf = isf = ilogcdf = ilogsf = cdf
prob_between: ProbBetween[Never]
pvalue: PValue[Never]
z_from_pvalue: ZFromPValue[Never]
rank_normalize: RankNormalize[Never]
ndtr: Ufunc
ndtri = log_ndtr = ndtri_exp = erf = erfc = erfinv = erfcinv = ndtr
norm: ApproxNormal
