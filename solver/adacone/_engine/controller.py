"""The controller: which method a solve tries next.

Each method runs until it has an outcome or has stalled, and sees to its own steps. The order is this:

1. A warm start gets the active-set method if the problem has no cones, and then the interior-point
   method. If those stall, the solve starts again exactly as a cold one, so that it loses no answer.
2. Where factors are predicted to be dear, splitting comes first, until it is predicted to take longer.
3. A cold QP gets the active-set method if most of its variables are curved.
4. The interior-point method runs as it is, and then in the homogeneous embedding, which finds certificates.
   It runs again in units that even out the cones' entries, if those have grown apart.
5. After a stall near the answer, splitting goes on from the best point. It also has the last word, afresh.
"""

from contextlib import nullcontext
from typing import Any

import cython

from adacone._devices import HOST
from adacone._engine.terms import (
    ACTIVE_SET,
    CENTRAL_PATH,
    COLD,
    EMBEDDED,
    NEAR,
    OPTIMAL,
    SEMIDEFINITE,
    STALLED,
    THREADED_ORDER,
    WARM,
)

if not cython.compiled:
    from adacone._engine.active_set import ActiveSet
    from adacone._engine.arrays import assign, integers, reals
    from adacone._engine.certificates import Certifier
    from adacone._engine.cones import ConeTable
    from adacone._engine.form import StandardForm
    from adacone._engine.interior_point import InteriorPoint
    from adacone._engine.kkt import ConePattern, KktSolver, SparseKkt
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Data, Flag, Index, Vector, exp, inf, log, truncated
    from adacone._engine.scaling import Scales
    from adacone._engine.schur import SchurKkt
    from adacone._engine.semidefinite import SemidefiniteGeometry

#: A method that keeps failing on warm starts sits out at most this many solves between its tries.
LONGEST_REST = 32
#: New scale factors are worth the work if one differs from the old by this factor. They get so many tries.
UNEVEN, RESCALINGS = 10.0, 3
#: Below this estimated error, the point where splitting gave up warm-starts the interior-point method.
HANDED_OVER = 0.1


class Plan:
    """A model made ready for the methods: scaled, in standard form, and in time with a KKT solver."""

    def __init__(self, form: StandardForm, monitor: Monitor, is_dual: Flag, earlier: "Plan | None") -> None:
        self.form, self.monitor, self.is_dual, self.linear_solver = form, monitor, is_dual, "none"
        self.certifier = Certifier(self.monitor.check, form, is_dual)
        #: Both are None where the interior-point method is not to be had.
        self.interior_point: InteriorPoint = None  # type: ignore[assignment]
        self.active_set: ActiveSet = None  # type: ignore[assignment]
        #: The sparse back end, once it is ordered; and an earlier plan's, whose ordering may serve.
        self.sparse: SparseKkt = None  # type: ignore[assignment]
        self.earlier = None if earlier is None else earlier.sparse
        #: The back end for semidefinite cones, once it is made.
        self.schur: SchurKkt = None  # type: ignore[assignment]
        #: What the array code keeps for this form.
        self.arrays: Any = None
        self.splits_first, self.has_path, self.has_new_matrices = False, True, False
        #: Whether array code chooses its methods, and whether the matrices have changed too much for it.
        self.is_in_arrays = self.is_outdated = False

    def refresh(self, is_cold: Flag) -> Flag:
        """Take the model's new data. False if that needs another form. A cold solve keeps no spare slack."""
        if self.is_outdated or not self.form.fits(is_cold):
            return False
        self.has_new_matrices |= self.form.refresh()  # the sizes of independent blocks go into the scaled P
        if self.has_new_matrices and self.sparse is not None and self.sparse.ldl is not None:
            self.sparse.load(self.form.curvature)
        self.has_new_matrices = False
        return True

    def rescaled(self, logs: Data) -> "Plan | None":
        """A plan whose variables' units are longer by these logarithms, or None if that changes little."""
        size, most = self.form.model.size, 0.0
        start, fitted = reals(size), reals(size)
        for j in range(self.form.n):
            fitted[self.form.origins[j]] = logs[j]
        self.form.model.cones.fit_scales(fitted, reals(size, 1.0))
        for k in range(len(start)):
            start[k], most = self.form.scales.scales[k] * exp(fitted[k]), max(most, abs(fitted[k]))
        if not (self.form.is_scaled and log(UNEVEN) <= most < inf):
            return None
        form = StandardForm(self.form.source, Scales(self.form.model, start), True)
        plan = Plan(form, self.monitor, self.is_dual, self)
        plan.has_path = self.has_path
        return plan

    def imbalance(self) -> Vector:
        """The logarithms, of mean 0 on each cone, that would even out the path's last x and z."""
        logs, cones, point = reals(self.form.n), self.form.cones, self.interior_point.point
        for cone in range(cones.count):
            first, end, total = cones.starts[cone], cones.starts[cone + 1], 0.0
            for at in range(first, end):
                j = cones.members[at]
                of_x, of_z = abs(point.x[j]) / self.form.typical_x, abs(point.z[j]) / self.form.typical_z
                logs[j] = log((of_x + 1) / (of_z + 1)) / 2
                total += logs[j]
            for at in range(first, end):
                logs[cones.members[at]] -= total / (end - first)
        geometry = SemidefiniteGeometry(cones.largest_order, cones.members)
        for cone in cones.of_kind(SEMIDEFINITE):
            geometry.imbalance(truncated(cones.parameters[cone]), point.x, point.z, logs, cones.starts[cone])
        return logs

    def order(self, has_blocks: Flag) -> SparseKkt:
        """The sparse back end. It `has_blocks` unless O is diagonal on the cones too, as the paper's is."""
        if self.sparse is None:
            cones: ConeTable = self.form.cones if has_blocks else self.form.cones.part(0, 0)
            pattern = ConePattern(cones, self.form.n + self.form.m, True)
            self.sparse, self.earlier = SparseKkt(self.form, pattern, self.earlier), None
        return self.sparse

    def use_sparse(self) -> None:
        self.sparse.allocate()
        if self.interior_point is None or self.interior_point.kkt is not self.sparse:
            self.use(self.sparse, "supernodal")

    def has_small_blocks(self) -> Flag:
        """Whether BLAS should stay on one thread. The factorisation has threads of its own."""
        return 0 < self.form.cones.largest_order < THREADED_ORDER

    def eliminate(self) -> SchurKkt:
        """The back end that eliminates all the semidefinite cones."""
        if self.schur is None:
            self.schur = SchurKkt(self.form)
        return self.schur

    def use_schur(self) -> None:
        self.eliminate().order().allocate()
        if self.interior_point is None or self.interior_point.kkt is not self.schur:
            self.use(self.schur, "schur")

    def use(self, kkt: KktSolver, name: str) -> None:
        """Let the methods solve with this back end."""
        self.linear_solver = name
        self.interior_point = InteriorPoint(kkt, self.monitor, self.certifier)
        if kkt is self.sparse and not self.form.cones.count:
            self.active_set = ActiveSet(self.sparse, self.monitor, self.certifier)


class Controller:
    """`start` is the warm start, as a point of the user's model."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.start = PrimalDual(self.monitor.check.model.n, self.monitor.check.model.m)
        #: For each kind of step: its failures in a row on warm starts, and the solves it has yet to sit out.
        self.failures, self.resting = integers(3), integers(3)
        #: Whether the user has asked for the interior-point method.
        self.is_path_first = False

    def solve_warm(self, plan: Plan, splits: Flag, arrays: Any) -> Index:
        """The attempts from the warm start."""
        # Here even one step can lose half the digits of a start that is an answer already.
        is_fragile = plan.splits_first or plan.form.cones.count > 0 or plan.form.source.source is not None
        if is_fragile and not self.monitor.keeps_last and self.judge_start() <= self.monitor.tol:
            return OPTIMAL
        if splits:
            self._carry_forward(plan, self.start)
            return self._concluded(arrays.split(plan, True, not self.monitor.keeps_last))
        if plan.has_small_blocks():
            with HOST.session(1):
                return self._step_warm_now(plan)
        return self._step_warm_now(plan)

    def _step_warm_now(self, plan: Plan) -> Index:
        with cython.nogil:
            return self._concluded(self.step_warm(plan, WARM))

    def prepare(self, plan: Plan) -> None:
        """Give the active-set method a factor for the monitor's answer."""
        if plan.active_set is not None and not self.is_path_first:
            self._carry_forward(plan, self.monitor.best)
            plan.active_set.prepare()

    def judge_start(self) -> float:
        assign(self.monitor.check.point.whole, 1.0, self.start.whole)
        return self.monitor.judge()

    def step_warm(self, plan: Plan, manner: Index) -> Index:
        """Those of them that need no array code."""
        self._carry_forward(plan, self.start)
        outcome = STALLED
        if plan.active_set is not None and not self.is_path_first and self._is_worth_a_try(ACTIVE_SET):
            outcome = self._recorded(ACTIVE_SET, plan.active_set.run(manner))
        if outcome == STALLED and self._is_worth_a_try(CENTRAL_PATH):
            outcome = self._recorded(CENTRAL_PATH, plan.interior_point.run(WARM))
        return outcome

    def solve_cold(self, plan: Plan, arrays: Any) -> Index:
        """The attempts that know nothing of a start."""
        outcome: Index = STALLED
        if plan.splits_first:
            outcome = self._concluded(arrays.split(plan, False, plan.has_path))
            is_near: Flag = arrays.loop.least_estimate < HANDED_OVER
            if outcome != STALLED or not arrays.leave_splitting(plan):
                return outcome
            arrays.begin(plan)
            if is_near:
                self._carry_forward(plan, self.monitor.best)
                outcome = self._follow_path(plan, WARM)
                if outcome != STALLED:
                    return outcome
        if plan.active_set is not None and plan.active_set.suits_cold_start() and not self.is_path_first:
            with cython.nogil:
                outcome = plan.active_set.run(COLD)
            if outcome != STALLED:
                return outcome
        outcome = self._after_stall(self._follow_path(plan, COLD), plan, arrays)
        if outcome == STALLED:
            arrays.note("starting again in the homogeneous embedding", "the path has stalled")
            outcome = self._follow_path(plan, EMBEDDED)
        latest: Plan = plan
        for _ in range(RESCALINGS):
            latest = self._rescaled(latest, arrays) if outcome == STALLED else None  # type: ignore[assignment]
            if latest is None:
                break
            arrays.note("changing the scale factors of some cones", "the path has stalled")
            outcome = self._follow_path(latest, EMBEDDED)
        outcome = self._after_stall(outcome, plan, arrays)
        if outcome == STALLED:
            arrays.note("splitting", "the path has stalled")
            outcome = self._concluded(arrays.split(plan, False, False))
        return outcome

    def _after_stall(self, outcome: Index, plan: Plan, arrays: Any) -> Index:
        """Near the answer it is rounding that stalls the path, and splitting suffers less from that."""
        if not (outcome == STALLED and self.monitor.best_error() < NEAR):
            return outcome
        arrays.note("splitting from the best point", "the path has stalled near the answer")
        self._carry_forward(plan, self.monitor.best)
        outcome = self._concluded(arrays.split(plan, True, True))
        if outcome == STALLED:
            arrays.leave_splitting(plan)
        return outcome

    def _rescaled(self, old: Plan, arrays: Any) -> "Plan | None":
        plan: Plan = old.rescaled(old.imbalance())  # type: ignore[assignment]
        if plan is not None and old.interior_point.kkt is old.sparse:
            plan.order(True)
            plan.use_sparse()
        elif plan is not None and old.interior_point.kkt is old.schur:
            plan.use_schur()
        elif plan is not None and not arrays.leave_splitting(plan):
            return None
        return plan

    def _follow_path(self, plan: Plan, manner: Index) -> Index:
        with HOST.session(1) if plan.has_small_blocks() else nullcontext(), cython.nogil:
            return self._concluded(plan.interior_point.run(manner))

    def _carry_forward(self, plan: Plan, point: PrimalDual) -> None:
        assign(self.monitor.check.point.whole, 1.0, point.whole)
        plan.form.carry_forward()

    def _concluded(self, outcome: Index) -> Index:
        return OPTIMAL if outcome == STALLED and self.monitor.has_answer(True) else outcome

    def forget_failures(self) -> None:
        self.failures[:], self.resting[:] = 0, 0

    def _is_worth_a_try(self, kind: Index) -> Flag:
        resting = self.resting[kind]
        self.resting[kind] = max(resting - 1, 0)
        return not resting

    def _recorded(self, kind: Index, outcome: Index) -> Index:
        """One or two failures may be the problem's fault, as when it is infeasible. More double the rest."""
        failures: Index = min(self.failures[kind] + 1, 10) if outcome == STALLED else 0
        self.failures[kind] = failures
        self.resting[kind] = min(1 << (failures - 3), LONGEST_REST) if failures > 2 else 0
        return outcome
