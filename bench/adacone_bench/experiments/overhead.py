"""What a call costs on a tiny LP, through SciPy's and CVXPY's interfaces, beside their own solvers."""

import importlib.util
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

import adacone
from adacone import Problem
from adacone_bench.experiments.tracers import traced
from adacone_bench.solvers import Answer, Request, Unavailable
from adacone_bench.solvers.adacone import AdaCone
from adacone_bench.verify import Vector

#: Each call is timed this often, with each cost moved at random by about this fraction.
CALLS, CHANGE = 41, 0.1

#: Solves for a cost vector, and returns the objective.
Call = Callable[[Vector], float]


class Overhead(AdaCone):
    """The median seconds of our call and of the rival's. The problem is min cᵀx with Ax = b and x ≥ 0."""

    def solve(self, model: Problem, request: Request) -> Answer:
        if (
            model.P is not None
            or model.cones
            or model.lower.any()
            or (model.row_lower < model.row_upper).any()
        ):
            raise Unavailable("measures only LPs with Ax = b and x ≥ 0")
        linprogs = adacone.linprog, scipy.optimize.linprog
        calls = {"linprog, against SciPy's": [_linprog(linprog, model) for linprog in linprogs]}
        if importlib.util.find_spec("cvxpy"):
            from adacone.cvxpy import AdaCone as ForCvxpy

            for kind, squared in (("an LP", False), ("a QP", True)):
                calls[f"a CVXPY re-solve of {kind}, against Clarabel"] = [
                    _parametrised(model, solver, squared) for solver in (ForCvxpy(), "CLARABEL")
                ]
        costs = model.c * np.exp(np.random.default_rng(0).normal(0, CHANGE, (CALLS, len(model.c))))
        figures = {name: _medians(pair, costs) for name, pair in calls.items()}
        return traced(self._run(model, request), figures)


def _medians(pair: list[Call], costs: Vector) -> list[float]:
    """The two take turns, so that a change in the machine's speed meets both. They must agree."""
    seconds, objectives = np.zeros((2, len(costs), 2))
    for turn, side in np.ndindex(len(costs), 2):
        started = time.perf_counter()
        objectives[turn, side] = pair[side](costs[turn])
        seconds[turn, side] = time.perf_counter() - started
    if not np.allclose(objectives[:, 0], objectives[:, 1], rtol=1e-6, atol=1e-6):
        raise ArithmeticError("the two solvers' objectives differ")
    return [float(median) for median in np.median(seconds, axis=0)]


def _linprog(linprog: Any, problem: Problem) -> Call:
    return lambda c: float(linprog(c, A_eq=problem.A, b_eq=problem.b).fun)


def _parametrised(problem: Problem, solver: object, squared: bool) -> Call:
    import cvxpy as cp

    x, cost = cp.Variable(len(problem.c), nonneg=True), cp.Parameter(len(problem.c))
    objective = cost @ x + cp.sum_squares(x) if squared else cost @ x
    model = cp.Problem(cp.Minimize(objective), [problem.A @ x == problem.b])

    def call(c: Vector) -> float:
        cost.value = c
        return float(model.solve(solver=solver))

    return call
