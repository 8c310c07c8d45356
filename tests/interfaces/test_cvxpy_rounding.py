"""A matrix that rounding has left indefinite is taken, and one that is clearly indefinite is not."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")
AdaCone = pytest.importorskip("adacone.cvxpy").AdaCone


def covariance(assets, days, decimals):
    """The covariance of too few days, rounded; and the assets' mean returns."""
    random = np.random.default_rng(0)
    matrix = np.round(np.cov(0.02 * random.normal(size=(days, assets)).T), decimals)
    assert np.linalg.eigvalsh(matrix)[0] < -1e-8
    return matrix, 0.001 * random.random(assets)


def portfolio(matrix, returns):
    w = cp.Variable(len(matrix))
    return cp.Problem(cp.Minimize(cp.quad_form(w, cp.psd_wrap(matrix)) - returns @ w), [sum(w) == 1, w >= 0])


@pytest.mark.parametrize("case", [(30, 15, 8), (30, 15, 6), (150, 40, 7)], ids=str)
def test_a_rounded_covariance(case):
    problem = portfolio(*covariance(*case))
    expected = problem.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    assert problem.solve(solver=AdaCone()) == pytest.approx(expected, rel=1e-5)
    assert problem.status == "optimal"


def test_the_least_variance_is_zero_within_the_rounding():
    matrix, returns = covariance(150, 40, 7)
    problem = portfolio(matrix, 0 * returns)
    assert problem.solve(solver=AdaCone(max_iter=1000)) == pytest.approx(0, abs=5e-8)
    assert problem.status == "optimal"


@pytest.mark.parametrize("weight", [1, 1e3])
@pytest.mark.parametrize("matrix", [[[1, 0], [0, -9e-11]], [[1, 9e-6], [9e-6, 0]]], ids=str)
def test_what_cvxpy_finds_convex_is_solved(matrix, weight):
    x = cp.Variable(2)
    cost = weight * (cp.quad_form(x, np.array(matrix)) - x[0] + x[1])
    cp.Problem(cp.Minimize(cost), [x >= 0, x <= 1]).solve(solver=AdaCone())
    assert x.value == pytest.approx([0.5, 0], abs=1e-6)


def test_a_parameter_at_the_edge_of_what_cvxpy_takes():
    x, matrix = cp.Variable(2), cp.Parameter((2, 2), PSD=True, value=np.diag([1e-3, -9e-9]))
    cost = cp.quad_form(x, matrix) - 1e-3 * x[0] + x[1]
    cp.Problem(cp.Minimize(cost), [x >= 0, x <= 1]).solve(solver=AdaCone())
    assert x.value == pytest.approx([0.5, 0], abs=1e-4)


@pytest.mark.parametrize(
    "matrix",
    [np.diag([1, -1e-4]), np.array([[1, 1.01], [1.01, 1]]), 1e-4 * (np.eye(80) - 1.1 / 80), -np.eye(2)],
    ids=["diagonal", "correlation", "large", "concave"],
)
def test_a_clearly_indefinite_matrix_is_refused(matrix):
    with pytest.raises(ValueError, match="must be positive semidefinite"):
        portfolio(matrix, np.ones(len(matrix))).solve(solver=AdaCone())
