"""The one place that runs a solve: prepare, iterate, check, result."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from adacone._check.auxiliary import ray_problem, violation_problem
from adacone._check.certificates import Certificate, Certifier
from adacone._check.log import Log
from adacone._check.matched import require_conic_form
from adacone._check.monitor import Callback, Context
from adacone._check.outcome import Verdict, Work, crossed_bounds, first_point, settle, to_result
from adacone._cones.semidefinite import least_memory
from adacone._control.loop import Loop
from adacone._devices import HOST, DeviceError, open_device
from adacone._devices.arrays import Vector
from adacone._devices.stopwatch import OutOfTime, time_limit
from adacone._iterate.linear import Breakdown
from adacone._linear import Needs, Succession
from adacone._prepare import Pipeline, Translation
from adacone._problem import Problem
from adacone._problem.inputs import as_vector
from adacone._problem.model import Model
from adacone._problem.result import Point, Progress, Result, Status
from adacone._problem.settings import Settings

WarmStart = Point | tuple[ArrayLike | None, ArrayLike | None, ArrayLike | None]
Start = tuple[Vector | None, Vector | None, Vector | None]

#: An auxiliary problem runs until it yields a certificate, or for this many iterations.
AUXILIARY_ITERATIONS = 600
#: On a smaller dense matrix BLAS threads only spin, and slow the interpreter down.
THREADED_ENTRIES = 400_000


def may_compile(settings: Settings) -> bool:
    """Whether the settings leave the choices open that a compiled solve from a nearby answer makes itself."""
    chosen = settings.method, settings.linear_solver, settings.steps, settings.device, settings.check_every
    usual = chosen == ("auto", "auto", "auto", "cpu", None) and settings.form != "dual"
    return usual and bool(settings.equilibrate) and settings.time_limit != 0


class Runner:
    """Solves problems that share one matrix, and keeps the work that depends on that alone."""

    def __init__(self, settings: Settings, *, auxiliary: bool = False) -> None:
        self._settings, self._auxiliary, self._device = settings, auxiliary, open_device(settings.device)
        #: Whether the method follows the paper to the letter, with exact steps and on its problems only.
        self._to_the_letter = exact = settings.method != "auto"
        self._needs = needs = Needs(settings.linear_solver, exact, single=not (exact or settings.match))
        self._pipeline, self._solvers = (
            Pipeline(settings, needs, self._device),
            Succession(needs, self._device),
        )

    def forget_values(self) -> None:
        """The matrices have new values, so only an ordering can be of further use."""
        self._pipeline = Pipeline(self._settings, self._needs, self._device)

    def solve(
        self,
        problem: Problem,
        warm_start: WarmStart | None,
        callback: Callback | None,
        work: Work | None = None,
    ) -> Result:
        """The whole solve. `work` is what the same call has done already."""
        settings = self._settings
        context = Context(settings, work or Work(), Log(settings.verbose), callback)
        self._refuse_what_cannot_run(problem, callback)
        start = checked_start(problem, settings, warm_start)
        context.log.open(problem, settings)

        small = (
            isinstance(problem.A, np.ndarray)
            and problem.A.size + (0 if problem.P is None else problem.P.size) < THREADED_ENTRIES
        )
        with (
            self._device.session(settings.threads or (1 if small else None)),
            np.errstate(all="ignore"),
            time_limit(settings.time_limit),
        ):
            model = Model.of(problem)
            verdict = crossed_bounds(problem) or self._phase(model, start, context)
            if verdict.status is Status.infeasible_or_unbounded:
                context.log.say("An improving ray is found. Looking for a feasible point.")
                verdict = settle(verdict, self._phase(replace(model, c=0 * model.c, P=None), None, context))
            result = to_result(problem, verdict, context.work)
        context.log.close(result)
        return result

    def _phase(self, model: Model, start: Start | None, context: Context) -> Verdict:
        """Prepare one model and iterate on it."""
        loop, rescue = None, None if self._auxiliary else partial(_rescue, context)
        try:
            translation = self._pipeline.translate(model)
            loop = Loop(context, translation, self._solvers, start and translation.forward(*start), rescue)
            return loop.run()
        except KeyboardInterrupt:
            status, detail = Status.interrupted, ""
        except OutOfTime:
            status, detail = Status.time_limit, ""
        except Breakdown as error:
            status, detail = Status.numerical_error, str(error)
        return Verdict(status, loop.monitor.best().point if loop else first_point(model), detail=detail)

    def _refuse_what_cannot_run(self, problem: Problem, callback: Callback | None) -> None:
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        if self._settings.match:
            require_conic_form(problem)
        if problem.P is not None and self._to_the_letter:
            raise ValueError(
                f'method="{self._settings.method}" does not take a quadratic objective; use "auto"'
            )
        HOST.require(least_memory(problem.cones + problem.row_cones))
        for family in problem._cone_set.families:
            if self._to_the_letter and not family.in_paper:
                raise ValueError(
                    f'method="{self._settings.method}" does not take {family.name} cones; use "auto"'
                )
            if self._device is not HOST and not family.on_gpu:
                raise DeviceError(f'the GPU path does not take {family.name} cones; use device="cpu"')


def checked_start(problem: Problem, settings: Settings, given: WarmStart | None) -> Start | None:
    """The point to start from, with multipliers of the minimisation's sign."""
    name, (m, n) = "warm_start", problem.shape
    if settings.start is not None and given is None:
        name, given = "start", (settings.start[0], None, settings.start[1])
    if given is None or (isinstance(given, Result) and not math.isfinite(given.error)):
        return None
    if isinstance(given, Point):
        given = given.x, given.y, given.z
    if not isinstance(given, tuple) or len(given) != 3:
        raise ValueError("warm_start must be a Result or a tuple (x, y, z)")
    sign = -1 if problem.maximize else 1

    def part(at: int, size: int, counted: str, factor: int) -> Vector | None:
        value = given[at]
        return None if value is None else factor * as_vector(f"{name} {'xyz'[at]}", value, size, counted)

    return part(0, n, "columns", 1), part(1, m, "rows", sign), part(2, n, "columns", sign)


def _rescue(context: Context, translation: Translation, farkas: bool) -> Certificate | None:
    """A certificate from an auxiliary problem, if that yields one and fits in memory."""
    given, certifier, found = context.settings, Certifier(translation), None
    left = None if given.time_limit is None else max(given.time_limit - context.work.seconds, 0.0)
    settings = replace(given, tol=1e-15, max_iter=AUXILIARY_ITERATIONS, time_limit=left, form="primal")
    settings.equilibrate, settings.match, settings.check_every = True, None, None

    def check(progress: Progress) -> bool:
        nonlocal found
        found = certifier.certify(progress.y if farkas else progress.x, farkas)
        return found is not None

    with suppress(MemoryError, DeviceError):
        model = (violation_problem if farkas else ray_problem)(translation.form, translation.matrix)
        verdict = Runner(settings, auxiliary=True)._phase(
            model, None, Context(settings, Work(), Log(False), check)
        )
        if verdict.status is Status.interrupted:
            raise KeyboardInterrupt
    return found
