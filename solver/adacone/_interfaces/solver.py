"""The entry points."""

import os
import threading
from collections import defaultdict
from typing import Any, Unpack

from numpy.typing import ArrayLike

from adacone._derivative.gradient import Gradient, gradient
from adacone._interfaces.batch import Batch, Results
from adacone._interfaces.finish import finish
from adacone._problem import Problem
from adacone._problem.many import Many
from adacone._problem.result import Result, Status
from adacone._problem.settings import Options, Settings
from adacone._run.runner import Callback, Runner, WarmStart

BUSY = "this Solver is in use by another thread, or by the solve that has called back; give each its own"


def solve(
    problem: Problem,
    *,
    warm_start: WarmStart | None = None,
    callback: Callback | None = None,
    **settings: Unpack[Options],
) -> Result:
    """Solve a convex problem.

    Args:
        problem: A `Problem`, from arrays or from `read`.
        warm_start: An earlier `Result`, or a tuple (x, y, z) with None for any part.
        callback: Called with a `Progress` at each check. A true return value stops the solve.
        tol: The largest relative error of an optimal answer; 1e-8 by default.
        max_iter: The iteration limit; 100,000 by default.
        time_limit: The limit in seconds; none by default.
        verbose: Whether to print a log.
        device: "cpu" or "cuda".
        threads: How many threads to use; by default, as many as BLAS does.
        method: "auto" (the default), "paper" (Algorithm 2) or "plain" (Algorithm 1).
        linear_solver: "auto" (by predicted cost), "nullspace", "gram" or "supernodal", also called "qdldl".
        form: "auto", "primal" or "dual": which of the two problems to iterate on.
        steps: "auto" (by predicted cost), "splitting" alone, or "central_path" first; for method "auto".
        equilibrate: Whether to presolve and scale the data; on by default for method "auto".
        vertex: Whether to move an LP's answer to a basic solution, by HiGHS's crossover.
        check_every: The iterations between checks.
        match: (residual, gap), to stop by the paper's matched-accuracy rule instead of `tol`.
        schedule, t, mu, start: The paper's L, t, μ and first (x, z), for the paper's methods.
        policy: A function that chooses O in place of Algorithm 2's rule; see `paper_policy`.

    Returns:
        A `Result`. Look at its `status` first: a solve that fails or meets a limit does not raise.

    Raises:
        ValueError: A setting is wrong, or the method does not take this problem.
        MemoryError: The factorisation would not fit.
        DeviceError: The GPU cannot be used.

    Example:
        >>> import adacone
        >>> result = adacone.solve(adacone.Problem([[1, 1, 1], [1, -1, 0]], [4, 1], [1, 2, 3]), tol=1e-9)
        >>> print(result.status, round(result.objective, 6))
        optimal 5.5
    """
    chosen = Settings.of(settings)
    return finish(problem, Runner(chosen).solve(_checked(problem), warm_start, callback), chosen)


class Solver:
    """Solves a problem again and again with new data, and keeps the work that the changes leave valid.

    It serves one `solve` or `update` at a time. Another from a second thread meanwhile raises `RuntimeError`.

    Args:
        problem: The first problem.
        settings: Those of `adacone.solve`, other than `warm_start` and `callback`.

    Example:
        >>> import adacone
        >>> solver = adacone.Solver(adacone.Problem([[1, 1, 1], [1, -1, 0]], [4, 1], [1, 2, 3]))
        >>> first = solver.solve()
        >>> solver.update(b=[5, 1])
        >>> round(solver.solve(warm_start=first).objective, 6)
        7.0
    """

    def __init__(self, problem: Problem, **settings: Unpack[Options]) -> None:
        self.__setstate__((_checked(problem), Settings.of(settings)))

    def __getstate__(self) -> tuple[Problem, Settings]:
        """A copy leaves the factorisations behind, and makes its own at its first solve."""
        return self._problem, self._settings

    def __setstate__(self, state: tuple[Problem, Settings]) -> None:
        self._problem, self._settings = state
        #: The last call's lock in each process. A forked child lacks the thread that may hold its parent's.
        self._locks: defaultdict[int, threading.Lock] = defaultdict(threading.Lock)
        #: The last result with its problem.
        self._last: tuple[Result, Problem] | None = None
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._runner = Runner(self._settings)
        #: Whether a solve has begun and not returned. An exception or a fork may leave its work half done.
        self._unfinished = False

    def _claim(self, held: threading.Lock) -> None:
        """Each call holds a new lock, since Ctrl-C can leave a lock taken before its `with` block begins."""
        if (last := self._locks[process := os.getpid()]).locked() or self._locks[process] is not last:
            raise RuntimeError(BUSY)
        self._locks[process] = held  # threads switch at calls, and none has come since the last comparison

    @property
    def problem(self) -> Problem:
        """The problem as it now stands."""
        return self._problem

    def update(
        self,
        b: ArrayLike | None = None,
        c: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        A: Any = None,
        P: Any = None,
        problem: Problem | None = None,
    ) -> None:
        """Take new data. What is left out stays as it is, and bad data changes nothing.

        Args:
            b: The right-hand side; see `Problem.b`. A ranged row keeps its width.
            c, lower, upper, row_lower, row_upper: As for `Problem.general`.
            A, P: Matrices of the same shapes. It is quickest if they have no nonzero in a new place.
            problem: A whole new problem, to which the other arguments then apply.
        """
        with (lock := threading.Lock()):
            self._claim(lock)
            bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
            old = self._problem if problem is None else _checked(problem)
            updated = old._replace(b=b, c=c, A=A, P=P, **bounds)
            if problem is not None:
                self._runner.forget_values()
            self._problem = updated

    def solve(self, warm_start: WarmStart | None = None, callback: Callback | None = None) -> Result:
        """Solve the problem as it now stands; the arguments are those of `adacone.solve`.

        Without `warm_start` the solve is cold, and does not depend on earlier ones.
        """
        with (lock := threading.Lock()):
            self._claim(lock)
            if self._unfinished:
                self._start_afresh()
            self._unfinished = True
            problem = self._problem
            result = finish(problem, self._runner.solve(problem, warm_start, callback), self._settings)
            self._last = result, problem
            self._unfinished = False
            return result

    def solve_many(
        self,
        b: ArrayLike | None = None,
        c: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
    ) -> Results:
        """Solve many problems that differ from the present one in some vectors, on all cores.

        The solver itself stays as it is. Limits apply to each problem, and nothing is logged.

        Args:
            b, c, lower, upper, row_lower, row_upper: As for `update`, but with one problem in each row.

        Returns:
            A sequence of one `Result` for each problem, which also has `x`, `y`, `z`, `objective` and
            `status` stacked. After Ctrl-C, the problems that were not finished are `interrupted`.

        Example:
            >>> import adacone
            >>> solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2]))
            >>> solver.solve_many(b=[[1], [3], [-1]]).objective.round(6).tolist()
            [1.0, 3.0, inf]
        """
        bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
        return Batch(Many(self._problem, {"b": b, "c": c, **bounds}), self._settings).solve()

    def gradient(self, dx: ArrayLike) -> Gradient:
        """The derivative of dxᵀx at the last answer, with respect to all the data.

        Returns:
            An object with `c`, `b`, `lower`, `upper`, `row_lower`, `row_upper`, `A` and `P`.

        Raises:
            ValueError: The last solve was not optimal, the problem has been updated since, or no gradient
                passes the check.

        Example:
            >>> import adacone
            >>> solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [0, 0], P=[[1, 0], [0, 3]]))
            >>> solver.solve().x.round(6).tolist(), solver.gradient([1, 0]).b.round(6).tolist()
            ([0.75, 0.25], [0.75])
        """
        if self._last is None or self._last[1] is not self._problem:
            raise ValueError("a gradient needs an answer to the problem as it now stands; call solve() first")
        result, problem = self._last
        if result.status is not Status.optimal:
            raise ValueError(f"a gradient needs an optimal answer, but the last status was {result.status}")
        return gradient(problem, result, dx, threads=self._settings.threads)


def _checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be an adacone.Problem, not {type(problem).__name__}")
    return problem
