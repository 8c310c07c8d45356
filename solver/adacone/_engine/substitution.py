"""Forward and back substitution with a factor, by one thread or by a team."""

import cython

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.ldl import Ldl
    from adacone._engine.native import Vector, gemv
    from adacone._engine.team import Team

#: Blocks with more entries than this go to BLAS.
BLAS_BLOCK = 4000
#: This many spare entries keep the threads' vectors out of each other's cache lines.
SPARE = 8


class Substitution:
    """One thread's part in solving.

    Each thread but the first is given the first one's, to share its vectors.
    """

    @cython.locals(ldl=Ldl, team=Team, thread=cython.Py_ssize_t, first="Substitution")
    def __init__(self, ldl: Ldl, team: Team, thread: int, first: "Substitution | None") -> None:
        layout = self.layout = ldl.layout
        self.ldl, self.values, self.team, self.thread = ldl, ldl.values, team, thread
        self.stride, self.sum_stride = layout.core_size + SPARE, layout.widest + SPARE
        #: Every thread's `w`; and for each thread, two sets of partial sums for a supernode of the top.
        self.all_w: Vector = reals(team.size * self.stride) if first is None else first.all_w
        self.sums: Vector = reals(2 * team.size * self.sum_stride) if first is None else first.sums
        #: The core's right-hand side, and then its solution. On the top, the former is the threads' sum.
        self.w = self.all_w[thread * self.stride : (thread + 1) * self.stride]
        #: This thread's own supernodes, and the first of the top. A single thread has them all.
        self.begin = layout.own_nodes[thread] if team.size > 1 else 0
        self.end = layout.own_nodes[thread + 1] if team.size > 1 else layout.count
        self.top = layout.own_nodes[team.size] if team.size > 1 else layout.count
        #: The rows of one supernode, and the top's solution with L.
        self.gathered, self.halfway = reals(layout.tallest), reals(layout.core_size - layout.first[self.top])

    def solve(self, right: Vector) -> None:
        """Overwrite a right-hand side with the solution. This is for a team of one."""
        size, core_size = self.layout.size, self.layout.core_size
        for j in range(core_size):
            self.w[j] = right[self.layout.order[j]]
        for leaf in range(core_size, size):
            value = right[self.layout.order[leaf]] * self.ldl.inverses[leaf]
            for k in range(self.layout.entry_starts[leaf], self.layout.entry_starts[leaf + 1]):
                self.w[self.layout.entry_rows[k]] -= self.ldl.entries[k] * value
        self.solve_core()
        for j in range(core_size):
            right[self.layout.order[j]] = self.w[j]
        for leaf in range(core_size, size):
            value = right[self.layout.order[leaf]]
            for k in range(self.layout.entry_starts[leaf], self.layout.entry_starts[leaf + 1]):
                value -= self.ldl.entries[k] * self.w[self.layout.entry_rows[k]]
            right[self.layout.order[leaf]] = value * self.ldl.inverses[leaf]

    def solve_core(self) -> None:
        """It ends with the solution in `w`, on this thread's own unknowns and on the top."""
        for node in range(self.begin, self.end):
            left, width, top, height, home = self._shape(node)
            if width < 3:
                for j in range(width):
                    known = self.w[left + j]
                    for i in range(j + 1, height):
                        self.w[self.layout.rows[top + i]] -= known * self.values[home + j * height + i]
                    self.w[left + j] = known * self.ldl.inverses[left + j]
                continue
            self._gather(top, 0, height)
            self._forward(home, width, height, width, height)
            for i in range(width):
                self.gathered[i] *= self.ldl.inverses[left + i]
            for i in range(height):
                self.w[self.layout.rows[top + i]] = self.gathered[i]
        if self.top < self.layout.count:
            self._solve_top()
        for node in range(self.end - 1, self.begin - 1, -1):
            left, width, top, height, home = self._shape(node)
            if width < 3:
                for j in range(width - 1, -1, -1):
                    total = 0.0
                    for i in range(j + 1, height):
                        total += self.w[self.layout.rows[top + i]] * self.values[home + j * height + i]
                    self.w[left + j] -= total
                continue
            self._gather(top, 0, height)
            end = height if width * (height - width) <= BLAS_BLOCK else width
            self._back_from_below(home, width, height, end, height)
            self._back(home, width, height, end)
            for j in range(width):
                self.w[left + j] = self.gathered[j]

    def _solve_top(self) -> None:
        """Every thread solves each small triangle, and takes a slice of the rows below it."""
        base, thread, threads = self.layout.first[self.top], self.thread, self.team.size
        for node in range(self.top, self.layout.count):
            left, width, top, height, home = self._shape(node)
            low = width + (height - width) * thread // threads
            high = width + (height - width) * (thread + 1) // threads
            self.team.barrier(thread)
            for j in range(width):
                self.gathered[j] = 0.0
                for other in range(threads):
                    self.gathered[j] += self.all_w[other * self.stride + left + j]
            self._gather(top, low, high)
            self._forward(home, width, height, low, high)
            for j in range(width):
                self.halfway[left - base + j] = self.gathered[j] * self.ldl.inverses[left + j]
            for i in range(low, high):
                self.w[self.layout.rows[top + i]] = self.gathered[i]
        for node in range(self.layout.count - 1, self.top - 1, -1):
            left, width, top, height, home = self._shape(node)
            low = width + (height - width) * thread // threads
            high = width + (height - width) * (thread + 1) // threads
            for j in range(width):
                self.gathered[j] = 0.0
            self._gather(top, low, high)
            self._back_from_below(home, width, height, low, high)
            for j in range(width):
                self.sums[(2 * thread + node % 2) * self.sum_stride + j] = self.gathered[j]
            self.team.barrier(thread)
            for j in range(width):
                self.gathered[j] = self.halfway[left - base + j]
                for other in range(threads):
                    self.gathered[j] += self.sums[(2 * other + node % 2) * self.sum_stride + j]
            self._back(home, width, height, width)
            for j in range(width):
                self.w[left + j] = self.gathered[j]

    def _shape(self, node: int) -> tuple[int, int, int, int, int]:
        """A supernode's first column and its width, where its rows start and their number, and its offset."""
        left, top = self.layout.first[node], self.layout.start[node]
        width, height = self.layout.first[node + 1] - left, self.layout.start[node + 1] - top
        return left, width, top, height, self.layout.offset[node]

    def _gather(self, top: int, low: int, high: int) -> None:
        for i in range(low, high):
            self.gathered[i] = self.w[self.layout.rows[top + i]]

    def _forward(self, home: int, width: int, height: int, low: int, high: int) -> None:
        """Solve with a supernode's triangle, and update the gathered rows from `low` to `high`."""
        # Rows that follow on from the triangle go along with it, unless there are enough of them for BLAS.
        together = low == width and width * (high - low) <= BLAS_BLOCK
        end = high if together else width
        for j in range(0, width - 3, 4):
            a = home + j * height
            b, c, d = a + height, a + 2 * height, a + 3 * height
            of_a = self.gathered[j]
            of_b = self.gathered[j + 1] - of_a * self.values[a + j + 1]
            of_c = self.gathered[j + 2] - of_a * self.values[a + j + 2] - of_b * self.values[b + j + 2]
            of_d = self.gathered[j + 3] - of_a * self.values[a + j + 3] - of_b * self.values[b + j + 3]
            of_d -= of_c * self.values[c + j + 3]
            self.gathered[j + 1], self.gathered[j + 2], self.gathered[j + 3] = of_b, of_c, of_d
            for i in range(j + 4, end):
                first_two = of_a * self.values[a + i] + of_b * self.values[b + i]
                self.gathered[i] -= first_two + of_c * self.values[c + i] + of_d * self.values[d + i]
        for j in range(width - width % 4, width):
            known = self.gathered[j]
            for i in range(j + 1, end):
                self.gathered[i] -= known * self.values[home + j * height + i]
        if not together and low < high:
            shape = high - low, width
            gemv(
                False, shape, -1.0, self.values, (home + low, height), self.gathered, 1.0, self.gathered[low:]
            )

    def _back_from_below(self, home: int, width: int, height: int, low: int, high: int) -> None:
        if low < high:
            shape = high - low, width
            gemv(
                True, shape, -1.0, self.values, (home + low, height), self.gathered[low:], 1.0, self.gathered
            )

    def _back(self, home: int, width: int, height: int, end: int) -> None:
        """Solve with a supernode's transposed triangle, and with its other rows up to `end`."""
        for j in range(width - 1, width - width % 4 - 1, -1):
            total = 0.0
            for i in range(j + 1, end):
                total += self.gathered[i] * self.values[home + j * height + i]
            self.gathered[j] -= total
        for j in range(width - width % 4 - 4, -1, -4):
            a = home + j * height
            b, c, d = a + height, a + 2 * height, a + 3 * height
            of_a = of_b = of_c = of_d = 0.0
            for i in range(j + 4, end):
                of_a += self.gathered[i] * self.values[a + i]
                of_b += self.gathered[i] * self.values[b + i]
                of_c += self.gathered[i] * self.values[c + i]
                of_d += self.gathered[i] * self.values[d + i]
            of_d = self.gathered[j + 3] - of_d
            of_c = self.gathered[j + 2] - of_c - of_d * self.values[c + j + 3]
            of_b = self.gathered[j + 1] - of_b - of_d * self.values[b + j + 3] - of_c * self.values[b + j + 2]
            of_a += (
                of_d * self.values[a + j + 3] + of_c * self.values[a + j + 2] + of_b * self.values[a + j + 1]
            )
            self.gathered[j] -= of_a
            self.gathered[j + 1], self.gathered[j + 2], self.gathered[j + 3] = of_b, of_c, of_d
