"""What the dense solvers on a tableau share: the Gram matrix and its factor, the checks, and the drift.

One LU factorisation splits A = [B N], and gives the tableau T = −B⁻¹N. The columns of Z = [T; I] span the
null space of A, and the rows of R = [I, −T] span its row space. A step needs a factor of either ZᵀW⁻¹Z or
RWRᵀ, so the smaller of the two will do. `nullspace.py` and `rowspace.py` have the two steps.

A solve carries a point u with Au = b and a pair y, v with v = c − Aᵀy. T touches only the differences from
those, which shrink as the iterates settle. So it may be float32: its errors make u and v drift in proportion
to the distance moved, and a float64 pass over A now and then removes that.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from adacone._cones import ConeSet, Scaling
from adacone._devices import HOST
from adacone._devices.arrays import Floats, Vector
from adacone._engine.terms import CALL, FLOP, ROUNDING, SHIFTS, TINY, WORD
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import Cost, LinearSolver, Measurement, Unreliable
from adacone._linear.dense.drift import Drift
from adacone._linear.dense.null_basis import NullBasis
from adacone._linear.dense.partial_gram import PartialGram
from adacone._linear.dense.weighted_gram import WeightedGram, block_rows, diagonal_of, regularised_cholesky
from adacone._problem.standard import ArrayForm, ScaledMatrix

#: The least eigenvalue, against the diagonal, at which a float32 Gram matrix is used, and is tried again.
USABLE, PROMISING = 2e-5, 2e-4
#: By the bytes of T: the widest spread of log O that hides the rounding of a product. Cones need more.
WIDEST, FOR_CONES = {4: 10.0, 8: 22.0}, 4.0
#: Checks after which the drift is removed in any case.
STALE = 25


@dataclass
class Anchor:
    """What a solve carries in place of y. The steps update it in place."""

    #: The point with Au = b, and what it was at its last float64 correction.
    u: Vector
    exact_u: Vector
    #: At the last float64 pass: y, the gradient c + Pu, and v, which is that gradient minus Aᵀy.
    y: Vector
    gradient: Vector
    v: Vector
    #: The sum of the w since then.
    w_since_exact: Vector
    drift_u: Drift
    drift_v: Drift
    #: The checks since both were corrected; and at the last one, a function for y, and Aᵀy.
    checks: int = 0
    latest: tuple[Callable[[], Vector], Vector] | None = None
    #: An earlier b − Ax, with the length that u − x then had.
    primal: tuple[Vector, float] | None = None
    #: In the row space, v after the last step; and in the null space, z before it.
    moving_v: Vector | None = None
    last_z: Vector | None = None


class TableauSolver(LinearSolver):
    """`single` makes T float32."""

    has_fallback = True
    #: The Gram matrix is FᵀO²ᵖF for this power p. F is Z for −1, and Rᵀ for 1.
    power: int

    @classmethod
    def predict(cls, m: int, n: int, slacks: int, single: bool) -> Cost:
        """The cost for a core of m rows and n columns; the equality rows must not outnumber those."""
        equalities, size = m - slacks, 0.5 if single else 1.0
        k = n - equalities
        rows, order = (m, k) if cls.power < 0 else (k, m)
        flops = equalities**2 * (2 * n - 4 * equalities / 3) + 2 * slacks * equalities * k
        basis = size * (equalities * n + (m * k if slacks else 0))
        grams = order * ((1.5 if single else 1) * order + min(rows, block_rows(rows, order, HOST.block)))
        return Cost(
            setup=size * 1.3 * flops * FLOP + 20 * m * n * WORD + 200 * CALL,
            factor=(size * rows + order / 3) * order**2 * FLOP + size * 3 * m * k * WORD + 50 * CALL,
            step=size * (2 * m * k + order**2) * WORD + 25 * CALL,
            memory=8.0 * (basis + grams),
        )

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, cost: Cost, single: bool) -> None:
        super().__init__(matrix, cost)
        self._dtype = np.dtype(np.float32 if single else np.float64)
        self.max_spread = WIDEST[self._dtype.itemsize] + FOR_CONES * bool(cones.count)
        self._basis = basis = NullBasis(matrix, self._dtype, by_columns=self.power > 0)
        # F has the rows of T, or of −Tᵀ, for some variables, and unit vectors for the others.
        self._rows = basis.tableau if self.power < 0 else basis.tableau.T
        self._dense_at, self._unit_at = (basis.basic, basis.nonbasic)[:: -self.power]
        dense, units = (basis.host_basic, basis.host_nonbasic)[:: -self.power]
        self._gram = WeightedGram(self.device, cones, self._rows, (dense, units, np.arange(len(units))))
        self._no_factor: Floats = self.device.xp.zeros((0, 0))
        self._factor: Floats = self._no_factor
        #: ZᵀPZ, if there is a P.
        self._reduced: Vector | None = None

    def load(self, form: ArrayForm) -> None:
        super().load(form)
        self._try_float32_gram, self._factor, self._partial = self._dtype == np.float32, self._no_factor, None
        if self._try_float32_gram and not form.domain.cones.count and self._rows.size:
            self._partial = PartialGram(self.device, self._rows)

    def _with_hessian(self, gram: Floats) -> Floats:
        reduced, mu = self._reduced, self.scaling.mu
        if reduced is not None:
            self.device.set_lower(gram, lambda part: gram[part] + reduced[part] * mu)
        return gram

    def factor(self, scaling: Scaling) -> None:
        self.scaling, self._factor = scaling, self._no_factor
        # Leaving μ out keeps float32 within range.
        root_mu, partial = math.sqrt(scaling.mu), self._partial
        weights = (scaling.scale / root_mu) ** self.power
        if partial:
            weights[self._dense_at] = partial.update(weights[self._dense_at])
            self.scaling = Scaling(self.form.domain, root_mu * weights**self.power, scaling.mu)
        weights[self._dense_at] *= -self.power

        def build(dtype: type = np.float64) -> Floats:
            if not partial:
                return self._with_hessian(self._gram.build(scaling, self.power, weights, dtype))
            gram = partial.total(dtype)
            diagonal_of(gram)[...] += (weights[self._unit_at] ** 2).astype(dtype)
            return self._with_hessian(gram)

        if self._try_float32_gram and self._factor_in_float32(build(np.float32)):
            return
        self._factor = self._no_factor
        self._factor = regularised_cholesky(self.device, build, SHIFTS, 0.0)
        if partial:
            # The factor has the square root of the Gram matrix's condition number, which float32 can bear.
            self._factor = partial.rounded(self._factor)

    def _factor_in_float32(self, gram: Floats) -> bool:
        """Try a float32 Gram matrix, and judge it by two steps of inverse iteration."""
        device, xp = self.device, self.device.xp
        root = xp.sqrt(gram.diagonal())
        factor, least = device.cholesky(gram), 0.0
        if factor is not None:
            self._factor = factor
            probe = device.upload(np.cos(np.arange(len(root)) ** 2.0))
            for _ in range(2):
                size = device.norm(probe)
                probe = root * self._solve(factor, root * probe)
            least = size / (device.norm(probe) + TINY)
        self._try_float32_gram = least > PROMISING
        return least > USABLE

    def _solve(self, factor: Floats, v: Vector) -> Vector:
        return self.device.cholesky_solve(factor, v.astype(factor.dtype)).astype(np.float64, copy=False)

    def carry(self, y: Vector) -> Anchor:
        zero, b, size = self.device.xp.zeros(len(self.form.c)), self.form.b, self._dtype.itemsize
        u = self._basis.feasible(zero, b, b)
        return Anchor(u, zero, *self._exact(u, y, zero=not self.device.norm(y)), Drift(size), Drift(size))

    def _exact(self, u: Vector, y: Vector, zero: bool = False) -> tuple[Vector, Vector, Vector, Vector]:
        """An anchor's y, gradient, v and sum of w after a float64 pass."""
        gradient = self.gradient(u)
        v = gradient if zero else gradient - self.matrix.transpose_times(y)
        return y, gradient, v, self.device.xp.zeros(len(self._basis.nonbasic))

    def refreshed(self, y: Anchor) -> Anchor:
        y.primal, y.checks = None, STALE
        return y

    def advance(self, s: Vector, y: Anchor, count: int, relaxation: float = 1.0) -> Iterate:
        self._remove_drift(y)
        return super().advance(s, y, count, relaxation)

    @abstractmethod
    def _last_pair(self, current: Iterate) -> tuple[Vector, Vector]:
        """The u and the v that the last step has led to."""

    @abstractmethod
    def _mended(self, anchor: Anchor, u: Vector, v: Vector, exact_v: Vector) -> tuple[Vector, Vector]:
        """The same, made to meet their equations however inexact the step was."""

    def measure(self, current: Iterate) -> Measurement:
        """It also notes how far u and v have moved, so that the next run can correct them in time."""
        device, form, anchor, x, z = self.device, self.form, current.y, current.x, current.z
        u, v = self._last_pair(current)
        # The steps are read before the mending, which would add the drift to them and delay its removal.
        steps, y, exact_v = (u - x, z - v), anchor.y, anchor.v
        at_u = at_x = form.c  # the objective's gradient
        if self._reduced is not None:
            at_u, at_x = self.gradient(u), self.gradient(x)
            exact_v = exact_v + at_u - anchor.gradient
        u, v = self._mended(anchor, u, v, exact_v)
        aty, bend = at_u - v, x[:0] if self._reduced is None else at_u - anchor.gradient
        step, step_v, size_u, size_v, moved_u, moved_v, bent, dual_value, effect = device.reduce(
            *steps, u, v, u - anchor.exact_u, v - exact_v, bend, (aty, u), (aty, u - x)
        )
        if not math.isfinite(step) and self._dtype == np.float32:
            raise Unreliable("the iterates are out of float32's range")
        # The residual at a far smaller step tells nothing, and at a step of rounding size it was all drift.
        if anchor.primal is None or not anchor.primal[1] > max(step / 10, ROUNDING * size_u):
            anchor.primal = form.b - self.matrix.times(x), step
        # Ax − b shrinks with u − x, so an old residual stands in for it, at no pass over A.
        primal = anchor.primal[0] * (step / anchor.primal[1] if step else 1.0)
        basis = self._basis  # a closure over self would make a cycle, and keep the factors in memory
        multipliers = cache(lambda: y + basis.multipliers(exact_v - v))
        anchor.checks += 1
        in_u, in_v = anchor.drift_u.error(moved_u, step), anchor.drift_v.error(moved_v + bent, step_v)
        anchor.latest, drift = (multipliers, aty), 0.0
        if self._dtype == np.float32:
            drift = max(in_u / (1 + size_u), in_v / (1 + size_v))
        reduced_cost = v if self._reduced is None else v + at_x - at_u
        return Measurement(x, z, u, primal, at_x, reduced_cost, dual_value, effect, multipliers, drift)

    def _remove_drift(self, anchor: Anchor) -> None:
        """Correct u and v in float64, each if it is due."""
        norm, b, stale = self.device.norm, self.form.b, anchor.checks >= STALE
        primal = anchor.drift_u.due or stale
        dual = anchor.drift_v.due or stale or (primal and self._reduced is not None)
        if primal:
            residual = b - self.matrix.times(anchor.u)
            anchor.u, anchor.exact_u = self._basis.feasible(anchor.u, b, residual), anchor.u
            # The error counts as the step that leaves an equal residual.
            old, step = anchor.primal or (0 * b, math.inf)
            anchor.drift_u.corrected(lambda: norm(residual) * step / (norm(old) + TINY))
        if dual and anchor.latest:
            multipliers, aty = anchor.latest
            anchor.y, anchor.gradient, anchor.v, anchor.w_since_exact = self._exact(anchor.u, multipliers())
            anchor.moving_v, error = None, anchor.gradient - anchor.v - aty
            anchor.drift_v.corrected(lambda: norm(error))
        if primal and dual:
            anchor.checks = 0
