"""NumPy ufuncs with the names and the edge values of `scipy.special`.

They have full precision, and `using` gives them for any other method. On the portable code they
are plain functions, which take `out` but have no ufunc methods.
"""

import typing as _typing

from . import _methods
from ._backend import ufuncs as _ufuncs
from ._math.functions.special import ufuncs_of as _ufuncs_of

if _typing.TYPE_CHECKING:
    from ._api.functions.overloads import Ufunc

    ndtr = ndtri = log_ndtr = ndtri_exp = erf = erfc = erfcx = erfinv = erfcinv = Ufunc()
else:
    __all__ = [*_ufuncs_of(_methods.DEFAULT_METHOD), "using"]

    def __getattr__(name: str) -> object:
        # The tables take longer to load than the package does, so they wait for their first use.
        if name in __all__:
            return globals().setdefault(name, _ufuncs.get(name, _methods.DEFAULT_METHOD))
        return _ufuncs.from_pickled_name(name)

    def __dir__() -> list[str]:
        return __all__


class _Namespace:
    """The ufuncs of one method."""

    def __init__(self, method: str) -> None:
        self._method = method
        vars(self).update({name: _ufuncs.get(name, method) for name in _ufuncs_of(method)})

    if _typing.TYPE_CHECKING:
        ndtr = ndtri = log_ndtr = ndtri_exp = erf = erfc = erfcx = erfinv = erfcinv = Ufunc()

    def __repr__(self) -> str:
        return f"approxnorm.special.using({self._method!r})"

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return using, (self._method,)


def using(method: str) -> _Namespace:
    """Return this module's functions for another method.

    Parameters
    ----------
    method : str
        One of `approxnorm.METHODS`.

    Returns
    -------
    namespace
        With the attributes ``ndtr``, ``ndtri``, ``log_ndtr``, ``ndtri_exp``, ``erf``, ``erfc``,
        ``erfinv`` and ``erfcinv``. Only "full" has ``erfcx``.

    Examples
    --------
    >>> import approxnorm as an
    >>> special = an.special.using("precise")
    >>> print(f"{special.ndtr(1.0):.10f}")
    0.8413447461
    """
    return _Namespace(_methods.check_method(method))
