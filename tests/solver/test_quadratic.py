"""Quadratic objectives: planted answers of all three statuses, and the refusal of what is not convex."""

import numpy as np
import planted
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import LINEAR_SOLVERS
from planted_quadratic import assert_solved, planted_qp

import adacone
from adacone import Cones, Problem

CONES = st.builds(
    Cones,
    free=st.integers(0, 4),
    nonneg=st.integers(2, 20),
    soc=st.lists(st.integers(2, 9), max_size=2),
    rsoc=st.lists(st.integers(3, 8), max_size=1),
)
LINEAR = st.builds(Cones, free=st.integers(0, 4), nonneg=st.integers(2, 30))


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    cones=CONES | LINEAR,
    share=st.floats(0.0, 0.8),
    shape=st.sampled_from(["definite", "singular", "sparse", "diagonal"]),
    degenerate=st.booleans(),
    form=st.sampled_from([np.array, sp.csc_array]),
)
def test_planted(kind, linear_solver, seed, cones, share, shape, degenerate, form):
    m = 1 + int(share * planted.size_of(cones))
    instance, P = planted_qp(kind, np.random.default_rng(seed), m, cones, shape, degenerate)
    problem = Problem(form(instance.A), instance.b, instance.c, cones, P=form(P))
    assert_solved(kind, instance, P, adacone.solve(problem, linear_solver=linear_solver))


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_bounds_rows_a_fixed_variable_and_a_maximum(linear_solver, form):
    """P couples the fixed x₀ to x₁, and both rows bind."""
    P = -np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 2]])
    bounds = {"row_upper": [3, 1], "lower": [1, 0, 0], "upper": [1, 9, 9]}
    problem = Problem.general(
        form([[0.0, 1, 1], [0, 0, 1]]), [6, 6, 6], P=form(P), **bounds, maximize=True, offset=1
    )
    result = adacone.solve(problem, linear_solver=linear_solver)
    assert (result.x, result.objective) == (pytest.approx([1, 2, 1]), pytest.approx(17))
    assert problem.c + P @ result.x == pytest.approx(problem.A.T @ result.y + result.z, abs=1e-7)
    assert result.y == pytest.approx([1, 3], abs=1e-6)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_variables_in_different_units_without_any_row(form):
    rng, units = np.random.default_rng(0), 10.0 ** np.arange(-6, 7)
    root, x = rng.standard_normal((20, 13)) * units, rng.standard_normal(13) / units
    result = adacone.solve(Problem.general(np.zeros((0, 13)), -root.T @ (root @ x), P=form(root.T @ root)))
    assert result.x * units == pytest.approx(x * units, abs=1e-5)


@pytest.mark.parametrize("curvature", [1e-6, 1e-10, 1e-11, 1e-12, 3e-13, 1e-13])
def test_a_nearly_flat_objective_is_not_unbounded(curvature):
    result = adacone.solve(Problem([[1, -1, 1]], [1], [-1, 0, 0], P=np.diag([curvature, 0, 1])))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-0.5 / curvature, rel=1e-6))


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
def test_a_solver_takes_a_new_cost_a_new_p_and_a_warm_start(linear_solver):
    instance, P = planted_qp("optimal", np.random.default_rng(1), 20, Cones(nonneg=30), "singular")
    A, b, c, *_ = instance
    solver = adacone.Solver(Problem(A, b, c, P=P), linear_solver=linear_solver, tol=1e-10)
    first = solver.solve()
    assert solver.solve(warm_start=first).iterations <= first.iterations / 2
    solver.update(b=3 * b, c=3 * c)
    assert solver.solve().objective == pytest.approx(9 * instance.value)
    solver.update(problem=Problem(A, b, 2 * c, P=2 * P))
    assert solver.solve().objective == pytest.approx(2 * instance.value)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
@pytest.mark.parametrize("m", [5, 560])
def test_a_dense_p_stays_on_the_dense_path(form, m):
    instance, P = planted_qp("optimal", np.random.default_rng(2), m, Cones(nonneg=700), "definite")
    result = adacone.solve(Problem(form(instance.A), instance.b, instance.c, P=form(P)))
    assert_solved("optimal", instance, P, result)
    assert result.linear_solver in ("nullspace", "gram")


def test_a_sparse_p_beside_a_dense_row_stays_sparse():
    n = 4000
    P = sp.diags_array([-1.0, 2.5, -1], offsets=[-1, 0, 1], shape=(n, n))
    result = adacone.solve(Problem(np.ones((1, n)), [n], np.cos(np.arange(n)), P=P))
    assert (result.status, result.linear_solver) == ("optimal", "supernodal")


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
@pytest.mark.parametrize(
    ("P", "maximize", "cause"),
    [
        ([[2, 1], [0, 2]], False, "not symmetric.*one triangle"),
        ([[2, 1], [0.5, 2]], False, r"not symmetric: P\[., .\]"),
        ([[-2, 1], [1, -2]], False, "positive semidefinite.*opposite sign"),
        ([[2, 1], [1, 2]], True, "negative semidefinite.*opposite sign"),
        ([[1, 1.00001], [1.00001, 1]], False, "indefinite"),
        ([[0, 1], [1, 0]], False, "indefinite"),
        ([[1e6, 0], [0, -1e-4]], False, r"indefinite: P\[1, 1\]"),
        ([[1, 0], [0, np.nan]], False, r"P\[1, 1\] is nan"),
        ([[1]], False, "P has the shape"),
    ],
)
def test_a_bad_p_is_named(form, P, maximize, cause):
    with pytest.raises(ValueError, match=cause):
        Problem([[1, 1]], [1], [0, 0], P=form(np.array(P, float)), maximize=maximize)


def test_a_diagonal_entry_that_is_negative_by_rounding_is_solved():
    result = adacone.solve(Problem([[1, 2, 3]], [4], [-3, 0, 1], P=np.diag([1.0, -1e-17, 1.0])))
    assert (result.status, result.iterations > 0) == ("optimal", True)
    assert result.objective == pytest.approx(-4.5)


def test_a_large_sparse_p_with_a_gap_in_its_diagonal_is_refused():
    P = sp.lil_array(sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(200, 200)))
    P[7, 7], P[50, :], P[:, 50] = 0.0, 0.0, 0.0
    with pytest.raises(ValueError, match="indefinite"):
        Problem(np.ones((1, 200)), [1], np.ones(200), P=P)


def test_a_large_sparse_p_that_is_indefinite_is_refused():
    P = sp.diags_array([-1.0, 1.99, -1], offsets=[-1, 0, 1], shape=(300, 300))
    with pytest.raises(ValueError, match="indefinite"):
        Problem.general(np.zeros((0, 300)), np.zeros(300), P=P)


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_covariance_that_is_indefinite_by_rounding_is_solved(dtype, linear_solver):
    returns = np.random.default_rng(0).standard_normal((30, 80)).astype(dtype)
    P, c = returns.T @ returns / 30, -np.linspace(0, 0.1, 80)
    assert np.linalg.eigvalsh(P.astype(float))[0] < 0
    result = adacone.solve(Problem(np.ones((1, 80)), [1], c, P=P), linear_solver=linear_solver)
    assert result.status == "optimal"


@pytest.mark.parametrize("options", [{"method": "paper"}, {"method": "plain"}, {"form": "dual"}], ids=str)
def test_what_takes_no_p_says_so(options):
    with pytest.raises(ValueError, match="quadratic objective"):
        adacone.solve(Problem([[1, 1]], [1], [0, 0], P=np.eye(2)), **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_ray_within_a_singular_p_is_found_when_rows_are_eliminated_first(seed):
    cones = Cones(free=1, nonneg=26)
    instance, P = planted_qp("unbounded", np.random.default_rng(seed), 23, cones, "definite")
    result = adacone.solve(Problem(*instance[:4], P=P), linear_solver="supernodal", max_iter=600)
    assert_solved("unbounded", instance, P, result)
