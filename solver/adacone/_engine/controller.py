"""The controller: which method a solve tries next.

Each method runs until it has an outcome or has stalled, and chooses its own steps. The order is this:

1. A warm start gets the active-set method if the problem has no cones, and then the interior-point
   method. If those stall, the solve starts again exactly as a cold one, so that it loses no answer.
2. Where a factorisation is predicted to be expensive, Douglas–Rachford splitting comes first. It hands over
   to the interior-point method once it is predicted to take longer than that.
3. A cold QP gets the active-set method if most of P's diagonal is positive.
4. The interior-point method runs from an infeasible start, and then in the homogeneous embedding, which finds
   certificates. It runs again with new scale factors if the entries of a cone have grown far apart.
5. After a stall near the answer, splitting goes on from the best point. The last resort is cold splitting.

Splitting is not compiled. It is *array code*, which is the part of the solver that is written in Python over
NumPy's or CuPy's arrays. The controller calls that through `array_code`, which is a `_run.ArrayCode`.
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
    STALLED,
    WARM,
)

if not cython.compiled:
    from adacone._engine.arrays import assign, integers
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index
    from adacone._engine.prepared import PreparedProblem

#: A method that keeps failing on warm starts is skipped in at most this many solves in a row.
LONGEST_BACK_OFF = 32
#: After a stall, the interior-point method is tried with new scale factors at most so many times.
RESCALINGS = 3
#: Below this estimated error, the point where splitting gave up warm-starts the interior-point method.
HANDED_OVER = 0.1
#: The reason that the log gives for each fallback.
HAS_STALLED = "the interior-point method has stalled"


class Controller:
    """`start` is the warm start, as a point of the user's model."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.start = PrimalDual(self.monitor.check.model.n, self.monitor.check.model.m)
        #: For each kind of step: its failures in a row on warm starts, and in how many more solves it is
        #: skipped.
        self.failures, self.skips = integers(3), integers(3)
        #: Whether the user has asked for the interior-point method.
        self.forces_interior_point = False

    def solve_warm(self, prepared: PreparedProblem, splits: Flag, array_code: Any) -> Index:
        """The attempts from the warm start."""
        # With splitting, cones or presolve, one step can lose half the digits of a start that is optimal.
        is_fragile = (
            prepared.splits_first or prepared.form.cones.count > 0 or prepared.form.source.source is not None
        )
        if is_fragile and not self.monitor.keeps_last and self.check_start() <= self.monitor.tol:
            return OPTIMAL
        if splits:
            self._map_to_form(prepared, self.start)
            return self._concluded(array_code.split(prepared, True, not self.monitor.keeps_last))
        if prepared.has_small_blocks():
            with HOST.session(1):
                return self._step_warm_now(prepared)
        return self._step_warm_now(prepared)

    def _step_warm_now(self, prepared: PreparedProblem) -> Index:
        with cython.nogil:
            return self._concluded(self.step_warm(prepared, WARM))

    def prepare(self, prepared: PreparedProblem) -> None:
        """Give the active-set method a factor for the monitor's answer."""
        if prepared.active_set is not None and not self.forces_interior_point:
            self._map_to_form(prepared, self.monitor.best)
            prepared.active_set.prepare()

    def check_start(self) -> float:
        assign(self.monitor.check.point.flat, 1.0, self.start.flat)
        return self.monitor.check_and_keep()

    def step_warm(self, prepared: PreparedProblem, mode: Index) -> Index:
        """The attempts from the warm start that run wholly in compiled code."""
        self._map_to_form(prepared, self.start)
        outcome = STALLED
        if (
            prepared.active_set is not None
            and not self.forces_interior_point
            and self._is_worth_a_try(ACTIVE_SET)
        ):
            outcome = self._recorded(ACTIVE_SET, prepared.active_set.run(mode))
        if outcome == STALLED and self._is_worth_a_try(CENTRAL_PATH):
            outcome = self._recorded(CENTRAL_PATH, prepared.interior_point.run(WARM))
        return outcome

    def solve_cold(self, prepared: PreparedProblem, array_code: Any) -> Index:
        """The attempts of a cold solve."""
        outcome: Index = STALLED
        if prepared.splits_first:
            outcome = self._concluded(array_code.split(prepared, False, prepared.may_use_interior_point))
            is_near: Flag = array_code.loop.least_estimate < HANDED_OVER
            if outcome != STALLED or not array_code.set_up_interior_point(prepared):
                return outcome
            array_code.begin(prepared)
            if is_near:
                self._map_to_form(prepared, self.monitor.best)
                outcome = self._run_interior_point(prepared, WARM)
                if outcome != STALLED:
                    return outcome
        if (
            prepared.active_set is not None
            and prepared.active_set.suits_cold_start()
            and not self.forces_interior_point
        ):
            with cython.nogil:
                outcome = prepared.active_set.run(COLD)
            if outcome != STALLED:
                return outcome
        outcome = self._after_stall(self._run_interior_point(prepared, COLD), prepared, array_code)
        if outcome == STALLED:
            array_code.note("starting again in the homogeneous embedding", HAS_STALLED)
            outcome = self._run_interior_point(prepared, EMBEDDED)
        latest: PreparedProblem = prepared
        for _ in range(RESCALINGS):
            latest = self._rescaled(latest, array_code) if outcome == STALLED else None  # type: ignore[assignment]
            if latest is None:
                break
            array_code.note("changing the scale factors of some cones", HAS_STALLED)
            outcome = self._run_interior_point(latest, EMBEDDED)
        outcome = self._after_stall(outcome, prepared, array_code)
        if outcome == STALLED:
            array_code.note("splitting", HAS_STALLED)
            outcome = self._concluded(array_code.split(prepared, False, False))
        return outcome

    def _after_stall(self, outcome: Index, prepared: PreparedProblem, array_code: Any) -> Index:
        """Near the answer the cause of a stall is rounding error, from which splitting suffers less."""
        if not (outcome == STALLED and self.monitor.best_error() < NEAR):
            return outcome
        array_code.note("splitting from the best point", f"{HAS_STALLED} near the answer")
        self._map_to_form(prepared, self.monitor.best)
        outcome = self._concluded(array_code.split(prepared, True, True))
        if outcome == STALLED:
            array_code.set_up_interior_point(prepared)
        return outcome

    def _rescaled(self, old: PreparedProblem, array_code: Any) -> "PreparedProblem | None":
        prepared: PreparedProblem = old.rescaled(old.imbalance())  # type: ignore[assignment]
        if prepared is not None and old.interior_point.kkt is old.sparse:
            prepared.sparse_solver(True)
            prepared.use_sparse()
        elif prepared is not None and old.interior_point.kkt is old.schur:
            prepared.use_schur()
        elif prepared is not None and not array_code.set_up_interior_point(prepared):
            return None
        return prepared

    def _run_interior_point(self, prepared: PreparedProblem, mode: Index) -> Index:
        with HOST.session(1) if prepared.has_small_blocks() else nullcontext(), cython.nogil:
            return self._concluded(prepared.interior_point.run(mode))

    def _map_to_form(self, prepared: PreparedProblem, point: PrimalDual) -> None:
        assign(self.monitor.check.point.flat, 1.0, point.flat)
        prepared.form.carry_forward()

    def _concluded(self, outcome: Index) -> Index:
        return OPTIMAL if outcome == STALLED and self.monitor.has_answer(True) else outcome

    def forget_failures(self) -> None:
        self.failures[:], self.skips[:] = 0, 0

    def _is_worth_a_try(self, kind: Index) -> Flag:
        skips = self.skips[kind]
        self.skips[kind] = max(skips - 1, 0)
        return not skips

    def _recorded(self, kind: Index, outcome: Index) -> Index:
        """One or two failures may be the problem's fault. Each further one doubles the solves skipped."""
        failures: Index = min(self.failures[kind] + 1, 10) if outcome == STALLED else 0
        self.failures[kind] = failures
        self.skips[kind] = min(1 << (failures - 3), LONGEST_BACK_OFF) if failures > 2 else 0
        return outcome
