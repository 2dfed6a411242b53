"""What has been released stays: names, signatures and pickles."""

import inspect
import io
import pickle
import pydoc

import pytest

import approxnorm as an
from support import SPECIAL, TEN, run_python, signature_of

TESTS = "*, alternative='two-sided', neglog10=False, method='full')"
SIGNATURES = {
    **dict.fromkeys(TEN, "(x, loc=0, scale=1, *, method='full', out=None)"),
    "prob_between": "(a, b, loc=0, scale=1, *, method='full')",
    "pvalue": f"(z, {TESTS}",
    "z_from_pvalue": f"(p, {TESTS}",
    "rank_normalize": "(x, *, offset=0.375, axis=0, method='full', by=None)",
    "ApproxNormal": "(*, method='full', **kwargs)",
    "set_num_threads": "(n)",
    "get_num_threads": "()",
    "show_config": "()",
    "patch_scipy": "()",
    "unpatch_scipy": "()",
}
ONLY_IN_FULL = {
    "hazard": "(x, loc=0, scale=1, *, out=None)",
    "log_prob_between": "(a, b, loc=0, scale=1)",
    "mean_between": "(a, b, loc=0, scale=1)",
    "var_between": "(a, b, loc=0, scale=1)",
    "ppf_between": "(p, a, b, loc=0, scale=1)",
    "log_expected_excess": "(x, loc=0, scale=1, *, out=None)",
    "fit_between": "(data, a=-inf, b=inf, *, left_censored=None, right_censored=None, upper=None, "
    "weights=None, by=None)",
    "bivariate_cdf": "(x, y, rho)",
    "bivariate_logcdf": "(x, y, rho)",
}
TWINS = [*TEN, "prob_between", "pvalue", "z_from_pvalue", "rank_normalize"]
IN_PAPER = {*TWINS, *SPECIAL, "norm"}
IN_FULL = {*IN_PAPER, *ONLY_IN_FULL, "erfcx", "truncnorm", "lognorm", "multivariate_normal"}


def test_the_public_names():
    others = {"METHODS", "joint", "paper", "special", "integrations", "__version__"}
    assert set(an.__all__) == {*SIGNATURES, *IN_FULL, *others}
    assert set(dir(an)) == {*an.__all__, "full"}
    assert {name for name in vars(an) if name[0] != "_"} <= set(dir(an))
    assert set(dir(an.special)) == set(an.special.__all__) == {*SPECIAL, "erfcx", "using"}
    assert {name for name in vars(an.special) if name[0] != "_"} <= set(an.special.__all__)
    assert an.special.erfcx is an.erfcx is an.special.using("full").erfcx
    assert {name for name in dir(an.special.using("precise")) if name[0] != "_"} == set(SPECIAL)
    assert an.__version__.count(".") == 2
    with pytest.raises(AttributeError, match="no attribute 'absent'"):
        an.absent  # noqa: B018


def test_the_signatures():
    assert {name: signature_of(getattr(an, name)) for name in SIGNATURES} == SIGNATURES
    assert signature_of(an.special.using) == "(method)"
    assert an.METHODS["precise"]._fields == (
        "name",
        "cdf_abs_error",
        "tail_rel_error",
        "ppf_abs_error",
    )


@pytest.mark.parametrize(("module", "names"), [(an.paper, IN_PAPER), (an.full, IN_FULL)])
def test_the_names_signatures_and_docstrings_of_a_spelling(module, names):
    assert set(dir(module)) == set(module.__all__) == names
    assert {name for name in vars(module) if name[0] != "_"} <= names
    for name in names & set(ONLY_IN_FULL):
        assert (
            signature_of(getattr(module, name))
            == signature_of(getattr(an, name))
            == ONLY_IN_FULL[name]
        )
    for name in TWINS:
        without_method = SIGNATURES[name].replace(", method='full'", "").replace(", *)", ")")
        assert signature_of(getattr(module, name)) == without_method
        assert "\nmethod : " in inspect.getdoc(getattr(an, name))
        assert "\nmethod : " not in inspect.getdoc(getattr(module, name))
    shown = pydoc.render_doc(module, renderer=pydoc.plaintext)
    assert "cdf(x, loc=0, scale=1, *, out=None)\n" in shown
    assert "The cumulative distribution function" in shown
    with pytest.raises(TypeError, match="unexpected keyword argument 'method'"):
        module.cdf(0, method="precise")
    with pytest.raises(AttributeError, match="no attribute 'absent'"):
        module.absent  # noqa: B018


@pytest.mark.parametrize("module", [an, an.paper, an.full])
def test_a_function_pickles_by_its_public_path(module):
    names = IN_FULL.intersection(dir(module))
    functions = [getattr(module, name) for name in names if not name.endswith(("norm", "normal"))]
    recorder = ModuleRecorder(pickle.dumps(functions))
    assert recorder.load() == functions
    assert recorder.modules == {module.__name__, "approxnorm.special"}


def test_a_pickle_of_full_opens_in_a_new_process():
    data = pickle.dumps([an.full.norm(1, 2), an.full.erfcx])
    run_python(f"import pickle; d, f = pickle.loads({data!r}); assert f(0) == 2 * d.cdf(1) == 1")


def test_the_tables_load_on_use_and_scipy_only_with_its_distribution():
    run_python("""
        import sys, approxnorm
        assert not [name for name in sys.modules if name.endswith(".minimax")]
        assert approxnorm.full.ndtr(0) == approxnorm.full.cdf([0.0]) == 0.5
        assert "scipy" not in sys.modules
        from approxnorm import norm, ndtr, truncnorm
        assert norm.cdf(-30) == ndtr(-30) and norm is approxnorm.full.norm
    """)


def test_the_spellings_work_without_docstrings():
    run_python("import approxnorm as an; assert an.paper.cdf(0) == an.full.cdf(0) == 0.5", "-OO")


def test_the_distribution_adds_no_name_to_scipys():
    from scipy import stats

    assert {name for name in dir(an.norm) if name[0] != "_"} == {
        name for name in dir(stats.norm) if name[0] != "_"
    }


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_function_has_an_example(name):
    assert "\nExamples\n--------\n>>> " in inspect.getdoc(getattr(an, name))


@pytest.mark.parametrize("name", SPECIAL)
def test_special_functions_pickle_as_themselves(target, method, name):
    function = getattr(an.special.using(method), name)
    assert pickle.loads(pickle.dumps(function)) is function


def test_a_function_pickled_on_the_kernel_loads_on_the_portable_code():
    data = pickle.dumps(an.special.using("soranzo-epure").erfc)
    printed = run_python(
        f"import pickle; print(pickle.loads({data!r})(5.0))", APPROXNORM_SIMD="off"
    ).stdout
    assert float(printed) == pytest.approx(an.special.using("soranzo-epure").erfc(5.0), rel=1e-13)


class ModuleRecorder(pickle.Unpickler):
    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.modules = set()

    def find_class(self, module, name):
        self.modules.add(module)
        return super().find_class(module, name)


def test_new_pickles_record_public_modules(target, method):
    special, distribution = an.special.using(method), an.ApproxNormal(method=method)
    public = [
        *(getattr(an, name) for name in SIGNATURES),
        *(getattr(special, name) for name in SPECIAL),
        *(special, an.norm, distribution.cdf, distribution(3, 2)),
    ]
    recorder = ModuleRecorder(pickle.dumps(public))
    recorder.load()
    ours = {module for module in recorder.modules if module.startswith("approxnorm")}
    assert ours == {"approxnorm", "approxnorm.special"}
