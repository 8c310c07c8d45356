"""Proofs that a problem has no optimum: Farkas rays and improving rays."""

import math
from typing import Any

import numpy as np

from adacone import Problem
from adacone_bench.verify.norms import errors
from adacone_bench.verify.own_scale import own_scale_errors
from adacone_bench.verify.sets import Region, regions, sense
from adacone_bench.verify.vectors import Vector, finite, magnitudes, norm, per_unit


@np.errstate(all="ignore")
def infeasibility_error(problem: Problem, ray: Vector | None) -> float:
    """How far a Farkas ray y is from a proof. An error ε rules out every x with ‖x‖ < 1/ε.

    Positive entries pair with lower bounds. Crossed bounds are a proof in themselves, and need no ray.
    """
    if np.any(problem.lower > problem.upper) or np.any(problem.row_lower > problem.row_upper):
        return 0.0
    if (ray := finite(ray, problem.shape[0])) is None:
        return math.inf
    rows, columns = regions(problem)
    y = rows.project_dual(ray)
    reduced = -(problem.A.T @ y)
    z = columns.project_dual(reduced)
    proved = rows.support(y) + columns.support(z)
    return _defect(problem.A.T, y, columns.by_block, reduced - z, rows.pushed(y), proved)


@np.errstate(all="ignore")
def ray_error(problem: Problem, ray: Vector | None) -> float:
    """How far a ray is from improving the objective without bound, from any feasible point there may be."""
    if (ray := finite(ray, problem.shape[1])) is None:
        return math.inf
    rows, columns = map(Region.recession, regions(problem))
    ray = np.clip(ray, columns.lower, columns.upper)
    for blocks in columns.cones:
        ray[blocks.entries] = blocks.project(ray[blocks.entries])
    gain = -sense(problem) * float(problem.c @ ray)
    error = _defect(problem.A, ray, rows.by_block, rows.excess(problem.A @ ray), problem.c, gain)
    if (P := problem.P) is not None:
        error = max(error, _defect(P, ray, np.abs, P @ ray, problem.c, gain))
    return error


def unboundedness_error(problem: Problem, x: Vector | None, ray: Vector | None) -> float:
    """How far a point is from feasible, or a ray from staying feasible per unit of objective gained."""
    point = own_scale_errors(problem, x, None)
    # Far along a ray every row has large terms, so the point must also be feasible in the 2-norm.
    return max(point.primal, point.cone, errors(problem, x, None).primal, ray_error(problem, ray))


def _defect(A: Any, ray: Vector, by_block: Any, defect: Vector, data: Vector, proved: float) -> float:
    """The defect of the product of A and a ray, per unit of what the ray proves.

    A defect spoils the proof by its product with the variable that it multiplies, and in real units that
    variable may be huge. So each entry must also be small beside its own terms, or else stay small when
    multiplied by the size that `data`, the bounds or the costs, suggests for its variable.
    """
    overall = per_unit(norm(defect), proved)
    if overall == math.inf:
        return overall
    sums = [
        (slab @ np.abs(ray), slab @ np.abs(data), (slab * slab) @ np.ones(len(ray))) for slab in magnitudes(A)
    ]
    terms, pull, squares = (np.concatenate(parts) for parts in zip(*sums, strict=True))
    defect, size = by_block(defect), by_block(np.where(squares > 0, pull / squares, 0.0))
    each = np.fmin(defect / by_block(terms), defect * size / proved)
    return max(overall, float(np.max(each, where=defect > 0, initial=0.0)))
