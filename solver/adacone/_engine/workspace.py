"""The workspace, on which a cold solve, a re-solve and a batch all run."""

from typing import Any

import cython

from adacone._engine.terms import (
    BATCHED,
    DEAR_GRAM,
    INFEASIBLE,
    LARGE_DENSE,
    NONE,
    OPTIMAL,
    SPARSE_ENTRY,
    STALLED,
    TABLE_NUMBERS,
    VALUE,
)

if not cython.compiled:
    from adacone._engine.arrays import fill, norm, reals
    from adacone._engine.check import Check
    from adacone._engine.cone_rows import absorb_cone_rows
    from adacone._engine.controller import Controller, Plan
    from adacone._engine.folding import fold
    from adacone._engine.form import StandardForm
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model, PrimalDual, Reduction, Vectors
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, Span, Vector, inf, isfinite, now, poll, set_deadline
    from adacone._engine.presolve import presolve
    from adacone._engine.scaling import Scales
    from adacone._engine.squares import find_squares
    from adacone._engine.transfer import copy_in

#: From these nominal seconds for a sparse factorisation on, splitting is usually quicker than the path.
#: With cones, or from a warm start, the path stays ahead up to the given multiple of that.
DEAR_FACTOR, PATH_FAVOUR = 4e-3, 4.0
#: An LP with fewer entries than this is solved too quickly for folding to matter.
FOLDED_ENTRIES = 20_000
#: With fewer entries than this in a matrix and its factor, no call of BLAS is large enough for threads.
UNTHREADED = 30_000


class Workspace:
    """It serves models of one shape with the same cones. `arrays` below is an `_run.ArrayCode`."""

    def __init__(self, model: Model, tol: float, max_iter: Index, prepares: Flag, keeps_last: Flag) -> None:
        self.model, self.root, self.scales = model, Reduction(model, None), Scales(model, reals(0))
        self.prepares, self.check = prepares, Check(self.scales, self.root.point)
        self.monitor = Monitor(self.check, tol, max_iter, keeps_last)
        self.controller = Controller(self.monitor)
        #: The plan for the model as it is, which outlasts new vectors; and the latest one with presolve.
        self.whole: Plan = None  # type: ignore[assignment]
        self.reduced: Plan = None  # type: ignore[assignment]
        #: The plan that was last in use, and an entry whose bounds cross, or NONE.
        self.plan: Plan = None  # type: ignore[assignment]
        self.crossed = NONE
        self.is_warm = False

    def take_matrices(self, A: Matrix, P: Matrix | None) -> None:
        """Take new matrices. The ordering stays if their patterns do."""
        old_A, old_P = self.model.A, self.model.P
        self.model.A, self.model.P = A, P  # type: ignore[assignment]
        self.scales.equilibrate(reals(0))
        is_alike: Flag = A.has_pattern_of(old_A) and (old_P is None if P is None else P.has_pattern_of(old_P))
        if self.whole is not None:
            self.whole.has_new_matrices = True
            self.whole.is_outdated |= (
                not is_alike or self.whole.arrays is not None or self.whole.schur is not None
            )

    def take_copies(self, A: Matrix, P: Matrix | None) -> None:
        """Take matrices with the same entries as the present ones."""
        self.model.A, self.model.P = A, P  # type: ignore[assignment]

    def load(self, problem: Any, of_objective: float) -> Flag:
        """Take a problem's vectors as `Model.take` does, and begin its solve."""
        fits: Flag = self.model.take(problem, of_objective)
        self._begin()
        return fits

    def _begin(self) -> None:
        self.scales.measure()
        self.crossed = self.check.load(self.monitor.tol)
        self.monitor.begin()

    def take_start(self, sign: float, x: Any, y: Any, z: Any, shape: Span) -> Flag:
        """Take a point of the first so many rows and variables. False unless it is three finite vectors.

        The other rows start without a multiplier, and the other variables at 0 with their reduced costs.
        """
        m, n = shape
        start: PrimalDual = self.controller.start
        fill(start.whole, 0.0)
        fits: Flag = copy_in(x, 1.0, start.x, 0, n) and copy_in(y, sign, start.y, 0, m)
        fits = fits and copy_in(z, sign, start.z, 0, n) and isfinite(norm(start.whole))
        if fits and n < self.model.n:
            self.model.A.column_sums(VALUE, start.y, self.root.point.z)
            for j in range(n, self.model.n):
                start.z[j] = self.model.c[j] - self.root.point.z[j]
        return fits

    def solve(self, is_warm: Flag, arrays: Any) -> Index:
        """The outcome. The monitor then has the point to return, and the check has a certificate."""
        outcome: Index = STALLED
        self.plan, self.is_warm = None, is_warm  # type: ignore[assignment]
        if self.crossed != NONE:
            return INFEASIBLE
        poll()
        is_light: Flag = is_warm and self._has_light_plan() and self.whole.refresh(False)
        if is_light:
            outcome = self._solve_by(self.whole, True, arrays)
        if outcome != STALLED:
            return outcome
        with arrays.scope():
            if is_warm and not is_light:
                outcome = self._solve_by(self._warm_plan(arrays), True, arrays)
            if outcome == STALLED:
                if is_warm:
                    arrays.note("starting over", "the warm start is not paying")
                is_presolved: Flag = self.plan is not None and self.plan is self.reduced
                outcome = self._solve_by(
                    self.plan if is_presolved else self._cold_plan(arrays), False, arrays
                )
        return outcome

    def _has_light_plan(self) -> Flag:
        """Whether a warm start needs neither array code nor threads, and so can do without their set-up."""
        if self.whole is None or self.whole.is_in_arrays or self.whole.sparse is None:
            return False
        is_small: Flag = self.whole.sparse.analysis.core_entries + self.whole.sparse.count < UNTHREADED
        return is_small and not self._prefers_presolve(True)

    def prepare_for_warm_start(self, arrays: Any) -> None:
        """Order and factor the matrix that a start from the present answer will need."""
        if self._prefers_presolve(True) or (self.whole is not None and self.whole.is_in_arrays):
            return
        with arrays.scope():
            self.controller.prepare(self.whole_plan(arrays))

    def salvage(self, is_hurried: Flag) -> None:
        """Leave the monitor with the best point there is, after a solve that has ended without an answer."""
        self.check.is_hurried = is_hurried
        if self.plan is not None and self.plan.interior_point is not None:
            self.plan.interior_point.check_best()
        if self.is_warm and not self.monitor.has_point:
            self.controller.judge_start()
        if not self.monitor.has_point:
            fill(self.root.point.whole, 0.0)
            self.monitor.judge()

    def _solve_by(self, plan: Plan, is_warm: Flag, arrays: Any) -> Index:
        self.plan = plan
        if not plan.form.n:  # presolve has left only one point
            self.monitor.confirm(plan.form, plan.form.point.x, plan.form.point.y, plan.form.point.z)
            return OPTIMAL if self.monitor.has_answer(True) else STALLED
        if arrays.is_watching and not plan.splits_first:
            arrays.begin(plan)
        if not is_warm:
            return self.controller.solve_cold(plan, arrays)
        is_sparse: Flag = not (arrays.is_needed or plan.form.cones.largest_order)
        if plan.splits_first and is_sparse and plan.sparse.seconds <= PATH_FAVOUR * DEAR_FACTOR:
            plan.use_sparse()
            return self.controller.solve_warm(plan, False, arrays)
        return self.controller.solve_warm(plan, plan.splits_first, arrays)

    def _warm_plan(self, arrays: Any) -> Plan:
        is_plain: Flag = not arrays.may_rewrite and not arrays.is_needed and not self.model.cones.count
        return self._cold_plan(arrays) if self._prefers_presolve(is_plain) else self.whole_plan(arrays)

    def _prefers_presolve(self, is_plain: Flag) -> Flag:
        """Presolve stands aside for a warm start where it would take longer than a factorisation.

        Before any is known, it does so for a *plain* model, which is a small one without cones.
        """
        last: Plan = self.reduced
        if last is None:
            return self.whole is None and not is_plain
        if self.whole is None and last.is_in_arrays:
            return True
        return last.sparse is None or last.sparse.seconds > SPARSE_ENTRY * last.sparse.count

    def _cold_plan(self, arrays: Any) -> Plan:
        source, is_dual = arrays.rewrite(self.root) if arrays.may_rewrite else (self.root, False)
        if self.prepares:
            source = find_squares(source)
            has_same_rows: Flag = source.model.size == self.model.size and not is_dual
            allowance = self.check.allowances(self.monitor.tol) if has_same_rows else reals(source.model.size)
            source = absorb_cone_rows(presolve(source, allowance))
            if len(source.model.A.values) >= FOLDED_ENTRIES and (folded := fold(source)) is not source:
                source = presolve(folded, reals(folded.model.size))
        if source is self.root:
            self.reduced = None  # type: ignore[assignment]
            return self.whole_plan(arrays, True)
        form = StandardForm(source, Scales(source.model, reals(0)), self.prepares)
        self.reduced = self._equipped(Plan(form, self.monitor, is_dual, self.reduced), arrays)
        return self.reduced

    def whole_plan(self, arrays: Any, is_cold: Flag = False) -> Plan:
        """The plan without presolve, for the present vectors."""
        if self.whole is None or not self.whole.refresh(is_cold):
            form = StandardForm(self.root, self.scales, self.prepares)
            self.whole = self._equipped(Plan(form, self.monitor, False, self.whole), arrays)
        elif self.whole.is_in_arrays and not self.whole.splits_first:
            arrays.equip(self.whole)
        return self.whole

    def _equipped(self, plan: Plan, arrays: Any) -> Plan:
        """Give a plan its back end, and say which method comes first."""
        if not plan.form.n:
            return plan
        dear = DEAR_FACTOR * (PATH_FAVOUR if plan.form.cones.count else 1.0)
        if plan.form.cones.largest_order and not arrays.is_needed:
            dear = max(dear, DEAR_GRAM * plan.form.cones.projection_seconds)
            if not arrays.prefers_path and (
                plan.eliminate().elimination.seconds > dear or plan.schur.order().seconds > dear
            ):
                arrays.equip(plan)
            else:
                plan.use_schur()
            return plan
        is_full: Flag = 5.0 * len(plan.form.model.A.values) > 1.0 * plan.form.m * plan.form.width
        if is_full and not arrays.is_needed and plan.order(True).count >= LARGE_DENSE:
            dear = DEAR_FACTOR / 16  # a dense solver may be quicker
        if arrays.is_needed or plan.order(True).seconds > dear:
            arrays.equip(plan)
        else:
            plan.use_sparse()
        return plan

    def solve_batch(self, vectors: Vectors, table: Vector, time_limit: float) -> None:
        """Solve problems from the one warm start, by the whole plan, and fill a row of the table for each.

        Those that are not optimal after that are left for `solve`.
        """
        length, outer = len(self.monitor.best.whole) + TABLE_NUMBERS, set_deadline(inf)
        try:
            with cython.nogil:
                for member in range(len(table) // length):
                    self.model.load(vectors, member)
                    self._begin()
                    self.controller.forget_failures()
                    set_deadline(now() + time_limit)
                    is_ready: Flag = self.crossed == NONE and self.whole.refresh(False)
                    if is_ready and self.controller.step_warm(self.whole, BATCHED) == OPTIMAL:
                        self.monitor.write_row(table[member * length :], vectors.sign)
        finally:
            set_deadline(outer)
