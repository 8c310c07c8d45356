"""The products and the Gram matrix of a large block's sparse constraint matrices, without forming the Bᵢ."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacone._cones.triangle import SPARSE_SHARE, Triangle
from adacone._devices.arrays import Indices, Mask, Vector, row_indices
from adacone._devices.host import CACHED
from adacone._engine.terms import CALL, DENSE_SHARE, FLOP, ROUNDING, WORD
from adacone._iterate.linear import Cost
from adacone._linear.schur.constraints import GATHER, Constraints, Formed

#: What the calls for one implicit block cost, whatever its size.
LEAST_IMPLICIT = Cost(0.0, 200 * CALL, 40 * CALL, 0.0)
#: Sparse constraint matrices are not formed if that takes more bytes than this.
BULKY = 2**28


class Positions(NamedTuple):
    """Matrices as sums of a·(eᵢeⱼᵀ + eⱼeᵢᵀ). `weights` has a column of a for each position (i, j) in use."""

    weights: sp.csr_array
    i: Indices
    j: Indices

    @classmethod
    def of(cls, triangle: Triangle, packed: sp.csr_array) -> "Positions":
        """From one packed matrix a row. The positions are in the order of their first use."""
        used, first, local = np.unique(packed.indices, return_index=True, return_inverse=True)
        ranking = np.argsort(first)
        used, data = used[ranking], packed.data * triangle.factors[packed.indices] / 2
        shape = packed.shape[0], len(used)
        weights = sp.csr_array((data, np.argsort(ranking)[local], packed.indptr), shape)
        return cls(weights, triangle.rows[used], triangle.columns[used])

    def part(self, start: int, stop: int) -> "Positions":
        """A range of the matrices. From the first one on, it needs no copy."""
        weights, own = self.weights, slice(*self.weights.indptr[[start, stop]])
        used: Indices | slice = slice(weights.indices[own].max(initial=-1) + 1)
        local = weights.indices[own]
        if start:
            used, local = np.unique(local, return_inverse=True)
        i, starts = self.i[used], weights.indptr[start : stop + 1] - own.start
        part = sp.csr_array((weights.data[own], local, starts), (stop - start, len(i)))
        return Positions(part, i, self.j[used])


class Heavy(NamedTuple):
    """Some matrices' numbers, the rows that each touches, and their entries on those along one diagonal."""

    numbers: Indices
    supports: Indices
    entries: sp.csr_array


class Implicit(Constraints):
    """One block. With W = GGᵀ, the Gram matrix holds the traces of AᵢWAⱼW.

    Between two light matrices, which have few entries, that is a short sum of products of entries of W. For a
    heavy matrix, WAᵢW is computed from the rows of W that Aᵢ touches, so its cost follows their number. A
    dense matrix is formed after all: its terms can cancel, and G keeps the small eigenvalues that W loses.
    """

    def __init__(self, triangle: Triangle, packed: sp.csr_array) -> None:
        super().__init__(triangle, packed, 1)
        order, is_dense = triangle.order, np.diff(packed.indptr) > DENSE_SHARE * triangle.size
        is_dense &= Formed.predict(order, int(is_dense.sum())).memory <= max(BULKY, 100 * packed.nnz)
        self._dense, self._formed = np.flatnonzero(is_dense), None
        if len(self._dense):
            self._formed = Formed(triangle, packed[self._dense], 1)
            packed = sp.csr_array(sp.diags_array(1.0 * ~is_dense) @ packed)
        self._rest, self._all = packed, Positions.of(triangle, packed)
        self._is_light, seconds = _lightest(order, packed)
        self._sparse = len(self._all.i) < SPARSE_SHARE * triangle.size
        step = (4 if self._sparse else 8) * order**3 * FLOP + 12 * order**2 * WORD + 2 * packed.nnz * GATHER
        own = Cost(0.0, seconds + len(self._dense) * step / 2, step, 8.0 * (4 * order**2 + 8 * packed.nnz))
        self.cost = own.plus(LEAST_IMPLICIT, *([self._formed.cost] if self._formed else []))

    def scale(self, factors: Vector) -> None:
        super().scale(factors)
        if self._formed:
            self._formed.scale(factors)

    def times(self, v: Vector) -> Vector:
        factor, (weights, i, j) = self._factors[0], self._all
        half = factor @ self.triangle.unpack(v[0])
        entries = np.einsum("ek,ek->e", half[i], factor[j]) if self._sparse else (half @ factor.T)[i, j]
        products = np.asarray(2 * (weights @ entries))[None]
        if self._formed:
            products[:, self._dense] = self._formed.times(v)
        return products

    def combine(self, weights: Vector) -> Vector:
        factor, (matrix, gather) = self._factors[0], self._sum
        matrix.data = gather @ weights[0]
        total = self.triangle.product(factor.T, (matrix if self._sparse else matrix.toarray()) @ factor)[None]
        return total + self._formed.combine(weights[:, self._dense]) if self._formed else total

    def gram(self) -> Vector:
        factor, (weights, i, j), order = self._factors[0], self._all, self.triangle.order
        w, gram, light = factor @ factor.T, np.empty((self.count,) * 2), np.flatnonzero(self._is_light)
        if len(light) and np.ptp(light) < len(light):
            self._light_gram(w, gram[light[0] :, light[0] :])
        else:
            gram[np.ix_(light, light)] = self._light_gram(w, np.empty((len(light),) * 2))
        for numbers, supports, entries in self._heavy:
            rows = w[supports]
            products = rows.mT @ (entries @ rows.reshape(-1, order)).reshape(rows.shape)
            found = 2 * (weights @ products.reshape(len(rows), -1).take(j * order + i, axis=1).T)
            gram[numbers], gram[:, numbers] = found.T, found
        # Where the terms cancel, this keeps the matrix positive definite.
        sizes = np.sqrt(w.diagonal())
        gram.flat[:: self.count + 1] += ROUNDING / 10 * (2 * (self._magnitudes @ (sizes[i] * sizes[j]))) ** 2
        for row, formed in zip(self._dense, self._formed.scaled[0] if self._formed else (), strict=True):
            gram[row] = gram[:, row] = self.times(formed[None])[0]
        return gram[None]

    def _light_gram(self, w: Vector, gram: Vector) -> Vector:
        for own, part, (weights, i, j) in self._runs:
            first, second = w[:, part.i].copy(), w[:, part.j].copy()
            pairs = first.take(i, axis=0) * second.take(j, axis=0)
            pairs += first.take(j, axis=0) * second.take(i, axis=0)
            found = 2 * (part.weights @ (weights @ pairs).T)
            gram[own, : own.stop], gram[: own.stop, own] = found, found.T
        return gram

    @cached_property
    def _magnitudes(self) -> sp.csr_array:
        return abs(self._all.weights)

    @cached_property
    def _sum(self) -> tuple[sp.csr_array, sp.csr_array]:
        """A matrix with all the positions, and what gives its entries from the weights of the Aᵢ."""
        (weights, i, j), order = self._all, self.triangle.order
        rows, columns = np.concatenate([i, j]), np.concatenate([j, i])
        ranking = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[ranking], np.arange(order + 1))
        matrix = sp.csr_array((np.zeros(len(rows)), columns[ranking], starts), (order, order))
        return matrix, sp.csr_array(weights.T)[ranking % max(len(i), 1)]

    @cached_property
    def _runs(self) -> list[tuple[slice, Positions, Positions]]:
        """The light matrices in runs that are short enough for the cache, each with all up to its end."""
        light = Positions.of(self.triangle, self._rest[self._is_light])
        run = light.weights.indptr[1:] // max(CACHED // max(len(light.i), 1), 32)
        ends = [0, *(np.flatnonzero(np.diff(run)) + 1).tolist(), len(run)]
        return [(slice(a, b), light.part(a, b), light.part(0, b)) for a, b in pairwise(ends) if b]

    @cached_property
    def _heavy(self) -> list[Heavy]:
        """The heavy matrices, in groups that fit in the cache and touch about equally many rows."""
        numbers, order = np.flatnonzero(~self._is_light), self.triangle.order
        if not len(numbers):
            return []
        weights = self._all.weights[numbers]
        owner, ends = row_indices(weights), np.stack([self._all.i, self._all.j])[:, weights.indices]
        keys, local = np.unique(owner * order + ends, return_inverse=True)
        sizes, groups = np.bincount(keys // order, minlength=len(numbers)), []
        firsts, ranking, count = np.cumsum(sizes) - sizes, np.argsort(sizes), 4 * CACHED // order**2 + 1
        for group in np.split(ranking, range(count, len(ranking), count)):
            width, slots = sizes[group[-1]], np.full(len(numbers), -1)
            slots[group] = np.arange(len(group))
            own = slots[owner] >= 0
            places = local[:, own] + (width * slots - firsts)[owner[own]]
            entries = np.tile(weights.data[own], 2), (places.ravel(), places[::-1].ravel())
            supports = keys.take(firsts[group, None] + np.arange(width), mode="clip") % order
            groups.append(Heavy(numbers[group], supports, sp.csr_array(entries, (supports.size,) * 2)))
        return groups


def _lightest(order: int, packed: sp.csr_array) -> tuple[Mask, float]:
    """Which matrices to treat as light, so that the Gram matrix takes the least time; and that time."""
    counts = np.diff(packed.indptr)
    ranking = np.argsort(counts, kind="stable")
    counts, matrices = counts[ranking].astype(float), np.arange(len(counts) + 1)
    entries = np.append(0, np.cumsum(counts))
    first_uses = np.sort(np.unique(packed[ranking].indices, return_index=True)[1])
    positions = np.searchsorted(first_uses, entries)
    as_light = positions * (3 * entries + matrices) * GATHER / 2
    as_heavy = order * order * (2 * np.minimum(2 * counts, order) * FLOP + WORD) + 2 * order * counts * WORD
    as_heavy = as_heavy + (entries[-1] + positions[-1]) * GATHER + 4 * CALL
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
