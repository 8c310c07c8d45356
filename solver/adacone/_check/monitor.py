"""The check between steps: estimate the errors, report them, and confirm an answer before any claim."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from adacone._check.certificates import Certificate
from adacone._check.judge import Judge, Judged
from adacone._check.log import Log
from adacone._check.outcome import Verdict, Work, likely_cause
from adacone._check.residuals import LOCAL_SLACK
from adacone._devices.arrays import Vector
from adacone._iterate.linear import Breakdown, LinearSolver, Measurement
from adacone._prepare import Translation
from adacone._problem.model import Triple
from adacone._problem.result import Point, Progress, Status
from adacone._problem.settings import Settings
from adacone._problem.standard import StandardForm
from adacone._rounding import ROUNDING

Callback = Callable[[Progress], object]

#: The exact check waits until the scaled form's residuals are within this multiple of the tolerance.
SCALED_SLACK = 100.0


class Context(NamedTuple):
    """What one call of `solve` shares with all its phases."""

    settings: Settings
    work: Work
    log: Log
    callback: Callback | None


class Kept(NamedTuple):
    """A point with its error as far as that is known, and the judge of the units that it is in."""

    measurement: Measurement
    error: float
    judge: Judge


class Monitor:
    """Keeps the point to return: the best one for the default method, and the last for the paper's.

    After a check, `estimate`, `error` and `missed` tell what it found. Nothing here judges progress.
    """

    def __init__(self, context: Context) -> None:
        self._settings, self._work, self._log, self._callback = context
        self._adaptive = context.settings.method == "auto" and not context.settings.match
        self._kept: Kept | None = None
        self._excuse_rounding = False

    def follow(self, translation: Translation, form: StandardForm) -> None:
        """Check points of this form from now on."""
        self._judge = Judge(translation, form, self._settings.tol)
        self._recent: tuple[Measurement, ...] = ()
        self._detach()

    def factored(self, linear: LinearSolver) -> None:
        """A linear solver has its first factor."""

    def already_optimal(self, start: Triple | None) -> Verdict | None:
        """The verdict if a warm start is an answer. Even one step can lose half its digits on a cone."""
        if start is None or not self._adaptive:
            return None
        point, error, _ = self._judge.confirm(start)
        return Verdict(Status.optimal, point) if error <= self._settings.tol else None

    def until_check(self, linear: LinearSolver) -> int:
        """How many steps may be taken before the next check."""
        settings, done = self._settings, self._work.iterations
        if self._adaptive and not settings.check_every:  # each conditioning brings a check too
            return min(2 * linear.check_every, settings.max_iter - done)
        every = settings.check_every or linear.check_every
        return min(every - done % every, settings.max_iter - done)

    def check(self, now: Measurement, excuse_rounding: bool) -> Verdict | None:
        """The verdict if this point is an answer, or if the callback stops the solve."""
        work, judge, self._excuse_rounding = self._work, self._judge, excuse_rounding
        self.estimate = estimate = judge.estimate(now)
        if not math.isfinite(sum(estimate.errors)):
            raise Breakdown("the iterates overflowed")
        self.error, self.missed = max(*estimate.errors, now.uncertainty), False
        if self._adaptive:  # the user's norms overlook rows of small scale
            self.error = max(self.error, estimate.scaled / SCALED_SLACK, estimate.effect / LOCAL_SLACK)
        self._recent = *self._recent[-1:], now
        self._log.row(work.iterations, estimate.objective, estimate.errors, work.conditionings, work.seconds)

        earlier = self._kept
        self._keep(now, earlier)  # in case the callback is interrupted
        point = judge.point(now) if self._callback else None
        stop = point is not None and self._report(point)
        if verdict := self._converged(now):
            return verdict
        self._keep(now, earlier)
        return Verdict(Status.stopped, point) if stop and point else None

    def _keep(self, now: Measurement, earlier: Kept | None) -> None:
        worse = self._adaptive and earlier is not None and self.error > earlier.error
        self._kept = earlier if worse else Kept(now, self.error, self._judge)

    def _converged(self, now: Measurement) -> Verdict | None:
        """`optimal` if the estimate suggests it and the exact check agrees, which also corrects `error`."""
        estimate, tol = self.estimate, self._settings.tol
        if self.error > tol and not (estimate.scaled < 10 * ROUNDING and estimate.errors[2] <= tol):
            return None
        judged = self._judge.confirm(self._judge.on_host(now), self._excuse_rounding)
        self.error, self.missed = judged.error, not judged.error <= tol
        return None if self.missed else Verdict(Status.optimal, judged.point, excused=judged.excused)

    def _report(self, point: Point) -> bool:
        work = self._work
        progress = Progress(
            **vars(point) | {name: getattr(point, name).copy() for name in "xyz"},
            iteration=work.iterations,
            conditionings=work.conditionings,
            seconds=work.seconds,
        )
        return bool(self._callback and self._callback(progress))

    def latest(self) -> Triple:
        """The point of the last check, on the host."""
        return self._judge.on_host(self._recent[-1])

    def last_two(self) -> tuple[Measurement, Measurement]:
        """The last measurement and the one before it, or else the last one twice."""
        return self._recent[-1], self._recent[0]

    def lagging_units(self) -> Vector:
        """Factors that help the rows and columns with fewer than half the whole form's correct digits."""
        return self._judge.scaled.better_units(self.latest(), math.sqrt(self.estimate.scaled + 10 * ROUNDING))

    def hand_over(self, near: float) -> Triple | None:
        """Let go of the linear solver. Returns the best point on the host, if its error is below `near`."""
        self._recent = ()
        self._detach()
        if not (self._kept and self._kept.judge is self._judge and self._kept.error < near):
            return None
        return self._judge.on_host(self._kept.measurement)

    def _detach(self) -> None:
        """Work out the kept point's y, since a measurement may need the linear solver's factors for that."""
        if self._kept:
            y = self._kept.measurement.y()
            self._kept = self._kept._replace(measurement=self._kept.measurement._replace(y=lambda: y))

    def best(self) -> Judged:
        """The point to return if the solve ends now, measured on the user's data."""
        if self._kept:
            measurement, _, judge = self._kept
            return judge.confirm(judge.on_host(measurement), self._excuse_rounding)
        form = self._judge.translation.form
        return self._judge.confirm(Triple(form.domain.origin, np.zeros(len(form.b)), np.zeros(len(form.c))))

    def limit(self) -> Verdict | None:
        """The verdict if a limit is reached."""
        settings = self._settings
        if self._work.iterations >= settings.max_iter:
            return Verdict(Status.iteration_limit, self.best().point)
        if settings.time_limit is not None and self._work.seconds >= settings.time_limit:
            return Verdict(Status.time_limit, self.best().point)
        return None

    def certified(self, ray: Certificate) -> Verdict:
        """The verdict from a certificate."""
        status = Status.infeasible if ray.farkas else Status.infeasible_or_unbounded
        return Verdict(status, self._judge.point(self._recent[-1]), ray.vector)

    def stalled(self, near: float) -> Verdict:
        """The verdict on a solve that is given up. Below the error `near`, it counts as inaccurate."""
        (point, error, excused), (_, _, scaled, _, growth) = self.best(), self.estimate
        if error <= self._settings.tol:  # the estimate was too cautious
            return Verdict(Status.optimal, point, excused=excused)
        primal, dual = growth[::-1] if self._judge.translation.dualised else growth
        detail = likely_cause(error, error <= near and scaled < 10 * ROUNDING, primal, dual)
        return Verdict(Status.numerical_error, point, detail=detail, inaccurate=error <= near)

    def failed(self, cause: str) -> Verdict:
        """The verdict on a solve whose arithmetic has failed."""
        return Verdict(Status.numerical_error, self.best().point, detail=cause)

    def without_variables(self) -> Verdict:
        """The verdict on a form that has only one point."""
        point, error, excused = self._judge.confirm(Triple(*np.zeros((3, 0))), excuse_rounding=True)
        if error > self._settings.tol:
            raise Breakdown("presolve fixed every variable, but rounding spoils the answer")
        return Verdict(Status.optimal, point, excused=excused)
