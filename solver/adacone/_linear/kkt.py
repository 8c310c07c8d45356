"""The sparse quasi-definite matrix [W⁻¹ Aᵀ; A −δ], and what its two solvers share."""

from abc import abstractmethod

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet
from adacone._linear.base import Cost, LinearSolver
from adacone._matrix import ScaledMatrix
from adacone._scaling import Scaling
from adacone._types import Array, Indices, Vector

#: Up to this size a cone's block of W⁻¹ is stored. A larger cone adds two rows instead.
SMALL_CONE = 6
#: δ as a share of the diagonal of AWAᵀ, which an LDLᵀ without pivoting needs, and its least value against μ.
SHARE, FLOOR = 1e-13, 1e-14
#: Later iterations correct a step's error. The paper's methods refine it away, which calls for a larger δ.
EXACT_SHARE, REFINEMENTS = 1e-11, 2


class KktMatrix:
    """The upper triangle as entries (rows, columns, values), the diagonal first.

    Its unknowns are x, y, and two for each large cone, whose W⁻¹ is η⁻²(I + α·aaᵀ + β·bbᵀ) with α ≤ 0 ≤ β.
    """

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, exact: bool) -> None:
        core, (m, n), slacks = matrix.core, matrix.shape, matrix.slack_rows
        core = sp.csr_array(core) if matrix.dense else core
        i = np.repeat(np.arange(m), np.diff(core.indptr))
        #: A itself, as entries.
        self.i: Indices = np.concatenate([i, slacks])
        self.j: Indices = np.concatenate([core.indices, np.arange(matrix.width, n)])
        self.a: Vector = np.append(
            core.data * matrix.rows[i] * matrix.columns[core.indices], -np.ones(len(slacks))
        )
        self._squares, self._cones, self._m, self._n = self.a**2, cones, m, n
        self.exact = exact
        rows, columns, large = [self.j], [n + self.i], 0
        if cones.count and not exact:
            is_large = cones.sizes > SMALL_CONE
            self._spread = np.flatnonzero(is_large[cones.owner])
            self._packed = np.flatnonzero(~is_large[cones.owner])
            self._first, self._second = _pairs(cones)
            large = int(is_large.sum())
            extra = n + m + (np.cumsum(is_large) - 1)[cones.owner[self._spread]]
            ends, members = (
                (cones.members[self._first], cones.members[self._second]),
                cones.members[self._spread],
            )
            rows += [np.minimum(*ends), members, members]
            columns += [np.maximum(*ends), extra, extra + large]
        #: The sign of each pivot.
        self.signs = np.repeat([1.0, -1.0, 1.0, -1.0], [n, m, large, large])
        self.size = len(self.signs)
        self.rows: Indices = np.concatenate([np.arange(self.size), *rows])
        self.columns: Indices = np.concatenate([np.arange(self.size), *columns])
        self.values = np.zeros(len(self.rows))
        self.values[: self.size + len(self.a)] = np.concatenate([self.signs, self.a])

    def update(self, scaling: Scaling) -> None:
        """Put a new O into `values`."""
        values, m, n, cones = self.values, self._m, self._n, self._cones
        values[:n] = scaling.diagonal(-2)
        diagonal = np.bincount(self.i, self._squares * scaling.diagonal(2)[self.j], m)
        values[n : n + m] = -(EXACT_SHARE if self.exact else SHARE) * diagonal - FLOOR * scaling.mu
        if not scaling.rotates:
            values[self.size + len(self.a) :] = 0.0
        else:
            weights = scaling.diagonal(-1)[cones.members]
            a, b = (
                axis * weights * np.sqrt(np.abs(stretch))[cones.owner]
                for axis, stretch in zip(scaling.axes, scaling.stretches(-2), strict=True)
            )
            first, second, packed, spread = self._first, self._second, self._packed, self._spread
            values[cones.members[packed]] += (b * b - a * a)[packed]
            blocks = b[first] * b[second] - a[first] * a[second]
            values[self.size + len(self.a) :] = np.concatenate([blocks, a[spread], b[spread]])


def _pairs(cones: ConeSet) -> tuple[Indices, Indices]:
    """Every pair of local entries within one small cone."""
    first, second = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for size in np.unique(cones.sizes[cones.sizes <= SMALL_CONE]):
        heads = cones.heads[cones.sizes == size, None]
        for side, offsets in zip((first, second), np.triu_indices(size, 1), strict=True):
            side.append((heads + offsets).ravel())
    return np.concatenate(first), np.concatenate(second)


class KktSolver(LinearSolver):
    """A step solves with an LDLᵀ factor of the whole matrix, which is ordered once."""

    def __init__(self, matrix: ScaledMatrix, cost: Cost, kkt: KktMatrix) -> None:
        super().__init__(matrix, cost)
        self.kkt = kkt

    @abstractmethod
    def solve(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""

    def products(self, x: Array) -> tuple[Array, Array]:
        kkt, y = self.kkt, self.y
        return np.bincount(kkt.i, kkt.a * x[kkt.j], len(y)), np.bincount(kkt.j, kkt.a * y[kkt.i], len(x))

    def step(self, x: Array, z: Array) -> Array:
        (m, n), right, dx = self.matrix.shape, np.zeros(self.kkt.size), np.zeros(len(x))
        for turn in range(1 + REFINEMENTS * self.kkt.exact):
            activity, pull = self.products(x + dx if turn else x)
            dual = z - self.scaling.apply(dx, -2) if turn else z
            right[:n], right[n : n + m] = dual - self.form.c + pull, self.form.b - activity
            solution = self.solve(right)
            dx += solution[:n]
            self.y = self.y - solution[n : n + m]
        return dx
