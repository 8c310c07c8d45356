"""The paper's iterations on a small dense problem, whose time goes into calls and not into arithmetic.

Let p be the projection of s, and q = 2p − s its reflection. With F = √μ·O⁻¹Z and FᵀF = LLᵀ, let Y = FL⁻ᵀ. The
point u = x + Δx then follows from any earlier one, as O⁻¹(u − u₀) = YYᵀ(q − q₀). So the scaling, the passes
over Z and the triangular solves all go into Y. Its rounding errors act only on how far q moves in one run.
"""

import math
from functools import partial

import numpy as np
from scipy.linalg.blas import daxpy, dgemv, dtrsm

from adacone._cones import Scaling
from adacone._devices.arrays import Floats, Vector
from adacone._engine.terms import CALL, FLOP, WORD
from adacone._iterate.iteration import Carried, Iterate, Solve, iterate

#: The paper's least number of iterations under one O, and the calls that fusing saves in each.
RUN, SAVED = 100, 12


def fusing_pays(n: int, k: int) -> bool:
    """For a Y of n rows and k columns. A small triangular solve runs at a tenth of BLAS's best speed."""
    return k > 0 and n * k * (10 * k * FLOP + 4 * WORD) + 5 * CALL < RUN * (SAVED * CALL - k * k * WORD)


class FusedStep:
    """Y for one diagonal O, on the host."""

    def __init__(self, scaling: Scaling, L: Floats, Z: Vector) -> None:
        self._scaling, F = scaling, Z * (math.sqrt(scaling.mu) / scaling.scale)[:, None]
        self._Y = dtrsm(1.0, L, F, side=1, lower=1, trans_a=1, overwrite_b=1)
        only_lower = not scaling.domain.cones.count and scaling.upper.min() == math.inf
        self._project = partial(np.maximum, scaling.lower) if only_lower else scaling.project

    def iterate(self, s: Vector, y: Carried, step: Solve, count: int) -> Iterate:
        """The first iteration goes through `step` to give u₀, and the last to bring the solver up to date."""
        scale, Y, project, size, p = self._scaling.scale, self._Y, self._project, len(s), self._project(s)
        dx, y = step(p * scale, y, (p - s) / scale)
        first_u, first_q, s = p + dx / scale, p + p - s, s + dx / scale
        for _ in range(count - 2):
            p = project(s)
            # Keywords would double the cost of these calls. A tenth argument to dgemv transposes.
            w = dgemv(-1.0, Y, daxpy(p, s + first_q, size, -2.0), 0.0, None, 0, 1, 0, 1, 1)
            s = daxpy(dgemv(1.0, Y, w, 1.0, first_u - p), s)
        return iterate(s, y, self._scaling, step, 1, 1.0)
