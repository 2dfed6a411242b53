"""The methods that `.approxnorm` has in the same form on every column."""

from abc import ABC, abstractmethod
from typing import Any

from approxnorm._core.operation import Operation, distribution_operation, pvalue_operation
from approxnorm._methods import DEFAULT_METHOD


def documented_as(function: Any, name: str, subject: str, more: str = "") -> Any:
    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"`approxnorm.{name}` of {subject}, with the same arguments.{more}"
    return function


def _function(name: str) -> Any:
    def function(
        self: "ColumnAccessor", loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT_METHOD
    ) -> Any:
        return self._apply(distribution_operation(name, scale, method), loc, scale)

    return documented_as(function, name, "this column, or of each of a polars frame's")


class ColumnAccessor(ABC):
    def __init__(self, column: Any) -> None:
        self._column = column

    @abstractmethod
    def _apply(self, operation: Operation, *parameters: Any) -> Any: ...

    cdf, sf = _function("cdf"), _function("sf")
    logcdf, logsf = _function("logcdf"), _function("logsf")
    pdf, logpdf = _function("pdf"), _function("logpdf")
    ppf, isf = _function("ppf"), _function("isf")
    ilogcdf, ilogsf = _function("ilogcdf"), _function("ilogsf")

    def pvalue(
        self,
        *,
        alternative: str = "two-sided",
        neglog10: bool = False,
        method: str = DEFAULT_METHOD,
    ) -> Any:
        """`approxnorm.pvalue` of this column, with the same arguments."""
        return self._apply(pvalue_operation("pvalue", alternative, neglog10, method))

    def z_from_pvalue(
        self,
        *,
        alternative: str = "two-sided",
        neglog10: bool = False,
        method: str = DEFAULT_METHOD,
    ) -> Any:
        """`approxnorm.z_from_pvalue` of this column, with the same arguments."""
        return self._apply(pvalue_operation("z_from_pvalue", alternative, neglog10, method))
