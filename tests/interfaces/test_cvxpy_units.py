"""CVXPY models in real units, handed over as cones."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from adacone.cvxpy import AdaCone  # noqa: E402

AREAS = np.c_[np.ones(6), [50, 70, 85, 110, 140, 200]]
PRICES = np.array([310.0, 150, 720, 380, 1150, 640])
MISFIT = np.linalg.lstsq(AREAS, PRICES)[1][0]
MODELS = {
    "least squares": lambda x, s: (cp.Minimize(cp.sum_squares(AREAS @ x - s * PRICES)), [], s * s * MISFIT),
    "roots": lambda x, s: (cp.Maximize(np.array([3.0, 4]) @ cp.sqrt(x)), [cp.sum(x) <= s * s], 5 * s),
    "dispatch": lambda x, s: (
        cp.Minimize(np.array([0.01, 0.03]) @ cp.square(x) + 20 * cp.sum(x)),
        [cp.sum(x) == 4 * s, x >= 0],
        0.12 * s * s + 80 * s,
    ),
    "power": lambda x, s: (cp.Minimize(cp.sum(cp.power(x, 1.5))), [cp.sum(x) == 2 * s], 2 * s**1.5),
    "constraint": lambda x, s: (cp.Maximize(cp.sum(x)), [cp.sum_squares(x) <= 2 * s * s], 2 * s),
}


@pytest.mark.filterwarnings("ignore:Power atom")
@pytest.mark.parametrize("size", [1e-3, 1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("name", MODELS)
def test_squares_roots_and_powers_at_any_size(name, size):
    objective, constraints, value = MODELS[name](cp.Variable(2), size)
    problem = cp.Problem(objective, constraints)
    if size == 1e9 and name in ("roots", "constraint"):
        # The model holds 1e18 + 1 and 1e18 − 1 as one number, so no answer can be checked.
        with pytest.raises(cp.SolverError, match="numerical_error"):
            problem.solve(solver=AdaCone(), use_quad_obj=False)
        return
    assert problem.solve(solver=AdaCone(), use_quad_obj=False) == pytest.approx(value, rel=1e-6, abs=1e-8)
    assert problem.status == cp.OPTIMAL


def test_the_objective_is_as_good_as_it_reads():
    walk, x = 6 + np.cumsum(np.random.default_rng(0).normal(3e-4, 0.011, 600)), cp.Variable(600)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(walk - x) / 2 + 50 * cp.norm1(cp.diff(x, 2))))
    exact = problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-12)
    assert problem.solve(solver=AdaCone(), use_quad_obj=False) == pytest.approx(exact, abs=3e-7)


def test_a_stall_near_the_optimum_is_optimal_inaccurate():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[1]), [cp.norm(x - [1, 0]) <= 1, cp.norm(x + np.array([1, 0])) <= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        assert problem.solve(solver=AdaCone(), steps="splitting") == pytest.approx(0, abs=1e-3)
    assert problem.status == cp.OPTIMAL_INACCURATE


def test_a_stall_far_from_any_optimum_names_the_cause():
    with pytest.raises(cp.SolverError, match="probably unbounded"):
        cp.Problem(cp.Maximize(cp.sqrt(cp.Variable()))).solve(solver=AdaCone())


def test_a_budget_of_a_million_over_three_roots():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(np.array([2.0, 3, 6]) @ cp.sqrt(x)), [cp.sum(x) <= 1e6])
    assert (problem.solve(solver=AdaCone()), problem.status) == (pytest.approx(7000, rel=1e-7), cp.OPTIMAL)
