"""NumPy ufuncs with the names and the edge values of `scipy.special`.

The functions here use the default method; `using` has the same names for any other. On the
portable code they are plain functions, which take `out` but have no ufunc methods.
"""

import typing as _typing

from . import _methods
from ._backend import ufuncs as _ufuncs

if _typing.TYPE_CHECKING:
    import numpy as np

__all__ = ["erf", "erfc", "erfcinv", "erfinv", "log_ndtr", "ndtr", "ndtri", "ndtri_exp", "using"]


class _Namespace:
    """The eight functions of one method."""

    def __init__(self, method: str) -> None:
        def get(name: str) -> "np.ufunc":
            return _typing.cast("np.ufunc", _ufuncs.get(name, method))

        self._method = method
        self.ndtr, self.ndtri = get("ndtr"), get("ndtri")
        self.log_ndtr, self.ndtri_exp = get("log_ndtr"), get("ndtri_exp")
        self.erf, self.erfinv = get("erf"), get("erfinv")
        self.erfc, self.erfcinv = get("erfc"), get("erfcinv")

    def __repr__(self) -> str:
        return f"approxnorm.special.using({self._method!r})"

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return using, (self._method,)


def using(method: str) -> _Namespace:
    """Return this module's eight functions for another method.

    Parameters
    ----------
    method : str
        One of `approxnorm.METHODS`.

    Returns
    -------
    namespace
        With the attributes ``ndtr``, ``ndtri``, ``log_ndtr``, ``ndtri_exp``, ``erf``, ``erfc``,
        ``erfinv`` and ``erfcinv``.

    Examples
    --------
    >>> import approxnorm as an
    >>> special = an.special.using("precise")
    >>> print(f"{special.ndtr(1.0):.10f}")
    0.8413447461
    """
    return _Namespace(_methods.check_method(method))


_default = using(_methods.DEFAULT_METHOD)
ndtr, ndtri = _default.ndtr, _default.ndtri
log_ndtr, ndtri_exp = _default.log_ndtr, _default.ndtri_exp
erf, erfinv = _default.erf, _default.erfinv
erfc, erfcinv = _default.erfc, _default.erfcinv

if not _typing.TYPE_CHECKING:
    __getattr__ = _ufuncs.from_pickled_name
