"""A value's result depends on nothing but the value: not on its place, neighbours or layout."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import approxnorm as an
from approxnorm import paper
from support import SPECIAL, TEN, assert_same_bits, hard_inputs, typical_inputs

names, methods = st.sampled_from(TEN), st.sampled_from(list(an.METHODS))
seeds = st.integers(0, 2**32).map(np.random.default_rng)


@pytest.mark.parametrize("name", TEN)
def test_neighbours_do_not_matter(kernel_target, method, dtype, name, rng):
    function = getattr(an, name)
    x = rng.permutation(
        np.append(hard_inputs(name, dtype)[::3], typical_inputs(name, rng, 200, dtype))
    )
    assert_same_bits(function(x, method=method), np.array([function(v, method=method) for v in x]))


@pytest.mark.parametrize("name", ["cdf", "ppf"])
def test_every_length_round_the_vector_and_the_block(target, method, dtype, name, rng):
    function, x = getattr(an, name), typical_inputs(name, rng, 600, dtype)
    whole = function(x, 1, 2, method=method)
    for n in [*range(35), *range(254, 275), 511, 512, 513]:
        out = np.full(n + 2, 7, dtype)
        function(x[:n], 1, 2, method=method, out=out[1:-1])
        assert_same_bits(out, np.concatenate([[dtype(7)], whole[:n], [dtype(7)]]))


@pytest.mark.parametrize(("name", "far"), [("cdf", -9), ("logcdf", -9), ("ppf", 1e-30)])
def test_one_value_beyond_the_table_at_each_place(kernel_target, method, dtype, name, far, rng):
    function = partial(getattr(an, name), method=method)
    usual = rng.uniform(0.1, 0.9, 300).astype(dtype)
    # In row k it is at place k. Each row is a call of its own, which overwrites its input.
    x = np.where(np.eye(len(usual)), dtype(far), usual)
    expected = np.where(np.eye(len(usual)), function(dtype(far)), function(usual))
    for row in x:
        function(row, out=row)
    assert_same_bits(x, expected)


@pytest.mark.parametrize("name", ["cdf", "ppf"])
def test_a_long_output_at_each_place_in_a_cache_line(kernel_target, dtype, name, rng):
    function = partial(getattr(an, name), method="full")
    operands = np.array([typical_inputs(name, rng, 1500), *rng.uniform(0.5, 2, (2, 1500))], dtype)
    expected = np.concatenate([function(*part) for part in np.split(operands, 15, axis=1)])
    memory = np.empty(1517, dtype)
    for start in range(1, 17):
        memory[:] = 7
        function(*operands, out=memory[start : start + 1500])
        assert_same_bits(memory, np.pad(expected, (start, 17 - start), constant_values=7))


@given(
    names,
    methods,
    seeds,
    st.integers(0, 300),
    st.lists(st.sampled_from([-3, -1, 1, 2, 5]), min_size=4, max_size=4),
)
def test_strides(target, dtype, name, method, rng, n, steps):
    def spaced(values, step):
        view = np.zeros(n * abs(step), dtype)[::step]
        view[...] = values
        return view

    function = getattr(an, name)
    operands = [typical_inputs(name, rng, n, dtype), *rng.uniform(0.5, 2, (2, n)).astype(dtype)]
    *views, out = map(spaced, [*operands, 0], steps)
    assert function(*views, method=method, out=out) is out
    assert_same_bits(out, function(*operands, method=method))


@given(
    names,
    methods,
    seeds,
    hnp.mutually_broadcastable_shapes(num_shapes=3, min_side=0, max_side=9, max_dims=3),
)
def test_broadcasting(target, dtype, name, method, rng, shapes):
    x_shape, *others = shapes.input_shapes
    x = typical_inputs(name, rng, (1, *x_shape), dtype).reshape(x_shape)
    operands = [x, *(rng.uniform(0.5, 2, shape).astype(dtype) for shape in others)]
    flat = [array.flatten() for array in np.broadcast_arrays(*operands)]
    function = getattr(an, name)
    expected = function(*flat, method=method).reshape(shapes.result_shape)
    assert_same_bits(function(*operands, method=method), expected)


def unaligned(x):
    view = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    view[...] = x
    return view


def read_only(x):
    return np.frombuffer(x.tobytes(), x.dtype).reshape(x.shape)


def swapped(x):
    return x.astype(x.dtype.newbyteorder())


@pytest.mark.parametrize("layout", [unaligned, read_only, swapped, np.asfortranarray])
def test_awkward_memory(target, method, dtype, layout, rng):
    x = rng.normal(size=(37, 11)).astype(dtype)
    expected, given = an.cdf(x, method=method), layout(x)
    assert_same_bits(an.cdf(given, method=method), expected)
    assert_same_bits(an.special.using(method).ndtr(given), expected)
    assert (given == x).all()
    if layout is not read_only:
        assert (an.cdf(x, method=method, out=layout(x.copy())) == expected).all()


@pytest.mark.parametrize("name", TEN)
@pytest.mark.parametrize("slot", range(3))
def test_in_place(target, method, name, slot, rng):
    function = getattr(an, name)
    x = np.append(typical_inputs(name, rng, 300), hard_inputs(name))
    operands = [x, *rng.uniform(0.5, 2, (2, len(x)))]
    expected, standard = function(*operands, method=method), function(x, method=method)
    copy = x.copy()
    assert_same_bits(function(copy, method=method, out=copy), standard)
    assert_same_bits(function(*operands, method=method, out=operands[slot]), expected)


@pytest.mark.parametrize("name", SPECIAL)
def test_special_in_place(target, method, name):
    function, x = getattr(an.special.using(method), name), hard_inputs("ppf")
    expected = function(x)
    assert_same_bits(function(x, x), expected)


@pytest.mark.parametrize("shift", [1, -1, 1000])
def test_output_that_overlaps_the_input(target, threads, shift, rng):
    threads(4)
    data = rng.normal(size=700_000)
    x, out = (data[shift:], data[:-shift]) if shift > 0 else (data[:shift], data[-shift:])
    expected = paper.cdf(x)
    assert_same_bits(paper.cdf(x, out=out), expected)


@pytest.mark.parametrize("kind", [np.float64, np.int32])
def test_the_output_is_the_only_large_allocation(target, kind):
    x, norm = np.ones(4_000_000, kind), paper.norm
    tracemalloc.start()
    result = norm.logpdf(x, x, 2)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.05 * result.nbytes
