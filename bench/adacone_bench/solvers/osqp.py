"""OSQP: l ≤ Ax ≤ u, with one row for each variable that has a finite bound."""

from typing import Any

import numpy as np

from adacone import Problem, Status
from adacone_bench.solvers._forms import (
    UNCAPPED,
    Stacked,
    bounded,
    compressed_columns,
    sense,
    split_answer,
    upper_triangle,
)
from adacone_bench.solvers.base import Adapter, Answer, Request
from adacone_bench.solvers.resolving import Data, InPlace

_STATUS = {
    "OSQP_SOLVED": Status.optimal,
    # Said at a limit, within ten times the tolerance. The answer still passes if it is accurate enough.
    "OSQP_SOLVED_INACCURATE": Status.iteration_limit,
    "OSQP_PRIMAL_INFEASIBLE": Status.infeasible,
    "OSQP_DUAL_INFEASIBLE": Status.infeasible_or_unbounded,
    "OSQP_PRIMAL_INFEASIBLE_INACCURATE": Status.iteration_limit,
    "OSQP_DUAL_INFEASIBLE_INACCURATE": Status.iteration_limit,
    "OSQP_MAX_ITER_REACHED": Status.iteration_limit,
    "OSQP_TIME_LIMIT_REACHED": Status.time_limit,
    "OSQP_SIGINT": Status.interrupted,
}


class Osqp(Adapter):
    package = "osqp"
    tolerance_options = ("eps_abs", "eps_rel", "eps_prim_inf", "eps_dual_inf")
    iteration_options = ("max_iter",)
    supports = ("quadratic",)
    loosest_tolerance = 1e-4  # polishing can turn a rough answer into an exact one

    def build(self, problem: Problem, request: Request) -> Any:
        stacked = Stacked.of(problem)
        kept = bounded(stacked.lower, stacked.upper)
        A = compressed_columns(stacked.matrix[np.flatnonzero(kept)])
        P = None if problem.P is None else upper_triangle(problem)
        return problem, kept, (P, sense(problem) * problem.c, A, stacked.lower[kept], stacked.upper[kept])

    def solve(self, model: Any, request: Request) -> Answer:
        return _Osqp(self, request).once(model)

    def resolver(self, request: Request) -> InPlace:
        return _Osqp(self, request)


class _Osqp(InPlace):
    """It keeps its factor, its step size and its last iterate."""

    def arrays(self, model: Any) -> Data:
        return dict(zip(("Px", "q", "Ax", "l", "u"), model[-1], strict=True))

    def arguments(self, changed: Data) -> Data:
        return {name: array.data if name in ("Px", "Ax") else array for name, array in changed.items()}

    def start(self, model: Any) -> Any:
        import osqp

        request, settings = self.request, {"verbose": False, **self.adapter.options}
        if request.tol is not None:
            settings = {"max_iter": UNCAPPED, "polishing": True, **settings}
            settings |= {"eps_abs": request.tol, "eps_rel": request.tol}
            settings["eps_prim_inf"] = settings["eps_dual_inf"] = min(request.tol, 1e-4)
        if request.time_limit is not None:
            settings["time_limit"] = request.time_limit
        self.solver = osqp.OSQP()
        self.solver.setup(*model[-1], **settings)
        return self.solver.solve(raise_error=False)

    def update(self, changes: Data) -> Any:
        self.solver.update(**changes)
        return self.solver.solve(raise_error=False)

    def read(self, model: Any, result: Any) -> Answer:
        import osqp

        (problem, kept, _), info = model, result.info
        status = _STATUS.get(osqp.SolverStatus(info.status_val).name, Status.numerical_error)
        multipliers = np.zeros(len(kept))
        multipliers[kept] = -(result.prim_inf_cert if status is Status.infeasible else result.y)
        x = result.dual_inf_cert if status is Status.infeasible_or_unbounded else result.x
        return split_answer(problem, status, np.array(x), multipliers, info.iter, info.status)
