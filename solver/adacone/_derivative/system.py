"""The symmetric system [P Bᵀ; B −G] of a derivative, which may be singular."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import qdldl
import scipy.linalg as la
import scipy.sparse as sp

from adacone._devices import HOST
from adacone._devices.arrays import Indices, Matrix, Vector, row_indices
from adacone._devices.sparse import Entries

#: The factor's diagonal is shifted by this, and iterative refinement then takes the shift out again.
SHIFT, REFINEMENTS = 1e-8, 20
#: Up to this order, or from this share of nonzeros on, a dense factor is the quicker one.
SMALL, DENSE_SHARE = 150, 0.1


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


def least_squares(P: Triplets, B: Triplets, gives: Vector, right: Vector) -> Vector:
    """A solution; or if there is none, the least squares one of least norm. G is the diagonal `gives`."""
    size, each = len(right), np.arange(len(right))
    width = size - len(gives)
    matrix = Entries(
        np.concatenate([P.rows, width + B.rows, B.columns, each[width:]]),
        np.concatenate([P.columns, B.columns, width + B.rows, each[width:]]),
        np.concatenate([P.values, B.values, B.values, -gives]),
    )
    if not (goal := HOST.norm(right)):
        return right
    solve, solution, rest = _factor(matrix, np.where(each < width, SHIFT, -SHIFT)), np.zeros(size), right
    for _ in range(REFINEMENTS):
        solution, before = solution + solve(rest), HOST.norm(rest)
        rest = -matrix.add_product(solution, -right)
        if not 1e-13 * goal < HOST.norm(rest) < before / 2:
            break
    if HOST.norm(rest) <= 1e-7 * goal:
        return solution
    from scipy.sparse.linalg import lsmr  # slow to import, and seldom needed

    whole = sp.csr_array((matrix.values, matrix[:2]), (size, size))
    return np.asarray(
        lsmr(whole, right, atol=1e-12, btol=1e-12, conlim=1 / SHIFT, maxiter=20 * size + 100)[0]
    )


def _factor(matrix: Entries, shifts: Vector) -> Callable[[Vector], Vector]:
    size, (rows, columns, values) = len(shifts), matrix
    if size <= SMALL or len(values) > DENSE_SHARE * size * size:
        HOST.require(16.0 * size * size)
        dense = np.bincount(rows * size + columns, values, size * size).astype(float, copy=False)
        dense[:: size + 1] += shifts
        lu, pivots, _ = la.lapack.dgetrf(dense.reshape(size, size).T, overwrite_a=True)
        return lambda right: np.asarray(la.lapack.dgetrs(lu, pivots, right)[0])
    above, each = rows <= columns, np.arange(size)
    places = np.append(rows[above], each), np.append(columns[above], each)
    solve: Callable[[Vector], Vector] = qdldl.Solver(
        sp.csc_matrix((np.append(values[above], shifts), places), (size, size)), upper=True
    ).solve
    return solve
