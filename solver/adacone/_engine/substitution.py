"""Forward and back substitution with a factor."""

import cython

if not cython.compiled:
    from adacone._engine.arrays import fill, flags, reals
    from adacone._engine.ldl import Ldl
    from adacone._engine.native import Data, Index, Vector
    from adacone._engine.panel import Panel


class Substitution:
    """`w` holds the core's right-hand side, and then its solution. `part` is one supernode's rows of that."""

    def __init__(self, ldl: Ldl) -> None:
        self.ldl, self.layout, self.values = ldl, ldl.layout, ldl.values
        self.panel = Panel(self.values, self.layout.tallest)
        self.w, self.part = reals(self.layout.core_size), self.panel.part
        #: The entry of `w` that forward substitution updates for each of the supernodes' rows.
        self.targets = self.layout.rows
        self.is_reached = flags(self.layout.count)

    def solve(self, right: Vector) -> None:
        """Overwrite a right-hand side with the solution."""
        size, core_size = self.layout.size, self.layout.core_size
        for j in range(core_size):
            self.w[j] = right[self.layout.order[j]]
        for leaf in range(core_size, size):
            value = right[self.layout.order[leaf]] * self.ldl.inverses[leaf]
            for k in range(self.layout.entry_starts[leaf], self.layout.entry_starts[leaf + 1]):
                self.w[self.layout.entry_rows[k]] -= self.ldl.entries[k] * value
        self.solve_core()
        self._finish(right)

    def solve_unit(self, place: Index, value: float, negligible: Data, out: Vector) -> None:
        """A hypersparse solve, for a right-hand side with one entry at this place of the order.

        It visits only the supernodes that the entry reaches. An unknown below `negligible` reaches none.
        """
        fill(self.w, 0.0)
        fill(out, 0.0)
        out[self.layout.order[place]] = value
        if place < self.layout.core_size:
            self.w[place], self.is_reached[self.layout.owner[place]] = value, True
        else:
            for k in range(self.layout.entry_starts[place], self.layout.entry_starts[place + 1]):
                row = self.layout.entry_rows[k]
                self.w[row] -= self.ldl.entries[k] * value * self.ldl.inverses[place]
                self.is_reached[self.layout.owner[row]] = True
        for node in range(self.layout.count):
            if self.is_reached[node]:
                self.forward_node(node)
                self.is_reached[max(self.layout.parent[node], node)] = True
        for node in range(self.layout.count - 1, -1, -1):
            if self.is_reached[node]:
                self.back_node(node)
                self.is_reached[node] = False
                for j in range(self.layout.first[node], self.layout.first[node + 1]):
                    if abs(self.w[j]) > negligible[j]:
                        for k in range(self.layout.update_starts[node], self.layout.update_starts[node + 1]):
                            self.is_reached[self.layout.sources[k]] = True
                        break
        self._finish(out)

    def _finish(self, right: Vector) -> None:
        """Write the core's solution, and find the leaves'."""
        for j in range(self.layout.core_size):
            right[self.layout.order[j]] = self.w[j]
        for leaf in range(self.layout.core_size, self.layout.size):
            value = right[self.layout.order[leaf]]
            for k in range(self.layout.entry_starts[leaf], self.layout.entry_starts[leaf + 1]):
                value -= self.ldl.entries[k] * self.w[self.layout.entry_rows[k]]
            right[self.layout.order[leaf]] = value * self.ldl.inverses[leaf]

    def solve_core(self) -> None:
        for node in range(self.layout.count):
            self.forward_node(node)
        for node in range(self.layout.count - 1, -1, -1):
            self.back_node(node)

    def forward_node(self, node: Index) -> None:
        """Most supernodes are a single short column, so that case is kept small enough to be inlined."""
        left, top, home = self.layout.first[node], self.layout.start[node], self.layout.offset[node]
        width, height = self.layout.first[node + 1] - left, self.layout.start[node + 1] - top
        if width > 1:
            self._forward_block(left, width, top, height, home)
            return
        known = self.w[left]
        for i in range(1, height):
            self.w[self.targets[top + i]] -= known * self.values[home + i]
        self.w[left] = known * self.ldl.inverses[left]

    def back_node(self, node: Index) -> None:
        left, top, home = self.layout.first[node], self.layout.start[node], self.layout.offset[node]
        width, height = self.layout.first[node + 1] - left, self.layout.start[node + 1] - top
        if width > 1:
            self._back_block(left, width, top, height, home)
            return
        total = self.w[left]
        for i in range(height - 1, 0, -1):  # the unknown that was found last comes last
            total -= self.w[self.layout.rows[top + i]] * self.values[home + i]
        self.w[left] = total

    def _forward_block(self, left: Index, width: Index, top: Index, height: Index, home: Index) -> None:
        if width == 2:
            one = self.w[left]
            two = self.w[left + 1] - one * self.values[home + 1]
            for i in range(2, height):
                change = one * self.values[home + i] + two * self.values[home + height + i]
                self.w[self.targets[top + i]] -= change
            self.w[left], self.w[left + 1] = one * self.ldl.inverses[left], two * self.ldl.inverses[left + 1]
            return
        for i in range(height):
            self.part[i] = self.w[self.targets[top + i]]
        self.panel.forward(home, width, height, width, height)
        for i in range(width):
            self.part[i] *= self.ldl.inverses[left + i]
        for i in range(height):
            self.w[self.targets[top + i]] = self.part[i]

    def _back_block(self, left: Index, width: Index, top: Index, height: Index, home: Index) -> None:
        if width == 2:
            one, two = self.w[left], self.w[left + 1]
            for i in range(height - 1, 1, -1):
                known = self.w[self.layout.rows[top + i]]
                one, two = one - known * self.values[home + i], two - known * self.values[home + height + i]
            self.w[left], self.w[left + 1] = one - two * self.values[home + 1], two
            return
        for i in range(height):
            self.part[i] = self.w[self.layout.rows[top + i]]
        self.panel.back(home, width, height, width, height)
        for j in range(width):
            self.w[left + j] = self.part[j]
