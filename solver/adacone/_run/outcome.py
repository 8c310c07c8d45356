"""From what the engine found to what the user gets."""

import math
from typing import Any

import numpy as np

from adacone._devices import HOST
from adacone._engine.check import Errors
from adacone._engine.model import PrimalDual
from adacone._engine.scaling import Scales
from adacone._engine.terms import IMPROVING_RAY, INFEASIBLE, NEAR, NONE, OPTIMAL, STALLED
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
KINDS_OF_STEP = ("active_set", "central_path", "splitting")
#: After these a method may still hold a better point than any that has been checked.
UNFINISHED = (Status.numerical_error, Status.iteration_limit, Status.time_limit, Status.interrupted)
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
EXCUSED = ", once residuals that float64 cannot tell from 0 are left out"
#: A point that has outgrown the data by this factor is probably running away.
RUNNING_AWAY = 1e4


def fields_of(problem: Problem, workspace: Workspace, outcome: int, detail: str) -> Fields:
    """A result's fields, but for its work. `detail` is a message that replaces the usual one."""
    monitor, status, errors = workspace.monitor, STATUSES[outcome], workspace.monitor.strict
    if outcome in (INFEASIBLE, IMPROVING_RAY):
        return _without_a_point(problem, workspace, status)
    message = detail or MESSAGES.get(status) or stall_message(problem, workspace)
    if is_excused := outcome == OPTIMAL and errors.error > monitor.tol:
        errors, message = monitor.excusing, message + EXCUSED
    # A point that fails must show it in its errors.
    seems_optimal = outcome != OPTIMAL and max(errors.primal, errors.dual, errors.gap) <= monitor.tol
    fields = error_fields(errors, outcome == STALLED or seems_optimal)
    fields["objective"] = 0.0 + problem._sign * (monitor.objective + workspace.model.constant)
    fields["_inaccurate"] = outcome == STALLED and not detail and errors.error <= NEAR
    fields.update(status=status, message=message, rounding_excused=is_excused)
    return fields | point_fields(monitor.best, problem._sign)


def _without_a_point(problem: Problem, workspace: Workspace, status: Status) -> Fields:
    """What has no meaning under the status is NaN."""
    (m, n), ray = problem.shape, point_fields(workspace.check.point, 1.0)
    fields: Fields = dict.fromkeys(("objective", "primal_residual", "dual_residual", "gap"), math.nan)
    fields.update(x=np.full(n, np.nan), y=np.full(m, np.nan), z=np.full(n, np.nan))
    fields.update(status=status, message=MESSAGES[status])
    if status is not Status.infeasible:
        return fields | {"certificate": ray["x"]}
    fields["objective"], y = problem._sign * math.inf, ray["y"]
    if workspace.crossed != NONE:
        return fields | {"message": crossed_bounds(problem, workspace.crossed)}
    return fields | {"certificate": y, "y": y.copy(), "z": -HOST.multiply(problem.A, y, transpose=True)}


def point_fields(point: PrimalDual, sign: float) -> Fields:
    """Copies of x, y and z, with the multipliers of an objective that has this sign."""
    n, whole = len(point.x), np.empty(len(point.whole))
    point.write(whole, sign)
    return {"x": whole[:n], "y": whole[2 * n :], "z": whole[n : 2 * n]}


def error_fields(errors: Errors, is_whole: bool) -> Fields:
    """A `Point`'s errors. If they are whole, each takes in the tests of single entries that go with it."""
    if not is_whole:
        return {"primal_residual": errors.primal, "dual_residual": errors.dual, "gap": errors.gap}
    primal, dual = max(errors.primal, errors.row), max(errors.dual, errors.column)
    return {"primal_residual": primal, "dual_residual": dual, "gap": max(errors.gap, errors.complementarity)}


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
