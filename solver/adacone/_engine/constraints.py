"""The constraint matrices of the eliminated blocks. A block has one for each unknown that it couples.

A *position* is an entry of a block at which some matrix is not 0. A block's matrices are sorted by their
numbers of entries, and its positions by their first use, so the lighter matrices use only the first ones.
"""

import cython

from adacone._engine.terms import NONE, ROOT_HALF

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals, stable_order
    from adacone._engine.dense import packed_offset
    from adacone._engine.elimination import Elimination
    from adacone._engine.native import Data, Index, Indices, Vector, truncated


class Constraints:
    """Cone k has the matrices from first_matrix[k] on, and the positions from first_position[k] on."""

    def __init__(self, elimination: Elimination) -> None:
        self.elimination, self.cones, matrices, entries = elimination, elimination.cones, 0, 0
        self.first_matrix, self.first_position = (
            integers(self.cones.count + 1),
            integers(self.cones.count + 1),
        )
        for cone in elimination.own:
            matrices += elimination.counts[cone]
            for at in range(self.cones.starts[cone], self.cones.starts[cone + 1]):
                entries += elimination.list_terms(cone, self.cones.members[at])
        #: For each matrix: its unknown, its first entry, and how many positions it and the lighter ones use.
        self.unknowns, self.starts, self.reaches = nodes(matrices), integers(matrices + 1), nodes(matrices)
        #: For each entry: its position within the block, and its packed value.
        self.positions, self.weights = nodes(entries), reals(entries)
        #: For each position: its row, its column and its variable. A packed value times `halves` is the a of
        #: a(eᵢeⱼᵀ + eⱼeᵢᵀ).
        capacity = min(entries, len(self.cones.members))
        self.rows, self.columns, self.variables, self.halves = (
            nodes(capacity),
            nodes(capacity),
            nodes(capacity),
            reals(capacity),
        )
        local = integers(elimination.size, NONE)
        for cone in range(self.cones.count):
            self.first_matrix[cone + 1] = self.first_matrix[cone] + elimination.counts[cone]
            self.first_position[cone + 1] = self.first_position[cone]
            if elimination.counts[cone]:
                self._sort_matrices(cone, local)
                self._list_entries(cone, local)

    def _sort_matrices(self, cone: Index, local: Indices) -> None:
        """Those of one size go by falling unknowns, so that the Gram matrix is mostly written by columns."""
        first, count, found = self.first_matrix[cone], self.elimination.counts[cone], 0
        unknowns, sizes = integers(count), integers(count)
        for at in range(self.cones.starts[cone + 1] - 1, self.cones.starts[cone] - 1, -1):
            for k in range(self.elimination.list_terms(cone, self.cones.members[at])):
                unknown = self.elimination.listed[k]
                if local[unknown] == NONE:
                    local[unknown], unknowns[found] = found, unknown
                    found += 1
                sizes[local[unknown]] += 1
        order = stable_order(sizes, self.cones.starts[cone + 1] - self.cones.starts[cone] + 1)
        for k in range(count):
            self.unknowns[first + k], local[unknowns[order[k]]] = unknowns[order[k]], k
            self.starts[first + k + 1] = self.starts[first + k] + sizes[order[k]]

    def _list_entries(self, cone: Index, local: Indices) -> None:
        first, count, n = (
            self.first_matrix[cone],
            self.elimination.counts[cone],
            truncated(self.cones.parameters[cone]),
        )
        filled, numbers, at = integers(count), nodes(n * n, NONE), self.cones.starts[cone]
        for j in range(n):
            for i in range(j, n):
                for k in range(self.elimination.list_terms(cone, self.cones.members[at])):
                    own = local[self.elimination.listed[k]]
                    entry = self.starts[first + own] + filled[own]
                    self.positions[entry], self.weights[entry] = j * n + i, self.elimination.weights[k]
                    filled[own] += 1
                at += 1
        base, used = self.first_position[cone], 0
        for matrix in range(first, first + count):
            for entry in range(self.starts[matrix], self.starts[matrix + 1]):
                flat = self.positions[entry]
                if numbers[flat] == NONE:
                    i, j, numbers[flat] = flat % n, flat // n, used
                    self.rows[base + used], self.columns[base + used] = i, j
                    packed = self.cones.starts[cone] + packed_offset(n, j) + i
                    self.variables[base + used] = self.cones.members[packed]
                    self.halves[base + used] = 0.5 if i == j else ROOT_HALF
                    used += 1
                self.positions[entry] = numbers[flat]
            self.reaches[matrix], local[self.unknowns[matrix]] = used, NONE
        self.first_position[cone + 1] = base + used

    def inner_product(self, matrix: Index, at_positions: Data) -> float:
        """That of a matrix with one whose packed values at the block's positions are given."""
        total = 0.0
        for entry in range(self.starts[matrix], self.starts[matrix + 1]):
            total += self.weights[entry] * at_positions[self.positions[entry]]
        return total

    def add_combination(self, cone: Index, multiples: Data, out: Vector) -> None:
        """Add a block's matrices to a whole vector, each times its unknown's entry of `multiples`."""
        base = self.first_position[cone]
        for matrix in range(self.first_matrix[cone], self.first_matrix[cone + 1]):
            multiple = multiples[self.unknowns[matrix]]
            for entry in range(self.starts[matrix], self.starts[matrix + 1]):
                out[self.variables[base + self.positions[entry]]] += multiple * self.weights[entry]
