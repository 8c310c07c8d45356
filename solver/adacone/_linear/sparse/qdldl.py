"""The sparse path through the qdldl library. It needs nothing compiled, so it takes the smallest problems."""

import time
from functools import partial
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sp

from adacone._devices.arrays import Vector
from adacone._devices.sparse import Entries
from adacone._devices.waiting import wait_for
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import CALL, Cost, Unreliable
from adacone._linear.sparse.kkt import KktMatrix, KktSolver
from adacone._problem.standard import ScaledMatrix, StandardForm

#: A factorisation may be long if it is the first of a matrix of this order, or the last took these seconds.
LARGE, LONG = 1000, 0.05


class Qdldl(KktSolver):
    """qdldl orders the matrix at its first factorisation, and keeps that order."""

    name = "qdldl"

    def __init__(self, matrix: ScaledMatrix, kkt: KktMatrix) -> None:
        # qdldl tells nothing of the fill before it factors, so only the calls are counted.
        super().__init__(matrix, Cost(0.0, 60 * CALL, 20 * CALL, 0.0), kkt)
        self._order = np.lexsort((kkt.rows, kkt.columns))
        starts = np.append(0, np.cumsum(np.bincount(kkt.columns)))
        self._upper = sp.csc_matrix(
            (np.ones(len(self._order)), kkt.rows[self._order], starts), (kkt.size,) * 2
        )
        self._factor: Any = None
        self._may_be_long = kkt.size >= LARGE

    def load(self, form: StandardForm) -> None:
        super().load(form)
        kkt, n = self.kkt, len(form.c)
        rows, columns, values = kkt.rows[kkt.size :], kkt.columns[kkt.size :], -kkt.coupling()
        diagonal = np.arange(n if len(kkt.p) else 0)
        #: Minus the matrix without W⁻¹ and δ.
        self._pull = Entries(
            np.concatenate([rows, columns, diagonal]),
            np.concatenate([columns, rows, diagonal]),
            np.concatenate([values, values, -kkt.p_diagonal[diagonal]]),
        )

    def advance(self, s: Vector, y: Vector, count: int, relaxation: float = 1.0) -> Iterate:
        """Without cones, −y is iterated along with x, as in `steps`. That takes a third of the calls."""
        scaling, n, m = self.scaling, len(s), len(y)
        if self.kkt.exact or scaling.domain.cones.count:
            return super().advance(s, y, count, relaxation)
        free = np.full(m, np.inf)
        lower, upper = np.concatenate([scaling.lower, -free]), np.concatenate([scaling.upper, free])
        scale, cost = np.concatenate([scaling.scale, np.ones(m)]), np.concatenate([self.form.c, -self.form.b])
        s, inverse, pull, solve = (
            np.concatenate([s, -y]),
            1 / scale,
            self._pull.add_product,
            self._factor.solve,
        )
        relaxed = relaxation * inverse
        for left in reversed(range(count)):
            p = np.minimum(np.maximum(s, lower), upper)
            v = p * scale
            step = solve(pull(v, (p - s) * inverse - cost))
            s += step * (relaxed if left else inverse)
        return Iterate(s[:n], -s[n:], *scaling.split(s[:n]), step[:n], v[:n] + step[:n])

    def factor_values(self) -> None:
        self._upper.data[:] = self.kkt.values[self._order]
        # A factorisation that is given up keeps its factor and its matrix, and the next starts afresh.
        factor, self._factor, began = self._factor, None, time.perf_counter()
        if self._may_be_long:
            self._factor = wait_for(partial(_factored, self._upper.copy(), factor))
        else:
            self._factor = _factored(self._upper, factor)
        self._may_be_long = self.kkt.size >= LARGE and time.perf_counter() - began > LONG

    def substitute(self, right: Vector) -> Vector:
        solution: Vector = self._factor.solve(right)
        return solution


def _factored(upper: Any, factor: Any) -> Any:
    """The factor of a matrix, in place of an earlier one of the same pattern if there is one."""
    if factor is not None:
        factor.update(upper, upper=True)
        return factor
    try:
        return qdldl.Solver(upper, upper=True)
    except RuntimeError as error:
        raise Unreliable(str(error)) from None
