"""Which unknowns are left in the linear system once the semidefinite blocks are eliminated.

A block can go in two ways, and either leaves a dense Gram matrix on some of the other unknowns:

- **Onto rows.** Its entries are variables X with constraints ⟨Aᵢ, X⟩, and it leaves AKAᵀ on their rows.
- **Onto columns.** Its entries are functions S = Tu + t of other variables u, and it leaves TᵀKT on those.
  An entry that occurs in just one row, as a slack does, is *defined* by that row, which goes with it. Any
  other entry stays among the u and stands for itself.

The two are mirror images, so a problem and its dual cost the same.
"""

import cython

from adacone._engine.terms import (
    FLOP,
    GATHER,
    NONE,
    ONTO_COLUMNS,
    ONTO_ROWS,
    SEMIDEFINITE,
    SPARSE_ENTRY,
)

if not cython.compiled:
    from adacone._engine.arrays import flags, integers, nodes, reals
    from adacone._engine.form import StandardForm
    from adacone._engine.matrix import Matrix
    from adacone._engine.native import Flag, Index, inf


class Elimination:
    """The ways of least predicted cost, which is `seconds` for a factorisation, going by the sizes alone."""

    def __init__(self, form: StandardForm) -> None:
        self.form, self.cones, n, m = form, form.cones, form.n, form.m
        self.own, self.by_rows = self.cones.of_kind(SEMIDEFINITE), _written_out(form)
        self.by_columns = self.by_rows.transposed()
        #: Each cone's way, and how many unknowns it couples.
        self.ways, self.counts = integers(self.cones.count), integers(self.cones.count)
        #: The unknown of each variable and then of each row, or NONE. The first `width` are variables.
        self.unknowns, self.width, self.size = nodes(n + m), 0, 0
        #: For each variable, the row that defines it or NONE, and the inverse of its coefficient there.
        self.defining, self.inverses = nodes(n), reals(n)
        #: The unknowns that the last listed entry depends on, with their weights.
        self.listed, self.weights = nodes(max(n, m)), reals(max(n, m))
        self.is_curved, self.marks = flags(n), nodes(n + m)
        for j in range(form.width if form.model.P is not None else 0):
            self.is_curved[j] = form.scales.curvature[j] != 0
        self._choose_ways()

    def _choose_ways(self) -> None:
        """The candidates: all onto columns, all onto rows, and each where it couples fewer unknowns."""
        count, least = self.cones.count, inf
        best, on_columns, on_rows = integers(count), integers(count), integers(count)
        for candidate in range(3):
            is_new: Flag = False
            for cone in self.own:
                to_rows: Flag = candidate == 1 or (candidate == 2 and on_rows[cone] <= on_columns[cone])
                for at in range(self.cones.starts[cone], self.cones.starts[cone + 1] if to_rows else 0):
                    to_rows &= not self.is_curved[self.cones.members[at]]
                way = ONTO_ROWS if to_rows else ONTO_COLUMNS
                is_new |= way != self.ways[cone] or not candidate
                self.ways[cone] = way
            if is_new and (seconds := self._lay_out()) < least:
                least, best[:] = seconds, self.ways
            if candidate:
                on_rows[:] = self.counts
            else:
                on_columns[:] = self.counts
        self.seconds, is_new = least, False
        for cone in self.own:
            is_new |= best[cone] != self.ways[cone]
            self.ways[cone] = best[cone]
        if is_new:
            self._lay_out()

    def _lay_out(self) -> float:
        """Number the unknowns for the present ways, and return a rough cost."""
        n, m = self.form.n, self.form.m
        self.unknowns[:], self.defining[:], self.marks[:] = 0, NONE, NONE
        for cone in self.own:
            for at in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
                j = self.cones.members[at]
                if self.ways[cone] == ONTO_ROWS:
                    self.unknowns[j] = NONE
                    for k in range(self.by_columns.starts[j], self.by_columns.starts[j + 1]):
                        self.unknowns[n + self.by_columns.indices[k]] = 1  # such a row must stay
                elif not self.is_curved[j]:
                    self.defining[j] = 0
        for j in range(n - 1, -1, -1):  # slacks come last, and have the first claim on their rows
            k = self.by_columns.starts[j]
            is_alone: Flag = not self.defining[j] and self.by_columns.starts[j + 1] == k + 1
            self.defining[j] = NONE
            if is_alone and not self.unknowns[n + self.by_columns.indices[k]]:
                self.defining[j], self.inverses[j] = self.by_columns.indices[k], 1 / self.by_columns.values[k]
                self.unknowns[j] = self.unknowns[n + self.defining[j]] = NONE
        self.size = 0
        for k in range(n + m):
            if self.unknowns[k] != NONE:
                self.unknowns[k] = self.size
                self.size += 1
            self.width = self.size if k < n else self.width
        cubes = squares = 0.0
        for cone in self.own:
            count: Index = 0
            for at in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
                for k in range(self.list_terms(cone, self.cones.members[at])):
                    count += self.marks[self.listed[k]] != cone
                    self.marks[self.listed[k]] = cone
            self.counts[cone], cubes, squares = (
                count,
                cubes + (1.0 * count) ** 3,
                squares + (1.0 * count) ** 2,
            )
        return min(cubes, (1.0 * self.size) ** 3) / 3 * FLOP + squares * GATHER + self.size * SPARSE_ENTRY

    def list_terms(self, cone: Index, j: Index) -> Index:
        """Write the unknowns that the block's entry j of S depends on, and return their number."""
        count, i = 0, self.defining[j]
        if self.ways[cone] == ONTO_ROWS:
            for k in range(self.by_columns.starts[j], self.by_columns.starts[j + 1]):
                self.listed[count] = self.unknowns[self.form.n + self.by_columns.indices[k]]
                self.weights[count] = self.by_columns.values[k]
                count += 1
        elif i != NONE:
            for k in range(self.by_rows.starts[i], self.by_rows.starts[i + 1]):
                if self.by_rows.indices[k] != j:
                    self.listed[count] = self.unknowns[self.by_rows.indices[k]]
                    self.weights[count] = -self.by_rows.values[k] * self.inverses[j]
                    count += 1
        else:
            self.listed[0], self.weights[0], count = self.unknowns[j], 1.0, 1
        return count


def _written_out(form: StandardForm) -> Matrix:
    """The form's matrix, scaled and with its slacks."""
    A: Matrix = form.model.A.compressed(reals(0)) if form.model.A.is_dense else form.model.A
    capacity, count, slack = len(A.values) + form.n - form.width, 0, form.width
    starts, indices, values = nodes(form.m + 1), nodes(capacity), reals(capacity)
    for i in range(form.m):
        for k in range(A.starts[i], A.starts[i + 1]):
            indices[count], values[count] = (
                A.indices[k],
                A.values[k] * form.rows[i] * form.columns[A.indices[k]],
            )
            count += values[count] != 0
        if slack < form.n and form.origins[slack] == form.width + i:
            indices[count], values[count] = slack, -1.0
            count, slack = count + 1, slack + 1
        starts[i + 1] = count
    return Matrix(form.m, form.n, starts, indices[:count], values[:count], "sparse")
