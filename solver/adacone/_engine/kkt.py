"""The KKT system that every step solves, and its sparse back end.

    (P + H)Δx − AᵀΔy = dual
          AΔx + δΔy = primal

H is the barrier's Hessian, or under splitting W⁻¹ = O⁻². It is diagonal but for the cones' blocks. The small
regularisation δ keeps a factorisation without pivoting stable. It does not bias the answer, because the
right-hand sides are residuals.
"""

from typing import Self

import cython

from adacone._devices import HOST
from adacone._engine.terms import LORENTZ, SEMIDEFINITE, SMALL_CONE, SQUARE

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, flags, integers, nodes, reals
    from adacone._engine.cones import ConeTable
    from adacone._engine.form import StandardForm
    from adacone._engine.graph import adjacency
    from adacone._engine.layout import Layout
    from adacone._engine.ldl import Ldl
    from adacone._engine.native import Data, Flag, Index, Nodes
    from adacone._engine.substitution import Substitution
    from adacone._engine.symbolic import Analysis, analyse

#: Where P is not diagonal it may be singular, so only this share of its diagonal counts in a row's δ.
SINGULAR = 1e-4
#: P's diagonal grows by this share, against rounding.
STIFFENING = 1e-13
#: A factorisation uses threads from this many predicted seconds on.
THREADED_FACTOR = 1e-3


class Direction:
    """A Newton direction. `target` is the cones' complementarity right side, and `scaled` a Lorentz O⁻¹Δx."""

    def __init__(self, form: StandardForm, unknowns: Index) -> None:
        n, m, cones = form.n, form.m, form.cones
        conic, lorentz = n if cones.count else 0, n if len(cones.of_kind(LORENTZ)) else 0
        self.flat = reals(unknowns + n + lorentz + conic + 2 * (n - len(cones.members)))
        self.unknowns, self.step = self.flat[:unknowns], self.flat[: unknowns + n + lorentz]
        self.x, self.y, self.z = self.flat[:n], self.flat[n : n + m], self.flat[unknowns : unknowns + n]
        self.scaled, self.targets = self.step[unknowns + n :], self.flat[unknowns + n + lorentz :]
        self.target, self.bound_target = self.targets[:conic], self.targets[conic:]


class ConePattern:
    """Where the cones' blocks of H have entries off the diagonal, and the pivots of the unknowns they add.

    A large Lorentz cone's block is I + uuᵀ − vvᵀ. It stays sparse through two further unknowns, whose columns
    are u and v and whose pivots are −1 and 1. Cone k has the entries from offsets[k] on: its block's upper
    triangle by rows, or u and v.
    """

    def __init__(self, cones: ConeTable, first_unknown: Index, with_semidefinite: Flag) -> None:
        self.offsets, is_large, added = integers(cones.count + 1), flags(cones.count), 0
        for cone in range(cones.count):
            size = cones.starts[cone + 1] - cones.starts[cone]
            size = size if with_semidefinite or cones.kinds[cone] != SEMIDEFINITE else 0
            is_large[cone] = cones.kinds[cone] == LORENTZ and size > SMALL_CONE
            entries = 2 * size if is_large[cone] else size * (size - 1) // 2
            self.offsets[cone + 1], added = self.offsets[cone] + entries, added + 2 * is_large[cone]
        self.rows, self.columns = nodes(self.offsets[cones.count]), nodes(self.offsets[cones.count])
        self.pivots, added = reals(added), 0
        for cone in range(cones.count):
            first, end, at = cones.starts[cone], cones.starts[cone + 1], self.offsets[cone]
            for term in range(2 * is_large[cone]):
                for k in range(first, end):
                    self.rows[at], self.columns[at] = cones.members[k], first_unknown + added
                    at += 1
                self.pivots[added] = 1.0 if term else -1.0
                added += 1
            for k in range(first, end if at < self.offsets[cone + 1] else first):
                for other in range(k + 1, end):
                    self.rows[at], self.columns[at] = cones.members[k], cones.members[other]
                    at += 1


class KktSolver:
    """A back end. Write H into `diagonal` and `cone_values`, and the size of H⁻¹ into `weights`, first."""

    def __init__(self, form: StandardForm, pattern: ConePattern) -> None:
        self.form, self.pattern, self.size = form, pattern, form.n + form.m + len(pattern.pivots)
        self.diagonal, self.weights, self.cone_values = reals(form.n), reals(form.n), reals(len(pattern.rows))
        #: It changes whenever the factor does, or the matrices that it is of.
        self.version = 0
        #: Whether the next solve has the residuals of the last one, so that work on those may be kept.
        self.has_same_residuals = False

    def factor(self, share: float, least: float) -> None:
        """A row's δ is that share of its entry on the diagonal of AH⁻¹Aᵀ, plus `least`."""

    def solve(
        self, direction: Direction, dual: Data, primal: Data, dual_factor: float, primal_factor: float
    ) -> None:
        """Write Δx and Δy for those multiples of the residuals. The dual one is added to what `x` holds."""

    def forget(self) -> None:
        """A new attempt begins, which must not depend on what earlier factors have shown."""

    def solve_accurately(self) -> None:
        """Rounding error is beginning to show, so make the next solves more accurate if that is possible."""

    def factor_accurately(self) -> Flag:
        """Make the next factors more accurate, at a price. False if that cannot be done."""
        return False


class SparseKkt(KktSolver):
    """An LDLᵀ factor of the whole matrix. Building one only orders it, so its cost is known in advance.

    `earlier` may be another one, whose ordering is taken over if the pattern is the same.
    """

    def __init__(self, form: StandardForm, pattern: ConePattern, earlier: "SparseKkt | None") -> None:
        KktSolver.__init__(self, form, pattern)
        capacity = len(form.model.A.values) + form.n + len(self.pattern.rows)
        capacity += len(form.model.P.values) if form.model.P is not None else 0
        #: The entries off the diagonal are those of A, the slacks, P and the cones, in that order.
        self.ends, self.others, self.count = nodes(capacity), nodes(capacity), 0
        self._list_entries()
        may_be_leaf = flags(self.size)
        for k in range(form.n + form.m):
            may_be_leaf[k] = k >= form.n or not form.cones.conic[k]
        if earlier is not None and self._has_pattern_of(earlier):
            self.analysis: Analysis = earlier.analysis
        else:
            graph = adjacency(self.size, self.ends[: self.count], self.others[: self.count])
            self.analysis = analyse(graph, may_be_leaf)
        self.seconds, self.whole_diagonal = self.analysis.factor_seconds, reals(self.size)
        self.hessian_diagonal, self.sure_diagonal = reals(form.n), reals(form.n)
        #: For each unknown, its entries off the diagonal, once they are listed: their other ends and slots.
        self.row_starts, self.neighbours, self.row_slots = integers(0), nodes(0), integers(0)
        self.ldl: Ldl = None  # type: ignore[assignment]
        self.substitution: Substitution = None  # type: ignore[assignment]

    def _list_entries(self) -> None:
        n, width = self.form.n, self.form.width
        for stored in range(self.form.model.A.stored_rows):
            first, end = self.form.model.A.span(stored)
            for k in range(first, end):
                i, j = self.form.model.A.place(stored, k)
                self._list(j, n + i)
        for j in range(width, n):
            self._list(j, n + self.form.origins[j] - width)
        for i in range(width if self.form.model.P is not None else 0):
            first, end = self.form.model.P.span(i)
            for k in range(first, end):
                j = self.form.model.P.stored_column(i, k)
                if i < j:
                    self._list(i, j)
        for k in range(len(self.pattern.rows)):
            self._list(self.pattern.rows[k], self.pattern.columns[k])

    def _list(self, end: Index, other: Index) -> None:
        self.ends[self.count], self.others[self.count] = end, other
        self.count += 1

    def _has_pattern_of(self, other: Self) -> Flag:
        if self.size != other.size or self.count != other.count or self.form.n != other.form.n:
            return False
        for k in range(self.count):
            if self.ends[k] != other.ends[k] or self.others[k] != other.others[k]:
                return False
        return True

    def allocate(self) -> None:
        """Make the factor's arrays, unless they are made."""
        if self.ldl is None:
            self.ldl = allocated_ldl(self.analysis, self.ends[: self.count], self.others[: self.count])
            self.substitution = Substitution(self.ldl)
            self.load(self.form.curvature)

    def load(self, curvature: Data) -> None:
        """Take the model's present matrices, with these factors for the rows and columns of P."""
        width, at = self.form.width, 0
        self.version += 1
        for stored in range(self.form.model.A.stored_rows):
            first, end = self.form.model.A.span(stored)
            for k in range(first, end):
                i, j = self.form.model.A.place(stored, k)
                self._put(k, self.form.model.A.values[k] * self.form.rows[i] * self.form.columns[j])
            at = end
        for k in range(at, self.count):
            self._put(k, -1.0 if k < at + self.form.n - width else 0.0)
        at += self.form.n - width
        # P is symmetric, so its stored rows serve as its rows.
        for i in range(width if self.form.model.P is not None else 0):
            first, end = self.form.model.P.span(i)
            for k in range(first + i if self.form.model.P.is_dense else first, end):
                j = self.form.model.P.stored_column(i, k)
                value = self.form.model.P.values[k] * curvature[i] * curvature[j]
                if i < j:
                    self._put(at, value)
                    at += 1
                elif i == j:
                    self.hessian_diagonal[j] = value
                    self.sure_diagonal[j] = value * (SINGULAR if end - first > 1 else 1.0)

    def list_neighbours(self) -> None:
        """Prepare for `off_diagonal_product`. The first pass counts, and the second lists."""
        self.row_starts = integers(self.size + 2)
        self.neighbours, self.row_slots = nodes(2 * self.count), integers(2 * self.count)
        for listing in range(2):
            for k in range(self.count):
                for turn in range(2):
                    own = self.others[k] if turn else self.ends[k]
                    if listing:
                        at = self.row_starts[own + 1]
                        self.neighbours[at] = self.ends[k] + self.others[k] - own
                        self.row_slots[at] = self.ldl.layout.slots[k]
                    self.row_starts[own + 2 - listing] += 1
            for unknown in range(0 if listing else self.size):
                self.row_starts[unknown + 2] += self.row_starts[unknown + 1]

    def off_diagonal_product(self, unknown: Index, v: Data) -> float:
        """One row of the matrix, without its diagonal entry, times a vector."""
        total = 0.0
        for at in range(self.row_starts[unknown], self.row_starts[unknown + 1]):
            total += self.ldl.entries[self.row_slots[at]] * v[self.neighbours[at]]
        return total

    def _put(self, k: Index, value: float) -> None:
        self.ldl.entries[self.ldl.layout.slots[k]] = value

    def factor(self, share: float, least: float) -> None:
        n, m, width = self.form.n, self.form.m, self.form.width
        self.version += 1
        for j in range(n):
            self.whole_diagonal[j] = self.diagonal[j] + (1 + STIFFENING) * self.hessian_diagonal[j]
            if self.sure_diagonal[j]:
                self.weights[j] /= 1 + self.weights[j] * self.sure_diagonal[j]
        if share:
            for j in range(width):
                self.form.work[j] = self.weights[j] * self.form.columns[j] ** 2
            self.form.model.A.row_sums(SQUARE, self.form.work, self.whole_diagonal[n : n + m])
        for i in range(m):
            of_row = share * self.whole_diagonal[n + i] * self.form.rows[i] ** 2 if share else 0.0
            self.whole_diagonal[n + i] = -least - of_row
        for j in range(width, n):
            self.whole_diagonal[n + self.form.origins[j] - width] -= share * self.weights[j]
        assign(self.whole_diagonal[n + m :], 1.0, self.pattern.pivots)
        for k in range(len(self.cone_values)):
            self._put(self.count - len(self.cone_values) + k, self.cone_values[k])
        self.ldl.factor(self.whole_diagonal)

    def load_now(self, curvature: Data) -> None:
        """`load` for array code."""
        self.load(curvature)

    def factor_now(self, share: float, least: float) -> None:
        """`factor` for array code."""
        with cython.nogil:
            self.factor(share, least)

    def solve(
        self, direction: Direction, dual: Data, primal: Data, dual_factor: float, primal_factor: float
    ) -> None:
        add(direction.x, dual_factor, dual)
        assign(direction.y, primal_factor, primal)
        fill(direction.unknowns[self.form.n + self.form.m :], 0.0)
        self.substitution.solve(direction.unknowns)
        assign(direction.y, -1.0, direction.y)


def allocated_ldl(analysis: Analysis, ends: Nodes, others: Nodes) -> Ldl:
    """A factor's arrays, for a matrix with these entries off its diagonal."""
    if analysis.factor_seconds <= THREADED_FACTOR:
        return Ldl(Layout(analysis, ends, others, 1))
    HOST.require(analysis.memory)
    return Ldl(Layout(analysis, ends, others, HOST.threads()))
