"""The dense null-space form. It suits matrices with nearly as many rows as variables.

Z spans the null space of A. A solve carries a point u with Au = b and a pair y, v with v = c − Aᵀy.
A step is then two passes over Z and one small solve:

    (ZᵀW⁻¹Z)w = Zᵀ(z − v − W⁻¹(u − x)),    u += Zw,    Δx = u − x.

With a quadratic objective, ZᵀPZ joins the matrix. v then holds Pu as it was at the last float64 pass, and
ZᵀPZ times the sum of the w since then joins the right-hand side.

Z touches only differences, which shrink as the iterates settle. So it may be float32: its errors make u
drift from Au = b in proportion to the distance moved, and a float64 pass over A now and then removes that.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adacone._cones import ConeSet, Scaling
from adacone._cones.base import TINY
from adacone._devices import HOST
from adacone._devices.arrays import Floats, Vector
from adacone._iterate.iteration import Iterate
from adacone._iterate.linear import CALL, FLOP, WORD, Cost, Measurement, Unreliable, WholeSystemSolver
from adacone._linear.dense.drift import Drift
from adacone._linear.dense.folded import FoldedNullSpace, folding_pays
from adacone._linear.dense.null_basis import NullBasis
from adacone._linear.dense.partial_gram import PartialGram
from adacone._linear.dense.quadratic import ReducedHessian
from adacone._linear.dense.weighted_gram import WeightedGram, block_rows, diagonal_of, regularised_cholesky
from adacone._linear.dense.working_set import Momentum, WorkingSet
from adacone._problem.standard import ScaledMatrix, StandardForm

#: δ as a share of the Gram diagonal, in the order tried.
SHARES = (1e-15, 1e-13, 1e-11, 1e-9, 1e-6, 1e-4)
#: The least eigenvalue, against the diagonal, at which a float32 Gram matrix is used, and is tried again.
USABLE, PROMISING = 2e-5, 2e-4
#: By the same: the widest spread of log O that keeps the rounding in Zw from turning into noise in z.
#: Cones need some more room.
WIDEST, FOR_CONES = {4: 10.0, 8: 22.0}, 4.0
#: Checks after which the drift is removed in any case.
STALE = 25
#: A tableau with this many entries gets a working set, whose recurrence starts afresh after this many checks.
SCREENED, RESTART = 200_000, 8
#: A longer run of iterations costs a working set, or a folded step, little more.
STRIDE = 25


def _once(compute: Callable[[], Vector]) -> Callable[[], Vector]:
    """Like `functools.cache`, which takes as long to set up as a small problem's iteration."""
    known: list[Vector] = []

    def value() -> Vector:
        if not known:
            known.append(compute())
        return known[0]

    return value


@dataclass
class Anchor:
    """What a null-space solve carries in place of y. The steps update it in place."""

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
    #: The last w and Zw, the last two z, and the O under which they were taken.
    w: Vector | None = None
    move: Vector | None = None
    last_two_z: tuple[Vector, ...] = ()
    scaling: Scaling | None = None


class NullSpace(WholeSystemSolver):
    """`single` makes Z float32, and `exact` marks the paper's methods."""

    name, provisional = "nullspace", True

    @staticmethod
    def predict(m: int, n: int, slacks: int, single: bool) -> Cost:
        """The cost for a core of m rows and n columns; the equality rows must not outnumber those.

        Folding may make the steps cheaper than this, and those of the Gram form alike.
        """
        equalities, size = m - slacks, 0.5 if single else 1.0
        k = n - equalities
        flops = equalities**2 * (2 * n - 4 * equalities / 3) + 2 * slacks * equalities * k
        basis = size * (equalities * n + (m * k if slacks else 0))
        grams = (2.5 if single else 1) * k * k + 2 * k * min(m, block_rows(m, k, HOST.block))
        return Cost(
            setup=size * 1.3 * flops * FLOP + 20 * m * n * WORD + 200 * CALL,
            factor=size * ((m * k * k + k**3 / 3) * FLOP + 3 * m * k * WORD) + 50 * CALL,
            step=size * (2 * m * k + k * k) * WORD + 25 * CALL,
            memory=8.0 * (basis + grams),
        )

    @staticmethod
    def extra_cost(cost: Cost, n: int, k: int, entries: int) -> Cost:
        """The cost with a P of so many entries, where the null space has k of the n dimensions."""
        return Cost(
            setup=cost.setup + k * (entries + 2 * n * k) * FLOP + 4 * n * k * WORD,
            factor=cost.factor + (2 * k * k + entries) * WORD,
            step=cost.step + k * k * WORD,
            memory=cost.memory + 16.0 * k * (n + k),
        )

    def __init__(self, matrix: ScaledMatrix, cones: ConeSet, cost: Cost, single: bool, exact: bool) -> None:
        super().__init__(matrix, cost)
        self._dtype = np.dtype(np.float32 if single else np.float64)
        self.max_spread = WIDEST[self._dtype.itemsize] + FOR_CONES * bool(cones.count)
        self._basis = basis = NullBasis(matrix, self._dtype)
        units = basis.host_nonbasic, np.arange(len(basis.host_nonbasic))
        self._gram = WeightedGram(self.device, cones, basis.tableau, basis.host_basic, *units)
        # Only the paper's methods keep one O for long enough to repay a working set.
        self._has_working_set = (
            exact and self.device is HOST and not cones.count and self._basis.tableau.size >= SCREENED
        )
        small = not single and folding_pays(*basis.shape, exact)
        self._explicit = basis.explicit() if small and self.device is HOST else None
        if self._has_working_set or (small and exact):
            self.check_every = STRIDE
        self._hessian = ReducedHessian(matrix, basis)
        self._no_factor: Floats = self.device.xp.zeros((0, 0))
        self._factor: Floats = self._no_factor
        self._working: WorkingSet | None = None
        self._folded: FoldedNullSpace | None = None

    def load(self, form: StandardForm) -> None:
        super().load(form)
        self._try_float32_gram = self._dtype == np.float32
        in_parts = self._try_float32_gram and not form.domain.cones.count and self._basis.tableau.size
        self._partial = PartialGram(self.device, self._basis.tableau) if in_parts else None
        self._reduced = None if form.curvature is None else self._hessian.under(form.curvature)

    def _with_hessian(self, gram: Floats) -> Floats:
        reduced, mu = self._reduced, self.scaling.mu
        if reduced is not None:

            def add(columns: slice) -> None:
                part = slice(columns.start, None), columns
                gram[part] += reduced[part] * mu

            self.device.by_rows(add, *gram.shape)
        return gram

    def factor(self, scaling: Scaling) -> None:
        self.scaling, self._factor = scaling, self._no_factor
        self._working = self._folded = None
        # Leaving μ out keeps float32 within range.
        root_mu, nonbasic = math.sqrt(scaling.mu), self._basis.nonbasic
        weights = root_mu / scaling.scale
        if partial := self._partial:
            weights[self._basis.basic] = partial.update(weights[self._basis.basic])
            self.scaling = Scaling(self.form.domain, root_mu / weights, scaling.mu)
        elif self._try_float32_gram and self._factor_in_float32(weights):
            return

        def build() -> Floats:
            if not partial:
                return self._with_hessian(self._gram.build(scaling, -1, weights, np.float64))
            gram = partial.total()
            diagonal_of(gram)[...] += weights[nonbasic] ** 2
            return self._with_hessian(gram)

        self._factor = regularised_cholesky(self.device, build, SHARES, 0.0)
        if partial:
            # The factor has the square root of the Gram matrix's condition number, which float32 can bear.
            self._factor = partial.rounded(self._factor)
        elif self._has_working_set:
            self._working = WorkingSet(scaling, self._factor, self._basis)
        elif self._explicit is not None and scaling.is_diagonal:
            self._folded = FoldedNullSpace(scaling, self._factor, self._explicit * weights[:, None])

    def _factor_in_float32(self, weights: Vector) -> bool:
        """Try a float32 Gram matrix, and judge it by two steps of inverse iteration."""
        device, xp = self.device, self.device.xp
        gram = self._with_hessian(self._gram.build(self.scaling, -1, weights, np.float32))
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

    def solve(self, dual: Vector, primal: Vector) -> tuple[Vector, Vector]:
        basis = self._basis

        def left(dx: Vector) -> Vector:
            """(P + W⁻¹)Δx − dual, which is to be AᵀΔy."""
            return self.scaling.apply(dx, -2) + (self.gradient(dx) - self.form.c) - dual

        dx = basis.feasible(0 * dual, primal, primal)
        dx = dx - basis.times(self._solve(self._factor, basis.transpose_times(left(dx) * self.scaling.mu)))
        return dx, basis.multipliers(left(dx))

    def path_step_cost(self) -> float:
        return super().path_step_cost() if self._dtype == np.float64 else math.inf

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

    def step(self, x: Vector, y: Anchor, z: Vector) -> tuple[Vector, Anchor]:
        offset = y.u - x
        right = self._basis.transpose_times((z - y.v - self.scaling.apply(offset, -2)) * self.scaling.mu)
        if self._reduced is None:
            y.w = self._solve(self._factor, right)
        else:
            right -= self.device.matvec(self._reduced, y.w_since_exact) * self.scaling.mu
            y.w = self._solve(self._factor, right)
            y.w_since_exact = y.w_since_exact + y.w
        y.move = move = self._basis.times(y.w)
        y.u, y.last_two_z = y.u + move, (*y.last_two_z[-1:], z)
        return offset + move, y  # the new u − x has the rounding of u, which W⁻¹ would magnify in v

    def advance(self, s: Vector, y: Anchor, count: int, relaxation: float = 1.0) -> Iterate:
        if self._remove_drift(y) or not y.checks % RESTART or y.scaling is not self.scaling:
            y.last_two_z, y.scaling = (), self.scaling
        if self._folded and count > 2:
            return self._folded.iterate(s, y, self.step, count, relaxation)
        if self._working and count > 2:
            if len(y.last_two_z) < 2:
                s, count = super().advance(s, y, 2).s, count - 2
            assert y.w is not None
            assert y.move is not None
            if current := self._working.advance(s, Momentum(y.u, y.w, y.move, y.last_two_z), count):
                y.u, y.w, y.move, y.last_two_z = current.y
                return current._replace(y=y)
        return super().advance(s, y, count, relaxation)

    def measure(self, current: Iterate) -> Measurement:
        """It also notes how far u and v have moved, so that the next run can correct them in time."""
        device, form, (_, anchor, x, z, dx, u) = self.device, self.form, current
        v = anchor.last_two_z[-1] - self.scaling.apply(dx, -2)
        # v's step is read before v is mended below, which would add the drift to it and delay its removal.
        step, step_v, y, exact_v = device.norm(u - x), device.norm(z - v), anchor.y, anchor.v
        at_u = at_x = form.c  # the objective's gradient
        if self._reduced is not None:
            at_u, at_x = self.gradient(u), self.gradient(x)
            exact_v = exact_v + at_u - anchor.gradient
        if not self._has_working_set:
            # y follows from v's basic entries. The others must agree with it, however inexact the step was.
            v[self._basis.nonbasic] -= self._basis.transpose_times(v - exact_v)
        if not math.isfinite(step) and self._dtype == np.float32:
            raise Unreliable("the iterates are out of float32's range")
        if anchor.primal is None or not 10 * anchor.primal[1] > step:  # a far smaller step tells nothing
            anchor.primal = form.b - self.matrix.times(x), step
        # Ax − b shrinks with u − x, so an old residual stands in for it, at no pass over A.
        primal = anchor.primal[0] * (step / anchor.primal[1] if step else 1.0)
        basis = self._basis  # a closure over self would make a cycle, and keep the factors in memory
        multipliers, aty = _once(lambda: y + basis.multipliers(exact_v - v)), at_u - v
        moved_u, moved_v = device.norm(u - anchor.exact_u), device.norm(v - exact_v)
        if self._reduced is not None:
            moved_v += device.norm(at_u - anchor.gradient)
        anchor.checks += 1
        in_u, in_v = anchor.drift_u.error(moved_u, step), anchor.drift_v.error(moved_v, step_v)
        anchor.latest, drift = (multipliers, aty), 0.0
        if self._dtype == np.float32:
            drift = max(in_u / (1 + device.norm(u)), in_v / (1 + device.norm(v)))
        reduced_cost = v if self._reduced is None else v + at_x - at_u
        values = device.dot(aty, u), device.dot(aty, u - x)
        return Measurement(x, z, u, primal, at_x, reduced_cost, *values, multipliers, drift)

    def _remove_drift(self, anchor: Anchor) -> bool:
        """Correct u and v in float64, each if it is due. Returns whether either was."""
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
            error = anchor.gradient - anchor.v - aty
            anchor.drift_v.corrected(lambda: norm(error))
        if primal and dual:
            anchor.checks = 0
        return primal or dual
