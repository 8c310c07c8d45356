"""The compiled sparse path: a supernodal LDLᵀ, with whole runs of iterations in one kernel."""

import numpy as np

from adacone._devices.blas import routine
from adacone._iterate import Iterate
from adacone._kernels import ldl, steps
from adacone._kernels.symbolic import Analysis
from adacone._linear.base import CALL, FLOP, WORD, Cost
from adacone._linear.kkt import KktMatrix, KktSolver
from adacone._matrix import ScaledMatrix
from adacone._scaling import Scaling
from adacone._types import Array, Vector

#: Nominal seconds for one indirectly addressed update.
SCATTER = 1.2e-9


class Supernodal(KktSolver):
    """Building one only orders the matrix, so its cost is known before the factor takes any memory."""

    name = "supernodal"

    def __init__(self, matrix: ScaledMatrix, kkt: KktMatrix) -> None:
        self._analysis = analysis = Analysis(kkt.size, kkt.rows[kkt.size :], kkt.columns[kkt.size :])
        widths, heights = analysis.widths.astype(float), analysis.heights.astype(float)
        stored, updates = (widths * heights).sum(), (heights - widths) ** 2 / 2
        cost = Cost(
            setup=0.0,
            factor=updates.sum() * SCATTER
            + 3 * (updates * widths).sum() * FLOP
            + 50 * kkt.size * SCATTER
            + 60 * CALL,
            step=2 * stored * WORD + (2 * (heights.sum() + len(kkt.a)) + 15 * kkt.size) * SCATTER + 5 * CALL,
            memory=8 * stored + 4 * heights.sum(),
        )
        super().__init__(matrix, cost, kkt)
        self._factor: tuple[Array, ...] = ()
        self._multiplied: Array = None

    def _allocate(self) -> None:
        kkt, analysis, (m, n) = self.kkt, self._analysis, self.matrix.shape
        self._panels, self._positions = analysis.panels(kkt.rows, kkt.columns)
        widest, tallest = analysis.widths.max(), analysis.heights.max()
        self._numbers = np.empty(self._panels.offset[-1]), np.empty(kkt.size)
        self._scratch = (
            np.empty((4, kkt.size), np.int64),
            np.empty(widest * widest),
            np.empty(widest * tallest),
        )
        self._scalars = np.array(list(ldl.FLAGS), np.uint8), np.zeros(4, np.int32), np.zeros(2)
        self._factor = (*self._panels[:4], *self._numbers, np.empty(tallest), *self._scalars)
        by_row = np.argsort(kkt.i, kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(kkt.i, minlength=m)))
        by_rows = starts, kkt.j[by_row].astype(np.uint32), kkt.a[by_row]
        self._system = (*by_rows, analysis.place.astype(np.uint32), np.empty(kkt.size), np.empty(n))

    def factor(self, scaling: Scaling) -> None:
        if not self._factor:
            self._allocate()
        self.scaling, form, cones = scaling, self.form, scaling.cones
        self.kkt.update(scaling)
        matrix = self.kkt.values, self._positions, self._analysis.order, *self._panels
        ldl.factor(
            *matrix, *self._numbers, *self._scratch, *self._scalars, routine("dgemm"), routine("dtrsm")
        )
        rotation = (
            (*scaling.axes, *scaling.stretches(1), *scaling.stretches(-1))
            if scaling.rotates
            else (np.zeros(0),) * 6
        )
        self._arguments = (
            (form.b, form.c, scaling.domain.lower, scaling.domain.upper, scaling.scale, scaling.diagonal(-1)),
            (cones.members, cones.heads, cones.sizes, cones.rotated),
            rotation,
            self._system,
            self._factor,
            routine("dgemv"),
        )

    def solve(self, right: Vector) -> Array:
        w = right[self._analysis.order]
        steps.solve(w, *self._factor, routine("dgemv"))  # type: ignore[call-arg]
        return w[self._analysis.place]

    def advance(self, s: Array, count: int, relaxation: float = 1.0) -> Iterate:
        if self.kkt.exact:
            return super().advance(s, count, relaxation)
        s, self.y = s.copy(), self.y.copy()
        x, z, dx, u, pull = np.empty((5, len(s)))
        activity = np.empty(len(self.y))
        steps.advance(count, relaxation, (s, self.y, x, z, dx, u, activity, pull), *self._arguments)
        self._multiplied, self._products = x, (activity, pull)
        return Iterate(s, x, z, dx, u)

    def products(self, x: Array) -> tuple[Array, Array]:
        return self._products if x is self._multiplied else super().products(x)
