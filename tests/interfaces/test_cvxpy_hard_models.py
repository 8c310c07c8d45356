"""Valid models that are apt to stall a solver, and ill-posed ones that need a true message."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg

from adacone.cvxpy import AdaCone


def assert_value(problem, value=None, absolute=1e-7):
    """Without a known value, Clarabel gives it."""
    if value is None:
        other = cp.Problem(problem.objective, problem.constraints)
        value = other.solve(solver=cp.CLARABEL)
        assert other.status == "optimal"
    problem.solve(solver=AdaCone())
    assert (problem.status, problem.value) == ("optimal", pytest.approx(value, rel=1e-6, abs=absolute))


def test_a_control_loop_whose_bounds_fall_idle():
    masses, horizon, rng = 4, 12, np.random.default_rng(0)
    springs = scipy.linalg.toeplitz([2, -1, 0, 0])
    flow = np.zeros((10, 10))
    flow[:4, 4:8], flow[4:8, :4], flow[4:8, 4:8], flow[[4, 6], [8, 9]] = np.eye(4), -springs, -springs / 50, 1
    A, B = np.hsplit(scipy.linalg.expm(0.3 * flow)[:8], [8])
    x, u, now = cp.Variable((8, horizon + 1)), cp.Variable((2, horizon)), cp.Parameter(8)
    rules = [x[:, 0] == now, x[:, 1:] == A @ x[:, :-1] + B @ u, x <= 4, x >= -4, u <= 0.5, u >= -0.5]
    cost = cp.Minimize(cp.sum_squares(x) + cp.sum_squares(u) / 10)
    ours, theirs, saturated = cp.Problem(cost, rules), cp.Problem(cost, rules), set()
    now.value = rng.uniform(-1, 1, 2 * masses)
    for _ in range(40):
        value = theirs.solve(solver=cp.CLARABEL)
        assert (ours.solve(solver=AdaCone()), ours.status) == (pytest.approx(value, rel=1e-6), "optimal")
        saturated.add(bool(abs(u.value).max() > 0.499))
        now.value = A @ now.value + B @ u.value[:, 0] + 0.03 * rng.standard_normal(8)
    assert saturated == {False, True}


@pytest.mark.parametrize("steps", ["auto", "splitting", "central_path"])
def test_least_squares_that_drifts_in_an_idle_box(steps):
    A, x, b = np.array([[2.0, 0], [3, 3], [-2, 3]]), cp.Variable(2), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)), [x >= -10, x <= 10])
    for step in range(6):
        b.value = np.array([1.0, 1, 5]) * (1 + step / 1000)
        problem.solve(solver=AdaCone(steps=steps))
        assert problem.status == "optimal"
        np.testing.assert_allclose(x.value, np.linalg.lstsq(A, b.value)[0], atol=1e-6)


@pytest.mark.parametrize("points", [4, 20])
def test_logistic_regression_on_separable_data_loses_nothing(points):
    w, feature = cp.Variable(2), np.arange(1.0, points + 1)
    score = w[0] * feature + w[1]
    loss = cp.sum(cp.logistic(score)) - 1.0 * (feature > points / 2) @ score
    assert_value(cp.Problem(cp.Minimize(loss)), 0, absolute=1e-6)


@pytest.mark.parametrize("p", [1.02, 1.005, 50])
def test_a_power_cone_with_an_exponent_near_0_or_1(p):
    """The least norm on a plane is the inverse of the dual norm of its normal."""
    x, normal = cp.Variable(3), np.array([1.0, 2, 3])
    problem = cp.Problem(cp.Minimize(cp.pnorm(x, p, approx=False)), [normal @ x == 1])
    assert_value(problem, 1 / np.linalg.norm(normal, p / (p - 1)))


def test_control_with_a_large_soft_penalty():
    place, speed, thrust, excess = (cp.Variable(13) for _ in range(4))
    jerk, t = cp.Variable(12), 5.0
    rules = [
        cp.hstack([place[0], speed[0], thrust[0]]) == [3, 1, 0],
        cp.diff(place) == t * speed[:-1] + t**2 / 2 * thrust[:-1] + t**3 / 6 * jerk,
        cp.diff(speed) == t * thrust[:-1] + t**2 / 2 * jerk,
        cp.diff(thrust) == t * jerk,
        *(jerk <= 2, jerk >= -2, excess >= 0, speed - excess <= 0.9),
    ]
    cost = cp.sum_squares(place) + cp.sum_squares(jerk) / 1000 + 1e6 * cp.sum(excess)
    assert_value(cp.Problem(cp.Minimize(cost), rules), 100036.834489)


def test_the_least_entropic_drawdown():
    rng, days, assets = np.random.default_rng(0), 120, 10
    returns = 5e-4 + 0.01 * (rng.standard_t(4, (days, assets)) + rng.standard_normal((days, 1)))
    w, drawdown, terms = cp.Variable(assets, nonneg=True), cp.Variable(days + 1), cp.Variable(days)
    level, scale = cp.Variable(), cp.Variable(nonneg=True)
    rules = [
        *(cp.sum(w) == 1, drawdown[0] == 0, drawdown >= 0, cp.diff(drawdown) >= -returns @ w),
        cp.ExpCone(drawdown[1:] - level, scale * np.ones(days), terms),
        cp.sum(terms) <= scale,
    ]
    assert_value(cp.Problem(cp.Minimize(level - scale * np.log(0.05 * days)), rules))


def test_a_semidefinite_cone_with_rows_of_one_variable():
    a, b, c, d = (cp.Variable() for _ in range(4))
    below = np.array([-1.6 * a - 3.5, -1.7 * a - 0.81 * d - 4.1, -0.00024 * d - 0.00013]) / np.sqrt(2)
    matrix = [
        [0.48 * a + 0.069 * c + 1.2, below[0], below[1]],
        [below[0], 1.5 * a + 3.6, below[2]],
        [below[1], below[2], 0.7 * a - 0.19 * d + 1.4],
    ]
    rules = [0.88 * c + d == -2.3, 0.84 * b - 0.33 * d <= 2.3, cp.bmat(matrix) >> 0]
    assert_value(cp.Problem(cp.Minimize(6.1 * a - 0.17 * b - 1.2 * c - 1.8 * d), rules), -10.1653294)


def test_an_exponential_cone_with_rows_of_one_variable_in_mixed_units():
    a, b, c, d, e = (cp.Variable() for _ in range(5))
    rules = [
        6000 * b + 2000 * d == -4,
        400 * a + 0.04 * c >= -1,
        2000 * a + 600 * d + 6e-4 * e <= -0.9,
        cp.ExpCone(-300 * d - 7e-5 * e - 1, 4 * d + 0.8, -0.004 * c - 0.08),
    ]
    cost = 700 * a + 7000 * b + 0.08 * c + 4000 * d - 2e-4 * e
    assert_value(cp.Problem(cp.Minimize(cost), rules), 5.3313427)


@pytest.mark.parametrize("cone", ["semidefinite", "lorentz", "exponential"])
def test_an_empty_row_that_must_be_1_beside_a_cone(cone):
    X = cp.Variable((2, 2), symmetric=True)
    inside = {
        "semidefinite": X >> 0,
        "lorentz": cp.norm(X[0]) <= X[1, 1],
        "exponential": cp.ExpCone(X[0, 1], X[0, 0], X[1, 1]),
    }[cone]
    problem = cp.Problem(cp.Minimize(cp.trace(X)), [inside, np.zeros(2) @ X[0] == 1])
    assert (problem.solve(solver=AdaCone()), problem.status) == (np.inf, "infeasible")


def test_a_variable_with_a_small_cost_that_is_in_no_row():
    x = cp.Variable(3)
    rules = [0.0755 * x[0] + 1.484 * x[1] >= -1.51e6, 1.589e-8 * x[0] - 7.367e-8 * x[1] >= -3.97]
    problem = cp.Problem(cp.Minimize(np.array([2.7e-13, -1.169e-9, -8.593e-8]) @ x), rules)
    assert (problem.solve(solver=AdaCone()), problem.status) == (-np.inf, "unbounded")


def ending(problem):
    """The status and the message."""
    try:
        problem.solve(solver=AdaCone())
    except cp.SolverError as error:
        return "error", str(error)
    return problem.status, problem.solver_stats.extra_stats.message


def test_a_weakly_infeasible_model_is_unbounded_only_within_the_tolerance():
    x = cp.Variable()
    status, message = ending(cp.Problem(cp.Minimize(x), [cp.logistic(x) <= 0]))
    words = {
        "unbounded": "feasible within the tolerance",
        "infeasible": "Farkas",
        "error": "barely infeasible",
    }
    assert words[status] in message


def test_values_past_1e27_are_found_or_called_too_large():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(x))), [cp.sum(x) == 140])
    status, message = ending(problem)
    if status == "optimal":
        assert problem.value == pytest.approx(2 * np.exp(70), rel=1e-5)
    else:
        assert status == "error"
        assert "too large for these units" in message or "many orders of magnitude" in message
