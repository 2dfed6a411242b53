"""The integrations' released names and signatures."""

import pytest

import approxnorm as an
from support import TEN, signature_of

RELEASED = {
    "spark": dict.fromkeys(TEN, "(column, loc=0, scale=1, *, method='full')"),
    "sql": {
        "expression": "(function, column, *, dialect, loc=0, scale=1, method='full')",
        "ddl": "(dialect, *, method='full')",
    },
}


@pytest.mark.parametrize("name", RELEASED)
def test_the_public_functions(name):
    module = getattr(an.integrations, name)
    assert {public: signature_of(getattr(module, public)) for public in module.__all__} == RELEASED[
        name
    ]
