"""The engine's sparse KKT solver under splitting."""

import numpy as np
from numpy.typing import ArrayLike

from adacone._cones import Scaling
from adacone._devices.arrays import Vector
from adacone._engine.kkt import SparseKkt
from adacone._engine.splitting import FusedSplitting
from adacone._engine.symbolic import Analysis
from adacone._engine.terms import CALL, ROUNDING, VALUE, WORD
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import Cost, WholeSystemSolver, best_interval
from adacone._linear.cone_entries import ConeWriter
from adacone._problem.standard import ArrayForm, ScaledMatrix

#: A row's δ is this share of its entry on the diagonal of AWAᵀ, and at least the second figure times μ.
SHARE, LEAST = 1e-13, 1e-18
#: An exact step is found by iterative refinement, which converges only with a larger δ.
EXACT_SHARE, REFINEMENTS = 1e-11, 2
#: With fewer iterations between conditionings, the last step says too little about the noise.
SHORTEST_INTERVAL = 6


def sparse_cost(analysis: Analysis) -> Cost:
    """The cost of a sparse factor in array code."""
    return Cost(0.0, analysis.factor_seconds + 60 * CALL, analysis.solve_seconds + 5 * CALL, analysis.memory)


class Supernodal(WholeSystemSolver):
    """Without cones, the engine takes a whole run of the default method's iterations in one call."""

    name = "supernodal"

    def __init__(self, matrix: ScaledMatrix, kkt: SparseKkt, exact: bool) -> None:
        super().__init__(matrix, sparse_cost(kkt.analysis))
        self.kkt, self.exact = kkt, exact

    def load(self, form: ArrayForm) -> None:
        super().load(form)
        kkt, table = self.kkt, self.kkt.form.cones
        kkt.allocate()
        kkt.load_now(np.zeros(0) if form.curvature is None else form.curvature)
        self._fused = None
        if not (self.exact or table.count):
            self._order = order = np.asarray(kkt.ldl.layout.order)
            self._place = np.empty_like(order)
            self._place[order] = np.arange(len(order))
            cost, curvature = np.append(form.c, -form.b)[order], self._ordered(kkt.hessian_diagonal, 0.0)
            self._fused = FusedSplitting(kkt.ldl, cost, curvature)
        self._cones = ConeWriter(kkt, () if self.exact or self.is_uniform else form.domain.cones.families)

    def _ordered(self, of_variables: ArrayLike, of_rows: float) -> Vector:
        """A vector for all the unknowns, in the factor's order."""
        return np.append(of_variables, np.full(len(self.form.b), of_rows)).take(self._order)

    def conditioning_interval(self) -> int:
        if self.kkt.form.cones.count:  # the costs leave out the cones' own work
            return super().conditioning_interval()
        # The policy and the checks, with the interpreter's own time between their calls.
        around = 500 * CALL + 200 * self.kkt.size * WORD
        return max(round(best_interval((self.cost.factor + around) / self.cost.step)), SHORTEST_INTERVAL)

    def factor(self, scaling: Scaling) -> None:
        self.scaling, kkt = scaling, self.kkt
        np.asarray(kkt.diagonal)[:], np.asarray(kkt.weights)[:] = scaling.diagonal(-2), scaling.diagonal(2)
        self._cones.write(scaling.metrics)
        kkt.factor_now(EXACT_SHARE if self.exact else SHARE, (ROUNDING if self.exact else LEAST) * scaling.mu)
        if self._fused:
            bounds = self._ordered(scaling.lower, -np.inf), self._ordered(scaling.upper, np.inf)
            self._arranged = *bounds, self._ordered(scaling.scale, 1.0)

    def products(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        ax, aty = np.empty(len(y)), np.empty(len(x))
        self.kkt.form.times(VALUE, x, ax)
        self.kkt.form.transpose_times(VALUE, y, aty)
        return ax, aty

    def solve(self, dual: Vector, primal: Vector) -> tuple[Vector, Vector]:
        (m, n), (solution, change) = self.matrix.shape, np.zeros((2, self.kkt.size))
        solution[:n], solution[n : n + m] = dual, primal
        self.kkt.substitution.solve(solution)
        for _ in range(REFINEMENTS * self.exact):
            ax, minus_aty = self.products(solution[:n], solution[n : n + m])
            change[:n] = dual - self.scaling.apply(solution[:n], -2) - minus_aty
            change[n : n + m] = primal - ax
            self.kkt.substitution.solve(change)
            solution += change
        return solution[:n], -solution[n : n + m]

    def advance(self, s: Vector, y: Vector, count: int, relaxation: float = 1.0) -> Iterate:
        if not self._fused:
            return super().advance(s, y, count, relaxation)
        whole, (own, rows) = np.append(s, -y)[self._order], np.split(self._place, [len(s)])
        self._fused.run(whole, *self._arranged, count, relaxation)
        s, dx, x = (np.asarray(v)[own] for v in (whole, self._fused.step, self._fused.v))
        return Iterate(s, -whole[rows], *self.scaling.split(s), dx, x + dx)
