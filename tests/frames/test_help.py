"""What `help()` and `dir()` show is what a user can call."""

import doctest
import inspect
import pydoc
import re

import pandas as pd
import polars as pl
import pytest

import approxnorm as an

SUBJECTS = [pd.Series([1]), pd.DataFrame([1]), pl.col("x"), pl.DataFrame([1])]


@pytest.mark.parametrize("spelling", ["", "paper", "full"])
@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda each: f"{type(each)}")
def test_a_methods_help_has_its_own_parameters_and_an_example_on_the_accessor(subject, spelling):
    accessor = getattr(subject.approxnorm, spelling) if spelling else subject.approxnorm
    names = {name for name in dir(accessor) if name[0] != "_"} - {"paper", "full"}
    assert len(names) >= 14
    for name in names:
        method = getattr(accessor, name)
        text = inspect.getdoc(method)
        section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
        described = re.findall(r"^\w[\w, ]*", section, re.MULTILINE)
        described = [each.strip() for line in described for each in line.split(",")]
        assert sorted(described) == sorted(inspect.signature(method).parameters), name

        assert ".".join(filter(None, ["", "approxnorm", spelling, f"{name}("])) in text
        example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
        result = doctest.DocTestRunner().run(example)
        assert result.attempted > 0 == result.failed, name


@pytest.mark.parametrize("frame", [pd.DataFrame([1]), pl.DataFrame([1]), pl.LazyFrame([1])])
def test_a_frame_does_not_offer_to_fit(frame):
    for accessor in (frame.approxnorm, frame.approxnorm.full):
        assert "fit_between" not in dir(accessor)
        with pytest.raises(AttributeError, match=r"one column, as in frame\['x'\]"):
            accessor.fit_between()


@pytest.mark.parametrize("distribution", [an.norm, an.paper.norm, an.truncnorm, an.lognorm])
def test_a_distributions_help_shows_loc_and_scale(distribution):
    opening = pydoc.render_doc(distribution, renderer=pydoc.plaintext).partition("Examples")[0]
    assert re.search(r"cdf\(x, .*loc=0, scale=1\)", opening)
