"""Limits, interruption, callbacks, the log, warm starts and repeated solves."""

import subprocess
import sys

import general
import numpy as np
import planted
import pytest
import threadpoolctl
from known_optima import known_optimum
from numpy.testing import assert_array_equal
from planted import LINEAR_SOLVERS

import adacone
from adacone._devices.host import Host
from adacone._engine.native import set_deadline
from adacone._run import runner

LP = planted.paper_lp(100)
PROBLEM = LP.problem()

either_method = pytest.mark.parametrize("steps", ["central_path", "splitting"])


def test_a_limit_returns_the_best_iterate_with_its_residuals():
    seen = []
    result = adacone.solve(
        PROBLEM, max_iter=21, check_every=1, callback=seen.append, linear_solver="gram", steps="splitting"
    )
    best = min(seen, key=lambda step: step.error)
    assert (result.status, result.iterations) == ("iteration_limit", 21)
    assert best is not seen[-1]
    assert_array_equal(result.x, best.x)
    assert result.primal_residual == pytest.approx(
        np.linalg.norm(LP.A @ result.x - LP.b) / (1 + np.linalg.norm(LP.b))
    )


def test_no_time_at_all():
    result = adacone.solve(PROBLEM, time_limit=0)
    assert (result.status, result.iterations) == ("time_limit", 0)
    assert 0 < result.error < np.inf


@either_method
def test_a_limit_during_the_search_for_a_point_is_not_unbounded(steps):
    instance, seen = planted.unbounded(np.random.default_rng(0), 20, adacone.Cones(nonneg=30)), []
    adacone.solve(instance.problem(), steps=steps, callback=seen.append)
    ray_found = max(step.iteration for step in seen if step.objective != 0)
    result = adacone.solve(instance.problem(), steps=steps, max_iter=ray_found + 1)
    assert result.status == "infeasible_or_unbounded"
    assert instance.c @ result.certificate == pytest.approx(-1)


def test_a_limit_on_the_path_returns_the_best_iterate_with_its_residuals():
    seen = []
    watched = adacone.solve(PROBLEM, steps="central_path", max_iter=4, callback=seen.append)
    result = adacone.solve(PROBLEM, steps="central_path", max_iter=4)
    assert (result.status, result.steps) == ("iteration_limit", {"central_path": 4})
    assert_array_equal(result.x, watched.x)
    assert any(np.array_equal(result.x, step.x) for step in seen)
    assert result.error < seen[0].error
    assert result.primal_residual == pytest.approx(
        np.linalg.norm(LP.A @ result.x - LP.b) / (1 + np.linalg.norm(LP.b))
    )


@pytest.mark.parametrize(("steps", "at"), [("central_path", 3), ("splitting", 20)])
def test_a_callback_can_stop(steps, at):
    seen = []
    result = adacone.solve(
        PROBLEM, steps=steps, callback=lambda step: seen.append(step) or step.iteration >= at
    )
    assert (result.status, result.iterations) == ("stopped", at)
    assert_array_equal(result.x, seen[-1].x)


def test_a_callback_cannot_spoil_the_solve():
    planted.assert_optimal(LP, adacone.solve(PROBLEM, callback=lambda step: step.x.fill(np.nan)))


@pytest.mark.parametrize("error", [KeyError, OverflowError])
def test_a_callbacks_error_is_the_callers(error):
    def fail(step):
        raise error

    with pytest.raises(error):
        adacone.solve(PROBLEM, callback=fail)


@pytest.mark.parametrize(("steps", "at"), [("central_path", 5), ("splitting", 30)])
@pytest.mark.parametrize("linear_solver", ["gram", "supernodal"])
def test_ctrl_c_returns_the_best_iterate_and_leaves_the_solver_usable(linear_solver, steps, at):
    seen = []

    def interrupt(step):
        seen.append(step.error)
        if step.iteration >= at:
            raise KeyboardInterrupt

    solver = adacone.Solver(PROBLEM, linear_solver=linear_solver, steps=steps)
    result = solver.solve(callback=interrupt)
    assert (result.status, result.error) == ("interrupted", min(seen))
    planted.assert_optimal(LP, solver.solve())


def test_ctrl_c_during_the_set_up(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    solver = adacone.Solver(PROBLEM, linear_solver="nullspace")
    with monkeypatch.context() as patch:
        patch.setattr(Host, "basis", interrupt)
        assert solver.solve().status == "interrupted"
    planted.assert_optimal(LP, solver.solve())


@either_method
def test_the_log(capsys, steps):
    adacone.solve(PROBLEM, steps=steps)
    assert not capsys.readouterr().out
    result = adacone.solve(PROBLEM, steps=steps, verbose=True)
    log, last_row = capsys.readouterr().out, f"\n{result.iterations:7d} "
    for part in (
        "80 rows, 100 variables",
        f"linear solver {result.linear_solver}",
        "primal res",
        last_row,
        f"{result.objective:.12g}",
    ):
        assert part in log


def re_solve(kind, quadratic, **options):
    """A solver with new costs, and the answer to the old ones."""
    problem = general.problem(np.random.default_rng(1), kind, quadratic=quadratic, sparse=True)
    solver = adacone.Solver(problem, **options)
    solver.solve()
    solver.update(c=problem.c * (1 + np.cos(np.arange(30)) / (1 if quadratic else 10)))
    return solver, adacone.solve(problem)


each_warm_method = pytest.mark.parametrize(
    ("kind", "quadratic", "steps"),
    [("none", True, "active_set"), ("none", False, "active_set"), ("lorentz", True, "central_path")],
)


@each_warm_method
def test_a_re_solve_calls_back_and_logs(capsys, kind, quadratic, steps):
    (solver, last), seen = re_solve(kind, quadratic, verbose=True), []
    capsys.readouterr()
    result = solver.solve(warm_start=last, callback=seen.append)
    log = capsys.readouterr().out
    assert (result.status, next(iter(result.steps))) == ("optimal", steps)
    assert {step.iteration for step in seen} >= set(range(1, result.iterations + 1))
    assert_array_equal(seen[-1].x, result.x)
    for part in ("primal res", steps.replace("_", " "), *(f"\n{step.iteration:7d} " for step in seen)):
        assert part in log


@each_warm_method
@pytest.mark.parametrize("status", ["stopped", "interrupted", "time_limit"])
def test_a_re_solve_can_be_ended_after_a_step(monkeypatch, status, kind, quadratic, steps):
    (solver, last), seen = re_solve(kind, quadratic, time_limit=1e5), []

    def callback(step):
        seen.append(step.iteration)
        if step.iteration and status == "interrupted":
            raise KeyboardInterrupt
        return step.iteration and status == "stopped"

    with monkeypatch.context() as patch:  # to the deadline, the first step takes longer than the limit
        patch.setattr(
            runner, "set_deadline", lambda at: set_deadline(at - 2e5 * any(seen) if at < 1e299 else at)
        )
        ended = solver.solve(warm_start=last, callback=callback)
    assert (ended.status, ended.steps) == (status, {steps: 1})
    assert np.isfinite(ended.error)
    assert solver.solve(warm_start=last).status == "optimal"


@each_warm_method
def test_a_re_solve_with_no_time_takes_no_step(kind, quadratic, steps):
    solver, last = re_solve(kind, quadratic, time_limit=0)
    result = solver.solve(warm_start=last)
    assert (result.status, result.iterations) == ("time_limit", 0)


@pytest.mark.parametrize("steps", ["auto", "splitting"])
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", general.CONES)
def test_watching_a_solve_does_not_change_it(kind, sparse, steps):
    def cold_and_warm(callback=None, **options):
        problem = general.problem(np.random.default_rng(2), kind, sparse=sparse, decades=2)
        solver = adacone.Solver(problem, steps=steps, **options)
        cold = solver.solve(callback=callback)
        solver.update(c=1.1 * problem.c)
        return cold, solver.solve(warm_start=cold, callback=callback)

    unwatched = cold_and_warm()
    for watched in (cold_and_warm(lambda _: None), cold_and_warm(verbose=True)):
        for ours, theirs in zip(watched, unwatched, strict=True):
            assert (ours.status, ours.steps) == ("optimal", theirs.steps)
            assert_array_equal(np.r_[ours.x, ours.y, ours.z], np.r_[theirs.x, theirs.y, theirs.z])


def test_threads_are_limited_during_the_solve_only():
    def counts():
        return {
            library["num_threads"]
            for library in threadpoolctl.threadpool_info()
            if library["user_api"] == "blas"
        }

    inside = []
    with threadpoolctl.threadpool_limits(2):
        before = counts()
        adacone.solve(PROBLEM, threads=1, callback=lambda step: inside.append(counts()))
        assert counts() == before
    assert inside[0] == {1}


@pytest.mark.parametrize("linear_solver", LINEAR_SOLVERS)
@pytest.mark.parametrize("sparse", [False, True])
def test_a_warm_start_at_the_answer_ends_at_once(linear_solver, sparse):
    problem = known_optimum(1, conic=True, sparse=sparse, maximize=True).problem
    answer = adacone.solve(problem, tol=1e-11)
    again = adacone.solve(problem, warm_start=answer, linear_solver=linear_solver)
    assert again.status == "optimal"
    assert again.iterations <= 1


@pytest.mark.parametrize("options", [{}, {"steps": "splitting"}, {"method": "paper"}], ids=str)
def test_a_warm_start_nearby_saves_iterations(options):
    nearby = LP._replace(b=LP.b + 1e-4 * np.cos(LP.b))
    warm = adacone.solve(nearby.problem(), warm_start=adacone.solve(PROBLEM), **options)
    planted.assert_optimal(nearby, warm)
    assert warm.iterations < adacone.solve(nearby.problem(), **options).iterations / 2


def test_useless_warm_starts_do_no_harm():
    infeasible = adacone.solve(adacone.Problem(np.abs(LP.A), -np.ones(80), LP.c))
    assert infeasible.status == "infeasible"
    for start in (infeasible, (None, None, None), (1e6 * LP.c, None, None), (None, 1e6 * LP.b, None)):
        planted.assert_optimal(LP, adacone.solve(PROBLEM, warm_start=start))


@either_method
@pytest.mark.parametrize("linear_solver", ["nullspace", "supernodal"])
def test_a_new_b_or_c_reuses_the_work_on_a(monkeypatch, linear_solver, steps):
    """That work is a basis for the null space, or an ordering, which needs only the pattern."""
    made, basis, other = [], Host.basis, planted.paper_lp(100, 1)
    monkeypatch.setattr(Host, "basis", lambda *given: made.append(object()) or basis(*given))
    solver = adacone.Solver(PROBLEM, linear_solver=linear_solver, steps=steps)

    def made_so_far(instance, **change):
        solver.update(**change)
        planted.assert_optimal(instance, solver.solve())
        if linear_solver == "supernodal":
            made.append(solver._keeper.driver.workspace.prepared.sparse_solver(True).analysis)
        return len(set(made))

    counts = [
        made_so_far(LP),
        made_so_far(LP._replace(b=2 * LP.b), b=2 * LP.b),
        made_so_far(LP._replace(b=2 * LP.b, c=other.c), c=other.c),
        made_so_far(LP, problem=LP._replace(A=LP.A.copy()).problem()),
        made_so_far(other, problem=other.problem()),
    ]
    assert counts == [1, 1, 1, 1, 1 + (linear_solver == "nullspace")]


def test_an_update_moves_both_sides_of_a_ranged_row():
    sides = {"row_lower": [1, -np.inf, -np.inf], "row_upper": [3, 5, np.inf]}
    solver = adacone.Solver(adacone.Problem.general(np.eye(3), [-1, -1, 0], **sides))
    solver.update(b=solver.problem.b + 1)
    assert solver.solve().x[:2] == pytest.approx([4, 6])


def test_a_small_solve_imports_neither_the_harness_nor_a_modelling_tool():
    code = "import sys, adacone as a; a.solve(a.Problem([[1, 2]], [1], [1, 1])); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"adacone_bench", "hydra", "pandas", "matplotlib", "cvxpy"} & set(loaded)


def test_a_solver_notices_a_new_kind_of_cone():
    A = np.array([[1, 30, 0.02], [2, -5, 0.1]])
    first, second = (
        adacone.Problem(A, A @ [2, 1, 1], [1, 0, 0], cones)
        for cones in (adacone.Cones(exp=1), adacone.Cones(soc=[3]))
    )
    solver = adacone.Solver(first)
    solver.solve()
    solver.update(problem=second)
    assert solver.solve().objective == pytest.approx(adacone.solve(second).objective)
