"""Statuses, duals and certificates of problems with a planted answer, through every linear solver."""

import numpy as np
import planted
import pytest
import scipy.optimize
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from known_optima import known_optimum
from numpy.testing import assert_allclose
from planted import LINEAR_SOLVERS

import adacone

CONES = st.builds(
    adacone.Cones,
    free=st.integers(0, 3),
    nonneg=st.integers(1, 25),
    soc=st.lists(st.integers(1, 5) | st.integers(6, 40), max_size=3),
    rsoc=st.lists(st.integers(2, 9), max_size=2),
)
LINEAR = st.builds(adacone.Cones, free=st.integers(0, 3), nonneg=st.integers(1, 40))


@pytest.mark.parametrize("linear_solver", ["auto", *LINEAR_SOLVERS])
@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    cones=CONES | LINEAR,
    share=st.floats(0.1, 1.1),
    degenerate=st.booleans(),
    sparse=st.booleans(),
    decades=st.sampled_from([0, 0, 8]),
)
def test_planted(kind, linear_solver, seed, cones, share, degenerate, sparse, decades):
    rng, m = np.random.default_rng(seed), 2 + int(share * planted.size_of(cones))
    instance = getattr(planted, kind)(rng, m, cones, degenerate, 0.3 if sparse else 1.0)
    instance = planted.rescaled(rng, instance, decades)
    result = adacone.solve(instance.problem(sparse), linear_solver=linear_solver, max_iter=5000)
    getattr(planted, f"assert_{kind}")(instance, result)


@pytest.mark.parametrize("linear_solver", ["auto", *LINEAR_SOLVERS])
@pytest.mark.parametrize("conic", [False, True])
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("maximize", [False, True])
def test_general_problems(linear_solver, conic, sparse, maximize):
    for seed in range(3):
        problem, *_, objective = known_optimum(seed, conic=conic, sparse=sparse, maximize=maximize)
        result = adacone.solve(problem, linear_solver=linear_solver)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(objective, abs=1e-6)
        assert_allclose(problem.A.T @ result.y + result.z, problem.c, atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("m", [30, 80])
def test_lp_agrees_with_highs(method, m):
    A, b, c, *_ = planted.paper_lp(100, 3, m)
    c = np.abs(c)
    theirs, ours = (
        scipy.optimize.linprog(c, A_eq=A, b_eq=b),
        adacone.solve(adacone.Problem(A, b, c), method=method),
    )
    assert ours.status == "optimal"
    assert_allclose(ours.x, theirs.x, atol=1e-5)
    assert_allclose(ours.y, theirs.eqlin.marginals, atol=1e-5)
    assert_allclose(ours.z, theirs.lower.marginals, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("sizes", [[4] * 15, [10] * 6, [1, 2, 7, 50]])
def test_socp_agrees_with_clarabel(method, sizes):
    import clarabel

    A, b, c, *_ = instance = planted.paper_socp(sizes)
    options, rows = clarabel.DefaultSettings(), sp.csc_matrix(np.vstack([A, -np.eye(60)]))
    options.verbose = False
    cones = [clarabel.ZeroConeT(len(b)), *map(clarabel.SecondOrderConeT, sizes)]
    theirs = clarabel.DefaultSolver(
        sp.csc_matrix((60, 60)), c, rows, np.r_[b, np.zeros(60)], cones, options
    ).solve()
    planted.assert_optimal(
        instance._replace(value=theirs.obj_val), adacone.solve(instance.problem(), method=method)
    )


@pytest.mark.parametrize("method", ["paper", "plain"])
def test_the_papers_methods_certify_too(method):
    infeasible = planted.Planted(
        np.array([[1.0, 2, 1]]), np.array([-1.0]), np.ones(3), adacone.Cones(nonneg=3)
    )
    planted.assert_infeasible(infeasible, adacone.solve(infeasible.problem(), method=method))
    unbounded = infeasible._replace(A=np.array([[1.0, -2, 1]]), c=-np.ones(3))
    planted.assert_unbounded(unbounded, adacone.solve(unbounded.problem(), method=method))


def test_an_improving_ray_does_not_make_an_infeasible_problem_unbounded():
    A = np.array([[1.0, -1, 0, 0], [0, 0, 1, 1]])
    instance = planted.Planted(A, np.array([0, -1e-3]), np.array([-1e3, 0, 0, 0]), adacone.Cones(nonneg=4))
    planted.assert_infeasible(instance, adacone.solve(instance.problem()))


@pytest.mark.parametrize("size", [1e6, 1e9, 1e12])
def test_a_distant_solution_is_not_called_infeasible_or_unbounded(size):
    for b, c in (([size], [1, 1]), ([1], [-size, 0])):
        result = adacone.solve(adacone.Problem([[1, 1]], b, c))
        assert result.status == "optimal"
        assert abs(result.objective) == pytest.approx(size)


def test_a_weakly_infeasible_problem_gets_no_false_certificate():
    """2x₀x₁ ≥ 1 with x₀ = 0 has no solution, but points come arbitrarily close."""
    problem = adacone.Problem([[1, 0, 0], [0, 0, 1]], [0, 1], [0, 1, 0], adacone.Cones(rsoc=[3]))
    assert adacone.solve(problem, max_iter=2000).status not in ("optimal", "unbounded")


@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
def test_splitting_alone_finds_certificates_on_the_chosen_linear_solver(kind, linear_solver):
    cones = adacone.Cones(free=2, nonneg=10, soc=[3, 8], rsoc=[4])
    instance = getattr(planted, kind)(np.random.default_rng(0), 15, cones)
    result = adacone.solve(instance.problem(), linear_solver=linear_solver, steps="splitting", max_iter=500)
    getattr(planted, f"assert_{kind}")(instance, result)
    assert (list(result.steps), result.linear_solver) == (["splitting"], linear_solver)
