"""The form that the loop solves, and the way to it and back."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from adacone._cones import ConeSet
from adacone._devices import HOST, Device
from adacone._domain import Domain
from adacone._equilibrate import equilibrate
from adacone._matrix import ScaledMatrix
from adacone._model import Model
from adacone._reduction import Reduction
from adacone._types import Array, Indices, Vector


@dataclass(frozen=True)
class StandardForm:
    """Minimise cᵀx subject to Ax = b and x in the domain. The linear solver holds A."""

    b: Array
    c: Array
    domain: Domain
    #: What one unit of each variable and of each row is in the user's terms.
    units: Array
    row_units: Array
    device: Device = HOST

    @cached_property
    def sizes(self) -> tuple[float, float]:
        """The norms of x and of z that the data suggests."""
        norm = self.device.norm
        return math.hypot(norm(self.b), norm(self.domain.origin)), norm(self.c)

    def moved(self, device: Device) -> Self:
        """This host form on `device`."""
        if device is HOST:
            return self
        up, domain = device.upload, self.domain
        moved = Domain(up(domain.lower), up(domain.upper), domain.cones.moved(device.xp, up))
        return type(self)(up(self.b), up(self.c), moved, up(self.units), up(self.row_units), device)


def slack_rows(reduction: Reduction) -> Indices:
    """The rows that get a slack variable: all but the equalities, or all if there is no other variable."""
    n = len(reduction.c)
    return np.flatnonzero((reduction.lower[n:] != reduction.upper[n:]) | (n == 0))


def scaled_matrix(reduction: Reduction, scale: bool) -> ScaledMatrix:
    """The standard form's matrix."""
    m, n = reduction.A.shape
    rows, columns = equilibrate(reduction.A, reduction.cones) if scale else (np.ones(m), np.ones(n))
    return ScaledMatrix(reduction.A, rows, columns, slack_rows(reduction))


class Translation:
    """Builds `form` from a reduced model, and carries points between the two on the host."""

    def __init__(self, model: Model, reduction: Reduction, matrix: ScaledMatrix) -> None:
        self.model, self.reduction, self.matrix = model, reduction, matrix
        n, slacks, cones = matrix.width, matrix.slack_rows, reduction.cones
        variables = np.concatenate([np.arange(n), n + slacks])
        if cones.count and len(slacks):
            cones = ConeSet(np.asarray(np.searchsorted(variables, cones.members)), cones.sizes, cones.rotated)
        units = np.concatenate([matrix.columns, 1 / matrix.rows[slacks]])
        b = reduction.lower[n:].copy()
        b[slacks] = reduction.apex[slacks]
        self.form = StandardForm(
            b * matrix.rows,
            np.concatenate([reduction.c * matrix.columns, np.zeros(len(slacks))]),
            Domain(reduction.lower[variables] / units, reduction.upper[variables] / units, cones),
            units,
            1 / matrix.rows,
        )

    def to_model(self, x: Vector, y: Vector, z: Vector) -> tuple[Vector, Vector, Vector]:
        """The model's x, y and z, each within its domain."""
        model, matrix, n = self.model, self.matrix, self.matrix.width
        y = y * matrix.rows
        # An idle row's multiplier is only nearly 0, and its bound may be huge.
        y[matrix.slack_rows[z[n:] == 0]] = 0.0
        y, z = self.reduction.restore_dual(y, z[:n] / matrix.columns)
        x = self.reduction.restore_primal(x[:n] * matrix.columns)
        return model.columns.project(x), model.rows.project_dual(y), model.columns.project_dual(z)

    def from_model(
        self, x: Vector | None, y: Vector | None, z: Vector | None
    ) -> tuple[Vector, Vector, Vector]:
        """The form's x, y and z. A missing part is 0, but z follows from y where there is one."""
        matrix, reduction, form = self.matrix, self.reduction, self.form
        (m, total), n, slacks = matrix.shape, matrix.width, matrix.slack_rows
        point, rows, costs = np.zeros(total), np.zeros(m), np.zeros(total)
        if x is not None:
            point[:n] = reduction.reduce_primal(x) / matrix.columns
            if len(slacks):
                point[n:] = (matrix.times(point) - form.b)[slacks]
        if y is not None:
            rows = y[reduction.kept_rows] / matrix.rows
            costs = form.c - matrix.transpose_times(rows)
        elif z is not None:
            costs[:n] = z[reduction.kept_columns] * matrix.columns
        return point, rows, costs

    def restore_ray(self, ray: Vector, farkas: bool) -> Vector:
        """The model's y for a Farkas ray of the form, or else its x for an improving ray."""
        matrix, reduction = self.matrix, self.reduction
        if not farkas:
            return reduction.restore_primal(ray[: matrix.width] * matrix.columns, ray=True)
        z = self.form.domain.project_dual(-matrix.transpose_times(ray))[: matrix.width] / matrix.columns
        return reduction.restore_dual(ray * matrix.rows, z, ray=True)[0]

    def certificate(self, ray: Vector, farkas: bool) -> Vector | None:
        """A ray of the model in its final form, if it passes the check on the model's data."""
        if farkas:
            return self.model.farkas_ray(ray, self.primal_units()[0])
        return self.model.improving_ray(ray, self._on_rows(self.matrix.rows * self.form.sizes[1]))

    def primal_units(self) -> tuple[Vector, Vector]:
        """The sizes that the scaled data suggests for the model's variables and rows; 0 for removed ones."""
        size = self.form.sizes[0]
        units = self.reduction.restore_primal(self.matrix.columns * size, ray=True)
        return np.abs(units), self._on_rows(size / self.matrix.rows)

    def _on_rows(self, values: Vector) -> Vector:
        full = np.zeros(len(self.model.apex))
        full[self.reduction.kept_rows] = values
        return full
