"""A user's own build of POGS, through its graph-form interface.

Its `pogs_solve` is avoided on purpose: it hands an LP to another solver.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Problem, Status
from adacone_bench.solvers._forms import is_full, sense
from adacone_bench.solvers.base import Adapter, Answer, Request

_STATUS = {0: Status.optimal, 3: Status.iteration_limit}


class Pogs(Adapter):
    """`options` go to POGS: `abs_tol`, `rel_tol`, `max_iter`, `rho`."""

    package = "pogs"
    tolerance_options = ("abs_tol", "rel_tol")
    iteration_options = ("max_iter",)

    def build(self, problem: Problem, request: Request) -> Any:
        f = list(map(_term, problem.row_lower, problem.row_upper, np.zeros(problem.shape[0])))
        g = list(map(_term, problem.lower, problem.upper, sense(problem) * problem.c))
        # On a sparse matrix POGS projects iteratively, which would be slow on dense data.
        A = problem.A.toarray() if sp.issparse(problem.A) and is_full(problem.A) else problem.A
        return problem, A, f, g

    def solve(self, model: Any, request: Request) -> Answer:
        problem, A, f, g = model
        settings = dict(self.options)
        if request.tol is not None:
            settings |= {"abs_tol": request.tol, "rel_tol": request.tol}
        result = self._import("pogs.graph")._solve_graph_form(A, f, g, **settings)
        return Answer(
            _STATUS.get(result["status"], Status.numerical_error),
            x=np.asarray(result["x"]),
            y=-sense(problem) * np.asarray(result["l"])[: len(f)],
            iterations=int(result["iterations"]) + 1,  # POGS counts from 0
            message=f"status {result['status']}",
        )


def _term(lower: float, upper: float, cost: float) -> Any:
    """cost·v on [lower, upper], in POGS's form h(a·v − b) + d·v."""
    from pogs.graph import Function, FunctionObj

    if lower == upper:
        return FunctionObj(Function.kIndEq0, b=lower, d=cost)
    if np.isfinite(lower) and np.isfinite(upper):
        return FunctionObj(Function.kIndBox01, a=1 / (upper - lower), b=lower / (upper - lower), d=cost)
    if np.isfinite(lower):
        return FunctionObj(Function.kIndGe0, b=lower, d=cost)
    if np.isfinite(upper):
        return FunctionObj(Function.kIndLe0, b=upper, d=cost)
    return FunctionObj(Function.kZero, d=cost)
