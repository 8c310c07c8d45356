"""A solver of your own: SciPy's dual simplex, for LPs of the form Ax = b with bounds on x."""

from typing import Any

import numpy as np
from scipy.optimize import linprog

from adacone import Problem, Status
from adacone_bench.solvers import Adapter, Answer, Request, Unavailable

STATUSES = {0: Status.optimal, 1: Status.iteration_limit, 2: Status.infeasible, 3: Status.unbounded}


class ScipySimplex(Adapter):
    package = "scipy"

    def check(self, problem: Problem, request: Request) -> None:
        super().check(problem, request)
        if problem.maximize or np.any(problem.row_lower != problem.row_upper):
            raise Unavailable("only minimises subject to Ax = b")

    def build(self, problem: Problem, request: Request) -> dict[str, Any]:
        bounds = np.column_stack([problem.lower, problem.upper])
        return {"c": problem.c, "A_eq": problem.A, "b_eq": problem.b, "bounds": bounds}

    def solve(self, model: dict[str, Any], request: Request) -> Answer:
        options = dict(self.options)
        if request.tol is not None:
            tol = max(request.tol, 1e-10)  # the least that SciPy accepts
            options |= {"primal_feasibility_tolerance": tol, "dual_feasibility_tolerance": tol}
        result = linprog(**model, method="highs-ds", options=options)
        status = STATUSES.get(result.status, Status.numerical_error)
        return Answer(status, x=result.x, y=result.eqlin.marginals, iterations=result.nit)
