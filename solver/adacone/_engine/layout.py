"""Where everything is stored in a factor, and the tasks into which a factorisation is cut for threads."""

import cython
import numpy as np

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import integers, inverse, nodes, reals, stable_order
    from adacone._engine.graph import Graph
    from adacone._engine.native import Flag, Index, Indices, Nodes, Vector
    from adacone._engine.shares import share_out
    from adacone._engine.symbolic import Analysis

#: A subtree is one task if it is below this share of one thread's work, and below these predicted seconds.
GRAIN, LONGEST_TASK = 1 / 32, 0.05
#: A shorter task than this would not repay the passing of its data from one core to another.
SHORTEST_TASK = 1e-4
#: More than the entries of any leaf's column.
LENGTHS = 32
#: Threads share a solve that takes more predicted seconds than this.
SHARED_SECONDS = 3e-4
#: In a solve, an entry that is addressed indirectly costs as much as this many of a dense block.
LEAF_WORK = 4.0


class Layout:
    """The core comes first, and then the leaves. `ends` and `others` list the entries off the diagonal."""

    def __init__(self, analysis: Analysis, ends: Nodes, others: Nodes, threads: Index) -> None:
        self.size, self.core_size, self.count = analysis.graph.size, analysis.size, analysis.count
        count, self.threads = self.count, threads
        #: Supernode J has the columns first[J] to first[J + 1], stored by columns from offset[J] on. Its
        #: rows, its own columns included, are rows[start[J] : start[J + 1]].
        self.first, self.start, self.offset = analysis.first, integers(count + 1), integers(count + 1)
        self.rows, self.widest, self.tallest = nodes(0), 0, 0
        #: The unknown at each place, the supernode of each column, and the tree of the supernodes.
        self.order, self.owner, self.parent = integers(self.size), integers(self.core_size), integers(count)
        #: Task k of a factorisation has the supernodes sequence[task_starts[k] : task_starts[k + 1]].
        self.sequence, self.task_starts = integers(count), integers(2, count)
        self.task_starts[0] = 0
        for node in range(count):
            self.sequence[node] = node
        #: From update_starts[J] on: the supernodes that have rows among J's columns, and where those begin.
        self.update_starts, self.sources, self.begins = integers(count + 2), nodes(0), nodes(0)
        #: The matrix's entries by columns, in this order; and the slot among them of each that was given.
        self.entry_starts, self.entry_rows = integers(self.size + 2), nodes(len(ends))
        self.slots = integers(len(ends))
        #: Where each core column's entries go among the supernodes' values, and then each pair of a leaf's.
        self.positions = integers(0)
        #: How many threads share a solve, each supernode's thread, and where each thread's leaves start.
        self.sharers = threads if analysis.solve_seconds > SHARED_SECONDS else 1
        self.node_threads, self.leaf_starts = integers(count), integers(self.sharers + 1)
        self._arrange(analysis)
        self._arrange_leaves(analysis)
        self._find_rows(analysis.graph, analysis.place)
        if threads > 1 or analysis.core_seconds > LONGEST_TASK:
            self._cut_tasks(analysis.factor_work, min(GRAIN * analysis.core_seconds / threads, LONGEST_TASK))
        self._list_updates()
        self._sort_entries(ends, others)

    def _arrange(self, analysis: Analysis) -> None:
        for node in range(self.count):
            width, height = self.first[node + 1] - self.first[node], analysis.heights[node]
            self.start[node + 1] = self.start[node] + height
            self.offset[node + 1] = self.offset[node] + width * height
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, height)
            for j in range(self.first[node], self.first[node + 1]):
                self.owner[j] = node
        for node in range(self.count):
            above = analysis.parent[self.first[node + 1] - 1]
            self.parent[node] = NONE if above == NONE else self.owner[above]

    def _arrange_leaves(self, analysis: Analysis) -> None:
        """Each thread's leaves stand together, and among those the ones of one length.

        The processor can then predict where each column ends. A leaf goes with the subtree of its heir.
        """
        lengths, keys, loads = integers(self.size), integers(self.size), reals(self.sharers)
        work, homes = reals(self.count), integers(self.size, NONE)
        for unknown in range(self.size):
            if analysis.heir[unknown] != NONE:
                lengths[unknown] = 1 + analysis.graph.starts[unknown + 1] - analysis.graph.starts[unknown]
            if lengths[unknown] > 1 and self.sharers > 1:
                homes[unknown] = self.owner[analysis.place[unknown]]
                work[homes[unknown]] += LEAF_WORK * lengths[unknown]
        for node in range(self.count):
            work[node] += self.offset[node + 1] - self.offset[node] + LEAF_WORK * analysis.heights[node]
        if self.sharers > 1:
            self.node_threads = share_out(self.parent, work, loads)
        least = 0
        for unknown in range(self.size):
            thread = NONE if homes[unknown] == NONE else self.node_threads[homes[unknown]]
            if lengths[unknown] and thread == NONE:
                for other in range(self.sharers):
                    least = other if loads[other] < loads[least] - 1000 * LEAF_WORK else least
                thread, loads[least] = least, loads[least] + LEAF_WORK * lengths[unknown]
            if lengths[unknown]:
                keys[unknown] = thread * LENGTHS + lengths[unknown]
                self.leaf_starts[thread + 1] += 1
        self.order, self.leaf_starts[0] = stable_order(keys, self.sharers * LENGTHS), self.core_size
        self.order[: self.core_size] = analysis.core
        for thread in range(self.sharers):
            self.leaf_starts[thread + 1] += self.leaf_starts[thread]

    def _find_rows(self, graph: Graph, place: Indices) -> None:
        """Append each row to the supernodes between its entries and its diagonal."""
        self.rows, mark, filled = nodes(self.start[self.count]), nodes(self.count, NONE), nodes(self.count)
        with cython.nogil:
            for i in range(self.core_size):
                node = self.owner[i]
                mark[node], self.rows[self.start[node] + filled[node]] = i, i
                filled[node] += 1
                for k in range(graph.starts[self.order[i]], graph.starts[self.order[i] + 1]):
                    j = place[graph.neighbours[k]]
                    node = self.owner[min(j, i)]
                    while mark[node] != i:
                        mark[node], self.rows[self.start[node] + filled[node]] = i, i
                        filled[node] += 1
                        node = self.parent[node]

    def _cut_tasks(self, work: Vector, grain: float) -> None:
        """Order the supernodes so that threads seldom have to wait for each other, and cut that into tasks.

        Light subtrees come first, several to a task. The supernodes above them follow, the lowest first.
        """
        below, path = reals(self.count), reals(self.count)
        for node in range(self.count):
            below[node], path[node] = below[node] + work[node], path[node] + work[node]
            if (above := self.parent[node]) != NONE:
                below[above], path[above] = below[above] + below[node], max(path[above], path[node])
            path[node] = path[node] if below[node] > grain else 0.0
        self.sequence, cuts, gathered = np.argsort(path, kind="stable"), [0], 0.0
        for at in range(self.count):
            node = self.sequence[at]
            gathered += work[node]
            is_root: Flag = self.parent[node] == NONE or below[self.parent[node]] > grain
            if at + 1 == self.count or (
                is_root and gathered > max(0.0 if path[node] else grain, SHORTEST_TASK)
            ):
                cuts.append(at + 1)
                gathered = 0.0
        self.task_starts = np.array(cuts, np.intp)

    def _list_updates(self) -> None:
        """The first pass counts each supernode's updates, and the second lists them."""
        for listing in range(2):
            for node in range(self.count):
                target, width = node, self.first[node + 1] - self.first[node]
                for at in range(self.start[node] + width, self.start[node + 1]):
                    if self.owner[self.rows[at]] != target:
                        target = self.owner[self.rows[at]]
                        if listing:
                            self.sources[self.update_starts[target + 1]] = node
                            self.begins[self.update_starts[target + 1]] = at - self.start[node]
                        self.update_starts[target + 2 - listing] += 1
            if not listing:
                for node in range(self.count):
                    self.update_starts[node + 2] += self.update_starts[node + 1]
                total = self.update_starts[self.count + 1]
                self.sources, self.begins = nodes(total), nodes(total)

    def _sort_entries(self, ends: Nodes, others: Nodes) -> None:
        """An entry belongs to the end that is eliminated first: a leaf, or else the one placed lower."""
        place, pairs = inverse(self.order), 0
        with cython.nogil:
            for k in range(len(ends)):
                low, high = min(place[ends[k]], place[others[k]]), max(place[ends[k]], place[others[k]])
                self.slots[k] = high if high >= self.core_size else low
                self.entry_starts[self.slots[k] + 2] += 1
            for j in range(self.size):
                if j >= self.core_size:
                    pairs += self.entry_starts[j + 2] * (self.entry_starts[j + 2] + 1) // 2
                self.entry_starts[j + 2] += self.entry_starts[j + 1]
            for k in range(len(ends)):
                j = self.slots[k]
                self.slots[k] = self.entry_starts[j + 1]
                self.entry_rows[self.slots[k]] = place[ends[k]] + place[others[k]] - j
                self.entry_starts[j + 1] += 1
        done = self.entry_starts[self.core_size]
        self.positions = integers(done + pairs)
        with cython.nogil:
            for j in range(self.core_size):
                for k in range(self.entry_starts[j], self.entry_starts[j + 1]):
                    self.positions[k] = self._position(self.entry_rows[k], j)
            for j in range(self.core_size, self.size):
                for k in range(self.entry_starts[j], self.entry_starts[j + 1]):
                    for other in range(self.entry_starts[j], k + 1):
                        self.positions[done] = self._position(self.entry_rows[k], self.entry_rows[other])
                        done += 1

    def _position(self, one: Index, other: Index) -> Index:
        """Where the entry between two places of the core is stored, by bisection."""
        column, row = min(one, other), max(one, other)
        node = self.owner[column]
        left, top, home = self.first[node], self.start[node], self.offset[node]
        height = self.start[node + 1] - top
        low: Index = column - left
        length: Index = min(height - low, row - column + 1)
        if self.rows[top + low + length - 1] == row:  # as it is in a dense block
            low, length = low + length - 1, 1
        while length > 1:
            half = length >> 1
            low += half if self.rows[top + low + half] <= row else 0
            length -= half
        return home + (column - left) * height + low
