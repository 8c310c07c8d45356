"""A block's Gram matrix, which has the inner products of its constraint matrices Aₗ with the K(Aₖ).

It is made four rows at a time, each against the lighter matrices. K(Aₖ) is needed only at their positions. It
comes from the dyads entry by entry, or from a whole matrix product, whichever is predicted to be quicker.
"""

import cython

from adacone._engine.terms import FLOP, GATHER, LANES, NONE

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.blocks import Blocks
    from adacone._engine.constraints import Constraints
    from adacone._engine.dyads import Dyads
    from adacone._engine.native import Flag, Index, Vector, product


class SchurAssembly:
    """It works on the block that `blocks` has chosen. `found` and the dyads' factors interleave the rows."""

    def __init__(self, constraints: Constraints, blocks: Blocks) -> None:
        self.constraints, self.blocks, self.dyads = constraints, blocks, Dyads(constraints)
        positions = matrices = 0
        #: The predicted seconds of all the blocks' Gram matrices.
        self.seconds = 0.0
        for cone in range(constraints.cones.count):
            first, end = constraints.first_matrix[cone], constraints.first_matrix[cone + 1]
            positions = max(
                positions, constraints.first_position[cone + 1] - constraints.first_position[cone]
            )
            matrices = max(matrices, end - first)
            for matrix in range(first, end):
                n = constraints.cones.parameters[cone]
                self.seconds += min(self._seconds(matrix, n, True), self._seconds(matrix, n, False))
                self.seconds += (constraints.starts[matrix] - constraints.starts[first]) * GATHER / LANES
                self.seconds += (matrix - first) * GATHER
        self.found, self.rows = reals(LANES * positions), reals(LANES * matrices)
        self.factors = reals((2 * LANES + 1) * blocks.largest**2)

    def _seconds(self, matrix: Index, n: float, is_entrywise: Flag) -> float:
        rank, reach = (
            self.dyads.first[matrix + 1] - self.dyads.first[matrix],
            self.constraints.reaches[matrix],
        )
        if is_entrywise and rank:
            return rank * (reach / 3.0 + 2 * n) * GATHER
        return (2 * rank if rank else 4 * n) * n * n * FLOP + (reach + n * n / 8 + 200) * GATHER

    def find_rows(self, cone: Index, begin: Index, end: Index) -> None:
        """For each of up to four matrices, write its inner products with those before `end` into `rows`."""
        first, n, rank = self.constraints.first_matrix[cone], self.blocks.n, 0
        base, reach = self.constraints.first_position[cone], self.constraints.reaches[end - 1]
        for matrix in range(begin, end):
            own = self.dyads.first[matrix + 1] - self.dyads.first[matrix]
            is_quick: Flag = own > 0 and self._seconds(matrix, n, True) < self._seconds(matrix, n, False)
            rank = max(rank, own) if is_quick and rank != NONE else NONE
        if rank == NONE:
            for matrix in range(begin, end):
                self._by_product(matrix, matrix - begin, base, reach)
        else:
            self.factors[: 2 * LANES * rank * n] = 0.0
            for matrix in range(begin, end):
                self._write_factors(matrix, matrix - begin, LANES, LANES * rank * n)
            self._entry_by_entry(rank, base, reach)
        for other in range(first, end):
            a = b = c = d = 0.0
            for entry in range(self.constraints.starts[other], self.constraints.starts[other + 1]):
                at, weight = LANES * self.constraints.positions[entry], self.constraints.weights[entry]
                a, b = a + weight * self.found[at], b + weight * self.found[at + 1]
                c, d = c + weight * self.found[at + 2], d + weight * self.found[at + 3]
            at = LANES * (other - first)
            self.rows[at], self.rows[at + 1], self.rows[at + 2], self.rows[at + 3] = a, b, c, d

    def _write_factors(self, matrix: Index, offset: Index, stride: Index, apart: Index) -> None:
        """Add each dyad's Xu to `factors`, and its S⁻¹v so far further on."""
        n, first = self.blocks.n, self.dyads.first[matrix]
        for dyad in range(first, self.dyads.first[matrix + 1]):
            left = offset + (dyad - first) * n * stride
            of_unit, unit_out, of_line, line_out = self.blocks.x, left, self.blocks.inverse, left + apart
            if self.dyads.is_reversed[dyad]:
                of_unit, unit_out, of_line, line_out = of_line, line_out, of_unit, unit_out
            column = of_unit + self.dyads.units[dyad] * n
            for i in range(n):
                self.factors[unit_out + i * stride] = self.blocks.values[column + i]
            for k in range(self.dyads.starts[dyad], self.dyads.ends[dyad]):
                column, value = of_line + self.dyads.indices[k] * n, self.dyads.values[k]
                for i in range(n):
                    self.factors[line_out + i * stride] += value * self.blocks.values[column + i]

    def _entry_by_entry(self, rank: Index, base: Index, reach: Index) -> None:
        step = LANES * self.blocks.n
        for position in range(reach):
            p, q = (
                LANES * self.constraints.rows[base + position],
                LANES * self.constraints.columns[base + position],
            )
            a = b = c = d = 0.0
            for dyad in range(rank):
                up, uq = dyad * step + p, dyad * step + q
                vp, vq = up + rank * step, uq + rank * step
                a += self.factors[up] * self.factors[vq] + self.factors[uq] * self.factors[vp]
                b += self.factors[up + 1] * self.factors[vq + 1] + self.factors[uq + 1] * self.factors[vp + 1]
                c += self.factors[up + 2] * self.factors[vq + 2] + self.factors[uq + 2] * self.factors[vp + 2]
                d += self.factors[up + 3] * self.factors[vq + 3] + self.factors[uq + 3] * self.factors[vp + 3]
            at, half = LANES * position, self.constraints.halves[base + position]
            self.found[at], self.found[at + 1] = half * a, half * b
            self.found[at + 2], self.found[at + 3] = half * c, half * d

    def _by_product(self, matrix: Index, lane: Index, base: Index, reach: Index) -> None:
        n, rank = self.blocks.n, self.dyads.first[matrix + 1] - self.dyads.first[matrix]
        if rank:
            self.factors[: 2 * rank * n] = 0.0
            self._write_factors(matrix, 0, 1, rank * n)
            product(n, rank, self.factors, (0, False), (rank * n, True), 2 * rank * n)
            self._gather(self.factors, 2 * rank * n, base, reach, lane, LANES)
        else:
            self.make_operand(matrix, base)
            self.blocks.apply()
            self._gather(self.blocks.values, self.blocks.product, base, reach, lane, LANES)

    def _gather(
        self, values: Vector, at: Index, base: Index, reach: Index, lane: Index, stride: Index
    ) -> None:
        n = self.blocks.n
        for position in range(reach):
            p, q = self.constraints.rows[base + position], self.constraints.columns[base + position]
            both = values[at + q * n + p] + values[at + p * n + q]
            self.found[position * stride + lane] = self.constraints.halves[base + position] * both

    def make_operand(self, matrix: Index, base: Index) -> None:
        """Make a constraint matrix the block's operand, as a dense one."""
        n, at, self.blocks.count = self.blocks.n, self.blocks.operand, NONE
        self.blocks.values[at : at + n * n] = 0.0
        for entry in range(self.constraints.starts[matrix], self.constraints.starts[matrix + 1]):
            position = base + self.constraints.positions[entry]
            i, j = self.constraints.rows[position], self.constraints.columns[position]
            value = self.constraints.weights[entry] * self.constraints.halves[position]
            self.blocks.values[at + j * n + i] = 2 * value if i == j else value

    def apply_at_positions(self, cone: Index) -> None:
        """Write K of the operand at the block's positions into `found`, without gaps."""
        n, base = self.blocks.n, self.constraints.first_position[cone]
        reach, by_rows = self.constraints.first_position[cone + 1] - base, self.blocks.product
        if self.blocks.is_careful or 16 * reach > n * n:
            self.blocks.apply()
            self._gather(self.blocks.values, self.blocks.product, base, reach, 0, 1)
            return
        self.blocks.times_operand(self.blocks.x)
        self.blocks.transpose(n, self.blocks.half, by_rows)
        for position in range(reach):
            p, q = n * self.constraints.rows[base + position], n * self.constraints.columns[base + position]
            total = 0.0
            for k in range(n):
                total += self.blocks.values[by_rows + p + k] * self.blocks.values[self.blocks.inverse + q + k]
                total += self.blocks.values[by_rows + q + k] * self.blocks.values[self.blocks.inverse + p + k]
            self.found[position] = self.constraints.halves[base + position] * total
