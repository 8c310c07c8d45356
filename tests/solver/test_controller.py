"""Which method a solve tries first, and which follow when one stalls."""

import general
import numpy as np
import planted
import pytest
from numpy.testing import assert_array_equal

import adacone
from adacone._engine.terms import STALLED
from adacone._iterate.linear import Breakdown
from adacone._run import arrays
from adacone._splitting.loop import Loop

LP = planted.paper_lp(60)


@pytest.fixture
def expensive_factors(monkeypatch):
    """The options under which splitting comes first, and may give way to the interior-point method."""
    monkeypatch.setattr(arrays, "TYPICAL_CONDITIONINGS", 0)
    return {"linear_solver": "nullspace"}


def break_down_once(monkeypatch):
    advance, calls = Loop._iterate, []

    def failing(*given):
        calls.append(given)
        if len(calls) == 1:
            raise Breakdown("the iterates overflowed")
        return advance(*given)

    monkeypatch.setattr(Loop, "_iterate", failing)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("kind", general.CONES)
def test_a_small_cold_solve_follows_the_central_path_alone(kind, sparse):
    result = adacone.solve(general.problem(np.random.default_rng(3), kind, quadratic=False, sparse=sparse))
    assert (result.status, list(result.steps)) == ("optimal", ["central_path"])


@pytest.mark.parametrize(("curved", "first"), [(3, "active_set"), (1, "central_path")])
def test_a_cold_qp_gets_the_active_set_method_if_most_of_its_variables_are_curved(curved, first):
    P = np.diag(np.arange(4) < curved) * 1.0
    problem = adacone.Problem.general([[1, 2, 3, 4]], [-1, 2, 1, 1], P=P, row_lower=5, lower=0, upper=9)
    result = adacone.solve(problem)
    assert (result.status, next(iter(result.steps))) == ("optimal", first)
    assert list(adacone.solve(problem, steps="central_path").steps) == ["central_path"]


def test_a_large_dense_solve_splits_alone():
    result = adacone.solve(planted.paper_lp(800).problem())
    assert (result.status, list(result.steps)) == ("optimal", ["splitting"])


def test_splitting_that_stalls_gives_way_to_the_path(monkeypatch, expensive_factors):
    monkeypatch.setattr(Loop, "run", lambda self, start: STALLED)
    result = adacone.solve(LP.problem(), **expensive_factors)
    planted.assert_optimal(LP, result)
    assert list(result.steps) == ["central_path"]


def test_a_warm_start_whose_arithmetic_fails_gives_way_to_exactly_a_cold_solve(monkeypatch):
    cold = adacone.solve(LP.problem(), steps="splitting")
    break_down_once(monkeypatch)
    warm = adacone.solve(LP.problem(), steps="splitting", warm_start=(np.ones(60), None, None))
    assert (warm.status, warm.steps) == ("optimal", cold.steps)
    assert_array_equal(warm.x, cold.x)


def test_a_cold_solve_whose_arithmetic_fails_takes_the_path_or_says_why_it_ends(
    monkeypatch, expensive_factors
):
    break_down_once(monkeypatch)
    planted.assert_optimal(LP, adacone.solve(LP.problem(), **expensive_factors))
    break_down_once(monkeypatch)
    result = adacone.solve(LP.problem(), steps="splitting")
    assert (result.status, result.message) == ("numerical_error", "the iterates overflowed")


@pytest.mark.parametrize("sparse", [False, True])
def test_a_warm_path_that_stalls_gives_way_to_exactly_a_cold_solve(capsys, sparse):
    problem = LP.problem(sparse)
    start = np.full(60, 1e200), np.full(48, 1e200), np.full(60, 1e200)
    warm, cold = adacone.solve(problem, warm_start=start, verbose=True), adacone.solve(problem)
    assert "starting over: the warm start" in capsys.readouterr().out
    assert warm.status == "optimal"
    assert_array_equal(warm.x, cold.x)


def test_a_stalled_path_leaves_the_last_word_to_splitting_which_gives_up_in_time(capsys):
    result = adacone.solve(planted.paper_lp(30).problem(sparse=True), tol=1e-18, verbose=True)
    assert "splitting: the interior-point method has stalled" in capsys.readouterr().out
    assert result.status == "numerical_error"
    assert result.steps["central_path"] < 200
    assert 0 < result.steps["splitting"] < 10_000
