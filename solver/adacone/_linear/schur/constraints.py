"""The constraint matrices Aᵢ of semidefinite blocks, as they are in the scaled variables: Bᵢ = GᵀAᵢG.

The block's share of the linear system is the Gram matrix of the Bᵢ. Small blocks form the Bᵢ, many blocks at
a time. `implicit.py` serves a large block with sparse Aᵢ.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from adacone._cones.triangle import Triangle
from adacone._devices.arrays import Vector
from adacone._engine.terms import CALL, DENSE_SHARE, FLOP, WORD
from adacone._iterate.linear import Cost

#: Nominal seconds for one multiplication with an indirectly addressed number.
GATHER = 1.5e-9


class Constraints(ABC):
    """The same number of constraint matrices for each of several blocks of one order.

    `packed` has a row for each matrix, block after block. Vectors over the matrices, and packed vectors over
    the blocks' entries, have one row a block.
    """

    cost: Cost

    def __init__(self, triangle: Triangle, packed: sp.csr_array, blocks: int) -> None:
        self.triangle, self.packed = triangle, packed
        self.blocks, self.count = blocks, packed.shape[0] // blocks

    def scale(self, factors: Vector) -> None:
        """Take a new G for each block."""
        self._factors = factors
        self.__dict__.pop("scaled", None)

    @cached_property
    def scaled(self) -> Vector:
        """The packed Bᵢ, with shape (blocks, matrices, entries)."""
        order, stacked = self.triangle.order, self._stacked
        half = stacked @ (self._factors if stacked.ndim == 3 else self._factors.reshape(-1, order))
        return self.triangle.product(self._factors.mT[:, None], half.reshape(self.blocks, -1, order, order))

    @cached_property
    def _stacked(self) -> Vector | sp.csr_array:
        """Each block's Aᵢ one above the other: as a dense stack, or along a sparse matrix's diagonal."""
        triangle, order = self.triangle, self.triangle.order
        if self.packed.nnz > DENSE_SHARE * self.packed.shape[0] * triangle.size:
            return triangle.unpack(self.packed.toarray()).reshape(self.blocks, -1, order)
        entries = self.packed.tocoo()
        i, j = triangle.rows[entries.col], triangle.columns[entries.col]
        matrix = entries.row.astype(np.intp)
        top, left = matrix * order, matrix // self.count * order
        places = np.concatenate([top + i, top + j]), np.concatenate([left + j, left + i])
        halves = np.tile(entries.data * triangle.factors[entries.col] / 2, 2)
        return sp.csr_array((halves, places), (self.packed.shape[0] * order, self.blocks * order))

    @abstractmethod
    def times(self, v: Vector) -> Vector:
        """The inner products of the Bᵢ with V."""

    @abstractmethod
    def combine(self, weights: Vector) -> Vector:
        """The weighted sum of the Bᵢ."""

    @abstractmethod
    def gram(self) -> Vector:
        """The inner products of the Bᵢ with one another, in a new array."""


class Formed(Constraints):
    """Forms the Bᵢ at each conditioning."""

    def __init__(self, triangle: Triangle, packed: sp.csr_array, blocks: int) -> None:
        super().__init__(triangle, packed, blocks)
        self.cost = self.predict(triangle.order, self.count, blocks)

    @staticmethod
    def predict(order: int, count: int, blocks: int = 1) -> Cost:
        """The cost of `count` matrices in each block."""
        numbers = float(blocks * count * order * order)
        factor = numbers * ((3 * order + count / 2) * FLOP + 8 * WORD) + 20 * CALL
        return Cost(0.0, factor, numbers * WORD + 6 * CALL, 8 * 3 * numbers)

    def times(self, v: Vector) -> Vector:
        return (self.scaled @ v[:, :, None])[:, :, 0]

    def combine(self, weights: Vector) -> Vector:
        return (weights[:, None] @ self.scaled)[:, 0]

    def gram(self) -> Vector:
        return self.scaled @ self.scaled.mT
