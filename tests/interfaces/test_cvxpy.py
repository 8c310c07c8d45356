import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as standard  # noqa: E402

from adacone._interfaces import session  # noqa: E402
from adacone._splitting.estimate import Estimator  # noqa: E402
from adacone.cvxpy import AdaCone  # noqa: E402

both_forms = pytest.mark.parametrize("form", ["primal", "dual"])
STANDARD = {
    "StandardTestLPs": [f"lp_{i}" for i in range(7)],
    "StandardTestSOCPs": [f"socp_{i}" for i in ("0", "1", "2", "3ax0", "3ax1", "4", "bounds_attr")],
    "StandardTestInfeasibleProblems": ["lp_ineq_constraints", "lp_eq_constraints", "soc"],
}


@pytest.fixture
def handed_over(monkeypatch):
    """The problems for which a solver is set up."""
    problems, build = [], session.Keeper

    def record(problem, *more):
        problems.append(problem)
        return build(problem, *more)

    monkeypatch.setattr(session, "Keeper", record)
    return problems


def papers_problem(n, cone_size, posed):
    """The paper's LP (cones of size 1) or SOCP, as a user would write it or its dual."""
    rng = np.random.default_rng(0)
    A = rng.uniform(-1, 1, (int(0.8 * n), n))
    inside = rng.random((2, n))
    inside[:, ::cone_size] += np.sqrt(cone_size - 1)
    b, c = A @ inside[0], inside[1] + A.T @ rng.standard_normal(len(A))

    def in_cone(v):
        blocks = cp.reshape(v, (cone_size, n // cone_size), order="F")
        return v >= 0 if cone_size == 1 else cp.SOC(blocks[0], blocks[1:])

    if posed == "primal":
        x = cp.Variable(n)
        return cp.Problem(cp.Minimize(c @ x), [A @ x == b, in_cone(x)])
    y = cp.Variable(len(A))
    return cp.Problem(cp.Maximize(b @ y), [in_cone(c - A.T @ y)])


def values(problem):
    duals = [dual.value for constraint in problem.constraints for dual in constraint.dual_variables]
    return np.concatenate(
        [np.ravel(v) for v in (problem.value, *(x.value for x in problem.variables()), *duals)]
    )


def assert_agrees_with_scs(problem):
    assert problem.status == cp.OPTIMAL
    ours = values(problem)
    twin = cp.Problem(problem.objective, problem.constraints)
    twin.solve(solver=cp.SCS, eps_abs=1e-9, eps_rel=1e-9)
    np.testing.assert_allclose(ours, values(twin), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("form", ["auto", "dual"])
@pytest.mark.parametrize(("group", "name"), [(g, name) for g, names in STANDARD.items() for name in names])
def test_cvxpys_standard_tests(group, name, form):
    test = getattr(getattr(standard, group, None), f"test_{name}", None)
    if test is None:
        pytest.skip("not in this version of CVXPY")
    test(AdaCone(form=form))


@pytest.mark.parametrize("posed", ["primal", "dual"])
@pytest.mark.parametrize("cone_size", [1, 4])
def test_the_papers_problems_reach_the_dense_path_however_posed(capsys, cone_size, posed):
    problem = papers_problem(320, cone_size, posed)
    problem.solve(solver=AdaCone(verbose=True))
    result = problem.solver_stats.extra_stats
    assert result.linear_solver in ("nullspace", "gram")
    assert ("the dual" in capsys.readouterr().out) == (posed == "dual")
    assert result.error <= 1e-8
    assert_agrees_with_scs(problem)


def test_a_sparse_problem_stays_primal(capsys):
    x = cp.Variable(30)
    problem = cp.Problem(cp.Minimize(cp.norm1(x - np.sin(np.arange(30))) + cp.tv(x)))
    assert problem.solve(solver=AdaCone(verbose=True)) == pytest.approx(
        problem.solve(solver=cp.CLARABEL), rel=1e-6
    )
    assert "the dual" not in capsys.readouterr().out


@both_forms
@pytest.mark.parametrize("seed", range(3))
def test_atoms_bounds_and_duals(form, seed):
    rng = np.random.default_rng(seed)
    x = cp.Variable(
        6, bounds=[np.array([-1, 0, -np.inf, 0.1, -2, -np.inf]), np.array([1, np.inf, 0, 0.1, 2, np.inf])]
    )
    fit = cp.sum_squares(rng.standard_normal((8, 6)) @ x - rng.standard_normal(8))
    constraints = [cp.sum(x) == 1, cp.norm(x) <= 0.8, rng.standard_normal((3, 6)) @ x <= 0.5]
    problem = cp.Problem(cp.Maximize(7 - fit), constraints)
    problem.solve(solver=AdaCone(), form=form)
    assert_agrees_with_scs(problem)


@pytest.mark.parametrize(
    ("form", "distant"), [("auto", 1e9), ("auto", 1e15), ("dual", 1e6), ("dual", 1e30), ("dual", np.inf)]
)
def test_a_distant_bound_loosens_nothing(form, distant):
    problem = papers_problem(60, 1, "dual")
    expected = problem.solve(solver=cp.CLARABEL)
    bounded = cp.Problem(problem.objective, [*problem.constraints, problem.variables()[0] <= distant])
    assert bounded.solve(solver=AdaCone(), form=form, max_iter=1000) == pytest.approx(expected, rel=1e-6)
    assert bounded.status == cp.OPTIMAL
    assert problem.constraints[0].violation().max() < 1e-6


def test_a_dual_answer_that_fails_on_the_primal_is_not_called_optimal(monkeypatch):
    estimate = Estimator.estimate
    blind = {"errors": (0.0, 0.0, 0.0), "scaled": 0.0, "effect": 0.0}
    monkeypatch.setattr(Estimator, "estimate", lambda *given: estimate(*given)._replace(**blind))
    problem = papers_problem(40, 1, "dual")
    problem.solve(solver=AdaCone(), form="dual", steps="splitting")
    assert problem.solver_stats.extra_stats.error <= 1e-8
    assert_agrees_with_scs(problem)


@both_forms
def test_statuses(form):
    x, crossed = cp.Variable(2), cp.Variable(bounds=[0, 1])
    cases = [
        (cp.UNBOUNDED, x[0], [x[0] + x[1] <= 1, x[1] >= 0]),
        (cp.UNBOUNDED, x[0], []),
        (cp.UNBOUNDED, -x[0], [cp.abs(x[1]) <= x[0], cp.SOC(x[0], x[1:] + 1)]),
        (cp.INFEASIBLE, x[0], [cp.norm(x) <= 1, x[0] + x[1] >= 2]),
        (cp.INFEASIBLE, crossed, [crossed + x[0] >= 3, x[0] <= 1]),
        # Neither this one nor its dual has a feasible point.
        (cp.INFEASIBLE, -x[0] - x[1], [x[0] - x[1] >= 1, x[1] - x[0] >= 1]),
    ]
    for status, cost, constraints in cases:
        problem = cp.Problem(cp.Minimize(cost), constraints)
        assert problem.solve(solver=AdaCone(), form=form) == (np.inf if status == cp.INFEASIBLE else -np.inf)
        assert problem.status == problem.solver_stats.extra_stats.status == status


@both_forms
def test_a_limit_keeps_the_best_iterate(form):
    problem = papers_problem(40, 1, "primal")
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=AdaCone(), form=form, max_iter=5)
    stats = problem.solver_stats
    assert (problem.status, stats.solver_name, stats.num_iters) == (cp.USER_LIMIT, "ADACONE", 5)
    assert stats.solve_time > 0
    assert np.isfinite(values(problem)).all()


@both_forms
def test_the_callback_sees_the_primal_and_can_stop(form):
    problem, seen = papers_problem(40, 1, "dual"), []
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=AdaCone(), form=form, callback=lambda progress: seen.append(progress) or True)
    assert problem.solver_stats.extra_stats.status == "stopped"
    assert [(len(progress.x), len(progress.y)) for progress in seen] == [(32, 40)]


@both_forms
def test_a_new_parameter_reuses_the_solver_and_the_answer(handed_over, form):
    rng = np.random.default_rng(1)
    A, x = rng.uniform(-1, 1, (40, 50)), cp.Variable(50)
    b, weight = cp.Parameter(40, value=A @ rng.random(50)), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(rng.random(50) @ x), [weight * (A @ x) == b, x >= 0])
    problem.solve(solver=AdaCone(), form=form)
    cold = problem.solver_stats.num_iters
    b.value = b.value * (1 + 1e-6)
    problem.solve(solver=AdaCone(), form=form)
    assert problem.solver_stats.num_iters < cold
    for parameter, value in ((b, A @ rng.random(50)), (weight, 2.0)):
        parameter.value = value
        problem.solve(solver=AdaCone(), form=form)
        assert_agrees_with_scs(problem)
    assert len(handed_over) == 1
    problem.solve(solver=AdaCone(), form=form, warm_start=False)
    assert len(handed_over) == 2


@both_forms
def test_a_parameter_can_make_a_problem_infeasible_and_back(form):
    x, radius = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x[0]), [cp.norm(x) <= radius, x[1] >= 3])
    for radius.value, expected in ((5, -4), (1, np.inf), (5, -4)):
        assert problem.solve(solver=AdaCone(), form=form) == pytest.approx(expected, abs=1e-5)


def test_options_come_from_the_constructor_and_the_call(capsys):
    problem, counts = papers_problem(40, 1, "primal"), []
    for solver, options in ((AdaCone(tol=1e-2), {}), (AdaCone(tol=1e-2), {"tol": 1e-8}), (AdaCone(), {})):
        problem.solve(solver=solver, warm_start=False, use_quad_obj=False, **options)
        counts.append(problem.solver_stats.num_iters)
    assert counts[0] < counts[1] == counts[2]
    assert not capsys.readouterr().out
    problem.solve(solver=AdaCone(method="plain", tol=1e-2, verbose=True))
    assert problem.solver_stats.extra_stats.conditionings == 0
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"max_iters": 5}, "did you mean max_iter"),
        ({"form": "both"}, "form must be"),
        ({"match": (1, 1)}, "match"),
    ],
)
def test_bad_options_are_named(options, named):
    with pytest.raises(ValueError, match=named):
        AdaCone(**options)
    with pytest.raises(ValueError, match=named):
        papers_problem(10, 1, "primal").solve(solver=AdaCone(), **options)


def test_integer_variables_are_refused():
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.abs(cp.Variable(integer=True) - 0.5))).solve(solver=AdaCone())


def test_bounds_given_as_attributes():
    from cvxpy.tests.solver_test_helpers import lp_bound_attr

    case = lp_bound_attr()
    case.solve(AdaCone())
    case.verify_objective(places=6)
    case.verify_primal_values(places=6)


def test_a_hinge_loss_gets_no_false_bounds():
    rng, x = np.random.default_rng(0), cp.Variable(5)
    margins = cp.multiply(rng.choice([-1, 1], 40), rng.standard_normal((40, 5)) @ x)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.pos(1 - margins))))
    assert problem.solve(solver=AdaCone()) == pytest.approx(problem.solve(solver=cp.CLARABEL), rel=1e-6)
