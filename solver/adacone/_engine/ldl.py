"""A left-looking supernodal LDLᵀ factorisation of a quasi-definite matrix, without pivoting."""

import cython

from adacone._devices import HOST
from adacone._engine.terms import LAST_DIGITS

if not cython.compiled:
    from adacone._engine.arrays import fill, flags, integers, nodes, reals
    from adacone._engine.layout import Layout
    from adacone._engine.native import Data, Flag, Index, Span, atomic_add, atomic_read, gemm, poll
    from adacone._engine.team import Team

#: Products with more multiplications than this go to BLAS.
BLAS_WORK = 400
#: An update by one column with fewer rows than this is made without any preparation.
SHORT = 12
#: A factorisation looks at the clock, and lets Ctrl-C through, after about this many flops.
BETWEEN_POLLS = 1e8


class Scratch:
    """One thread's workspace."""

    def __init__(self, layout: Layout) -> None:
        #: The place within the supernode that is being factored: of each row, and of each of an update's.
        self.local, self.relative = nodes(layout.core_size), nodes(layout.tallest)
        self.scaled, self.product = reals(layout.widest**2), reals(layout.widest * layout.tallest)


class Ldl:
    """Write the matrix's entries off the diagonal at the layout's slots in `entries`, and then factor."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.entries = layout, reals(len(layout.entry_rows))
        #: The core's L; and D and its inverse, in the layout's order.
        self.values = reals(layout.offset[layout.count])
        self.pivots, self.inverses = reals(layout.size), reals(layout.size)
        #: 1 for each supernode that is finished; which pivots were lost, and replaced; and their number.
        self.done, self.is_lost, self.lost_pivots = integers(layout.count), flags(layout.size), 0
        #: Whether the present factorisation sets `values` to 0 first.
        self.clears = True
        self.team, self.own = Team(layout.threads), Scratch(layout)

    def factor(self, diagonal: Data) -> None:
        """Factor the matrix with this diagonal."""
        self._factor(diagonal, True)

    def factor_onto(self, diagonal: Data) -> None:
        """The same, with the further entries off the diagonal that `values` holds."""
        self._factor(diagonal, False)

    def _factor(self, diagonal: Data, clears: Flag) -> None:
        self.lost_pivots, self.clears, self.done[:] = 0, clears, 0
        for place in range(self.layout.size):
            self.pivots[place] = diagonal[self.layout.order[place]]
        for leaf in range(self.layout.core_size, self.layout.size):
            self.inverses[leaf] = 1.0 / self.pivots[leaf]
        if self.team.size == 1:
            self.team.reset()
            self._assemble(0)
            self._do_tasks(self.own)
        else:
            with cython.gil, HOST.session(1):  # BLAS must leave the cores to our threads
                self.team.run(self._work)

    def factor_matrix(self, diagonal: Data, entries: Data) -> None:
        """`factor` for array code, which lists the entries as it did for the layout."""
        with cython.nogil:
            for k in range(len(entries)):
                self.entries[self.layout.slots[k]] = entries[k]
            self.factor(diagonal)

    def _work(self, thread: Index) -> None:
        scratch: Scratch = Scratch(self.layout) if thread else self.own
        with cython.nogil:
            self._assemble(thread)
            self.team.synchronise()
            self._do_tasks(scratch)

    def _assemble(self, thread: Index) -> None:
        """Put the matrix into this thread's share of `values`, less what eliminating the leaves takes."""
        low: Index = len(self.values) * thread // self.team.size
        high: Index = len(self.values) * (thread + 1) // self.team.size
        if self.clears:
            fill(self.values[low:high], 0.0)
        for node in range(self.layout.count):
            left, width, _, height, home = self._shape(node)
            for j in range(width):
                if low <= home + j * (height + 1) < high:
                    self.values[home + j * (height + 1)] = self.pivots[left + j]
        done = self.layout.entry_starts[self.layout.core_size]
        for k in range(done):
            if low <= self.layout.positions[k] < high:
                self.values[self.layout.positions[k]] += self.entries[k]
        for leaf in range(self.layout.core_size, self.layout.size):
            first = self.layout.entry_starts[leaf]
            for k in range(first, self.layout.entry_starts[leaf + 1]):
                weight = self.entries[k] * self.inverses[leaf]
                for other in range(first, k + 1):
                    if low <= self.layout.positions[done] < high:
                        self.values[self.layout.positions[done]] -= weight * self.entries[other]
                    done += 1

    def _do_tasks(self, scratch: Scratch) -> None:
        """Claim tasks and do them, until none is left."""
        flops = 0.0
        while True:
            task = self.team.claim()
            if task + 1 >= len(self.layout.task_starts) or self.team.is_called_off():
                break
            for at in range(self.layout.task_starts[task], self.layout.task_starts[task + 1]):
                node = self.layout.sequence[at]
                _, width, top, height, _ = self._shape(node)
                for i in range(height):
                    scratch.local[self.layout.rows[top + i]] = i
                for k in range(self.layout.update_starts[node], self.layout.update_starts[node + 1]):
                    source = self.layout.sources[k]
                    if self.team.size > 1 and not atomic_read(self.done, source):
                        self.team.wait_for(self.done, source, 1)
                    flops += self._subtract(scratch, node, source, self.layout.begins[k])
                self._eliminate(scratch, node)
                flops += height * width**2
                if self.team.size > 1:
                    atomic_add(self.done, node, 1)
                if flops > BETWEEN_POLLS:
                    flops = 0.0
                    poll()

    def _subtract(self, scratch: Scratch, node: Index, source: Index, begin: Index) -> Index:
        """Subtract an earlier supernode's share from `node`. Returns the flops, counting an update as 30."""
        left, width, _, height, home = self._shape(node)
        column, depth, top, lead, block = self._shape(source)
        # The source has `count` rows from `begin` on, and the first `span` of them are columns of the node.
        at, block, count, span, right = top + begin, block + begin, lead - begin, 0, left + width
        if depth == 1 and count < SHORT:  # most updates are of this kind
            while span < count and self.layout.rows[at + span] < right:
                target = home + (self.layout.rows[at + span] - left) * height
                weight = self.values[block + span] * self.pivots[column]
                for i in range(span, count):
                    row = scratch.local[self.layout.rows[at + i]]
                    self.values[target + row] -= weight * self.values[block + i]
                span += 1
            return 30 * count * span

        for i in range(count):
            scratch.relative[i] = scratch.local[self.layout.rows[at + i]]
            span += self.layout.rows[at + i] < right
        if count * span * depth <= BLAS_WORK or depth == 1:
            for k in range(depth):
                self._scatter(scratch, home, height, span, count, block + k * lead, self.pivots[column + k])
            return 30 * count * span * depth

        for k in range(depth):
            for j in range(span):
                scratch.scaled[k * span + j] = self.values[block + k * lead + j] * self.pivots[column + k]
        own: Span = block, lead
        if scratch.relative[count - 1] - scratch.relative[0] == count - 1:  # the rows are consecutive
            corner: Span = home + scratch.relative[0] * (height + 1), height
            gemm(count, span, depth, -1.0, self.values, own, scratch.scaled, 1.0, self.values, corner)
            return 2 * count * span * depth
        gemm(count, span, depth, 1.0, self.values, own, scratch.scaled, 0.0, scratch.product, (0, count))
        for j in range(0, span - 1, 2):
            one, two = home + scratch.relative[j] * height, home + scratch.relative[j + 1] * height
            for i in range(j, count):
                self.values[one + scratch.relative[i]] -= scratch.product[j * count + i]
                self.values[two + scratch.relative[i]] -= scratch.product[(j + 1) * count + i]
        if span % 2:
            one = home + scratch.relative[span - 1] * height
            for i in range(span - 1, count):
                self.values[one + scratch.relative[i]] -= scratch.product[(span - 1) * count + i]
        return count * span * (2 * depth + 30)

    def _scatter(
        self, scratch: Scratch, home: Index, height: Index, span: Index, count: Index, at: Index, pivot: float
    ) -> None:
        """Subtract the outer product of the column from `at` on, from four columns of the node at once."""
        for j in range(0, span - 3, 4):
            a, b = home + scratch.relative[j] * height, home + scratch.relative[j + 1] * height
            c, d = home + scratch.relative[j + 2] * height, home + scratch.relative[j + 3] * height
            of_a, of_b = self.values[at + j] * pivot, self.values[at + j + 1] * pivot
            of_c, of_d = self.values[at + j + 2] * pivot, self.values[at + j + 3] * pivot
            for i in range(j, count):
                row, value = scratch.relative[i], self.values[at + i]
                self.values[a + row] -= of_a * value
                self.values[b + row] -= of_b * value
                self.values[c + row] -= of_c * value
                self.values[d + row] -= of_d * value
        for j in range(span - span % 4, span):
            a, of_a = home + scratch.relative[j] * height, self.values[at + j] * pivot
            for i in range(j, count):
                self.values[a + scratch.relative[i]] -= of_a * self.values[at + i]

    def _eliminate(self, scratch: Scratch, node: Index) -> None:
        """Factor a supernode that has had all its updates.

        After 4, 8, 16, … columns, those update as many that follow. That leaves most of the work to BLAS.
        """
        left, width, _, height, home = self._shape(node)
        for j in range(width):
            target = home + j * height
            if j and j % 4 == 0:
                depth = j & -j
                span, block = min(depth, width - j), target - depth * height + j
                for k in range(depth):
                    pivot: float = self.pivots[left + j - depth + k]
                    for i in range(span):
                        scratch.scaled[k * span + i] = self.values[block + k * height + i] * pivot
                own, corner, rows = (block, height), (target + j, height), height - j
                gemm(rows, span, depth, -1.0, self.values, own, scratch.scaled, 1.0, self.values, corner)
            for k in range(j - j % 4, j):
                weight = self.values[home + k * height + j] * self.pivots[left + k]
                for i in range(j, height):
                    self.values[target + i] -= weight * self.values[home + k * height + i]
            pivot, original = self.values[target + j], self.pivots[left + j]
            # A pivot is lost if it has the wrong sign, or is only rounding error.
            self.is_lost[left + j] = pivot / original < LAST_DIGITS
            if self.is_lost[left + j]:
                pivot = original * max(abs(pivot / original), 1.0)
                self.lost_pivots += 1
            inverse_pivot = 1.0 / pivot
            self.pivots[left + j], self.inverses[left + j] = pivot, inverse_pivot
            for i in range(j + 1, height):
                self.values[target + i] *= inverse_pivot

    def _shape(self, node: Index) -> tuple[int, int, int, int, int]:
        """A supernode's first column and its width, where its rows start and their number, and its offset."""
        left, top, home = self.layout.first[node], self.layout.start[node], self.layout.offset[node]
        return left, self.layout.first[node + 1] - left, top, self.layout.start[node + 1] - top, home
