"""What is kept from one compiled solve to the next: the units, the ordering, and the last factor."""

import copy
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone._again import work
from adacone._again.work import Rows, Work
from adacone._devices import HOST
from adacone._devices.arrays import Indices, Matrix, row_indices
from adacone._linear.sparse.ldl import Ldl, Parts
from adacone._linear.sparse.symbolic import inverse
from adacone._prepare.units import typical_sizes
from adacone._problem import Problem
from adacone._problem.model import Model
from adacone._problem.settings import Settings


class Pattern:
    """The places of a matrix's nonzeros, and a way to read another matrix's values at those places."""

    def __init__(self, matrix: Matrix | None, height: int) -> None:
        self._flat: Indices | None = None
        self._shape = matrix is not None and matrix.shape
        if matrix is None:
            self.i, self.j = np.zeros((2, 0), np.int64)
        elif isinstance(matrix, np.ndarray):
            self._flat = np.flatnonzero(matrix)
            self.i, self.j = np.divmod(self._flat, matrix.shape[1])
        else:
            self._index = matrix.indptr, matrix.indices
            self.i, self.j = row_indices(matrix), matrix.indices.astype(np.int64)
        starts = np.searchsorted(self.i, np.arange(height + 1))
        self.rows = Rows(starts, self.j.astype(np.uint32), np.zeros(len(self.j)))

    def take(self, matrix: Any) -> bool:
        """Copy the matrix's values into `rows`, unless it has a nonzero elsewhere."""
        values = self.rows.values
        if self._shape != (matrix is not None and matrix.shape):
            return False
        if isinstance(matrix, np.ndarray):
            if self._flat is None:
                return False
            values[:] = matrix.ravel() if len(values) == matrix.size else matrix.take(self._flat)
            return len(values) == matrix.size or np.count_nonzero(values) == np.count_nonzero(matrix)
        if matrix is None or self._flat is not None:
            return matrix is None
        if all(
            a is b or np.array_equal(a, b)
            for a, b in zip(self._index, (matrix.indptr, matrix.indices), strict=True)
        ):
            values[:] = matrix.data
        else:  # an entry that happens to be 0 is not stored
            values[:] = sp.csr_array(matrix)[self.i, self.j] if len(values) else 0.0
        return bool(np.count_nonzero(values) == matrix.nnz)


class Kept:
    """The arrays for problems of one pattern. Building one only orders the matrix, which gives `cost`."""

    def __init__(self, problem: Problem) -> None:
        (m, n), cones = problem.shape, problem._cone_set
        self._A, self._P, self._size = Pattern(problem.A, m), Pattern(problem.P, n), n + m
        self._above = np.flatnonzero(self._P.i < self._P.j)
        self._on_diagonal = np.flatnonzero(self._P.i == self._P.j)
        self._cones = np.column_stack([cones.members[cones.heads], cones.members[cones.heads] + cones.sizes])
        self._conic, unknowns = cones.mask(n + m), np.arange(n + m + 2 * cones.count)
        extra = n + m + 2 * cones.owner
        rows = unknowns, self._A.j, self._P.i[self._above], cones.members, cones.members
        columns = unknowns, n + self._A.i, self._P.j[self._above], extra, extra + 1
        with HOST.session(1):
            self._ldl = Ldl(
                len(unknowns), np.concatenate(rows), np.concatenate(columns), ~cones.mask(len(unknowns))
            )
        self.cost = self._ldl.cost

    def allocate(self, problem: Problem, settings: Settings) -> None:
        """Make the arrays, for the problem that this was built from."""
        parts, size, members = self._ldl.parts(), self._size, problem._cone_set.members
        ends = np.cumsum([len(self._A.j), len(self._above)])
        self._of_a, self._of_p, of_cones = np.split(inverse(self._ldl.source), ends)
        slots = np.zeros((size if len(members) else 0, 2), np.int64)
        slots[members] = of_cones.reshape(2, -1).T
        numbers = np.zeros(work.FACTORS + 1)
        numbers[work.TOL], numbers[work.MOST_STEPS] = settings.tol, settings.max_iter
        lines, (diagonal, right) = np.zeros((work.SPARE + work.SPARES, size)), np.zeros((2, len(parts.order)))
        curvature = np.zeros(problem.shape[1])
        self.work = Work(
            self._A.rows,
            self._P.rows,
            lines,
            numbers,
            self._conic,
            self._cones,
            diagonal,
            right,
            curvature,
            slots,
            parts.numbers.entries.values,
        )
        self.parts = parts
        self.take(problem, True, True)
        self.choose_units(problem)

    def take(self, problem: Problem, new_A: bool, new_P: bool) -> bool:
        """Take the matrices that are new, and the objective's sense. False if they do not fit the pattern."""
        w, sign = self.work, -1.0 if problem.maximize else 1.0
        entries = w.entries
        if new_A or new_P:
            w.lines[work.FACTORED, 0] = -1.0
        w.numbers[work.SIGN], w.numbers[work.CONSTANT] = sign, sign * problem.offset
        if new_A:
            if not self._A.take(problem.A):
                return False
            entries[self._of_a] = w.A.values
        if new_P:
            if not self._P.take(problem.P):
                return False
            if problem.maximize:
                np.negative(w.P.values, out=w.P.values)
            entries[self._of_p] = w.P.values.take(self._above)
            w.curvature[self._P.i[self._on_diagonal]] = w.P.values.take(self._on_diagonal)
        return True

    def choose_units(self, problem: Problem) -> None:
        """Find the typical size of each line's value and multiplier."""
        model, lines = Model.of(problem), self.work.lines
        (lines[work.UNIT], lines[work.DUAL_UNIT]), n = typical_sizes(model), len(model.c)
        lines[work.RATIO], lines[work.FACTORED, 0] = lines[work.DUAL_UNIT] / lines[work.UNIT], -1.0
        nearest = model.domain.origin + np.concatenate([np.zeros(n), model.apex])
        self.work.numbers[work.PRIMAL_SIZE] = (np.abs(nearest) / lines[work.UNIT]).sum()
        self.work.numbers[work.DUAL_SIZE] = (np.abs(model.c) / lines[work.DUAL_UNIT, :n]).sum()

    def for_another_thread(self) -> tuple[Work, Parts]:
        """A copy of the arrays."""
        return copy.deepcopy((self.work, self.parts))
