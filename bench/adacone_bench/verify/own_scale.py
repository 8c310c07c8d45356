"""The test of an answer: each row, column and cone is measured against its own terms."""

import math
from typing import Any

import numpy as np

from adacone import Problem
from adacone_bench.verify.norms import AnswerErrors
from adacone_bench.verify.sets import Objective, Region, readings, regions
from adacone_bench.verify.vectors import Vector, finite, magnitudes, norm, ratio, worst


class RowScales:
    """The size of each row of the product Av, or of its cone if the row is in one.

    `terms` is |A||v|. It vanishes with v, so a floor is added to it: `coefficient`, the mean size of the
    row's coefficients with each weighted by its entry of |v|. An entry in a cone can be nudged either way,
    so it has the weight 1 + |v|. `region` is that of the product, and `source` that of v.
    """

    def __init__(self, A: Any, v: Vector, constants: Vector, region: Region, source: Region) -> None:
        weights = np.abs(v) + 1e-100  # where v is zero, the mean is the plain one
        for blocks in source.cones:
            weights[blocks.entries] += 1
        sums = [(slab @ np.abs(v), slab @ weights, (slab != 0) @ weights) for slab in magnitudes(A)]
        terms, weighted, total = (np.concatenate(parts) for parts in zip(*sums, strict=True))
        self.region = region
        self.terms = region.by_block(terms + np.abs(constants))
        self.coefficient = region.by_block(np.where(total > 0, weighted / total, 1.0))

    def as_given(self, residual: Vector) -> float:
        """The worst entry or cone, with a floor of 1."""
        return worst(self.region.by_block(residual), self.terms + 1)

    def row_scaled(self, residual: Vector) -> float:
        """The same with the row's own floor, under which a row with tiny coefficients counts in full."""
        return worst(self.region.by_block(residual), self.terms + self.coefficient)


@np.errstate(all="ignore")
def own_scale_errors(
    problem: Problem, x: Vector | None, y: Vector | None, z: Vector | None = None
) -> AnswerErrors:
    """The worst row, column, and bound or cone, and the gap. Without z, the best one is taken.

    A residual is measured twice: for the answer as given, and at the row's or column's own scale once the
    answer is projected onto its bounds and cones. The second finds a row that holds only because some
    variable is slightly outside its bounds.
    """
    A, (m, n) = problem.A, problem.shape
    if (x := finite(x, n)) is None:
        return AnswerErrors()
    rows, columns = regions(problem)
    activity, objective = A @ x, Objective(problem, x)
    row_excess, x_excess = rows.excess(activity), columns.excess(x)
    scales = RowScales(A, x, rows.offset, rows, columns)
    moved = rows.excess(A @ (x - x_excess)) if x_excess.any() else row_excess
    primal = max(scales.as_given(row_excess), scales.row_scaled(moved))
    cone = worst(columns.by_block(x_excess), 1 + columns.by_block(x))
    if (y := finite(y, m)) is None or (z is not None and (z := finite(z, n)) is None):
        return AnswerErrors(primal=primal, cone=cone, objective=objective.value)

    y, z = objective.sense * y, None if z is None else objective.sense * z
    costs = np.abs(problem.c)
    if problem.P is not None:
        costs = costs + np.concatenate([slab @ np.abs(x) for slab in magnitudes(problem.P)])
    scales = RowScales(A.T, y, costs, columns, rows)
    reduced = objective.gradient - A.T @ y
    given = scales.as_given(reduced - (columns.project_dual(reduced) if z is None else z))
    if z is not None:
        cone = max(cone, scales.as_given(z - columns.project_dual(z)))

    def measure(rows: Region, columns: Region) -> AnswerErrors:
        signed_y = rows.project_dual(y)
        reduced = objective.gradient - A.T @ signed_y
        signed_z = columns.project_dual(reduced if z is None else z)
        residual = reduced - signed_z
        bound = objective.dual_value(rows.support(signed_y) + columns.support(signed_z))
        # To first order, each residual moves an objective by its product with its multiplier. These products
        # can cancel in the gap, and then both objectives are wrong by the same amount.
        primal_shift = signed_y @ row_excess + signed_z @ x_excess
        shifts = np.array([objective.value - bound, primal_shift, x @ residual])
        gap = ratio(float(np.max(np.abs(shifts))), abs(objective.value) + abs(bound))
        return AnswerErrors(primal, max(given, scales.row_scaled(residual)), cone, gap, objective.value)

    reach = (1 + 2 * abs(objective.value)) / (1 + math.hypot(norm(problem.c), norm(objective.Px)))
    found = (measure(*reading) for reading in readings(rows, columns, activity, x, reach))
    return min(found, key=lambda each: max(each.dual, each.gap))
