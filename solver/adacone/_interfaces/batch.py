"""Many problems that differ only in their vectors, solved on all cores."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from adacone._check.outcome import MESSAGES
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._devices.stopwatch import Stopwatch, paused
from adacone._interfaces.finish import changes_answers, finish
from adacone._problem import Problem
from adacone._problem.many import Many
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings
from adacone._run import Runner, may_compile

if TYPE_CHECKING:
    from adacone._again.resolver import Resolver

#: A thread takes problems for about these nominal seconds at a time, but at most so many.
TURN, LONGEST_TURN = 0.1, 128


class Results(Sequence[Result]):
    """What `Solver.solve_many` returns. `results[k]` is the `Result` of problem k.

    Attributes:
        x, y, z: One problem's vector in each row.
        objective, status: One entry for each problem. A status is a string, as in `Status`.
    """

    def __init__(self, count: int, shape: tuple[int, int]) -> None:
        m, n = self._shape = shape
        #: The answers in the kernels' layout, which ends with eight numbers; and for each the steps of its
        #: first kind, and its share of the time.
        self._table, self._notes = np.zeros((count, 2 * n + m + 8)), np.zeros((count, 2))
        #: The results that did not come from a kernel, with views of the table as their vectors.
        self._others: dict[int, Result] = {}
        self.x, self.y, self.z = (self._table[:, a:b] for a, b in ((0, n), (n, n + m), (n + m, -8)))
        self.objective = self._table[:, -8]

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """Each problem's status."""
        statuses = np.where(self._table[:, -1] == 1, Status.optimal, Status.interrupted).astype("U23")
        statuses[list(self._others)] = [result.status for result in self._others.values()]
        return statuses

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        counts = zip(*np.unique(self.status, return_counts=True), strict=True)
        return f"<Results: {', '.join(f'{count} {status}' for status, count in counts) or 'none'}>"

    @overload
    def __getitem__(self, at: int) -> Result: ...
    @overload
    def __getitem__(self, at: slice) -> list[Result]: ...
    def __getitem__(self, at: int | slice) -> Result | list[Result]:
        picked = range(len(self))[at]
        if isinstance(picked, range):
            return [self[each] for each in picked]
        if picked in self._others:
            return self._others[picked]
        answer, (first, seconds) = self._table[picked], self._notes[picked]
        objective, primal, dual, gap, _, steps, factors, optimal = answer[-8:].tolist()
        status = Status.optimal if optimal == 1 else Status.interrupted
        kinds = {"active_set": int(first), "central_path": int(steps - first)}
        return Result(
            x=self.x[picked],
            y=self.y[picked],
            z=self.z[picked],
            objective=objective,
            primal_residual=primal,
            dual_residual=dual,
            gap=gap,
            status=status,
            iterations=int(steps),
            conditionings=max(int(factors) - 1, 0),
            seconds=float(seconds),
            linear_solver="supernodal" if steps else "none",
            message=MESSAGES[status],
            steps={kind: count for kind, count in kinds.items() if count},
        )

    def _put(self, at: int, result: Result) -> None:
        self.x[at], self.y[at], self.z[at], self.objective[at] = (
            result.x,
            result.y,
            result.z,
            result.objective,
        )
        self._others[at] = replace(result, x=self.x[at], y=self.y[at], z=self.z[at])

    def _blank_the_unfinished(self) -> None:
        unfinished = self._table[:, -1] != 1
        unfinished[list(self._others)] = False
        self._table[unfinished, :-3] = np.nan


class Batch:
    """One call of `solve_many`. Every problem starts from the first one's answer, in whichever thread."""

    def __init__(self, many: Many, settings: Settings) -> None:
        self._many, self._settings = many, replace(settings, threads=1, verbose=False)
        self._threads = settings.threads or HOST.threads()
        self._results, self._stop = Results(many.count, many.problem.shape), threading.Event()
        self._resolver: Resolver | None = None
        self._errors: list[BaseException] = []

    def solve(self) -> Results:
        """The results. After Ctrl-C, the problems that are not finished have the status `interrupted`."""
        others: list[threading.Thread] = []
        try:
            with HOST.session(1):
                turns = self._prepare()
                for _ in range(min(self._threads, self._many.count - 1) - 1):
                    others.append(threading.Thread(target=self._work_beside, args=(turns,), daemon=True))
                    others[-1].start()
                self._work(turns)
                for other in others:
                    other.join()
        except KeyboardInterrupt:
            pass
        finally:
            self._stop.set()
            for other in others:
                other.join()
        if self._errors:
            raise self._errors[0]
        self._results._blank_the_unfinished()
        return self._results

    def _prepare(self) -> Iterator[int]:
        """Solve the first problem, and return the first number of each turn, for the threads to share."""
        self._turn = 1
        if self._many.count:
            self._cold(0, Runner(self._settings))
        as_they_come = not changes_answers(self._many.problem, self._settings)
        if self._many.count > 1 and may_compile(self._settings) and as_they_come:
            with paused():
                from adacone._again.resolver import Resolver
            if (resolver := Resolver(self._many.member(0), self._settings)).kinds:
                self._resolver, self._turn = (
                    resolver,
                    min(int(TURN / 10 / resolver.seconds) + 1, LONGEST_TURN),
                )
                first = self._results._table[0]
                self._start: Vector = (
                    first.copy() if self._results[0].status is Status.optimal else np.zeros(len(first))
                )
        return iter(range(1, self._many.count, self._turn))

    def _work_beside(self, turns: Iterator[int]) -> None:
        try:
            self._work(turns)
        except BaseException as error:
            self._errors += [] if isinstance(error, KeyboardInterrupt) else [error]
            self._stop.set()

    def _work(self, turns: Iterator[int]) -> None:
        arrays = self._resolver and self._resolver.kept.for_another_thread()
        runner, table = Runner(self._settings), self._results._table
        for first in turns:
            part = slice(first, first + self._turn)
            if arrays and not self._stop.is_set():
                self._compiled(part, *arrays)
            for at in first + np.flatnonzero(table[part, -1] != 1):
                if not self._stop.is_set():
                    self._cold(int(at), runner)
            if self._stop.is_set():
                return

    def _compiled(self, part: slice, work: Any, parts: Any) -> None:
        from adacone._again.kernels import Data
        from adacone._again.resolver import KERNELS

        assert self._resolver
        answers, notes, stopwatch = self._results._table[part], self._results._notes[part], Stopwatch()
        data = Data(*self._many.vectors(part))
        for kind in self._resolver.kinds:
            if (answers[:, -1] != 1).any():
                KERNELS[kind](work, parts, data, self._start, answers)
            if kind == "active_set":
                notes[:, 0] = answers[:, -3]
        notes[:, 1] = stopwatch.seconds / len(answers)

    def _cold(self, at: int, runner: Runner) -> None:
        problem: Problem = self._many.member(at)
        result = finish(problem, runner.solve(problem, None, None), self._settings)
        if result.status is Status.interrupted:
            raise KeyboardInterrupt
        self._results._put(at, result)
