"""Gradients through an answer, from one solve with the Jacobian of its optimality conditions.

The Jacobian is symmetric. Its solution (a, β) for the right-hand side dx has
Pa − Aᵀβ_rows − β_variables = dx. The gradient is then −a for c, and −β for each active bound.

It works on the user's own problem, so presolve plays no part.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from adacone._derivative.active_set import linearise
from adacone._derivative.linearisation import ScaledModel
from adacone._devices.arrays import Matrix, Vector, row_indices
from adacone._problem import Problem
from adacone._problem.inputs import as_vector
from adacone._problem.model import ArrayModel
from adacone._problem.result import Result


@dataclass(frozen=True, eq=False)
class Gradient:
    """What `Solver.gradient` returns: the derivative with respect to each entry of the data.

    `b` is for moving both bounds of a row. Where two bounds are equal, the one that the multiplier's sign
    names gets the whole derivative. `A` and `P` have the format and the pattern of the problem's. `P` is
    symmetric, and None for a linear objective.

    Example:
        >>> import adacone
        >>> solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [0, 0], P=[[1, 0], [0, 3]]))
        >>> _ = solver.solve()
        >>> solver.gradient([1, 0]).c.round(6).tolist()
        [-0.25, 0.25]
    """

    c: Vector
    b: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    A: Any
    P: Any


def gradient(
    problem: Problem, result: Result, dx: ArrayLike, dy: ArrayLike | None = None, threads: int | None = None
) -> Gradient:
    """The derivative of dxᵀx + dyᵀy at an optimal result. It raises `ValueError` if it fails its check."""
    model, (m, n) = ArrayModel.of(problem), problem.shape
    of_x = as_vector("dx", dx, n, "columns")
    of_y = np.zeros(m) if dy is None else model.sign * as_vector("dy", dy, m, "rows")
    x, multipliers = result.x, model.sign * np.concatenate([result.z, result.y])
    with np.errstate(all="ignore"):
        linear = linearise(problem, scaled := ScaledModel(model), result, threads)
        units, dual_units = scaled.units, scaled.dual_units
        # The part for y enters as a move of the rows' bounds.
        found = linear.solve(of_x / dual_units[:n], np.concatenate([np.zeros(n), of_y / units[n:]]))
    if found is None:
        raise ValueError(
            "no gradient passes the check, because the optimality conditions are too near to singular. The "
            "answer is probably almost not unique, or its active constraints almost dependent; a small "
            "quadratic cost may help"
        )
    a, beta = found[0] * units[:n], found[1] * dual_units
    at_lower = (multipliers >= 0) | model.domain.cones.mask(n + m)
    at_lower[:n] &= np.isfinite(problem.lower)
    lower, upper = np.where(at_lower, 0.0 - beta, 0.0), np.where(at_lower, 0.0, 0.0 - beta)
    upper[:n] *= np.isfinite(problem.upper)
    of_A = _outer(problem.A, multipliers[n:], a, beta[n:], x)
    of_P = None if problem.P is None else _outer(problem.P, -model.sign / 2 * a, x, -model.sign / 2 * x, a)
    bounds = lower[:n], upper[:n], lower[n:], upper[n:]
    return Gradient(0.0 - model.sign * a, 0.0 - beta[n:], *bounds, of_A, of_P)


def _outer(like: Matrix, a: Vector, b: Vector, c: Vector, d: Vector) -> Any:
    """abᵀ + cdᵀ, in the format and on the pattern of a matrix."""
    if isinstance(like, np.ndarray):
        return np.column_stack([a, c]) @ np.vstack([b, d])
    i, j = row_indices(like), like.indices
    return sp.csr_array((a[i] * b[j] + c[i] * d[j], j.copy(), like.indptr.copy()), like.shape)
