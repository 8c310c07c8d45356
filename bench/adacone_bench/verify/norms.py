"""Errors in the 2-norm over all rows and all columns, as the paper measures convergence."""

import math
from dataclasses import dataclass

import numpy as np

from adacone import Problem
from adacone_bench.verify.sets import Objective, Region, readings, regions
from adacone_bench.verify.vectors import Vector, finite, norm, ratio


@dataclass(frozen=True)
class AnswerErrors:
    """Relative errors. One that cannot be measured is infinite, never NaN."""

    primal: float = math.inf
    """The distance of Ax from its bounds and cones."""
    dual: float = math.inf
    """The size of c + Px − Aᵀy − z, once y and z are moved to their dual cones."""
    cone: float = math.inf
    """The distance of x from its bounds and cones, or of (y, z) from the dual cones."""
    gap: float = math.inf
    """The uncertainty of the objective, over 1 + |primal objective| + |dual objective|."""
    objective: float = math.nan

    @property
    def error(self) -> float:
        return max(self.primal, self.dual, self.cone, self.gap)


@np.errstate(all="ignore")
def errors(problem: Problem, x: Vector | None, y: Vector | None, z: Vector | None = None) -> AnswerErrors:
    """Primal errors over 1 + ‖b‖ and dual ones over 1 + ‖(c, Px)‖. Without z, the best one is taken.

    One large entry of b or c hides the other rows or columns, so `own_scale_errors` is the test of an answer.
    """
    m, n = problem.shape
    if (x := finite(x, n)) is None:
        return AnswerErrors()
    rows, columns = regions(problem)
    activity, objective = problem.A @ x, Objective(problem, x)
    b_norm = rows.scale(activity)
    primal = ratio(norm(rows.excess(activity)), b_norm)
    outside = ratio(norm(columns.excess(x)), math.hypot(b_norm, columns.scale(x)))
    if (y := finite(y, m)) is None or (z is not None and (z := finite(z, n)) is None):
        return AnswerErrors(primal=primal, objective=objective.value)

    y, z = objective.sense * y, None if z is None else objective.sense * z
    c_norm = math.hypot(norm(problem.c), norm(objective.Px))
    wrong_y = norm(y - rows.project_dual(y))
    wrong_z = 0.0 if z is None else norm(z - columns.project_dual(z))
    cone = max(outside, ratio(math.hypot(wrong_y, wrong_z), c_norm))

    def measure(rows: Region, columns: Region) -> AnswerErrors:
        signed_y = rows.project_dual(y)
        reduced = objective.gradient - problem.A.T @ signed_y
        signed_z = columns.project_dual(reduced if z is None else z)
        bound = objective.dual_value(rows.support(signed_y) + columns.support(signed_z))
        gap = ratio(abs(objective.value - bound), abs(objective.value) + abs(bound))
        return AnswerErrors(primal, ratio(norm(reduced - signed_z), c_norm), cone, gap, objective.value)

    reach = (1 + 2 * abs(objective.value)) / (1 + c_norm)
    found = (measure(*reading) for reading in readings(rows, columns, activity, x, reach))
    return min(found, key=lambda each: max(each.dual, each.gap))
