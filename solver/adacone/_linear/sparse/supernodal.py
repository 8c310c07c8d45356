"""The compiled sparse path: a supernodal LDLᵀ, with whole runs of iterations in one kernel."""

from contextlib import nullcontext
from functools import partial

import numpy as np

from adacone._cones import Scaling
from adacone._devices.arrays import Indices, Vector
from adacone._devices.stopwatch import check_deadline
from adacone._devices.team import run_team
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import CALL, WORD, best_interval
from adacone._linear.orderings import Orderings
from adacone._linear.sparse import steps
from adacone._linear.sparse.kkt import KktMatrix, KktSolver
from adacone._problem.standard import ScaledMatrix, StandardForm

#: One call of the kernel runs for at most this many nominal seconds, as nothing can interrupt it.
LONGEST_CALL = 0.3
#: With fewer iterations between conditionings, the last step says too little about the noise.
SHORTEST_INTERVAL = 6


class Supernodal(KktSolver):
    """The kernel iterates on the intervals. Each family of cones does its own part between its steps."""

    name = "supernodal"

    def __init__(self, matrix: ScaledMatrix, kkt: KktMatrix, orderings: Orderings) -> None:
        self._ldl = orderings.ldl(kkt.size, kkt.rows, kkt.columns, ~kkt.conic)
        if kkt.conic.any():  # each iteration is then a call of its own
            self._ldl.starts_per_step = 1.0
        super().__init__(matrix, self._ldl.cost, kkt)

    def load(self, form: StandardForm) -> None:
        super().load(form)
        ldl, kkt = self._ldl, self.kkt
        numbers, order = ldl.numbers, ldl.layout.order
        coupling = kkt.coupling()[ldl.source[: numbers.entries.starts[ldl.layout.core_size]]]
        self._system = steps.System(numbers, coupling, ldl.layout.shares, ldl.room)
        curvature = np.zeros(0) if form.curvature is None else self._placed(kkt.p_diagonal, 0.0)
        cost, (lower, upper, scale, s, v, step) = self._placed(form.c, -form.b), np.zeros((6, len(order)))
        self._unknowns = steps.Unknowns(order, cost, lower, upper, scale, curvature, s, v, step)
        self._changed: Indices | None = None

    def conditioning_interval(self) -> int:
        if self.form.domain.cones.count:  # the costs leave out the cones' own work
            return super().conditioning_interval()
        # The policy and the checks, with the interpreter's own time between their calls.
        around = 500 * CALL + 200 * self.kkt.size * WORD
        return max(round(best_interval((self.cost.factor + around) / self.cost.step)), SHORTEST_INTERVAL)

    def _placed(self, of_x: Vector, of_y: Vector | float) -> Vector:
        """A vector in the factor's order, with 0 for the unknowns that cones add."""
        (m, n), whole = self.matrix.shape, np.zeros(self.kkt.size)
        whole[:n], whole[n : n + m] = of_x, of_y
        return whole.take(self._ldl.layout.order, mode="clip")

    def factor_values(self) -> None:
        ldl, kkt = self._ldl, self.kkt
        ldl.factor(kkt.values, self._changed)
        if self._changed is None:
            self._changed = np.flatnonzero(ldl.source >= kkt.constant - kkt.size)

    def factor(self, scaling: Scaling) -> None:
        super().factor(scaling)
        scale = scaling.scale * ~self.kkt.conic[: len(scaling.scale)] if scaling.metrics else scaling.scale
        steps.arrange(scaling.lower, scaling.upper, scale, self._unknowns)

    def substitute(self, right: Vector) -> Vector:
        return self._ldl.solve(right)

    def advance(self, s: Vector, y: Vector, count: int, relaxation: float = 1.0) -> Iterate:
        if self.kkt.exact:
            return super().advance(s, y, count, relaxation)
        s, y, metrics = s.copy(), y.copy(), self.scaling.metrics
        x, z, dx, feasible = np.empty((4, len(s)))
        state, team = steps.State(s, y, x, z, dx, feasible), len(self._system.shares.nodes) - 1
        each = 1 if metrics else max(int(LONGEST_CALL / self.cost.step), 1)
        long = count * self.cost.step > LONGEST_CALL
        with self._ldl.own_threads() if team > 1 else nullcontext():
            for done in range(0, count, each):
                last = done + each >= count
                length = 1.0 if last else relaxation
                run = steps.Run(min(each, count - done), relaxation, length, not done, last, bool(metrics))
                for metric in metrics:
                    metric.split(s, x, z)
                run_team(team, partial(steps.advance, run, state, self._unknowns, self._system))
                for metric in metrics:
                    metric.push(s, dx, length)
                if not last and long:
                    check_deadline()
        for metric in metrics:
            metric.split(s, x, z)
        return Iterate(s, y, x, z, dx, feasible)
