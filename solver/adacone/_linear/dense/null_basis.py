"""A basis Z = [−B⁻¹N; I] of a dense matrix's null space, from one LU factorisation that splits A = [B N]."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adacone._devices.arrays import Floats, Indices, Vector
from adacone._iterate.linear import Unreliable
from adacone._problem.standard import ScaledMatrix

#: By bytes of precision: the least ratio of pivots that shows independent rows.
PIVOTS = {4: 1e-4, 8: 1e-9}


def in_precision(dtype: Any, operation: Callable[[Floats], Floats], v: Vector) -> Vector:
    """A linear operation on a float64 vector, carried out on a copy of the given type."""
    return operation(v.astype(dtype)).astype(np.float64, copy=False)


class NullBasis:
    """`tableau` is Z's rows for the `basic` variables. Slacks are basic, so only equalities are factored."""

    def __init__(self, matrix: ScaledMatrix, dtype: Any, by_columns: bool) -> None:
        """`by_columns` makes the tableau's columns contiguous, and not its rows."""
        self._matrix, self._device, self._dtype = matrix, matrix.device, np.dtype(dtype)
        device, (m, total), n = matrix.device, matrix.shape, matrix.width
        equalities = np.flatnonzero(np.bincount(matrix.host_slack_rows, minlength=m) == 0)
        self._equalities, count = device.upload(equalities), len(equalities)
        self._lu = lu = device.basis(self._scaled_rows(None if count == m else self._equalities))
        if count and not float(lu.pivots.min()) > PIVOTS[self._dtype.itemsize] * float(lu.pivots.max()):
            raise Unreliable("the rows are nearly dependent")
        self.host_basic: Indices = np.concatenate([lu.order[:count], np.arange(n, total)])
        self.host_nonbasic: Indices = lu.order[count:]
        order = np.concatenate([self.host_basic, self.host_nonbasic])
        #: The variables with the basic ones first, and the place of each variable in that order.
        self.order, self.place = device.upload(order), device.upload(np.argsort(order))
        self.basic: Indices = self.order[:m]
        self.nonbasic: Indices = self.order[m:]
        self.shape = total, n - count
        self._pivoted = self.basic[:count]
        self.tableau = tableau = lu.tableau(by_columns)
        if count < m:
            self.tableau = device.xp.empty((m, n - count), dtype, order="F" if by_columns else "C")
            self.tableau[:count] = tableau
            for at in range(0, m - count, step := max(device.block // max(n, 1), 1)):
                rows = self._scaled_rows(matrix.slack_rows[at : at + step])
                block = self.tableau[count + at : count + at + step]
                block[...] = rows[:, self.nonbasic]
                device.add_product(block, rows[:, self._pivoted], tableau)

    def _scaled_rows(self, which: Indices | None) -> Vector:
        matrix, xp = self._matrix, self._device.xp
        out = xp.empty((matrix.shape[0] if which is None else len(which), matrix.width), self._dtype)
        scaled = bool((matrix.columns != 1).any()) or bool((matrix.rows != 1).any())

        def fill(part: slice) -> None:
            rows = part if which is None else which[part]
            if scaled:
                xp.multiply(matrix.dense_core[rows] * matrix.columns, matrix.rows[rows, None], out=out[part])
            else:
                out[part] = matrix.dense_core[rows]

        self._device.by_rows(fill, *out.shape)
        return out

    def times(self, w: Vector) -> Vector:
        """Zw."""
        move = self._device.xp.empty(self._matrix.shape[1])
        move[self.nonbasic], move[self.basic] = w, self._device.matvec(self.tableau, w)
        return move

    def transpose_times(self, v: Vector) -> Vector:
        """Zᵀv."""
        return self._device.matvec(self.tableau.T, v[self.basic]) + v[self.nonbasic]

    def row_times(self, v: Vector) -> Vector:
        """[I, −T]v for the tableau T, which is 0 on the null space."""
        return v[self.basic] - self._device.matvec(self.tableau, v[self.nonbasic])

    def explicit(self) -> Vector:
        """Z itself, in float64 and in Fortran order."""
        xp, count = self._device.xp, len(self.nonbasic)
        whole = xp.zeros((self._matrix.shape[1], count), order="F")
        whole[self.basic], whole[self.nonbasic] = self.tableau, xp.eye(count)
        return whole

    def feasible(self, u: Vector, b: Vector, residual: Vector) -> Vector:
        """u moved along the basic variables to remove its residual b − Au, as far as the precision allows."""
        matrix, u = self._matrix, u.copy()
        u[self._pivoted] += in_precision(self._dtype, self._lu.solve, residual[self._equalities])
        if matrix.slack_rows.size:
            u[matrix.width :] += (matrix.times(u) - b)[matrix.slack_rows]
        return u

    def multipliers(self, aty: Vector) -> Vector:
        """The y for which Aᵀy equals `aty` on the basic variables."""
        matrix, y = self._matrix, self._device.xp.zeros(self._matrix.shape[0])
        if matrix.slack_rows.size:
            y[matrix.slack_rows] = -aty[matrix.width :]
            aty = aty - matrix.transpose_times(y)
        y[self._equalities] = in_precision(self._dtype, lambda v: self._lu.solve(v, True), aty[self._pivoted])
        return y
