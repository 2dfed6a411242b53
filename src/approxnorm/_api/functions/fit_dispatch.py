"""Hands the operands of `fit_between` to the statistics, by way of their library's adapter."""

import sys
from typing import Any

from approxnorm._api import dispatch
from approxnorm._stats.fits import between


def fit(given: dict[str, Any], by: Any) -> Any:
    """`given` has `data` first."""
    libraries = {name: dispatch.table_module(each, "_fits", name) for name, each in given.items()}
    for library in filter(None, libraries.values()):
        if hasattr(library, "is_query") and library.is_query(given):
            return library.expression(given, by)

    # The first operand that has labels gives the rows their order.
    columns, labels = dict(given), None
    for name, library in libraries.items():
        if library:
            labels = library.labels_of(given[name]) if labels is None else labels
            columns[name] = library.read(given[name], name, labels)
    layout, make_frame = between.Layout(), None
    if libraries["data"]:
        layout, make_frame = libraries["data"].layout(given["data"], by)
    elif by is not None:
        raise TypeError("by is for pandas and polars objects; wrap data in a Series to fit groups")

    # If SciPy's statistics have not been imported, the data cannot be of their class.
    kind = getattr(sys.modules.get("scipy.stats"), "CensoredData", ())
    fit = between.fit_censored_data if isinstance(given["data"], kind) else between.fit_between
    loc, scale = fit(columns, layout)
    return make_frame(loc, scale) if make_frame else (loc[0], scale[0])
