"""The entry points."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from adacone._check.monitor import Callback
from adacone._devices import HOST
from adacone._problem import Problem
from adacone._problem.result import Result
from adacone._problem.settings import Options, Settings
from adacone._run import Runner, WarmStart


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
        linear_solver: "auto" (by predicted cost), "nullspace", "gram", "supernodal" or "qdldl".
        form: "auto", "primal" or "dual": which of the two problems to iterate on.
        steps: "auto" (by predicted cost), "splitting" alone, or "central_path" first; for method "auto".
        equilibrate: Whether to presolve and scale the data; on by default for method "auto".
        check_every: The iterations between checks.
        match: (residual, gap), to stop by the paper's matched-accuracy rule instead of `tol`.
        schedule, t, mu, start: The paper's L, t, μ and first (x, z), for the paper's methods.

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
    return Runner(Settings.of(settings)).solve(_checked(problem), warm_start, callback)


class Solver:
    """Solves a problem again and again with a new b or c, keeping the work that depends on A alone.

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
        self._runner, self._fingerprint = Runner(self._settings), _fingerprint(self._problem)
        self._lock = threading.Lock()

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
        """Take new data, or a whole new problem. What is left out stays as it is; for b see `Problem.b`."""
        with self._alone():
            changed = (self._problem if problem is None else _checked(problem))._replace(
                b, c, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, A=A, P=P
            )
            new_matrices = not (problem is None and A is None and P is None)
            if new_matrices and (fingerprint := _fingerprint(changed)) != self._fingerprint:
                self._runner.forget_values()
                self._fingerprint = fingerprint
            self._problem = changed

    def solve(self, warm_start: WarmStart | None = None, callback: Callback | None = None) -> Result:
        """Solve the problem as it now stands; the arguments are those of `adacone.solve`."""
        with self._alone():
            return self._runner.solve(self._problem, warm_start, callback)

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError("this Solver is in use by another thread or by a callback; give each its own")
        try:
            yield
        finally:
            self._lock.release()


def _checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be an adacone.Problem, not {type(problem).__name__}")
    return problem


def _fingerprint(problem: Problem) -> tuple[Any, ...]:
    """Tells matrices apart without keeping a copy, even one that was changed in place."""
    probe = 2 + np.cos(np.arange(1, problem.shape[1] + 1) ** 2.0)
    matrices = [matrix for matrix in (problem.A, problem.P) if matrix is not None]
    marks = [(type(matrix), HOST.multiply(matrix, probe).tobytes()) for matrix in matrices]
    return problem.shape, problem.maximize and problem.P is not None, marks
