"""The symmetric system K = [P Bᵀ; B −G] of a derivative, which may be singular or ill-conditioned.

A regularised factor and iterative refinement solve it. A small residual proves little here: a chain of n
second differences turns it into an error n² times as large. So a solution counts only if each equation holds
to the accuracy of its own coefficients, and until one does, other regularisations are tried.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from adacone._devices import HOST
from adacone._devices.arrays import Indices, Matrix, Vector, row_indices, sum_by
from adacone._devices.ldl import SparseFactor
from adacone._engine.terms import DENSE_SHARE

#: The regularisations, in the order in which they are tried. One succeeds if it lies below the eigenvalues of
#: K that count, and above those that are 0 but for the errors in its coefficients.
REGULARISATIONS = (1e-8, 1e-6, 1e-11, 1e-14, 1e-17, 1e-20)
#: The most steps of iterative refinement, and the most times that a residual is split by the null space.
REFINEMENTS, SPLITS = 50, 10
#: Either goes on only while it leaves at most this share of what was left before.
PROGRESS = 0.7
#: The accuracy of an equation whose coefficients are the problem's own data.
EXACT = 1e-13
#: However large a solution is, no residual may exceed this share of the right-hand side.
LOOSEST = 1e-6
#: The errors in a cone's coefficients may move this share of a null vector into the other block.
STRAY = 1e-3
#: Up to this order a dense factor is the quicker one.
SMALL = 150

Solve = Callable[[Vector], Vector]


class Triplets(NamedTuple):
    """A matrix as a list of its entries."""

    rows: Indices
    columns: Indices
    values: Vector

    @classmethod
    def of(cls, matrix: Matrix | None) -> Self:
        """The nonzeros of a matrix, or none."""
        if matrix is None or isinstance(matrix, np.ndarray):
            dense = np.zeros((0, 0)) if matrix is None else matrix
            rows, columns = np.nonzero(dense)
            return cls(rows, columns, dense[rows, columns])
        return cls(row_indices(matrix), matrix.indices.astype(np.int64), matrix.data)

    def at(self, row_places: Indices, column_places: Indices) -> Self:
        """The entries with their rows and columns at new places. A place of −1 drops them."""
        rows, columns = row_places[self.rows], column_places[self.columns]
        kept = (rows >= 0) & (columns >= 0)
        return type(self)(rows[kept], columns[kept], self.values[kept])

    def add_product(self, v: Vector, added: Vector) -> Vector:
        """This matrix times v, plus a vector."""
        return added + sum_by(self.rows, self.values * v[self.columns], len(added))


class KktSystem:
    """P is of order `width`, G is the diagonal `compliances`, and `accuracy` is that of each row of B."""

    def __init__(self, width: int, P: Triplets, B: Triplets, compliances: Vector, accuracy: Vector) -> None:
        each = np.arange(width + len(compliances))
        self._matrix = matrix = Triplets(
            np.concatenate([P.rows, width + B.rows, B.columns, each[width:]]),
            np.concatenate([P.columns, B.columns, width + B.rows, each[width:]]),
            np.concatenate([P.values, B.values, B.values, -compliances]),
        )
        self._magnitudes = matrix._replace(values=np.abs(matrix.values))
        self._signs = np.where(each < width, 1.0, -1.0)
        self._accuracy = np.concatenate([np.full(width, EXACT), accuracy])
        np.maximum.at(self._accuracy, B.columns, accuracy[B.rows])
        self._factors: dict[float, Solve | None] = {}

    def solve(self, right: Vector, size: float = 0.0) -> Vector | None:
        """A checked solution, or else a checked least-squares solution, or else None.

        If `right` is a residual, `size` is that of the terms whose rounding errors it holds.
        """
        if not right.any():
            return right
        for regularisation in REGULARISATIONS:
            shifts = regularisation * self._signs
            if regularisation not in self._factors:
                self._factors[regularisation] = self._factor(shifts)
            if (factor := self._factors[regularisation]) is not None:
                solution = self._least_squares(factor, shifts, right, max(size, _largest(right)))
                if solution is not None:
                    return solution
        return None

    def _least_squares(self, factor: Solve, shifts: Vector, right: Vector, size: float) -> Vector | None:
        """K is symmetric, so what no solution can meet is the part of `right` in its null space."""
        zero = unmet = np.zeros(len(right))
        solution, residual = self._refine(factor, right, zero)
        for _ in range(SPLITS):
            if self._holds(solution, residual, size, EXACT):
                break
            unmet, before = unmet + self._refine(factor, zero, residual)[0], _largest(residual)
            solution, residual = self._refine(factor, right - unmet, zero)
            if not _largest(residual) < PROGRESS * before:
                break
        if unmet.any():
            # The factor has magnified the rounding errors in the null space. Inverse iteration finds them.
            least = solution - factor(shifts * factor(shifts * solution))
            rest = self._residual(right - unmet, least)
            if self._holds(least, rest, size, self._accuracy):
                solution, residual = least, rest
        if self._holds(solution, residual + unmet, size, self._accuracy):
            return solution
        fits = self._holds(solution, residual, size, self._accuracy) and self._is_null(unmet, right)
        return solution if fits else None

    def _is_null(self, part: Vector, right: Vector) -> bool:
        """Whether this can be the part of `right` in the null space.

        P and G are semidefinite, so each of the two blocks of a null vector is one by itself. The part must
        therefore be 0 in a block where `right` is, however near to singular that block may be.
        """
        size, blocks = _largest(part), (self._signs > 0, self._signs < 0)
        if any(_largest(part[block]) > STRAY * size and not right[block].any() for block in blocks):
            return False
        return self._holds(part, self._residual(0 * part, part), size, self._accuracy.max())

    def _residual(self, right: Vector, solution: Vector) -> Vector:
        return -self._matrix.add_product(solution, -right)

    def _refine(self, factor: Solve, right: Vector, solution: Vector) -> tuple[Vector, Vector]:
        """The refined solution and its residual. For a `right` of 0, that is its part in the null space."""
        residual, last = self._residual(right, solution), np.inf
        for _ in range(REFINEMENTS):
            step = factor(residual)
            if not np.finfo(float).eps * _largest(solution) < (length := _largest(step)) < PROGRESS * last:
                break
            solution, last = solution + step, length
            residual = self._residual(right, solution)
        return solution, residual

    def _holds(self, solution: Vector, residual: Vector, size: float, accuracy: Vector | float) -> bool:
        terms = self._magnitudes.add_product(np.abs(solution), np.full(len(solution), size))
        return bool((np.abs(residual) <= np.minimum(accuracy * terms, LOOSEST * size)).all())

    def _factor(self, shifts: Vector) -> Solve | None:
        """A solver for the regularised K, or None if that is singular in floating point."""
        order, (rows, columns, values) = len(shifts), self._matrix
        if order <= SMALL or len(values) > DENSE_SHARE * order * order:
            HOST.require(16.0 * order * order)
            dense = np.bincount(rows * order + columns, values, order * order).astype(float, copy=False)
            dense[:: order + 1] += shifts
            lu, pivots, singular = la.lapack.dgetrf(dense.reshape(order, order).T, overwrite_a=True)
            return None if singular else lambda right: np.asarray(la.lapack.dgetrs(lu, pivots, right)[0])
        matrix = sp.csc_array((values, (rows, columns)), (order, order)) + sp.diags_array(shifts)
        # LDLᵀ has far less fill, but it does not pivot, and so needs a large regularisation.
        return _ldl(matrix) if _largest(shifts) >= REGULARISATIONS[0] else _lu(matrix)


def _largest(v: Vector) -> float:
    return float(np.abs(v).max(initial=0.0))


def _ldl(matrix: sp.csc_array) -> Solve:
    above, each = sp.triu(matrix, 1, "coo"), np.arange(matrix.shape[0])
    ldl = SparseFactor(len(each), np.append(each, above.row), np.append(each, above.col))
    ldl.factor(np.append(matrix.diagonal(), above.data))
    return ldl.solve


def _lu(matrix: sp.csc_array) -> Solve | None:
    from scipy.sparse.linalg import splu  # slow to import, and seldom needed

    try:
        solve: Solve = splu(sp.csc_array(matrix)).solve
    except RuntimeError:
        return None
    return solve
