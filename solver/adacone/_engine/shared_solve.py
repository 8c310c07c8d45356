"""Substitution with a factor's core by a team of threads, which share it as the layout says."""

import cython

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.ldl import Ldl
    from adacone._engine.native import Flag, Index, Nodes
    from adacone._engine.substitution import Substitution
    from adacone._engine.team import Team

#: The threads share the rows of a supernode at the top that has this many entries below its triangle.
SHARED_PANEL = 20_000


class SharedSolve:
    """`w` is the core's right-hand side. Each thread but the first then has its own *spill* for the top.

    Whatever a thread subtracts from a row of the top goes into that, until the threads meet.
    """

    def __init__(self, ldl: Ldl) -> None:
        self.ldl, self.layout, self.team = ldl, ldl.layout, Team(ldl.layout.sharers)
        #: The supernodes and the columns of the top, and each core column's place among those or NONE.
        self.top, self.columns = integers(self.layout.count), integers(self.layout.core_size)
        self.places, count, self.top_size = integers(self.layout.core_size, NONE), 0, 0
        for node in range(self.layout.count):
            if self.layout.node_threads[node] == NONE:
                self.top[count], count = node, count + 1
                for j in range(self.layout.first[node], self.layout.first[node + 1]):
                    self.columns[self.top_size], self.places[j] = j, self.top_size
                    self.top_size += 1
        self.top = self.top[:count]
        self.w = reals(self.layout.core_size + (self.team.size - 1) * self.top_size)
        self.parts = reals(self.team.size * self.layout.widest)
        self.targets: Nodes = self.layout.rows if self.team.size == 1 else nodes(len(self.layout.rows))
        for node in range(self.layout.count if self.team.size > 1 else 0):
            for at in range(self.layout.start[node], self.layout.start[node + 1]):
                self.targets[at] = self.target(self.layout.rows[at], self.layout.node_threads[node])

    def target(self, row: Index, thread: Index) -> Index:
        """The entry of `w` to which this thread writes for a row."""
        if thread <= 0 or self.places[row] == NONE:
            return row
        return self.spill(thread) + self.places[row]

    def spill(self, thread: Index) -> Index:
        """Where a thread's spill begins. For the first thread that is meaningless."""
        return self.layout.core_size + (thread - 1) * self.top_size

    def member(self) -> Substitution:
        """The workspace of one thread."""
        own = Substitution(self.ldl)
        own.w, own.targets = self.w, self.targets
        return own

    def solve(self, own: Substitution, thread: Index) -> None:
        """All the threads call this. Each then has the solution on its own columns and on the top."""
        for node in range(self.layout.count):
            if self.layout.node_threads[node] == thread:
                own.forward_node(node)
        self.team.synchronise()
        for other in range(1, 0 if thread else self.team.size):
            for at in range(self.top_size):
                self.w[self.columns[at]] += self.w[self.spill(other) + at]
                self.w[self.spill(other) + at] = 0.0
        for node in self.top:
            if self._is_shared(node):
                self._share(own, thread, node, True)
            elif not thread:
                own.forward_node(node)
        for at in range(len(self.top) - 1, -1, -1):
            if self._is_shared(self.top[at]):
                self._share(own, thread, self.top[at], False)
            elif not thread:
                own.back_node(self.top[at])
        self.team.synchronise()
        for node in range(self.layout.count - 1, -1, -1):
            if self.layout.node_threads[node] == thread:
                own.back_node(node)

    def _is_shared(self, node: Index) -> Flag:
        width = self.layout.first[node + 1] - self.layout.first[node]
        return width * (self.layout.start[node + 1] - self.layout.start[node] - width) >= SHARED_PANEL

    def _share(self, own: Substitution, thread: Index, node: Index, is_forward: Flag) -> None:
        """Each thread takes the triangle and a part of the rows below. Going back, the results add up."""
        left, top, home = self.layout.first[node], self.layout.start[node], self.layout.offset[node]
        width, height = self.layout.first[node + 1] - left, self.layout.start[node + 1] - top
        low = width + (height - width) * thread // self.team.size
        high = width + (height - width) * (thread + 1) // self.team.size
        self.team.synchronise()
        for j in range(width):
            own.part[j] = self.w[left + j] if is_forward or not thread else 0.0
        for i in range(low, high):
            own.part[i] = self.w[self.layout.rows[top + i]]
        if is_forward:
            own.panel.forward(home, width, height, low, high)
            for i in range(low, high):
                self.w[self.layout.rows[top + i]] = own.part[i]
        else:
            own.panel.back(home, width, height, low, high)
            for j in range(width):
                self.parts[thread * width + j] = own.part[j]
        self.team.synchronise()
        for j in range(0 if thread else width):
            self.w[left + j] = own.part[j] * self.ldl.inverses[left + j] if is_forward else own.part[j]
            for other in range(1, 0 if is_forward else self.team.size):
                self.w[left + j] += self.parts[other * width + j]
