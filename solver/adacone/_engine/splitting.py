"""The iteration of `_iterate/iteration.py`, fused with the sparse solve so that many run in one call.

It treats x and −y alike, as one vector v in the factor's order. Then −y is a free variable of scale 1 whose
cost is −b. The right-hand side of a step is z − cost − Kv, where K is the KKT matrix without W⁻¹ and δ.
"""

import cython

if not cython.compiled:
    from math import inf

    from adacone._engine.arrays import reals
    from adacone._engine.ldl import Ldl
    from adacone._engine.native import Data, Vector, poll
    from adacone._engine.substitution import Substitution
    from adacone._engine.team import Team


class FusedSplitting:
    """The unknowns are the n variables, the m rows, and those that large cones add."""

    @cython.locals(ldl=Ldl)
    def __init__(self, ldl: Ldl, n: int, m: int, cost: Data, curvature: Data, coupling: Data) -> None:
        self.ldl, self.layout, self.n, self.m = ldl, ldl.layout, n, m
        #: In the factor's order: the cost; P's diagonal, if there is a P; and K's entries in the core's
        #: columns. Those in a leaf's column are the factor's own.
        self.cost, self.curvature, self.coupling = cost, curvature, coupling
        size = ldl.layout.size
        #: The scaled bounds, and O's diagonal. The scale is 0 where a cone's own code makes x and z.
        self.lower, self.upper, self.scale = reals(size), reals(size), reals(size)
        self.s, self.v, self.step = reals(size), reals(size), reals(size)
        #: The iterate in the form's order. `feasible` is its u.
        self.state_s, self.y, self.x, self.z = reals(0), reals(0), reals(0), reals(0)
        self.dx, self.feasible = reals(0), reals(0)
        #: A run's iterations, and the length of each step but the last, and of the last.
        self.iterations, self.relaxation, self.last_length = 0, 1.0, 1.0
        #: Whether a run first takes s and y from the iterate, and whether it writes the result back.
        self.loads, self.stores, self.has_cones = False, False, False
        self.team = Team(ldl.layout.solve_threads)
        self.parts: list[Substitution] = []
        for thread in range(self.team.size):
            self.parts.append(Substitution(ldl, self.team, thread, self.parts[0] if thread else None))

    def arrange(self, lower: Data, upper: Data, scale: Data, has_cones: bool) -> None:
        """Take the scaled bounds and O's diagonal. The other unknowns are free."""
        self.has_cones = has_cones
        for j in range(self.layout.size):
            at = self.layout.order[j]
            self.lower[j] = lower[at] if at < self.n else -inf
            self.upper[j] = upper[at] if at < self.n else inf
            self.scale[j] = scale[at] if at < self.n else 1.0

    def attach(self, s: Vector, y: Vector, x: Vector, z: Vector, dx: Vector, feasible: Vector) -> None:
        """Take the iterate's vectors for the next runs."""
        self.state_s, self.y, self.x, self.z, self.dx, self.feasible = s, y, x, z, dx, feasible

    def run(self, iterations: int, relaxation: float, last_length: float, loads: bool, stores: bool) -> None:
        """Take so many iterations on all the threads."""
        self.iterations, self.relaxation, self.last_length = iterations, relaxation, last_length
        self.loads, self.stores = loads, stores
        self.team.run(self._work)

    def _work(self, thread: int) -> None:
        part: Substitution = self.parts[thread]
        with cython.nogil:
            self._iterate(part)

    def _iterate(self, part: Substitution) -> None:
        # This thread's places: its own part of the core, the top if it is the first thread, and its leaves.
        top, size = self.layout.first[part.top], self.layout.core_size
        own = (self.layout.first[part.begin], self.layout.first[part.end])
        shared = (top, top if part.thread else size)
        leaves = self.layout.own_leaves[part.thread], self.layout.own_leaves[part.thread + 1]
        if self.loads:
            self._load(own)
            self._load(shared)
            self._load(leaves)
        for turn in range(self.iterations):
            length = self.relaxation if turn + 1 < self.iterations else self.last_length
            for j in range(top, size):
                part.w[j] = 0.0
            self._project(own, part.w)
            self._project(shared, part.w)
            self.team.barrier(part.thread)
            self._couple(own, part.w)
            self._couple(shared, part.w)
            self._eliminate_leaves(leaves, part.w)
            part.solve_core()
            self._move_leaves(leaves, part.w, length)
            self._move(own, part.w, length)
            self._move(shared, part.w, length)
            poll()
        if self.stores:
            self._store(own)
            self._store(shared)
            self._store(leaves)

    def _load(self, places: tuple[int, int]) -> None:
        for j in range(places[0], places[1]):
            at = self.layout.order[j]
            self.s[j] = (
                self.state_s[at] if at < self.n else -self.y[at - self.n] if at < self.n + self.m else 0.0
            )

    def _project(self, places: tuple[int, int], w: Vector) -> None:
        """Write v, and z − cost less the diagonal's part of Kv."""
        low, high = places
        for j in range(low, high):
            p, scale = min(max(self.s[j], self.lower[j]), self.upper[j]), self.scale[j]
            self.v[j], w[j] = p * scale, ((p - self.s[j]) / scale if scale else 0.0) - self.cost[j]
        for j in range(low, high if self.has_cones else low):
            if self.scale[j] == 0:
                self.v[j], w[j] = self.x[self.layout.order[j]], self.z[self.layout.order[j]] - self.cost[j]
        for j in range(low, high if len(self.curvature) else low):
            w[j] -= self.curvature[j] * self.v[j]

    def _couple(self, places: tuple[int, int], w: Vector) -> None:
        low, high = places
        for j in range(low, high if self.layout.entry_starts[low] < self.layout.entry_starts[high] else low):
            total, value = 0.0, self.v[j]
            for k in range(self.layout.entry_starts[j], self.layout.entry_starts[j + 1]):
                total += self.coupling[k] * self.v[self.layout.entry_rows[k]]
                w[self.layout.entry_rows[k]] -= self.coupling[k] * value
            w[j] -= total

    def _eliminate_leaves(self, places: tuple[int, int], w: Vector) -> None:
        """A leaf's right-hand side is eliminated as soon as it is known."""
        for j in range(places[0], places[1]):
            p = min(max(self.s[j], self.lower[j]), self.upper[j])
            self.v[j] = value = p * self.scale[j]
            right = (p - self.s[j]) / self.scale[j] - self.cost[j]
            right -= self.curvature[j] * value if len(self.curvature) else 0.0
            for k in range(self.layout.entry_starts[j], self.layout.entry_starts[j + 1]):
                right -= self.ldl.entries[k] * self.v[self.layout.entry_rows[k]]
            self.step[j] = right
            value += right * self.ldl.inverses[j]
            for k in range(self.layout.entry_starts[j], self.layout.entry_starts[j + 1]):
                w[self.layout.entry_rows[k]] -= self.ldl.entries[k] * value

    def _move_leaves(self, places: tuple[int, int], w: Vector, length: float) -> None:
        for j in range(places[0], places[1]):
            right = self.step[j]
            for k in range(self.layout.entry_starts[j], self.layout.entry_starts[j + 1]):
                right -= self.ldl.entries[k] * w[self.layout.entry_rows[k]]
            self.step[j] = right * self.ldl.inverses[j]
            self.s[j] += length * self.step[j] / self.scale[j]

    def _move(self, places: tuple[int, int], w: Vector, length: float) -> None:
        low, high = places
        for j in range(low, high):
            self.step[j] = w[j]
            self.s[j] += length * w[j] / self.scale[j] if self.scale[j] else 0.0
        for j in range(low, high if self.has_cones else low):
            if self.scale[j] == 0:
                self.dx[self.layout.order[j]] = w[j]

    def _store(self, places: tuple[int, int]) -> None:
        for j in range(places[0], places[1]):
            at, s, scale = self.layout.order[j], self.s[j], self.scale[j]
            if at < self.n:
                self.dx[at], self.feasible[at] = self.step[j], self.v[j] + self.step[j]
                if scale:
                    p = min(max(s, self.lower[j]), self.upper[j])
                    self.state_s[at], self.x[at], self.z[at] = s, p * scale, (p - s) / scale
            elif at < self.n + self.m:
                self.y[at - self.n] = -s
