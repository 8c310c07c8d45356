"""The step in the null space. It suits matrices with more than half as many rows as variables, and QPs.

With the symbols of `tableau.py`, a step is two passes over T and one small solve:

    (ZᵀW⁻¹Z)w = Zᵀ(z − v − W⁻¹(u − x)),    u += Zw,    Δx = u − x.

With a quadratic objective, ZᵀPZ joins the matrix. v then holds Pu as it was at the last float64 pass, and
ZᵀPZ times the sum of the w since then joins the right-hand side.
"""

import math

from adacone._cones import ConeSet, Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Floats, Indices, Vector
from adacone._engine.terms import FLOP, WORD
from adacone._iterate.iteration import Iterate, iterate
from adacone._iterate.linear import Cost
from adacone._linear.dense.folded import FoldedNullSpace, folding_pays
from adacone._linear.dense.quadratic import ReducedHessian
from adacone._linear.dense.tableau import Anchor, TableauSolver
from adacone._linear.dense.working_set import Momentum, WorkingSet
from adacone._problem.standard import ScaledMatrix, StandardForm

#: A tableau with this many entries gets a working set, whose recurrence starts afresh after this many checks.
SCREENED, RESTART = 200_000, 8
#: A longer run of iterations costs a working set, or a folded step, little more.
STRIDE = 25


def _right_side(
    z: Vector, v: Vector, offset: Vector, weights: Vector, mu: float, order: Indices, kind: type
) -> Floats:
    return ((z - v - offset * weights) * mu)[order].astype(kind, copy=False)


def _moved(u: Vector, offset: Vector, ordered: Floats, place: Indices) -> tuple[Vector, Vector, Vector]:
    """Zw, the new u and Δx. The new u − x would have the rounding of u, which W⁻¹ would magnify in v."""
    move = ordered[place].astype(float, copy=False)
    return move, u + move, offset + move


class NullSpace(TableauSolver):
    """`exact` marks the paper's methods."""

    name, power = "nullspace", -1

    @staticmethod
    def extra_cost(cost: Cost, n: int, k: int, entries: int) -> Cost:
        """The cost with a P of so many entries, where the null space has k of the n dimensions."""
        m = n - k
        return Cost(
            setup=cost.setup + k * m * (m * entries / max(n * n, 1) + 2 * k) * FLOP + 4 * n * k * WORD,
            factor=cost.factor + (2 * k * k + entries) * WORD,
            step=cost.step + k * k * WORD,
            memory=cost.memory + 16.0 * k * n,
        )

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, cost: Cost, single: bool, exact: bool) -> None:
        super().__init__(matrix, cones, cost, single)
        basis = self._basis
        # Only the paper's methods keep one O for long enough to repay a working set.
        self._has_working_set = (
            exact and self.device is HOST and not cones.count and self._basis.tableau.size >= SCREENED
        )
        small = not single and folding_pays(*basis.shape, exact)
        self._explicit = basis.explicit() if small and self.device is HOST else None
        if self._has_working_set or (small and exact):
            self.check_every = STRIDE
        self._hessian = ReducedHessian(matrix, basis)
        self._working: WorkingSet | None = None
        self._folded: FoldedNullSpace | None = None

    def load(self, form: StandardForm) -> None:
        super().load(form)
        self._reduced = None if form.curvature is None else self._hessian.under(form.curvature)

    def factor(self, scaling: Scaling) -> None:
        self._working = self._folded = None
        super().factor(scaling)
        if self._has_working_set:
            self._working = WorkingSet(scaling, self._factor, self._basis)
        elif self._explicit is not None and scaling.is_diagonal:
            weights = math.sqrt(scaling.mu) / scaling.scale
            self._folded = FoldedNullSpace(scaling, self._factor, self._explicit * weights[:, None])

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
        y.move, y.u, dx = device.fused(_moved, y.u, offset, ordered, basis.place)
        y.w, y.last_two_z = w, (*y.last_two_z[-1:], z)
        return dx, y

    def advance(self, s: Vector, y: Anchor, count: int, relaxation: float = 1.0) -> Iterate:
        if self._remove_drift(y) or not y.checks % RESTART or y.scaling is not self.scaling:
            y.last_two_z, y.scaling = (), self.scaling
        if self._folded and count > 2:
            return self._folded.iterate(s, y, self.step, count, relaxation)
        if self._working and count > 2:
            if len(y.last_two_z) < 2:
                s, count = iterate(s, y, self.scaling, self.step, 2, 1.0).s, count - 2
            assert y.w is not None
            assert y.move is not None
            if current := self._working.advance(s, Momentum(y.u, y.w, y.move, y.last_two_z), count):
                y.u, y.w, y.move, y.last_two_z = current.y
                return current._replace(y=y)
        return iterate(s, y, self.scaling, self.step, count, relaxation)

    def _last_pair(self, current: Iterate) -> tuple[Vector, Vector]:
        return current.u, current.y.last_two_z[-1] - self.scaling.apply(current.dx, -2)

    def _mended(self, anchor: Anchor, u: Vector, v: Vector, exact_v: Vector) -> tuple[Vector, Vector]:
        """y follows from v's basic entries, so the others must agree with those."""
        if not self._has_working_set:
            v[self._basis.nonbasic] -= self._basis.transpose_times(v - exact_v)
        return u, v
