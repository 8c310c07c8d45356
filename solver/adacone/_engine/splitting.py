"""The iteration of `_iterate/iteration.py` without cones, fused with the sparse solve.

It treats x and −y alike, as one vector v in the factor's order. Then −y is a free variable of scale 1 whose
cost is −b. The right-hand side of a step is z − cost − Kv, where K is the KKT matrix without W⁻¹ and δ.
"""

import cython

if not cython.compiled:
    from adacone._engine.arrays import assign, reals
    from adacone._engine.native import Data, Index, Vector, poll
    from adacone._engine.substitution import Substitution


class FusedSplitting:
    """`curvature` is P's diagonal, and `coupling` has K's other entries at the layout's slots."""

    def __init__(self, substitution: Substitution, cost: Data, curvature: Data, coupling: Data) -> None:
        self.substitution, self.cost, self.curvature, self.coupling = substitution, cost, curvature, coupling
        self.layout, self.inverses = self.substitution.layout, self.substitution.ldl.inverses
        self.starts, self.rows, self.w = self.layout.entry_starts, self.layout.entry_rows, self.substitution.w
        #: After a run: its last step, and the v from which that was taken.
        self.step, self.v = reals(self.layout.size), reals(self.layout.size)

    def run(self, s: Vector, lower: Data, upper: Data, scale: Data, count: Index, relaxation: float) -> None:
        """Move s by so many iterations, under these scaled bounds and this diagonal of O."""
        with cython.nogil:
            for turn in range(count):
                self._find_step(s, lower, upper, scale)
                for j in range(len(s)):
                    s[j] += (relaxation if turn + 1 < count else 1.0) * self.step[j] / scale[j]
                poll()

    def _find_step(self, s: Vector, lower: Data, upper: Data, scale: Data) -> None:
        core_size = self.layout.core_size
        for j in range(len(s)):
            p = min(max(s[j], lower[j]), upper[j])
            self.v[j] = p * scale[j]
            self.step[j] = (p - s[j]) / scale[j] - self.cost[j] - self.curvature[j] * self.v[j]
        assign(self.w, 1.0, self.step[:core_size])
        # One pass over a leaf's column takes its part of Kv from the right-hand side, and eliminates it.
        for j in range(len(s)):
            value, total = self.v[j], self._dot(j, self.v)
            if j < core_size:
                self.w[j] -= total
            else:
                self.step[j] -= total
                value += self.step[j] * self.inverses[j]
            for k in range(self.starts[j], self.starts[j + 1]):
                self.w[self.rows[k]] -= self.coupling[k] * value
        self.substitution.solve_core()
        assign(self.step, 1.0, self.w)
        for leaf in range(core_size, len(s)):
            self.step[leaf] = (self.step[leaf] - self._dot(leaf, self.w)) * self.inverses[leaf]

    def _dot(self, j: Index, v: Vector) -> float:
        total = 0.0
        for k in range(self.starts[j], self.starts[j + 1]):
            total += self.coupling[k] * v[self.rows[k]]
        return total
