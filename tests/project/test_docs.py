"""The code in the README, the manual and the docstrings runs, and their links lead somewhere."""

import doctest
import re
import tomllib

import pytest
from numpy.testing import assert_allclose

import approxnorm as an
from support import ROOT, SPECIAL, code_in, run_python
from tools.manual import tables
from tools.manual.cookbook import RECIPES, as_job

PAGES = [
    "README.md",
    "CHANGELOG.md",
    *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md"))),
]
# The page on engines runs with them, in tests/engines.
WITHOUT_ENGINES = [page for page in PAGES if "engines" not in page]
DISTRIBUTIONS = [an.truncnorm, an.lognorm, an.multivariate_normal]
FUNCTIONS = [
    *(
        getattr(an, n)
        for n in an.__all__
        if callable(getattr(an, n)) and not n.endswith(("norm", "_normal"))
    ),
    *(getattr(an.paper, name) for name in (*SPECIAL, "cdf")),
    *map(type, DISTRIBUTIONS),
    an.special.using,
    an.joint.prob_between,
    an.joint.log_prob_between,
    an.joint.log_prob_gradient,
    an.joint.log_likelihood,
    an.joint.log_likelihood_gradient,
    an.joint.moments_between,
    an.joint.gibbs_between,
    an.joint.sample_between,
    an.joint.pvalue,
    an.joint.z_from_pvalue,
    an.integrations.sklearn.NormalScores,
]


@pytest.mark.parametrize("page", [page for page in WITHOUT_ENGINES if code_in(page)])
def test_a_pages_code_runs(page):
    assert run_python("\n".join(code_in(page))).stderr == ""


@pytest.mark.parametrize("page", [page for page in WITHOUT_ENGINES if code_in(page, "pycon")])
def test_a_pages_examples_print_what_it_shows(page):
    run_python(f"""
        import doctest
        text = {"".join(code_in(page, "pycon"))!r}
        example = doctest.DocTestParser().get_doctest(text, {{}}, {page!r}, None, 0)
        report = []
        result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
            example, out=report.append
        )
        assert result.attempted > 0 == result.failed, "".join(report)
    """)


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / link if link else ROOT / page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_docstrings_example_runs(function):
    example = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > 0 == result.failed


def test_the_generated_tables_are_current():
    """If not, run `make docs`."""
    assert tables.methods_table() in (ROOT / "README.md").read_text()
    assert tables.support_table() in (ROOT / "docs/api.md").read_text()
    accuracy = (ROOT / "docs/accuracy.md").read_text()
    assert tables.proved_table("paper") in accuracy
    assert tables.sweep_table() in accuracy
    assert tables.ulp_table() in accuracy
    assert tables.bivariate_table() in (ROOT / "docs/joint.md").read_text()


@pytest.mark.parametrize(("label", "usual", "ours"), RECIPES, ids=[each[0] for each in RECIPES])
def test_a_recipe_gives_scipys_result(label, usual, ours):
    assert f"| {label} | `{usual}` | `{ours}` |" in (ROOT / "docs/recipes.md").read_text()
    # Below 1e-6, SciPy's skew normal integrates numerically, and is itself off by up to 1e-14.
    assert_allclose(as_job(ours, 200)(), as_job(usual, 200)(), rtol=1e-9, atol=1e-13)


def test_the_page_on_performance_holds_no_goals():
    assert not re.search(r"goal|missed", (ROOT / "docs/performance.md").read_text())


def test_the_oldest_versions_tested_are_the_declared_ones():
    config = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, extras = config["project"], config["project"]["optional-dependencies"]
    pinned = [pin for extra in ("pandas", "polars", "dask", "sklearn") for pin in extras[extra]]
    declared = [*project["dependencies"], *pinned]
    tested = [pin for pin in config["dependency-groups"]["oldest"] if isinstance(pin, str)]
    assert [pin.replace("==", ">=").removesuffix(".0") for pin in tested] == declared
    declared = {pin for extra in ("torch", "jax", "numba") for pin in extras[extra]}
    _, *tested = config["dependency-groups"]["oldest-engines"]
    assert {pin.replace("==", ">=").removesuffix(".0") for pin in tested} == declared
    assert f"version: {project['version']}\n" in (ROOT / "CITATION.cff").read_text()
