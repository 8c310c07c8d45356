"""From an LP's optimal answer to a basic solution, by HiGHS's crossover.

This is the only place where the solver calls another solver, and only `vertex=True` leads here.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone._devices.arrays import Vector
from adacone._prepare.views import typical_sizes
from adacone._problem import Problem
from adacone._problem.model import ArrayModel, Triple
from adacone._problem.result import Result
from adacone._problem.settings import Settings
from adacone._run.runner import judged

#: HiGHS refuses a smaller feasibility tolerance.
TIGHTEST = 1e-10
#: Its simplex method can cycle, so it gets at most this many pivots for each row and variable.
PIVOTS = 10


class _NoVertex(Exception):
    """Why the answer stays where it is."""


def to_vertex(problem: Problem, result: Result, settings: Settings) -> Result:
    """The result at a checked vertex. If there is none, it keeps its answer and its message says why."""
    began = time.perf_counter()
    left = settings.seconds - result.seconds
    try:
        if problem.P is not None or problem.cones or problem.row_cones:
            raise _NoVertex("only a linear program has one")
        # HiGHS fixes a thread count for each thread that calls it, so the user's own thread is left alone.
        with ThreadPoolExecutor(1) as thread:
            moved = thread.submit(_checked_vertex, problem, result, settings.tol, began + left).result()
    except (_NoVertex, ImportError, MemoryError, KeyboardInterrupt) as error:
        cause = str(error) or type(error).__name__
        moved = replace(result, message=f"{result.message}; it was not moved to a vertex: {cause}")
    return replace(moved, seconds=result.seconds + time.perf_counter() - began)


def _checked_vertex(problem: Problem, result: Result, tol: float, deadline: float) -> Result:
    model = ArrayModel.of(problem)
    if not sp.csr_array(model.A).nnz:  # HiGHS finds no basis here, but a corner of the bounds is a vertex
        x, z = model.columns.active(model.c).copy(), model.sign * model.columns.project_dual(model.c)
        if fields := judged(problem, x, 0 * result.y, z, tol, False):
            return replace(result, **fields, vertex=True)
        raise _NoVertex("no corner of the bounds is within the tolerance")
    # HiGHS's tolerances are absolute, so they may be met on one scaling of the variables and not on another.
    with suppress(_NoVertex):
        return _cross_over(problem, np.ones(len(model.c)), result, tol, deadline)
    return _cross_over(problem, typical_sizes(model)[0][: len(model.c)], result, tol, deadline)


def _cross_over(problem: Problem, sizes: Vector, result: Result, tol: float, deadline: float) -> Result:
    crossover = _Crossover(model := ArrayModel.of(problem), sizes, deadline)
    crossover.push(Triple(result.x, model.sign * result.y, model.sign * result.z))
    # The pushes can end at a basis that is slightly infeasible. HiGHS then cleans up with simplex pivots,
    # as it does after its own interior-point method, first at its usual tolerance and then at its tightest.
    for tolerance in (None, 1e-7, TIGHTEST):
        if tolerance is not None:
            crossover.clean_up(tolerance)
        if (basic := crossover.basic_solution()) is None:
            continue
        # Rounding is excused only as the last resort, as in the solver itself.
        y, z = model.sign * basic.y, model.sign * basic.z
        if fields := judged(problem, basic.x, y, z, tol, tolerance == TIGHTEST):
            pivots = f" and {crossover.pivots} of its simplex pivots" if crossover.pivots else ""
            message = f"{result.message}; HiGHS's crossover{pivots} moved it to a vertex"
            return replace(result, **fields, vertex=True, message=message)
    raise _NoVertex("HiGHS's crossover found none that is within the tolerance")


def _scaled(model: ArrayModel, sizes: Vector) -> tuple[ArrayModel, Triple]:
    """The LP in which the variables' sizes, each row's largest entry and the median cost are near 1.

    The scale factors of x, y and z come with it. They are powers of 2, so a variable at a bound stays there.
    """

    def rounded(scale: Any) -> Vector:
        return np.asarray(np.ldexp(1.0, np.frexp(scale)[1] - 1))

    columns = rounded(sizes)
    A = sp.csr_array(model.A) @ sp.diags_array(columns)
    rows, costs = rounded(abs(A).max(axis=1).toarray()), np.abs(model.c * columns)
    cost = rounded(np.median(costs[costs > 0]) if costs.any() else 1.0)
    domain = model.domain.in_units(np.concatenate([columns, rows]))
    scaled = replace(model, A=sp.diags_array(1 / rows) @ A, c=model.c * columns / cost, domain=domain)
    return scaled, Triple(columns, cost / rows, cost / columns)


class _Crossover:
    """The LP inside HiGHS. Each inequality has a slack variable, since its crossover takes no ranged row.

    HiGHS does not scale for its crossover, and the slacks' entries of 1 would mislead its scaling anyway.
    """

    def __init__(self, model: ArrayModel, sizes: Vector, deadline: float) -> None:
        import highspy  # slow to import, and needed only here

        model, self._units = _scaled(model, sizes)
        self._api, self._model, self._deadline, self.pivots = highspy, model, deadline, 0
        rows, columns = model.rows, model.columns
        self._slack = slack = rows.lower != rows.upper
        self._lower = np.concatenate([columns.lower, rows.lower[slack]])
        self._upper = np.concatenate([columns.upper, rows.upper[slack]])
        A = sp.hstack([sp.csc_array(model.A), -sp.eye_array(len(slack), format="csc")[:, slack]], "csc")
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = A.shape
        lp.col_cost_ = np.concatenate([model.c, np.zeros(slack.sum())])
        lp.col_lower_, lp.col_upper_ = self._lower, self._upper
        self._A, self._b, self._factored = A, np.where(slack, 0.0, rows.lower), False
        lp.row_lower_ = lp.row_upper_ = self._b
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
        self._highs: Any = highspy.Highs.__base__()  # the Python subclass prints a banner as it is built
        self._set(output_flag=False, threads=1, solver="simplex", small_matrix_value=1e-12)
        self._set(simplex_iteration_limit=PIVOTS * sum(A.shape))
        self._highs.run()  # on no model yet: this starts the scheduler, without which the crossover crashes
        if self._highs.passModel(lp) == highspy.HighsStatus.kError:
            raise _NoVertex("HiGHS does not take this data")

    def push(self, point: Triple) -> None:
        """Run the crossover. It needs each variable exactly at a bound, or with a multiplier of exactly 0."""
        point = Triple(*map(np.divide, point, self._units))
        x = np.concatenate([point.x, (self._model.A @ point.x)[self._slack]]).clip(self._lower, self._upper)
        z = np.concatenate([point.z, point.y[self._slack]])
        bound = np.where(z > 0, self._lower, self._upper)
        binds = np.abs(x - bound) < np.abs(z)
        start = self._api.HighsSolution()
        start.col_value, start.col_dual = np.where(binds, bound, x), np.where(binds, z, 0.0)
        start.row_value, start.row_dual = self._b, point.y
        start.value_valid = start.dual_valid = True
        self._limit_time()
        self._highs.crossover(start)

    def clean_up(self, tolerance: float) -> None:
        """Pivot from the crossover's basis. Without one, HiGHS would be solving the problem by itself."""
        self._limit_time()
        if not self._highs.getBasis().valid:
            raise _NoVertex("HiGHS's crossover found no basis")
        self._set(primal_feasibility_tolerance=tolerance, dual_feasibility_tolerance=tolerance)
        self._factored = self._highs.run() == self._api.HighsStatus.kOk
        self.pivots += max(self._highs.getInfo().simplex_iteration_count, 0)

    def basic_solution(self) -> Triple | None:
        """The solution of the present basis, if there is one, within the model's domains."""
        if not self._highs.getBasis().valid:
            return None
        solution, model, n = self._highs.getSolution(), self._model, len(self._model.c)
        x, z = np.array(solution.col_value), np.array(solution.col_dual)
        y: Vector = np.array(solution.row_dual)
        y[self._slack] = z[n:]
        if self._factored:  # one step of iterative refinement, for answers that dwarf the right-hand side
            basics = self._highs.getBasicVariables()[1]
            step = self._highs.getBasisSolve(self._b - self._A @ x)[1]
            x[basics[basics >= 0]] += step[basics >= 0]
        scaled = model.columns.project(x[:n]), model.rows.project_dual(y), model.columns.project_dual(z[:n])
        return Triple(*map(np.multiply, scaled, self._units))

    def _limit_time(self) -> None:
        if (left := self._deadline - time.perf_counter()) <= 0:
            raise _NoVertex("time_limit is reached")
        self._set(time_limit=self._highs.getRunTime() + left)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
