"""What is left of the KKT system once the blocks are eliminated: [H Aᵀ; A −M] with their Gram matrices.

The unknowns are those of the `Elimination`, and then those that large Lorentz cones add. Regularisation is by
a share of each diagonal entry. It does not bias the answer, because the unknowns are changes that tend to 0.
"""

from typing import Any

import cython
import numpy as np

from adacone._devices import HOST
from adacone._engine.square_root import SquareRootFactor
from adacone._engine.terms import FLOP, LANES, NONE, ONTO_COLUMNS, ONTO_ROWS

if not cython.compiled:
    from adacone._engine.arrays import fill, flags, integers, nodes, reals, stable_order
    from adacone._engine.blocks import Blocks
    from adacone._engine.cliques import CliquePattern
    from adacone._engine.constraints import Constraints
    from adacone._engine.elimination import Elimination
    from adacone._engine.gram import SchurAssembly
    from adacone._engine.kkt import KktSolver, allocated_ldl
    from adacone._engine.ldl import Ldl
    from adacone._engine.matrix import Matrix
    from adacone._engine.native import Flag, Index, Vector, inf, poll
    from adacone._engine.substitution import Substitution

#: The regularisation as a share of the diagonal.
SHARE = 1e-14
#: If a row may be eliminated before its variables, rounding in 1/δ would swamp the small eigenvalues of a
#: Gram matrix on those, unless they add this larger share to δ.
ROW_SHARE = 1e-6
#: The variables come first if that takes at most this multiple of the time, plus these predicted seconds.
STABLE_MULTIPLE, STABLE_SECONDS = 1.5, 1e-4
#: A pivot below the first share of its diagonal entry is weak. One that is below the second from the start
#: may belong to a constraint that depends on the others.
WEAK, DEPENDENT = 1e-9, 1e-6
#: QR is affordable if it takes this many predicted seconds, or this multiple of what it replaces.
QR_SECONDS, QR_MULTIPLE = 1.5, 5.0


class SchurSystem:
    """Building one only orders the matrix. It takes H from the KKT solver, and the scaling from `blocks`."""

    def __init__(self, kkt: KktSolver, elimination: Elimination, blocks: Blocks) -> None:
        self.form, self.pattern, self.elimination, self.blocks = kkt.form, kkt.pattern, elimination, blocks
        self.own_diagonal, self.cone_values = kkt.diagonal, kkt.cone_values
        self.constraints = Constraints(elimination)
        self.gram, self.size = (
            SchurAssembly(self.constraints, blocks),
            elimination.size + len(kkt.pattern.pivots),
        )
        #: For each unknown: whether its pivot is positive, whether a block couples it, whether it is a
        #: variable in a kept row, and whether it has been found to depend on others.
        self.is_positive, self.is_coupled = flags(self.size), flags(self.size)
        self.is_in_rows, self.is_dependent = flags(self.size), flags(self.size)
        #: For each variable, whether the blocks make its own entry of H needless.
        self.is_bare = flags(self.form.n)
        #: The diagonal without and with the Gram matrices.
        self.sparse_diagonal, self.diagonal = reals(self.size), reals(self.size)
        self._list_entries()
        self._order()
        self.ldl: Ldl = None  # type: ignore[assignment]
        self.substitution: Substitution = None  # type: ignore[assignment]
        #: The factor by QR, once it is called for; whether the last factor is that one; and whether none has
        #: been made since `forget`.
        self.square_root: Any = None
        self.is_by_qr, self.is_first = False, True

    def _list_entries(self) -> None:
        """The entries off the diagonal are those of A, of P and of the other cones, in that order."""
        A: Matrix = self.elimination.by_rows
        n, capacity, self.count = self.form.n, len(A.values) + len(self.pattern.rows), 0
        capacity += len(self.form.model.P.values) if self.form.model.P is not None else 0
        self.ends, self.others, self.entries = nodes(capacity), nodes(capacity), reals(capacity)
        for i in range(self.form.m):
            for k in range(A.starts[i], A.starts[i + 1] if self.elimination.unknowns[n + i] != NONE else 0):
                if self.elimination.unknowns[A.indices[k]] != NONE:
                    self.is_in_rows[self.elimination.unknowns[A.indices[k]]] = True
                    self._list(A.indices[k], n + i, A.values[k])
        self.of_a = self.count
        self._list_rest()
        for unknown in range(self.size):
            added = unknown - self.elimination.size
            self.is_positive[unknown] = (
                self.pattern.pivots[added] > 0 if added >= 0 else unknown < self.elimination.width
            )
        for unknown in self.constraints.unknowns:
            self.is_coupled[unknown] = True

    def _list_rest(self) -> None:
        """List the entries whose values change, and add P's diagonal to the sparse one."""
        self.count = self.of_a
        for i in range(self.form.width if self.form.model.P is not None else 0):
            first, end = self.form.model.P.span(i)
            for k in range(first, end if self.elimination.is_curved[i] else first):
                j = self.form.model.P.stored_column(i, k)
                value = self.form.model.P.values[k] * self.form.curvature[i] * self.form.curvature[j]
                if i < j and self.elimination.is_curved[j]:
                    self._list(i, j, value)
                elif i == j:
                    self.sparse_diagonal[self.elimination.unknowns[i]] += value
        for k in range(len(self.pattern.rows)):
            self._list(self.pattern.rows[k], self.pattern.columns[k], self.cone_values[k])

    def _list(self, end: Index, other: Index, value: float) -> None:
        added = other - self.form.n - self.form.m
        self.ends[self.count], self.entries[self.count] = self.elimination.unknowns[end], value
        self.others[self.count] = (
            self.elimination.size + added if added >= 0 else self.elimination.unknowns[other]
        )
        self.count += 1

    def _order(self) -> None:
        ends, others, may_be_leaf = self.ends[: self.count], self.others[: self.count], flags(self.size)
        self.cliques = CliquePattern(
            self.size, ends, others, self.constraints.first_matrix, self.constraints.unknowns
        )
        is_at_risk: Flag = False
        for k in range(self.form.n + self.form.m):
            unknown = self.elimination.unknowns[k]
            if unknown != NONE:
                may_be_leaf[unknown] = not (
                    self.is_coupled[unknown] or (k < self.form.n and self.form.cones.conic[k])
                )
                is_at_risk |= self.is_coupled[unknown] and self.is_in_rows[unknown]
        order = self.cliques.order()
        self.analysis, self.has_early_rows = self.cliques.analysis(order, may_be_leaf), is_at_risk
        allowed = STABLE_MULTIPLE * self.analysis.factor_seconds + STABLE_SECONDS
        if is_at_risk and (1.0 * self.elimination.size - self.elimination.width) ** 3 / 3 * FLOP < allowed:
            sides = integers(self.size)
            for turn in range(self.size):
                sides[turn] = not self.is_positive[order[turn]]
            stable = stable_order(sides, 2)
            for turn in range(self.size):
                stable[turn] = order[stable[turn]]
            other = self.cliques.analysis(stable, may_be_leaf)
            if other.factor_seconds < allowed:
                self.analysis, self.has_early_rows = other, False
        self.seconds = self.analysis.factor_seconds + self.gram.seconds

    def allocate(self) -> None:
        """Make the factor's arrays, unless they are made."""
        if self.ldl is None:
            self.ldl = allocated_ldl(self.analysis, self.ends[: self.count], self.others[: self.count])
            self.substitution = Substitution(self.ldl)
            self.cliques.locate(self.ldl.layout)

    def forget(self) -> None:
        """Forget what earlier factors have shown about the matrix, and take the form's present bounds."""
        self.is_first, self.is_by_qr, self.blocks.is_careful, self.square_root = True, False, False, None
        for j in range(self.form.n):
            unknown = self.elimination.unknowns[j]
            is_free: Flag = (
                self.form.lower[j] == -inf and self.form.upper[j] == inf and not self.form.cones.conic[j]
            )
            self.is_bare[j] = unknown == NONE or (
                is_free and self.is_coupled[unknown] and not self.is_in_rows[unknown]
            )
        for cone in self.elimination.own:
            for at in range(self.form.cones.starts[cone], self.form.cones.starts[cone + 1]):
                self.is_bare[self.form.cones.members[at]] |= self.elimination.ways[cone] == ONTO_COLUMNS

    def factor(self, share: float, least: float) -> None:
        """As `KktSolver.factor`."""
        fill(self.sparse_diagonal, 0.0)
        for j in range(self.form.n):
            if not self.is_bare[j]:
                self.sparse_diagonal[self.elimination.unknowns[j]] = self.own_diagonal[j]
        self.sparse_diagonal[self.elimination.size :] = self.pattern.pivots
        self._list_rest()
        self.is_by_qr = self.square_root is not None
        if self.is_by_qr:
            with cython.gil:
                self._factor_by_qr(least)
        else:
            self._factor_by_ldl(share, least)

    def _factor_by_ldl(self, share: float, least: float) -> None:
        self.diagonal[:] = self.sparse_diagonal
        fill(self.ldl.values, 0.0)
        for cone in self.elimination.own:
            self._add_gram(cone)
        for k in range(self.of_a):
            variable, row = self.ends[k], self.others[k]
            of_row = ROW_SHARE if self.has_early_rows and self.is_coupled[variable] else share
            self.diagonal[row] -= of_row * self.entries[k] ** 2 / self.diagonal[variable]
        for unknown in range(self.elimination.size):
            self.diagonal[unknown] *= 1 + SHARE
            self.diagonal[unknown] -= 0.0 if self.is_positive[unknown] else least
        for k in range(self.count):
            self.ldl.entries[self.ldl.layout.slots[k]] = self.entries[k]
        self.ldl.factor_onto(self.diagonal)
        for place in range(self.size if self.is_first else 0):
            unknown = self.ldl.layout.order[place]
            self.is_dependent[unknown] = self._is_below(place, DEPENDENT)
        self.is_first = False

    def _add_gram(self, cone: Index) -> None:
        first, end = self.constraints.first_matrix[cone], self.constraints.first_matrix[cone + 1]
        sign, begin = -1.0 if self.elimination.ways[cone] == ONTO_ROWS else 1.0, first
        while begin < end:
            stop = min(begin + LANES, end)
            self.blocks.choose(cone)
            self.gram.find_rows(cone, begin, stop)
            self.cliques.add_rows(cone, begin, stop, self.gram.rows, sign, self.ldl.values)
            for matrix in range(begin, stop):
                own = self.gram.rows[LANES * (matrix - first) + matrix - begin]
                self.diagonal[self.constraints.unknowns[matrix]] += sign * abs(own)
            begin = stop

    def _is_below(self, place: Index, share: float) -> Flag:
        """Whether a pivot is below that share of its diagonal entry, or was lost."""
        unknown = self.ldl.layout.order[place]
        return self.ldl.pivots[place] / self.diagonal[unknown] < share or self.ldl.is_lost[place]

    def has_weak_pivot(self) -> Flag:
        """Whether the last LDLᵀ factor has lost most of its digits."""
        for place in range(self.size):
            if self._is_below(place, WEAK) and not self.is_dependent[self.ldl.layout.order[place]]:
                return True
        return False

    def factor_accurately(self) -> Flag:
        """Make the next factors by QR. False if they are made so already, or if that is not affordable.

        Forming a Gram matrix squares the condition number, and without an interior point that grows past
        what float64 holds.
        """
        if self.square_root is not None:
            return False
        self.blocks.is_careful, height, forming = True, 2.0 * self.size, 0.0
        for cone in self.elimination.own:
            n = self.form.cones.parameters[cone] if self.elimination.counts[cone] else 0.0
            height, forming = height + n * n, forming + 4 * n**3 * self.elimination.counts[cone] * FLOP
        seconds = forming + 2 * height * self.size * self.size * FLOP
        if seconds <= max(QR_SECONDS, QR_MULTIPLE * self.seconds) and HOST.has_room(16 * height * self.size):
            ends, others = self.ends[: self.count], self.others[: self.count]
            self.square_root = SquareRootFactor(ends, others, self.is_positive, self.is_dependent)
        return self.square_root is not None

    def _factor_by_qr(self, least: float) -> None:
        roots = []
        for cone in self.elimination.own:
            self.blocks.choose(cone)
            first, count, size = (
                self.constraints.first_matrix[cone],
                self.elimination.counts[cone],
                self.blocks.n**2,
            )
            root = reals(count * size)
            for k in range(count):
                self.gram.make_operand(first + k, self.constraints.first_position[cone])
                self.blocks.scale_operand()
                root[k * size : (k + 1) * size] = self.blocks.values[
                    self.blocks.product : self.blocks.product + size
                ]
            if count:
                roots.append(
                    (
                        np.asarray(self.constraints.unknowns[first : first + count]),
                        np.reshape(root, (count, size)),
                    )
                )
        poll()
        self.square_root.factor(self.sparse_diagonal, self.entries[: self.count], roots, least)

    def solve(self, right: Vector) -> None:
        """Overwrite a right-hand side with the solution."""
        if not self.is_by_qr:
            self.substitution.solve(right)
        else:
            with cython.gil:
                self.square_root.solve(np.asarray(right))
