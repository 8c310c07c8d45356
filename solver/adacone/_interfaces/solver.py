"""The entry points."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from adacone._derivative.gradient import Gradient, gradient
from adacone._engine.keeper import Keeper
from adacone._interfaces.batch import Batch, Results
from adacone._interfaces.finish import changes_answers, finish
from adacone._problem import Problem
from adacone._problem.growth import with_columns, with_rows
from adacone._problem.many import Many
from adacone._problem.result import Result, Status
from adacone._problem.revision import revised
from adacone._problem.settings import Options, Settings
from adacone._run.runner import Callback, Runner, WarmStart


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
        return self.problem, self._settings

    def __setstate__(self, state: tuple[Problem, Settings]) -> None:
        problem, self._settings = state
        self._keeper = Keeper(problem, partial(Runner, self._settings), Status.optimal)
        self._choose_finish(problem)

    def _choose_finish(self, problem: Problem) -> None:
        is_needed = changes_answers(problem, self._settings)
        self._keeper.finish = partial(finish, settings=self._settings) if is_needed else None

    @property
    def problem(self) -> Problem:
        """The problem as it now stands."""
        problem: Problem = self._keeper.problem
        return problem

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
        keeps_matrices = A is None and P is None and problem is None
        if keeps_matrices and self._keeper.take_vectors(b, c, lower, upper, row_lower, row_upper):
            return
        changes = b, c, lower, upper, row_lower, row_upper, A, P
        if problem is None:
            self._keeper.change(revised, changes)
        else:
            self._keeper.change(self._replaced, (problem, *changes))

    def _replaced(self, _: Problem, problem: Problem, *changes: Any) -> Problem:
        updated = revised(_checked(problem), *changes)
        if isinstance(updated.A, np.ndarray) or isinstance(updated.P, np.ndarray):
            self._keeper.driver.forget_values()
        self._keeper.earlier_shapes.clear()
        self._choose_finish(updated)
        return updated

    def add_rows(self, A: Any, row_lower: ArrayLike = -math.inf, row_upper: ArrayLike = math.inf) -> None:
        """Add rows after the present ones. An earlier result still serves as a warm start.

        Args:
            A: One row for each new row, dense or sparse.
            row_lower, row_upper: Their bounds, as for `Problem.general`.

        Example:
            >>> import adacone
            >>> solver = adacone.Solver(adacone.Problem.general([[1, 2]], [-1, -1], row_upper=4, lower=0))
            >>> first = solver.solve()
            >>> solver.add_rows([[1, 0]], row_upper=2)
            >>> solver.solve(warm_start=first).x.round(6).tolist()
            [2.0, 1.0]
        """
        self._keeper.change(self._grown, (with_rows, A, row_lower, row_upper))

    def add_columns(
        self, A: Any, c: ArrayLike, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf
    ) -> None:
        """Add variables after the present ones. An earlier result still serves as a warm start.

        Args:
            A: One column for each new variable, dense or sparse.
            c, lower, upper: Their costs and their bounds, as for `Problem.general`. P gets zeros.

        Example:
            >>> import adacone
            >>> solver = adacone.Solver(adacone.Problem([[1]], [6], [1]))
            >>> first = solver.solve()
            >>> solver.add_columns([[3]], [2], lower=0)
            >>> solver.solve(warm_start=first).x.round(6).tolist()
            [0.0, 2.0]
        """
        self._keeper.change(self._grown, (with_columns, A, c, lower, upper))

    def _grown(self, problem: Problem, grow: Callable[..., Problem], *new: Any) -> Problem:
        grown = grow(problem, *new)
        self._keeper.earlier_shapes.add(problem.shape)
        return grown

    def solve(self, warm_start: WarmStart | None = None, callback: Callback | None = None) -> Result:
        """Solve the problem as it now stands; the arguments are those of `adacone.solve`.

        Without `warm_start` the solve is cold, and does not depend on earlier ones. If the start is this
        solver's last result and has no point, as after an infeasible step, the last optimal one stands in.
        """
        result: Result = self._keeper.solve(warm_start, callback)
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
            A `Results`. After Ctrl-C, the problems that were not finished are `interrupted`.

        Example:
            >>> import adacone
            >>> solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [1, 2]))
            >>> solver.solve_many(b=[[1], [3], [-1]]).objective.round(6).tolist()
            [1.0, 3.0, inf]
        """
        bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
        return Batch(Many(self.problem, {"b": b, "c": c, **bounds}), self._settings).solve()

    def gradient(self, dx: ArrayLike) -> Gradient:
        """The derivative of dxᵀx at the last answer, with respect to all the data.

        Returns:
            A `Gradient`.

        Raises:
            ValueError: The last solve was not optimal, the problem has been updated since, or no gradient
                passes the check.

        Example:
            >>> import adacone
            >>> solver = adacone.Solver(adacone.Problem([[1, 1]], [1], [0, 0], P=[[1, 0], [0, 3]]))
            >>> solver.solve().x.round(6).tolist(), solver.gradient([1, 0]).b.round(6).tolist()
            ([0.75, 0.25], [0.75])
        """
        problem, result = self.problem, self._keeper.last
        if self._keeper.last_problem is not problem:
            raise ValueError("a gradient needs an answer to the problem as it now stands; call solve() first")
        if result.status is not Status.optimal:
            raise ValueError(f"a gradient needs an optimal answer, but the last status was {result.status}")
        return gradient(problem, result, dx, threads=self._settings.threads)


def _checked(problem: Any) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be an adacone.Problem, not {type(problem).__name__}")
    return problem
