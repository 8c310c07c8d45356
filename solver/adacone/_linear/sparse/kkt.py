"""The sparse quasi-definite matrix [P + W⁻¹, Aᵀ; A, −δ], and what its two solvers share."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Family, InteriorPair, Metric, Scaling
from adacone._devices.arrays import Indices, Matrix, Sparse, Vector, row_indices, sum_by
from adacone._devices.sparse import product
from adacone._iterate.linear import Cost, WholeSystemSolver
from adacone._problem.standard import ScaledMatrix, StandardForm
from adacone._rules import on

#: Up to this size a cone's block of W⁻¹ is stored. A larger one adds an unknown for each rank-one term.
SMALL_CONE = 6
#: A row's δ is this share of its entry on the diagonal of AWAᵀ, which an LDLᵀ without pivoting needs.
SHARE = 1e-13
#: δ also slows down the rows whose weights differ most. So a solve that has taken this many factors tries
#: the smaller share, and keeps each factor that recovers a known step to within the last figure.
LONG_SOLVE, SMALL_SHARE, ACCURATE = 16, 1e-15, 0.1
#: The least δ, against μ.
LEAST = 1e-18
#: Where P is not diagonal it may be singular, so only this share of its diagonal goes into that estimate.
SINGULAR = 1e-4
#: An exact step is found by iterative refinement, which converges only with a larger δ.
EXACT_SHARE, FLOOR, REFINEMENTS = 1e-11, 1e-14, 2


_NO_HESSIAN: Sparse = sp.csr_array((0, 0))


def _sparse(matrix: Matrix) -> Sparse:
    converted: Sparse = sp.csr_array(matrix) if isinstance(matrix, np.ndarray) else matrix
    return converted


class ConeEntries:
    """The entries that one family's blocks of W⁻¹ add to the matrix, off its diagonal.

    A block I ± vvᵀ stays sparse through a further unknown, whose column is v and whose pivot is ∓1.
    """

    def __init__(self, family: Family, first_unknown: int) -> None:
        self._family, members = family, family.members
        large = (family.sizes > SMALL_CONE) & bool(family.term_signs)
        self._small = [
            (which, local, np.triu_indices(local.shape[1], 1))
            for which, local in family.by_size()
            if not large[which[0]]
        ]
        self._spread, count = np.flatnonzero(large[family.owner]), int(large.sum())
        #: The pivots of the further unknowns.
        self.pivots = np.repeat(np.negative(family.term_signs), count)
        ends = [
            (members[local[:, i]].ravel(), members[local[:, j]].ravel()) for _, local, (i, j) in self._small
        ]
        unknown = first_unknown + (np.cumsum(large) - 1)[family.owner[self._spread]]
        ends += [(members[self._spread], unknown + term * count) for term in range(len(family.term_signs))]
        self.rows = np.concatenate([np.minimum(*pair) for pair in ends])
        self.columns = np.concatenate([np.maximum(*pair) for pair in ends])

    def values(self, metric: Metric, diagonal: Vector) -> Vector:
        """The entries for this metric. It writes the stored blocks' diagonals into `diagonal`."""
        family, parts = self._family, []
        for which, local, (i, j) in self._small:
            blocks = metric.blocks(which, local, -2) * np.exp(-2 * metric.log_scale[which])[:, None, None]
            diagonal[family.members[local]] = blocks.diagonal(axis1=1, axis2=2)
            parts.append(blocks[:, i, j].ravel())
        if len(self._spread):
            weights = np.exp(-metric.log_scale)[family.owner]
            parts += [(term * weights)[self._spread] for term in metric.terms(-2)]
        return np.concatenate(parts)


class KktMatrix:
    """The upper triangle as entries (rows, columns, values): the diagonal, then A, P and the cones' blocks.

    Its unknowns are x, y, and those that large cones add.
    """

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, exact: bool) -> None:
        (m, n), slacks = matrix.shape, matrix.slack_rows
        core = _sparse(matrix.core)
        i = np.concatenate([row_indices(core), slacks])
        j = np.concatenate([core.indices, np.arange(matrix.width, n)])
        #: The core of A, and its scaled entries.
        self.core, self.a = core, core.data * matrix.rows[i[: core.nnz]] * matrix.columns[core.indices]
        self._m, self._n, self.exact = m, n, exact
        self._squares, self._slacks = self.a**2, slacks

        pivots = [np.ones(n), -np.ones(m)]
        self._cones: list[ConeEntries] = []
        for family in () if exact else cones.families:  # the paper's O is diagonal
            self._cones.append(ConeEntries(family, sum(map(len, pivots))))
            pivots.append(self._cones[-1].pivots)
        self.size = sum(map(len, pivots))
        #: The unknowns that the cones' blocks touch.
        self.conic = cones.mask(self.size)
        self.conic[n + m :] = True
        diagonal = np.arange(self.size)
        #: P, unscaled, and which of its entries lie above the diagonal.
        self.P: Sparse = _NO_HESSIAN if matrix.P is None else _sparse(matrix.P)
        self._p_rows = row_indices(self.P)
        self._above = above = np.flatnonzero(self._p_rows < self.P.indices)
        self.rows: Indices = np.concatenate(
            [diagonal, j, self._p_rows[above], *(part.rows for part in self._cones)]
        )
        self.columns: Indices = np.concatenate(
            [diagonal, n + i, self.P.indices[above], *(part.columns for part in self._cones)]
        )
        self.values = self._parts = np.zeros(len(self.rows))
        #: Where the entries of P start, and those of the cones.
        self._of_p, self._of_cones = self.size + len(i), self.size + len(i) + len(above)
        self._parts[: self._of_p] = np.concatenate([*pivots, self.a, -np.ones(len(slacks))])
        #: The entries from the diagonal's end up to here do not depend on O.
        self.constant = self._of_cones
        self._merged: Indices | None = None
        if len(above) and self._cones:
            # P and a cone's block can have an entry at the same place. The keys keep the diagonal first.
            keys, self._merged = np.unique(
                (self.columns - self.rows) * self.size + self.rows, return_inverse=True
            )
            self.rows, self.constant = keys % self.size, self.size
            self.columns = self.rows + keys // self.size

    def scale_hessian(self, form: StandardForm, diagonal: Vector) -> None:
        """Take the P of a new form, whose diagonal is given."""
        self.p_diagonal, P = diagonal, self.P
        scale = np.zeros(P.shape[0]) if form.curvature is None else form.curvature
        #: The form's P, in the layout of `P`.
        self.p = P.data * scale[self._p_rows] * scale[P.indices]
        self._parts[self._of_p : self._of_cones] = self.p[self._above]
        self._sure_diagonal = diagonal.copy()
        self._sure_diagonal[np.flatnonzero(P.indptr[1:] - P.indptr[:-1] > 1)] *= SINGULAR

    def gradient(self, c: Vector, x: Vector) -> Vector:
        """c + Px."""
        if not len(self.p):
            return c
        gradient, width = c.copy(), self.P.shape[0]
        gradient[:width] += product(self.P, x[:width], False, self.p)
        return gradient

    def coupling(self) -> Vector:
        """The entries off the diagonal, with only what A and P contribute."""
        parts = self._parts.copy()
        parts[self._of_cones :] = 0.0
        return (parts if self._merged is None else sum_by(self._merged, parts, len(self.rows)))[self.size :]

    def update(self, scaling: Scaling, share: float) -> None:
        """Put a new O into `values`, with that share for δ."""
        values, m, n = self._parts, self._m, self._n
        values[:n] = scaling.diagonal(-2)
        weights = 1 / (values[:n] + self._sure_diagonal) if len(self.p) else scaling.diagonal(2)
        least = (FLOOR if self.exact else LEAST) * scaling.mu
        diagonal = product(self.core, weights[: n - len(self._slacks)], False, self._squares)
        diagonal[self._slacks] += weights[n - len(self._slacks) :]
        values[n : n + m] = -share * diagonal - least
        at = self._of_cones
        for part, metric in zip(self._cones, scaling.metrics, strict=False):
            values[at : at + len(part.rows)] = part.values(metric, values)
            at += len(part.rows)
        if len(self.p):
            values[:n] += (1 + SHARE) * self.p_diagonal
        if self._merged is not None:
            self.values = sum_by(self._merged, values, len(self.rows))


class KktSolver(WholeSystemSolver):
    """A step solves with an LDLᵀ factor of the whole matrix, which is ordered once."""

    #: δ follows the largest weight in a row, and slows the rows down once it passes their small weights.
    lean = 0.2

    def __init__(self, matrix: ScaledMatrix, cost: Cost, kkt: KktMatrix) -> None:
        super().__init__(matrix, cost)
        self.kkt = kkt

    def load(self, form: StandardForm) -> None:
        super().load(form)
        self._factors, self._small_from = 0, LONG_SOLVE
        self.kkt.scale_hessian(form, self.matrix.hessian_diagonal(form))

    def factor(self, scaling: Scaling) -> None:
        self.scaling, self._factors = scaling, self._factors + 1
        if self._factors > self._small_from and not self.kkt.exact and on("small_delta"):
            self.kkt.update(scaling, SMALL_SHARE)
            self.factor_values()
            if self._step_error() < ACCURATE:
                return
            self._small_from = self._factors + LONG_SOLVE // 2
        self.kkt.update(scaling, EXACT_SHARE if self.kkt.exact else SHARE)
        self.factor_values()

    def factor_on_path(self, scaling: Scaling, pairs: Sequence[InteriorPair], share: float) -> None:
        self.scaling = scaling
        self.kkt.update(scaling, share)
        self.factor_values()

    @cached_property
    def _probe(self) -> Vector:
        probe: Vector = np.cos(np.arange(self.matrix.shape[1]) ** 2.0)
        return probe

    def _step_error(self) -> float:
        """How far the factor is from recovering a step whose scaled entries are of size 1."""
        (m, n), apply, right = self.matrix.shape, self.scaling.apply, np.zeros(self.kkt.size)
        scaled = self._probe
        dx = apply(scaled, 1)
        right[:n] = apply(scaled, -1) + self.kkt.gradient(0 * dx, dx)
        right[n : n + m] = self.matrix.times(dx)
        return float(np.abs(apply(self.substitute(right)[:n], -1) - scaled).max())

    @abstractmethod
    def factor_values(self) -> None:
        """Factor the matrix as it now stands."""

    @abstractmethod
    def substitute(self, right: Vector) -> Vector:
        """The solution for one right-hand side."""

    def products(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        core, a, width, slacks = self.kkt.core, self.kkt.a, self.matrix.width, self.matrix.slack_rows
        ax, aty = product(core, x[:width], False, a), product(core, y, True, a)
        if not len(slacks):
            return ax, aty
        ax[slacks] -= x[width:]
        return ax, np.concatenate([aty, -y[slacks]])

    def gradient(self, x: Vector) -> Vector:
        return self.kkt.gradient(self.form.c, x)

    def solve(self, dual: Vector, primal: Vector) -> tuple[Vector, Vector]:
        (m, n), right = self.matrix.shape, np.zeros(self.kkt.size)
        right[:n], right[n : n + m] = dual, primal
        solution = self.substitute(right)
        for _ in range(REFINEMENTS * self.kkt.exact):
            dx = solution[:n]
            ax, minus_aty = self.products(dx, solution[n : n + m])
            right[:n], right[n : n + m] = dual - self.scaling.apply(dx, -2) - minus_aty, primal - ax
            solution = solution + self.substitute(right)
        return solution[:n], -solution[n : n + m]
