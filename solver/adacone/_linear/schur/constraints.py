"""The constraint matrices Aᵢ of semidefinite blocks, as they are in the scaled variables: Bᵢ = GᵀAᵢG.

The block's share of the linear system is the Gram matrix of the Bᵢ. Small blocks form the Bᵢ, many blocks at
a time. A large block with sparse Aᵢ gets its products and its Gram matrix without ever forming them.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._cones.semidefinite import Triangle
from adacone._devices.arrays import Indices, Mask, Vector
from adacone._iterate.linear import CALL, FLOP, WORD, Cost
from adacone._rounding import ROUNDING

#: Nominal seconds for one multiplication with an indirectly addressed number.
GATHER = 1.5e-9
#: A matrix with more than this share of nonzeros is multiplied faster as a dense one.
DENSE_SHARE = 0.02
#: The entries of a temporary array that is meant to stay in the cache.
CHUNK = 2**16
#: What the calls for one implicit block cost, whatever its size.
LEAST_IMPLICIT = Cost(0.0, 200 * CALL, 40 * CALL, 0.0)
#: Sparse constraint matrices are not formed if that takes more bytes than this.
BULKY = 2**28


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
        return self.triangle.pack(self._factors.mT[:, None] @ half.reshape(self.blocks, -1, order, order))

    @cached_property
    def _stacked(self) -> Vector | sp.csr_array:
        """Each block's Aᵢ one above the other: as a dense stack, or along a sparse matrix's diagonal."""
        triangle, order = self.triangle, self.triangle.order
        if self.packed.nnz > 5 * DENSE_SHARE * self.packed.shape[0] * triangle.size:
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


class Positions(NamedTuple):
    """Matrices as sums of a·(eᵢeⱼᵀ + eⱼeᵢᵀ). `weights` has a column of a for each position (i, j) in use."""

    weights: sp.csr_array
    i: Indices
    j: Indices

    @classmethod
    def of(cls, triangle: Triangle, packed: sp.csr_array) -> "Positions":
        """From one packed matrix a row."""
        used, local = np.unique(packed.indices, return_inverse=True)
        data = packed.data * triangle.factors[packed.indices] / 2
        weights = sp.csr_array((data, local, packed.indptr), (packed.shape[0], len(used)))
        return cls(weights, triangle.rows[used], triangle.columns[used])


class Implicit(Constraints):
    """One block, whose Bᵢ are not formed. With W = GGᵀ, the Gram matrix holds the traces of AᵢWAⱼW.

    Between two light matrices, which have few entries, that is a short sum of products of entries of W. For a
    heavy matrix, WAᵢW is computed from the rows of W that Aᵢ touches, so its cost follows their number.
    """

    def __init__(self, triangle: Triangle, packed: sp.csr_array) -> None:
        super().__init__(triangle, packed, 1)
        order, self._all = triangle.order, Positions.of(triangle, packed)
        self._is_light, seconds = _lightest(order, packed)
        self._sparse = len(self._all.i) < DENSE_SHARE * triangle.size
        step = (4 if self._sparse else 8) * order**3 * FLOP + 12 * order**2 * WORD + 2 * packed.nnz * GATHER
        memory = 8.0 * (4 * order**2 + 8 * packed.nnz)
        self.cost = Cost(0.0, seconds + LEAST_IMPLICIT.factor, step + LEAST_IMPLICIT.step, memory)

    def times(self, v: Vector) -> Vector:
        factor, (weights, i, j) = self._factors[0], self._all
        half = factor @ self.triangle.unpack(v[0])
        entries = np.einsum("ek,ek->e", half[i], factor[j]) if self._sparse else (half @ factor.T)[i, j]
        return np.asarray(2 * (weights @ entries))[None]

    def combine(self, weights: Vector) -> Vector:
        factor, (_, i, j), entries = self._factors[0], self._all, self._transposed @ weights[0]
        if self._sparse:
            half = sp.csr_array((entries, (i, j)), factor.shape)
        else:
            half = np.zeros(factor.shape)
            half[i, j] = entries
        return self.triangle.pack(factor.T @ ((half + half.T) @ factor))[None]

    def gram(self) -> Vector:
        factor, (weights, i, j) = self._factors[0], self._all
        w, gram = factor @ factor.T, np.empty((self.count, self.count))
        self._light_gram(w, gram)
        for row, support, matrix in self._heavy:
            gram[row] = gram[:, row] = 2 * (weights @ (w[support].T @ (matrix @ w[support]))[i, j])
            # W has lost its smallest eigenvalues to rounding, and G has not.
            gram[row, row] = np.square(factor[support].T @ (matrix @ factor[support])).sum()
        return gram[None]

    def _light_gram(self, w: Vector, gram: Vector) -> None:
        light, (weights, i, j) = np.flatnonzero(self._is_light), self._light
        for rows, part in self._light_parts:
            first, second = w[part.i], w[part.j]
            pairs = first.take(i, 1) * second.take(j, 1) + first.take(j, 1) * second.take(i, 1)
            gram[np.ix_(rows, light)] = 2 * (weights @ (part.weights @ pairs).T).T
        # Where the terms cancel, this keeps the matrix positive definite.
        sizes = np.sqrt(w.diagonal())
        gram[light, light] += ROUNDING / 10 * (2 * (abs(weights) @ (sizes[i] * sizes[j]))) ** 2

    @cached_property
    def _transposed(self) -> sp.csr_array:
        return sp.csr_array(self._all.weights.T)

    @cached_property
    def _light(self) -> Positions:
        return Positions.of(self.triangle, self.packed[self._is_light])

    @cached_property
    def _light_parts(self) -> list[tuple[Indices, Positions]]:
        """The light matrices in runs that are short enough for the cache."""
        light, ends = np.flatnonzero(self._is_light), self._light.weights.indptr[1:]
        run = ends // max(CHUNK // max(len(self._light.i), 1), 16)
        runs = np.split(light, np.flatnonzero(np.diff(run)) + 1)
        return [(rows, Positions.of(self.triangle, self.packed[rows])) for rows in runs]

    @cached_property
    def _heavy(self) -> list[tuple[int, Indices, Vector | sp.csr_array]]:
        """Each heavy matrix's number, the rows that it touches, and its entries on those."""
        heavy, (weights, i, j) = [], self._all
        for row in np.flatnonzero(~self._is_light).tolist():
            own = slice(*weights.indptr[row : row + 2])
            used = weights.indices[own]
            support, local = np.unique(np.concatenate([i[used], j[used]]), return_inverse=True)
            half = sp.csr_array((weights.data[own], tuple(local.reshape(2, -1))), (len(support),) * 2)
            matrix = half + half.T
            dense = matrix.nnz > 5 * DENSE_SHARE * len(support) ** 2
            heavy.append((row, support, matrix.toarray() if dense else matrix))
        return heavy


def _lightest(order: int, packed: sp.csr_array) -> tuple[Mask, float]:
    """Which matrices to treat as light, so that the Gram matrix takes the least time; and that time."""
    counts = np.diff(packed.indptr)
    ranking = np.argsort(counts, kind="stable")
    counts, matrices = counts[ranking].astype(float), np.arange(len(counts) + 1)
    entries = np.append(0, np.cumsum(counts))
    first_uses = np.sort(np.unique(packed[ranking].indices, return_index=True)[1])
    positions = np.searchsorted(first_uses, entries)
    as_light = positions * (3 * entries + matrices) * GATHER
    as_heavy = (
        order * order * (6 * np.minimum(2 * counts, order) * FLOP + 3 * WORD)
        + 4 * order * np.minimum(counts * WORD, order * order * FLOP)
        + (entries[-1] + positions[-1]) * GATHER
        + 25 * CALL
    )
    totals = as_light + np.append(np.cumsum(as_heavy[::-1])[::-1], 0)
    is_light = np.zeros(len(counts), bool)
    is_light[ranking[: np.argmin(totals)]] = True
    return is_light, float(totals.min())


def cheaper_form(triangle: Triangle, packed: sp.csr_array, blocks: int) -> list[Constraints]:
    """Blocks with equally many constraint matrices: formed together, or each by itself and implicit."""
    formed = Formed(triangle, packed, blocks)
    if formed.cost.total > blocks * LEAST_IMPLICIT.total:
        parts = [packed[at : at + formed.count] for at in range(0, packed.shape[0], formed.count)]
        implicit: list[Constraints] = [Implicit(triangle, part) for part in parts]
        # Forming must not take much more memory than the data.
        bulky = formed.cost.memory > max(BULKY, 100 * packed.nnz)
        if bulky or sum(each.cost.total for each in implicit) < formed.cost.total:
            return implicit
    return [formed]
