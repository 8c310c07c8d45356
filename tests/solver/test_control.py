"""Limits, interruption, callbacks, the log, warm starts and repeated solves."""

import subprocess
import sys

import numpy as np
import planted
import pytest
import threadpoolctl
from known_optima import known_optimum
from numpy.testing import assert_array_equal
from planted import LINEAR_SOLVERS

import adacone
from adacone._devices.host import Host
from adacone._linear.sparse import ldl

LP = planted.paper_lp(100)
PROBLEM = LP.problem()


def test_a_limit_returns_the_best_iterate_with_its_residuals():
    seen = []
    result = adacone.solve(PROBLEM, max_iter=21, check_every=1, callback=seen.append, linear_solver="gram")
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


def test_a_limit_during_the_search_for_a_point_is_not_unbounded():
    instance = planted.unbounded(np.random.default_rng(0), 20, adacone.Cones(nonneg=30))
    objectives = []
    adacone.solve(instance.problem(), callback=lambda step: objectives.append(step.objective))
    result = adacone.solve(instance.problem(), max_iter=10 * objectives.index(0) + 1)
    assert result.status == "infeasible_or_unbounded"
    assert instance.c @ result.certificate == pytest.approx(-1)


def test_a_callback_can_stop():
    result = adacone.solve(PROBLEM, callback=lambda step: step.iteration >= 20)
    assert (result.status, result.iterations) == ("stopped", 20)


def test_a_callback_cannot_spoil_the_solve():
    planted.assert_optimal(LP, adacone.solve(PROBLEM, callback=lambda step: step.x.fill(np.nan)))


@pytest.mark.parametrize("error", [KeyError, OverflowError])
def test_a_callbacks_error_is_the_callers(error):
    def fail(step):
        raise error

    with pytest.raises(error):
        adacone.solve(PROBLEM, callback=fail)


def test_ctrl_c_returns_the_best_iterate_and_leaves_the_solver_usable():
    seen = []

    def interrupt(step):
        seen.append(step.error)
        if step.iteration == 30:
            raise KeyboardInterrupt

    solver = adacone.Solver(PROBLEM, linear_solver="gram")
    result = solver.solve(callback=interrupt)
    assert (result.status, result.error) == ("interrupted", min(seen))
    planted.assert_optimal(LP, solver.solve())


def test_ctrl_c_during_the_set_up(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    solver = adacone.Solver(PROBLEM)
    with monkeypatch.context() as patch:
        patch.setattr(Host, "basis", interrupt)
        assert solver.solve().status == "interrupted"
    planted.assert_optimal(LP, solver.solve())


def test_the_log(capsys):
    adacone.solve(PROBLEM)
    assert not capsys.readouterr().out
    result = adacone.solve(PROBLEM, verbose=True)
    log = capsys.readouterr().out
    for part in (
        "80 rows, 100 variables",
        "nullspace",
        "primal res",
        "\n     10 ",
        f"{result.objective:.12g}",
    ):
        assert part in log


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
    assert (again.status, again.iterations) == ("optimal", 1)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_warm_start_nearby_saves_iterations(method):
    nearby = LP._replace(b=LP.b + 1e-4 * np.cos(LP.b))
    warm = adacone.solve(nearby.problem(), method=method, warm_start=adacone.solve(PROBLEM))
    planted.assert_optimal(nearby, warm)
    assert warm.iterations < adacone.solve(nearby.problem(), method=method).iterations / 2


def test_useless_warm_starts_do_no_harm():
    infeasible = adacone.solve(adacone.Problem(np.abs(LP.A), -np.ones(80), LP.c))
    assert infeasible.status == "infeasible"
    for start in (infeasible, (None, None, None), (1e6 * LP.c, None, None), (None, 1e6 * LP.b, None)):
        planted.assert_optimal(LP, adacone.solve(PROBLEM, warm_start=start))


@pytest.mark.parametrize(
    ("linear_solver", "owner", "costly"),
    [("nullspace", Host, "basis"), ("supernodal", ldl, "analyse")],
)
def test_a_new_b_or_c_reuses_the_work_on_a(monkeypatch, linear_solver, owner, costly):
    calls, original = [], getattr(owner, costly)
    monkeypatch.setattr(owner, costly, lambda *arguments: calls.append(1) or original(*arguments))
    solver, other = adacone.Solver(PROBLEM, linear_solver=linear_solver), planted.paper_lp(100, 1)
    planted.assert_optimal(LP, solver.solve())
    solver.update(b=2 * LP.b)
    planted.assert_optimal(LP._replace(b=2 * LP.b), solver.solve())
    solver.update(c=other.c)
    planted.assert_optimal(LP._replace(b=2 * LP.b, c=other.c), solver.solve())
    solver.update(problem=LP._replace(A=LP.A.copy()).problem())
    planted.assert_optimal(LP, solver.solve())
    assert len(calls) == 1
    solver.update(problem=other.problem())
    planted.assert_optimal(other, solver.solve())
    assert len(calls) == 1 + (costly == "basis")  # an ordering needs only the pattern


def test_an_update_moves_both_sides_of_a_ranged_row():
    sides = {"row_lower": [1, -np.inf, -np.inf], "row_upper": [3, 5, np.inf]}
    solver = adacone.Solver(adacone.Problem.general(np.eye(3), [-1, -1, 0], **sides))
    solver.update(b=solver.problem.b + 1)
    assert solver.solve().x[:2] == pytest.approx([4, 6])


def test_a_small_solve_imports_neither_the_harness_nor_the_compiler():
    code = "import sys, adacone as a; a.solve(a.Problem([[1, 2]], [1], [1, 1])); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"adacone_bench", "hydra", "pandas", "matplotlib", "numba", "cvxpy"} & set(loaded)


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
