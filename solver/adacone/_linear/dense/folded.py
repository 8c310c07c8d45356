"""Iterations on a small dense problem, whose time goes into calls and not into arithmetic.

Let p be the projection of s, and q = 2p − s its reflection. Under one O, a step depends on q through a
projection YYᵀ in the scaled variables. Both dense forms factor a Gram matrix FᵀF as LLᵀ, and for both
Y = FL⁻ᵀ. So the scaling, the two passes over a matrix and the two triangular solves all fold into Y.

Each run of iterations starts from a residual that is computed without Y. The rounding errors of Y therefore
act only on how far q moves during the run.

The calls to BLAS have no keywords, which would double their cost. A tenth argument to dgemv transposes.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import daxpy, dgemv, dtrsm, dtrsv

from adacone._cones import Scaling
from adacone._devices.arrays import Floats, Vector
from adacone._engine.terms import CALL, FLOP, WORD
from adacone._iterate.iteration import Carried, Iterate, Solve

#: The iterations under one O: of the default method, and of the paper's at the least.
RUN, PAPER_RUN = 10, 100
#: The calls that a folded iteration saves.
SAVED = 12


def folding_pays(n: int, k: int, exact: bool) -> bool:
    """Whether it saves time, for a Y of n rows and k columns. `exact` marks the paper's methods."""
    # A small triangular solve runs at about a tenth of BLAS's best speed.
    cost = n * k * (10 * k * FLOP + 4 * WORD) + 5 * CALL
    return k > 0 and cost < (PAPER_RUN if exact else RUN) * (SAVED * CALL - k * k * WORD)


class Folded:
    """Y for one diagonal O, on the host. It overwrites `rows`, which is F in Fortran order; `factor` is L."""

    def __init__(self, scaling: Scaling, factor: Floats, rows: Vector) -> None:
        self._scaling, self._factor = scaling, factor
        self._Y = dtrsm(1.0, factor, rows, side=1, lower=1, trans_a=1, overwrite_b=1)
        only_lower = not scaling.domain.cones.count and scaling.upper.min() == math.inf
        self._project = partial(np.maximum, scaling.lower) if only_lower else scaling.project


class FoldedNullSpace(Folded):
    """F is √μ·O⁻¹Z. The point u = x + Δx follows from any earlier one, as O⁻¹(u − u₀) = YYᵀ(q − q₀)."""

    def iterate(self, s: Vector, y: Carried, step: Solve, count: int, relaxation: float) -> Iterate:
        """The same as `iterate`, for two iterations or more.

        The first and the last go through `step`. One gives u₀, and the other brings the solver up to date.
        """
        scaling, scale, Y, project, size = self._scaling, self._scaling.scale, self._Y, self._project, len(s)
        p = project(s)
        dx, y = step(p * scale, y, (p - s) / scale)
        change = dx / scale
        first_u, first_q, s = p + change, p + p - s, s + relaxation * change
        for _ in range(count - 2):
            p = project(s)
            w = dgemv(-1.0, Y, daxpy(p, s + first_q, size, -2.0), 0.0, None, 0, 1, 0, 1, 1)
            s = daxpy(dgemv(1.0, Y, w, 1.0, first_u - p), s, size, relaxation)
        x, z = scaling.split(s)
        dx, y = step(x, y, z)
        s += dx / scale
        return Iterate(s, y, *scaling.split(s), dx, x + dx)


class FoldedGram(Folded):
    """F is OAᵀ. With g = O(Aᵀy − c), a step adds L⁻¹b − Yᵀ(q + g) to Lᵀy, and then O⁻¹Δx = p − s + g."""

    def iterate(
        self,
        s: Vector,
        dual: Vector,
        residual: Callable[[Vector, Vector], Vector],
        count: int,
        relaxation: float,
    ) -> Iterate:
        """The same as `iterate`, but in place of y it gives how far that has moved.

        `dual` is Aᵀy − c, and `residual` gives the right-hand side of the Gram system for x and z + `dual`.
        """
        scaling, scale, Y, project, size = self._scaling, self._scaling.scale, self._Y, self._project, len(s)
        p, s = project(s), s.copy()
        first_g = g = dual * scale
        first = dtrsv(self._factor, residual(p * scale, (p - s) / scale + dual), lower=1)
        # This is L⁻¹b, but for the rounding errors of Y at the first q.
        right, moved = dgemv(1.0, Y, p + p - s + g, 1.0, first, 0, 1, 0, 1, 1), np.zeros(len(first))
        for left in reversed(range(count)):
            p = project(s)
            outside = p - s
            moved = dgemv(-1.0, Y, outside + p + g, 1.0, moved + right, 0, 1, 0, 1, 1)
            g = dgemv(1.0, Y, moved, 1.0, first_g)
            change = outside + g
            s = daxpy(change, s, size, relaxation if left else 1.0)
        dx = change * scale
        dy = dtrsv(self._factor, moved, lower=1, trans=1)
        return Iterate(s, dy, *scaling.split(s), dx, p * scale + dx)
