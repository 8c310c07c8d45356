"""What an elimination order implies: the leaves, the tree, the supernodes, and the predicted cost.

A *leaf* is an unknown with few entries that comes before all its neighbours. Its column of L is its column
of the matrix, so it needs no symbolic work and little numeric work. In an LP most variables are leaves. The
other unknowns are the *core*. Its columns are grouped into *supernodes*, which are runs of columns with the
same rows below the diagonal, and are stored as dense blocks.
"""

import cython

from adacone._engine.dissection import nested_dissection
from adacone._engine.terms import FLOP, GATHER, NONE, WORD

if not cython.compiled:
    from adacone._engine.arrays import integers, inverse, reals
    from adacone._engine.graph import Graph, Peeled
    from adacone._engine.native import Flag, Index, Indices, Mask, poll
    from adacone._engine.ordering import minimum_degree

#: The most entries that a leaf's column may have. Each pair of them takes a stored position.
LEAF_DEGREE = 16
#: The widest supernode. Its diagonal block is factored without BLAS.
WIDEST = 192
#: Merging columns into a supernode may store this share of zeros.
PADDING = 0.1
#: Predicted seconds for starting on a column.
COLUMN = 1.2e-8
#: Predicted seconds that METIS takes for each node and for each edge.
DISSECTION_NODE, DISSECTION_EDGE = 4e-6, 4e-7


def analyse(graph: Graph, may_be_leaf: Mask, dissection_share: float = 0.18) -> "Analysis":
    """The analysis under minimum degree, or under nested dissection where that wins.

    Dissection is tried if it is predicted to take less than that share of the linear algebra of a solve.
    """
    peeled = Peeled(graph)
    best, rest = Analysis(graph, peeled.order(minimum_degree(peeled.rest, 0)), may_be_leaf), peeled.rest
    seconds = DISSECTION_NODE * rest.size
    for node in range(rest.size):
        degree = rest.starts[node + 1] - rest.starts[node]
        seconds += DISSECTION_EDGE * degree / 2 if degree <= rest.dense_degree else 0.0
    if not seconds < dissection_share * (15 * best.core_seconds + 200 * WORD * best.core_entries):
        return best
    poll()
    dissected = nested_dissection(rest.starts, rest.neighbours[: rest.starts[rest.size]], rest.dense_degree)
    if dissected is None:
        return best
    other = Analysis(graph, peeled.order(dissected), may_be_leaf)
    gain = 15 * (best.factor_seconds - other.factor_seconds)
    gain += 200 * (best.solve_seconds - other.solve_seconds)
    return other if gain > 0 else best


class Analysis:
    """The supernodes under one order, which is rearranged so that each subtree is contiguous."""

    def __init__(self, graph: Graph, order: Indices, may_be_leaf: Mask) -> None:
        self.graph = graph
        #: For each leaf its earliest neighbour, or itself if it has none; and NONE for the core.
        self.heir = integers(graph.size, NONE)
        self.size = self._find_leaves(inverse(order), may_be_leaf)
        #: The core unknown at each of `size` places, and the elimination tree of those.
        self.core, self.parent = integers(self.size), integers(self.size, NONE)
        #: The place of each core unknown. A leaf has that of its earliest neighbour, the heir of its edges.
        self.place = integers(graph.size)
        #: The first column of each of the `count` supernodes, and the number of its rows.
        self.first, self.heights, self.count = integers(self.size + 1), integers(self.size), 0
        #: Each supernode's predicted seconds in a factorisation.
        self.factor_work = reals(self.size)
        #: The predicted seconds of the core's factorisation, of the whole one and of a solve; and the sizes.
        self.core_seconds = self.factor_seconds = self.solve_seconds = self.core_entries = self.memory = 0.0
        self._analyse(order)

    def _analyse(self, order: Indices) -> None:
        at = 0
        for k in range(len(order)):
            if self.heir[order[k]] == NONE:
                self.core[at] = order[k]
                at += 1
        ancestor, span, post = integers(self.size, NONE), integers(self.size), integers(self.size)
        mark, counts, shared = integers(self.size + 1, NONE), integers(self.size, 1), integers(self.size + 1)
        with cython.nogil:
            self._find_places()
            self._find_tree(ancestor, span, post)
            for i in range(self.size):
                ancestor[post[i]] = self.core[i]
                span[post[i]] = NONE if self.parent[i] == NONE else post[self.parent[i]]
            for i in range(self.size):
                self.core[i], self.parent[i] = ancestor[i], span[i]
            self._find_places()
            self._find_supernodes(mark, counts, shared)
            self._predict_costs()

    def _find_places(self) -> None:
        """A leaf without neighbours keeps the place 0."""
        for i in range(self.size):
            self.place[self.core[i]] = i
        for unknown in range(self.graph.size):
            if self.heir[unknown] != NONE:
                self.place[unknown] = self.place[self.heir[unknown]]

    def _find_leaves(self, turn: Indices, may_be_leaf: Mask) -> Index:
        """Note the heirs, and return the size of the core."""
        size = self.graph.size
        for i in range(self.graph.size):
            if may_be_leaf[i] and self.graph.starts[i + 1] - self.graph.starts[i] <= LEAF_DEGREE:
                earliest, heir = self.graph.size, i
                for k in range(self.graph.starts[i], self.graph.starts[i + 1]):
                    if turn[self.graph.neighbours[k]] < earliest:
                        earliest, heir = turn[self.graph.neighbours[k]], self.graph.neighbours[k]
                if earliest > turn[i]:
                    self.heir[i] = heir
                    size -= 1
        return size

    def _find_tree(self, ancestor: Indices, span: Indices, post: Indices) -> None:
        """Find the elimination tree, and a postorder `post` of it."""
        for i in range(self.size):
            span[i] = 1
            for k in range(self.graph.starts[self.core[i]], self.graph.starts[self.core[i] + 1]):
                j = self.place[self.graph.neighbours[k]]
                while j < i:
                    higher = ancestor[j]
                    ancestor[j] = i
                    if higher == NONE:
                        self.parent[j] = i
                        span[i] += span[j]
                        break
                    j = higher
        # From the roots down, each child takes the last free stretch below its parent.
        free = self.size - 1
        for i in range(self.size - 1, -1, -1):
            if self.parent[i] == NONE:
                post[i] = free
                free -= span[i]
            else:
                post[i] = ancestor[self.parent[i]]
                ancestor[self.parent[i]] -= span[i]
            ancestor[i] = post[i] - 1

    def _find_supernodes(self, mark: Indices, counts: Indices, shared: Indices) -> None:
        """Count each column's entries, and cut the columns into supernodes.

        A column whose rows are all among those of its next sibling is made the child of that. So the columns
        of a dense block share supernodes, although none of them depends on another.
        """
        for i in range(self.size):
            for k in range(self.graph.starts[self.core[i]], self.graph.starts[self.core[i] + 1]):
                j = self.place[self.graph.neighbours[k]]
                while j < i and mark[j] != i:
                    mark[j] = i
                    counts[j] += 1
                    shared[j] += mark[j + 1] == i
                    shared[j - 1 if j else self.size] += j > 0 and mark[j - 1] == i
                    j = self.parent[j]
        zeros = 0
        for j in range(1, self.size + 1):
            width = j - self.first[self.count]
            is_sibling: Flag = j < self.size and self.parent[j - 1] == self.parent[j]
            if is_sibling and shared[j - 1] + 1 == counts[j - 1] > 2:
                self.parent[j - 1] = j
            joins: Flag = j < self.size and self.parent[j - 1] == j and width < WIDEST
            if joins:
                zeros += width * (counts[j] + 1 - counts[j - 1])
            if not joins or zeros > PADDING * (width + 1) * (counts[j] + 0.5 * width):
                self.heights[self.count] = width - 1 + counts[j - 1]
                self.count += 1
                self.first[self.count] = j
                zeros = 0

    def _predict_costs(self) -> None:
        for node in range(self.count):
            width, height = 1.0 * (self.first[node + 1] - self.first[node]), 1.0 * self.heights[node]
            flops = width * (height * (height - width) + width * width / 3)
            self.factor_work[node] = (height - width) ** 2 / 2 * GATHER + 1.5 * flops * FLOP + 5 * COLUMN
            self.core_seconds += self.factor_work[node]
            self.solve_seconds += 2 * (width * height * WORD + height * GATHER + width * COLUMN)
            self.core_entries += width * height
            self.memory += 8 * width * height + 4 * height
        self.factor_seconds = self.core_seconds + 5 * self.graph.size * COLUMN
        for unknown in range(self.graph.size):
            if self.heir[unknown] != NONE:
                degree = self.graph.starts[unknown + 1] - self.graph.starts[unknown]
                self.factor_seconds += degree * (degree + 1) * GATHER
                self.solve_seconds += 3 * degree * GATHER + COLUMN
                self.memory += 4 * degree * (degree + 1)
