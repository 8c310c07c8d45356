"""adacone as a solver for cvxpylayers: ``CvxpyLayer(problem, ..., solver=AdaCone())``."""

from typing import Any

import numpy as np
import scipy.sparse as sp

try:
    from cvxpy.error import SolverError
    from cvxpylayers.interfaces.base import SolverInterface
except ModuleNotFoundError as error:
    need = 'adacone.cvxpylayers needs cvxpylayers: pip install "adacone[cvxpylayers]"'
    raise ModuleNotFoundError(need) from error

from adacone._derivative.gradient import gradient
from adacone._devices.arrays import Indices, Vector
from adacone._interfaces.cvxpy_data import CvxpySession
from adacone._problem import Problem
from adacone._problem.result import Result, Status
from adacone.cvxpy import _parse

__all__ = ["AdaCone"]


class AdaCone(SolverInterface):  # type: ignore[misc]
    """adacone as the solver of one PyTorch layer. The JAX layer of cvxpylayers 1.2 cannot take it.

    Each problem starts from the answer to the one before it. One without an optimal answer raises CVXPY's
    `SolverError`.

    Args:
        options: The settings of `adacone.solve`. A layer's `solver_args` add to them.
    """

    canon_solver = "SCS"  # whose cones we lay out alike
    supports_quad_obj = True

    def __init__(self, **options: Any) -> None:
        _parse(options)
        self._options, self._session = options, CvxpySession()
        self._patterns: dict[str, Any] = {}

    def setup(self, ctx: Any) -> None:
        """Take the patterns, by columns, of P and of A with b as its last column."""
        if self._patterns:
            raise ValueError("this AdaCone already serves a layer; give each layer its own")
        self._patterns = {"A": ctx.reduced_A.problem_data_index, "P": ctx.reduced_P.problem_data_index}

    def solve_numpy(
        self, P: Any, q: Any, A: Any, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Vector, Vector, tuple[Problem, Result]]:
        """x, the duals, and what the derivative needs."""
        callback, settings = _parse(self._options | solver_args)
        whole = self._matrix("A", A) if self._patterns["A"] else sp.csc_array((0, len(q)))
        data = {"A": -whole[:, :-1], "b": whole[:, [-1]].toarray().ravel(), "dims": dims, "offset": 0.0}
        data |= {"c": np.array(q[:-1], float), "P": None if P is None else self._matrix("P", P)}
        problem = self._session.problem_for(data)
        result = self._session.solve(problem, settings, callback)
        if result.status is not Status.optimal:
            raise SolverError(f"adacone ended with the status {result.status}: {result.message}")
        return result.x.copy(), result.y.copy(), (problem, result)

    def derivative_numpy(
        self, dprimal: Any, ddual: Any, saved_state: tuple[Problem, Result]
    ) -> tuple[Vector | None, Vector, Vector]:
        """The gradients for the three arrays of a solve, which may have entries that are 0 in the problem."""
        problem, result = saved_state
        rows, columns = self._places("A")
        found, x = gradient(problem, result, dprimal, ddual), np.append(result.x, 1.0)
        of_A = -result.y[rows] * np.append(found.c, 0.0)[columns] - found.b[rows] * x[columns]
        rows, columns = self._places("P")
        of_P = (found.c[rows] * x[columns] + x[rows] * found.c[columns]) / 2 if self._patterns["P"] else None
        return of_P, np.append(found.c, 0.0), of_A

    def _matrix(self, name: str, values: Any) -> Any:
        indices, starts, shape = self._patterns[name]
        return sp.csc_array((np.array(values, float), indices, starts), shape)

    def _places(self, name: str) -> tuple[Indices, Indices]:
        indices, starts, _ = self._patterns[name] or (np.zeros(0, np.int64), [0], None)
        return indices, np.arange(len(starts) - 1).repeat(np.diff(starts))
