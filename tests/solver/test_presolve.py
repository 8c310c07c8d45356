"""Presolve keeps the optimum and restores the duals. Small whole numbers make every reduction common."""

import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from general import workspace
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import adacone
from adacone._engine.cone_rows import absorb_cone_rows
from adacone._engine.model import PrimalDual, Reduction
from adacone._engine.presolve import presolve
from adacone._prepare.step import read, write
from adacone._problem.model import Triple
from adacone._run.runner import judged
from adacone_bench import verify

pytestmark = pytest.mark.engine

INF = np.inf
SEEDS = st.integers(0, 10**6)


def random_data(seed, bounded=False):
    """Rows, columns and bounds around one point. With `bounded`, that point is optimal."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 12, 2)
    A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < rng.choice([0.3, 0.5]))
    if rng.random() < 0.5:
        A[rng.integers(m)] = rng.choice([-2, 1]) * A[rng.integers(m)]
        A[:, rng.integers(n)] = rng.choice([-1, 2]) * A[:, rng.integers(n)]
    x = rng.integers(-2, 3, n)

    def around(v):
        below, above = rng.choice([0, 0, 1, INF], len(v)), rng.choice([0, 0, 2, INF], len(v))
        return v - below, v + above, rng.integers(0, 3, len(v)) * (1 * (below == 0) - (above == 0))

    lower, upper, z = around(x)
    row_lower, row_upper, y = around(A @ x + (rng.random(m) < 0.03 * (not bounded)))
    loose = rng.random(n) < 0.7  # most variables should not be fixed
    upper = np.where(loose & (lower == upper), INF, upper)
    c = A.T @ y + z if bounded else rng.integers(-2, 3, n)
    bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
    return {"A": sp.csr_array(A * 1.0), "c": c, **bounds}, x


def by_highs(problem, c):
    rows = scipy.optimize.LinearConstraint(problem.A, problem.row_lower, problem.row_upper)
    return scipy.optimize.milp(c, constraints=rows, bounds=(problem.lower, problem.upper))


def assert_optimal(problem, result, objective):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
    assert verify.errors(problem, result.x, result.y, result.z).error < 1e-7


def general(A, c, **bounds):
    return adacone.Problem.general(sp.csr_array(np.array(A, float)), c, **bounds)


def reduced(problem):
    """The presolve map, or None if nothing goes."""
    root = Reduction(workspace(problem).model, None)
    step = presolve(root, np.zeros(sum(problem.shape)))
    return None if step is root else step


def shape_of(step):
    return step.model.m, step.model.n


def postsolved(problem, step):
    """The point of the problem for the map's present point."""
    point = PrimalDual(*problem.shape[::-1])
    step.undo(point, False)
    return point


def as_problem(model):
    A, lower, upper = model.A, np.array(model.lower), np.array(model.upper)
    return adacone.Problem.general(
        sp.csr_array(tuple(map(np.array, (A.values, A.indices, A.starts))), (A.m, A.n)),
        np.array(model.c),
        lower=lower[: A.n],
        upper=upper[: A.n],
        row_lower=lower[A.n :],
        row_upper=upper[A.n :],
        offset=model.constant,
    )


@settings(max_examples=300)
@given(seed=SEEDS)
def test_agrees_with_highs(seed):
    problem = adacone.Problem.general(**random_data(seed)[0], maximize=bool(seed % 2))
    result, sign = adacone.solve(problem), -1 if problem.maximize else 1
    if not by_highs(problem, 0 * problem.c).success:
        assert result.status == "infeasible"
        assert verify.infeasibility_error(problem, result.certificate) < 1e-7
    elif (theirs := by_highs(problem, sign * problem.c)).success:
        assert_optimal(problem, result, sign * theirs.fun)
    else:
        assert result.status == "unbounded"
        assert verify.unboundedness_error(problem, result.x, result.certificate) < 1e-7


@settings(max_examples=120)
@given(seed=SEEDS)
def test_keeps_a_planted_optimum_beside_cones_and_a_hessian(seed):
    """Three more rows form a cone that holds with room to spare, and P is centred on the optimum."""
    (data, x), rng = random_data(seed, bounded=True), np.random.default_rng(seed + 1)
    m, n = data["A"].shape
    rows, root = (rng.integers(-2, 3, (3, n)) * (rng.random((3, n)) < share) for share in (0.3, 0.1))
    P = root.T @ root
    data["A"], data["c"] = sp.vstack([data["A"], sp.csr_array(rows)]), data["c"] - P @ x
    data["row_lower"] = np.append(data["row_lower"], rows @ x - [2, 1, 0])
    data["row_upper"] = np.append(data["row_upper"], [INF] * 3)
    problem = adacone.Problem.general(**data, row_cones=[adacone.Cone(m, 3)], P=sp.csr_array(P))
    assert_optimal(problem, adacone.solve(problem), (data["c"] + P @ x / 2) @ x)


@settings(max_examples=100)
@given(SEEDS)
def test_a_point_keeps_its_objective_on_the_way_there_and_back(seed):
    data, x = random_data(seed, bounded=True)
    problem = adacone.Problem.general(**data)
    if step := reduced(problem):
        if step.model.n:
            answer = adacone.solve(as_problem(step.model), equilibrate=False)
            write(step.point, Triple(answer.x, answer.y, answer.z))
        point = read(step.point)
        assert np.dot(step.model.c, point.x) + step.model.constant == pytest.approx(data["c"] @ x, abs=1e-6)
        whole = postsolved(problem, step)
        assert verify.errors(problem, *read(whole)).error < 1e-6
        np.asarray(step.point.flat)[:] = np.nan
        step.redo(whole)
        assert_allclose(step.point.x, point.x, atol=1e-6)
        assert_allclose(step.point.y, point.y, atol=1e-6)


def test_a_chain_of_reductions_needs_no_iteration():
    A = [[2, 0, 0, 0], [1, 1, 1, 0], [0, 0, 1, 1]]
    problem = general(A, [1, -1, -2, 3], row_lower=[4, -INF, 1], row_upper=[4, 2, INF], lower=0)
    result = adacone.solve(problem)
    assert (result.status, result.iterations) == ("optimal", 0)
    assert_allclose(result.x, [2, 0, 0, 1])
    assert_allclose(result.y, [3, -5, 3])


def around_a_core(columns=(), rows=(), costs=(), lower=0.0, upper=9.0):
    """A 3×5 problem that has nothing to remove, with more columns, and more rows as (row, low, high)."""
    core = np.array([[1, 2, 3, 4, -5], [2, -1, 5, 1, 3], [3, 7, -2, 2, 1]])
    A = np.vstack([np.column_stack([core, *columns]), *(row for row, _, _ in rows)])
    return general(
        A,
        [1, 2, 3, 4, 5, *costs],
        row_lower=[5, 10, 11, *(low for _, low, _ in rows)],
        row_upper=[5, 10, 11, *(high for _, _, high in rows)],
        lower=np.append(np.zeros(5), np.broadcast_to(lower, len(costs))),
        upper=np.append(np.full(5, 9.0), np.broadcast_to(upper, len(costs))),
    )


OTHER, NOWHERE = [1, 4, 9], [0, 0, 0]
REDUCIBLE = {
    "doubleton equality": (around_a_core([OTHER], [([2, 0, 0, 0, 0, 1], 3, 3)], [-1], upper=1), (3, 5)),
    "free singleton": (around_a_core([NOWHERE], [([1, 1, 1, 0, 0, 2], 3, 3)], [1], -INF, INF), (3, 5)),
    "implied free singleton": (around_a_core([NOWHERE], [([1, 1, 1, 0, 0, -1], 0, 0)], [1], 0, 30), (3, 5)),
    "epigraph": (around_a_core([NOWHERE], [([1, 1, 1, 0, 0, -1], -INF, 0)], [1], 0, INF), (3, 5)),
    "slack": (around_a_core([[1, 0, 0]], costs=[0], upper=1), (3, 5)),
    "implied free column": (around_a_core([OTHER], [([1, 1, 0, 0, 0, -1], 0, 0)], [1], 0, INF), (3, 5)),
    "parallel rows": (
        around_a_core(rows=[([1, 1, 1, 0, 0], 0, 3.1), ([-2, -2, -2, 0, 0], -INF, -6)]),
        (4, 5),
    ),
    "parallel columns": (around_a_core([[-2, -4, -6]], costs=[-2]), (3, 5)),
    "dominated twin": (around_a_core([OTHER, OTHER], costs=[1, 2], upper=INF), (3, 6)),
}


@pytest.mark.parametrize("name", REDUCIBLE)
def test_each_reduction_applies_and_is_undone(name):
    problem, shape = REDUCIBLE[name]
    assert shape_of(reduced(problem)) == shape
    result = adacone.solve(problem)
    assert_optimal(problem, result, by_highs(problem, problem.c).fun)
    again = adacone.solve(problem, warm_start=result)
    assert again.status == "optimal"
    assert again.iterations < result.iterations


def test_nothing_to_remove_gives_no_step():
    assert reduced(around_a_core()) is None


@pytest.mark.parametrize("cost", [0.0, -1e-17])
def test_a_negligible_cost_takes_no_variable_to_a_distant_bound(cost):
    """Nothing holds the new variable back, but at 1e12 it would swamp the other terms of its row."""
    problem = around_a_core([NOWHERE], [([1, 1, 1, 0, 0, 0.3], 4, INF)], [cost], upper=1e12)
    step = reduced(problem)
    assert step is None or np.abs(postsolved(problem, step).x).max() < 100
    result = adacone.solve(problem)
    assert_optimal(problem, result, adacone.solve(around_a_core()).objective)


def test_a_small_pivot_is_refused():
    assert reduced(around_a_core([OTHER], [([1, 1, 0, 0, 0, 1e-7], 2, 2)], [1], -INF, INF)) is None


@pytest.mark.parametrize("rate", [0.5, 0.9, 2.0])
@pytest.mark.parametrize("controlled", [False, True])
def test_pivots_do_not_compound_along_a_chain(rate, controlled):
    """Eliminating all of xₜ₊₁ = rate·xₜ + uₜ would leave coefficients as far apart as 1 and rate ** 400."""
    rng, n = np.random.default_rng(0), 400
    A = rate * sp.eye_array(n, n + 1) - sp.eye_array(n, n + 1, k=1)
    b, c, limit = A @ rng.random(n + 1), rng.normal(size=n + 1), np.ones(n + 1)
    if controlled:
        A, c = sp.hstack([A, sp.eye_array(n)]), np.append(0 * c, c[:n])
        limit = np.concatenate([[1], np.full(n - 1, INF), np.ones(n + 1)])
    problem = adacone.Problem.general(A, c, row_lower=b, row_upper=b, lower=-limit, upper=limit)
    left = as_problem(reduced(problem).model).A
    assert left.shape[0] < n / 2
    assert (np.abs(np.log10(np.abs(left.data))) < 8).all()
    result = adacone.solve(problem)
    assert result.status == "optimal"
    assert verify.errors(problem, result.x, result.y, result.z).error < 1e-7


def test_the_ordering_changes_only_with_the_reduced_matrix():
    solver, analyses = adacone.Solver(REDUCIBLE["doubleton equality"][0], linear_solver="supernodal"), []
    for side, cost, upper in [(3, -1, 1), (4, 2, 2), (3, -1, 0)]:
        problem = around_a_core([OTHER], [([2, 0, 0, 0, 0, 1], side, side)], [cost], upper=upper)
        solver.update(**{name: getattr(problem, name) for name in ("c", "upper", "row_lower", "row_upper")})
        assert solver.solve().status == adacone.solve(problem).status
        analyses.append(solver._keeper.driver.workspace.prepared.sparse_solver(True).analysis)
    assert analyses[0] is analyses[1] is not analyses[2]


@pytest.mark.parametrize("fixed", [[], [0, 2, 3, 7], range(8)])
def test_fixed_variables_leave_a_principal_part_of_the_hessian(fixed):
    root, is_fixed = sp.random_array((8, 8), density=0.3, rng=0), np.isin(np.arange(8), fixed)
    P, c, x = sp.csr_array(root.T @ root + sp.eye_array(8)), np.cos(np.arange(8)), np.arange(8.0) * is_fixed
    bounds = {"lower": np.where(is_fixed, x, -INF), "upper": np.where(is_fixed, x, INF)}
    result = adacone.solve(general(np.zeros((0, 8)), c, P=P, **bounds))
    x[~is_fixed] = np.linalg.solve(P.toarray()[np.ix_(~is_fixed, ~is_fixed)], -(c + P @ x)[~is_fixed])
    assert result.status == "optimal"
    assert_allclose(result.x, x, atol=1e-6)
    assert_allclose(result.z, c + P @ x, atol=1e-6)


def test_a_solver_that_has_presolved_can_be_pickled():
    solver = adacone.Solver(around_a_core([OTHER], costs=[1], upper=0))
    objective = solver.solve().objective
    assert pickle.loads(pickle.dumps(solver)).solve().objective == pytest.approx(objective)


@pytest.mark.parametrize("linear_solver", ["auto", "supernodal", "qdldl"])
def test_a_diagonal_system_needs_no_iteration(linear_solver):
    problem = adacone.Problem(sp.eye_array(500), np.ones(500), np.ones(500))
    result = adacone.solve(problem, linear_solver=linear_solver)
    assert (result.objective, result.iterations) == (500, 0)


def test_cone_rows_on_free_variables_become_a_cone_of_variables():
    A = sp.csr_array([[2.0, 0, 0], [0, -1, 0], [0, 1, 1], [0, 1, 0], [0, 0, 3]])
    sides = {"row_lower": [2, 1, 0, 2, 3], "row_upper": [INF, INF, INF, INF, INF]}
    problem = adacone.Problem.general(A, [1, 0, 0], row_cones=[adacone.Cone(0, 3)], **sides)
    assert shape_of(absorb_cone_rows(reduced(problem))) == (2, 3)
    assert_optimal(problem, adacone.solve(problem), 1 + np.hypot(3, 3) / 2)


@pytest.mark.parametrize("links", [10, 150])
def test_a_chain_of_forcing_rows_is_followed_to_its_end(links):
    """x₀ = 0 and xₜ + wₜ ≤ 2xₜ₋₁ leave only 0, and the multipliers double at each link.

    The ballast keeps each round's gain small. A miss of 1e-40 in x₀ would let the last x reach 1.
    """
    chain = sp.eye_array(links, links + 1, k=1) - 2 * sp.eye_array(links, links + 1)
    rng = np.random.default_rng(0)
    ballast = sp.random_array((200, 300), density=0.05, rng=0)
    A = sp.block_diag([sp.hstack([chain, sp.eye_array(links)]), ballast], "csr")[::-1]
    c = np.r_[-rng.random(2 * links + 1), -rng.random(300)]
    upper, sides = np.r_[0, np.ones(2 * links + 300)], np.r_[np.zeros(links), np.ones(200)][::-1]
    result = adacone.solve(adacone.Problem.general(A, c, row_upper=sides, lower=0, upper=upper))
    rest = adacone.solve(adacone.Problem.general(ballast, c[-300:], row_upper=1, lower=0, upper=1))
    assert (result.status, result.objective) == ("optimal", pytest.approx(rest.objective))
    assert not result.x[:-300].any()
    assert result.rounding_excused == (links == 150)


def test_huge_multipliers_excuse_nothing_where_a_variable_is_off_its_bound():
    """The two rows say x₀ = x₁. Their multipliers cancel, and hide that the cost could fall."""
    problem = adacone.Problem.general([[1, -1], [-1, 1]], [1, 1], row_lower=0, lower=0, upper=1)
    assert judged(problem, np.full(2, 0.5), np.full(2, 1e30), np.zeros(2), 1e-8, excuses=True) is None
