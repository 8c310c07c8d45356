"""The timing rule for a sequence. A step runs from the new data, in the solver's own form, to its answer."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

from threadpoolctl import threadpool_limits

from adacone import Problem, Status, solve
from adacone_bench.records import Outcome, Task
from adacone_bench.running import verdict
from adacone_bench.solvers import Adapter, Answer, Request

#: An untimed run of this many steps comes first, so that no timed step pays for a first call.
REHEARSED = 5


def measure(
    problems: Sequence[Problem],
    task: Task,
    report: Callable[..., None],
    adapter: Adapter,
    request: Request,
    rehearsal_limit: float,
    batch: bool = False,
) -> Outcome:
    """One row for the whole sequence, which passes only if every step does.

    The first problem sets the solver up, and its time stands apart. The time limit is for all steps together.
    A batch has one time, which is that of the set-up and all the solves, divided by the number of problems.
    """
    limit, run = task.time_limit, _run_batch if batch else _run
    with threadpool_limits(request.threads):
        report(phase="warming up", limit=rehearsal_limit)
        run(problems[:REHEARSED], adapter, request, limit, lambda: None)
        seconds, answers = run(
            problems, adapter, request, limit, lambda: report(phase="stepping", limit=limit)
        )
    if sum(seconds) > limit:
        message = f"passed the limit of {limit:g} s at step {len(answers)} of {len(problems)}"
        return Outcome(status=Status.time_limit.value, message=message)

    report(phase="verifying", limit=task.setup_limit)
    outcomes = []
    with threadpool_limits(1):
        for count, (problem, answer) in enumerate(zip(problems, answers, strict=True), start=1):
            outcomes.append(outcome := verdict.judge(problem, _with_proof(problem, answer), task.accuracy))
            if not outcome.passed:
                return replace(outcome, message=f"step {count} of {len(problems)}: {outcome.message}")
    counted = answers if batch else answers[1:]
    worst = replace(
        max(outcomes, key=lambda outcome: outcome.error or 0),
        iterations=_total([each.iterations for each in counted]),
        factorisations=_total([each.factorisations for each in counted]),
    )
    if batch:
        return replace(worst, seconds=sum(seconds) / len(problems))
    return replace(
        worst,
        seconds=fmean(seconds[1:]),
        first_seconds=seconds[0],
        worst_seconds=max(seconds[1:]),
        step_seconds=[float(f"{each:.4g}") for each in seconds[1:]],
    )


def _with_proof(problem: Problem, answer: Answer) -> Answer:
    """Some solvers give no Farkas ray. At a step that they call infeasible, any ray that verifies will do."""
    if answer.status == Status.infeasible and answer.certificate is None:
        return replace(answer, certificate=solve(problem).certificate)
    return answer


def _total(counts: list[int | None]) -> int | None:
    return None if None in counts else sum(filter(None, counts))


def _run_batch(
    problems: Sequence[Problem], adapter: Adapter, request: Request, limit: float, begin: Callable[[], None]
) -> tuple[list[float], list[Answer]]:
    """In one call if the solver has one, and else in a loop."""
    if (step := adapter.resolver(request).batch(problems)) is None:
        return _run(problems, adapter, request, limit, begin)
    begin()
    started = time.perf_counter()
    result = step.run()
    return [time.perf_counter() - started], step.read(result)


def _run(
    problems: Sequence[Problem], adapter: Adapter, request: Request, limit: float, begin: Callable[[], None]
) -> tuple[list[float], list[Answer]]:
    """All steps are prepared first and verified afterwards, so that neither disturbs the solver's caches."""
    resolver = adapter.resolver(request)
    steps, seconds, answers = [resolver.prepare(problem) for problem in problems], [], []
    begin()
    for step in steps:
        started = time.perf_counter()
        result = step.run()
        seconds.append(time.perf_counter() - started)
        answers.append(step.read(result))
        if sum(seconds) > limit:
            break
    return seconds, answers
