"""What holds for every function, because its record says so."""

import inspect
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import approxnorm as an
import toys
from approxnorm import _kernel
from approxnorm._backend import portable, ufuncs
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.records import RECORDS, STANDARD, Function, Result, all_records
from exact_operands import TIME
from functions import (
    PUBLIC,
    every_function,
    public,
    public_methods,
    replaced,
    shifted,
    typical_operands,
)
from support import assert_same_bits

IN_KERNEL = [
    pytest.param(record, method, id=f"{record.name}-{method}")
    for record in all_records()
    for method in record.methods
    if record.in_kernel
]


def test_every_public_function_has_a_record():
    others = {"norm", "truncnorm", "lognorm", "multivariate_normal", *UFUNCS}
    others |= {"rank_normalize", "fit_between"}
    assert {record.name for record in PUBLIC} == set(an.full.__all__) - others
    assert len(PUBLIC) >= 15


@every_function
def test_the_signature_is_the_records(record):
    for module in [module for module in (an, an.paper, an.full) if hasattr(module, record.name)]:
        parameters = inspect.signature(getattr(module, record.name)).parameters.values()
        positional = {p.name: p.default for p in parameters if p.kind != p.KEYWORD_ONLY}
        assert list(positional.items()) == [
            (name, STANDARD.get(role, inspect.Parameter.empty))
            for name, role in record.operands.items()
        ]
        keywords = {p.name for p in parameters} - set(positional) - {"out"}
        takes_method = module is an and len(public_methods(record)) > 1
        assert keywords == {*record.options, *(["method"] if takes_method else [])}
    assert record.partials is not None


@pytest.mark.parametrize(
    "roles",
    [
        "scale loc point",
        "point scale",
        "point loc scale shape",
        "upper lower loc scale",
        "lower upper",
    ],
)
def test_operands_in_an_order_that_the_engines_do_not_expect_are_refused(roles):
    operands = {f"operand{k}": role for k, role in enumerate(roles.split())}
    with pytest.raises(ValueError, match=r"^odd.* loc and scale"):
        Function("odd", operands, "unchanged", ["full"], print, None)


def test_an_unknown_name_has_no_record():
    with pytest.raises(KeyError, match="absent"):
        RECORDS["absent"]


@every_function
def test_numbers_lists_and_broadcasting_give_what_arrays_give(target, record):
    operands = typical_operands(record)
    for method in public_methods(record):
        function = public(record, method)
        whole = function(*operands)
        assert np.isfinite(whole).all()
        assert_same_bits(function(*(each.tolist() for each in operands)), whole)
        assert_same_bits(function(*(float(each[2]) for each in operands)), whole[2])
        assert type(function(*(each[2] for each in operands))) is np.float64
        grid = function(operands[0][:, None], *operands[1:])
        assert_same_bits(np.broadcast_to(grid, (5, 5)).diagonal(), whole)


@every_function
def test_the_results_type(target, record):
    function, narrow = public(record), typical_operands(record, dtype=np.float32)
    wide = function(*typical_operands(record))
    dtype = np.float64 if record.name == "pvalue" else np.float32
    assert_allclose(function(*narrow), wide.astype(dtype), 2e-5, 1e-6, strict=True)
    for k, operand in enumerate(narrow):
        assert_same_bits(function(*replaced(narrow, k, operand.astype(float))), wide)
        numbers = [float(each[0]) for each in narrow]
        assert function(*replaced(numbers, k, operand)).dtype == dtype


@every_function
def test_a_bad_or_missing_value_in_each_operand(target, record):
    function, operands = public(record), typical_operands(record)
    first = np.arange(5) == 0
    for k, name in enumerate(record.operands):
        found = function(*replaced(operands, k, np.where(first, np.nan, operands[k])))
        assert_array_equal(np.isnan(found), first)
        found = function(*replaced(operands, k, np.ma.array(operands[k], mask=first)))
        assert_array_equal(found.mask, first)
        with pytest.raises(TypeError, match=f"^{name} must hold real numbers, not complex"):
            function(*replaced(operands, k, 1j))


@every_function
def test_only_a_scale_is_refused_for_being_negative(target, record):
    function, operands = public(record), typical_operands(record)
    for k, role in enumerate(record.roles):
        if role == "scale":
            with pytest.raises(ValueError, match="scale must not be negative"):
                function(*replaced(operands, k, -0.5))
            found = function(*replaced(operands, k, [0, -1, -0.0, -2, 0]))
            # Only the expected excess has a value at a scale of 0.
            is_nan = record.name != "log_expected_excess"
            assert np.isnan(found).tolist() == [is_nan, True, is_nan, True, is_nan]
        else:
            as_array = function(*replaced(operands, k, np.array(-0.5)))
            assert_same_bits(function(*replaced(operands, k, -0.5)), as_array)


def follow(result, y, loc, scale):
    return {
        "unchanged": y,
        "per scale": y / scale,
        "minus log scale": y - np.log(scale),
        "plus log scale": y + np.log(scale),
        "times variance": y * scale**2,
        "located": loc + scale * y,
    }[result]


@every_function
def test_the_result_follows_loc_and_scale_as_the_record_says(target, record):
    function, operands = public(record), typical_operands(record)
    arguments, loc, scale = record.split(operands)
    standard = [(x - loc) / scale if k in record.points else x for k, x in enumerate(arguments)]
    result = "located" if record.result == "from the mode" else record.result
    expected = follow(result, function(*standard), loc, scale)
    assert_allclose(function(*operands), expected, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("result", [each for each in get_args(Result) if each != "from the mode"])
@pytest.mark.parametrize("scale", [3.0, np.array([0.5, 3, -1])], ids=["number", "array"])
def test_the_kernel_has_every_kind_of_result(kernel_target, result, scale):
    record = Function("cdf", RECORDS["cdf"].operands, result, ["full"], RECORDS["cdf"].body, None)
    task = ufuncs.describe_for_kernel(record, "full")
    ufunc = _kernel.make_ufunc(ufuncs._kernel_method("full"), "", "", *task)
    valid = np.where(scale > 0, scale, np.nan)
    expected = follow(result, stats.norm.cdf(toys.X, 1, valid), 1, valid)
    assert_allclose(ufunc(toys.X, 1.0, scale), expected, rtol=1e-14)


@pytest.mark.parametrize("record", [r for r in PUBLIC if r.is_centred], ids=lambda r: r.name)
@pytest.mark.parametrize("origin", [TIME + 1, 10**30 + 1], ids=str)
def test_loc_is_subtracted_before_anything_is_rounded(target, record, origin):
    function, moves = public(record), [*record.points, record.argument_count, len(record.roles) - 1]
    operands = typical_operands(record)
    operands = [(512 * x).astype(int) if k in moves else x for k, x in enumerate(operands)]
    operands = [x.astype(object) for x in operands] if origin > 2**63 else operands
    expected = function(*operands) + float(origin) * (record.result in ("located", "from the mode"))
    assert_allclose(function(*shifted(record, operands, origin)), expected, rtol=1e-14)


@pytest.mark.keeps(method=[*an.METHODS])
@pytest.mark.parametrize(("record", "method"), IN_KERNEL)
def test_the_kernel_agrees_with_python_in_any_layout(kernel_target, record, method):
    ufunc, twin = ufuncs.get(record.name, method), portable.make_function(record.name, method)
    for dtype, rtol in [(np.float64, 1e-11), (np.float32, 1e-4)][: ufunc.ntypes]:
        operands = typical_operands(record, 531, dtype)
        expected = ufunc(*operands)
        assert_allclose(expected, twin(*operands), rtol=rtol, atol=rtol / 100, strict=True)
        assert_same_bits(ufunc(*(each[::-2] for each in operands)), expected[::-2])
        # With a loc of 0 and a scale of 1, a body reads the caller's own arrays.
        arguments, _, _ = record.split(operands)
        standard = [*arguments, dtype(0), dtype(1)][: len(operands)]
        for given in (operands, standard):
            expected = ufunc(*given)
            for k in range(len(operands) if given is operands else len(arguments)):
                overwritten = given[k].copy()
                ufunc(*replaced(given, k, overwritten), out=overwritten)
                assert_same_bits(overwritten, expected)


@pytest.mark.parametrize("case", toys.CASES)
def test_a_new_function_needs_only_its_record(target, monkeypatch, case):
    toys.install(monkeypatch)
    function, operands, true = toys.CASES[case]
    assert_allclose(function(*operands), true, rtol=1e-14, strict=True)
    numbers = [each[1].item() if np.ndim(each) else each for each in operands]
    assert_allclose(function(*numbers), true[1], rtol=1e-14)
