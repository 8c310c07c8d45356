"""Which cliques to split a cone along, by predicted cost.

The pattern is a graph on the matrix's rows. Eliminating its vertices in some order fills it in to a chordal
graph, with a clique for each vertex. A clique then joins its parent wherever one cone is cheaper than two.
"""

from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from adacone._devices.arrays import Indices, Vector
from adacone._engine.terms import CALL, FLOP, WORD
from adacone._prepare.chordal.tree import CliqueTree

#: The split cones must be predicted to cost less than this share of the whole one, as they take more steps.
WORTHWHILE = 0.6
#: The predicted seconds of splitting a cone and of completing its answer, for each step of a solve.
SPLITTING = 150 * CALL
#: A second ordering is tried if a step would still take these predicted seconds for each vertex.
SECOND_ORDERING = 5 * CALL


def step_seconds(order: int, unknowns: float) -> float:
    """The predicted time of a step on the central path, for one cone that couples so many unknowns."""
    return (10 * order**3 + unknowns**3 / 2) * FLOP + (600 * order**2 + 5 * unknowns**2) * WORD + 20 * CALL


def may_pay(order: int) -> bool:
    """Whether a cone is large enough that two of half its order would be worthwhile."""
    return 2 * step_seconds(order // 2, 0) + SPLITTING < WORTHWHILE * step_seconds(order, 0)


@dataclass(eq=False)
class Node:
    """A clique: the vertices that it shares with its parent, and its own."""

    shared: set[int]
    own: list[int]
    #: How many terms of the data its own entries have, and how many entries it shares with each neighbour.
    terms: float
    links: int = 0
    children: dict["Node", None] = field(default_factory=dict)
    parent: "Node | None" = None

    @property
    def overlap(self) -> int:
        """The number of entries that it shares with its parent."""
        return len(self.shared) * (len(self.shared) + 1) // 2

    def seconds(self, most_terms: int) -> float:
        """The cost of its cone."""
        return step_seconds(len(self.shared) + len(self.own), min(self.terms, most_terms) + self.links)

    def saving(self, most_terms: int) -> float:
        """What it saves to merge with the parent."""
        parent = self.parent
        assert parent
        order, terms = len(parent.shared) + len(parent.own) + len(self.own), parent.terms + self.terms
        both = step_seconds(order, min(terms, most_terms) + parent.links + self.links - 2 * self.overlap)
        return self.seconds(most_terms) + parent.seconds(most_terms) - both

    def adopt(self, child: "Node") -> None:
        child.parent, self.children[child] = self, None
        self.links, child.links = self.links + child.overlap, child.links + child.overlap

    def merge(self) -> None:
        """Become part of the parent."""
        parent = self.parent
        assert parent
        del parent.children[self]
        for child in self.children:
            child.parent, parent.children[child] = parent, None
        parent.own += self.own
        parent.terms += self.terms
        parent.links += self.links - 2 * self.overlap


def plan(order: int, i: Indices, j: Indices, terms: Vector, most_terms: int) -> CliqueTree | None:
    """The tree for a cone whose entries (i, j) are in use, unless the whole cone is about as cheap.

    `terms` counts the unknowns that each of those entries couples, of which there are `most_terms` in all.
    """
    budget = WORTHWHILE * step_seconds(order, min(terms.sum(), most_terms)) - SPLITTING
    degrees = np.bincount(np.concatenate([i[i != j], j[i != j]]), minlength=order)
    # Some clique has more vertices than half the mean degree, and about as many unknowns as entries.
    if step_seconds(least := int(degrees.mean() / 2), least * least / 2) > budget:
        return None
    edges = sp.csc_array((np.ones(len(i)), (i, j)), (order, order))
    matrix = sp.csc_array(edges + edges.T + sp.diags_array(degrees + 1.0))
    best: list[Node] = []
    for ranks in (_by_degree, _by_bandwidth):
        kept, lonely = _cliques(ranks(matrix), i, j, terms, most_terms, degrees)
        if (seconds := sum(node.seconds(most_terms) for node in kept)) <= budget:
            best, budget = kept + lonely, seconds
        if not best or budget < SECOND_ORDERING * order:
            break
    if not best:
        return None
    parents = {child: at for at, node in enumerate(best) for child in node.children}
    cliques = [np.array(sorted(node.shared) + node.own) for node in best]
    return CliqueTree(cliques, [len(node.shared) for node in best], [parents.get(node, 0) for node in best])


def _cliques(
    rank: Indices, i: Indices, j: Indices, terms: Vector, most_terms: int, degrees: Indices
) -> tuple[list[Node], list[Node]]:
    """An elimination order's merged cliques, each after its parent; and the vertices without edges."""
    order = len(rank)
    earlier = rank[i] < rank[j]
    first, second = np.where(earlier, i, j), np.where(earlier, j, i)
    later: list[set[int]] = [set() for _ in range(order)]
    for a, b in zip(first[i != j].tolist(), second[i != j].tolist(), strict=True):
        later[a].add(b)
    weights = np.bincount(first, terms, order).tolist()
    nodes = [Node(shared, [vertex], weights[vertex]) for vertex, shared in enumerate(later)]

    # Vertices without neighbours become cones of order 1, which cost little because they form one batch.
    top, ranks = Node(set(), [], 0.0), rank.tolist()
    joined = [nodes[vertex] for vertex in np.argsort(rank) if degrees[vertex]]
    for node in joined:
        parent = nodes[min(node.shared, key=ranks.__getitem__)] if node.shared else top
        parent.shared |= node.shared - set(parent.own)
        parent.adopt(node)
    _merge(joined, most_terms)
    kept = [node for node in _descend(top) if node.own]
    return kept, [nodes[vertex] for vertex in np.flatnonzero(degrees == 0)]


def _merge(nodes: list[Node], most_terms: int) -> None:
    """Merge while that saves time, with the greatest saving first, so that the cliques grow evenly."""
    while nodes:
        queue, left = [(-node.saving(most_terms), at, node) for at, node in enumerate(nodes)], []
        heapify(queue)
        while queue:
            _, at, node = heappop(queue)
            if (saving := node.saving(most_terms)) <= 0:
                left.append(node)
            elif queue and saving < -queue[0][0]:  # merges nearby have lowered it
                heappush(queue, (-saving, at, node))
            else:
                node.merge()
        nodes = left if len(left) < len(nodes) else []


def _by_degree(matrix: sp.csc_array) -> Indices:
    """Each vertex's place in a minimum-degree order. SuperLU finds one for a matrix with the pattern."""
    return np.asarray(splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).perm_c)


def _by_bandwidth(matrix: sp.csc_array) -> Indices:
    """The same in the reverse Cuthill–McKee order. On a long, thin graph its cliques overlap less."""
    return np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))


def _descend(top: Node) -> list[Node]:
    """The nodes, each after its parent and followed by all that descend from it."""
    nodes, waiting = [], [top]
    while waiting:
        nodes.append(waiting.pop())
        waiting += nodes[-1].children
    return nodes
