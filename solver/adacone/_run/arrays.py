"""What the engine's controller can ask of array code during one solve."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np

from adacone._devices import HOST
from adacone._engine.backend import ArrayKkt, ArrayReduction
from adacone._engine.model import Reduction
from adacone._engine.prepared import PreparedProblem
from adacone._linear.choose import FallbackChain
from adacone._linear.path import PathBackend
from adacone._linear.schur import Schur
from adacone._linear.supernodal import Supernodal
from adacone._prepare.chordal.step import split_cones
from adacone._prepare.dual import dualise
from adacone._prepare.step import read
from adacone._prepare.views import array_form, array_matrix, compiled_model
from adacone._problem import Problem
from adacone._problem.model import ArrayModel
from adacone._problem.settings import Settings
from adacone._run.log import Log
from adacone._splitting.loop import Loop
from adacone._splitting.matched import MatchedLoop

#: Splitting typically takes this many conditionings, so the interior-point method is first if it costs fewer.
TYPICAL_CONDITIONINGS = 8
#: On a smaller dense matrix BLAS threads only spin, and slow the interpreter down.
THREADED_ENTRIES = 400_000
#: With fewer entries than this, nothing is large enough for threads, and setting a limit would take longest.
UNTHREADED_ENTRIES = 1000


class ArrayCode:
    """It outlives a solve, and keeps the last linear solver."""

    #: Whether `choose_linear_solver` must be asked however cheap the sparse factor is, as for a large dense
    #: matrix, a GPU or the paper's methods; and whether to try `rewrite`.
    is_required = may_rewrite = False
    #: The problem that the engine's root stands for, and whether its objective is left out.
    problem: Problem
    is_feasibility = False
    #: The latest run of splitting, unless the interior-point method has taken over since.
    loop: Loop | None = None
    #: Whether the warm start has a y. Its z then follows from that.
    has_y = True

    def __init__(self, settings: Settings, solvers: FallbackChain, log: Log) -> None:
        self._settings, self._solvers, self._log, self.is_watching = settings, solvers, log, settings.verbose
        #: Whether semidefinite cones get the interior-point method, however expensive its factor. Cliques do,
        #: since splitting is slow to make them agree.
        self.prefers_interior_point = settings.steps == "central_path"

    @contextmanager
    def scope(self) -> Iterator[None]:
        """The context for any work that may reach array code or threads."""
        A, P, device = self.problem.A, self.problem.P, self._solvers.device
        entries = A.size + (0 if P is None else P.size)
        is_small = isinstance(A, np.ndarray) and entries < THREADED_ENTRIES
        is_tiny = entries < UNTHREADED_ENTRIES and not (self.problem.cones or self.problem.row_cones)
        threads = self._settings.threads or (1 if is_small else None)
        # Array code may overflow, and the check then refuses its point.
        with (
            nullcontext() if is_tiny and device is HOST else device.session(threads),
            np.errstate(all="ignore"),
        ):
            yield

    def note(self, action: str, reason: str) -> None:
        """Log one of the controller's decisions."""
        self._log.decision(action, reason)

    def begin(self, prepared: PreparedProblem) -> None:
        """Head the log's rows for the methods of the engine."""
        self._log.table((prepared.form.m, prepared.form.n), prepared.linear_solver, prepared.is_dual)

    def rewrite(self, root: Reduction) -> tuple[Reduction, bool]:
        """The model as its dual, and split along cliques, where chosen; and whether it is the dual."""
        form, dual = str(self._settings.form), None
        # The linear solver for semidefinite cones is as quick in either form.
        if form == "dual" or (form == "auto" and not root.model.cones.largest_order):
            model = ArrayModel.of(self.problem)
            model = replace(model, c=0 * model.c, P=None) if self.is_feasibility else model
            if dual := dualise(model, form == "dual", self._solvers.needs):
                root = ArrayReduction(compiled_model(dual.model, self._solvers.sparse_share), root, dual)
        if cliques := split_cones(root.model) if self._settings.equilibrate else None:
            root = ArrayReduction(cliques.model, root, cliques)
        self.prefers_interior_point = cliques is not None or self._settings.steps == "central_path"
        return root, dual is not None

    @np.errstate(all="ignore")  # a batch calls this outside a run
    def choose_linear_solver(self, prepared: PreparedProblem) -> None:
        """Choose a problem's linear solver, and the method that comes first."""
        settings, form, prepared.uses_array_code = self._settings, array_form(prepared.form), True
        prepared.scaled_matrix = prepared.scaled_matrix or array_matrix(prepared.form)
        may_follow = not prepared.monitor.keeps_last and settings.steps != "splitting"
        prepared.may_use_interior_point = may_follow and self._solvers.device is HOST
        found = (
            self._solvers.solver(prepared, form.domain.cones, 0) if prepared.may_use_interior_point else None
        )
        cost = found[1].interior_point_cost(form.domain.cones) if found else math.inf
        prepared.splits_first = cost >= (
            math.inf if settings.steps == "central_path" else TYPICAL_CONDITIONINGS
        )
        if not prepared.splits_first:
            self.set_up_interior_point(prepared)

    def set_up_interior_point(self, prepared: PreparedProblem) -> bool:
        """Give the interior-point method the first linear solver that can serve it, if there is one."""
        form, place = array_form(prepared.form), 0
        prepared.scaled_matrix = prepared.scaled_matrix or array_matrix(prepared.form)
        while prepared.may_use_interior_point and (
            found := self._solvers.solver(prepared, form.domain.cones, place)
        ):
            place, linear = found[0] + 1, found[1]
            if linear.interior_point_cost(form.domain.cones) == math.inf:
                continue
            if isinstance(linear, Supernodal):
                prepared.use_sparse()
            elif isinstance(linear, Schur):
                prepared.use_schur()
            else:
                linear.load(form)
                prepared.use(ArrayKkt(prepared.form, backend := PathBackend(linear)), linear.name)
                backend.method = prepared.interior_point
            self.loop = None
            return True
        return False

    def split(self, prepared: PreparedProblem, is_warm: bool, may_hand_over: bool) -> int:
        """The outcome of a run of splitting, from the form's point if it `is_warm`."""
        matrix = prepared.scaled_matrix = prepared.scaled_matrix or array_matrix(prepared.form)
        start = read(prepared.form.point) if is_warm else None
        if start and self.has_y:
            gradient = matrix.gradient(array_form(prepared.form), start.x)
            start = start._replace(z=gradient - matrix.transpose_times(start.y))
        kind = MatchedLoop if self._settings.match else Loop
        self.loop = kind(self._settings, self._log, prepared, self._solvers, may_hand_over)
        return self.loop.run(start)
