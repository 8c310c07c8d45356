"""PIQP, on its dense back end where the data is dense, with native bounds and two-sided rows."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone import Problem, Status
from adacone_bench.solvers._forms import bounded, compressed_columns, is_dense, sense, split_answer
from adacone_bench.solvers.base import Adapter, Answer, Request
from adacone_bench.solvers.resolving import Data, InPlace

_STATUS = {
    "PIQP_SOLVED": Status.optimal,
    "PIQP_MAX_ITER_REACHED": Status.iteration_limit,
    "PIQP_PRIMAL_INFEASIBLE": Status.infeasible,
    "PIQP_DUAL_INFEASIBLE": Status.infeasible_or_unbounded,
}
_TOLERANCES = ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel")


class Piqp(Adapter):
    package = "piqp"
    tolerance_options = _TOLERANCES
    iteration_options = ("max_iter",)
    supports = ("quadratic",)

    def build(self, problem: Problem, request: Request) -> Any:
        lower, upper, n = problem.row_lower, problem.row_upper, problem.shape[1]
        equal = np.flatnonzero(lower == upper)
        ranged = np.flatnonzero((lower != upper) & bounded(lower, upper))
        P = sp.csr_array((n, n)) if problem.P is None else sense(problem) * problem.P
        blocks = [P, problem.A[equal], problem.A[ranged]]
        if dense := is_dense(problem):
            P, A, G = (M.toarray(order="F") if sp.issparse(M) else np.asfortranarray(M) for M in blocks)
        else:
            P, A, G = map(compressed_columns, blocks)
        c = sense(problem) * problem.c
        data = (P, c, A, lower[equal], G, lower[ranged], upper[ranged], problem.lower, problem.upper)
        return problem, dense, equal, ranged, data

    def solve(self, model: Any, request: Request) -> Answer:
        return _Piqp(self, request).once(model)

    def resolver(self, request: Request) -> InPlace:
        return _Piqp(self, request)


class _Piqp(InPlace):
    """It keeps its set-up from step to step, but takes no starting point."""

    def arrays(self, model: Any) -> Data:
        return dict(zip(("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u"), model[-1], strict=True))

    def start(self, model: Any) -> Any:
        import piqp

        request, (_, dense, _, _, data) = self.request, model
        solver = self.solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        settings = dict(self.adapter.options)
        method = settings.pop("kkt_solver", None)
        if method and not dense:  # the dense back end has only one
            settings["kkt_solver"] = getattr(piqp.KKTSolver, method)
        if hasattr(solver.settings, "num_threads"):
            settings["num_threads"] = request.threads
        if request.tol is not None:
            settings |= dict.fromkeys(_TOLERANCES, request.tol)
            if hasattr(solver.settings, "eps_primal_inf"):
                settings["eps_primal_inf"] = settings["eps_dual_inf"] = min(request.tol, 1e-4)
        for name, value in settings.items():
            setattr(solver.settings, name, value)
        solver.setup(*data)
        return solver.solve()

    def update(self, changes: Data) -> Any:
        self.solver.update(**changes)
        return self.solver.solve()

    def read(self, model: Any, result: Any) -> Answer:
        problem, _, equal, ranged, _ = model
        word, result = result.name, self.solver.result
        y = np.zeros(problem.shape[0])
        y[equal], y[ranged] = -result.y, result.z_l - result.z_u
        multipliers = np.concatenate([y, result.z_bl - result.z_bu])
        status = _STATUS.get(word, Status.numerical_error)
        return split_answer(problem, status, np.array(result.x), multipliers, result.info.iter, word)
