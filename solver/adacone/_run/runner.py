"""The one place that runs a solve: load the problem into the engine, let that work, and make the result."""

import math
import operator
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from adacone._devices import HOST, DeviceError, open_device
from adacone._devices.arrays import Vector
from adacone._engine.cones import cone_table
from adacone._engine.matrix import Matrix, matrix_of
from adacone._engine.model import Model, Vectors
from adacone._engine.native import OutOfTime, now, set_deadline
from adacone._engine.terms import INTERRUPTED, LARGE_DENSE, OPTIMAL, STALLED, TIME_LIMIT
from adacone._engine.workspace import Workspace
from adacone._iterate.linear import Breakdown, Unreliable
from adacone._linear.choose import Needs, Succession
from adacone._problem import Problem, PsdCone
from adacone._problem.inputs import as_vector
from adacone._problem.model import Triple
from adacone._problem.result import Point, Progress, Result, Status
from adacone._problem.settings import Settings
from adacone._run import outcome as words
from adacone._run.arrays import ArrayCode
from adacone._run.log import Log
from adacone._run.outcome import Fields
from adacone._splitting.matched import require_conic_form

WarmStart = Point | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
Callback = Callable[[Progress], object]

#: On a smaller dense matrix BLAS threads only spin, and slow the interpreter down.
THREADED_ENTRIES = 400_000
#: With fewer entries than this, nothing is large enough for threads, and setting a limit would take longest.
UNTHREADED_ENTRIES = 1000
#: What a solve holds at its peak, in bytes for each entry of a semidefinite cone.
SEMIDEFINITE_BYTES = 1000


class Runner:
    """Solves one problem after another, and keeps the work that the changes leave valid."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._log = settings, Log(settings.verbose)
        self._device = open_device(settings.device)
        #: Whether the method follows the paper to the letter, with exact steps and on its problems only.
        self._to_the_letter = exact = settings.method != "auto"
        name = "supernodal" if settings.linear_solver == "qdldl" else settings.linear_solver
        self._solvers = Succession(Needs(name, exact, single=not (exact or settings.match)), self._device)
        splits = exact or bool(settings.match) or settings.steps == "splitting"
        self._asks_for_arrays = splits or name in ("gram", "nullspace") or self._device is not HOST
        self.arrays = ArrayCode(settings, self._solvers, self._log)
        self._workspace: Workspace | None = None
        self._problem: Problem | None = None
        self._matrices: tuple[object, ...] = (None,)
        self._mark: list[object] = []

    def forget_values(self) -> None:
        """A dense matrix may have been changed in place."""
        self._matrices = (None,)

    def solve(self, problem: Problem, warm_start: WarmStart | None, callback: Callback | None) -> Result:
        """The whole solve."""
        settings, self._callback, self._began = self._settings, callback, now()
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        start = self._checked_start(problem, warm_start)
        self._log.open(problem, settings)
        entries = problem.A.size + (0 if problem.P is None else problem.P.size)
        is_small = isinstance(problem.A, np.ndarray) and entries < THREADED_ENTRIES
        is_tiny = entries < UNTHREADED_ENTRIES and not (problem.cones or problem.row_cones)
        threads = settings.threads or (1 if is_small else None)
        with nullcontext() if is_tiny and self._device is HOST else self._device.session(threads):
            workspace = self.load(problem)
            self.arrays.is_feasibility = False
            fields = self._run(workspace, start)
            if fields["status"] is Status.infeasible_or_unbounded:
                workspace = self._look_for_feasible_point(problem, workspace, fields)
        monitor, result = workspace.monitor, object.__new__(Result)  # the constructor would take microseconds
        fields.update(iterations=monitor.iterations, conditionings=max(monitor.factorisations - 1, 0))
        fields.update(steps=monitor.steps_by_name(words.KINDS_OF_STEP), seconds=now() - self._began)
        vars(result).update(fields)
        self._callback = None
        self._log.close(result)
        return result

    def load(self, problem: Problem) -> Workspace:
        """The workspace, with this problem in it."""
        old, workspace, self._problem = self._problem, self._workspace, None
        layout = problem.shape, problem.cones, problem.row_cones
        if old is None or workspace is None or (old.shape, old.cones, old.row_cones) != layout:
            self._refuse_what_cannot_run(problem)
            workspace = self._workspace = self._new_workspace(problem, True)
            self._mark = self._fingerprint(problem)
        elif not all(map(operator.is_, self._matrices, (problem.A, problem.P, problem.maximize))):
            self._refuse_what_cannot_run(problem)
            matrices, mark = self._compiled_matrices(problem, True), self._mark
            self._mark = self._fingerprint(problem)
            (workspace.take_copies if mark and mark == self._mark else workspace.take_matrices)(*matrices)
        elif self._settings.match:
            require_conic_form(problem)
        self._matrices = problem.A, problem.P, problem.maximize
        vectors = problem.c, problem.lower, problem.upper, problem.row_lower, problem.row_upper
        workspace.load(Vectors(vectors, problem._sign, problem.offset), 0)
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
        is_dense = is_dense and settings.linear_solver == "auto"
        self.arrays.is_needed = self._asks_for_arrays or self._has_semidefinite or is_dense
        is_worth_a_dual = settings.form == "auto" and (self.arrays.is_needed or len(A.values) >= LARGE_DENSE)
        self.arrays.may_rewrite = self._has_semidefinite or is_worth_a_dual or settings.form == "dual"
        return A, hessian

    def _new_workspace(self, problem: Problem, with_objective: bool) -> Workspace:
        settings, (m, n) = self._settings, problem.shape
        family = problem._cone_set.semidefinite if self._has_semidefinite else None
        cones = cone_table(problem.cones, problem.row_cones, n, m, family)
        model = Model(*self._compiled_matrices(problem, with_objective), cones)
        keeps_last = self._to_the_letter or bool(settings.match)
        return Workspace(model, settings.tol, settings.max_iter, bool(settings.equilibrate), keeps_last)

    @np.errstate(all="ignore")  # array code may overflow, and the check then refuses its point
    def _run(self, workspace: Workspace, start: Triple | None) -> Fields:
        """Let the engine work, and give the fields of its result."""
        settings, arrays, monitor, detail = self._settings, self.arrays, workspace.monitor, ""
        arrays.loop = None
        if start:
            workspace.take_start(arrays.problem._sign, *start)
        if self._callback or settings.verbose:
            monitor.observer = partial(self._observe, workspace)
        outer = set_deadline(self._began + settings.seconds)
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
        if words.STATUSES[outcome] in words.UNFINISHED:
            if arrays.loop:
                arrays.loop.check_kept()
            workspace.salvage()
        name = workspace.plan.linear_solver if workspace.plan and monitor.iterations else "none"
        if arrays.loop:
            name, detail = arrays.loop.linear_solver, detail or arrays.loop.detail
        return {"linear_solver": name, **words.fields_of(arrays.problem, workspace, outcome, detail)}

    def _observe(self, workspace: Workspace) -> bool:
        """Log the point that was last checked, and show it to the callback."""
        check, monitor, sign = workspace.check, workspace.monitor, self.arrays.problem._sign
        objective = 0.0 + sign * (check.objective + workspace.model.constant)
        iteration, conditionings = monitor.iterations, max(monitor.factorisations - 1, 0)
        seconds, callback = now() - self._began, self._callback
        errors = tuple(words.error_fields(check.strict, True).values())
        self._log.row(objective, errors, iteration, conditionings, seconds)
        if callback is None:
            return False
        fields = words.point_fields(check.point, sign) | words.error_fields(check.strict, False)
        fields.update(objective=objective, iteration=iteration, conditionings=conditionings, seconds=seconds)
        outer = set_deadline(math.inf)  # the callback may solve problems of its own
        try:
            return bool(callback(Progress(**fields)))
        finally:
            set_deadline(outer)

    def _look_for_feasible_point(self, problem: Problem, first: Workspace, fields: Fields) -> Workspace:
        """An improving ray proves only that the dual is infeasible. This settles the status in `fields`."""
        self._log.say("An improving ray is found. Looking for a feasible point.")
        workspace, self.arrays.is_feasibility, self._problem = self._new_workspace(problem, False), True, None
        vectors = 0 * problem.c, problem.lower, problem.upper, problem.row_lower, problem.row_upper
        workspace.load(Vectors(vectors, 1.0, 0.0), 0)
        workspace.monitor.go_on_from(first.monitor)
        found = self._run(workspace, None)
        fields.update(x=found["x"], primal_residual=found["primal_residual"])
        if found["status"] is Status.infeasible:
            fields.update(found)
        elif found["status"] is Status.optimal:
            status, objective = Status.unbounded, -problem._sign * math.inf
            fields.update(status=status, message=words.MESSAGES[status], objective=objective)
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
            HOST.require(SEMIDEFINITE_BYTES * sum(cone.size for cone in blocks if type(cone) is PsdCone))
        for family in problem._cone_set.families if self._to_the_letter or self._device is not HOST else ():
            if self._to_the_letter and not family.in_paper:
                raise ValueError(f'method="{method}" does not take {family.name} cones; use "auto"')
            if self._device is not HOST and not family.on_gpu:
                raise DeviceError(f'the GPU path does not take {family.name} cones; use device="cpu"')

    def _checked_start(self, problem: Problem, given: WarmStart | None) -> Triple | None:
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
            z = problem.c - HOST.multiply(problem.A, y, transpose=True)
            z += 0.0 if problem.P is None else problem.P @ x
        return Triple(x, y, z)


def judged(problem: Problem, x: Vector, y: Vector, z: Vector, tol: float, excuses: bool) -> Fields | None:
    """The fields of a result for a point that was found elsewhere, if it passes the check."""
    workspace = Runner(Settings(tol=tol)).load(problem)
    workspace.take_start(problem._sign, x, y, z)
    workspace.controller.judge_start()
    if not workspace.monitor.has_answer(excuses):
        return None
    fields = words.fields_of(problem, workspace, OPTIMAL, "")
    return {name: value for name, value in fields.items() if name != "message"}
