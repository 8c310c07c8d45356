"""The checks between iterations: measure, report, and decide whether to stop."""

import math
from collections.abc import Callable

import numpy as np

from adacone._iterate import Iterate
from adacone._linear import Breakdown, LinearSolver, Reading, Unreliable
from adacone._log import Log
from adacone._matched import MatchedRule
from adacone._model import BOUND_SHARE, relative
from adacone._outcome import Tally, Verdict, in_sense, measure
from adacone._problem import Problem
from adacone._rays import RaySearch, Rescue, Seen
from adacone._result import Point, Progress, Status
from adacone._settings import Settings
from adacone._standard import StandardForm, Translation
from adacone._types import Array

Callback = Callable[[Progress], object]

#: The next linear solver starts from an iterate with an error below this, and else afresh.
WORTH_KEEPING = 1e-4
#: The user's norms hide errors in rows and columns of small scale, and the gap's two parts can cancel.
#: So the scaled residuals and each part must also be within these multiples of the tolerance.
SCALED_SLACK, EFFECT_SLACK = 100.0, 10.0


class Monitor:
    """Estimates errors on the device at each check, and confirms on the user's data before any claim."""

    def __init__(
        self,
        problem: Problem,
        translation: Translation,
        form: StandardForm,
        settings: Settings,
        tally: Tally,
        log: Log,
        callback: Callback | None,
        rescue: Rescue | None,
    ) -> None:
        self._problem, self._translation, self._form, self._settings = problem, translation, form, settings
        self.tally, self._log, self._callback = tally, log, callback
        self._rays = RaySearch(translation, form, rescue)
        self.matched = MatchedRule(problem, *settings.match) if settings.match else None
        self._sizes = translation.model.sizes()
        self._best: Seen | None = None
        self._last: Seen | None = None
        #: The latest estimate of the error.
        self.error = math.inf

    def until_check(self, stride: int) -> int:
        """How many iterations may run before the next check."""
        settings, done = self._settings, self.tally.iterations
        every = settings.check_every or stride
        # The default policy brings a check about as often by conditioning.
        count = 2 * every if settings.method == "auto" and not settings.check_every else every - done % every
        return min(count, settings.max_iter - done)

    def check(self, current: Iterate, linear: LinearSolver, count: int) -> Verdict | None:
        """The verdict after `count` more iterations, if there is one."""
        settings, tally, before = self._settings, self.tally, self._last
        tally.iterations += count
        reading = linear.read(current)
        if settings.method == "auto":
            # Where a bound is active, the best multiplier is the reduced cost itself.
            z = self._form.domain.project_dual(reading.reduced_cost * (current.z != 0))
            current = current._replace(z=z)
        objective, errors, settled = self._estimate(current, reading)
        if not math.isfinite(sum(errors)):
            raise Breakdown("the iterates overflowed")
        self.error = max(*errors, settled, reading.drift)
        self._last = now = Seen(current, reading, max(errors))
        # The paper's algorithms return their last iterate.
        if self._best is None or now.error <= self._best.error or settings.method != "auto":
            self._best = now
        self._log.row(
            tally.iterations, in_sense(self._problem, objective), errors, tally.conditionings, tally.seconds
        )

        point = self._point(now) if self._callback else None
        stop = point is not None and self._report(point)
        if self.matched:
            if self.matched.met(current, reading, linear):
                point = point or self._point(now)
                status = Status.optimal if point.error <= settings.tol else Status.stopped
                return Verdict(status, point, detail="the matched-accuracy rule is met")
        elif self.error <= settings.tol:
            point = point or self._point(now)
            if point.error <= settings.tol:
                return Verdict(Status.optimal, point)
            linear.doubt()
            if settings.method == "auto" and linear.doubts > linear.tolerance and not (stop or self.limit()):
                raise Unreliable("its answers miss the tolerance")
        if stop and point:
            return Verdict(Status.stopped, point)
        if before and now.error > before.error / 2 and (ray := self._rays.find(now, before, linear)):
            status = Status.infeasible if ray.farkas else Status.infeasible_or_unbounded
            return Verdict(status, self._point(now), ray.vector)
        return self.limit()

    def limit(self) -> Verdict | None:
        """The verdict if a limit is reached."""
        settings = self._settings
        if self.tally.iterations >= settings.max_iter:
            return Verdict(Status.iteration_limit, self.best())
        if settings.time_limit is not None and self.tally.seconds >= settings.time_limit:
            return Verdict(Status.time_limit, self.best())
        return None

    def best(self) -> Point:
        """The best iterate so far, measured on the user's data."""
        if self._best:
            return self._point(self._best)
        form = self._translation.form
        start = self._translation.to_model(form.domain.origin, np.zeros(len(form.b)), np.zeros(len(form.c)))
        return measure(self._problem, self._translation.model, *start)

    def hand_over(self) -> tuple[Array, Array, Array] | None:
        """Let go of the linear solver, which readings refer to. Returns x, y and z if worth keeping."""
        self._last = None
        if not self._best:
            return None
        current, reading, error = self._best
        y = reading.y()
        self._best = Seen(current, reading._replace(y=lambda: y), error)
        return (current.x, y, current.z) if error < WORTH_KEEPING else None

    def _point(self, seen: Seen) -> Point:
        on_host = map(self._form.device.download, (seen.current.x, seen.reading.y(), seen.current.z))
        return measure(self._problem, self._translation.model, *self._translation.to_model(*on_host))

    def _report(self, point: Point) -> bool:
        tally = self.tally
        progress = Progress(
            **vars(point) | {name: getattr(point, name).copy() for name in "xyz"},
            iteration=tally.iterations,
            conditionings=tally.conditionings,
            seconds=tally.seconds,
        )
        return bool(self._callback and self._callback(progress))

    def _estimate(
        self, current: Iterate, reading: Reading
    ) -> tuple[float, tuple[float, float, float], float]:
        """The objective; the user's three errors; and the further ones, as shares of their slack."""
        form, (_, x, z, _, _), (size_b, size_c) = self._form, current, self._sizes
        dot, norm, constant = form.device.dot, form.device.norm, self._translation.reduction.constant
        active, dual = form.domain.active(z), reading.reduced_cost - z
        value, bound = dot(form.c, x) + constant, reading.dual_value + dot(z, active) + constant
        size = abs(value) + abs(bound)
        binding, width = active * form.units * (z != 0), self._translation.matrix.width
        size_b = max(size_b, norm(binding[width:]), BOUND_SHARE * norm(binding[:width]))
        errors = (
            relative(norm(reading.primal * form.row_units), size_b),
            relative(norm(dual / form.units), size_c),
            relative(abs(value - bound), size),
        )
        if self._settings.method != "auto":
            return value, errors, 0.0
        scaled = max(relative(norm(reading.primal), norm(x)), relative(norm(dual), norm(z) + form.sizes[1]))
        return (
            value,
            errors,
            max(scaled / SCALED_SLACK, relative(abs(reading.primal_effect), size) / EFFECT_SLACK),
        )
