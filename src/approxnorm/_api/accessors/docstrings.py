"""Writes an accessor method's docstring, from that of its public function."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple


class Example(NamedTuple):
    values: str
    arguments: str
    result: str  # to two decimals


_SCORES, _IQ, _SHARES = "[85, 130]", "loc=100, scale=15", "[0.5, 0.9]"
_EXAMPLES = {
    "cdf": Example(_SCORES, _IQ, "[0.16, 0.98]"),
    "sf": Example(_SCORES, _IQ, "[0.84, 0.02]"),
    "logcdf": Example(_SCORES, _IQ, "[-1.84, -0.02]"),
    "logsf": Example(_SCORES, _IQ, "[-0.17, -3.78]"),
    "pdf": Example("[0, 1]", "", "[0.4, 0.24]"),
    "logpdf": Example("[0, 1]", "", "[-0.92, -1.42]"),
    "ppf": Example(_SHARES, _IQ, "[100.0, 119.22]"),
    "isf": Example(_SHARES, _IQ, "[100.0, 80.78]"),
    "ilogcdf": Example("[-1, -5]", "", "[-0.34, -2.47]"),
    "ilogsf": Example("[-1, -5]", "", "[0.34, 2.47]"),
    "hazard": Example("[0, 3]", "", "[0.8, 3.28]"),
    "log_expected_excess": Example("[0, 3]", "", "[-0.92, -7.87]"),
    "prob_between": Example("[-1, 0]", "b=1", "[0.68, 0.34]"),
    "log_prob_between": Example("[-1, 0]", "b=1", "[-0.38, -1.07]"),
    "mean_between": Example("[0, 1]", "b=2", "[0.72, 1.38]"),
    "var_between": Example("[0, 1]", "b=2", "[0.25, 0.07]"),
    "ppf_between": Example(_SHARES, "a=0, b=2", "[0.64, 1.47]"),
    "bivariate_cdf": Example("[0, 1]", "y=0, rho=0.5", "[0.33, 0.47]"),
    "bivariate_logcdf": Example("[0, 1]", "y=0, rho=0.5", "[-1.1, -0.76]"),
    "pvalue": Example("[1.96, -0.5]", "", "[0.05, 0.62]"),
    "z_from_pvalue": Example("[0.05, 0.5]", "", "[1.96, 0.67]"),
    "rank_normalize": Example("[8, 3, 5]", "", "[0.87, -0.87, 0.0]"),
    "fit_between": Example("[4, 6, 7, 8]", "left_censored=[1, 0, 0, 0]", "[6.0, 1.91]"),
}
_KEYWORDS = {
    "columns": """columns : label or list of labels, optional
    The columns to compute. By default they are all those that no other argument names.
""",
    "axis": """axis : {"columns", "index"}, default "columns"
    Whether a Series or a 1-D array among the arguments has a value for each column or each row.
""",
}
# In NumPy's style: a line of names, perhaps with a type, and then the indented description.
_PARAMETER = re.compile(r"^(\w[\w, ]*?)((?: : .*)?\n(?: {4}.*\n)+)", re.MULTILINE)


def docstring(
    public: Callable[..., Any], note: str, kept: Collection[str], added: Collection[str]
) -> str:
    """It describes the parameters that are `kept` or `added`, and stops before any example."""
    head, heading, rest = (inspect.getdoc(public) or "").partition("Parameters\n----------\n")
    parameters, _, rest = rest.partition("\n\n")
    sections, _, _ = rest.partition("Examples\n")

    def without_others(entry: re.Match[str]) -> str:
        names = [name for name in entry[1].split(", ") if name in kept]
        return ", ".join(names) + entry[2] if names else ""

    parameters = _PARAMETER.sub(without_others, parameters + "\n")
    parameters += "".join(map(_KEYWORDS.__getitem__, added))
    return f"{head}{note}\n\n{heading}{parameters}\n{sections}Examples\n--------\n"


def example(template: str, path: str, name: str) -> str:
    """`template` has the places {values}, {call} and {result}. `path` leads to the method."""
    values, arguments, result = _EXAMPLES[name]
    call = f"{path}.{name}({arguments})"
    return inspect.cleandoc(template).format(values=values, call=call, result=result)
