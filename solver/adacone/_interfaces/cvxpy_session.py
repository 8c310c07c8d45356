"""What is kept between the solves of one CVXPY problem."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone._devices.arrays import Indices
from adacone._interfaces.solver import Solver
from adacone._problem import NO_BOUND, Problem
from adacone._problem.readonly import pattern_of, with_values
from adacone._problem.result import Result, Status
from adacone._problem.settings import Settings
from adacone._run.runner import Callback


class Session:
    """Keeps a `Solver` and its last answer while the shape and the cones stay the same."""

    def __init__(self) -> None:
        self._kept: tuple[Solver, Settings] | None = None
        self._layout: object = None
        self._last: Result | None = None
        #: The last problem, and the bytes of the pattern and of the values of CVXPY's matrices for it.
        self._built: tuple[Problem, dict[str, tuple[object, bytes]]] | None = None
        #: Where CVXPY's A, which it stores by columns, has the entries of ours.
        self._by_rows: Indices | None = None

    def problem(self, data: dict[str, Any], build: Callable[[dict[str, Any]], Problem]) -> Problem:
        """The problem for CVXPY's data. Only what has changed since the last one is checked again."""
        matrices = {name: data[name].tocsc() for name in ("A", "P") if data.get(name) is not None}
        marks = {name: (pattern_of(part), part.data.tobytes()) for name, part in matrices.items()}
        ordinary = bool(abs(data["b"]).max(initial=0) < NO_BOUND)  # or else some row has lost its bound
        old, before = self._built or (None, {})
        if not (ordinary and old and [mark[0] for mark in marks.values()] == [m[0] for m in before.values()]):
            problem, self._by_rows = build(data), None
        else:
            new = {name: matrices[name] for name in marks if marks[name][1] != before[name][1]}
            A = self._negated(new["A"], old) if "A" in new else None
            P = (new["P"] + new["P"].T) / 2 if "P" in new else None
            problem = old._replace(b=-data["b"], c=data["c"], A=A, P=P, offset=data["offset"])
        self._built = (problem, dict(marks)) if ordinary else None
        return problem

    def _negated(self, A: Any, old: Problem) -> Any:
        """−A. If each of its entries is nonzero and finite, as in the old problem, it needs no conversion."""
        if A.nnz != old.A.nnz or not (A.data.all() and np.isfinite(A.data).all() and A.has_canonical_format):
            return -A
        if self._by_rows is None:
            self._by_rows = sp.csc_array((np.arange(A.nnz), A.indices, A.indptr), A.shape).tocsr().data
        return with_values(old.A, -A.data.take(self._by_rows))

    def solve(self, problem: Problem, settings: Settings, callback: Callback | None) -> Result:
        """Solve from the last answer, if there is one."""
        layout = problem.shape, problem.row_cones
        if layout != self._layout:
            self._layout, self._kept, self._last = layout, None, None
        if self._kept is not None and self._kept[1] == settings:
            self._kept[0].update(problem=problem)
        else:
            self._kept = Solver(problem, **vars(settings)), settings
        result = self._kept[0].solve(warm_start=self._last, callback=callback)
        # After a step without an answer, the one before it is still the best start.
        if result.status is not Status.numerical_error and math.isfinite(result.error):
            self._last = result
        return result
