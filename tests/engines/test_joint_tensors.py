"""`approxnorm.joint` on torch and JAX: values, transforms, and first and second derivatives."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from approxnorm import joint
from remembered import remembered
from support import equal, run_python
from tools.reference.joint import one_factor_logs

inf = np.inf
ENGINES = {"torch": (torch, torch.func), "jax": (jnp, jax)}
engines = pytest.mark.parametrize("engine", ENGINES)


def log_of(xp, x, **options):
    """x has rows for a, b, mean, one factor's loadings, and the variables' own spreads."""
    cov = xp.outer(x[3], x[3]) + xp.diag(x[4] ** 2)
    return joint.log_prob_between(x[0], x[1], cov, mean=x[2], **options)


def start(count, place):
    rng = np.random.default_rng(count)
    upper = rng.normal(place, 0.2, count)
    lower = np.where(np.arange(count) % 2, -inf, upper - 2 * np.maximum(upper, 1))
    return np.array(
        [lower, upper, *rng.uniform(-0.5, 0.9, (2, count)), rng.uniform(0.6, 0.9, count)]
    )


def true_log(x, measured=0):
    """Each measured value narrows the factor down, which leaves one factor."""
    log, (lower, upper, mean, loadings, own) = 0, x
    for k in range(measured):
        variance = loadings[k] ** 2 + own[k] ** 2
        log += stats.norm.logpdf(upper[k], mean[k], variance**0.5)
        mean = mean + loadings * loadings[k] * (upper[k] - mean[k]) / variance
        loadings = loadings * own[k] / variance**0.5
    if measured == len(own):
        return log
    in_units = np.array([lower - mean, upper - mean, loadings]) / np.hypot(loadings, own)
    inside, outside = one_factor_logs(*in_units[:, measured:])
    return log + (inside if inside < outside else np.log1p(-np.exp(outside)))


@remembered
def true_curvature(x, direction, measured=0):
    """The first and the second derivative, by differences at five points."""
    logs = [true_log(x + k * 3e-4 * direction, measured) for k in range(-2, 3)]
    return np.dot([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]], logs) / [12 * 3e-4, 12 * 9e-8]


@engines
@pytest.mark.usefixtures("estimated")
@pytest.mark.parametrize("count", [1, 2, 3, 4, 6])
@pytest.mark.parametrize(("place", "points"), [(0.5, None), (-4, None), (4.5, None), (0.5, 4096)])
@pytest.mark.rotates("engine")
@pytest.mark.keeps(engine=["torch"])
def test_both_derivatives_in_every_operand(engine, count, place, points):
    (xp, transforms), x = ENGINES[engine], start(count, place)
    gradient = transforms.grad(partial(log_of, xp, points=points, rtol=2e-4))
    rng, found, true = np.random.default_rng(0), [], []
    for rows in [*np.eye(5), np.ones(5)]:
        direction = rows[:, None] * rng.standard_normal(x.shape)
        parts = transforms.jvp(gradient, (xp.asarray(x),), (xp.asarray(direction),))
        found.append([(np.asarray(each) * direction).sum() for each in parts])
        true.append(true_curvature(x, direction))
    errors = abs(np.subtract(found, true)).max(axis=0) / np.abs(true).max(axis=0)
    assert errors.max() < (1e-5 if count <= 3 else 3e-3)


@engines
@pytest.mark.parametrize(("measured", "points"), [(1, 4096), (2, None), (3, None), (6, None)])
@pytest.mark.rotates("engine")
def test_both_derivatives_of_a_likelihood(engine, measured, points):
    """A measured value moves with both of its limits. The referee conditions by hand."""
    (xp, transforms), x = ENGINES[engine], start(6, 0.5)
    x[0, :measured] = x[1, :measured]

    def log(x):
        cov = xp.outer(x[3], x[3]) + xp.diag(x[4] ** 2)
        return joint.log_likelihood(x[0], x[1], cov, mean=x[2], points=points)

    rng, found, true = np.random.default_rng(0), [], []
    for rows in [[1, 1, 0, 0, 0], *np.eye(5)[2:], np.ones(5)]:
        direction = np.array(rows)[:, None] * rng.standard_normal(x.shape)
        direction[0, :measured] = direction[1, :measured]
        parts = transforms.jvp(transforms.grad(log), (xp.asarray(x),), (xp.asarray(direction),))
        found.append([(np.asarray(each) * direction).sum() for each in parts])
        true.append(true_curvature(x, direction, measured))
    errors = abs(np.subtract(found, true)).max(axis=0) / np.abs(true).max(axis=0)
    assert errors.max() < (3e-3 if points else 1e-5)


LAGS = abs(np.arange(5)[:, None] - np.arange(5))


@pytest.mark.parametrize(
    ("cov_of", "error"),
    [
        (lambda r: r ** torch.tensor(1.0 * (LAGS > 0)), 1e-5),
        (lambda r: r ** torch.tensor(LAGS), 1e-5),
        (lambda r: r ** torch.tensor(LAGS) * torch.tensor(LAGS % 2 == 0), 1e-5),
        (lambda r: torch.tensor(equal(5)) + (r - 0.6) * torch.tensor(LAGS == 2), 3e-3),
        (lambda r: torch.eye(5) + (r - 0.6) * torch.tensor(LAGS == 2), 3e-3),
    ],
    ids=["one factor", "a chain", "blocks", "away from one factor", "away from blocks"],
)
def test_a_hessian_at_a_matrix_with_a_form(cov_of, error):
    """Along the form it is exact. The referee is the estimate with many points."""

    def log(x, points=None):
        return joint.log_prob_between(-inf, x[:5], cov_of(x[5]), points=points)

    x = torch.tensor([0.3, 1, -0.5, 0, 0.8, 0.6], dtype=torch.float64)
    true = torch.func.hessian(partial(log, points=2**16))(x)
    assert_allclose(torch.func.hessian(log)(x), true, rtol=0, atol=error * true.abs().max().item())


@engines
@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.rotates("count")
def test_every_order_of_forward_and_reverse_mode(engine, count):
    (xp, transforms), x = ENGINES[engine], start(count, 0.5)
    function, modes = partial(log_of, xp, points=128), [transforms.jacfwd, transforms.jacrev]
    first, *others = (
        np.asarray(outer(inner(function))(xp.asarray(x))).reshape(x.size, x.size)
        for outer in modes
        for inner in modes
    )
    assert abs(first).max() > 0.1
    for other in (*others, first.T):
        assert_allclose(other, first, rtol=0, atol=1e-6)


@engines
def test_with_points_a_row_of_vmap_is_a_row_of_the_call(engine):
    (xp, transforms), upper = ENGINES[engine], np.zeros((6, 7))

    def log(b):
        return joint.log_prob_between(-inf, b, equal(7), points=64)

    plain, rows = joint.log_prob_gradient(-inf, upper, equal(7), points=64), xp.asarray(upper)
    assert len(set(plain.value)) == 6
    assert_allclose(transforms.vmap(log)(rows), plain.value, rtol=1e-13)
    assert_allclose(transforms.vmap(transforms.grad(log))(rows), plain.b, rtol=1e-13)
    step = 1e-5 * np.eye(7)[2]
    above, below = (
        joint.log_prob_gradient(-inf, upper + s, equal(7), points=64).b for s in (step, -step)
    )
    hessians = transforms.vmap(transforms.jacfwd(transforms.grad(log)))(rows)
    assert_allclose(hessians[:, :, 2], (above - below) / 2e-5, rtol=0, atol=1e-6)


def test_plain_torch():
    def function(a, b, mean, root):
        return joint.prob_between(a, b, root @ root.mT, mean=mean, points=128)

    torch.manual_seed(0)
    shapes_and_centres = [((4,), -2), ((2, 1, 4), 1), ((), 0), ((3, 4, 4), torch.eye(4))]
    given = [
        (0.2 * torch.randn(s, dtype=torch.float64) + c).requires_grad_()
        for s, c in shapes_and_centres
    ]
    assert torch.autograd.gradcheck(function, given, check_forward_ad=True, fast_mode=True)
    assert torch.autograd.gradgradcheck(function, given, check_fwd_over_rev=True, fast_mode=True)
    x, total = torch.tensor(start(4, 0.5)), partial(log_of, torch, points=128)
    _, found = torch.autograd.functional.hvp(total, x, torch.ones_like(x))
    assert_allclose(found, torch.autograd.functional.hessian(total, x).sum((2, 3)), atol=1e-6)


@engines
def test_the_gradient_of_three_variables_below_0(engine):
    xp, transforms = ENGINES[engine]

    def probability(x):
        return joint.prob_between(-inf, x[:3], x[3] + (1 - x[3]) * xp.eye(3))

    found = transforms.grad(probability)(xp.asarray(np.array([0, 0, 0, 0.5])))
    assert_allclose(found, [0.121313] * 3 + [0.275664], atol=1e-6)


@engines
@pytest.mark.parametrize("axes", [(0, 0), (0, None), (None, 0), (1, None)])
def test_vmap(engine, axes, rng):
    (xp, transforms), upper = ENGINES[engine], rng.random((3, 3, 4))
    cov = np.array([equal(4, rho) for rho in (0.1, 0.5, 0.8)])
    given = [
        each[0] if axis is None else each for each, axis in zip([upper, cov], axes, strict=True)
    ]
    total = transforms.grad(lambda b, c: joint.log_prob_between(-1, b, c).sum(), argnums=(0, 1))
    found = transforms.vmap(total, axes)(*map(xp.asarray, given))
    for k in range(3):
        own = (
            each if axis is None else each.take(k, axis)
            for each, axis in zip(given, axes, strict=True)
        )
        expected = joint.log_prob_gradient(-1, *own)
        assert_array_equal(found[0][k], expected.b)
        assert_allclose(found[1][k], expected.cov.sum(axis=0), rtol=1e-12)


@engines
def test_types_and_errors(engine):
    xp, _ = ENGINES[engine]
    upper, cov = np.float32([[0, 0.5, 1, 1], [np.nan, 0, 0, 0]]), np.float32(equal(4))
    for given in [(xp.asarray(upper), cov), (upper, xp.asarray(cov))]:
        found = joint.prob_between(-inf, *given)
        assert found.dtype == xp.float32
        assert_allclose(found, joint.prob_between(-inf, upper, cov), rtol=1e-6)
    assert joint.prob_between(0, xp.asarray([1, 2]), [[1, 0], [0, 1]]).dtype == xp.float64
    with pytest.raises(ValueError, match="positive semidefinite"):
        joint.prob_between(0, 1, xp.asarray(equal(3, -0.9)))
    assert np.isnan(np.asarray(joint.prob_between(0, 1, xp.asarray(equal(3, -0.9))[None]))).all()
    with pytest.raises(ValueError, match=r"b must .* but has \(2, 4\)"):
        joint.prob_between(0, xp.asarray(upper), equal(3))
    with pytest.raises(TypeError, match="must hold real numbers"):
        joint.prob_between(0, xp.asarray([1j]), [[1]])
    with pytest.raises(TypeError, match="differentiate log_prob_between"):
        joint.log_prob_gradient(0, xp.asarray(upper), cov)


@engines
def test_a_singular_matrix_has_no_second_derivative(engine):
    xp, transforms = ENGINES[engine]
    function = partial(joint.log_prob_between, -inf, cov=np.ones((2, 2)))
    at = xp.asarray(np.array([0.0, 1.0]))
    assert_allclose(transforms.grad(function)(at), [(2 / np.pi) ** 0.5, 0], atol=1e-15)
    assert np.isnan(np.asarray(transforms.hessian(function)(at))).all()


@engines
@pytest.mark.parametrize("distance", [2e3, 1e6, 1e9, 1e20])
def test_second_derivatives_far_out(engine, distance):
    """The first variable is far out, and the second is independent of it and cut at its mean."""
    xp, transforms = ENGINES[engine]
    identity, off = xp.asarray(np.eye(2)), xp.asarray(1 - np.eye(2))

    def log(x):
        return joint.log_prob_between([distance, 0], inf, identity + x[2] * off, mean=x[:2])

    found = np.asarray(transforms.hessian(log)(xp.asarray(np.zeros(3)))).diagonal()
    true = [-1, -2 / np.pi, -2 / np.pi * distance**2] if distance < 1e11 else np.nan
    assert_allclose(found, true, rtol=1e-4)


def test_a_third_derivative_is_never_a_number():
    def function(x):
        return joint.log_prob_between(-inf, x, equal(2))

    with pytest.raises(NotImplementedError, match="no third"):
        jax.grad(jax.grad(jax.grad(function)))(0.5)
    grad, x = torch.func.grad, torch.tensor(0.5, dtype=torch.float64)
    for last in (grad, torch.func.jacfwd):
        with pytest.raises(NotImplementedError, match="no third"):
            last(grad(grad(function)))(x)


def test_jax_jit():
    x, function = start(5, 0.5), partial(log_of, jnp, points=256)
    assert jax.jit(function)(x) == pytest.approx(log_of(np, x, points=256), rel=1e-14)
    assert_allclose(jax.jit(jax.hessian(function))(x), jax.hessian(function)(x), atol=1e-9)
    assert np.isnan(jax.jit(partial(joint.prob_between, 0, 1))(equal(3, -0.9)))


def test_jax_without_float64():
    run_python("""
        import jax, numpy as np
        from approxnorm import joint

        cov = np.eye(3) + 1
        value, gradient = jax.value_and_grad(lambda b: joint.prob_between(-np.inf, b, cov))(0.0)
        assert value.dtype == gradient.dtype == np.float32
        np.testing.assert_allclose([value, gradient], [0.25, 3 * 0.121313 / 2**0.5], rtol=1e-5)
    """)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_torch_compile():
    torch.compiler.reset()
    function = partial(log_of, torch, points=128)
    compiled = torch.compile(function, fullgraph=True, backend="aot_eager")
    for count in (4, 5):
        x = torch.tensor(start(count, 0.5), requires_grad=True)
        found, expected = compiled(x), function(x)
        torch.testing.assert_close(found, expected)
        torch.testing.assert_close(*(torch.autograd.grad(each, x) for each in (found, expected)))
