"""The dense Gram form: a Cholesky factor of AWAᵀ + δ. It takes any matrix, and suits few rows."""

from typing import NamedTuple

import numpy as np

from adacone._cones import ConeSet, Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Floats, Indices, Vector
from adacone._engine.terms import CALL, FLOP, SHIFTS, WORD
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import Cost, Measurement, WholeSystemSolver
from adacone._linear.dense.weighted_gram import WeightedGram, block_rows, regularised_cholesky
from adacone._problem.standard import ArrayForm, ScaledMatrix


class Multipliers(NamedTuple):
    """y with Aᵀy, which saves a pass over A in each step."""

    y: Vector
    aty: Vector


def _dual(z: Vector, gradient: Vector, aty: Vector) -> Vector:
    return z - gradient + aty


def _reached(x: Vector, dual: Vector, weights: Vector, units: Vector) -> Vector:
    return (x + dual * weights) * units


def _without_slacks(b: Vector, reached: Vector, slack_at: Indices, has_slack: Vector) -> Vector:
    return b - reached[slack_at] * has_slack


def _next_y(y: Vector, change: Vector, rows: Vector) -> Vector:
    return y + change / rows


def _moved(
    aty: Vector, dual: Vector, both: Vector, source: Indices, units: Vector, weights: Vector
) -> tuple[Vector, Vector]:
    change = both[source] * units
    return aty + change, (dual + change) * weights


class Gram(WholeSystemSolver):
    """Δy comes first, from (AWAᵀ + δ)Δy = b − A(x + W(z − c + Aᵀy))."""

    name = "gram"

    @staticmethod
    def predict(m: int, n: int) -> Cost:
        """The cost for a core of m rows and n columns."""
        factor = (m * m * n + m**3 / 3) * FLOP + 3 * m * n * WORD + 50 * CALL
        memory = 8.0 * (m * m + 2 * m * min(n, block_rows(n, m, HOST.block)))
        return Cost(0.0, factor, (2.2 * m * n + m * m) * WORD + 25 * CALL, memory)

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, cost: Cost, exact: bool) -> None:
        super().__init__(matrix, cost)
        n, slacks = matrix.width, matrix.host_slack_rows
        places = np.arange(n), n + np.arange(len(slacks)), slacks
        self._gram = WeightedGram(self.device, cones, matrix.dense_core.T, places)
        self._units = self.device.xp.concatenate([matrix.columns, -1 / matrix.rows[matrix.slack_rows]])
        self._shares = SHIFTS if exact else SHIFTS[2:]  # the paper's methods want their step all but exact
        m, total = matrix.shape
        # A step works in one vector with an entry for each of the core's columns and then for each row. These
        # give the place there of each variable, and the slack of each place that has one.
        source, slack_at = np.append(np.arange(n), n + slacks), np.zeros(n + m, np.int64)
        slack_at[n + slacks] = np.arange(n, total)
        has_slack = np.bincount(n + slacks, minlength=n + m).astype(float)
        self._source, *self._slacks = map(self.device.upload, (source, slack_at, has_slack))

    def load(self, form: ArrayForm) -> None:
        super().load(form)
        xp = self.device.xp
        self._b = xp.concatenate([xp.zeros(self.matrix.width), form.b / self.matrix.rows])

    def factor_on_path(self, scaling: Scaling) -> None:
        self.factor(scaling, SHIFTS)

    def factor(self, scaling: Scaling, shares: tuple[float, ...] = ()) -> None:
        self.scaling = scaling
        self._factor: Floats = self.device.xp.zeros((0, 0))  # frees the last factor
        # The row factors stay outside: this is the factor of R⁻¹(AWAᵀ + δ)R⁻¹.
        shares = shares or self._shares
        self._factor = regularised_cholesky(self.device, self._build, shares, 1e-14 * scaling.mu)

    def _build(self) -> Floats:
        return self._gram.build(self.scaling, 1, self.scaling.scale * self._units, np.float64)

    def _weights(self) -> Vector | float:
        """W is this diagonal times `_shape`, in either order."""
        return self.scaling.diagonal(2)

    def _shape(self, v: Vector) -> Vector:
        return self.scaling.shape(v, 2)

    def _weigh(self, v: Vector) -> Vector:
        """Wv."""
        return self._shape(v) * self._weights()

    def solve(self, dual: Vector, primal: Vector) -> tuple[Vector, Vector]:
        right = (primal - self.matrix.times(self._weigh(dual))) / self.matrix.rows
        dy = self.device.cholesky_solve(self._factor, right) / self.matrix.rows
        return self._weigh(dual + self.matrix.transpose_times(dy)), dy

    def carry(self, y: Vector) -> Multipliers:
        return Multipliers(y, self.matrix.transpose_times(y))

    def step(self, x: Vector, y: Multipliers, z: Vector) -> tuple[Vector, Multipliers]:
        device, core, units, weights = self.device, self.matrix.dense_core, self._units, self._weights()
        dual, n = device.fused(_dual, z, self.gradient(x), y.aty), self.matrix.width
        reached = device.fused(_reached, x, self._shape(dual), weights, units)
        both = device.fused(_without_slacks, self._b, reached, *self._slacks)
        of_rows = both[n:]  # the residual, and then RΔy
        device.add_matvec(of_rows, core, reached[:n], -1.0)
        device.solve_in_place(self._factor, of_rows)
        device.add_matvec(both[:n], core.T, of_rows, keep=0.0)
        aty, dx = device.fused(_moved, y.aty, dual, both, self._source, units, weights)
        return self._shape(dx), Multipliers(device.fused(_next_y, y.y, of_rows, self.matrix.rows), aty)

    def advance(self, s: Vector, y: Multipliers, count: int, relaxation: float = 1.0) -> Iterate:
        """Each run ends with a fresh Aᵀy, so that its rounding errors do not add up."""
        current = super().advance(s, y, count, relaxation)
        return current._replace(y=self.carry(current.y.y))

    def measure(self, current: Iterate) -> Measurement:
        (y, aty), x = current.y, current.x
        return self.measure_point(x, y, current.z, current.u, (self.matrix.times(x), aty))
