"""The active-set method on the problems that could make it cycle, and on steps without an answer."""

import general
import numpy as np
import pytest

import adacone
from adacone_bench import sequences

pytestmark = pytest.mark.engine


@pytest.mark.parametrize("rank", [0, 3, 12])
@pytest.mark.parametrize("seed", range(5))
def test_it_serves_unrelated_starts_on_degenerate_problems(seed, rank):
    """Each row comes twice and many meet at 0. P is 0, singular or definite."""
    rng = np.random.default_rng(seed)
    A, root = np.tile(rng.integers(-2, 3, (10, 12)), (2, 1)), rng.normal(size=(rank, 12))
    bounds = {"row_upper": np.tile(rng.integers(0, 2, 10), 2), "lower": -1, "upper": 1}
    solver = adacone.Solver(adacone.Problem.general(A, rng.normal(size=12), P=root.T @ root, **bounds))
    last, by_pivots_alone = solver.solve(), 0
    for _ in range(10):
        solver.update(c=rng.normal(size=12))
        last = solver.solve(warm_start=last)
        general.check(solver.problem, adacone.solve(solver.problem).objective, "optimal", last)
        by_pivots_alone += list(last.steps) == ["active_set"]
    assert by_pivots_alone >= 8


def test_an_infeasible_step_is_an_ordinary_one():
    steps = sequences.robot(0, steps=60, push_every=20)
    solver = adacone.Solver(adacone.Problem.general(**steps[0]))
    last, statuses = solver.solve(), []
    for step in steps[1:]:
        solver.update(c=step["c"], row_upper=step["row_upper"])
        last, cold = solver.solve(warm_start=last), adacone.solve(solver.problem)
        general.check(solver.problem, cold.objective, cold.status, last)
        assert list(last.steps) == ["active_set"]
        assert last.conditionings <= 2
        statuses.append(last.status)
    assert statuses.count("infeasible") == 9
    assert statuses.count("optimal") == 50


def test_the_first_re_solve_finds_its_factor_made():
    steps = sequences.control(0, 4, 8, steps=2)
    solver = adacone.Solver(adacone.Problem.general(**steps[0]))
    first = solver.solve()
    solver.update(b=1.001 * steps[0]["row_lower"])
    assert solver.solve(warm_start=first).conditionings == 0
