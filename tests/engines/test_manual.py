"""What docs/api.md says of the engines holds."""

import math
import re

import dask.array as da
import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import special

from approxnorm import full
from approxnorm._math.functions.special import UFUNCS
from approxnorm.integrations import spark, sql
from functions import PUBLIC
from support import ROOT, TEN

FOR_TENSORS = re.findall(
    r"^\| `((\w+)\(-?[xp]\))` \| `(.*)` \|$", (ROOT / "docs/api.md").read_text(), re.M
)


@pytest.mark.parametrize("name", UFUNCS)
def test_the_form_of_a_ufunc_for_tensors(name):
    ((call, _, form),) = [row for row in FOR_TENSORS if row[1] == name]
    x, p = np.array([0.2, 1.5, 5.0]), np.array([1e-3, 0.4, 0.9])
    names = vars(math) | {each: getattr(full, each) for each in (*TEN, "hazard")}
    found = eval(form, names | {"x": torch.tensor(x), "p": torch.tensor(p)})
    assert_allclose(found.numpy(), eval(call, vars(special) | {"x": x, "p": p}), rtol=1e-12)
    with pytest.raises(TypeError):
        jax.jit(lambda x: getattr(full, name)(x))(p)


def test_what_the_table_rules_out_is_refused():
    for array in (torch.ones(3), jax.numpy.ones(3), da.ones(3)):
        with pytest.raises(TypeError, match="rank_normalize is for"):
            full.rank_normalize(array)
    for name in {record.name for record in PUBLIC} - set(TEN):
        assert not hasattr(spark, name)
        with pytest.raises(ValueError, match=name):
            sql.expression(name, "x", dialect="duckdb", method="full")
