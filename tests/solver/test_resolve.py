"""Solving again: a warm start never loses an answer, and the check agrees with an independent one."""

import threading
import tracemalloc

import general
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm

import adacone
from adacone._engine.report import add_point
from adacone._problem.model import ArrayModel
from adacone_bench import verify

pytestmark = pytest.mark.engine

FORMS = {"seed": st.integers(0, 10**6), "sparse": st.booleans(), "maximize": st.booleans()}


def drifted(rng, data, size):
    """The arguments of `update` for one random change."""
    noise = lambda like: 1 + size * rng.standard_normal(like.shape)  # noqa: E731
    match rng.choice(["c", "rows", "bounds", "A", "P"][: 4 + (data["P"] is not None)]):
        case "c":
            return {"c": data["c"] * noise(data["c"])}
        case "A":
            return {
                "A": type(data["A"])(data["A"] * noise(data["A"]))
                if sp.issparse(data["A"])
                else data["A"] * noise(data["A"])
            }
        case "P":
            return {"P": data["P"] * (1 + size)}
        case which:
            low, high = ("row_lower", "row_upper") if which == "rows" else ("lower", "upper")
            shift = (noise(data[low]) - 1) * np.nan_to_num(data[low], neginf=0)
            return {low: data[low] + shift, high: data[high] + shift}


def assert_checked(problem, result):
    """A new workspace passes the answer too, and so does the harness."""
    assert general.judged(problem, result.x, result.y, result.z).has_answer(result.rounding_excused)
    errors = verify.errors(problem, result.x, result.y, result.z)
    assert errors.cone <= 1e-11
    assert errors.error <= 2e-8 or result.rounding_excused
    assert result.objective == pytest.approx(errors.objective, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("kind", general.CONES)
@settings(max_examples=5)
@given(**FORMS, quadratic=st.booleans(), size=st.sampled_from([1e-6, 1e-2, 0.3]), idle=st.booleans())
def test_warm_never_loses_an_answer_that_cold_finds(kind, seed, sparse, maximize, quadratic, size, idle):
    rng = np.random.default_rng(seed)
    data = general.arguments(
        rng, kind, quadratic=quadratic or idle, sparse=sparse, maximize=maximize, decades=3
    )[0]
    if idle:
        data["lower"], data["upper"] = data["lower"] - 1e4, data["upper"] + 1e4
    solver = adacone.Solver(adacone.Problem.general(**data))
    last = solver.solve()
    for step in range(5):
        kept = {name: getattr(solver.problem, name) for name in ("row_lower", "row_upper", "A")}
        if step == 2:  # the last row is empty, and must be 1
            solver.update(A=sp.csr_array(kept["A"]).toarray() * (np.arange(14) < 13)[:, None])
            solver.update(**{name: np.r_[kept[name][:-1], 1] for name in ("row_lower", "row_upper")})
        else:
            solver.update(**drifted(rng, data, size))
        warm, cold = solver.solve(warm_start=last), adacone.solve(solver.problem)
        assert cold.status == "infeasible" or step != 2
        assert warm.status == cold.status or cold.status == "numerical_error"
        if warm.status == cold.status == "optimal":
            assert warm.objective == pytest.approx(cold.objective, rel=1e-6, abs=1e-6)
            assert_checked(solver.problem, warm)
        solver.update(**kept if step == 2 else {})
        last = warm


@pytest.mark.parametrize("kind", general.CONES)
@settings(max_examples=15)
@given(**FORMS, quadratic=st.booleans(), noise=st.sampled_from([0, 1e-11, 1e-9, 1e-7, 1e-2]))
def test_the_compiled_check_finds_the_errors_of_plain_formulas(
    kind, seed, sparse, maximize, quadratic, noise
):
    rng, sign = np.random.default_rng(seed), -1 if maximize else 1
    problem = general.problem(rng, kind, quadratic=quadratic, sparse=sparse, maximize=maximize, decades=4)
    result = adacone.solve(problem, tol=1e-10, max_iter=100)
    noisy = (v * (1 + noise * rng.standard_normal(len(v))) for v in (result.x, result.y, result.z))
    monitor = general.judged(problem, *noisy)
    add_point(stated := {}, monitor.best, sign)
    add_point(minimised := {}, monitor.best, 1.0)
    ours, theirs = monitor.strict, verify.errors(problem, **stated)
    assert sign * monitor.objective == pytest.approx(theirs.objective, rel=1e-11, abs=1e-11)
    assert theirs.cone <= 1e-12
    model, (x, y, z) = ArrayModel.of(problem), minimised.values()
    px, multipliers = np.zeros(len(x)) if model.P is None else model.P @ x, np.r_[z, y]
    value = model.c @ x + px @ x / 2
    bound = model.domain.active(multipliers) @ multipliers + model.offset @ y - px @ x / 2
    activity, rows = model.A @ x, model.rows
    reached = np.maximum(
        abs(model.offset + rows.origin),
        np.minimum(abs(model.offset + rows.active(y) * (y != 0)), abs(activity)),
    )
    primal = norm(activity - model.offset - rows.project(activity - model.offset)) / (1 + norm(reached))
    dual = norm(model.c + px - y @ model.A - z) / (1 + max(norm(model.c), norm(px)))
    gap = abs(value - bound) / (1 + abs(value) + abs(bound))
    np.testing.assert_allclose([ours.primal, ours.dual, ours.gap], [primal, dual, gap], rtol=1e-5, atol=2e-12)
    passed = monitor.has_answer(True)
    assert not passed or theirs.error <= 2e-8
    assert not passed if noise > 1e-3 else passed or noise or result.status != "optimal"


@pytest.mark.parametrize(
    ("kind", "quadratic", "steps"),
    [("none", True, "active_set"), ("none", False, "active_set"), ("lorentz", True, "central_path")],
)
@pytest.mark.parametrize("sparse", [False, True])
def test_a_nearby_problem_takes_few_steps(kind, quadratic, steps, sparse):
    rng = np.random.default_rng(1)
    data = general.arguments(rng, kind, quadratic=quadratic, sparse=sparse)[0]
    solver = adacone.Solver(adacone.Problem.general(**data))
    last, kinds = solver.solve(), set()
    for _ in range(10):
        earlier, copy = last, last.x.copy()
        solver.update(
            **drifted(rng, data, 1e-3) if quadratic else {"lower": data["lower"] - 1e-3 * rng.random()}
        )
        last = solver.solve(warm_start=last)
        kinds.update(last.steps)  # none, if the start is still an answer
        assert (last.status, kinds | {steps}) == ("optimal", {steps})
        assert last.iterations <= 12
        np.testing.assert_array_equal(earlier.x, copy)
    assert kinds


@pytest.mark.parametrize("kind", general.CONES)
def test_every_cone_re_solves_warm(kind):
    rng = np.random.default_rng(2)
    data = general.arguments(rng, kind, quadratic=False)[0]
    solver, warm, cold = adacone.Solver(adacone.Problem.general(**data)), 0, 0
    last = solver.solve()
    for _ in range(6):
        solver.update(row_lower=data["row_lower"] - 1e-4 * rng.random())
        last, fresh = solver.solve(warm_start=last), adacone.solve(solver.problem)
        general.check(solver.problem, fresh.objective, "optimal", last)
        warm, cold = warm + last.conditionings, cold + fresh.conditionings
    assert warm < 0.7 * cold


def test_data_of_a_very_different_size_is_checked_in_its_own_units():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [0, 0], P=[[1, 0], [0, 3]]))
    last = solver.solve()
    for size in (1, 1e-9, 1e9):
        solver.update(b=[size])
        last = solver.solve(warm_start=last)
        np.testing.assert_allclose(last.x, [0.75 * size, 0.25 * size], rtol=1e-6)


@pytest.mark.parametrize("shaped", [np.array, sp.csr_array])
def test_a_matrix_with_another_pattern_still_works(shaped):
    solver = adacone.Solver(adacone.Problem(shaped([[1.0, 1, 0]]), [1], [0, 0, 0], P=np.eye(3)))
    last = solver.solve()
    for row in ([1.0, 2, 0], [1.0, 0, 0], [0.0, 1, 1], [1.0, 1, 1]):
        solver.update(A=shaped([row]))
        last = solver.solve(warm_start=last)
        np.testing.assert_allclose(last.x, np.array(row) / np.dot(row, row), atol=1e-7)


def test_crossed_bounds_are_infeasible_from_a_warm_start_too():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [0, 0], P=np.eye(2)))
    last = solver.solve()
    solver.update(upper=[-1e-6, 5])
    assert solver.solve(warm_start=last).status == "infeasible"


def test_a_cold_solve_does_not_depend_on_earlier_ones():
    """The first problem makes the solver change its units."""
    A = sp.csr_array([[0.0, 1, 0], [0, 0, 1]])
    solver = adacone.Solver(adacone.Problem(A, [0.5, 1e6], [1, 0, 0], adacone.Cones(rsoc=[3])))
    assert solver.solve().objective == pytest.approx(1e12)
    solver.update(b=[0.5, 2])
    again, fresh = solver.solve(), adacone.solve(solver.problem)
    assert again.iterations == fresh.iterations
    np.testing.assert_array_equal(again.x, fresh.x)


def test_memory_stays_flat():
    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [0, 0], P=np.eye(2)))
    last, sizes = solver.solve(warm_start=solver.solve()), []
    tracemalloc.start()
    for step in range(2000):
        solver.update(b=[1 + step % 7])
        last = solver.solve(warm_start=last)
        sizes += [tracemalloc.get_traced_memory()[0]] * (step % 1000 == 999)
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 4000


def test_a_solver_refuses_a_second_thread():
    solver, refusals = adacone.Solver(general.problem(np.random.default_rng(0))), []

    def intrude():
        with pytest.raises(RuntimeError, match="another thread") as refusal:
            solver.solve()
        refusals.append(refusal)

    def callback(_):
        other = threading.Thread(target=intrude)
        other.start()
        other.join()

    assert solver.solve(callback=callback).status == "optimal"
    assert refusals


def test_a_kind_of_step_that_keeps_failing_is_tried_ever_more_seldom():
    """Unrelated costs take an LP more pivots than the active-set method may spend."""
    rng = np.random.default_rng(0)
    A = sp.random_array((150, 600), density=0.02, rng=rng, data_sampler=rng.standard_normal)
    solver = adacone.Solver(adacone.Problem(A, A @ rng.random(600), c := rng.random(600)))
    last, tries = solver.solve(), []
    for solve in range(130):
        solver.update(c=(c := rng.random(600)) if solve <= 80 else c * (1 + solve / 1000))
        last = solver.solve(warm_start=last)
        assert last.status == "optimal"
        tries += [solve] * ("active_set" in last.steps)
    waits = np.diff([at for at in tries if at <= 80])
    assert waits[0] == 1
    assert (np.diff(waits) >= 0).all()
    assert 8 < waits[-1] < 40
    assert tries[-10:] == list(range(120, 130))


@pytest.mark.parametrize("seed", range(4))
def test_a_warm_path_solves_an_lp_whose_bounds_are_rows(seed):
    """Modelling tools write x ≥ 0 so. The check then allows an active row next to no error."""
    rng, (m, n) = np.random.default_rng(seed), (10, 20)
    A, c = rng.uniform(-1, 1, (m, n)), rng.uniform(0.1, 1, n)
    b = A @ rng.uniform(0, 1, n)
    sides = {"row_lower": np.r_[b, np.zeros(n)], "row_upper": np.r_[b, np.full(n, np.inf)]}
    solver = adacone.Solver(
        adacone.Problem.general(sp.vstack([A, sp.eye_array(n)]), c, **sides), steps="central_path"
    )
    result = solver.solve()
    for _ in range(5):
        solver.update(c=c * rng.uniform(0.9, 1.1, n))
        result = solver.solve(warm_start=result)
        assert (result.status, list(result.steps)) == ("optimal", ["central_path"])
        assert_checked(solver.problem, result)


@pytest.mark.parametrize("shaped", [np.array, sp.csr_array])
def test_independent_blocks_of_a_qp_may_each_change_their_size(shaped):
    """Each block has its own scale factor, so a new b rescales the P that the factor was built with."""
    A, P = shaped(np.kron(np.eye(2), [[1.0, 1, 1]])), shaped(np.kron(np.eye(2), np.diag([1.0, 2, 2])))
    solver = adacone.Solver(adacone.Problem(A, [1, 1], np.zeros(6), P=P))
    last = solver.solve()
    for b in ([1, 1e4], [1e3, 1], [1, 1]):
        solver.update(b=b)
        last = solver.solve(warm_start=last)
        assert sum(last.steps.values()) == last.steps["active_set"] <= 2
        np.testing.assert_allclose(last.x, np.kron(b, [0.5, 0.25, 0.25]), rtol=1e-6)


@pytest.mark.parametrize("distance", [1e3, 1e5, 3e6, 1e9])
def test_a_start_far_along_a_flat_direction_gives_an_answer_whose_objective_is_sure(distance):
    root, c = np.array([[0.7, -0.7, 1.3], [1.1, -1.1, 0.2]]), np.array([0.3, -0.3, 1.0])
    problem = adacone.Problem.general([[1, -1, 1]], c, P=root.T @ root, row_lower=1, row_upper=1)
    cold = adacone.solve(problem)
    warm = adacone.solve(problem, warm_start=(cold.x + distance * np.array([1, 1, 0]), cold.y, cold.z))
    assert warm.status == "optimal"
    assert 1e-16 * abs(warm.x) @ abs(root.T @ root) @ abs(warm.x) < 1e-5
    assert warm.objective == pytest.approx(cold.objective, abs=1e-6)


@pytest.mark.parametrize("unit", [1.0, 1e-8, 1e-15])
def test_a_variable_in_no_row_ends_at_its_bound_in_any_units(unit):
    bounds = {"row_lower": 1e-7, "lower": [0, 0, unit]}
    problem = adacone.Problem.general([[1, 1, 0]], [0.1, 0.2, 1e-8 / unit], **bounds)
    cold = adacone.solve(problem)
    warm = adacone.solve(problem, warm_start=(cold.x * [1, 1, 1.05], cold.y, cold.z))
    assert (warm.status, warm.x[2]) == ("optimal", unit)


def test_bounds_that_were_widened_for_one_solve_do_not_outlast_it():
    problem = adacone.Problem.general(
        [[1.0, 1.0]], [1.0, 2.0], row_lower=1.0, lower=[0.5, 0], upper=[0.5 - 1e-12, 5]
    )
    solver = adacone.Solver(problem)
    first = solver.solve()
    solver.update(lower=np.zeros(2), upper=np.array([0.25, 5.0]))
    second = solver.solve(warm_start=first)
    assert (first.status, second.status) == ("optimal", "optimal")
    assert (first.objective, second.objective) == pytest.approx((1.5, 1.75))
