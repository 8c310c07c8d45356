"""The parts of a solve that its compiled driver leaves to Python: new matrices, watching, and the words."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from adacone._devices import HOST, DeviceError, open_device
from adacone._devices.arrays import Vector
from adacone._engine.cones import cone_table
from adacone._engine.driver import Driver
from adacone._engine.matrix import Matrix, matrix_of
from adacone._engine.model import Model
from adacone._engine.native import now, set_deadline
from adacone._engine.report import add_errors, add_point
from adacone._engine.terms import INTERRUPTED, LARGE_DENSE, OPTIMAL, TIME_LIMIT
from adacone._engine.workspace import Workspace
from adacone._explain.rays import names_in
from adacone._iterate.linear import Breakdown, Unreliable
from adacone._linear.choose import FallbackChain, LinearOptions
from adacone._prepare.chordal.plan import may_pay
from adacone._problem import Problem, PsdCone
from adacone._problem.inputs import as_vector
from adacone._problem.problem import RESHAPED
from adacone._problem.result import Point, Progress, Result, Status
from adacone._problem.settings import Settings
from adacone._run import outcome as words
from adacone._run.arrays import ArrayCode
from adacone._run.log import Log
from adacone._run.outcome import Fields
from adacone._splitting.matched import require_conic_form

WarmStart = Point | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
Callback = Callable[[Progress], object]

#: What a solve holds at its peak, in bytes for each entry of a semidefinite cone.
SEMIDEFINITE_BYTES = 1000


class Runner(Driver):
    """Solves one problem after another, and keeps the work that the changes leave valid."""

    array_code: ArrayCode

    def __init__(self, settings: Settings) -> None:
        self._settings, self._log = settings, Log(settings.verbose)
        self._device = open_device(settings.device)
        #: Whether the method follows the paper to the letter, with exact steps and on its problems only.
        self._to_the_letter = exact = settings.method != "auto"
        name = "supernodal" if settings.linear_solver == "qdldl" else settings.linear_solver
        self._solvers = FallbackChain(
            LinearOptions(name, exact, single=not (exact or settings.match)), self._device
        )
        splits = exact or bool(settings.match) or settings.steps == "splitting"
        self._asks_for_arrays = splits or name in ("gram", "nullspace") or self._device is not HOST
        array_code = ArrayCode(settings, self._solvers, self._log)
        super().__init__(array_code, settings.seconds, Result, words.USUAL, (Breakdown, Unreliable))
        self.is_watched = settings.verbose or settings.match is not None or settings.start is not None
        self._callback: Callback | None = None
        #: The shape and the cones that the workspace is for, and what tells its matrices from others.
        self._layout: object = None
        self._mark: list[object] = []

    def take_structure(self, problem: Problem) -> None:
        """The workspace is a new one unless the shape and the cones stay."""
        layout, before, self._layout = (problem.shape, problem.cones, problem.row_cones), self._layout, None
        self._refuse_what_cannot_run(problem)
        if layout != before:
            self.workspace = self._new_workspace(problem, True)
            self._mark = self._fingerprint(problem)
        else:
            matrices, mark = self._compiled_matrices(problem, True), self._mark
            self._mark, workspace = self._fingerprint(problem), self.workspace
            (workspace.take_copies if mark and mark == self._mark else workspace.take_matrices)(*matrices)
        self._layout = layout

    def refuse_reshaped(self) -> None:
        raise ValueError(RESHAPED)

    def begin(self, warm_start: WarmStart | None, is_taken: bool, callback: Callback | None) -> bool:
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        if self._settings.match:
            require_conic_form(self.array_code.problem)
        is_warm, self._callback = is_taken or self._take_start(warm_start), callback
        self._log.open(self.array_code.problem, self._settings)
        self._watch(self.workspace)
        return is_warm

    def describe(self, fields: Fields, workspace: Workspace, outcome: int, detail: str) -> None:
        problem, loop = self.array_code.problem, self.array_code.loop
        if loop:
            fields["linear_solver"], detail = loop.linear_solver, detail or loop.detail
        if outcome not in words.UNFINISHED:
            words.add_outcome(fields, problem, workspace, outcome, detail)
            return
        with self.array_code.scope():
            if loop:
                loop.check_kept()
            workspace.salvage(outcome in (TIME_LIMIT, INTERRUPTED))
            words.add_outcome(fields, problem, workspace, outcome, detail)

    def settle(self, fields: Fields) -> Workspace:
        problem, workspace = self.array_code.problem, self.workspace
        if fields["status"] is Status.infeasible_or_unbounded:
            workspace = self._look_for_feasible_point(problem, fields)
        if "certificate" in fields:
            A = workspace.model.A if fields["status"] is Status.infeasible else None
            fields["message"] += names_in(problem, fields["certificate"], A)
        return workspace

    def end(self, result: Result) -> None:
        self._callback = None
        self._log.close(result)

    def _fingerprint(self, problem: Problem) -> list[object]:
        """Tells matrices apart without a copy, where array code has work on them that is worth keeping."""
        if not self.array_code.is_required:
            return []
        probe = 2 + np.cos(np.arange(1, problem.shape[1] + 1) ** 2.0)
        matrices = [matrix for matrix in (problem.A, problem.P) if matrix is not None]
        with self.array_code.scope():
            marks = [(type(matrix), HOST.multiply(matrix, probe).tobytes()) for matrix in matrices]
        return [problem.maximize and problem.P is not None, *marks]

    def _compiled_matrices(self, problem: Problem, with_objective: bool) -> tuple[Matrix, Matrix | None]:
        """They also decide whether array code has a say."""
        settings, share, P = self._settings, self._solvers.sparse_share, problem.P if with_objective else None
        A = matrix_of(problem.A, share)
        hessian = None if P is None else matrix_of(-P if problem.maximize else P, share)
        entries = len(A.values) + (0 if hessian is None else len(hessian.values))
        is_dense = A.is_dense and (hessian is None or hessian.is_dense) and entries >= LARGE_DENSE
        is_named = settings.linear_solver != "auto"
        is_dense = is_dense and not is_named and not self._largest_order
        self.array_code.is_required = (
            self._asks_for_arrays or is_dense or (self._largest_order > 0 and is_named)
        )
        is_worth_a_dual = settings.form == "auto" and not self._largest_order
        is_worth_a_dual = is_worth_a_dual and (self.array_code.is_required or len(A.values) >= LARGE_DENSE)
        self.array_code.may_rewrite = (
            may_pay(self._largest_order) or is_worth_a_dual or settings.form == "dual"
        )
        return A, hessian

    def _new_workspace(self, problem: Problem, with_objective: bool) -> Workspace:
        settings, (m, n) = self._settings, problem.shape
        cones = cone_table(problem.cones, problem.row_cones, n, m)
        model = Model(*self._compiled_matrices(problem, with_objective), cones)
        keeps_last = self._to_the_letter or bool(settings.match)
        workspace = Workspace(model, settings.tol, settings.max_iter, bool(settings.equilibrate), keeps_last)
        workspace.controller.forces_interior_point = settings.steps == "central_path"
        return workspace

    def _watch(self, workspace: Workspace) -> None:
        if self._callback or self._settings.verbose:
            workspace.monitor.observer = partial(self._observe, workspace)

    def _observe(self, workspace: Workspace) -> bool:
        """Log the point that was last checked, and show it to the callback."""
        check, monitor, sign = workspace.check, workspace.monitor, self.array_code.problem._sign
        objective = 0.0 + sign * (check.objective + workspace.model.constant)
        iteration, conditionings = monitor.iterations, max(monitor.factorisations - 1, 0)
        seconds, callback = now() - self.began, self._callback
        add_errors(errors := Fields(), check.strict, True)
        self._log.row(objective, errors.values(), iteration, conditionings, seconds)
        if callback is None:
            return False
        add_point(fields := Fields(), check.point, sign)
        add_errors(fields, check.strict, False)
        fields.update(objective=objective, iteration=iteration, conditionings=conditionings, seconds=seconds)
        outer = set_deadline(math.inf)  # the callback may solve problems of its own
        try:
            return bool(callback(Progress(**fields)))
        finally:
            set_deadline(outer)

    def _look_for_feasible_point(self, problem: Problem, fields: Fields) -> Workspace:
        """An improving ray proves only that the dual is infeasible. This settles the status in `fields`."""
        self._log.say("An improving ray is found. Looking for a feasible point.")
        self.forget_values()  # the array code will be left set up for the problem without its objective
        self._layout, self.array_code.is_feasibility = None, True
        workspace = self._new_workspace(problem, False)
        workspace.load(problem, 0.0)
        workspace.monitor.go_on_from(self.workspace.monitor)
        self._watch(workspace)
        found, self.array_code.is_feasibility = self.run_cold(workspace), False
        fields.update(x=found["x"], primal_residual=found["primal_residual"])
        if found["status"] is Status.infeasible:
            del fields["certificate"]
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
        self._largest_order = max((cone.order for cone in blocks if type(cone) is PsdCone), default=0)
        if self._largest_order:
            HOST.require(SEMIDEFINITE_BYTES * sum(cone.size for cone in blocks if type(cone) is PsdCone))
        for family in problem._cone_set.families if self._to_the_letter or self._device is not HOST else ():
            if self._to_the_letter and not family.in_paper:
                raise ValueError(f'method="{method}" does not take {family.name} cones; use "auto"')
            if self._device is not HOST and not family.on_gpu:
                raise DeviceError(f'the GPU path does not take {family.name} cones; use device="cpu"')

    def _take_start(self, given: WarmStart | None) -> bool:
        """Give the workspace its start, if there is one. A missing x or y is 0, and z then follows from y."""
        name, problem, start = "warm_start", self.array_code.problem, self._settings.start
        if start is not None and given is None:
            name, given = "start", (start[0], None, start[1])
        if given is None or (isinstance(given, Result) and not math.isfinite(given.error)):
            return False
        if isinstance(given, Point):
            given = given.x, given.y, given.z
        if not isinstance(given, tuple) or len(given) != 3:
            raise ValueError("warm_start must be a Result or a tuple (x, y, z)")
        (x, y, z), (m, n), self.array_code.has_y = given, problem.shape, given[1] is not None
        x = np.zeros(n) if x is None else as_vector(f"{name} x", x, n, "columns")
        y = np.zeros(m) if y is None else as_vector(f"{name} y", y, m, "rows")
        if z is None and self.array_code.has_y:
            z = problem.c - HOST.multiply(problem.A, y, transpose=True)
            z += 0.0 if problem.P is None else problem.P @ x
        else:
            z = np.zeros(n) if z is None else as_vector(f"{name} z", z, n, "columns")
        return self.workspace.take_start(self.sign, x, y, z, (m, n))


def judged(problem: Problem, x: Vector, y: Vector, z: Vector, tol: float, excuses: bool) -> Fields | None:
    """The fields of a result for a point that was found elsewhere, if it passes the check."""
    workspace = Runner(Settings(tol=tol)).load(problem)
    workspace.take_start(problem._sign, x, y, z, problem.shape)
    workspace.controller.check_start()
    if not workspace.monitor.has_answer(excuses):
        return None
    words.add_outcome(fields := Fields(), problem, workspace, OPTIMAL, "")
    return {name: value for name, value in fields.items() if name != "message"}
