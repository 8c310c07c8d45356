"""The dense null-space form. It suits matrices with nearly as many rows as variables.

One LU factorisation splits A = [B N], and Z = [−B⁻¹N; I] spans the null space. The solver keeps a point u
with Au = b and a pair y, v with v = c − Aᵀy. A step is then two passes over Z and one small solve:

    (ZᵀW⁻¹Z)w = Zᵀ(z − v − W⁻¹(u − x)),    u += Zw,    Δx = u − x.

Z touches only differences, which shrink as the iterates settle. So it may be float32: its errors make u
drift from Au = b in proportion to the distance moved, and a float64 pass over A now and then removes that.
"""

from functools import cache
from typing import Any

import numpy as np

from adacone._cones import ConeSet
from adacone._devices import HOST
from adacone._iterate import Iterate
from adacone._linear.base import CALL, FLOP, WORD, Cost, LinearSolver, Reading, Unreliable
from adacone._linear.weighted_gram import WeightedGram, block_rows, regularised_cholesky
from adacone._matrix import ScaledMatrix
from adacone._scaling import Scaling
from adacone._standard import StandardForm
from adacone._types import Array

#: By precision: the least ratio of pivots that shows independent rows; how far the step may shrink,
#: against the distance moved, before the drift is removed; and δ as shares of the Gram diagonal.
PIVOTS = {4: 1e-4, 8: 1e-9}
DRIFT = {4: 1e-3, 8: 1e-7}
SHARES = {4: (1e-6, 1e-5), 8: (1e-15, 1e-13, 1e-11, 1e-9, 1e-6)}
#: Checks after which the drift is removed in any case.
STALE = 25
GRAM32 = True


class NullSpace(LinearSolver):
    """Slack variables are basic, so only the equality rows are factored."""

    name = "nullspace"

    @staticmethod
    def predict(m: int, n: int, slacks: int, single: bool) -> Cost:
        """The cost for a core of m rows and n columns; the equality rows must not outnumber those."""
        equalities, size = m - slacks, 0.5 if single else 1.0
        k = n - equalities
        flops = equalities**2 * (2 * n - 4 * equalities / 3) + 2 * slacks * equalities * k
        return Cost(
            setup=size * 1.3 * flops * FLOP + 20 * m * n * WORD + 200 * CALL,
            factor=size * ((m * k * k + k**3 / 3) * FLOP + 3 * m * k * WORD) + 60 * CALL,
            step=size * (2 * m * k + k * k) * WORD + 30 * CALL,
            memory=8.0
            * (
                size * (equalities * n + (m * k if slacks else 0))
                + k * (k + 2 * min(m, block_rows(m, k, HOST.block)))
            ),
        )

    def __init__(self, matrix: ScaledMatrix, cost: Cost, cones: ConeSet, single: bool) -> None:
        super().__init__(matrix, cost)
        device, xp, (m, total), n = self.device, self.device.xp, matrix.shape, matrix.width
        self._dtype = np.dtype(np.float32 if single else np.float64)
        self.patience, self.tolerance = 0 if single else 3, 5
        equalities = np.setdiff1d(np.arange(m), matrix.host_slack_rows, assume_unique=True)
        self._equalities, count = device.upload(equalities), len(equalities)
        self._basis = basis = device.basis(self._scaled_rows(None if count == m else self._equalities))
        if count and not float(basis.pivots.min()) > PIVOTS[self._dtype.itemsize] * float(basis.pivots.max()):
            raise Unreliable("the rows are nearly dependent")
        basic, nonbasic = np.concatenate([basis.order[:count], np.arange(n, total)]), basis.order[count:]
        self._pivoted, self._basic, self._nonbasic = map(device.upload, (basic[:count], basic, nonbasic))
        self._tableau = tableau = basis.tableau()
        if count < m:
            self._tableau = xp.empty((m, n - count), self._dtype)
            self._tableau[:count] = tableau
            for at in range(0, m - count, step := max(device.block // max(n, 1), 1)):
                rows = self._scaled_rows(matrix.slack_rows[at : at + step])
                block = self._tableau[count + at : count + at + step]
                block[...] = rows[:, self._nonbasic]
                device.add_product(block, rows[:, self._pivoted], tableau)
        self._gram = WeightedGram(device, cones, self._tableau, basic, nonbasic, np.arange(len(nonbasic)))

    def _scaled_rows(self, which: Array | None) -> Array:
        matrix, xp = self.matrix, self.device.xp
        out = xp.empty((matrix.shape[0] if which is None else len(which), matrix.width), self._dtype)

        def fill(part: slice) -> None:
            rows = part if which is None else which[part]
            xp.multiply(matrix.core[rows] * matrix.columns, matrix.rows[rows, None], out=out[part])

        self.device.by_rows(fill, *out.shape)
        return out

    def start(self, form: StandardForm, y: Array) -> None:
        super().start(form, y)
        xp = self.device.xp
        self._gram_dtype = self._dtype if GRAM32 else np.dtype(np.float64)
        self._v = form.c - self.matrix.transpose_times(y) if y.any() else form.c
        self._u = self._feasible(xp.zeros(len(form.c)), form.b)
        self._anchor = xp.zeros(len(form.c))
        self._primal: tuple[Array, float] | None = None
        self._checks = 0

    def factor(self, scaling: Scaling) -> None:
        self.scaling, self._factor = scaling, None
        # Dividing by the largest weight keeps a float32 Gram matrix within range.
        top = float(scaling.diagonal(-1).max())
        weights, dtype = scaling.diagonal(-1) / top, self._gram_dtype
        self._factor, self._delta = regularised_cholesky(
            self.device, lambda: self._gram.build(scaling, -1, weights, dtype), SHARES[dtype.itemsize], 0.0
        )
        self._weight = top * top

    def step(self, x: Array, z: Array) -> Array:
        device, basic, nonbasic = self.device, self._basic, self._nonbasic
        gradient = (z - self._v - self.scaling.apply(self._u - x, -2)) / self._weight
        pulled = self._low(lambda v: device.matvec(self._tableau.T, v), gradient[basic]) + gradient[nonbasic]
        self._w = w = self._low(lambda v: device.cholesky_solve(self._factor, v), pulled, self._gram_dtype)
        move = device.xp.empty(len(x))
        move[nonbasic], move[basic] = w, self._low(lambda v: device.matvec(self._tableau, v), w)
        self._u, self._z = self._u + move, z
        return self._u - x

    def _low(self, operation: Any, v: Array, dtype: Any = None) -> Array:
        """A linear operation in the working precision."""
        return operation(v.astype(dtype or self._dtype)).astype(np.float64, copy=False)

    def read(self, current: Iterate) -> Reading:
        device, form, (_, x, z, dx, u) = self.device, self.form, current
        v = self._z - self.scaling.apply(dx, -2)
        v[self._nonbasic] -= self._weight * self._delta * self._w
        step, y, anchor = device.norm(u - x), self.y, self._v
        if self._primal is None or not self._primal[1]:
            self._primal = form.b - self.matrix.times(x), step
        # Ax − b shrinks with u − x, so an old residual stands in for it, at no pass over A.
        primal = self._primal[0] * (step / self._primal[1] if step else 1.0)
        multipliers, pull = cache(lambda: y + self._multipliers(anchor - v)), form.c - v
        reading = Reading(primal, v, device.dot(pull, u), device.dot(pull, u - x), multipliers)

        self._checks += 1
        limit, moved = DRIFT[self._dtype.itemsize], device.norm(self._u - self._anchor)
        if (
            self._checks >= STALE
            or step < limit * moved
            or device.norm(z - v) < limit * device.norm(v - anchor)
        ):
            self.y = multipliers()
            self._v, self._anchor = form.c - self.matrix.transpose_times(self.y), self._u
            self._u, self._checks = self._feasible(self._u, form.b - self.matrix.times(self._u)), 0
        return reading

    def doubt(self) -> None:
        super().doubt()
        self._primal, self._checks = None, STALE

    def _feasible(self, u: Array, residual: Array) -> Array:
        """u, moved along the basic variables to remove its residual b − Au."""
        matrix, u = self.matrix, u.copy()
        u[self._pivoted] += self._low(self._basis.solve, residual[self._equalities])
        if matrix.slack_rows.size:
            u[matrix.width :] += (matrix.times(u) - self.form.b)[matrix.slack_rows]
        return u

    def _multipliers(self, pull: Array) -> Array:
        """The y for which Aᵀy equals `pull` on the basic variables."""
        matrix, y = self.matrix, self.device.xp.zeros(self.matrix.shape[0])
        if matrix.slack_rows.size:
            y[matrix.slack_rows] = -pull[matrix.width :]
            pull = pull - matrix.transpose_times(y)
        y[self._equalities] = self._low(lambda v: self._basis.solve(v, True), pull[self._pivoted])
        return y
