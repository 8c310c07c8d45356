"""The cliques of a chordal pattern, and the two theorems that relate their matrices to the whole one.

A matrix that is 0 outside the pattern is semidefinite exactly if it is a sum of semidefinite matrices on the
cliques (Agler and others, 1988). A matrix that is known only on the pattern can be completed to a
semidefinite one exactly if it is semidefinite on each clique (Grone and others, 1984).
"""

import math
from functools import lru_cache

import numpy as np
import scipy.linalg as la

from adacone._cones.triangle import STRIP, Triangle
from adacone._devices.arrays import Indices, Vector
from adacone._engine.terms import LAST_DIGITS, TINY


class CliqueTree:
    """Each clique comes after its parent, and lists first the `shared` vertices that the two have.

    A vector of *copies* holds the cliques' packed matrices, one after another.
    """

    def __init__(self, cliques: list[Indices], shared: list[int], parents: list[int]) -> None:
        self._cliques, self._shared, self._triangle = cliques, shared, lru_cache(2)(Triangle)
        self.orders = np.array([len(clique) for clique in cliques])
        self._order, sizes = int(self.orders.sum()) - sum(shared), self.orders * (self.orders + 1) // 2
        self._parts = [slice(end - size, end) for end, size in zip(np.cumsum(sizes), sizes, strict=True)]
        #: For each copy, the entry of the whole matrix; and the parent's copy of that entry, or −1.
        self.entries, self.above = np.empty(sizes.sum(), np.intp), np.full(sizes.sum(), -1)
        for clique, count, parent, part in zip(cliques, shared, parents, self._parts, strict=True):
            triangle, theirs = self._triangle(len(clique)), self._parts[parent]
            low, high = np.sort([clique[triangle.rows], clique[triangle.columns]], axis=0)
            self.entries[part] = low * (2 * self._order - low - 1) // 2 + high
            if count:
                common, ranking = triangle.rows < count, np.argsort(self.entries[theirs])
                found = np.searchsorted(self.entries[theirs], self.entries[part][common], sorter=ranking)
                self.above[part][common] = theirs.start + ranking[found]

    def split(self, whole: Vector) -> Vector:
        """Copies that add up to a matrix on the pattern, and are semidefinite if it is."""
        copies = whole[self.entries] * (self.above < 0)
        for order, count, part in list(zip(self.orders, self._shared, self._parts, strict=True))[::-1]:
            if count and np.isfinite(copies[part]).all():
                triangle = self._triangle(order)
                matrix, common = triangle.unpack(copies[part]), triangle.rows < count
                side = matrix[count:, :count]
                matrix[:count, :count] = side.T @ la.pinvh(matrix[count:, count:], rtol=1e-12) @ side
                needed = triangle.pack(matrix)
                copies[self.above[part][common]] += (copies[part] - needed)[common]
                copies[part] = needed
        return copies

    def complete(self, copies: Vector) -> Vector:
        """A positive definite matrix that agrees with the copies, but for the least shift of its diagonal.

        It is built as RRᵀ, from the root down. Each clique's Cholesky factor is rotated so that its shared
        rows meet those of R, which unlike a solve with the shared block does not magnify rounding error.
        """
        order, width = self._order, int(self.orders.max())
        if not np.isfinite(copies).all():
            return np.full(order * (order + 1) // 2, np.nan)
        copies, shifts, matrices = copies.copy(), np.zeros(order), []
        for clique, part in zip(self._cliques, self._parts, strict=True):
            copies[part] = np.where(self.above[part] < 0, copies[part], copies[self.above[part]])
            matrices.append(self._triangle(len(clique)).unpack(copies[part]))
            shifts[clique] = np.maximum(shifts[clique], _shift(matrices[-1]))

        roots = np.zeros((order, width))
        for clique, count, matrix in zip(self._cliques, self._shared, matrices, strict=True):
            rotation, upper = np.linalg.qr(roots[clique[:count]].T, "complete")
            rotation[:, :count] *= np.copysign(1.0, upper.diagonal())
            lower = np.linalg.cholesky(matrix + np.diag(shifts[clique]))
            roots[clique[count:]] = lower[count:] @ rotation[:, : len(clique)].T
        return _packed_square(roots, 1 + LAST_DIGITS * order)


def _packed_square(roots: Vector, of_diagonal: float) -> Vector:
    """RRᵀ with its diagonal times a factor. It is made in strips, so that only the packed matrix is held."""
    order = len(roots)
    packed, at = np.empty(order * (order + 1) // 2), 0
    for first in range(0, order, STRIP):
        for k, row in enumerate((math.sqrt(2) * roots[first : first + STRIP]) @ roots[first:].T):
            packed[at : at + len(row) - k] = row[k:]
            packed[at] *= of_diagonal / math.sqrt(2)
            at += len(row) - k
    return packed


def _shift(matrix: Vector) -> Vector:
    """What to add to the diagonal for a safe Cholesky factor.

    Rounding calls for a share of each entry, which spares the rows in small units. Only a matrix that is
    indefinite beyond that gets one shift for all its rows.
    """
    diagonal = np.abs(matrix.diagonal()) + TINY
    share, roots = 4 * LAST_DIGITS * len(matrix), np.sqrt(diagonal)
    relative = (share - min(np.linalg.eigvalsh(matrix / roots / roots[:, None])[0], 0.0)) * diagonal
    values = np.linalg.eigvalsh(matrix)
    uniform = np.full(len(matrix), 4 * LAST_DIGITS * np.abs(values).sum() + TINY - min(values[0], 0.0))
    return relative if relative.max() <= 100 * uniform[0] else uniform
