"""Where everything is stored in a factor, and which thread handles it.

In a solve each thread has its own subtrees of the elimination tree. The supernodes above them are the *top*,
which all threads share. The core is renumbered so that each thread's part is contiguous and the top is last.
"""

import cython
import numpy as np

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import flags, integers, inverse, nodes, reals, stable_order
    from adacone._engine.graph import Graph
    from adacone._engine.native import Indices, Nodes, Vector, clip
    from adacone._engine.symbolic import Analysis

#: Nominal seconds for threads to wait for each other once.
BARRIER = 1e-6
#: A subtree is kept whole if it is below this share of one thread's work in a solve, or in a factorisation.
SOLVE_GRAIN, FACTOR_GRAIN = 1 / 6, 1 / 32
#: A task of the factorisation takes no more nominal seconds than this, unless it is one supernode.
LONGEST_TASK = 0.05
#: More than the entries of any leaf's column.
LENGTHS = 32


class Layout:
    """The core comes first in `order`, and then the leaves.

    A factorisation has `threads`. A solve has them too if it is predicted to take less than `solve_share` of
    the time with them. `ends` and `others` list the matrix's entries off the diagonal.
    """

    @cython.locals(analysis=Analysis, ends=Nodes, threads=cython.Py_ssize_t)
    def __init__(
        self, analysis: Analysis, ends: Nodes, others: Nodes, threads: int, solve_share: float
    ) -> None:
        self.size, self.core_size, self.count = analysis.graph.size, analysis.size, analysis.count
        count, self.threads, self.solve_threads = self.count, threads, 1
        #: Supernode J has the columns first[J] to first[J + 1], stored by columns from offset[J] on. Its
        #: rows, its own columns included, are rows[start[J] : start[J + 1]]. A column's supernode is its
        #: owner.
        self.first, self.start, self.offset = integers(count + 1), integers(count + 1), integers(count + 1)
        self.rows, self.owner, self.parent = nodes(0), integers(self.core_size), integers(count)
        self.widest = self.tallest = 0
        #: The unknown at each place.
        self.order = integers(self.size)
        #: In a solve, thread t has the supernodes and the leaves from entry t to entry t + 1 of these.
        self.own_nodes, self.own_leaves = integers(threads + 1), integers(threads + 1)
        #: The ranges of supernodes that make the tasks of a factorisation.
        self.task_starts, self.task_ends = integers(1), integers(1, count)
        #: From update_starts[J] on: the supernodes that have rows among J's columns, and where those begin.
        self.update_starts, self.sources, self.begins = integers(count + 2), nodes(0), nodes(0)
        #: The matrix's entries by columns, in this order; and the slot among them of each that was given.
        self.entry_starts, self.entry_rows = integers(self.size + 2), nodes(len(ends))
        self.slots = integers(len(ends))
        #: Where each core column's entries go among the supernodes' values, and then each pair of a leaf's.
        self.positions = integers(0)
        self._arrange(analysis, solve_share)
        self._list_updates()
        self._sort_entries(ends, others)

    def _arrange(self, analysis: Analysis, solve_share: float) -> None:
        self._find_parents(analysis, analysis.first, integers(0))
        group = self._share_solves(analysis, solve_share)
        by_group, work = stable_order(group, self.solve_threads + 1), reals(self.count)
        for node in range(self.count):
            old = by_group[node]
            width, height = analysis.first[old + 1] - analysis.first[old], analysis.heights[old]
            self.first[node + 1], self.start[node + 1] = self.first[node] + width, self.start[node] + height
            self.offset[node + 1], work[node] = self.offset[node] + width * height, analysis.factor_work[old]
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, height)
            for j in range(width):
                self.order[self.first[node] + j] = analysis.core[analysis.first[old] + j]
            for thread in range(group[old], self.solve_threads):
                self.own_nodes[thread + 1] += 1
        place = integers(self.size)
        analysis.find_places(self.order, place)
        self._find_parents(analysis, self.first, place)
        self._find_rows(analysis.graph, place)
        self._order_leaves(analysis, place)
        if self.threads > 1 or analysis.core_seconds > LONGEST_TASK:
            self._cut_tasks(work, min(FACTOR_GRAIN * analysis.core_seconds / self.threads, LONGEST_TASK))

    def _find_parents(self, analysis: Analysis, first: Indices, place: Indices) -> None:
        """Find the owners and the tree of supernodes. Without `place`, the columns are the analysis's own."""
        for node in range(self.count):
            for j in range(first[node], first[node + 1]):
                self.owner[j] = node
        for node in range(self.count):
            last = first[node + 1] - 1
            above = analysis.parent[analysis.place[self.order[last]] if len(place) else last]
            if above != NONE:
                above = self.owner[place[analysis.core[above]] if len(place) else above]
            self.parent[node] = above

    def _subtree_sums(self, work: Vector) -> Vector:
        sums = reals(self.count)
        for node in range(self.count):
            sums[node] += work[node]
            if self.parent[node] != NONE:
                sums[self.parent[node]] += sums[node]
        return sums

    def _share_solves(self, analysis: Analysis, solve_share: float) -> Indices:
        """The thread of each supernode in a solve, or their number for the top."""
        threads, total, group = self.threads, analysis.solve_seconds, integers(self.count)
        if threads == 1 or not (self.count and solve_share):
            return group
        work, of_leaves = reals(self.count), total
        for node in range(self.count):
            work[node] = analysis.solve_work[node]
            of_leaves -= work[node]
        for unknown in range(self.size):
            if analysis.heir[unknown] != NONE:
                work[self.owner[analysis.place[unknown]]] += of_leaves / (self.size - self.core_size)
        below, loads, of_subtrees, reached = self._subtree_sums(work), reals(threads + 1), 0.0, 0.0
        for node in range(self.count):
            group[node] = threads if below[node] > SOLVE_GRAIN * total / threads else 0
            of_subtrees += 0.0 if group[node] else work[node]
        # Cut the sequence of whole subtrees into stretches of about equal work.
        thread = 0
        for node in range(self.count - 1, -1, -1):
            if group[node]:
                loads[threads] += work[node] / threads + 2 * BARRIER
                continue
            if self.parent[node] == NONE or group[self.parent[node]] == threads:
                thread = int(threads * clip(1 - (reached + below[node] / 2) / of_subtrees, 0.0, 0.999))
                reached += below[node]
            group[node] = thread
            loads[thread] += work[node]
        for thread in range(threads):
            if loads[thread] + loads[threads] >= solve_share * total:
                return integers(self.count)
        self.solve_threads = threads
        return group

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

    def _order_leaves(self, analysis: Analysis, place: Indices) -> None:
        """A leaf goes with its earliest neighbour, and those of the top are dealt out.

        Leaves of one length stand together, so that the processor can predict where each column ends.
        """
        threads, keys = self.solve_threads, integers(self.size)
        for thread in range(threads + 1):
            self.own_leaves[thread] = self.core_size
        for unknown in range(self.size):
            if analysis.heir[unknown] == NONE:
                continue
            thread = 0
            while (
                threads > 1 and thread < threads and self.owner[place[unknown]] >= self.own_nodes[thread + 1]
            ):
                thread += 1
            if thread == threads:
                thread = unknown // 64 % threads
            length = analysis.graph.starts[unknown + 1] - analysis.graph.starts[unknown]
            keys[unknown] = 1 + thread * LENGTHS + length
            for later in range(thread, threads):
                self.own_leaves[later + 1] += 1
        by_key = stable_order(keys, 1 + threads * LENGTHS)
        for at in range(self.core_size, self.size):
            self.order[at] = by_key[at]

    def _cut_tasks(self, work: Vector, grain: float) -> None:
        """Order the tasks so that threads seldom have to wait for each other.

        Light subtrees come first, several to a task. Each supernode above them is a task, the lowest first.
        """
        below, path, heavy = self._subtree_sums(work), reals(self.count), flags(self.count + 1)
        for node in range(self.count):
            heavy[node] = below[node] > grain or node >= self.own_nodes[self.solve_threads]
            path[node] += work[node]
            if self.parent[node] != NONE:
                path[self.parent[node]] = max(path[self.parent[node]], path[node])
        heavy[self.count] = True
        cuts, priorities, gathered = [0], [], 0.0
        for node in range(self.count):
            gathered += work[node]
            is_root = self.parent[node] == NONE or heavy[self.parent[node]]
            if heavy[node] or heavy[node + 1] or (is_root and gathered > max(grain, 1e-4)):
                cuts.append(node + 1)
                priorities.append(path[node] if heavy[node] else 0.0)
                gathered = 0.0
        order = np.argsort(priorities, kind="stable")
        self.task_starts, self.task_ends = np.array(cuts, np.intp)[order], np.array(cuts, np.intp)[order + 1]

    def _list_updates(self) -> None:
        """The first pass counts each supernode's updates, and the second lists them."""
        for listing in range(2):
            for node in range(self.count):
                target = node
                for at in range(
                    self.start[node] + self.first[node + 1] - self.first[node], self.start[node + 1]
                ):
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

    def _position(self, one: int, other: int) -> int:
        """Where the entry between two places of the core is stored, by bisection."""
        column, row = min(one, other), max(one, other)
        node = self.owner[column]
        top = self.start[node]
        height = self.start[node + 1] - self.start[node]
        shift = column - self.first[node]
        low: int = shift
        length: int = min(height - shift, row - column + 1)
        if self.rows[top + low + length - 1] == row:  # as it is in a dense block
            low, length = low + length - 1, 1
        while length > 1:
            half = length >> 1
            low += half if self.rows[top + low + half] <= row else 0
            length -= half
        return self.offset[node] + shift * height + low
