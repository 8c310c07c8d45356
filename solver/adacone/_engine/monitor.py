"""What all the methods of a solve share: its limits and counts, the check, and the best point so far.

The *check* is the termination test, on the user's own data. It gives a point two errors. The *strict* one
counts every residual. The *excusing* one leaves out those that are within a bound on their rounding error.
"""

from typing import Any, Self

import cython

from adacone._engine.terms import ACTIVE_SET, CENTRAL_PATH, ITERATION_LIMIT, OPTIMAL, RUNNING, STOPPED

if not cython.compiled:
    from adacone._engine.arrays import assign, integers
    from adacone._engine.check import Check, PointErrors
    from adacone._engine.form import StandardForm
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import Data, Flag, Index, Vector, inf, nan, poll

#: After this many points that pass only by the excusing error, without progress, one of them is the answer.
PATIENCE = 3
#: More steps will not mend a strict error beyond this. Such a point is ranked by its excusing error, and is
#: accepted at once if that passes.
HOPELESS = 1.0


class Monitor:
    """It is the only judge of `optimal`. Only the paper's methods keep their last point, not the best."""

    def __init__(self, check: Check, tol: float, max_iter: Index, keeps_last: Flag) -> None:
        self.check, self.tol, self.max_iter, self.keeps_last = check, tol, max_iter, keeps_last
        #: The steps of each kind, their sum, and the factorisations.
        self.steps, self.iterations, self.factorisations = integers(3), 0, 0
        #: It is called with the check of each iterate, and returns whether to stop.
        self.observer: Any = None
        #: The point to return, its objective, and its errors without and with rounding excused.
        self.best, self.objective = PrimalDual(check.model.n, check.model.m), nan
        self.strict, self.excusing = PointErrors(), PointErrors()
        self.has_point, self.idle_passes = False, 0

    def begin(self) -> None:
        self.steps[:] = 0
        self.iterations = self.factorisations = self.idle_passes = 0
        self.has_point, self.strict.error, self.excusing.error = False, inf, inf

    def count(self, kind: Index, steps: Index, factorisations: Index) -> None:
        self.steps[kind] += steps
        self.iterations += steps
        self.factorisations += factorisations

    def check_and_keep(self) -> float:
        """Check the point of the user's model, keep it if it is the best, and return its error."""
        error = self.check.run(self.tol)
        is_hopeless: Flag = error > HOPELESS
        may_be_excused: Flag = self.tol < error < inf and (self.check.strict.gap <= self.tol or is_hopeless)
        self.check.excusing.error = self.check.run_excusing() if may_be_excused else error
        passes, passed = self.check.excusing.error <= self.tol, self.excusing.error <= self.tol
        if passes:
            self.idle_passes = self.idle_passes + 1 if passed and not error < self.strict.error / 2 else 1
            self.idle_passes = PATIENCE if is_hopeless else self.idle_passes
        error = self.check.excusing.error if is_hopeless else error
        is_better: Flag = passes if passes != passed else error < self.best_error()
        if is_better or self.keeps_last or not self.has_point:
            self.keep()
        return error

    def best_error(self) -> float:
        """What `check_and_keep` returned for the point to return."""
        return self.excusing.error if self.strict.error > HOPELESS else self.strict.error

    def keep(self) -> None:
        """Make the point that was last checked the one to return."""
        assign(self.best.flat, 1.0, self.check.point.flat)
        self.objective, self.has_point = self.check.objective, True
        self.strict.take(self.check.strict)
        self.excusing.take(self.check.excusing)

    def postsolve_and_check(self, form: StandardForm, x: Data, y: Data, z: Data) -> float:
        """`check_and_keep` for a point of a standard form."""
        form.postsolve(x, y, z, False)
        error = self.check_and_keep()
        if not self.check.scaled_error <= self.tol < error:
            return error
        # Unscaled, noise can dominate a row whose terms should all be 0. So try with the tiny entries at 0.
        for j in range(form.n):
            form.cleaned.x[j] = x[j] if abs(x[j]) > self.tol * form.typical_x else 0.0
            form.cleaned.z[j] = z[j] if abs(z[j]) > self.tol * form.typical_z else 0.0
        for i in range(form.m):
            form.cleaned.y[i] = y[i] if abs(y[i]) > self.tol * form.typical_z else 0.0
        form.postsolve(form.cleaned.x, form.cleaned.y, form.cleaned.z, False)
        return min(error, self.check_and_keep())

    def postsolve_and_check_now(self, form: StandardForm, x: Data, y: Data, z: Data) -> float:
        """`postsolve_and_check` for array code."""
        with cython.nogil:
            return self.postsolve_and_check(form, x, y, z)

    def check_for_observer(self, form: StandardForm, x: Data, y: Data, z: Data) -> None:
        """Check a point for the observer alone, so that watching a solve does not change it."""
        form.postsolve(x, y, z, False)
        self.check.excusing.error = self.check.run(self.tol)

    def go_on_from(self, earlier: Self) -> None:
        """Take over the counts of an earlier phase of the same solve."""
        for kind in range(len(self.steps)):
            self.count(kind, earlier.steps[kind], 0)
        self.factorisations = earlier.factorisations

    def has_strict_answer(self) -> Flag:
        return self.strict.error <= self.tol

    def has_answer(self, is_last_chance: Flag) -> Flag:
        """Whether the point to return is optimal. Rounding is excused only once more steps gain nothing."""
        excuses: Flag = is_last_chance or self.idle_passes >= PATIENCE
        return self.has_strict_answer() or (excuses and self.excusing.error <= self.tol)

    def outcome(self) -> Index:
        """The outcome after a step. If there is an observer, the step's point must have been checked."""
        stops = False
        if self.observer is not None:
            with cython.gil:
                stops = bool(self.observer())
        if self.has_answer(False):
            return OPTIMAL
        if stops:
            self.keep()
            return STOPPED
        poll()
        return self.limit_or(RUNNING)

    def limit_or(self, outcome: Index) -> Index:
        return ITERATION_LIMIT if self.iterations >= self.max_iter else outcome

    def write_row(self, row: Vector, sign: float) -> None:
        """Write the answer into a batch's table, if it needs no excuse."""
        if self.has_strict_answer():
            self.best.write(row, sign)
            at = len(self.best.flat)
            row[at] = 0.0 + sign * (self.objective + self.check.model.constant)
            row[at + 1], row[at + 2], row[at + 3] = self.strict.primal, self.strict.dual, self.strict.gap
            row[at + 4], row[at + 5] = self.steps[ACTIVE_SET], self.steps[CENTRAL_PATH]
            row[at + 6], row[at + 7] = self.factorisations, OPTIMAL
