"""The graph of a symmetric matrix, and the elimination of many of its nodes of low degree at once.

Minimum degree reads the lists of all a pivot's neighbours. With long rows over short columns, that takes time
in proportion to the squares of the rows' lengths. Here a whole round of pivots takes one pass over the graph.
"""

import cython

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes
    from adacone._engine.native import Flag, Index, Indices, Nodes, sqrt

#: A round takes nodes of up to this degree, and is made only if those are this share of all.
LOW_DEGREE, WORTHWHILE = 16, 0.1
#: Minimum degree orders a graph with fewer edges than this sooner than a round could be made.
FEW_EDGES = 100


class Graph:
    """The neighbours of node i are neighbours[starts[i] : starts[i + 1]]."""

    def __init__(self, size: Index, capacity: Index) -> None:
        self.size, self.starts, self.neighbours = size, integers(size + 1), nodes(capacity)
        #: A node of a higher degree is dense. An ordering leaves it out, and puts it last.
        self.dense_degree = max(16.0, min(10 * sqrt(self.size), self.size / 3.0))


def adjacency(size: Index, rows: Nodes, columns: Nodes) -> Graph:
    """The graph of the entries off the diagonal of one triangle. An entry may be listed twice."""
    graph, free, mark = Graph(size, 2 * len(rows)), integers(size + 2), nodes(size, NONE)
    with cython.nogil:
        for k in range(len(rows)):
            free[rows[k] + 2] += 1
            free[columns[k] + 2] += 1
        for i in range(size):
            free[i + 2] += free[i + 1]
        for k in range(len(rows)):
            i, j = rows[k], columns[k]
            graph.neighbours[free[i + 1]], graph.neighbours[free[j + 1]] = j, i
            free[i + 1], free[j + 1] = free[i + 1] + 1, free[j + 1] + 1
        end = 0
        for i in range(size):
            for k in range(free[i], free[i + 1]):
                j = graph.neighbours[k]
                if mark[j] != i:
                    mark[j], graph.neighbours[end] = i, j
                    end += 1
            graph.starts[i + 1] = end
    return graph


class Peeled:
    """Each round eliminates nodes that have no neighbour of a lower degree, and are not neighbours."""

    def __init__(self, graph: Graph) -> None:
        #: The `early` nodes that were eliminated, in their order, and then those of `rest`.
        self.nodes, self.early, self.rest = integers(graph.size), 0, graph
        for node in range(graph.size):
            self.nodes[node] = node
        while self.rest.starts[self.rest.size] > 2 * FEW_EDGES and self._take_round(self.rest):
            pass

    def order(self, of_rest: Indices) -> Indices:
        """An order of all the nodes, given one of `rest`."""
        order = integers(len(self.nodes))
        for k in range(len(order)):
            order[k] = self.nodes[k if k < self.early else self.early + of_rest[k - self.early]]
        return order

    def _take_round(self, graph: Graph) -> Flag:
        """Whether a round was worth making."""
        number, kept, fill = integers(graph.size), 0, 0
        for node in range(graph.size):
            k, end = graph.starts[node], graph.starts[node + 1]
            degree = end - k
            while k < end and degree <= LOW_DEGREE:
                other = graph.neighbours[k]
                if number[other] == NONE or graph.starts[other + 1] - graph.starts[other] < degree:
                    break
                k += 1
            if k == end:
                number[node], fill = NONE, fill + degree * degree
            else:
                number[node], kept = kept, kept + 1
        if kept >= (1 - WORTHWHILE) * graph.size:
            return False
        remaining, first = integers(kept), self.early
        for node in range(graph.size):
            if number[node] == NONE:
                self.nodes[self.early] = self.nodes[first + node]
                self.early += 1
            else:
                remaining[number[node]] = self.nodes[first + node]
        for k in range(kept):
            self.nodes[self.early + k] = remaining[k]
        self.rest, mark = Graph(kept, graph.starts[graph.size] + fill), nodes(kept, NONE)
        with cython.nogil:
            _link_around(graph, number, mark, self.rest)
        return True


def _link_around(graph: Graph, number: Indices, mark: Nodes, rest: Graph) -> None:
    """Fill `rest`, in which each node has its `number`. One that has none links its neighbours."""
    end = 0
    for node in range(graph.size):
        own = number[node]
        if own == NONE:
            continue
        mark[own] = own
        for k in range(graph.starts[node], graph.starts[node + 1]):
            other, low, high = graph.neighbours[k], k, k + 1
            if number[other] == NONE:
                low, high = graph.starts[other], graph.starts[other + 1]
            for at in range(low, high):
                linked = number[graph.neighbours[at]]
                if mark[linked] != own:
                    mark[linked], rest.neighbours[end] = own, linked
                    end += 1
        rest.starts[own + 1] = end
