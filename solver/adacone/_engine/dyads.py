"""Each sparse constraint matrix as a short sum of dyads uvᵀ, so that XAS⁻¹ is the sum of (Xu)(S⁻¹v)ᵀ.

There are two ways, and a matrix takes the one with fewer dyads. It has one for each row that is not 0. Or its
entries are shared out among a few lines that cover them, and each line gives two: itself and its transpose.
A matrix that is one full row and column has n dyads in the first way, and two in the second.
"""

import cython

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.constraints import Constraints
    from adacone._engine.native import Flag, Index

#: A matrix with more than this share of nonzeros is multiplied as a dense one, and has no dyads.
DENSE_MATRIX = 0.25


class Dyads:
    """Matrix k has the dyads from first[k] on. Each is a unit vector times a sparse line, or the reverse."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints, cones, entries = constraints, constraints.cones, len(constraints.weights)
        self.first, self.count = integers(len(constraints.unknowns) + 1), 0
        #: For each dyad: its unit vector's index, whether that stands on the right, and its line's entries.
        self.units, self.is_reversed = nodes(2 * entries), nodes(2 * entries)
        self.starts, self.ends = integers(2 * entries), integers(2 * entries)
        self.indices, self.values, self.filled = nodes(2 * entries), reals(2 * entries), 0
        #: For each row of the block: its entries in the matrix at hand, and in its line. And the rows in use.
        n = cones.largest_order
        self.degrees, self.lengths, self.touched = integers(n), integers(n), integers(n)
        for cone in range(cones.count):
            for matrix in range(constraints.first_matrix[cone], constraints.first_matrix[cone + 1]):
                size = constraints.starts[matrix + 1] - constraints.starts[matrix]
                if size <= max(DENSE_MATRIX * cones.parameters[cone] ** 2 / 2, 8.0):
                    self._split(matrix, constraints.first_position[cone])
                self.first[matrix + 1] = self.count

    def _split(self, matrix: Index, base: Index) -> None:
        begin, end = self.constraints.starts[matrix], self.constraints.starts[matrix + 1]
        rows = covering = 0
        for entry in range(begin, end):
            position = base + self.constraints.positions[entry]
            i, j = self.constraints.rows[position], self.constraints.columns[position]
            for side in range(1 + (i != j)):
                own = j if side else i
                if not self.degrees[own]:
                    self.touched[rows] = own
                    rows += 1
                self.degrees[own] += 1
        for entry in range(begin, end):
            position = base + self.constraints.positions[entry]
            own = self._owner(self.constraints.rows[position], self.constraints.columns[position])
            covering += not self.lengths[own]
            self.lengths[own] += 1
        is_covered: Flag = 2 * covering < rows
        # From here on, `lengths` says where each line's next entry goes.
        for k in range(rows):
            own = self.touched[k]
            length = self.lengths[own] if is_covered else self.degrees[own]
            for side in range(0 if not length else 2 if is_covered else 1):
                self.units[self.count], self.is_reversed[self.count] = own, side
                self.starts[self.count], self.ends[self.count] = self.filled, self.filled + length
                self.count += 1
            self.lengths[own], self.filled = self.filled, self.filled + length
        for entry in range(begin, end):
            position = base + self.constraints.positions[entry]
            i, j = self.constraints.rows[position], self.constraints.columns[position]
            value = self.constraints.weights[entry] * self.constraints.halves[position]
            if is_covered:
                self._put(self._owner(i, j), i + j - self._owner(i, j), value)
            else:
                self._put(i, j, 2 * value if i == j else value)
                if i != j:
                    self._put(j, i, value)
        for k in range(rows):
            self.degrees[self.touched[k]] = self.lengths[self.touched[k]] = 0

    def _owner(self, i: Index, j: Index) -> Index:
        return i if self.degrees[i] > self.degrees[j] else j

    def _put(self, line: Index, index: Index, value: float) -> None:
        self.indices[self.lengths[line]], self.values[self.lengths[line]] = index, value
        self.lengths[line] += 1
