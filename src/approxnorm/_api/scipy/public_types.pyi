"""The distributions as type checkers see them, which is as scipy-stubs describes SciPy's."""

from typing import Any

from scipy.stats._continuous_distns import lognorm_gen, norm_gen, truncnorm_gen
from scipy.stats._multivariate import multivariate_normal_gen

class ApproxNormal(norm_gen):
    def __init__(self, *, method: str = "full", **kwargs: Any) -> None: ...

truncnorm: truncnorm_gen
lognorm: lognorm_gen
multivariate_normal: multivariate_normal_gen
