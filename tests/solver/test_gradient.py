"""Gradients through the answer, against finite differences."""

from dataclasses import replace

import general
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls

import adacone
from adacone._derivative import active_set, system
from adacone._derivative.gradient import gradient

STEP = 1e-5


def moved_entries(rng, matrix, symmetric):
    noise = rng.standard_normal(matrix.shape)
    noise = (noise + noise.T) / 20 if symmetric else noise
    return sp.csr_array(matrix.multiply(noise)) if sp.issparse(matrix) else matrix * noise


def exact_answer(data):
    """On a curved cone the path gives x only to about √tol, so splitting goes on from its answer."""
    problem = adacone.Problem.general(**data)
    return adacone.solve(problem, tol=1e-12, steps="splitting", warm_start=adacone.solve(problem, tol=1e-7)).x


@pytest.mark.parametrize("kind", general.CONES)
@settings(max_examples=4)
@given(
    seed=st.integers(0, 10**6), sparse=st.booleans(), maximize=st.booleans(), decades=st.sampled_from([0, 6])
)
def test_gradients_agree_with_finite_differences(kind, seed, sparse, maximize, decades):
    rng = np.random.default_rng(seed)
    data, x = general.arguments(rng, kind, sparse=sparse, maximize=maximize, decades=decades)
    solver, weights = adacone.Solver(adacone.Problem.general(**data), tol=1e-10), rng.standard_normal(30)
    weights /= np.abs(x) + np.linalg.norm(sp.csr_array(data["P"]).toarray(), axis=0) ** -0.5
    assert solver.solve().status == "optimal"
    found = solver.gradient(weights)

    changes = [{"c": data["c"] * rng.standard_normal(30)}]
    changes += [{name: moved_entries(rng, data[name], name == "P")} for name in "AP"]
    for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
        noise, equal = rng.standard_normal((2, len(data[low]))), data[low] == data[high]
        noise[1, equal] = noise[0, equal]
        sides = {name: np.nan_to_num(data[name], posinf=0, neginf=0) for name in (low, high)}
        changes.append({name: side * own for (name, side), own in zip(sides.items(), noise, strict=True)})
    for change in changes:
        ends = [
            exact_answer(data | {name: data[name] + step * by for name, by in change.items()})
            for step in (STEP, -STEP)
        ]
        predicted = sum((getattr(found, name) * by).sum() for name, by in change.items())
        assert predicted == pytest.approx(weights @ (ends[0] - ends[1]) / (2 * STEP), rel=2e-3, abs=2e-3)
    np.testing.assert_allclose(found.b, found.row_lower + found.row_upper)


def test_an_lp_has_the_gradient_of_its_vertex():
    solver = adacone.Solver(adacone.Problem(sp.csr_array([[1.0, 1, 1], [1, -1, 0]]), [4, 1], [1, 2, 3]))
    solver.solve()
    found = solver.gradient([1, 0, 0])
    assert found.b == pytest.approx([0.5, 0.5])
    assert found.c == pytest.approx([0, 0, 0], abs=1e-9)
    assert found.lower == pytest.approx([0, 0, -0.5])
    assert (found.P, found.A.nnz) == (None, 5)


def test_a_repeated_row_shares_its_derivative():
    solver = adacone.Solver(adacone.Problem([[1, 1], [1, 1]], [1, 1], [0, 0], P=np.eye(2)))
    solver.solve()
    assert solver.gradient([1, 0]).b == pytest.approx([0.25, 0.25])


def test_an_answer_that_is_not_unique_gets_the_least_squares_derivative():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 1], adacone.Cones(free=2)))
    assert solver.solve().status == "optimal"
    found = solver.gradient([1, 0])
    assert found.b == pytest.approx([0.5])
    assert found.c == pytest.approx([0, 0], abs=1e-9)


def test_a_gradient_needs_an_optimal_answer_to_the_present_problem():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2]))
    with pytest.raises(ValueError, match="call solve"):
        solver.gradient([1, 0])
    solver.solve()
    with pytest.raises(ValueError, match="dx has 3 entries"):
        solver.gradient([1, 0, 0])
    solver.update(b=[-1])
    with pytest.raises(ValueError, match="call solve"):
        solver.gradient([1, 0])
    solver.solve()
    with pytest.raises(ValueError, match="infeasible"):
        solver.gradient([1, 0])


def convex_regression(n, **bounds):
    """The nearest function to noisy data whose second differences have these bounds."""
    t = np.linspace(0, 1, n)
    y = t**2 + 0.1 * np.random.default_rng(0).standard_normal(n)
    A = sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    return adacone.Problem.general(A, -y, P=sp.eye_array(n), **bounds), t, y


def projected(v, t, knots):
    """The nearest function that is linear between the knots."""
    basis = np.column_stack([np.ones(len(t)), t, np.maximum(t[:, None] - knots, 0)])
    return basis @ np.linalg.lstsq(basis, v)[0]


@pytest.mark.parametrize("n", [2000, 20_000])
def test_a_long_chain_of_equations_has_its_exact_gradient(n):
    problem, t, _ = convex_regression(n, row_lower=0, row_upper=0)
    loose = problem.row_lower.copy()
    loose[(knots := np.arange(n // 5, n - 2, n // 5))] = -np.inf
    solver = adacone.Solver(problem)
    solver.update(row_lower=loose, row_upper=-loose)
    solver.solve()
    dx = np.cos(7 * t)
    np.testing.assert_allclose(solver.gradient(dx).c, -projected(dx, t, t[knots + 1]), atol=1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
def test_the_active_set_is_that_of_the_exact_optimum(tol):
    problem, t, y = convex_regression(400, row_lower=0)
    hinges = np.maximum(t[:, None] - t[1:-1], 0)
    weights = nnls(hinges - projected(hinges, t, []), y - projected(y, t, []))[0]
    solver, dx = adacone.Solver(problem, tol=tol), np.cos(7 * t)
    solver.solve()
    np.testing.assert_allclose(solver.gradient(dx).c, -projected(dx, t, t[1:-1][weights > 0]), atol=1e-8)


def test_an_active_set_that_is_not_confirmed_is_refused(monkeypatch):
    monkeypatch.setattr(active_set, "CLOSER_ITERATIONS", 1)
    problem = convex_regression(400, row_lower=0)[0]
    result = adacone.solve(problem)
    with pytest.raises(ValueError, match="active constraints cannot be told"):
        gradient(problem, replace(result, y=result.y + 1), np.ones(400))


def test_an_inaccurate_solution_of_the_system_is_refused(monkeypatch):
    """The first regularisation alone is far too large for this chain."""
    monkeypatch.setattr(system, "REGULARISATIONS", system.REGULARISATIONS[:1])
    problem, t, _ = convex_regression(2000, row_lower=0, row_upper=0)
    solver = adacone.Solver(problem)
    solver.solve()
    with pytest.raises(ValueError, match="no gradient passes the check"):
        solver.gradient(np.cos(7 * t))


@pytest.mark.parametrize("name", ["boeing1", "bore3d", "ganges"])
def test_a_degenerate_lp_moves_with_a_translation_of_its_data(shared_data, name):
    problem = adacone.read(shared_data / "netlib" / f"{name}.mps.gz")
    solver, move = adacone.Solver(problem), np.random.default_rng(0).standard_normal(len(problem.c))
    solver.solve()
    found = solver.gradient(problem.c)
    change = found.b @ (problem.A @ move) + (found.lower + found.upper) @ move
    assert change == pytest.approx(problem.c @ move)


@pytest.mark.parametrize("kind", ["none", "lorentz"])
def test_the_gradient_of_the_multipliers_agrees_with_finite_differences(kind):
    """The layers of cvxpylayers ask for it."""
    rng = np.random.default_rng(0)
    data, move = general.arguments(rng, kind)[0], rng.standard_normal(30)
    problems = [adacone.Problem.general(**data | {"c": data["c"] + step * move}) for step in (0, STEP, -STEP)]
    here, ahead, behind = (adacone.solve(problem, tol=1e-12, max_iter=400) for problem in problems)
    dy = rng.standard_normal(len(here.y))
    found = gradient(problems[0], here, np.zeros(30), dy)
    assert found.c @ move == pytest.approx(dy @ (ahead.y - behind.y) / (2 * STEP), rel=1e-3)
