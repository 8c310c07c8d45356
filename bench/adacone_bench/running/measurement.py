"""One task, as the worker carries it out. This is the timing rule, the same for every solver."""

import gc
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from typing import Any

from threadpoolctl import threadpool_limits

import adacone
from adacone import Problem, Status
from adacone_bench.jobs import Contestant, Instance, digest
from adacone_bench.records import Outcome, Task
from adacone_bench.running import curves, stepping, verdict
from adacone_bench.solvers import Adapter, Request, Unavailable
from adacone_bench.solvers.base import refuse_unsupported
from adacone_bench.solvers.features import features_of, samples

TRIES = 7
LEAST_PHASE_LIMIT = 5.0

Measure = Callable[[Adapter, Request], Outcome]


def tolerances(
    accuracy: float, tightest: float = Adapter.tightest_tolerance, loosest: float = 0
) -> list[float]:
    """The solver's own tolerances to try in turn, each a tenth of the last."""
    steps = (float(f"{accuracy / 10**step:.6g}") for step in range(1 - TRIES, TRIES))
    return [each for each in steps if tightest <= each <= 1.001 * max(loosest, accuracy)] or [accuracy]


class Bench:
    """Keeps the last instance and the warmed-up solvers from one task to the next."""

    def __init__(self, threads: int, report: Callable[..., None]) -> None:
        self.threads = threads
        self.report = report
        self.loaded: dict[str, Any] = {}
        self.warm: dict[str, Adapter] = {}
        self.warm_features: set[tuple[str, str]] = set()

    def run(self, task: Task) -> Outcome:
        try:
            return self._run(task)
        except Unavailable as reason:
            return Outcome(status="skipped", message=str(reason))
        except MemoryError as error:
            return Outcome(status="memory_limit", message=str(error) or "out of memory")
        except Exception as error:
            final = not isinstance(error, OSError)  # a full disk is no fault of the solver's
            return Outcome(status="error", message=f"{type(error).__name__}: {error}", final=final)

    def _run(self, task: Task) -> Outcome:
        instance = task.instance
        problems = self._load(instance, task.setup_limit)
        request = Request(
            time_limit=task.time_limit,
            threads=self.threads,
            device=task.device,
            match=(task.rival.residual, task.rival.gap) if task.rival else None,
        )
        adapter = self._prepare(task, problems[0], request)
        measure: Measure = partial(self._time, problems[0], task)
        if instance.sequence:
            measure = self._stepper(problems, task, instance.batch)
        elif request.device != "cpu":
            # CuPy compiles some kernels for each size, so only the same job warms all of them.
            self.report(phase="warming up", limit=task.setup_limit)
            untimed = replace(request, tol=task.tolerance or task.accuracy)
            adapter.solve(adapter.build(problems[0], untimed), untimed)
        outcome = self._tighten(adapter, request, task, measure)
        if (
            not outcome.passed
            and outcome.status not in ("time_limit", "interrupted")
            and (other := adapter.fallback())
        ):
            changes = [
                f"{key}={value}" for key, value in other.options.items() if adapter.options.get(key) != value
            ]
            second = self._tighten(other, request, task, measure)
            if second.passed:
                adapter, outcome = (
                    other,
                    replace(second, message=f"{second.message} (with {', '.join(changes)})"),
                )
        if task.curve and not instance.sequence and outcome.status != "interrupted":
            passing = replace(request, tol=outcome.tolerance)
            curve = curves.measure(problems[0], task, self.report, adapter, passing, outcome)
            outcome = replace(outcome, curve=curve._asdict())
        return replace(outcome, slow_blas=adapter.slow_blas())

    def _stepper(self, problems: Sequence[Problem], task: Task, batch: bool) -> Measure:
        """Only the first rehearsal may set up for minutes. A later one that stalls is stopped sooner."""
        limits = chain([task.setup_limit], repeat(max(task.time_limit, LEAST_PHASE_LIMIT)))
        return lambda adapter, request: stepping.measure(
            problems, task, self.report, adapter, request, next(limits), batch
        )

    def _tighten(self, adapter: Adapter, request: Request, task: Task, measure: Measure) -> Outcome:
        if task.accuracy is None:
            return measure(adapter, request)
        ladder = [task.tolerance] if task.tolerance else []  # where an earlier repeat ended
        ladder = ladder or tolerances(task.accuracy, adapter.tightest_tolerance, adapter.loosest_tolerance)
        for tries, tolerance in enumerate(ladder, start=1):
            self.report(known={"tolerance": tolerance, "tries": tries})
            outcome = measure(adapter, replace(request, tol=tolerance))
            if outcome.status not in ("inaccurate", "unproved") or verdict.MALFORMED in outcome.message:
                break
        return replace(outcome, tolerance=tolerance, tries=tries)

    def _load(self, instance: Instance, limit: float) -> Sequence[Problem]:
        if instance.content not in self.loaded:
            self.report(phase="loading the instance", limit=limit)
            self.loaded.clear()
            gc.collect()
            try:
                # On one thread the data is the same to the bit in every worker.
                with threadpool_limits(1):
                    self.loaded[instance.content] = instance.steps() if instance.sequence else instance.load()
            except adacone.ReadError as error:
                raise Unavailable(f"cannot be read: {error}") from error
        loaded = self.loaded[instance.content]
        problems: Sequence[Problem] = loaded if instance.sequence else [loaded]
        self.report(known={"rows": problems[0].shape[0], "columns": problems[0].shape[1]})
        return problems

    def _prepare(self, task: Task, problem: Problem, request: Request) -> Adapter:
        self.report(phase="checking", limit=task.setup_limit)
        key = digest([task.solver, request.device])
        adapter = self.warm.get(key) or Contestant("", task.solver).adapter
        refuse_unsupported(adapter, problem)  # here too, since an adapter may have replaced `check`
        adapter.check(problem, request)
        if cold := key not in self.warm:
            # A warm-up of the solver's own may take minutes. The default one solves a tiny LP.
            tiny = type(adapter).warm_up is Adapter.warm_up
            limit = max(task.time_limit, LEAST_PHASE_LIMIT) if tiny else task.setup_limit
            self.report(phase="warming up", limit=limit, first_use=True)
            adapter.warm_up(request)
            self.report(first_use=False)
            self.warm[key] = adapter
        self.report(phase="warming up", limit=task.setup_limit)
        if adapter.warm_up_for(problem, request) or cold:
            gc.collect()
            gc.freeze()  # no solve pays for a collection that walks the other solvers' modules
        for feature in features_of(problem):
            if (key, feature) not in self.warm_features:
                self.report(phase="warming up", limit=task.setup_limit)
                for sample in samples(feature):
                    adapter.solve(adapter.build(sample, request), replace(request, match=None))
                self.warm_features.add((key, feature))
        return adapter

    def _time(self, problem: Problem, task: Task, adapter: Adapter, request: Request) -> Outcome:
        limit = task.time_limit
        with threadpool_limits(self.threads):
            self.report(phase="building the model", limit=max(limit, LEAST_PHASE_LIMIT))
            started = time.perf_counter()
            model = adapter.build(problem, request)
            build_seconds = time.perf_counter() - started

            self.report(phase="solving", limit=limit, known={"build_seconds": build_seconds})
            cpu_started, started = time.process_time(), time.perf_counter()
            answer = adapter.solve(model, request)
            seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started

        self.report(phase="verifying", limit=task.setup_limit)
        del model
        seconds = seconds if answer.seconds is None else min(seconds, answer.seconds)
        if seconds > limit:
            answer = replace(answer, status=Status.time_limit)
        with threadpool_limits(1):  # no BLAS thread is left spinning beside the next timed run
            if task.rival:
                outcome = verdict.judge_race(problem, answer, task.rival)
            elif task.accuracy is None:
                outcome = verdict.judge_rival(problem, answer)
            else:
                outcome = verdict.judge(problem, answer, task.accuracy)
        return replace(
            outcome,
            seconds=seconds,
            cpu_seconds=cpu_seconds,
            factorisations=answer.factorisations,
            trace=getattr(answer, "trace", None),
        )
