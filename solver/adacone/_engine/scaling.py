"""Scale factors that bring a model's numbers near 1, whatever units it was written in.

Equilibration depends on the matrices and the cones. Geometric means come first, because they see the small
entries too. Ruiz's passes then bring the largest entry of every row and column near 1.

The sizes of x and z depend on the vectors as well. They are found for each independent block, that is each
part of the model that shares no row, variable or cone with the rest.
"""

import cython

from adacone._engine.terms import LAST_DIGITS, LOGARITHM, PATTERN

if not cython.compiled:
    from adacone._engine.arrays import fill, flags, integers, reals
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model
    from adacone._engine.native import Data, Flag, Index, Vector, exp, inf, log, poll, rough_log, sqrt

RUIZ_PASSES, GEOMETRIC_PASSES = 10, 6
#: Stop once every norm is within this factor of 1.
CLOSE = 1.5
#: A variable's scale is at most this multiple of the one that would make its entry of P's diagonal typical.
STIFFEST = 30.0
#: A large dense matrix needs no pass if samples of this size from all its lines peak within this factor.
SAMPLE, UNIFORM = 32, 5.0
#: An entry of b, c or a bound is noise if it is below the first figure as the user wrote it, and once scaled
#: is below the second share of the largest. Noise is what an earlier answer leaves where it should be 0.
NOISE, NOISE_SHARE = 1e-11, 1e-9
#: A typical size is at least this share of the largest one in its block, so that rounding cannot swamp it.
LEAST_SHARE = 1e-6


class Scales:
    """Each vector has an entry for each variable and then for each row."""

    def __init__(self, model: Model, start: Data) -> None:
        self.model, self.cones, size = model, model.cones, model.size
        #: The equilibrated matrix has the entries aᵢⱼ·scales[j] / scales[n + i]. `curvature` is P's diagonal.
        self.scales, self.inverses, self.curvature = reals(size), reals(size), reals(model.n)
        #: Each entry's block, and whether it is a row or a column without any entry.
        self.blocks, self.block_count, self.is_empty = integers(size), 0, flags(size)
        #: The typical size of each entry's value and of its multiplier, in the model's units.
        self.unit, self.dual_unit = reals(size), reals(size)
        #: For each block, once equilibrated: those sizes; the 1-norms of its data in multiples of them; and
        #: whether it has right-hand sides, and a cost, that are not just noise.
        self.size_x, self.size_z = reals(size), reals(size)
        self.extent_x, self.extent_z = reals(size), reals(size)
        self.has_sides, self.has_cost = flags(size), flags(size)
        #: The least magnitude that each entry's bounds or its cone's offset allow.
        self.least = reals(size)
        #: The sizes that stand for all blocks.
        self.typical_x, self.typical_z = 1.0, 1.0
        #: The size that the data suggests for each variable's gradient.
        self.gradient_sizes = reals(model.n)
        #: Workspace, which keeps nothing between two calls. The *factors* are the scales of the variables and
        #: the inverses of the rows' scales.
        self.factors, self.values, self.sums, self.counts = reals(size), reals(size), reals(size), reals(size)
        self.equilibrate(start)
        self.measure()

    def equilibrate(self, start: Data) -> None:
        """Find the factors and the blocks. `start` may give scales to begin from."""
        matrix: Matrix = self.model.A
        fill(self.factors, 1.0)
        fill(self.curvature, 0.0)
        if self.model.P is not None:
            self.model.P.diagonal(self.curvature)
        uniform = self._uniform_size() if not len(start) else 0.0
        if uniform:
            fill(self.factors[self.model.n :], 1.0 if 1 / UNIFORM < uniform < UNIFORM else 1 / uniform)
        else:
            matrix.largest(self.factors, self.values)
            if not len(start) and self._has_rounded_entries():
                matrix = matrix.compressed(self.sums)
        with cython.nogil:
            for k in range(self.model.size):
                self.is_empty[k] = not uniform and self.values[k] == 0
            if len(start):
                self._begin_from(start)
            elif not uniform:
                self._even_geometric_means(matrix)
            for _ in range(0 if uniform else RUIZ_PASSES):
                if self._ruiz_pass():
                    break
            if self.model.P is not None and not len(start):
                self._limit_by_curvature()
            for k in range(self.model.size):
                self.scales[k] = self.factors[k] if k < self.model.n else 1 / self.factors[k]
                self.inverses[k] = 1 / self.scales[k]
            self._find_blocks()

    def _uniform_size(self) -> float:
        """The size of a large dense matrix's entries if samples of all rows and columns agree, or else 0."""
        height, width = self.model.A.stored_rows, self.model.A.stored_columns
        if not self.model.A.is_dense or min(height, width) < 4 * SAMPLE:
            return 0.0
        fill(self.values, 0.0)
        for i in range(height):
            for k in range(SAMPLE):
                j = k // 8 * (width // 4) + k % 8
                self.values[i] = max(self.values[i], abs(self.model.A.values[i * width + j]))
        for k in range(SAMPLE):
            for j in range(width):
                size = abs(self.model.A.values[k * (height // SAMPLE) * width + j])
                self.values[height + j] = max(self.values[height + j], size)
        least, most = inf, 0.0
        for k in range(height + width):
            least, most = min(least, self.values[k]), max(most, self.values[k])
        return most if most < UNIFORM * least else 0.0

    def _has_rounded_entries(self) -> Flag:
        """Whether an entry may be mere rounding error in its row and its column. `sums` gets the floors."""
        most, count = 0.0, 0
        for k in range(self.model.size):
            self.sums[k] = LAST_DIGITS * self.values[k]
            most = max(most, self.sums[k])
        for k in range(len(self.model.A.values)):
            count += 0 < abs(self.model.A.values[k]) <= most
        return count > 0

    def _begin_from(self, start: Data) -> None:
        """The rows follow first, or else the columns would give back half of their new scales."""
        n = self.model.n
        fill(self.counts, 1.0)
        for k in range(self.model.size):
            self.sums[k] = log(start[k])
        self.cones.fit_scales(self.sums, self.counts)
        for k in range(self.model.size):
            self.factors[k] = exp(self.sums[k] if k < n else -self.sums[k])
        self.model.A.largest(self.factors, self.values)
        for k in range(n, self.model.size):
            self.factors[k] /= 1.0 if self.cones.conic[k] or self.is_empty[k] else self.values[k]

    def _even_geometric_means(self, matrix: Matrix) -> None:
        """Rows and columns take turns, each of which lowers the sum of the entries' squared logarithms.

        A cone that holds both takes a turn of its own, in which an entry's row and column may both move, so
        it goes only half the way.
        """
        n, size = self.model.n, self.model.size
        # These serve as workspace until the scales are known.
        logs, change, weights, turns = self.scales, self.values, self.inverses, self.blocks
        matrix.column_sums(PATTERN, self.factors[n:], self.counts[:n])
        matrix.row_sums(PATTERN, self.factors[:n], self.counts[n:])
        matrix.column_sums(LOGARITHM, self.factors[n:], self.sums[:n])
        matrix.row_sums(LOGARITHM, self.factors[:n], self.sums[n:])
        last_turn = 1
        for k in range(size):
            logs[k], turns[k], self.sums[k] = 0.0, k < n, -self.sums[k] if k < n else self.sums[k]
        for cone in range(self.cones.count):
            first, end, sides = self.cones.starts[cone], self.cones.starts[cone + 1], 0
            for at in range(first, end):
                k = self.cones.members[at]
                sides |= 0 if not self.counts[k] else 1 if k < n else 2
            for at in range(first, end if sides == 3 else first):
                turns[self.cones.members[at]] = last_turn = 2
        for _ in range(GEOMETRIC_PASSES):
            moved: float = 0.0
            for turn in range(last_turn + 1):
                if turn != 1:
                    matrix.row_sums(PATTERN, logs[:n], change[n:])
                if turn != 0:
                    matrix.column_sums(PATTERN, logs[n:], change[:n])
                for k in range(size):
                    weights[k] = self.counts[k] if turns[k] == turn else 0.0
                    change[k] = (self.sums[k] + change[k]) / weights[k] - logs[k] if weights[k] else 0.0
                self.cones.fit_scales(change, weights)
                for k in range(size):
                    logs[k] += change[k] / 2 if turn == 2 else change[k]
                    moved = max(moved, abs(change[k]))
            if moved < log(CLOSE):
                break
        for k in range(size):
            self.factors[k] = exp(logs[k] if k < n else -logs[k])

    def _ruiz_pass(self) -> Flag:
        """Whether the norms were close to 1 already.

        A cone gets one size: its columns' root mean square, the inverse of its rows', or the mean of both.
        """
        n, is_close = self.model.n, True
        poll()
        self.model.A.largest(self.factors, self.values)
        for cone in range(self.cones.count):
            first, end = self.cones.starts[cone], self.cones.starts[cone + 1]
            of_columns, of_rows, columns = 0.0, 0.0, 0
            for at in range(first, end):
                k = self.cones.members[at]
                if k < n:
                    of_columns, columns = of_columns + self.values[k] ** 2, columns + 1
                else:
                    of_rows += self.values[k] ** 2
            of_both = of_columns / columns if of_columns else 1.0
            size = sqrt(of_both / (of_rows / (end - first - columns) if of_rows else 1.0))
            size = sqrt(size) if of_columns and of_rows else size
            for at in range(first, end):
                self.values[self.cones.members[at]] = size if self.cones.members[at] < n else 1 / size
        for k in range(self.model.size):
            if self.values[k]:
                self.factors[k] /= sqrt(self.values[k])
                is_close &= 1 / CLOSE < self.values[k] < CLOSE
        return is_close

    def _limit_by_curvature(self) -> None:
        """P sets the scale of a variable that is in no row, and limits that of one with only tiny entries."""
        total, count = 0.0, 0
        for j in range(self.model.n):
            if self.curvature[j] > 0 and not self.is_empty[j]:
                total += rough_log(self.curvature[j] * self.factors[j] ** 2)
                count += 1
        typical = exp(total / max(count, 1))
        for j in range(self.model.n):
            if self.curvature[j] > 0 and not self.cones.conic[j]:
                even = sqrt(typical / self.curvature[j])
                self.factors[j] = even if self.is_empty[j] else min(self.factors[j], STIFFEST * even)

    def _find_blocks(self) -> None:
        """By union and find. Each entry points to an earlier one of its block, or to itself."""
        for k in range(self.model.size):
            self.blocks[k] = k
        self._link_by(self.model.A, self.model.n)
        if self.model.P is not None:
            self._link_by(self.model.P, 0)
        for cone in range(self.cones.count):
            for at in range(self.cones.starts[cone] + 1, self.cones.starts[cone + 1]):
                self._link(self.cones.members[at - 1], self.cones.members[at])
        self.block_count = 0
        for k in range(self.model.size):
            if self.blocks[k] == k:
                self.blocks[k] = self.block_count
                self.block_count += 1
            else:
                self.blocks[k] = self.blocks[self.blocks[k]]

    def _link_by(self, matrix: Matrix, first_row: Index) -> None:
        """Once a full row has linked all the columns, one entry of each further row is enough."""
        all_linked: Flag = False
        for stored in range(matrix.stored_rows):
            first, end = matrix.span(stored)
            linked = 0
            for k in range(first, end):
                if matrix.values[k] != 0:
                    i, j = matrix.place(stored, k)
                    self._link(first_row + i, j)
                    linked += 1
                    if all_linked:
                        break
            all_linked |= linked == matrix.stored_columns

    def _link(self, one: Index, other: Index) -> None:
        while self.blocks[one] != self.blocks[other]:
            if self.blocks[one] < self.blocks[other]:
                one, other = other, one
            above = self.blocks[one]
            self.blocks[one] = self.blocks[other]
            one = above

    def measure(self) -> None:
        """Find the sizes for the model's present vectors.

        That of x comes from the right-hand sides and the bounds that exclude 0. Failing those it comes from
        the other bounds, and failing those from where the objective is least. That of z is the gradient's.
        """
        n, size, count, given = self.model.n, self.model.size, self.block_count, self.factors
        largest: float = 1e-4  # so that data which is all far below 1e-13 is noise
        for k in range(size):
            self.least[k] = abs(self.model.nearest_to_zero(k))
            given[k] = 0.0 if self._is_empty_row(k) else self.least[k]
            bound = min(self._nearer_bound(k) * self.inverses[k], 1.0) if largest < 1 else 0.0
            largest = max(largest, given[k] * self.inverses[k], bound)
        fill(self.size_x[:count], 0.0)
        missing = self._average(given, self.size_x, self.extent_x, False, largest)
        for block in range(count):
            self.has_sides[block] = self.size_x[block] > 0
        if missing:
            for k in range(size):
                given[k] = self._nearer_bound(k)
            missing = self._average(given, self.size_x, self.extent_x, False, largest)
        if missing and self.model.P is not None:
            for k in range(size):
                is_curved: Flag = k < n and self.curvature[k] > 0
                given[k] = abs(self.model.c[k]) / self.curvature[k] if is_curved else 0.0
            self._average(given, self.size_x, self.extent_x, False, largest)
        self.typical_x = self._complete(self.size_x, self.extent_x)

        largest = 1e-100  # a whole objective is never noise
        for j in range(n):
            # An entry of c that is noise beside the quadratic term says nothing of the gradient.
            bend = abs(self.curvature[j]) * self.scales[j] * self.size_x[self.blocks[j]]
            self.gradient_sizes[j] = (
                abs(self.model.c[j]) if abs(self.model.c[j]) > NOISE_SHARE * bend else bend
            )
            largest = max(largest, self.gradient_sizes[j] * self.scales[j])
        fill(self.size_z[:count], 0.0)
        self._average(self.gradient_sizes, self.size_z, self.extent_z, True, largest)
        for block in range(count):
            self.has_cost[block] = self.size_z[block] > 0
        self.typical_z = self._complete(self.size_z, self.extent_z)
        for k in range(size):
            self.unit[k] = 1.0 if self._is_empty_row(k) else self.scales[k] * self.size_x[self.blocks[k]]
            self.dual_unit[k] = self.size_z[self.blocks[k]] * self.inverses[k]

    def _is_empty_row(self, k: Index) -> Flag:
        """Such a row has no scale of its own, unless it is in a cone."""
        return self.is_empty[k] and k >= self.model.n and not self.cones.conic[k]

    def _nearer_bound(self, k: Index) -> float:
        """The least magnitude of a finite bound that is not noise; or 0."""
        lower, upper = abs(self.model.lower[k]), abs(self.model.upper[k])
        if min(lower, upper) <= NOISE and max(lower, upper) < inf:
            return 0.0 if self._is_empty_row(k) else max(lower, upper)
        return 0.0 if min(lower, upper) == inf or self._is_empty_row(k) else min(lower, upper)

    def _average(self, data: Data, sizes: Vector, extents: Vector, is_dual: Flag, largest: float) -> Index:
        """Give each block without a size the geometric mean of its scaled data. Counts those left."""
        missing: Index = 0
        for block in range(self.block_count):
            self.sums[block] = self.counts[block] = self.values[block] = 0.0
        for k in range(len(data)):
            block, given = self.blocks[k], data[k]
            if given and not sizes[block]:
                value = given * self.scales[k] if is_dual else given * self.inverses[k]
                if given > NOISE or value > NOISE_SHARE * largest:
                    self.sums[block] += rough_log(value)
                    self.counts[block] += 1
                    self.values[block] += value
        for block in range(self.block_count):
            if self.counts[block]:
                least = LEAST_SHARE * self.values[block] / self.counts[block]
                sizes[block] = max(exp(self.sums[block] / self.counts[block]), least)
                extents[block] = max(self.values[block] / sizes[block], 1.0)
            missing += sizes[block] == 0
        return missing

    def _complete(self, sizes: Vector, extents: Vector) -> float:
        """The size that stands for all the blocks. Those that have none get it, or 1 if that is less."""
        total, count, latest = 0.0, 0, 1.0
        for block in range(self.block_count):
            if sizes[block]:
                total, count, latest = total + log(sizes[block]), count + 1, sizes[block]
        typical = exp(total / count) if count > 1 else latest
        for block in range(self.block_count):
            if not sizes[block]:
                sizes[block], extents[block] = min(typical, 1.0), 1.0
        return typical
