"""The engine's sparse KKT solver under splitting, with whole runs of iterations in one call."""

from contextlib import nullcontext

import numpy as np

from adacone._cones import Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._engine.kkt import SparseKkt
from adacone._engine.splitting import FusedSplitting
from adacone._engine.symbolic import Analysis
from adacone._engine.terms import CALL, VALUE, WORD
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import FLOOR, Cost, WholeSystemSolver, best_interval
from adacone._linear.cone_entries import ConeEntries
from adacone._problem.standard import ScaledMatrix, StandardForm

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
    """The engine iterates on the intervals. Each family of cones does its own part between its steps."""

    name = "supernodal"

    def __init__(self, matrix: ScaledMatrix, kkt: SparseKkt, exact: bool) -> None:
        super().__init__(matrix, sparse_cost(kkt.analysis))
        self.kkt, self.exact = kkt, exact

    def load(self, form: StandardForm) -> None:
        super().load(form)
        kkt, (m, n), table = self.kkt, self.matrix.shape, self.kkt.form.cones
        kkt.allocate()
        kkt.load_now(np.zeros(0) if form.curvature is None else form.curvature)
        order, cost, curvature = np.asarray(kkt.ldl.layout.order), *np.zeros((2, kkt.size))
        cost[:n], cost[n : n + m], curvature[:n] = form.c, -form.b, np.asarray(kkt.hessian_diagonal)
        curved = order[: 0 if form.curvature is None else None]
        self._fused = FusedSplitting(kkt.ldl, n, m, cost[order], curvature[curved], np.array(kkt.ldl.entries))
        self._cones = []
        for family in () if self.exact else form.domain.cones.families:  # the paper's O is diagonal
            entries, offsets = ConeEntries(family, 0), np.asarray(kkt.pattern.offsets)[:-1]
            self._cones.append((entries, entries.places(offsets[np.asarray(table.kinds) == family.kind])))

    def conditioning_interval(self) -> int:
        if self.kkt.form.cones.count:  # the costs leave out the cones' own work
            return super().conditioning_interval()
        # The policy and the checks, with the interpreter's own time between their calls.
        around = 500 * CALL + 200 * self.kkt.size * WORD
        return max(round(best_interval((self.cost.factor + around) / self.cost.step)), SHORTEST_INTERVAL)

    def factor(self, scaling: Scaling) -> None:
        self.scaling, kkt = scaling, self.kkt
        diagonal, cone_values = np.asarray(kkt.diagonal), np.asarray(kkt.cone_values)
        diagonal[:], np.asarray(kkt.weights)[:] = scaling.diagonal(-2), scaling.diagonal(2)
        for (entries, places), metric in zip(self._cones, scaling.metrics, strict=False):
            cone_values[places] = entries.values(metric, diagonal)
        kkt.factor_now(EXACT_SHARE if self.exact else SHARE, (FLOOR if self.exact else LEAST) * scaling.mu)
        scale = scaling.scale * (np.asarray(kkt.form.cones.conic) == 0) if scaling.metrics else scaling.scale
        self._fused.arrange(scaling.lower, scaling.upper, scale, bool(scaling.metrics))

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
        if self.exact:
            return super().advance(s, y, count, relaxation)
        s, y, metrics, fused = s.copy(), y.copy(), self.scaling.metrics, self._fused
        x, z, dx, feasible = np.empty((4, len(s)))
        fused.attach(s, y, x, z, dx, feasible)
        each = 1 if metrics else count
        with (
            HOST.session(1) if fused.team.size > 1 else nullcontext()
        ):  # BLAS leaves the cores to our threads
            for done in range(0, count, each):
                is_last = done + each >= count
                length = 1.0 if is_last else relaxation
                for metric in metrics:
                    metric.split(s, x, z)
                fused.run(each, relaxation, length, not done, is_last)
                for metric in metrics:
                    metric.push(s, dx, length)
        for metric in metrics:
            metric.split(s, x, z)
        return Iterate(s, y, x, z, dx, feasible)
