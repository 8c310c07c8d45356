"""From what the engine found to what the user gets."""

import math
from typing import Any

import numpy as np

from adacone._engine.model import PrimalDual
from adacone._engine.report import add_answer, add_certificate
from adacone._engine.scaling import Scales
from adacone._engine.terms import (
    IMPROVING_RAY,
    INFEASIBLE,
    INTERRUPTED,
    ITERATION_LIMIT,
    NEAR,
    NONE,
    OPTIMAL,
    STALLED,
    TIME_LIMIT,
)
from adacone._engine.workspace import Workspace
from adacone._problem import Problem
from adacone._problem.result import Status

#: Some of the fields of a `Result` or a `Progress`.
Fields = dict[str, Any]
#: The status for each of the engine's outcomes.
STATUSES = (
    *(Status.numerical_error, Status.optimal, Status.infeasible, Status.infeasible_or_unbounded),
    *(Status.iteration_limit, Status.time_limit, Status.interrupted, Status.stopped),
)
#: After these a method may still hold a better point than any that has been checked.
UNFINISHED = frozenset((STALLED, ITERATION_LIMIT, TIME_LIMIT, INTERRUPTED))
MESSAGES = {
    Status.optimal: "the answer is within the tolerance on the given data",
    Status.infeasible: "a Farkas ray shows that no point is feasible",
    Status.unbounded: "there are an improving ray and a point that is feasible within the tolerance",
    Status.infeasible_or_unbounded: "there is an improving ray, but no feasible point was found",
    Status.iteration_limit: "max_iter is reached",
    Status.time_limit: "time_limit is reached",
    Status.interrupted: "the solve was interrupted",
    Status.stopped: "the callback stopped the solve",
}
#: The fields of an optimal result. A copy of a dictionary with all its keys is the quickest to fill.
USUAL: Fields = dict.fromkeys(("x", "y", "z", "objective", "primal_residual", "dual_residual", "gap"))
USUAL |= dict.fromkeys(("iterations", "conditionings", "steps", "seconds"))
USUAL |= {"status": Status.optimal, "message": MESSAGES[Status.optimal]}
USUAL |= {"linear_solver": "none", "rounding_excused": False}
EXCUSED = ", once residuals that float64 cannot tell from 0 are left out"
#: A point that has outgrown the data by this factor is probably running away.
RUNNING_AWAY = 1e4


def add_outcome(fields: Fields, problem: Problem, workspace: Workspace, outcome: int, detail: str) -> None:
    """Write a result's fields, but for its work. `detail` is a message that replaces the usual one."""
    status, sign = STATUSES[outcome], problem._sign
    if outcome in (INFEASIBLE, IMPROVING_RAY):
        crossed = workspace.crossed
        add_certificate(fields, workspace.check, outcome == INFEASIBLE, crossed == NONE)
        fields["objective"] = sign * math.inf if outcome == INFEASIBLE else math.nan
        message = MESSAGES[status] if crossed == NONE else crossed_bounds(problem, crossed)
    else:
        add_answer(fields, workspace.monitor, sign, outcome == OPTIMAL, outcome == STALLED)
        message = detail or MESSAGES.get(status) or stall_message(problem, workspace)
        if fields["rounding_excused"]:
            message += EXCUSED
        if outcome == STALLED:
            fields["_inaccurate"] = not detail and workspace.monitor.strict.error <= NEAR
    fields["status"], fields["message"] = status, message


def name_of(problem: Problem, entry: int) -> str:
    """A variable or a row, by its place among all of those."""
    n = len(problem.c)
    at, names = (entry, problem.column_names) if entry < n else (entry - n, problem.row_names)
    return f"{'variable' if entry < n else 'row'} {names[at] if names else at}"


def crossed_bounds(problem: Problem, entry: int) -> str:
    """The message for a lower bound above its upper bound, with the digits that tell them apart."""
    lower = np.append(problem.lower, problem.row_lower)[entry]
    upper = np.append(problem.upper, problem.row_upper)[entry]
    digits = next(digits for digits in range(6, 18) if f"{lower:.{digits}g}" != f"{upper:.{digits}g}")
    return f"{name_of(problem, entry)} has the bounds {lower:.{digits}g} > {upper:.{digits}g}"


def stall_message(problem: Problem, workspace: Workspace) -> str:
    """The error of the best point, the row or the column that misses most, and a likely cause."""
    errors, scales, best = workspace.monitor.strict, workspace.scales, workspace.monitor.best
    where = "the gap between the objectives"
    if errors.culprit != NONE and errors.error > max(errors.gap, errors.complementarity):
        where = name_of(problem, errors.culprit)
        where = where if where.startswith("row") else f"the dual residual of {where}"
    growths = _growths(scales, best)
    if abs(workspace.check.objective) > RUNNING_AWAY * (1 + abs(workspace.monitor.objective)):
        growths = _growths(scales, workspace.check.point)  # the last point has run away from the best
    cause = _likely_cause(errors.error, *growths)
    return f"progress has stalled at an error of {errors.error:.1e}, most of it in {where}. {cause}"


def _growths(scales: Scales, point: PrimalDual) -> tuple[float, float]:
    """The factors by which x and z have outgrown the sizes that the data suggests."""
    of_x = np.multiply(scales.unit, np.take(scales.extent_x, scales.blocks))[: len(point.x)]
    of_z = np.multiply(scales.dual_unit, np.take(scales.extent_z, scales.blocks))
    return np.max(np.abs(point.x) / of_x, initial=0), np.max(np.abs(point.multipliers) / of_z, initial=0)


def _likely_cause(error: float, primal_growth: float, dual_growth: float) -> str:
    if error < 1e-12 or (error < NEAR**2 * 100 and max(primal_growth, dual_growth) <= RUNNING_AWAY):
        return "The residuals are down to rounding error. Use a larger tol, or rescale the model"
    if primal_growth > max(RUNNING_AWAY, dual_growth) or not math.isfinite(primal_growth):
        return (
            "The variables keep growing, so the objective is probably unbounded, or its best value is never "
            "attained, as when maximising √x, or is too large for these units. Bound or rescale the variables"
        )
    if dual_growth > RUNNING_AWAY:
        return (
            "The multipliers keep growing, so the constraints probably leave no interior or are barely "
            "infeasible, as with discs that only touch, or the answer is too large for these units. Loosen "
            "the constraints slightly, write them as equalities, or rescale the model"
        )
    return (
        "The problem is probably ill-conditioned: its constraints are nearly dependent or leave no "
        "interior, or its numbers span many orders of magnitude. Use a larger tol, or rescale the model"
    )
