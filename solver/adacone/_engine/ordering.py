"""Approximate minimum degree ordering, by the method of Amestoy, Davis and Duff.

An eliminated node becomes an element: the clique of its neighbours. Each remaining node lists the elements
it is in, then the nodes it still touches directly. Nodes with equal lists merge, and add their weights.
"""

import cython

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, stable_order
    from adacone._engine.graph import Graph
    from adacone._engine.native import Flag, Index, Indices, poll


def minimum_degree(graph: Graph, elements: Index) -> Indices:
    """An elimination order. Dense nodes would make every step slow, so they come last, by their degrees.

    So many of the last nodes stand for `elements`, and are eliminated first.
    """
    capacity = graph.starts[graph.size] + 4 * graph.size
    while True:
        state = MinimumDegree(graph, capacity, elements)
        with cython.nogil:
            finished = state.eliminate_all()
        if finished:
            break
        capacity *= 4
    turns = integers(graph.size)
    for node in range(graph.size):
        leader: Index = node
        while state.leader[leader] != NONE:
            leader = state.leader[leader]
        turns[node] = state.turn[leader] if state.turn[leader] else graph.size + state.length[node]
    return stable_order(turns, 2 * graph.size + 1)


class MinimumDegree:
    """The state of the ordering, with one entry for each node."""

    def __init__(self, graph: Graph, capacity: Index, elements: Index) -> None:
        self.size = size = graph.size
        self.given = elements
        #: Where a node's list starts in `lists`, or an element's in `pool`, of which `top` places are in use.
        self.start, self.lists = integers(size), nodes(graph.starts[size])
        self.pool, self.top = nodes(capacity), 0
        #: The length of a list, and how many of its first items are elements.
        self.length, self.elements = nodes(size), nodes(size)
        #: Chains of the nodes of each degree, and the heads of chains by the hash of a node's list.
        self.first, self.after, self.before = nodes(size + 1, NONE), nodes(size, NONE), nodes(size, NONE)
        self.bucket = nodes(size, NONE)
        #: The node that a node was merged into, and the step at which a pivot was eliminated.
        self.leader, self.turn = nodes(size, NONE), nodes(size)
        #: How many nodes it stands for: 0 once it is gone, and negative while it is in the new element.
        self.weight = nodes(size)
        #: A bound on a node's degree. For an element, the weight of its nodes, or 0 once it is absorbed.
        self.degree = nodes(size)
        #: The weight of an element's nodes outside the new element, and the step at which that was found.
        self.outside, self.seen = nodes(size), nodes(size)
        #: Marks for comparing two lists, and the latest mark.
        self.mark, self.stamp = integers(size), 0
        #: How many of a node's neighbours are left out as dense. They still count towards its degree.
        self.hidden = nodes(size)
        #: The weight of the nodes that are left, and of those in the new element; and a bound on the degrees.
        self.left, self.element_weight, self.least_degree = 0, 0, 0
        for node in range(size):
            self.start[node] = graph.starts[node]
            self.length[node] = graph.starts[node + 1] - graph.starts[node]
            self.weight[node] = self.length[node] <= graph.dense_degree or node >= size - elements
        for node in range(size):
            if self.weight[node]:
                self.left += 1
                for k in range(graph.starts[node], graph.starts[node + 1]):
                    self.lists[k] = graph.neighbours[k]
                    self.hidden[node] += 1 - self.weight[graph.neighbours[k]]
                self._chain(node, self.length[node])

    def eliminate_all(self) -> Flag:
        """Give each pivot its turn and each merged node its leader. False if the pool is too small."""
        step = 0
        while self.left > 0:
            while self.first[self.least_degree] == NONE:
                self.least_degree += 1
            pivot = self.first[self.least_degree] if step >= self.given else self.size - 1 - step
            self._unchain(pivot)
            step += 1
            self.left -= self.weight[pivot]
            self.turn[pivot], self.weight[pivot] = step, 0
            if self.top + self.left > len(self.pool):
                return False
            begin = self.top
            self._form_element(pivot)
            self._update_degrees(pivot, begin, step)
            self._merge_equal_nodes(begin)
            self._finish_element(pivot, begin)
            if step & 1023 == 0:
                poll()
        return True

    def _chain(self, node: Index, degree: Index) -> None:
        self.degree[node], self.after[node], self.before[node] = degree, self.first[degree], NONE
        if self.first[degree] != NONE:
            self.before[self.first[degree]] = node
        self.first[degree] = node
        self.least_degree = min(self.least_degree, degree)

    def _unchain(self, node: Index) -> None:
        if self.after[node] != NONE:
            self.before[self.after[node]] = self.before[node]
        if self.before[node] == NONE:
            self.first[self.degree[node]] = self.after[node]
        else:
            self.after[self.before[node]] = self.after[node]

    def _form_element(self, pivot: Index) -> None:
        """The new element has the pivot's neighbours and the nodes of its elements, which it absorbs."""
        self.element_weight, own = 0, self.start[pivot]
        for k in range(own, own + self.length[pivot]):
            item = self.lists[k]
            is_element: Flag = k < own + self.elements[pivot]
            if is_element and self.degree[item] == 0:
                continue
            for at in range(self.length[item] if is_element else 1):
                node = self.pool[self.start[item] + at] if is_element else item
                if self.weight[node] > 0:
                    self.element_weight += self.weight[node]
                    self.weight[node] = -self.weight[node]
                    self.pool[self.top] = node
                    self.top += 1
                    self._unchain(node)
            if is_element:
                self.degree[item] = 0

    def _update_degrees(self, pivot: Index, begin: Index, step: Index) -> None:
        """Prune the list of each node of the new element, bound its degree, and file it under a hash."""
        for at in range(begin, self.top):
            node = self.pool[at]
            weight = self.weight[node]
            for k in range(self.start[node], self.start[node] + self.elements[node]):
                item = self.lists[k]
                if self.seen[item] != step:
                    self.seen[item], self.outside[item] = step, self.degree[item]
                self.outside[item] += weight
        for at in range(begin, self.top):
            node = self.pool[at]
            own = end = self.start[node]
            degree = key = 0
            for k in range(own, own + self.elements[node]):
                item = self.lists[k]
                if self.outside[item] > 0:
                    degree, key, self.lists[end] = degree + self.outside[item], key + item, item
                    end += 1
                else:
                    self.degree[item] = 0
            middle = end
            for k in range(own + self.elements[node], own + self.length[node]):
                item = self.lists[k]
                if self.weight[item] > 0:
                    degree, key, self.lists[end] = degree + self.weight[item], key + item, item
                    end += 1
            if degree == 0:
                self.leader[node] = pivot
                self.element_weight += self.weight[node]
                self.left += self.weight[node]
                self.weight[node] = 0
                continue
            self.lists[end] = self.lists[middle]
            self.lists[middle] = pivot
            self.elements[node], self.length[node] = middle + 1 - own, end + 1 - own
            self.degree[node] = min(self.degree[node], degree + self.hidden[node])
            self.before[node] = key % self.size
            self.after[node] = self.bucket[self.before[node]]
            self.bucket[self.before[node]] = node

    def _merge_equal_nodes(self, begin: Index) -> None:
        for at in range(begin, self.top):
            node = self.pool[at]
            if self.weight[node] == 0:
                continue
            one = self.bucket[self.before[node]]
            self.bucket[self.before[node]] = NONE
            while one != NONE:
                other = self.after[one]
                if self.weight[one] != 0 and other != NONE:
                    self.stamp += 1
                    for k in range(self.start[one], self.start[one] + self.length[one]):
                        self.mark[self.lists[k]] = self.stamp
                    while other != NONE:
                        if self.weight[other] != 0 and self.length[other] == self.length[one]:
                            k, end = self.start[other], self.start[other] + self.length[other]
                            while k < end and self.mark[self.lists[k]] == self.stamp:
                                k += 1
                            if k == end:
                                self.leader[other] = one
                                self.weight[one] += self.weight[other]
                                self.weight[other] = 0
                        other = self.after[other]
                one = self.after[one]

    def _finish_element(self, pivot: Index, begin: Index) -> None:
        """Chain the surviving nodes by their new degrees."""
        end, self.top = self.top, begin
        for at in range(begin, end):
            node = self.pool[at]
            if self.weight[node] != 0:
                self.weight[node] = -self.weight[node]
                bound: Index = min(self.degree[node] + self.element_weight, self.left + self.hidden[node])
                self._chain(node, bound - self.weight[node])
                self.pool[self.top] = node
                self.top += 1
        self.start[pivot], self.length[pivot] = begin, self.top - begin
        self.degree[pivot] = self.element_weight
