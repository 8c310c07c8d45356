"""The steps that every solve takes on its way into the engine and out of it.

They are compiled because a small re-solve would otherwise spend most of its time here. Whatever is rare, or
needs words, is left to the subclass `_run.Runner`.
"""

from contextlib import suppress
from typing import Any

import cython

from adacone._engine.native import OutOfTime
from adacone._engine.terms import INTERRUPTED, OPTIMAL, STALLED, TIME_LIMIT

if not cython.compiled:
    from adacone._engine.native import Flag, Index, Span, isfinite, now, set_deadline
    from adacone._engine.report import add_answer, add_work
    from adacone._engine.transfer import instance
    from adacone._engine.workspace import Workspace


class Driver:
    """`usual` has the fields of an optimal `Result`. The `failures` are array code's ways to stall."""

    def __init__(self, array_code: Any, seconds: float, result_type: Any, usual: Any, failures: Any) -> None:
        self.array_code, self.seconds, self.usual, self.failures = array_code, seconds, usual, failures
        self.result_type = result_type
        self.workspace: Workspace = None  # type: ignore[assignment]
        #: The parts of the problem that the workspace has. `A` is None if they cannot be relied on.
        self.A: Any = None
        self.P = self.cones = self.row_cones = self.maximize = None
        #: The factor that makes the objective one to minimise, and when the solve began.
        self.sign, self.began = 1.0, 0.0
        #: Whether `begin` and `end` must be called even without a callback.
        self.is_watched: Flag = True

    def solve(self, problem: Any, warm_start: Any, callback: Any) -> Any:
        return self._solve(problem, warm_start, callback, ())

    def load(self, problem: Any) -> Workspace:
        """The workspace, with this problem in it."""
        return self._load(problem)

    def forget_values(self) -> None:
        """A dense matrix may have been changed in place."""
        self.A = None

    def run_cold(self, workspace: Workspace) -> Any:
        """The fields of another workspace's result, as a further part of the present solve."""
        return self._run(workspace, False)

    def _solve(self, problem: Any, warm_start: Any, callback: Any, earlier_shapes: Any) -> Any:
        """The whole solve. The start may have one of the shapes that the problem had before it grew."""
        self.began = now()
        workspace: Workspace = self._load(problem)
        is_warm: Flag = warm_start is not None and self._take_point(warm_start, earlier_shapes)
        is_watched: Flag = self.is_watched or callback is not None
        if is_watched or (warm_start is not None and not is_warm):
            is_warm = self.begin(warm_start, is_warm, callback)
        fields = self._run(workspace, is_warm)
        if "certificate" in fields:
            workspace = self.settle(fields)
        add_work(fields, workspace.monitor)
        fields["seconds"] = now() - self.began
        result = instance(self.result_type, fields)
        if is_watched:
            self.end(result)
        return result

    def _load(self, problem: Any) -> Workspace:
        self.array_code.problem = problem
        is_kept: Flag = problem.A is self.A and problem.P is self.P and problem.maximize is self.maximize
        if not (is_kept and problem.cones is self.cones and problem.row_cones is self.row_cones):
            self.A = None
            self.take_structure(problem)
            self.P, self.cones, self.row_cones = problem.P, problem.cones, problem.row_cones
            self.A, self.maximize, self.sign = problem.A, problem.maximize, problem._sign
        if not self.workspace.load(problem, self.sign):
            self.refuse_reshaped()
        return self.workspace

    def _take_point(self, given: Any, earlier_shapes: Any) -> Flag:
        """Take a warm start that is a result, if it has a point and that fits."""
        if type(given) is not self.result_type or not isfinite(given.gap):
            return False
        shape: Span = self.workspace.model.m, self.workspace.model.n
        if earlier_shapes and (len(given.y), len(given.x)) in earlier_shapes:
            shape = len(given.y), len(given.x)
        self.array_code.has_y = True
        return self.workspace.take_start(self.sign, given.x, given.y, given.z, shape)

    def _run(self, workspace: Workspace, is_warm: Flag) -> Any:
        """Let the engine work, and give the fields of its result."""
        outcome: Index = STALLED
        # The check of an unfinished solve projects once more, and the predicted time for that is generous.
        deadline: float = self.began + self.seconds - workspace.model.cones.projection_seconds / 2
        detail, self.array_code.loop, outer = "", None, set_deadline(deadline)
        try:
            outcome = workspace.solve(is_warm, self.array_code)
        except KeyboardInterrupt:
            outcome = INTERRUPTED
        except OutOfTime:
            outcome = TIME_LIMIT
        except self.failures as error:
            detail = str(error)
        finally:
            set_deadline(outer)
            workspace.monitor.observer = None
        fields = self.usual.copy()
        if workspace.prepared is not None and workspace.monitor.iterations:
            fields["linear_solver"] = workspace.prepared.linear_solver
        if outcome == OPTIMAL and workspace.monitor.has_strict_answer() and self.array_code.loop is None:
            add_answer(fields, workspace.monitor, self.sign, True, False)
        else:
            self.describe(fields, workspace, outcome, detail)
        return fields

    def prepare_for_warm_start(self) -> None:
        """Do now, within the last solve's time limit, what the first warm start would have to do."""
        outer = set_deadline(self.began + self.seconds)
        try:
            with suppress(OutOfTime):
                self.workspace.prepare_for_warm_start(self.array_code)
        finally:
            set_deadline(outer)

    def take_structure(self, problem: Any) -> None:
        """Give `workspace` the problem's matrices and cones."""

    def refuse_reshaped(self) -> None:
        """Raise, because one of the problem's vectors has lost its shape."""

    def begin(self, warm_start: Any, is_taken: bool, callback: Any) -> bool:
        """Set up the watching of a solve, and take any other kind of start. Returns whether there is one."""
        return is_taken

    def describe(self, fields: Any, workspace: Workspace, outcome: int, detail: str) -> None:
        """Fill in the fields for any outcome. `detail` is a message that replaces the usual one."""

    def settle(self, fields: Any) -> Workspace:
        """Complete the fields of a certificate. Returns the workspace that has counted all the work."""
        return self.workspace

    def end(self, result: Any) -> None:
        """End the watching of a solve."""
