"""The workspace, on which a cold solve, a re-solve and a batch all run."""

from typing import Any

import cython

from adacone._engine.terms import (
    BATCHED,
    EXPENSIVE_SCHUR,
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
    from adacone._engine.controller import Controller
    from adacone._engine.folding import fold
    from adacone._engine.form import StandardForm
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model, PrimalDual, Reduction, Vectors
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, Span, Vector, inf, isfinite, now, poll, set_deadline
    from adacone._engine.prepared import PreparedProblem
    from adacone._engine.presolve import presolve
    from adacone._engine.scaling import Scales
    from adacone._engine.squares import find_squares
    from adacone._engine.transfer import copy_in

#: If a sparse factorisation is predicted to take more seconds than this, splitting is usually quicker than
#: the interior-point method. With cones, or from a warm start, it must take the given multiple of that.
SLOW_FACTORISATION, INTERIOR_FAVOUR = 4e-3, 4.0
#: An LP with fewer entries than this is solved too quickly for folding to matter.
FOLDED_ENTRIES = 20_000
#: With fewer entries than this in a matrix and its factor, no call of BLAS is large enough for threads.
UNTHREADED = 30_000


class Workspace:
    """It serves models of one shape with the same cones. `controller` explains `array_code`."""

    def __init__(self, model: Model, tol: float, max_iter: Index, presolves: Flag, keeps_last: Flag) -> None:
        self.model, self.root, self.scales = model, Reduction(model, None), Scales(model, reals(0))
        self.presolves, self.check = presolves, Check(self.scales, self.root.point)
        self.monitor = Monitor(self.check, tol, max_iter, keeps_last)
        self.controller = Controller(self.monitor)
        #: The prepared problem without presolve, which outlasts new vectors; and the latest one with it.
        self.unreduced: PreparedProblem = None  # type: ignore[assignment]
        self.reduced: PreparedProblem = None  # type: ignore[assignment]
        #: Which of those was last in use; and a variable or row whose bounds cross, or NONE.
        self.prepared: PreparedProblem = None  # type: ignore[assignment]
        self.crossed = NONE
        self.is_warm = False

    def take_matrices(self, A: Matrix, P: Matrix | None) -> None:
        """Take new matrices. The ordering stays if their patterns do."""
        old_A, old_P = self.model.A, self.model.P
        self.model.A, self.model.P = A, P  # type: ignore[assignment]
        self.scales.equilibrate(reals(0))
        is_alike: Flag = A.has_pattern_of(old_A) and (old_P is None if P is None else P.has_pattern_of(old_P))
        if self.unreduced is not None:
            self.unreduced.has_new_matrices = True
            self.unreduced.is_outdated |= (
                not is_alike or self.unreduced.scaled_matrix is not None or self.unreduced.schur is not None
            )

    def take_copies(self, A: Matrix, P: Matrix | None) -> None:
        """Take matrices with the same entries as the present ones."""
        self.model.A, self.model.P = A, P  # type: ignore[assignment]

    def load(self, problem: Any, objective_factor: float) -> Flag:
        """Take a problem's vectors, with that multiple of its objective, and begin its solve."""
        fits: Flag = self.model.take(problem, objective_factor)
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
        fill(start.flat, 0.0)
        fits: Flag = copy_in(x, 1.0, start.x, 0, n) and copy_in(y, sign, start.y, 0, m)
        fits = fits and copy_in(z, sign, start.z, 0, n) and isfinite(norm(start.flat))
        if fits and n < self.model.n:
            self.model.A.column_sums(VALUE, start.y, self.root.point.z)
            for j in range(n, self.model.n):
                start.z[j] = self.model.c[j] - self.root.point.z[j]
        return fits

    def solve(self, is_warm: Flag, array_code: Any) -> Index:
        """The outcome. The monitor then has the point to return, and the check has a certificate."""
        outcome: Index = STALLED
        self.prepared, self.is_warm = None, is_warm  # type: ignore[assignment]
        if self.crossed != NONE:
            return INFEASIBLE
        poll()
        is_light: Flag = is_warm and self._is_light() and self.unreduced.refresh(False)
        if is_light:
            outcome = self._solve_by(self.unreduced, True, array_code)
        if outcome != STALLED:
            return outcome
        with array_code.scope():
            if is_warm and not is_light:
                outcome = self._solve_by(self._prepare_warm(array_code), True, array_code)
            if outcome == STALLED:
                if is_warm:
                    array_code.note("starting over", "the warm start is not paying")
                is_presolved: Flag = self.prepared is not None and self.prepared is self.reduced
                outcome = self._solve_by(
                    self.prepared if is_presolved else self._prepare_cold(array_code), False, array_code
                )
        return outcome

    def _is_light(self) -> Flag:
        """Whether a warm start needs neither array code nor threads, and so can do without their set-up."""
        if self.unreduced is None or self.unreduced.uses_array_code or self.unreduced.sparse is None:
            return False
        is_small: Flag = (
            self.unreduced.sparse.analysis.core_entries + self.unreduced.sparse.count < UNTHREADED
        )
        return is_small and not self._prefers_presolve(True)

    def prepare_for_warm_start(self, array_code: Any) -> None:
        """Order and factor the matrix that a start from the present answer will need."""
        if self._prefers_presolve(True) or (self.unreduced is not None and self.unreduced.uses_array_code):
            return
        with array_code.scope():
            self.controller.prepare(self.prepare_unreduced(array_code))

    def salvage(self, is_hurried: Flag) -> None:
        """Leave the monitor with the best point there is, after a solve that has ended without an answer."""
        self.check.is_hurried = is_hurried
        if self.prepared is not None and self.prepared.interior_point is not None:
            self.prepared.interior_point.check_best()
        if self.is_warm and not self.monitor.has_point:
            self.controller.check_start()
        if not self.monitor.has_point:
            fill(self.root.point.flat, 0.0)
            self.monitor.check_and_keep()

    def _solve_by(self, prepared: PreparedProblem, is_warm: Flag, array_code: Any) -> Index:
        self.prepared = prepared
        if not prepared.form.n:  # presolve has left only one point
            self.monitor.postsolve_and_check(
                prepared.form, prepared.form.point.x, prepared.form.point.y, prepared.form.point.z
            )
            return OPTIMAL if self.monitor.has_answer(True) else STALLED
        if array_code.is_watching and not prepared.splits_first:
            array_code.begin(prepared)
        if not is_warm:
            return self.controller.solve_cold(prepared, array_code)
        is_sparse: Flag = not (array_code.is_required or prepared.form.cones.largest_order)
        if (
            prepared.splits_first
            and is_sparse
            and prepared.sparse.seconds <= INTERIOR_FAVOUR * SLOW_FACTORISATION
        ):
            prepared.use_sparse()
            return self.controller.solve_warm(prepared, False, array_code)
        return self.controller.solve_warm(prepared, prepared.splits_first, array_code)

    def _prepare_warm(self, array_code: Any) -> PreparedProblem:
        is_small_qp: Flag = (
            not array_code.may_rewrite and not array_code.is_required and not self.model.cones.count
        )
        return (
            self._prepare_cold(array_code)
            if self._prefers_presolve(is_small_qp)
            else self.prepare_unreduced(array_code)
        )

    def _prefers_presolve(self, is_small_qp: Flag) -> Flag:
        """Whether a warm start is presolved. Presolve is skipped if it costs more than a factorisation.

        Before the cost of one is known, only a small LP or QP goes without. Array code has a say in
        every large one, which is how we tell them apart.
        """
        last: PreparedProblem = self.reduced
        if last is None:
            return self.unreduced is None and not is_small_qp
        if self.unreduced is None and last.uses_array_code:
            return True
        return last.sparse is None or last.sparse.seconds > SPARSE_ENTRY * last.sparse.count

    def _prepare_cold(self, array_code: Any) -> PreparedProblem:
        source, is_dual = array_code.rewrite(self.root) if array_code.may_rewrite else (self.root, False)
        if self.presolves:
            source = find_squares(source)
            has_same_rows: Flag = source.model.size == self.model.size and not is_dual
            allowance = self.check.allowances(self.monitor.tol) if has_same_rows else reals(source.model.size)
            source = absorb_cone_rows(presolve(source, allowance))
            if len(source.model.A.values) >= FOLDED_ENTRIES and (folded := fold(source)) is not source:
                source = presolve(folded, reals(folded.model.size))
        if source is self.root:
            self.reduced = None  # type: ignore[assignment]
            return self.prepare_unreduced(array_code, True)
        form = StandardForm(source, Scales(source.model, reals(0)), self.presolves)
        self.reduced = self._with_kkt_solver(
            PreparedProblem(form, self.monitor, is_dual, self.reduced), array_code
        )
        return self.reduced

    def prepare_unreduced(self, array_code: Any, is_cold: Flag = False) -> PreparedProblem:
        """The prepared problem without presolve, for the present vectors."""
        if self.unreduced is None or not self.unreduced.refresh(is_cold):
            form = StandardForm(self.root, self.scales, self.presolves)
            self.unreduced = self._with_kkt_solver(
                PreparedProblem(form, self.monitor, False, self.unreduced), array_code
            )
        elif self.unreduced.uses_array_code and not self.unreduced.splits_first:
            array_code.choose_linear_solver(self.unreduced)
        return self.unreduced

    def _with_kkt_solver(self, prepared: PreparedProblem, array_code: Any) -> PreparedProblem:
        """Give a problem its KKT solver, and say which method comes first."""
        if not prepared.form.n:
            return prepared
        slow = SLOW_FACTORISATION * (INTERIOR_FAVOUR if prepared.form.cones.count else 1.0)
        if prepared.form.cones.largest_order and not array_code.is_required:
            slow = max(slow, EXPENSIVE_SCHUR * prepared.form.cones.projection_seconds)
            if not array_code.prefers_interior_point and (
                prepared.schur_solver().elimination.seconds > slow or prepared.schur.analysed().seconds > slow
            ):
                array_code.choose_linear_solver(prepared)
            else:
                prepared.use_schur()
            return prepared
        is_full: Flag = 5.0 * len(prepared.form.model.A.values) > 1.0 * prepared.form.m * prepared.form.width
        if is_full and not array_code.is_required and prepared.sparse_solver(True).count >= LARGE_DENSE:
            slow = SLOW_FACTORISATION / 16  # a dense solver may be quicker
        if array_code.is_required or prepared.sparse_solver(True).seconds > slow:
            array_code.choose_linear_solver(prepared)
        else:
            prepared.use_sparse()
        return prepared

    def solve_batch(self, vectors: Vectors, table: Vector, time_limit: float) -> None:
        """Solve problems from the one warm start, without presolve, and fill a row of the table for each.

        Those that are not optimal after that are left for `solve`.
        """
        length, outer = len(self.monitor.best.flat) + TABLE_NUMBERS, set_deadline(inf)
        try:
            with cython.nogil:
                for member in range(len(table) // length):
                    self.model.load(vectors, member)
                    self._begin()
                    self.controller.forget_failures()
                    set_deadline(now() + time_limit)
                    is_ready: Flag = self.crossed == NONE and self.unreduced.refresh(False)
                    if is_ready and self.controller.step_warm(self.unreduced, BATCHED) == OPTIMAL:
                        self.monitor.write_row(table[member * length :], vectors.sign)
        finally:
            set_deadline(outer)
