"""The entry points, and the steps from a problem to its result."""

import math
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from adacone._devices import open_device
from adacone._inputs import as_vector
from adacone._linear import Breakdown, Unreliable
from adacone._log import Log
from adacone._loop import run
from adacone._matched import require_conic_form
from adacone._model import Model, multiply
from adacone._monitor import Callback, Monitor
from adacone._outcome import Tally, Verdict, crossed_bounds, first_point, settle, to_result
from adacone._policies import make_policy
from adacone._problem import Problem
from adacone._result import Point, Result, Status
from adacone._settings import Options, Settings
from adacone._standard import StandardForm, Translation
from adacone._types import Vector
from adacone._workspace import Workspace

WarmStart = Point | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
Start = tuple[Vector | None, Vector | None, Vector | None]


def solve(
    problem: Problem,
    *,
    warm_start: WarmStart | None = None,
    callback: Callback | None = None,
    **settings: Unpack[Options],
) -> Result:
    """Solve an LP or an SOCP.

    `warm_start` is an earlier result or a tuple (x, y, z), any part of which may be None. `callback` gets a
    `Progress` at each check, and stops the solve by returning a true value. docs/solving.md lists the settings.
    """
    return _Engine(Settings.of(settings)).solve(_checked(problem), warm_start, callback)


class Solver:
    """Solves a problem again and again with a new b or c, keeping the work that depends on A alone."""

    def __init__(self, problem: Problem, **settings: Unpack[Options]) -> None:
        self._problem, self._settings = _checked(problem), Settings.of(settings)
        self._engine, self._print = _Engine(self._settings), _fingerprint(problem)

    @property
    def problem(self) -> Problem:
        """The problem as it now stands."""
        return self._problem

    def update(
        self, b: ArrayLike | None = None, c: ArrayLike | None = None, *, problem: Problem | None = None
    ) -> None:
        """Take a new right-hand side (see `Problem.b`), a new cost, or a whole new problem."""
        changed = (self._problem if problem is None else _checked(problem))._replace(b, c)
        if problem is not None and (fingerprint := _fingerprint(problem)) != self._print:
            self._engine, self._print = _Engine(self._settings), fingerprint
        self._problem = changed

    def solve(self, warm_start: WarmStart | None = None, callback: Callback | None = None) -> Result:
        """Solve the problem as it now stands; the arguments are those of `adacone.solve`."""
        return self._engine.solve(self._problem, warm_start, callback)


def _checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be an adacone.Problem, not {type(problem).__name__}")
    return problem


def _fingerprint(problem: Problem) -> tuple[Any, ...]:
    """Tells matrices apart without keeping a copy, even one that was changed in place."""
    probe = np.random.default_rng(0).uniform(1, 2, problem.shape[1])
    return problem.shape, type(problem.A), multiply(problem.A, probe).tobytes()


class _Engine:
    """Solves problems that share one matrix."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._device = settings, open_device(settings.device)
        self._workspace = Workspace(settings, self._device)

    def solve(self, problem: Problem, warm_start: WarmStart | None, callback: Callback | None) -> Result:
        settings, tally, log = self._settings, Tally(), Log(self._settings.verbose)
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        if settings.match:
            require_conic_form(problem)
        start = self._start(problem, warm_start)
        log.open(problem, settings)
        with self._device.session(settings.threads), np.errstate(all="ignore"):
            verdict = crossed_bounds(problem) or self._phase(problem, start, tally, log, callback)
            if verdict.status is Status.infeasible_or_unbounded:
                log.say("An improving ray is found. Looking for a feasible point.")
                costless = problem._replace(c=np.zeros(problem.shape[1]))
                verdict = settle(verdict, self._phase(costless, None, tally, log, callback))
            result = to_result(problem, verdict, tally)
        log.close(result)
        return result

    def _start(self, problem: Problem, given: WarmStart | None) -> Start | None:
        """The checked start, with multipliers of the minimisation's sign."""
        name, (m, n) = "warm_start", problem.shape
        if self._settings.start is not None and given is None:
            name, given = "start", (self._settings.start[0], None, self._settings.start[1])
        if given is None or (isinstance(given, Result) and not math.isfinite(given.error)):
            return None
        if isinstance(given, Point):
            given = given.x, given.y, given.z
        if not isinstance(given, tuple) or len(given) != 3:
            raise ValueError("warm_start must be a Result or a tuple (x, y, z)")
        x, y, z = (
            None if part is None else sign * as_vector(f"{name} {letter}", part, size, counted)
            for letter, part, size, counted, sign in zip(
                "xyz",
                given,
                (n, m, n),
                ("columns", "rows", "columns"),
                (1, *[1 - 2 * problem.maximize] * 2),
                strict=True,
            )
        )
        return x, y, z

    def _phase(
        self, problem: Problem, start: Start | None, tally: Tally, log: Log, callback: Callback | None
    ) -> Verdict:
        model, monitor = Model.of(problem), None
        try:
            translation = self._workspace.translate(model)
            form = translation.form.moved(self._device)
            monitor = Monitor(problem, translation, form, self._settings, tally, log, callback)
            return self._iterate(translation, form, monitor, start, log)
        except KeyboardInterrupt:
            status, detail = Status.interrupted, ""
        except Breakdown as error:
            status, detail = Status.numerical_error, str(error)
        return Verdict(status, monitor.best() if monitor else first_point(problem, model), detail=detail)

    def _iterate(
        self, translation: Translation, form: StandardForm, monitor: Monitor, start: Start | None, log: Log
    ) -> Verdict:
        if not len(form.c):
            if (point := monitor.best()).error <= self._settings.tol:
                return Verdict(Status.optimal, point)
            raise Breakdown("presolve fixed every variable, but rounding spoils the answer")
        if verdict := monitor.limit():
            return verdict
        first = None if start is None else tuple(map(form.device.upload, translation.from_model(*start)))
        point = first
        while linear := self._workspace.linear_solver(translation.form.domain.cones):
            monitor.tally.linear_solver = linear.name
            log.table(linear.matrix.shape, linear.name)
            try:
                linear.start(form, point[1] if point else form.device.xp.zeros(len(form.b)))
                if monitor.matched:
                    monitor.matched.prepare(linear)
                return run(
                    make_policy(self._settings, form, point and (point[0], point[2]), linear), linear, monitor
                )
            except Unreliable as error:
                log.say(f"Changing the linear solver: {error}.")
            del linear
            point = monitor.hand_over() or first
            self._workspace.discard_linear_solver()
        raise Breakdown("no linear solver can factor this matrix")
