"""Many problems that differ only in their vectors, solved on all cores."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import NDArray

from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._engine.model import Vectors
from adacone._engine.native import OutOfTime, now
from adacone._engine.terms import KINDS_OF_STEP
from adacone._engine.workspace import Workspace
from adacone._interfaces.finish import changes_answers, finish
from adacone._problem import Problem
from adacone._problem.many import Many
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings
from adacone._run.outcome import MESSAGES
from adacone._run.runner import Runner

#: A thread takes problems for about these seconds at a time, but at most so many.
TURN, LONGEST_TURN = 0.1, 128


class Results(Sequence[Result]):
    """What `Solver.solve_many` returns. `results[k]` is the `Result` of problem k.

    Attributes:
        x, y, z: One problem's vector in each row.
        objective, status: One entry for each problem. A status is a string, as in `Status`.

    Example:
        >>> import adacone
        >>> results = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2])).solve_many(b=[[3], [-1]])
        >>> results.status.tolist(), results[0].x.round(6).tolist()
        (['optimal', 'infeasible'], [3.0, 0.0])
    """

    def __init__(self, count: int, shape: tuple[int, int]) -> None:
        m, n = self._shape = shape
        #: The answers as `Workspace.solve_batch` writes them, and each one's share of the time.
        self._table, self._seconds = np.zeros((count, 2 * n + m + 8)), np.zeros(count)
        #: The results that were solved one by one, with views of the table as their vectors.
        self._others: dict[int, Result] = {}
        self.x, self.z, self.y = (self._table[:, a:b] for a, b in ((0, n), (n, 2 * n), (2 * n, -8)))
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
        *errors, first, second, factors, optimal = self._table[picked, -8:].tolist()
        status = Status.optimal if optimal == 1 else Status.interrupted
        steps = {kind: int(n) for kind, n in zip(KINDS_OF_STEP, (first, second), strict=False) if n}
        fields = dict(zip(("objective", "primal_residual", "dual_residual", "gap"), errors, strict=True))
        fields.update(x=self.x[picked], y=self.y[picked], z=self.z[picked], status=status)
        fields.update(iterations=int(first + second), conditionings=max(int(factors) - 1, 0), steps=steps)
        name, seconds = "supernodal" if steps else "none", float(self._seconds[picked])
        return Result(**fields, message=MESSAGES[status], linear_solver=name, seconds=seconds)

    def _put(self, at: int, result: Result) -> None:
        self.x[at], self.y[at], self.z[at] = result.x, result.y, result.z
        self.objective[at] = result.objective
        self._others[at] = replace(result, x=self.x[at], y=self.y[at], z=self.z[at])

    def _blank_the_unfinished(self) -> None:
        unfinished = self._table[:, -1] != 1
        unfinished[list(self._others)] = False
        self._table[unfinished, :-4] = np.nan


class Batch:
    """One call of `solve_many`. Every problem starts from the first one's answer, in whichever thread."""

    def __init__(self, many: Many, settings: Settings) -> None:
        self._many, self._settings = many, replace(settings, threads=1, verbose=False)
        self._threads = settings.threads or HOST.threads()
        self._results, self._stop = Results(many.count, many.problem.shape), threading.Event()
        #: The point to start from, if the problems can be solved from one.
        self._start: list[Vector] = []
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
        if self._many.count > 1 and not changes_answers(self._many.problem, self._settings):
            first, share = self._results[0], max(self._many.count // (4 * self._threads), 1)
            is_optimal = first.status is Status.optimal
            self._start = [np.where(is_optimal, v, 0.0) for v in (first.x, first.y, first.z)]
            self._turn = min(share, int(TURN / first.seconds) + 1, LONGEST_TURN)
        return iter(range(1, self._many.count, self._turn))

    def _work_beside(self, turns: Iterator[int]) -> None:
        try:
            self._work(turns)
        except BaseException as error:
            self._errors += [] if isinstance(error, KeyboardInterrupt) else [error]
            self._stop.set()

    def _work(self, turns: Iterator[int]) -> None:
        runner, table = Runner(self._settings), self._results._table
        workspace = self._warm_workspace() if self._start else None
        for first in turns:
            part = slice(first, first + self._turn)
            if workspace and not self._stop.is_set():
                self._solve_warm(part, workspace)
            for at in first + np.flatnonzero(table[part, -1] != 1):
                if not self._stop.is_set():
                    self._cold(int(at), runner)
            if self._stop.is_set():
                return

    def _warm_workspace(self) -> Workspace | None:
        """A workspace for this thread with the start in it, if the engine needs no array code for it."""
        runner, member = Runner(self._settings), self._many.member(0)
        if (workspace := runner.load(member)).crossed >= 0 or runner.array_code.is_required:
            return None
        prepared = workspace.prepare_unreduced(runner.array_code)
        x, y, z = self._start
        workspace.take_start(member._sign, x, y, z, member.shape)
        return workspace if prepared.scaled_matrix is None and prepared.form.n else None

    def _solve_warm(self, part: slice, workspace: Workspace) -> None:
        table, began, sign = self._results._table[part], now(), self._many.problem._sign
        with suppress(OutOfTime):  # each problem that is left then gets its own time
            vectors = Vectors(self._many.vectors(part), sign, self._many.problem.offset)
            workspace.solve_batch(vectors, table.ravel(), self._settings.seconds)
        self._results._seconds[part] = (now() - began) / len(table)

    def _cold(self, at: int, runner: Runner) -> None:
        problem: Problem = self._many.member(at)
        result = finish(problem, runner.solve(problem, None, None), self._settings)
        if result.status is Status.interrupted:
            raise KeyboardInterrupt
        self._results._put(at, result)
