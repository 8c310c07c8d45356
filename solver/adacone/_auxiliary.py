"""Well-posed problems whose answers are certificates for another.

On a curved cone a diverging iterate can stay short of the accuracy that a certificate needs. These
problems converge like any other, at the price of a copy of A and a new factorisation.
"""

import numpy as np
import scipy.sparse as sp

from adacone._model import multiply
from adacone._problem import Problem
from adacone._standard import Translation
from adacone._types import Matrix, Vector


def ray_problem(problem: Problem, translation: Translation) -> Problem:
    """Its feasible points are the improving rays, scaled to cᵀd = −1."""
    model = translation.model
    (lower, upper), (row_lower, row_upper) = model.columns.ray_bounds, model.rows.ray_bounds
    return Problem.general(
        _with_row(model.A, model.c),
        np.zeros(len(model.c)),
        row_lower=np.append(np.where(model.rows.cones.mask(len(row_lower)), 0.0, row_lower), -1.0),
        row_upper=np.append(row_upper, -1.0),
        lower=lower,
        upper=upper,
        cones=problem.cones,
        row_cones=problem.row_cones,
    )


def violation_problem(problem: Problem, translation: Translation) -> Problem:
    """Minimise τ ≥ 0 with Ax + τr within the rows' bounds. If the least τ is not 0, y is a Farkas ray.

    r makes one inner point feasible at τ = 1.
    """
    model, (units, row_units) = translation.model, translation.primal_units()
    activity = multiply(model.A, model.columns.origin + model.columns.inward * units) - model.apex
    r = model.rows.project(activity) + model.rows.inward * row_units - activity
    return Problem.general(
        _with_row(model.A.T, r).T,
        np.append(np.zeros(len(model.c)), 1.0),
        row_lower=problem.row_lower,
        row_upper=problem.row_upper,
        lower=np.append(problem.lower, 0.0),
        upper=np.append(problem.upper, np.inf),
        cones=problem.cones,
        row_cones=problem.row_cones,
    )


def _with_row(A: Matrix, row: Vector) -> Matrix:
    return np.vstack([A, row]) if isinstance(A, np.ndarray) else sp.vstack([A, sp.csr_array(row[None])])
