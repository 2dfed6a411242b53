"""The ten functions as Spark columns."""

from collections.abc import Callable as _Callable
from typing import Any as _Any

from approxnorm._methods import DEFAULT_METHOD as _DEFAULT_METHOD
from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("spark"):
    from . import _columns

__all__ = ["cdf", "ilogcdf", "ilogsf", "isf", "logcdf", "logpdf", "logsf", "pdf", "ppf", "sf"]

_DOC = """`approxnorm.{name}` as a Spark column of doubles. Null gives null.

Parameters
----------
column : Column or str
    A column, or one column's name. A dot is part of the name.
loc, scale : float, Column or str, default 0 and 1
    Numbers, columns or their names.
method : str, default "full"
    "precise" runs the kernel in an Arrow UDF, so the workers need approxnorm. The others use
    Spark's own operations.

Returns
-------
Column

Examples
--------
>>> from approxnorm.integrations import spark
>>> frame = session.createDataFrame([({example},)], ["x"])
>>> row = frame.select(spark.{name}("x").alias("result")).first()
>>> import approxnorm as an
>>> bool(abs(row.result - an.{name}({example})) < 1e-10)
True
"""


def _function(name: str) -> _Callable[..., _Any]:
    def function(
        column: _Any, loc: _Any = 0, scale: _Any = 1, *, method: str = _DEFAULT_METHOD
    ) -> _Any:
        return _columns.build(name, column, loc, scale, method)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = _DOC.format(name=name, example=-0.25 if name.startswith("ilog") else 0.25)
    return function


cdf, sf, logcdf, logsf = map(_function, ["cdf", "sf", "logcdf", "logsf"])
pdf, logpdf = map(_function, ["pdf", "logpdf"])
ppf, isf, ilogcdf, ilogsf = map(_function, ["ppf", "isf", "ilogcdf", "ilogsf"])
