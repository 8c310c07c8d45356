"""The engine's sparse LDLᵀ factor, for array code that has a quasi-definite matrix of its own."""

from functools import cached_property

import numpy as np

from adacone._devices.arrays import Indices, Vector
from adacone._engine.graph import adjacency
from adacone._engine.kkt import allocated_ldl
from adacone._engine.substitution import Substitution
from adacone._engine.symbolic import analyse


class SparseFactor:
    """The matrix is given as the entries of one triangle, with the whole diagonal first.

    Building one only orders the matrix, so its cost is known before the factor takes any memory.
    """

    def __init__(self, size: int, rows: Indices, columns: Indices) -> None:
        self._size, self._ends = size, (rows[size:].astype(np.int32), columns[size:].astype(np.int32))
        self.analysis = analyse(adjacency(size, *self._ends), np.ones(size, np.uint8))

    @cached_property
    def _substitution(self) -> Substitution:
        return Substitution(allocated_ldl(self.analysis, *self._ends))

    def factor(self, entries: Vector) -> int:
        """Factor the matrix with these entries. Returns how many pivots had the wrong sign, or were lost."""
        ldl = self._substitution.ldl
        ldl.factor_matrix(entries[: self._size], entries[self._size :])
        return ldl.lost_pivots

    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""
        solution = np.array(right, float)
        self._substitution.solve(solution)
        return solution
