"""The one place that runs a solve: load the problem into the engine, let that work, and make the result."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adacone._cones.semidefinite import PsdCone, least_memory, semidefinite
from adacone._devices import HOST, DeviceError, open_device
from adacone._devices.arrays import Vector
from adacone._engine.cones import cone_table
from adacone._engine.matrix import Matrix, matrix_of
from adacone._engine.model import Model
from adacone._engine.native import OutOfTime, now, set_deadline
from adacone._engine.terms import (
    IMPROVING_RAY,
    INFEASIBLE,
    INTERRUPTED,
    NEAR,
    NONE,
    OPTIMAL,
    STALLED,
    STOPPED,
    TIME_LIMIT,
)
from adacone._engine.workspace import Workspace
from adacone._iterate.linear import Breakdown, Unreliable
from adacone._linear import Needs, Succession
from adacone._problem import Problem
from adacone._problem.inputs import as_vector
from adacone._problem.result import Point, Progress, Result, Status
from adacone._problem.settings import Settings
from adacone._run import outcome as words
from adacone._run.arrays import ArrayCode
from adacone._run.log import Log
from adacone._splitting.matched import require_conic_form

WarmStart = Point | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
Callback = Callable[[Progress], object]

#: On a smaller dense matrix BLAS threads only spin, and slow the interpreter down.
THREADED_ENTRIES = 400_000
#: With fewer entries than this, nothing is large enough for threads, and setting a limit would take longest.
UNTHREADED_ENTRIES = 1000
#: From this many entries on, a dense problem goes to the dense linear solvers without being ordered.
LARGE_DENSE = 40_000


class Runner:
    """Solves one problem after another, and keeps the work that the changes leave valid."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._device = open_device(settings.device)
        self._log = Log(settings.verbose)
        #: Whether the method follows the paper to the letter, with exact steps and on its problems only.
        self._to_the_letter = exact = settings.method != "auto"
        name = "supernodal" if settings.linear_solver == "qdldl" else settings.linear_solver
        self._solvers = Succession(Needs(name, exact, single=not (exact or settings.match)), self._device)
        self.arrays = ArrayCode(settings, self._solvers, self._log)
        self._workspace: Workspace | None = None
        self._problem: Problem | None = None
        self._matrices: tuple[Any, Any] = None, None
        self._mark: list[object] = []

    def forget_values(self) -> None:
        """A dense matrix may have been changed in place."""
        self._matrices = None, None

    def solve(self, problem: Problem, warm_start: WarmStart | None, callback: Callback | None) -> Result:
        """The whole solve."""
        settings, began = self._settings, now()
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        start = self._checked_start(problem, warm_start)
        self._log.open(problem, settings)
        entries = problem.A.size + (0 if problem.P is None else problem.P.size)
        is_small = isinstance(problem.A, np.ndarray) and entries < THREADED_ENTRIES
        is_tiny = (
            entries < UNTHREADED_ENTRIES and self._device is HOST and not (problem.cones or problem.row_cones)
        )
        with (
            nullcontext() if is_tiny else self._device.session(settings.threads or (1 if is_small else None))
        ):
            workspace = self.load(problem)
            self.arrays.is_feasibility = False
            outcome, detail = self._run(workspace, start, callback, began)
            fields = self._fields(problem, workspace, outcome, detail)
            if outcome == IMPROVING_RAY:
                workspace = self._look_for_feasible_point(problem, workspace, fields, callback, began)
        monitor, result = workspace.monitor, object.__new__(Result)  # the constructor would take microseconds
        vars(result).update(
            fields,
            iterations=monitor.iterations,
            conditionings=max(monitor.factorisations - 1, 0),
            steps=monitor.steps_by_name(words.KINDS_OF_STEP),
            seconds=now() - began,
        )
        self._log.close(result)
        return result

    def load(self, problem: Problem) -> Workspace:
        """The workspace, with this problem in it."""
        old, workspace, self._problem = self._problem, self._workspace, None
        shape = problem.shape
        if (
            old is None
            or workspace is None
            or (old.shape, old.cones, old.row_cones) != (shape, problem.cones, problem.row_cones)
        ):
            self._refuse_what_cannot_run(problem)
            workspace = self._workspace = self._new_workspace(problem, True)
            self._mark = self._fingerprint(problem)
        elif (
            self._matrices[0] is not problem.A
            or self._matrices[1] is not problem.P
            or old.maximize != problem.maximize
        ):
            self._refuse_what_cannot_run(problem)
            matrices, mark = self._compiled_matrices(problem, True), self._mark
            self._mark = self._fingerprint(problem)
            (workspace.take_copies if mark and mark == self._mark else workspace.take_matrices)(*matrices)
        elif self._settings.match:
            require_conic_form(problem)
        self._matrices = problem.A, problem.P
        sign = -1.0 if problem.maximize else 1.0
        workspace.load(
            sign,
            sign * problem.offset,
            problem.c,
            problem.lower,
            problem.upper,
            problem.row_lower,
            problem.row_upper,
            0,
        )
        self._problem = self.arrays.problem = problem
        return workspace

    def _fingerprint(self, problem: Problem) -> list[object]:
        """Tells matrices apart without a copy, where array code has work on them that is worth keeping."""
        if not self.arrays.is_needed:
            return []
        probe = 2 + np.cos(np.arange(1, problem.shape[1] + 1) ** 2.0)
        matrices = [matrix for matrix in (problem.A, problem.P) if matrix is not None]
        marks = [(type(matrix), HOST.multiply(matrix, probe).tobytes()) for matrix in matrices]
        return [problem.maximize and problem.P is not None, *marks]

    def _compiled_matrices(self, problem: Problem, with_objective: bool) -> tuple[Matrix, Matrix | None]:
        """They also decide whether array code has a say."""
        settings, share, P = self._settings, self._solvers.sparse_share, problem.P if with_objective else None
        A = matrix_of(problem.A, share)
        hessian = None if P is None else matrix_of(-P if problem.maximize else P, share)
        entries = len(A.values) + (0 if hessian is None else len(hessian.values))
        is_dense = A.is_dense and (hessian is None or hessian.is_dense) and entries >= LARGE_DENSE
        has_matrices = self._has_semidefinite
        self.arrays.is_needed = (
            has_matrices
            or (is_dense and settings.linear_solver == "auto")
            or self._to_the_letter
            or bool(settings.match)
            or settings.steps == "splitting"
            or settings.linear_solver in ("gram", "nullspace")
            or self._device is not HOST
        )
        is_worth_a_dual = settings.form == "auto" and (self.arrays.is_needed or len(A.values) >= LARGE_DENSE)
        self.arrays.may_rewrite = has_matrices or is_worth_a_dual or settings.form == "dual"
        return A, hessian

    def _new_workspace(self, problem: Problem, with_objective: bool) -> Workspace:
        settings, (m, n) = self._settings, problem.shape
        family = semidefinite(problem._cone_set) if self._has_semidefinite else None
        model = Model(
            *self._compiled_matrices(problem, with_objective),
            cone_table(problem.cones, problem.row_cones, n, m, family),
        )
        return Workspace(
            model,
            settings.tol,
            settings.max_iter,
            bool(settings.equilibrate),
            self._to_the_letter or bool(settings.match),
        )

    def _run(
        self, workspace: Workspace, start: tuple[Vector, ...] | None, callback: Callback | None, began: float
    ) -> tuple[int, str]:
        """The outcome, and a message where the usual one would not say it all."""
        settings, arrays, monitor, detail = self._settings, self.arrays, workspace.monitor, ""
        arrays.loop = None
        if start:
            workspace.take_start(-1.0 if arrays.problem.maximize else 1.0, *start)
        if callback or settings.verbose:
            monitor.observer = partial(self._observe, workspace, callback, began)
        outer = set_deadline(math.inf if settings.time_limit is None else began + settings.time_limit)
        try:
            outcome = workspace.solve(start is not None, arrays)
        except KeyboardInterrupt:
            outcome = INTERRUPTED
        except OutOfTime:
            outcome = TIME_LIMIT
        except (Breakdown, Unreliable) as error:
            outcome, detail = STALLED, str(error)
        finally:
            set_deadline(outer)
            monitor.observer = None
        if outcome not in (OPTIMAL, INFEASIBLE, IMPROVING_RAY, STOPPED):
            with np.errstate(all="ignore"):
                if arrays.loop:
                    arrays.loop.check_kept()
                workspace.salvage()
        return outcome, detail or (arrays.loop.detail if arrays.loop else "")

    def _observe(self, workspace: Workspace, callback: Callback | None, began: float) -> bool:
        """Log the point that was last checked, and show it to the callback."""
        check = workspace.check
        monitor = workspace.monitor
        sign = -1.0 if self.arrays.problem.maximize else 1.0
        objective = 0.0 + sign * (check.objective + workspace.model.constant)
        work = monitor.iterations, max(monitor.factorisations - 1, 0), now() - began
        self._log.row(objective, tuple(words.error_fields(check.strict, True).values()), *work)
        if callback is None:
            return False
        x, y, z = monitor.vectors(check.point, sign)
        errors = words.error_fields(check.strict, False)
        progress = Progress(
            x=x,
            y=y,
            z=z,
            objective=objective,
            **errors,
            iteration=work[0],
            conditionings=work[1],
            seconds=work[2],
        )
        outer = set_deadline(math.inf)  # the callback may solve problems of its own
        try:
            return bool(callback(progress))
        finally:
            set_deadline(outer)

    def _fields(self, problem: Problem, workspace: Workspace, outcome: int, detail: str) -> dict[str, Any]:
        """A result's fields, but for its work. What has no meaning under the status is NaN."""
        monitor, status, sign = workspace.monitor, words.STATUSES[outcome], -1.0 if problem.maximize else 1.0
        loop, plan, tol = self.arrays.loop, workspace.plan, self._settings.tol
        name = loop.linear_solver if loop else plan.linear_solver if plan and monitor.iterations else "none"
        if outcome in (INFEASIBLE, IMPROVING_RAY):
            (m, n), (x, y, _) = problem.shape, monitor.vectors(workspace.check.point, 1.0)
            fields: dict[str, Any] = dict.fromkeys(
                ("objective", "primal_residual", "dual_residual", "gap"), math.nan
            )
            fields.update(
                x=np.full(n, np.nan),
                y=np.full(m, np.nan),
                z=np.full(n, np.nan),
                status=status,
                linear_solver=name,
            )
            if workspace.crossed != NONE:
                return fields | {
                    "objective": sign * math.inf,
                    "message": words.crossed_bounds(problem, workspace.crossed),
                }
            if outcome == INFEASIBLE:
                fields.update(
                    objective=sign * math.inf, y=y.copy(), z=-HOST.multiply(problem.A, y, transpose=True)
                )
            return fields | {
                "certificate": y if outcome == INFEASIBLE else x,
                "message": words.MESSAGES[status],
            }

        errors, message = monitor.strict, detail or words.MESSAGES.get(status)
        if is_excused := outcome == OPTIMAL and errors.error > tol:
            errors, message = monitor.excusing, f"{message}{words.EXCUSED}"
        # A point that fails must show it in its errors.
        is_whole = outcome == STALLED or (
            outcome != OPTIMAL and max(errors.primal, errors.dual, errors.gap) <= tol
        )
        fields = words.error_fields(errors, is_whole)
        fields["x"], fields["y"], fields["z"] = monitor.vectors(monitor.best, sign)
        fields.update(
            objective=0.0 + sign * (monitor.objective + workspace.model.constant),
            status=status,
            message=message or words.stall_message(problem, workspace),
            linear_solver=name,
            rounding_excused=is_excused,
            _inaccurate=outcome == STALLED and not detail and errors.error <= NEAR,
        )
        return fields

    def _look_for_feasible_point(
        self,
        problem: Problem,
        first: Workspace,
        fields: dict[str, Any],
        callback: Callback | None,
        began: float,
    ) -> Workspace:
        """An improving ray proves only that the dual is infeasible. This settles the status in `fields`."""
        self._log.say("An improving ray is found. Looking for a feasible point.")
        workspace, self.arrays.is_feasibility, self._problem = self._new_workspace(problem, False), True, None
        workspace.load(
            1.0, 0.0, 0 * problem.c, problem.lower, problem.upper, problem.row_lower, problem.row_upper, 0
        )
        workspace.monitor.go_on_from(first.monitor)
        outcome, detail = self._run(workspace, None, callback, began)
        found = self._fields(problem, workspace, outcome, detail)
        if outcome == INFEASIBLE:
            fields.update(found)
            return workspace
        fields.update(x=found["x"], primal_residual=found["primal_residual"])
        if outcome == OPTIMAL:
            objective = math.inf if problem.maximize else -math.inf
            fields.update(
                status=Status.unbounded, message=words.MESSAGES[Status.unbounded], objective=objective
            )
        else:
            fields["message"] += f": {found['message']}"
        return workspace

    def _refuse_what_cannot_run(self, problem: Problem) -> None:
        method, blocks = self._settings.method, problem.cones + problem.row_cones
        if self._settings.match:
            require_conic_form(problem)
        if problem.P is not None and self._to_the_letter:
            raise ValueError(f'method="{method}" does not take a quadratic objective; use "auto"')
        self._has_semidefinite = PsdCone in map(type, blocks)
        if self._has_semidefinite:
            HOST.require(least_memory(blocks))
        for family in problem._cone_set.families if self._to_the_letter or self._device is not HOST else ():
            if self._to_the_letter and not family.in_paper:
                raise ValueError(f'method="{method}" does not take {family.name} cones; use "auto"')
            if self._device is not HOST and not family.on_gpu:
                raise DeviceError(f'the GPU path does not take {family.name} cones; use device="cpu"')

    def _checked_start(self, problem: Problem, given: WarmStart | None) -> tuple[Vector, ...] | None:
        """The x, y and z to start from. A missing x or y is 0, and a missing z follows from y."""
        name, settings = "warm_start", self._settings
        if settings.start is not None and given is None:
            name, given = "start", (settings.start[0], None, settings.start[1])
        if given is None or (isinstance(given, Result) and not math.isfinite(given.error)):
            return None
        if isinstance(given, Point):
            given = given.x, given.y, given.z
        if not isinstance(given, tuple) or len(given) != 3:
            raise ValueError("warm_start must be a Result or a tuple (x, y, z)")
        m, n = problem.shape
        x = np.zeros(n) if given[0] is None else as_vector(f"{name} x", given[0], n, "columns")
        y = np.zeros(m) if given[1] is None else as_vector(f"{name} y", given[1], m, "rows")
        z = np.zeros(n) if given[2] is None else as_vector(f"{name} z", given[2], n, "columns")
        self.arrays.has_y = given[1] is not None
        if given[2] is None and self.arrays.has_y:
            z = (
                problem.c
                - HOST.multiply(problem.A, y, transpose=True)
                + (0.0 if problem.P is None else problem.P @ x)
            )
        return x, y, z


def judged(
    problem: Problem, x: Vector, y: Vector, z: Vector, tol: float, excuses: bool
) -> dict[str, Any] | None:
    """The fields of a result for a point that was found elsewhere, if it passes the check."""
    runner = Runner(Settings(tol=tol))
    workspace = runner.load(problem)
    workspace.take_start(-1.0 if problem.maximize else 1.0, x, y, z)
    workspace.controller.judge_start()
    if not workspace.monitor.has_answer(excuses):
        return None
    fields = runner._fields(problem, workspace, OPTIMAL, "")
    return {name: value for name, value in fields.items() if name not in ("message", "linear_solver")}
