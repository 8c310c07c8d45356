"""The controller: which method a solve tries next.

Each method runs until it has an outcome or has stalled, and sees to its own steps. The order is this:

1. A warm start gets the active-set method if the problem is a QP without cones, and then the interior-point
   method. If those stall, the solve starts again exactly as a cold one, so that it loses no answer.
2. Where factors are predicted to be dear, splitting comes first, until it is predicted to take longer.
3. A cold QP gets the active-set method if most of its variables are curved.
4. The interior-point method runs as it is, and then in the homogeneous embedding, which finds certificates.
   It runs again in units that even out the cones' entries, if those have grown apart.
5. After a stall near the answer, splitting goes on from the best point. It also has the last word, afresh.
"""

from typing import Any

import cython
import numpy as np

from adacone._engine.terms import (
    ACTIVE_SET,
    CENTRAL_PATH,
    COLD,
    DEAR_FACTOR,
    EMBEDDED,
    ITERATION_LIMIT,
    NEAR,
    OPTIMAL,
    PATH_FAVOUR,
    STALLED,
    WARM,
)

if not cython.compiled:
    from math import exp, inf, log

    from adacone._engine.active_set import ActiveSet
    from adacone._engine.arrays import assign, fill, integers, reals
    from adacone._engine.certificates import Certifier
    from adacone._engine.cones import ConeTable
    from adacone._engine.form import StandardForm
    from adacone._engine.interior_point import InteriorPoint
    from adacone._engine.kkt import KktSolver, SparseKkt, cone_pattern
    from adacone._engine.model import PrimalDual, Reduction
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Data, Vector
    from adacone._engine.scaling import Scales

#: A method that keeps failing on warm starts sits out at most this many solves between its tries.
LONGEST_REST = 32
#: New scale factors are worth the work if one of them differs from the old by this factor. They are tried so
#: often.
UNEVEN, RESCALINGS = 10.0, 3


class Plan:
    """A model made ready for the methods: scaled, in standard form, and in time with a KKT solver."""

    @cython.locals(monitor=Monitor, earlier="Plan")
    def __init__(
        self,
        source: Reduction,
        scales: Scales,
        monitor: Monitor,
        is_scaled: bool,
        is_dual: bool,
        earlier: "Plan | None",
    ) -> None:
        self.form, self.monitor, self.is_dual = StandardForm(source, scales, is_scaled), monitor, is_dual
        self.certifier = Certifier(monitor.check, self.form, is_dual)
        #: Both are None where the interior-point method is not to be had.
        self.interior_point: InteriorPoint = None  # type: ignore[assignment]
        self.active_set: ActiveSet = None  # type: ignore[assignment]
        #: The sparse back end, once it is ordered, and what the array code keeps for this form.
        self.sparse: SparseKkt = None  # type: ignore[assignment]
        self.arrays: Any = None
        #: An earlier plan's sparse back end, whose ordering may serve.
        self.earlier: SparseKkt = None if earlier is None else earlier.sparse  # type: ignore[assignment]
        self.linear_solver = "none"
        self.splits_first, self.has_path, self.has_new_matrices = False, True, False
        #: Whether array code chooses its methods, and whether the matrices have changed too much for it.
        self.is_in_arrays = self.is_outdated = False
        monitor.make_room(self.form)

    def refresh(self) -> bool:
        """Take the model's new data. False if that needs another standard form."""
        if self.is_outdated or not self.form.fits():
            return False
        self.form.refresh()
        # The sizes of independent blocks go into the scaled P.
        is_rescaled = self.form.model.P is not None and self.form.has_new_curvature
        if (self.has_new_matrices or is_rescaled) and self.sparse is not None and self.sparse.ldl is not None:
            self.sparse.load(self.form.curvature)
        self.has_new_matrices = False
        return True

    def rescaled(self, logs: Data) -> "Plan | None":
        """A plan whose variables' units are longer by these logarithms, or None if that changes little."""
        start = reals(self.form.model.size)
        fitted = reals(self.form.model.size)
        weights = reals(self.form.model.size)
        fill(weights, 1.0)
        for j in range(self.form.n):
            fitted[self.form.origins[j]] = logs[j]
        self.form.model.cones.fit_scales(fitted, weights)
        most = 0.0
        for k in range(len(start)):
            start[k], most = self.form.scales.scales[k] * exp(fitted[k]), max(most, abs(fitted[k]))
        if not (self.form.is_scaled and log(UNEVEN) <= most < inf):
            return None
        scales = Scales(self.form.model)
        scales.equilibrate(start)
        scales.measure()
        plan = Plan(self.form.source, scales, self.monitor, True, self.is_dual, self)
        plan.has_path = self.has_path
        return plan

    def imbalance(self) -> Vector:
        """The logarithms, of mean 0 on each cone, that would even out the path's last x and z."""
        logs = reals(self.form.n)
        cones: ConeTable = self.form.cones
        point: PrimalDual = self.interior_point.point
        for cone in range(cones.count):
            first, end, total = cones.starts[cone], cones.starts[cone + 1], 0.0
            for at in range(first, end):
                j = cones.members[at]
                logs[j] = (
                    log(
                        (abs(point.x[j]) / self.form.typical_x + 1)
                        / (abs(point.z[j]) / self.form.typical_z + 1)
                    )
                    / 2
                )
                total += logs[j]
            for at in range(first, end):
                logs[cones.members[at]] -= total / (end - first)
        if cones.semidefinite is not None:
            members = cones.semidefinite.members
            np.asarray(logs)[members] = cones.semidefinite.imbalance(
                np.asarray(point.x)[members], np.asarray(point.z)[members]
            )
        return logs

    def order(self, has_blocks: bool) -> SparseKkt:
        """The sparse back end. It `has_blocks` unless O is diagonal on the cones too, as the paper's is."""
        if self.sparse is None:
            cones: ConeTable = self.form.cones if has_blocks else self.form.cones.part(0, 0)
            pattern = cone_pattern(cones, self.form.n + self.form.m, True)
            self.sparse, self.earlier = SparseKkt(self.form, pattern, self.earlier), None
        return self.sparse

    def use_sparse(self) -> None:
        self.sparse.allocate()
        if self.interior_point is None or self.interior_point.kkt is not self.sparse:
            self.use(self.sparse, "supernodal")

    def use(self, kkt: KktSolver, name: str) -> None:
        """Let the methods solve with this back end."""
        self.linear_solver = name
        self.interior_point = InteriorPoint(kkt, self.monitor, self.certifier)
        # An LP's answer is a vertex that jumps, so the active-set method would seldom find the next one.
        if kkt is self.sparse and self.form.model.P is not None and not self.form.cones.count:
            self.active_set = ActiveSet(kkt, self.monitor)


class Controller:
    """`start` is the warm start, as a point of the user's model."""

    @cython.locals(monitor=Monitor)
    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.start = monitor, PrimalDual(monitor.check.model.n, monitor.check.model.m)
        #: For each kind of step: its failures in a row on warm starts, and the solves that it has yet to sit
        #: out.
        self.failures, self.resting = integers(3), integers(3)

    def solve_warm(self, plan: Plan, arrays: Any) -> int:
        """The attempts from the warm start."""
        # Here even one step can lose half the digits of a start that is an answer already.
        is_fragile: bool = (
            plan.splits_first or plan.form.cones.count > 0 or plan.form.source.source is not None
        )
        if is_fragile and not self.monitor.keeps_last and self.judge_start() <= self.monitor.tol:
            return OPTIMAL
        if (
            plan.splits_first
            and not arrays.is_needed
            and plan.sparse.analysis.factor_seconds <= PATH_FAVOUR * DEAR_FACTOR
        ):
            plan.use_sparse()
        elif plan.splits_first:
            self._carry_forward(plan, self.start)
            outcome: int = arrays.split(plan, True, not self.monitor.keeps_last)
            return self._concluded(outcome)
        with cython.nogil:
            outcome = self.step_warm(plan)
        return self._after_path(plan, outcome)

    def judge_start(self) -> float:
        assign(self.monitor.check.point.whole, 1.0, self.start.whole)
        return self.monitor.judge()

    def step_warm(self, plan: Plan) -> int:
        """Those of them that need no array code."""
        self._carry_forward(plan, self.start)
        outcome = STALLED
        if plan.active_set is not None and self._is_worth_a_try(ACTIVE_SET):
            outcome = self._recorded(ACTIVE_SET, plan.active_set.run(True))
        if outcome == STALLED and self._is_worth_a_try(CENTRAL_PATH):
            outcome = self._recorded(CENTRAL_PATH, plan.interior_point.run(WARM))
        return outcome

    def solve_cold(self, plan: Plan, arrays: Any) -> int:
        """The attempts that know nothing of a start."""
        outcome: int = STALLED
        if plan.splits_first:
            outcome = self._concluded(arrays.split(plan, False, plan.has_path))
            if outcome != STALLED or not arrays.leave_splitting(plan):
                return outcome
            arrays.begin(plan)
        if plan.active_set is not None and plan.active_set.suits_cold_start() and not arrays.is_path_first:
            with cython.nogil:
                outcome = plan.active_set.run(False)
            if outcome != STALLED:
                return outcome
        outcome = self._follow_path(plan, COLD)
        if outcome == STALLED and self.monitor.strict.error < NEAR:
            outcome = self._split_from_best(plan, arrays)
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
        if outcome != STALLED:
            return outcome
        if self.monitor.strict.error < NEAR:
            outcome = self._split_from_best(plan, arrays)
        if outcome == STALLED:
            arrays.note("splitting", "the path has stalled")
            outcome = self._concluded(arrays.split(plan, False, False))
        return outcome

    def _split_from_best(self, plan: Plan, arrays: Any) -> int:
        """Near the answer it is rounding that stalls the path, and splitting suffers less from that."""
        arrays.note("splitting from the best point", "the path has stalled near the answer")
        self._carry_forward(plan, self.monitor.best)
        outcome: int = self._concluded(arrays.split(plan, True, True))
        if outcome == STALLED:
            arrays.leave_splitting(plan)
        return outcome

    def _rescaled(self, old: Plan, arrays: Any) -> "Plan | None":
        plan: Plan = old.rescaled(old.imbalance())  # type: ignore[assignment]
        if plan is not None and old.interior_point.kkt is old.sparse:
            plan.order(True)
            plan.use_sparse()
        elif plan is not None and not arrays.leave_splitting(plan):
            return None
        return plan

    def _follow_path(self, plan: Plan, manner: int) -> int:
        with cython.nogil:
            outcome = plan.interior_point.run(manner)
        return self._after_path(plan, outcome)

    def _carry_forward(self, plan: Plan, point: PrimalDual) -> None:
        assign(self.monitor.check.point.whole, 1.0, point.whole)
        plan.form.carry_forward()

    def _after_path(self, plan: Plan, outcome: int) -> int:
        if outcome in (STALLED, ITERATION_LIMIT):
            plan.interior_point.check_best()
        plan.interior_point.has_unchecked = False
        return self._concluded(outcome)

    def _concluded(self, outcome: int) -> int:
        return OPTIMAL if outcome == STALLED and self.monitor.has_answer(True) else outcome

    def forget_failures(self) -> None:
        for kind in range(len(self.failures)):
            self.failures[kind] = self.resting[kind] = 0

    def _is_worth_a_try(self, kind: int) -> bool:
        resting = self.resting[kind]
        self.resting[kind] = max(resting - 1, 0)
        return not resting

    def _recorded(self, kind: int, outcome: int) -> int:
        """One or two failures may be the problem's fault, as when it is infeasible. More double the rest."""
        failures: int = min(self.failures[kind] + 1, 10) if outcome == STALLED else 0
        self.failures[kind] = failures
        self.resting[kind] = min(1 << (failures - 3), LONGEST_REST) if failures > 2 else 0
        return outcome
