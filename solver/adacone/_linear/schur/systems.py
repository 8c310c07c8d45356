"""Two ways to factor what is left of the linear system: [H Aᵀ; A −M], where H and M are positive definite.

Both take a sparse part, as the entries of one triangle with the whole diagonal first, and add the cliques'
Gram matrices. They regularise by a share of each diagonal entry, which does not bias the answer because the
unknowns are changes that tend to 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import scipy.linalg as la
from scipy.linalg import blas, lapack

from adacone._devices import HOST
from adacone._devices.arrays import Indices, Mask, Vector, sum_by
from adacone._devices.ldl import SparseFactor
from adacone._engine.terms import CALL, FLOP, SHIFTS, SPARSE_ENTRY, WORD
from adacone._iterate.linear import Breakdown, Cost
from adacone._linear.schur.constraints import GATHER, Formed
from adacone._linear.schur.layout import Clique
from adacone._linear.supernodal import sparse_cost

#: The regularisation as a share of the diagonal: the least with Cholesky's method, and that with QR.
SHARE, QR_SHARE = SHIFTS[1], 1e-26
#: A sparse factor may eliminate a row before its variables. Rounding in 1/δ would then swamp the small
#: eigenvalues of a clique on those variables, unless they add this larger share to δ.
ROW_SHARE = 1e-6
#: A pivot below the first share of its diagonal entry calls for QR. One that is below the second from the
#: start may belong to a constraint that depends on the others, and keeps the regularisation of Cholesky.
WEAK, DEPENDENT = 1e-9, 1e-6
#: QR is affordable if it takes this many nominal seconds, or this multiple of what it replaces.
QR_SECONDS, QR_MULTIPLE = 1.5, 5.0
#: The bytes that a sparse factor takes for each entry of the matrix.
ENTRY_BYTES = 120


class Pattern(NamedTuple):
    """The sparse part's entries, and which unknowns belong to H."""

    rows: Indices
    columns: Indices
    in_h: Mask


class System(ABC):
    """A factorisation."""

    cost: Cost

    def forget(self) -> None:  # noqa: B027
        """Forget what earlier factors have shown about the matrix."""

    @abstractmethod
    def factor(self, values: Vector, floor: float) -> None:
        """Take the sparse part's values and the cliques as they are now scaled. An empty row gets `floor`."""

    @abstractmethod
    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""


class DenseSystem(System):
    """Triangular factors of H and of the Schur complement M + AH⁻¹Aᵀ.

    Forming a Gram matrix squares the condition number, and without an interior point that grows past what
    float64 holds. So once Cholesky's pivots get weak, the factors come from QR of the square roots instead.
    """

    def __init__(self, pattern: Pattern, cliques: Sequence[Clique]) -> None:
        self._pattern, self._cliques = pattern, cliques
        self._sides = np.flatnonzero(pattern.in_h), np.flatnonzero(~pattern.in_h)
        self._place = np.where(pattern.in_h, np.cumsum(pattern.in_h), np.cumsum(~pattern.in_h)) - 1
        self.cost = self.predict(*map(len, self._sides))

    def forget(self) -> None:
        #: On each side, the unknowns that depend on earlier ones under any scaling.
        self._dependent: list[Mask] = []
        self._by_qr = False

    @staticmethod
    def predict(n: int, m: int) -> Cost:
        """The cost if H has order n and M has order m."""
        numbers = float(n * n + n * m + m * m)
        factor = (n + m) ** 3 / 3 * FLOP + 8 * numbers * WORD + 100 * CALL
        return Cost(0.0, factor, 2 * numbers * WORD + 10 * CALL, 8 * 3 * numbers)

    def factor(self, values: Vector, floor: float) -> None:
        h, m = self._sides
        self._upper: list[Vector] = []
        self._coupling = np.zeros((0, len(m)))
        for side, own in enumerate((values, -values)):
            block = partial(self._block, own, side, side)
            upper = None if self._by_qr else self._cholesky(side, block(), floor)
            self._upper.append(self._qr(side, block(), floor) if upper is None else upper)
            if not side and len(h) and len(m):
                self._coupling = blas.dtrsm(1.0, self._upper[0], self._block(values, 0, 1), trans_a=True)

    def _block(self, values: Vector, first: int, second: int) -> Vector:
        """The sparse part's entries with their rows on one side, and their columns on another."""
        entries, places = self._blocks[first, second]
        shape = len(self._sides[first]), len(self._sides[second])
        return sum_by(places, values[entries], shape[0] * shape[1]).reshape(shape)

    @cached_property
    def _blocks(self) -> dict[tuple[int, int], tuple[Indices, Indices]]:
        """For each such block, the numbers of its values and their flat places."""
        (rows, columns, in_h), blocks = self._pattern, {}
        mirrored = np.flatnonzero(rows != columns)
        entries = np.concatenate([np.arange(len(rows)), mirrored])
        i, j = np.concatenate([rows, columns[mirrored]]), np.concatenate([columns, rows[mirrored]])
        for first, second in (0, 0), (1, 1), (0, 1):
            own = (in_h[i] != first) & (in_h[j] != second)
            places = self._place[i[own]] * len(self._sides[second]) + self._place[j[own]]
            blocks[first, second] = entries[own], places
        return blocks

    def solve(self, right: Vector) -> Vector:
        (h, m), (of_h, of_m), solution = self._sides, self._upper, np.empty(len(right))
        halfway = blas.dtrsv(of_h, right[h], trans=True) if len(h) else np.zeros(0)
        if len(m):
            solution[m] = blas.dtrsv(of_m, blas.dtrsv(of_m, halfway @ self._coupling - right[m], trans=True))
            halfway -= self._coupling @ solution[m]
        if len(h):
            solution[h] = blas.dtrsv(of_h, halfway)
        return solution

    def _cholesky(self, side: int, matrix: Vector, floor: float) -> Vector | None:
        """The upper factor of H or of the Schur complement, or None if QR should take over."""
        size = len(matrix)
        if len(self._coupling):
            matrix += self._coupling.T @ self._coupling
        for clique in self._cliques:
            if clique.onto_rows == side and clique.unknowns.shape == (1, size):
                matrix += clique.constraints.gram()[0]
            elif clique.onto_rows == side:
                at = self._place[clique.unknowns]
                places = at[:, :, None] * size + at[:, None]
                np.add.at(matrix.reshape(-1), places.ravel(), clique.constraints.gram().ravel())
        diagonal = np.where(matrix.diagonal() > 0, matrix.diagonal(), floor)
        upper = _regularised_cholesky(matrix, diagonal)
        shares = upper.diagonal() ** 2 / diagonal
        if len(self._dependent) == side:
            self._dependent.append(shares < DEPENDENT)
        self._by_qr = bool((shares[~self._dependent[side]] < WEAK).any()) and self._affords_qr()
        return None if self._by_qr else upper

    def _affords_qr(self) -> bool:
        size = len(self._place)
        height = 2 * size + sum(clique.entries.size for clique in self._cliques)
        seconds, memory, usual = 4 * height * size * size * FLOP, 16.0 * height * size, self.cost.factor
        for constraints in (clique.constraints for clique in self._cliques):
            forming = Formed.predict(constraints.triangle.order, constraints.count, constraints.blocks)
            seconds, memory = seconds + forming.factor, memory + forming.memory
            usual += constraints.cost.factor + 10 * constraints.cost.step
        return seconds <= max(QR_SECONDS, QR_MULTIPLE * usual) and HOST.has_room(memory)

    def _qr(self, side: int, part: Vector, floor: float) -> Vector:
        """The same factor, from a tall matrix whose Gram matrix is H or the Schur complement."""
        size, own = len(part), part.diagonal().copy()
        if not size:
            return np.zeros((0, 0))
        roots = [self._coupling.T] if len(self._coupling) else []
        if np.count_nonzero(part) > np.count_nonzero(own):
            roots.append(_regularised_cholesky(part, np.where(own > 0, own, 1.0)).T * (own > 0))
            own = np.zeros(size)
        for clique in self._cliques:
            if clique.onto_rows == side:
                blocks, entries = clique.entries.shape
                root = np.zeros((size, blocks, entries))
                root[self._place[clique.unknowns], np.arange(blocks)[:, None]] = clique.constraints.scaled
                roots.append(root.reshape(size, -1))
        diagonal = own + sum(np.einsum("ij,ij->i", root, root) for root in roots)
        shares = np.where(self._dependent[side], SHARE, QR_SHARE)
        own = own + np.where(diagonal > 0, shares * diagonal, floor)
        tall = np.hstack([*roots, np.diag(np.sqrt(own))]).T
        return np.asfortranarray(lapack.dgeqrt(min(size, 48), tall, overwrite_a=True)[0][:size])


def _regularised_cholesky(matrix: Vector, diagonal: Vector) -> Vector:
    """The upper factor of a symmetric matrix with this diagonal, raised by the least share that works."""
    for share in SHIFTS[1:]:
        np.fill_diagonal(matrix, (1 + share) * diagonal)
        with suppress(la.LinAlgError):
            return np.asarray(la.cholesky(matrix.T, check_finite=False))
    raise Breakdown("the Schur complement is not positive definite")


class SparseSystem(System):
    """A sparse LDLᵀ factor. Building one only orders the matrix."""

    def __init__(self, pattern: Pattern, cliques: Sequence[Clique]) -> None:
        self._pattern, self._cliques, size = pattern, cliques, len(pattern.in_h)
        self._coupled = np.zeros(size, bool)
        for clique in cliques:
            self._coupled[clique.unknowns] = True
        self._pairs = [np.triu_indices(clique.constraints.count) for clique in cliques]
        ends = [(pattern.rows, pattern.columns)]
        ends += [(c.unknowns[:, i], c.unknowns[:, j]) for c, (i, j) in zip(cliques, self._pairs, strict=True)]
        # Entries are merged by these keys, of which the diagonal's come first.
        keys = np.concatenate([(np.abs(j - i) * size + np.minimum(i, j)).ravel() for i, j in ends])
        keys, self._merged = np.unique(keys, return_inverse=True)
        self._ldl = SparseFactor(size, keys % size, keys % size + keys // size)
        cost, count = sparse_cost(self._ldl.analysis), len(self._merged)
        self.cost = cost._replace(factor=cost.factor + 4 * count * GATHER, memory=cost.memory + 32 * count)

    @staticmethod
    def predict(entries: int, counts: Indices) -> Cost:
        """The least that it can cost, if the sparse part has these entries and the cliques these sizes."""
        numbers = entries + float(np.square(counts, dtype=float).sum()) / 2
        factor = float(counts.max()) ** 3 / 3 * FLOP + 8 * numbers * GATHER + 100 * CALL
        step = 2 * numbers * WORD + 10 * CALL
        return Cost(SPARSE_ENTRY * numbers + 5000 * CALL, factor, step, ENTRY_BYTES * numbers)

    def factor(self, values: Vector, floor: float) -> None:
        (rows, columns, in_h), parts = self._pattern, [values]
        for clique, (i, j) in zip(self._cliques, self._pairs, strict=True):
            parts.append((-1.0 if clique.onto_rows else 1.0) * clique.constraints.gram()[:, i, j].ravel())
        entries = sum_by(self._merged, np.concatenate(parts), 0)
        diagonal = entries[: len(in_h)]
        # The diagonal of AH⁻¹Aᵀ, as far as H's own diagonal tells.
        of_a = in_h[rows] & ~in_h[columns]
        i, j = columns[of_a], rows[of_a]
        shares = np.where(self._coupled[j], ROW_SHARE, SHARE)
        diagonal += SHARE * diagonal - sum_by(i, shares * values[of_a] ** 2 / diagonal[j], len(in_h))
        diagonal[diagonal == 0] = -floor
        self._ldl.factor(entries)

    def solve(self, right: Vector) -> Vector:
        return self._ldl.solve(right)
