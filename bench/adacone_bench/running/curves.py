"""The error of a solve on its way, against iterations and time. The verifying is done off the clock."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from adacone import Problem, Progress
from adacone_bench import verify
from adacone_bench.records import Curve, Outcome, Task
from adacone_bench.solvers import Adapter, Answer, Request

#: At most this many of a callback's iterates are kept, and at most this many limits are tried.
POINTS, LIMITS = 200, 24
#: No further solve is started once those for one curve have taken this multiple of the time limit.
BUDGET = 5


class _Point(NamedTuple):
    iteration: int | None
    seconds: float
    error: float


def measure(
    problem: Problem,
    task: Task,
    report: Callable[..., None],
    adapter: Adapter,
    request: Request,
    last: Outcome,
) -> Curve:
    """The curve of the solve that `adapter` and `request` give, which has already ended in `last`."""
    recorder, limit = _Recorder(), task.time_limit + task.setup_limit
    if following := adapter.with_callback(recorder):
        report(phase="following the solve", limit=limit)
        with threadpool_limits(request.threads):
            model = following.build(problem, request)
            recorder.start()
            following.solve(model, request)
    if recorder.seen:
        source = "callback"
        points = [_Point(each.iteration, each.seconds, _error(problem, each)) for each in recorder.kept()]
    else:
        source, points = "iteration limits" if adapter.with_iteration_limit(1) else "tolerances", []
        for shorter, asked in _shorter_solves(adapter, request, last.iterations):
            report(phase="following the solve", limit=limit)
            points.append(_solve(problem, shorter, asked))
            if sum(point.seconds for point in points) > BUDGET * task.time_limit:
                break
    if last.seconds is not None and last.objective is not None and last.error is not None:
        # A solve with a callback has a clock of its own, so its end is not joined to another's.
        seconds = points[-1].seconds if recorder.seen else last.seconds
        ended = recorder.seen and points[-1].iteration != last.iterations
        points += [] if ended else [_Point(last.iterations, seconds, last.error)]
    points = [point for point in points if math.isfinite(point.error)]
    # A shorter solve cannot take longer, so where it seems to, the machine was disturbed.
    times = np.minimum.accumulate([point.seconds for point in reversed(points)])[::-1]
    return Curve(
        source,
        [point.iteration for point in points],
        list(map(_rounded, times)),
        [_rounded(point.error) for point in points],
        [(iteration, _rounded(seconds)) for iteration, seconds in recorder.conditionings],
    )


class _Recorder:
    """A callback that keeps an even sample of the iterates. Its own time is taken off their `seconds`."""

    def __init__(self) -> None:
        self.seen, self._stride, self._origin = 0, 1, 0.0
        self._sample: list[Progress] = []
        self._last: Progress | None = None
        self.conditionings: list[tuple[int, float]] = []

    def start(self) -> None:
        self._origin = time.perf_counter()

    def __call__(self, progress: Progress) -> None:
        entered = time.perf_counter()
        progress = replace(progress, seconds=entered - self._origin)
        if self._last and progress.conditionings > self._last.conditionings:
            self.conditionings.append((self._last.iteration, self._last.seconds))
        if self.seen % self._stride == 0:
            self._sample.append(progress)
        if len(self._sample) > POINTS:
            self._sample, self._stride = self._sample[::2], 2 * self._stride
        self._last, self.seen = progress, self.seen + 1
        self._origin += time.perf_counter() - entered

    def kept(self) -> list[Progress]:
        return self._sample + ([self._last] if self._last and self._last is not self._sample[-1] else [])


def _shorter_solves(
    adapter: Adapter, request: Request, iterations: int | None
) -> Iterator[tuple[Adapter, Request]]:
    """To growing iteration limits if the solver has such a setting, and else to tightening tolerances."""
    if adapter.with_iteration_limit(1) is None:
        looser = (10.0**-power for power in range(1, 16))
        yield from (
            (adapter, replace(request, tol=tol)) for tol in looser if tol > 1.001 * (request.tol or 1)
        )
        return
    for limit in np.unique(np.geomspace(1, max(iterations or 1, 1), LIMITS).round())[:-1]:
        yield adapter.with_iteration_limit(int(limit)) or adapter, request


def _solve(problem: Problem, adapter: Adapter, request: Request) -> _Point:
    with threadpool_limits(request.threads):
        model = adapter.build(problem, request)
        started = time.perf_counter()
        answer = adapter.solve(model, request)
        seconds = time.perf_counter() - started
    return _Point(answer.iterations, min(seconds, answer.seconds or seconds), _error(problem, answer))


def _error(problem: Problem, point: Answer | Progress) -> float:
    return verify.own_scale_errors(problem, point.x, point.y, point.z).error


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
