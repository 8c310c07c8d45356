"""A problem as a minimisation over two domains, and the checks of answers against it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from adacone._devices import HOST
from adacone._domain import Domain
from adacone._problem import Problem
from adacone._types import Matrix, Vector

#: A certificate's defect, relative to what it proves: it rules out all points of norm below the inverse.
CERTIFICATE_TOL = 1e-8
#: The share of the variables' binding bounds that counts towards ‖b‖: enough to cover rounding in Ax.
BOUND_SHARE = 1e-6
#: A sum below this fraction of its terms' magnitudes may owe its sign to rounding.
ROUNDING = 1e-11


def multiply(matrix: Matrix, v: Vector) -> Vector:
    """matrix @ v, for a dense or a sparse matrix on the host."""
    product: Vector = HOST.matvec(matrix, v) if isinstance(matrix, np.ndarray) else matrix @ v
    return product


def relative(size: float, reference: float) -> float:
    """size / (1 + reference), or NaN where overflow would make that look small."""
    return size / (1 + reference) if reference < math.inf else math.nan


@dataclass(frozen=True)
class Model:
    """Minimise cᵀx subject to x in `columns` and Ax − apex in `rows`. apex is 0 outside the rows' cones."""

    A: Matrix
    c: Vector
    apex: Vector
    rows: Domain
    columns: Domain

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The user's own data, with only the sign of a maximised cost changed."""
        conic = problem._row_cones.mask(problem.shape[0])
        return cls(
            problem.A,
            -problem.c if problem.maximize else problem.c,
            np.where(conic, problem.row_lower, 0.0),
            Domain(np.where(conic, -np.inf, problem.row_lower), problem.row_upper, problem._row_cones),
            Domain(problem.lower, problem.upper, problem._column_cones),
        )

    def errors(self, x: Vector, y: Vector, z: Vector) -> tuple[float, float, float]:
        """The relative primal residual, dual residual and gap, for x, y and z within their domains."""
        activity = multiply(self.A, x) - self.apex
        violation = activity - self.rows.project(activity)
        # A row's bound adds to the scale only where it binds, so a huge idle one loosens nothing.
        sides = np.where(y != 0, self.rows.active(y), self.rows.origin)
        bounds = np.where(z != 0, self.columns.active(z), self.columns.origin)
        scale = math.hypot(HOST.norm(sides + self.apex), BOUND_SHARE * HOST.norm(bounds))
        primal, dual = HOST.dot(self.c, x), sum(HOST.dot(*pair) for pair in self._dual_terms(y, z))
        return (
            relative(HOST.norm(violation), scale),
            relative(HOST.norm(self.c - multiply(self.A.T, y) - z), HOST.norm(self.c)),
            relative(abs(primal - dual), abs(primal) + abs(dual)),
        )

    def sizes(self) -> tuple[float, float]:
        """The least that `errors` takes for ‖b‖, and ‖c‖."""
        bounds = BOUND_SHARE * HOST.norm(self.columns.origin)
        return math.hypot(HOST.norm(self.rows.origin + self.apex), bounds), HOST.norm(self.c)

    def _dual_terms(self, y: Vector, z: Vector) -> list[tuple[Vector, Vector]]:
        return [(y, self.rows.active(y) + self.apex), (z, self.columns.active(z))]

    def farkas_ray(self, y: Vector, units: Vector) -> Vector | None:
        """y, scaled to a dual objective of 1, if it proves that no point is feasible.

        `units` holds the size that the data suggests for each variable.
        """
        y = self.rows.project_dual(y)
        pull = -multiply(self.A.T, y)
        z = self.columns.project_dual(pull)
        return _certified(y, pull - z, units, self._dual_terms(y, z))

    def improving_ray(self, d: Vector, units: Vector) -> Vector | None:
        """d, scaled to cᵀd = −1, if it lowers the cost and breaks no constraint.

        `units` holds the size that the data suggests for each row's multiplier.
        """
        d = self.columns.project_ray(d)
        drift = multiply(self.A, d)
        return _certified(d, drift - self.rows.project_ray(drift), units, [(d, -self.c)])


def _certified(
    ray: Vector, defect: Vector, units: Vector, terms: list[tuple[Vector, Vector]]
) -> Vector | None:
    value = sum(HOST.dot(u, v) for u, v in terms)
    magnitude = sum(HOST.dot(np.abs(u), np.abs(v)) for u, v in terms)
    exact = all(HOST.norm(part) <= CERTIFICATE_TOL * value for part in (defect, defect * units))
    return ray / value if exact and math.isfinite(value) and value > ROUNDING * magnitude else None
