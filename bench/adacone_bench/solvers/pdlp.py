"""OR-Tools' PDLP, a first-order method for LPs, with native bounds and two-sided rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from adacone import Problem, Status
from adacone_bench.solvers._forms import compressed_columns, sense
from adacone_bench.solvers.base import Adapter, Answer, Request

_STATUS = {
    "OPTIMAL": Status.optimal,
    "PRIMAL_INFEASIBLE": Status.infeasible,
    "DUAL_INFEASIBLE": Status.infeasible_or_unbounded,
    "PRIMAL_OR_DUAL_INFEASIBLE": Status.infeasible_or_unbounded,
    "TIME_LIMIT": Status.time_limit,
    "ITERATION_LIMIT": Status.iteration_limit,
    "KKT_MATRIX_PASS_LIMIT": Status.iteration_limit,
    "INTERRUPTED_BY_USER": Status.interrupted,
}


def _nested(options: Mapping[str, Any]) -> dict[str, Any]:
    """Protocol buffers take a plain dict, and no other mapping."""
    return {key: _nested(value) if isinstance(value, Mapping) else value for key, value in options.items()}


class Pdlp(Adapter):
    """`options` are the fields of PDLP's `PrimalDualHybridGradientParams`, nested as they are there."""

    package = "ortools"

    def with_iteration_limit(self, limit: int) -> "Pdlp":
        criteria = {**self.options.get("termination_criteria", {}), "iteration_limit": limit}
        return self._with(termination_criteria=criteria)

    def build(self, problem: Problem, request: Request) -> Any:
        program = self._import("ortools.pdlp.python.pdlp").QuadraticProgram()
        program.objective_vector = sense(problem) * problem.c
        program.objective_offset = sense(problem) * problem.offset
        program.constraint_matrix = compressed_columns(problem.A)
        program.constraint_lower_bounds = problem.row_lower
        program.constraint_upper_bounds = problem.row_upper
        program.variable_lower_bounds = problem.lower
        program.variable_upper_bounds = problem.upper
        return problem, program

    def solve(self, model: Any, request: Request) -> Answer:
        from ortools.pdlp import solve_log_pb2, solvers_pb2
        from ortools.pdlp.python import pdlp

        problem, program = model
        settings = solvers_pb2.PrimalDualHybridGradientParams(**_nested(self.options))
        settings.num_threads = request.threads
        criteria = settings.termination_criteria
        if request.tol is not None:
            criteria.simple_optimality_criteria.eps_optimal_absolute = request.tol
            criteria.simple_optimality_criteria.eps_optimal_relative = request.tol
            criteria.eps_primal_infeasible = criteria.eps_dual_infeasible = min(request.tol, 1e-8)
        if request.time_limit is not None:
            criteria.time_sec_limit = request.time_limit
        result = pdlp.primal_dual_hybrid_gradient(program, settings)
        log = result.solve_log
        word = solve_log_pb2.TerminationReason.Name(log.termination_reason).removeprefix(
            "TERMINATION_REASON_"
        )
        status = _STATUS.get(word, Status.numerical_error)
        x, y = np.array(result.primal_solution), np.array(result.dual_solution)
        if status in (Status.infeasible, Status.infeasible_or_unbounded):
            ray = y if status is Status.infeasible else x
            return Answer(status, iterations=log.iteration_count, certificate=ray, message=word)
        return Answer(status, x, sense(problem) * y, iterations=log.iteration_count, message=word)
