"""The functions and distributions of `approxnorm`, always at full double precision.

None takes a `method`, and each keeps the method "full" in a pickle.
"""

import typing as _typing

from ._api.functions import spellings as _spellings

if _typing.TYPE_CHECKING:
    from ._api.functions import bivariate, fit, intervals, overloads, points
    from ._api.functions.without_method import *  # noqa: F403
    from ._api.scipy import public_types

    hazard, log_expected_excess = points.hazard, points.log_expected_excess
    log_prob_between, ppf_between = intervals.log_prob_between, intervals.ppf_between
    mean_between, var_between = intervals.mean_between, intervals.var_between
    bivariate_cdf, bivariate_logcdf = bivariate.bivariate_cdf, bivariate.bivariate_logcdf
    fit_between = fit.fit_between
    erfcx: overloads.Ufunc
    truncnorm, lognorm = public_types.truncnorm, public_types.lognorm
    multivariate_normal = public_types.multivariate_normal
else:
    _spellings.fill(globals())
