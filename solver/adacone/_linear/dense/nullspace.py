"""The step in the null space. It suits matrices with more than half as many rows as variables, and QPs.

With the symbols of `tableau.py`, a step is two passes over T and one small solve:

    (ZᵀW⁻¹Z)w = Zᵀ(z − v − W⁻¹(u − x)),    u += Zw,    Δx = u − x.

With a quadratic objective, ZᵀPZ joins the matrix. v then holds Pu as it was at the last float64 pass, and
ZᵀPZ times the sum of the w since then joins the right-hand side.
"""

import math

import numpy as np

from adacone._cones import ConeSet, Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Floats, Indices, Vector
from adacone._engine.terms import FLOP, WORD
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import Cost, WholeSystemSolver
from adacone._linear.dense.fused_step import FusedStep, fusing_pays
from adacone._linear.dense.quadratic import ReducedHessian
from adacone._linear.dense.tableau import Anchor, TableauSolver
from adacone._problem.standard import ArrayForm, ScaledMatrix

#: The paper's methods keep one O for so long that they are checked only this often.
STRIDE = 25


def _right_side(
    z: Vector, v: Vector, offset: Vector, weights: Vector, mu: float, order: Indices, kind: type
) -> Floats:
    return ((z - v - offset * weights) * mu)[order].astype(kind, copy=False)


def _moved(u: Vector, offset: Vector, ordered: Floats, place: Indices) -> tuple[Vector, Vector]:
    """The new u and Δx. The new u − x would have the rounding of u, which W⁻¹ would magnify in v."""
    move = ordered[place].astype(float, copy=False)
    return u + move, offset + move


class NullSpace(TableauSolver, WholeSystemSolver):
    """`exact` marks the paper's methods."""

    name, power = "nullspace", -1

    @staticmethod
    def extra_cost(cost: Cost, n: int, k: int, entries: int) -> Cost:
        """The cost with a P of so many entries, where the null space has k of the n dimensions."""
        setup = k * (n - k) * ((n - k) * entries / max(n * n, 1) + 2 * k) * FLOP + 4 * n * k * WORD
        return cost.plus(Cost(setup, (2 * k * k + entries) * WORD, k * k * WORD, 16.0 * k * n))

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, cost: Cost, single: bool, exact: bool) -> None:
        super().__init__(matrix, cones, cost, single)
        self._hessian = ReducedHessian(matrix, self._basis)
        fuses = exact and self.device is HOST and fusing_pays(*self._basis.shape)
        self._explicit = self._basis.explicit() if fuses else None
        if exact:
            self.check_every = STRIDE

    def load(self, form: ArrayForm) -> None:
        super().load(form)
        self._reduced = None if form.curvature is None else self._hessian.under(form.curvature)

    def factor(self, scaling: Scaling) -> None:
        super().factor(scaling)
        fuses = self._explicit is not None and scaling.is_diagonal
        self._fused = FusedStep(scaling, self._factor, np.asarray(self._explicit)) if fuses else None

    def interior_point_cost(self, cones: ConeSet) -> float:
        return super().interior_point_cost(cones) if self._dtype == np.float64 else math.inf

    def solve(self, dual: Vector, primal: Vector) -> tuple[Vector, Vector]:
        basis = self._basis

        def left(dx: Vector) -> Vector:
            """(P + W⁻¹)Δx − dual, which is to be AᵀΔy."""
            return self.scaling.apply(dx, -2) + (self.gradient(dx) - self.form.c) - dual

        dx = basis.feasible(0 * dual, primal, primal)
        dx = dx - basis.times(self._solve(self._factor, basis.transpose_times(left(dx) * self.scaling.mu)))
        return dx, basis.multipliers(left(dx))

    def step(self, x: Vector, y: Anchor, z: Vector) -> tuple[Vector, Anchor]:
        device, basis, scaling, offset = self.device, self._basis, self.scaling, y.u - x
        terms = z, y.v, scaling.shape(offset, -2), scaling.diagonal(-2), scaling.mu
        # One vector, with the basic variables first, holds the right-hand side and then Zw.
        ordered = device.fused(_right_side, *terms, basis.order, self._dtype.type)
        basic, w = ordered[: len(basis.basic)], ordered[len(basis.basic) :]
        device.add_matvec(w, basis.tableau.T, basic)
        if self._reduced is not None:
            w -= device.matvec(self._reduced, y.w_since_exact) * scaling.mu
        device.solve_in_place(self._factor, w)
        if self._reduced is not None:
            y.w_since_exact = y.w_since_exact + w
        device.add_matvec(basic, basis.tableau, w, keep=0.0)
        (y.u, dx), y.last_z = device.fused(_moved, y.u, offset, ordered, basis.place), z
        return dx, y

    def advance(self, s: Vector, y: Anchor, count: int, relaxation: float = 1.0) -> Iterate:
        if not (self._fused and count > 2 and relaxation == 1):
            return super().advance(s, y, count, relaxation)
        self._remove_drift(y)
        return self._fused.iterate(s, y, self.step, count)

    def _last_pair(self, current: Iterate) -> tuple[Vector, Vector]:
        return current.u, current.y.last_z - self.scaling.apply(current.dx, -2)

    def _mended(self, anchor: Anchor, u: Vector, v: Vector, exact_v: Vector) -> tuple[Vector, Vector]:
        """y follows from v's basic entries, so the others must agree with those."""
        v[self._basis.nonbasic] -= self._basis.transpose_times(v - exact_v)
        return u, v
