"""The central path: planted problems with each kind of cone, and the calculus of the barriers."""

import general
import numpy as np
import planted
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import adacone
from adacone import Cones
from adacone._engine.nonsymmetric import ExponentialFormulas, PowerFormulas
from adacone_bench import verify

pytestmark = pytest.mark.engine

SYMMETRIC = {
    "linear": Cones(free=2, nonneg=20),
    "lorentz": Cones(nonneg=3, soc=[3, 6, 12]),
    "rotated": Cones(nonneg=3, rsoc=[3, 6, 12]),
    "semidefinite": Cones(nonneg=3, psd=[3, 5]),
}
NONSYMMETRIC = {"exponential": Cones(nonneg=3, exp=6), "power": Cones(nonneg=3, power=[0.1, 0.3, 0.5, 0.9])}
EXPONENTIAL, POWER = ExponentialFormulas(), PowerFormulas()

every_status = pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
dense_and_sparse = pytest.mark.parametrize("sparse", [False, True])


def assert_on_the_path(result):
    """An answer needs no splitting. A certificate may."""
    assert result.steps["central_path"] > 0
    if result.status == "optimal":
        assert result.steps == {"central_path": result.iterations}
        assert result.iterations < 50


@every_status
@dense_and_sparse
@pytest.mark.parametrize("kind", SYMMETRIC)
def test_symmetric_cones(kind, sparse, status):
    rng = np.random.default_rng(int(sparse))
    instance = getattr(planted, status)(rng, 10, SYMMETRIC[kind], density=0.5 if sparse else 1)
    result = adacone.solve(instance.problem(sparse), steps="central_path")
    getattr(planted, f"assert_{status}")(instance, result)
    assert_on_the_path(result)


def nonsymmetric(rng, cones, status, sparse):
    """A problem of that status, and the value that it has if that is optimal."""
    m, n = 8, cones.nonneg + 3 * (cones.exp + len(cones.power))
    A, y, s = rng.standard_normal((m, n)), rng.standard_normal(m), rng.standard_normal(n)
    x, z, inner = np.maximum(s, 0), np.maximum(-s, 0), np.ones(n)
    for family in adacone.Problem(A, y, s, cones)._cone_set.families:
        at = family.members
        x[at], z[at] = family.project(s[at]), family.project_dual(-s[at])
        inner[at] = np.resize([-1, 1, 1] if cones.exp else [1, 1, 0], len(at))  # in the cone and in its dual
    b, c = A @ x, A.T @ y + z
    if status == "infeasible":
        A -= np.outer(y, A.T @ y + inner) / (y @ y)
        b, c = y, inner
    elif status == "unbounded":
        A -= np.outer(A @ inner, inner) / (inner @ inner)
        b, c = A @ x, s - inner * (1 + s @ inner) / (inner @ inner)
    return adacone.Problem(sp.csr_array(A) if sparse else A, b, c, cones), c @ x


@every_status
@dense_and_sparse
@pytest.mark.parametrize("kind", NONSYMMETRIC)
def test_nonsymmetric_cones(kind, sparse, status):
    problem, value = nonsymmetric(np.random.default_rng(int(sparse)), NONSYMMETRIC[kind], status, sparse)
    result = adacone.solve(problem, steps="central_path")
    general.check(problem, value, status, result)
    assert_on_the_path(result)


@dense_and_sparse
@pytest.mark.parametrize("kind", general.CONES)
def test_each_kind_of_step_alone_finds_the_answer_of_a_general_problem(kind, sparse):
    data, x = general.arguments(np.random.default_rng(0), kind, sparse=sparse, maximize=sparse)
    problem = adacone.Problem.general(**data)
    for steps in ("central_path", "splitting"):
        result = adacone.solve(problem, steps=steps)
        assert (result.status, result.steps) == ("optimal", {steps: result.iterations})
        assert verify.errors(problem, result.x, result.y, result.z).error <= 2e-8
        assert_allclose(result.x, x, atol=2e-3)


def test_splitting_takes_no_step_on_the_path_even_when_it_stalls():
    problem = planted.paper_lp(30).problem(sparse=True)
    assert "central_path" in adacone.solve(problem, tol=1e-18, max_iter=1000).steps
    result = adacone.solve(problem, tol=1e-18, max_iter=1000, steps="splitting")
    assert result.status != "optimal"
    assert list(result.steps) == ["splitting"]


def exponential_barrier(offset, v):
    return -np.log(v[1] * (np.log(v[2] / v[1]) - offset) - v[0]) - np.log(v[1] * v[2])


def power_barrier(alpha, v):
    mean = v[0] ** alpha * v[1] ** (1 - alpha)
    return -np.log(mean**2 - v[2] ** 2) - (1 - alpha) * np.log(v[0]) - alpha * np.log(v[1])


def slope(function, at, along):
    return (function(at + 1e-6 * along) - function(at - 1e-6 * along)) / 2e-6


@pytest.mark.parametrize(
    ("cone", "parameter"),
    [(EXPONENTIAL, 0.0), (EXPONENTIAL, -1.5), (POWER, 0.03), (POWER, 0.5), (POWER, 0.8)],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_barriers_derivatives_agree_with_finite_differences(cone, parameter, seed):
    rng = np.random.default_rng(seed)
    (p, q), (a, b) = rng.uniform(0.5, 2, 2), rng.standard_normal((2, 3))
    if cone is EXPONENTIAL:
        barrier, x = (
            exponential_barrier,
            np.array([p * (np.log(q / p) - parameter) - rng.uniform(0.2, 2), p, q]),
        )
    else:
        barrier, x = power_barrier, np.array([p, q, rng.uniform(-0.9, 0.9) * q * (p / q) ** parameter])

    def gradient(v):
        return -np.array(cone.derivatives(parameter, v, a, b)[0])

    def hessian(v):
        return np.linalg.inv([cone.derivatives(parameter, v, unit, b)[1] for unit in np.eye(3)])

    close = {"rtol": 1e-5, "atol": 1e-6}
    assert_allclose(gradient(x), [slope(lambda v: barrier(parameter, v), x, e) for e in np.eye(3)], **close)
    assert_allclose(hessian(x), [slope(gradient, x, e) for e in np.eye(3)], **close)
    assert_allclose(cone.derivatives(parameter, x, a, b)[2], slope(hessian, x, a) @ b, **close)
    dual_shadow, _, is_inside_dual = cone.duality(parameter, -gradient(x))
    assert_allclose(dual_shadow, x, **close)
    assert is_inside_dual
    assert cone.duality(parameter, x)[1]
    assert not cone.duality(parameter, -x)[1]
