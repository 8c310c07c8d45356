"""What a `Solver` carries from one solve to the next, and what a `Result` says of how it was reached."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import general
import numpy as np
import planted
import pytest

import adacone
from adacone._run.runner import Runner
from adacone_bench import verify


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("kind", general.CONES)
def test_warm_keeps_up_as_bounds_fall_idle_and_the_status_changes(kind, quadratic):
    """The last variable is in no row and in no square, so only its upper bound keeps the cost finite."""
    rng = np.random.default_rng(0)
    data = general.arguments(rng, kind, quadratic=quadratic, sparse=quadratic)[0]
    wide = adacone.Problem.general(**data)
    A = np.pad(wide.A @ np.eye(30), ((0, 0), (0, 1)))
    P = np.pad(wide.P @ np.eye(30), (0, 1)) if quadratic else None
    lower, upper, c = np.r_[wide.lower, 0], np.r_[wide.upper, 1], np.r_[wide.c, -1]
    solver = adacone.Solver(
        adacone.Problem.general(**data | {"A": A, "P": P, "c": c, "lower": lower, "upper": upper})
    )
    active = {"lower": lower, "upper": upper, "c": c}
    clash = {"row_lower": np.r_[wide.row_lower[:-1], 1], "row_upper": np.r_[wide.row_upper[:-1], 2]}
    changes = [
        ("optimal", {"lower": lower - 100, "upper": upper + 100}),
        ("optimal", {"c": 1.001 * c}),
        ("optimal", active),
        ("unbounded", {"upper": np.r_[wide.upper, np.inf]}),
        ("optimal", active),
        ("infeasible", {"A": A * (np.arange(14) < 13)[:, None]} | clash),
        ("optimal", {"A": A, "row_lower": wide.row_lower, "row_upper": wide.row_upper}),
    ]
    last = solver.solve()
    for status, change in changes:
        solver.update(**change)
        last, cold = solver.solve(warm_start=last), adacone.solve(solver.problem)
        assert last.status == cold.status == status
        if status == "optimal":
            assert last.objective == pytest.approx(cold.objective, rel=1e-6, abs=1e-6)
            assert verify.errors(solver.problem, last.x, last.y, last.z).error <= 2e-8
        assert sum(last.steps.values()) == last.iterations


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", ["none", "lorentz", "exponential"])
def test_a_cold_solve_after_warm_ones_is_that_of_a_new_solver(kind, sparse):
    data = general.arguments(np.random.default_rng(1), kind, sparse=sparse, decades=3)[0]
    solver = adacone.Solver(adacone.Problem.general(**data))
    first = last = solver.solve()
    for factor in (1.001, 1e4, 1e-3):
        solver.update(c=factor * data["c"])
        last = solver.solve(warm_start=last)
    solver.update(c=data["c"])
    again = solver.solve()
    assert (again.status, again.steps) == ("optimal", first.steps)
    np.testing.assert_array_equal(again.x, first.x)


def test_a_cold_solve_keeps_no_slack_of_a_row_that_has_become_an_equality():
    rng = np.random.default_rng(0)
    A, c = rng.standard_normal((4, 9)), rng.random(9)
    b = A @ rng.random(9)
    solver = adacone.Solver(adacone.Problem.general(A, c, row_lower=b, row_upper=b + 1, lower=0))
    solver.solve()
    solver.update(row_upper=b + np.array([0, 1, 0, 1]))
    again, fresh = solver.solve(), adacone.solve(solver.problem)
    assert (again.status, again.steps) == ("optimal", fresh.steps)
    np.testing.assert_array_equal(again.x, fresh.x)


def test_a_result_says_when_rounding_was_excused():
    """Terms of 1e12 cannot cancel to within 1e-8 of a right-hand side of 0.1."""
    rng = np.random.default_rng(0)
    mix, b = rng.uniform(1, 2, (4, 4)), np.full(8, 0.1)
    for size in (1, 1e13):
        A = np.block([[mix, -np.eye(4)], [np.diag(rng.uniform(1, 2, 4)) / size, np.zeros((4, 4))]])
        problem = adacone.Problem(A, b, np.ones(8))
        result = adacone.solve(problem)
        assert (result.status, result.rounding_excused) == ("optimal", size > 1)
        assert ("cannot tell from 0" in result.message) == result.rounding_excused
        assert (abs(A @ result.x - b).max() > 1e-7) == result.rounding_excused


def test_the_steps_of_all_kinds_add_up_to_the_iterations():
    result = adacone.solve(planted.paper_lp(30).problem(sparse=True), tol=1e-18, max_iter=1000)
    assert set(result.steps) == {"splitting", "central_path"}
    assert sum(result.steps.values()) == result.iterations


def test_a_busy_solver_refuses_an_update_from_another_thread_and_takes_it_afterwards():
    instance, refusals = planted.paper_lp(30), []
    solver = adacone.Solver(instance.problem())
    with ThreadPoolExecutor(1) as other:
        result = solver.solve(
            callback=lambda _: refusals.append(other.submit(solver.update, b=2 * instance.b).exception())
        )
        planted.assert_optimal(instance, result)
        assert refusals
        assert all(isinstance(each, RuntimeError) and "another thread" in str(each) for each in refusals)
        other.submit(solver.update, b=2 * instance.b).result()
        planted.assert_optimal(instance._replace(b=2 * instance.b), other.submit(solver.solve).result())


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="a timer stands in for the key")
def test_ctrl_c_at_any_moment_leaves_the_solver_usable():
    solver, moments = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2])), random.Random(0)
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(2000):
            with suppress(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, moments.uniform(1e-5, 1e-4))
                for _ in range(1000):
                    solver.update()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert solver.solve().objective == pytest.approx(1)


def test_work_that_an_exception_left_half_done_is_not_used(monkeypatch):
    def cut_short(runner, *given):
        del runner._layout
        raise KeyboardInterrupt

    solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2]))
    with monkeypatch.context() as patch:
        patch.setattr(Runner, "take_structure", cut_short)
        with pytest.raises(KeyboardInterrupt):
            solver.solve()
    assert solver.solve().objective == pytest.approx(1)


def test_a_ranged_row_keeps_its_width_through_any_b():
    solver = adacone.Solver(adacone.Problem.general([[1]], [-1], row_lower=1, row_upper=2))
    solver.update(b=[1e17])
    assert solver.solve_many(b=[[0], [5]]).x.ravel() == pytest.approx([1, 6])
    solver.update(b=[1])
    assert solver.problem.row_upper.tolist() == [2]
    solver.update(row_upper=[4])
    solver.update(b=[0])
    assert solver.problem.row_upper.tolist() == [3]
