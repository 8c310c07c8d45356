"""A sparse matrix plus dense *cliques*: its ordering, and where a clique's entries are in its factor.

No clique is ever listed entry by entry. For the ordering it is an element, as if a node that is joined to its
members had been eliminated. For the symbolic analysis, the edges from its earliest member give the same fill.
"""

import cython

from adacone._engine.terms import LANES, NONE

if not cython.compiled:
    from adacone._engine.arrays import integers, inverse, nodes, stable_order
    from adacone._engine.graph import adjacency
    from adacone._engine.layout import Layout
    from adacone._engine.native import Data, Index, Indices, Mask, Nodes, Vector
    from adacone._engine.ordering import minimum_degree
    from adacone._engine.symbolic import Analysis


class CliquePattern:
    """Clique k has members[starts[k] : starts[k + 1]]. `ends` and `others` list the sparse part's entries."""

    def __init__(self, size: Index, ends: Nodes, others: Nodes, starts: Indices, members: Nodes) -> None:
        self.size, self.starts, self.members, self.count = size, starts, members, len(ends)
        self.ends, self.others = nodes(self.count + len(members)), nodes(self.count + len(members))
        self.ends[: self.count], self.others[: self.count], self.others[self.count :] = ends, others, members
        #: For each member: its rank in its clique by the factor's order, where its column starts among the
        #: factor's values, and where the offsets of the later members' rows are, by their ranks.
        self.ranks, self.homes, self.tables = (
            integers(len(members)),
            integers(len(members)),
            integers(len(members)),
        )
        self.offsets = nodes(0)

    def order(self) -> Indices:
        """An elimination order, by minimum degree."""
        cliques = len(self.starts) - 1
        for clique in range(cliques):
            self.ends[self.count + self.starts[clique] : self.count + self.starts[clique + 1]] = (
                self.size + clique
            )
        whole = minimum_degree(adjacency(self.size + cliques, self.ends, self.others), cliques)
        order, at = integers(self.size), 0
        for node in whole:
            if node < self.size:
                order[at] = node
                at += 1
        return order

    def analysis(self, order: Indices, may_be_leaf: Mask) -> Analysis:
        """No member of a clique may be a leaf."""
        turns, count = inverse(order), self.count
        ends, others = nodes(len(self.ends)), nodes(len(self.ends))
        ends[:count], others[:count] = self.ends[:count], self.others[:count]
        for clique in range(len(self.starts) - 1):
            earliest = self.size
            for at in range(self.starts[clique], self.starts[clique + 1]):
                earliest = min(earliest, turns[self.members[at]])
            for at in range(self.starts[clique], self.starts[clique + 1]):
                ends[count], others[count] = order[earliest], self.members[at]
                count += order[earliest] != self.members[at]
        return Analysis(adjacency(self.size, ends[:count], others[:count]), order, may_be_leaf)

    def locate(self, layout: Layout) -> None:
        """Find the cliques in a factor. The first pass counts the offsets, and the second lists them."""
        places, keys, cliques = (
            inverse(layout.order),
            integers(len(self.members)),
            integers(len(self.members)),
        )
        for clique in range(len(self.starts) - 1):
            for at in range(self.starts[clique], self.starts[clique + 1]):
                keys[at], cliques[at] = places[self.members[at]], clique
        ranked, filled = integers(len(self.members)), integers(len(self.starts))
        for at in stable_order(keys, self.size):
            self.ranks[at] = filled[cliques[at]]
            ranked[self.starts[cliques[at]] + self.ranks[at]] = at
            filled[cliques[at]] += 1
        for listing in range(2):
            total = table = 0
            for clique in range(len(self.starts) - 1):
                first, end, node = self.starts[clique], self.starts[clique + 1], NONE
                for rank in range(end - first):
                    at = ranked[first + rank]
                    if layout.owner[keys[at]] != node:
                        node, table, total = layout.owner[keys[at]], total - rank, total + end - first - rank
                        row = layout.start[node]
                        for later in range(rank, end - first if listing else 0):
                            while layout.rows[row] != keys[ranked[first + later]]:
                                row += 1
                            self.offsets[table + later] = row - layout.start[node]
                    height = layout.start[node + 1] - layout.start[node]
                    self.homes[at] = layout.offset[node] + (keys[at] - layout.first[node]) * height
                    self.tables[at] = table
            if not listing:
                self.offsets = nodes(total)

    def add_rows(
        self, clique: Index, begin: Index, end: Index, rows: Data, sign: float, values: Vector
    ) -> None:
        """Add some members' interleaved `rows` to a factor's values, up to the diagonal."""
        first = self.starts[clique]
        for own in range(begin, end):
            rank, home, table = self.ranks[own], self.homes[own], self.tables[own]
            for other in range(first, own):
                if self.ranks[other] > rank:
                    at = home + self.offsets[table + self.ranks[other]]
                else:
                    at = self.homes[other] + self.offsets[self.tables[other] + rank]
                values[at] += sign * rows[LANES * (other - first) + own - begin]
