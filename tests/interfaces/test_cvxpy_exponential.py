"""CVXPY models that need exponential or power cones."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as standard  # noqa: E402

from adacone.cvxpy import AdaCone  # noqa: E402

STANDARD = {
    "StandardTestECPs": ["expcone_1"],
    "StandardTestMixedCPs": ["exp_soc_1"],
    "StandardTestPCPs": ["pcp_1", "pcp_2", "pcp_3"],
    "StandardTestInfeasibleProblems": ["power_cone_3d", "exp_cone", "soc_exp_mixed"],
}
SHARES = np.array([0.1, 0.3, 0.6])


def power(x, y, z, alpha):
    return cp.PowCone3D(x, y, z, np.full(3, alpha))


#: For two vectors of three variables and a size s: the objective, the constraints and the optimal value.
MODELS = {
    "entropy": lambda x, t, s: (cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 3 * s], -3 * s * np.log(s)),
    "log utility": lambda x, t, s: (
        cp.Maximize(SHARES @ cp.log(x)),
        [cp.sum(x) <= s],
        SHARES @ np.log(s * SHARES),
    ),
    "exp": lambda x, t, s: (cp.Minimize(cp.sum(cp.exp(x))), [x >= np.log(s * SHARES)], s),
    "Poisson": lambda x, t, s: (
        cp.Minimize(cp.sum(cp.exp(x)) - s * SHARES @ x),
        [],
        s - s * SHARES @ np.log(s * SHARES),
    ),
    "divergence": lambda x, t, s: (
        cp.Minimize(cp.sum(cp.rel_entr(x, s * SHARES))),
        [cp.sum(x) == 2 * s],
        2 * s * np.log(2),
    ),
    "log-sum-exp": lambda x, t, s: (
        cp.Minimize(cp.log_sum_exp(x)),
        [cp.sum(x) == 3 * np.log(s)],
        np.log(3 * s),
    ),
    "cube roots": lambda x, t, s: (
        cp.Maximize(cp.sum(t)),
        [cp.sum(x) <= 3 * s, power(x, np.ones(3), t, 1 / 3)],
        3 * s ** (1 / 3),
    ),
    "market impact": lambda x, t, s: (
        cp.Minimize(cp.sum(t)),
        [cp.sum(x) == 3 * s, power(t, np.ones(3), x, 2 / 3)],
        3 * s**1.5,
    ),
    "3.3-norm": lambda x, t, s: (
        cp.Minimize(cp.sum(t)),
        [x == s * SHARES, power(t, cp.sum(t) * np.ones(3), x, 1 / 3.3)],
        s * np.linalg.norm(SHARES, 3.3),
    ),
}


@pytest.mark.parametrize(("group", "name"), [(group, name) for group in STANDARD for name in STANDARD[group]])
def test_cvxpys_own_tests(group, name):
    test = getattr(getattr(standard, group, None), f"test_{name}", None)
    if test is None:
        pytest.skip("this version of CVXPY lacks the test")
    test(solver=AdaCone())


@pytest.mark.parametrize("size", [1e-6, 1e-3, 1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("name", MODELS)
def test_models_in_real_units(name, size):
    objective, constraints, value = MODELS[name](cp.Variable(3), cp.Variable(3), size)
    problem = cp.Problem(objective, constraints)
    assert problem.solve(solver=AdaCone()) == pytest.approx(value, rel=1e-6, abs=1e-7)
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("use_quad_obj", [True, False])
def test_ridge_logistic_regression_on_unscaled_features(use_quad_obj):
    rng, units = np.random.default_rng(0), np.array([0.01, 1, 30, 5e4])
    features = rng.standard_normal((80, 4))
    signed = np.sign(features.sum(axis=1) + rng.standard_normal(80))[:, None] * features
    w = cp.Variable(4)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.logistic(-(signed * units) @ w)) + 1e-3 * cp.sum_squares(w)))
    smooth = minimize(
        lambda v: np.logaddexp(0, -signed @ v).sum() + 1e-3 * np.sum((v / units) ** 2),
        np.zeros(4),
        jac=lambda v: 2e-3 * v / units**2 - expit(-signed @ v) @ signed,
    )
    assert problem.solve(solver=AdaCone(), use_quad_obj=use_quad_obj) == pytest.approx(smooth.fun, rel=1e-7)
    np.testing.assert_allclose(w.value * units, smooth.x, atol=1e-4)


def test_a_geometric_program():
    sides = cp.Variable(3, pos=True)
    area = 2 * (sides[0] * sides[1] + sides[1] * sides[2] + sides[0] * sides[2])
    problem = cp.Problem(cp.Maximize(cp.prod(sides)), [area <= 6e6])
    assert problem.solve(solver=AdaCone(), gp=True) == pytest.approx(1e9, rel=1e-6)


def test_a_power_cone_of_many_entries():
    x, mean = cp.Variable(3), cp.Variable()
    problem = cp.Problem(cp.Maximize(mean), [cp.PowConeND(x, mean, SHARES), cp.sum(x) <= 1])
    assert problem.solve(solver=AdaCone()) == pytest.approx(np.prod(SHARES**SHARES), rel=1e-7)


def test_a_changed_parameter_is_solved_from_the_last_answer():
    x, budget = cp.Variable(3), cp.Parameter()
    problem, counts = cp.Problem(cp.Maximize(SHARES @ cp.log(x)), [cp.sum(x) <= budget]), []
    for budget.value in (100, 100.1):
        problem.solve(solver=AdaCone(), warm_start=True)
        np.testing.assert_allclose(x.value, budget.value * SHARES, rtol=1e-5)
        counts.append(problem.solver_stats.num_iters)
    assert counts[1] < counts[0]


@pytest.mark.parametrize(
    ("model", "status"),
    [
        (lambda x: (cp.Minimize(0), [cp.log_sum_exp(x) <= 1, x >= 0]), cp.INFEASIBLE),
        (lambda x: (cp.Minimize(x[0]), [cp.sum(cp.log(x)) >= 45, cp.sum(x) <= 3e6]), cp.INFEASIBLE),
        (lambda x: (cp.Minimize(x[0]), [cp.PowCone3D(x[0], x[1], 2, 0.3), x <= 1.9]), cp.INFEASIBLE),
        (lambda x: (cp.Minimize(cp.log_sum_exp(x)), []), cp.UNBOUNDED),
        (lambda x: (cp.Minimize(cp.exp(x[0]) + x[0]), []), cp.UNBOUNDED),
        (lambda x: (cp.Maximize(cp.sum(cp.log(x)) + x[0]), [x[1:] <= 5]), cp.UNBOUNDED),
        (lambda x: (cp.Minimize(x[0] + x[1] - 2 * x[2]), [cp.PowCone3D(*x, 0.3)]), cp.UNBOUNDED),
    ],
)
def test_models_without_an_optimum(model, status):
    problem = cp.Problem(*model(cp.Variable(3)))
    problem.solve(solver=AdaCone())
    assert problem.status == status


@pytest.mark.parametrize("linear_solver", ["auto", "supernodal"])
def test_vanishing_probabilities_stay_where_entropy_is_defined(linear_solver):
    costs, x = np.linspace(0, 300, 40), cp.Variable(40)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(x)) - costs @ x), [cp.sum(x) == 1])
    value = problem.solve(solver=AdaCone(linear_solver=linear_solver))
    assert value == pytest.approx(np.log(np.exp(-costs).sum()), abs=1e-7)
