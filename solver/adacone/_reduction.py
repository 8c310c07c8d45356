"""What remains of a model after presolve."""

import numpy as np

from adacone._cones import ConeSet
from adacone._model import Model
from adacone._types import Indices, Matrix, Vector


class Reduction:
    """Minimise cᵀx + constant subject to (x, Ax − apex) within `lower`, `upper` and `cones`.

    This base class removes nothing.
    """

    def __init__(self, model: Model) -> None:
        (m, n), columns, rows = model.A.shape, model.columns, model.rows
        self.A: Matrix = model.A
        self.c: Vector = model.c
        self.apex: Vector = model.apex
        self.constant = 0.0
        self.kept_rows: Indices = np.arange(m)
        self.kept_columns: Indices = np.arange(n)
        self.lower: Vector = np.concatenate([columns.lower, rows.lower])
        self.upper: Vector = np.concatenate([columns.upper, rows.upper])
        self.cones = columns.cones
        if rows.cones.count:
            self.cones = ConeSet(
                np.concatenate([columns.cones.members, n + rows.cones.members]),
                np.concatenate([columns.cones.sizes, rows.cones.sizes]),
                np.concatenate([columns.cones.rotated, rows.cones.rotated]),
            )

    def restore_primal(self, x: Vector, *, ray: bool = False) -> Vector:
        """The model's x, or its improving ray, from the reduced one."""
        return x

    def restore_dual(self, y: Vector, z: Vector, *, ray: bool = False) -> tuple[Vector, Vector]:
        """The model's y and z, or its Farkas ray, from the reduced ones."""
        return y, z

    def reduce_primal(self, x: Vector) -> Vector:
        """The reduced x from the model's."""
        return x
