"""The iteration of `_iterate/iteration.py` without cones, fused with the sparse solve.

It treats x and −y alike, as one vector v in the factor's order. Then −y is a free variable of scale 1 whose
cost is −b. The right-hand side of a step is z − cost − Kv, where K is the KKT matrix without W⁻¹ and δ.
"""

import cython

from adacone._devices import HOST

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.ldl import Ldl
    from adacone._engine.native import Data, Index, Nodes, Vector, poll
    from adacone._engine.shared_solve import SharedSolve
    from adacone._engine.substitution import Substitution


class FusedSplitting:
    """`curvature` is P's diagonal. Each thread takes the leaves and the columns of its own subtrees."""

    def __init__(self, ldl: Ldl, cost: Data, curvature: Data) -> None:
        self.shared, self.cost, self.curvature, self.coupling = SharedSolve(ldl), cost, curvature, ldl.entries
        self.layout, self.inverses, self.team = ldl.layout, ldl.inverses, self.shared.team
        self.starts, self.rows, self.w = self.layout.entry_starts, self.layout.entry_rows, self.shared.w
        self.members = [self.shared.member() for _ in range(self.team.size)]
        #: After a run: its last step, and the v from which that was taken.
        self.step, self.v = reals(self.layout.size), reals(self.layout.size)
        #: Span k has the unknowns from cuts[k] on, and belongs to one thread. Thread 0 has the top.
        self.cuts = integers(self.layout.count + self.team.size + 1)
        self.owners, self.span_count = integers(len(self.cuts)), 0
        for node in range(self.layout.count):
            thread = max(self.layout.node_threads[node], 0)
            if not node or thread != self.owners[self.span_count - 1]:
                self._begin_span(self.layout.first[node], thread)
        for thread in range(self.team.size):
            self._begin_span(self.layout.leaf_starts[thread], thread)
        self.cuts[self.span_count] = self.layout.size
        self.targets: Nodes = self.rows if self.team.size == 1 else nodes(len(self.rows))
        for span in range(self.span_count if self.team.size > 1 else 0):
            for k in range(self.starts[self.cuts[span]], self.starts[self.cuts[span + 1]]):
                self.targets[k] = self.shared.target(self.rows[k], self.owners[span])

    def _begin_span(self, first: Index, thread: Index) -> None:
        self.cuts[self.span_count], self.owners[self.span_count] = first, thread
        self.span_count += 1

    def run(self, s: Vector, lower: Data, upper: Data, scale: Data, count: Index, relaxation: float) -> None:
        """Move s by so many iterations, under these scaled bounds and this diagonal of O."""
        self.s, self.lower, self.upper, self.scale = s, lower, upper, scale
        self.count, self.relaxation, self.w[self.layout.core_size :] = count, relaxation, 0.0
        if self.team.size == 1:
            self._work(0)
        else:
            with HOST.session(1):  # BLAS must leave the cores to our threads
                self.team.run(self._work)

    def _work(self, thread: Index) -> None:
        own: Substitution = self.members[thread]
        with cython.nogil:
            for turn in range(self.count):
                for stage in range(3):
                    for span in range(self.span_count):
                        if self.owners[span] == thread:
                            self._take_stage(stage, span, self.relaxation if turn + 1 < self.count else 1.0)
                    if stage == 1:
                        self.shared.solve(own, thread)
                    else:
                        self.team.synchronise()
                if self.team.is_called_off():
                    break
                if not thread:
                    poll()

    def _take_stage(self, stage: Index, span: Index, length: float) -> None:
        first, end = self.cuts[span], self.cuts[span + 1]
        if stage == 0:
            self._project(first, end)
        elif stage == 1:
            self._subtract_products(first, end)
        else:
            self._move(first, end, length)

    def _project(self, first: Index, end: Index) -> None:
        for j in range(first, end):
            p = min(max(self.s[j], self.lower[j]), self.upper[j])
            self.v[j] = p * self.scale[j]
            self.step[j] = (p - self.s[j]) / self.scale[j] - self.cost[j] - self.curvature[j] * self.v[j]
        for j in range(first, min(end, self.layout.core_size)):
            self.w[j] = self.step[j]

    def _subtract_products(self, first: Index, end: Index) -> None:
        """One pass over a leaf's column takes its part of Kv from the right-hand side, and eliminates it."""
        for j in range(first, end):
            value, total = self.v[j], self._dot(j, self.v)
            if j < self.layout.core_size:
                self.w[j] -= total
            else:
                self.step[j] -= total
                value += self.step[j] * self.inverses[j]
            for k in range(self.starts[j], self.starts[j + 1]):
                self.w[self.targets[k]] -= self.coupling[k] * value

    def _move(self, first: Index, end: Index, length: float) -> None:
        for j in range(first, end):
            if j < self.layout.core_size:
                self.step[j] = self.w[j]
            else:
                self.step[j] = (self.step[j] - self._dot(j, self.w)) * self.inverses[j]
            self.s[j] += length * self.step[j] / self.scale[j]

    def _dot(self, j: Index, v: Vector) -> float:
        total = 0.0
        for k in range(self.starts[j], self.starts[j + 1]):
            total += self.coupling[k] * v[self.rows[k]]
        return total
