"""Gradients through an answer, from one solve with the Jacobian of its optimality conditions.

A *line* is a variable or a row, with a value v, which is x or Ax, and a multiplier λ, which is z or y. Under
a small change of the data a line with a multiplier stays at its bound, and one without keeps λ = 0. That
makes the conditions a symmetric linear system. Its solution (a, β) for the right-hand side dx has
Pa − Aᵀβ_rows − β_variables = dx. The gradient is then −a for c, and −β for each line's active bound.

It works on the user's own problem, so presolve plays no part.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from adacone._cones.bending import bending
from adacone._derivative.system import Triplets, least_squares
from adacone._devices import HOST
from adacone._devices.arrays import Matrix, Vector, row_indices, sum_by
from adacone._prepare.units import typical_sizes
from adacone._problem import Problem
from adacone._problem.inputs import as_vector
from adacone._problem.model import Model
from adacone._problem.result import Result


@dataclass(frozen=True, eq=False)
class Gradient:
    """What `Solver.gradient` returns: the derivative with respect to each entry of the data.

    `b` is for moving both bounds of a row. Where two bounds are equal, the one that the multiplier's sign
    names gets the whole derivative. `A` and `P` have the format and the pattern of the problem's. `P` is
    symmetric, and None for a linear objective.
    """

    c: Vector
    b: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    A: Any
    P: Any


def gradient(problem: Problem, result: Result, dx: ArrayLike, dy: ArrayLike | None = None) -> Gradient:
    """The derivative of dxᵀx + dyᵀy at an optimal result."""
    model, (m, n) = Model.of(problem), problem.shape
    of_x = as_vector("dx", dx, n, "columns")
    of_y = np.zeros(m) if dy is None else model.sign * as_vector("dy", dy, m, "rows")
    x, multipliers = result.x, model.sign * np.concatenate([result.z, result.y])
    with np.errstate(all="ignore"):
        a, beta = _adjoint(model, x, multipliers, of_x, of_y)
    at_lower = (multipliers >= 0) | model.domain.cones.mask(n + m)
    at_lower[:n] &= np.isfinite(problem.lower)
    lower, upper = np.where(at_lower, 0.0 - beta, 0.0), np.where(at_lower, 0.0, 0.0 - beta)
    upper[:n] *= np.isfinite(problem.upper)
    of_A = _outer(problem.A, multipliers[n:], a, beta[n:], x)
    of_P = None if problem.P is None else _outer(problem.P, -model.sign / 2 * a, x, -model.sign / 2 * x, a)
    return Gradient(
        0.0 - model.sign * a, 0.0 - beta[n:], lower[:n], upper[:n], lower[n:], upper[n:], of_A, of_P
    )


def _adjoint(
    model: Model, x: Vector, multipliers: Vector, of_x: Vector, of_y: Vector
) -> tuple[Vector, Vector]:
    """a and β. The system is set up in each line's typical units, in which its entries are near 1."""
    domain, (m, n), (units, dual_units) = model.domain, model.A.shape, typical_sizes(model)
    values = np.concatenate([x, HOST.multiply(model.A, x) - model.apex])
    s, scaled = values / units - multipliers / dual_units, domain.in_units(units)
    held = (s < scaled.lower) | (s > scaled.upper) | (domain.lower == domain.upper)

    # The unknowns are the free variables, the cones' slides, and a multiplier for each held direction.
    rows, free = n + np.flatnonzero(held[n:]), np.flatnonzero(~held[:n])
    parts, count, width = [(np.arange(len(rows)), rows, np.ones(len(rows)))], len(rows), n + m
    gives = [np.zeros(count)]
    for family in scaled.cones.families:
        own = bending(family, s[family.members])
        places = np.concatenate([family.members, width + np.arange(own.slides)])
        parts.append((count + own.rows, places[own.columns], own.values))
        count, width, gives = count + len(own.gives), width + own.slides, [*gives, own.gives]
    directions = Triplets(*map(np.concatenate, zip(*parts, strict=True)))
    A, P = (Triplets.of(each) for each in (model.A, model.P))
    A = A._replace(values=A.values * units[A.columns] / units[n + A.rows])
    P = P._replace(values=P.values * units[P.columns] / dual_units[P.rows])
    place, size = np.full(width, -1), len(free) + width - n - m
    place[free], place[n + m :] = np.arange(len(free)), np.arange(len(free), size)
    bound = (
        _through_rows(directions, A, n, m, count, width) if scaled.cones.count else _held_rows(A, held[n:])
    )

    right = np.zeros(size + count)
    right[: len(free)] = (of_x / dual_units[:n])[free]
    # y's part enters as a move of the rows' bounds.
    moved = np.concatenate([np.zeros(n), of_y / units[n:], np.zeros(width - n - m)])
    right[size:] = -sum_by(directions.rows, directions.values * moved[directions.columns], count)
    solution = least_squares(
        P.at(place, place), bound.at(np.arange(count), place), np.concatenate(gives), right
    )

    a = np.zeros(n)
    a[free] = solution[: len(free)] * units[free]
    beta = -sum_by(directions.columns, directions.values * solution[size + directions.rows], width)[: n + m]
    beta *= dual_units
    beta[:n] = model.gradient(a) - model.c - HOST.multiply(model.A, beta[n:], transpose=True) - of_x
    beta[free] = 0.0
    return a, beta


def _held_rows(A: Triplets, held: Any) -> Triplets:
    return A.at(np.where(held, np.cumsum(held) - 1, -1), np.arange(A.columns.max(initial=0) + 1))


def _through_rows(directions: Triplets, A: Triplets, n: int, m: int, count: int, width: int) -> Triplets:
    """The directions in terms of the variables and the slides."""
    own = np.concatenate([np.arange(n), np.arange(n + m, width)])
    places = np.concatenate([own, n + A.rows]), np.concatenate([own, A.columns])
    lines = sp.csr_array((np.concatenate([np.ones(len(own)), A.values]), places), (width, width))
    return Triplets.of(sp.csr_array((directions.values, directions[:2]), (count, width)) @ lines)


def _outer(like: Matrix, a: Vector, b: Vector, c: Vector, d: Vector) -> Any:
    """abᵀ + cdᵀ, in the format and on the pattern of a matrix."""
    if isinstance(like, np.ndarray):
        return np.column_stack([a, c]) @ np.vstack([b, d])
    i, j = row_indices(like), like.indices
    return sp.csr_array((a[i] * b[j] + c[i] * d[j], j.copy(), like.indptr.copy()), like.shape)
