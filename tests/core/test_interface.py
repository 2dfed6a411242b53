"""What has been released stays: names, signatures and pickles."""

import inspect
import io
import pickle

import pytest

import approxnorm as an
from support import SPECIAL, TEN, run_python, signature_of

TESTS = "*, alternative='two-sided', neglog10=False, method='extended')"
SIGNATURES = {
    **dict.fromkeys(TEN, "(x, loc=0, scale=1, *, method='extended', out=None)"),
    "prob_between": "(a, b, loc=0, scale=1, *, method='extended')",
    "pvalue": f"(z, {TESTS}",
    "z_from_pvalue": f"(p, {TESTS}",
    "rank_normalize": "(x, *, offset=0.375, axis=0, method='extended', by=None)",
    "ApproxNormal": "(*, method='extended', **kwargs)",
    "set_num_threads": "(n)",
    "get_num_threads": "()",
    "show_config": "()",
    "patch_scipy": "()",
    "unpatch_scipy": "()",
}
ONLY_IN_FULL = {
    "mean_between": "(a, b, loc=0, scale=1)",
    "var_between": "(a, b, loc=0, scale=1)",
    "ppf_between": "(p, a, b, loc=0, scale=1)",
    "log_expected_excess": "(x, loc=0, scale=1, *, out=None)",
    "bivariate_cdf": "(x, y, rho)",
    "bivariate_logcdf": "(x, y, rho)",
}


def test_the_public_names():
    assert set(an.__all__) == {
        *SIGNATURES,
        "METHODS",
        "norm",
        "special",
        "integrations",
        "__version__",
    }
    assert set(dir(an)) == {*an.__all__, "full", "paper"}
    assert {name for name in vars(an) if name[0] != "_"} <= set(dir(an))
    assert {name for name in vars(an.special) if name[0] != "_"} == {*SPECIAL, "using"}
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


def test_the_names_and_signatures_of_full():
    twins = {*TEN, "prob_between", "pvalue", "z_from_pvalue", "rank_normalize"}
    models = {"hazard": "cdf", "log_prob_between": "prob_between"} | {name: name for name in twins}
    others = {*SPECIAL, "erfcx", "norm", "truncnorm", "lognorm", "multivariate_normal"}
    assert set(dir(an.full)) == set(an.full.__all__) == {*models, *others, *ONLY_IN_FULL}
    assert {name: signature_of(getattr(an.full, name)) for name in ONLY_IN_FULL} == ONLY_IN_FULL
    assert {name for name in vars(an.full) if name[0] != "_"} <= set(an.full.__all__)
    for name, model in models.items():
        without_method = SIGNATURES[model].replace(", method='extended'", "").replace(", *)", ")")
        assert signature_of(getattr(an.full, name)) == without_method
    with pytest.raises(AttributeError, match="no attribute 'absent'"):
        an.full.absent  # noqa: B018


def test_everything_in_full_pickles_by_a_public_path():
    functions = [
        getattr(an.full, name) for name in an.full.__all__ if not name.endswith(("norm", "normal"))
    ]
    recorder = ModuleRecorder(pickle.dumps(functions))
    assert recorder.load() == functions
    assert recorder.modules == {"approxnorm.full", "approxnorm.special"}
    data = pickle.dumps([an.full.norm(1, 2), an.full.erfcx])
    run_python(f"import pickle; d, f = pickle.loads({data!r}); assert f(0) == 2 * d.cdf(1) == 1")


def test_full_loads_on_use_and_scipy_only_with_its_distribution():
    run_python("""
        import sys, approxnorm
        assert not [name for name in sys.modules if name.endswith((".full", ".minimax"))]
        assert approxnorm.full.ndtr(0) == approxnorm.full.cdf([0.0]) == 0.5
        assert "scipy" not in sys.modules
        from approxnorm.full import norm, ndtr
        assert norm.cdf(-30) == ndtr(-30) and norm is approxnorm.full.norm
    """)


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
