"""The Newton system of the interior-point method: its residuals, its solves and their refinement."""

import cython

from adacone._engine.terms import EXPONENTIAL, LORENTZ, POWER, SEMIDEFINITE, TINY, VALUE

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, inner, integers, norm, reals
    from adacone._engine.backend import ArrayKkt
    from adacone._engine.barrier import Barrier, Bounds, Centring, Product, StepInfo
    from adacone._engine.cones import ConeTable
    from adacone._engine.form import StandardForm
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.lorentz_barrier import LorentzBarrier
    from adacone._engine.model import PrimalDual
    from adacone._engine.native import clip, inf, poll, sqrt
    from adacone._engine.nonsymmetric_barrier import NonsymmetricBarrier
    from adacone._engine.semidefinite_barrier import SemidefiniteBarrier

#: The most refinements of a direction.
REFINEMENTS = 8
#: A step may leave this share of each residual, or an error that is the second share of the gap.
LEFT_OVER, BELOW_GAP = 0.01, 1e-4
#: The limits of δ as a share of the diagonal.
LEAST_SHARE, MOST_SHARE = 1e-16, 1e-8
#: A step is cut short if rounding leaves this many times the dual error that it may, and then δ grows.
SPOILT = 300.0
#: Refinement has failed if it leaves this many times the error that it may.
FAILED = 10.0


class Newton:
    """A point of the KKT solver's form, with its barrier, and the directions from there."""

    def __init__(self, kkt: KktSolver) -> None:
        form: StandardForm = kkt.form
        n, m = form.n, form.m
        self.form, self.kkt, self.point = form, kkt, PrimalDual(n, m)
        self.bounds = Bounds(self.point, kkt)
        self._add_cones(form.cones)
        self.direction, self.trial = Direction(kkt.form, kkt.size), Direction(kkt.form, kkt.size)
        self.info, self.centring = StepInfo(), Centring()
        #: The dual residual Aᵀy + z − c − Px, and the primal one b − Ax.
        self.residuals, self.px = reals(n + m), reals(n)
        self.dual, self.primal = self.residuals[:n], self.residuals[n:]
        #: For refinement: what is left of the residuals, and workspace.
        self.left, self.effect, self.product = reals(n + m), reals(n + m), reals(n)
        #: The earlier corrections with their effects. Most solves never need them.
        self.corrections, self.effects = reals(0), reals(0)
        #: The degree of the barrier, the sum of the products of x and z, and μ.
        self.degree = self.products = self.mu = 0.0
        #: Whether the homogeneous embedding is in use, and then its κ over τ.
        self.is_homogeneous, self.kappa = False, 0.0
        #: The shares of the residuals that a whole step removes, and δ as a share of the diagonal.
        self.of_primal = self.of_dual = self.share = 1.0

    def _add_cones(self, cones: ConeTable) -> None:
        self.barrier: Barrier = self.bounds
        counts, self.cone_degree = integers(SEMIDEFINITE + 1), 0.0
        for cone in range(cones.count):
            kind, order = cones.kinds[cone], cones.parameters[cone]
            counts[kind] += 1
            self.cone_degree += 1.0 if kind == LORENTZ else order if kind == SEMIDEFINITE else 3.0
        if counts[LORENTZ]:
            self.lorentz = LorentzBarrier(self.point, self.kkt, not isinstance(self.kkt, ArrayKkt))
            self.barrier = Product(self.barrier, self.lorentz)
        if counts[SEMIDEFINITE]:
            self.barrier = Product(self.barrier, SemidefiniteBarrier(self.point, self.kkt))  # type: ignore[arg-type]
        if counts[EXPONENTIAL]:
            self.exponential = NonsymmetricBarrier(self.point, self.kkt, EXPONENTIAL)
            self.barrier = Product(self.barrier, self.exponential)
        if counts[POWER]:
            self.power = NonsymmetricBarrier(self.point, self.kkt, POWER)
            self.barrier = Product(self.barrier, self.power)

    def find_residuals(self) -> None:
        self.form.times(VALUE, self.point.x, self.primal)
        self.form.transpose_times(VALUE, self.point.y, self.dual)
        self.form.hessian_times(self.point.x, self.px)
        for i in range(self.form.m):
            self.primal[i] = self.form.b[i] - self.primal[i]
        for j in range(self.form.n):
            self.dual[j] += self.point.z[j] - self.form.c[j] - self.px[j]
        self.products = inner(self.bounds.slack[: self.bounds.count], self.bounds.multiplier)
        for j in self.form.cones.members:
            self.products += self.point.x[j] * self.point.z[j]
        self.mu = (max(self.products, 0.0) + self.kappa) / max(self.degree + self.is_homogeneous, 1.0)
        if not self.mu:
            self.mu = 1e-6 * self.form.typical_x * self.form.typical_z

    def residuals_in_gap(self) -> float:
        """The primal less the dual objective is the sum of the products plus this."""
        of_bounds = inner(self.bounds.residual[: self.bounds.count], self.bounds.multiplier)
        return of_bounds - inner(self.point.y, self.primal) - inner(self.point.x, self.dual)

    def aim(self, mu: float, of_x: float, of_z: float, growth: float, out: Direction) -> None:
        """Write the complementarity targets for this μ, with a second-order term from `direction`."""
        self.centring.mu, self.centring.growth = mu, growth
        self.centring.of_x, self.centring.of_z = of_x, of_z
        self.barrier.set_target(self.centring, self.direction, out)

    def solve(self, direction: Direction, of_primal: float, of_dual: float, least_rate: float) -> None:
        """The direction for its targets, with which a whole step removes those shares of the residuals."""
        fill(direction.x, 0.0)
        self.barrier.write_right_side(direction, of_primal)
        self.kkt.solve(direction, self.dual, self.primal, of_dual, of_primal)
        self.recover(direction, of_primal, least_rate)

    def recover(self, direction: Direction, of_primal: float, least_rate: float) -> None:
        self.info.reset(least_rate)
        self.barrier.recover(direction, of_primal, self.info)
        # With P, or with a cone that is not its own dual, x and z must take steps of one length.
        if self.is_homogeneous or self.form.model.P is not None or self.form.cones.has_nonsymmetric:
            self.info.primal_rate = self.info.dual_rate = max(self.info.primal_rate, self.info.dual_rate)

    def move(self, primal_step: float, dual_step: float) -> None:
        add(self.point.x, primal_step, self.direction.x)
        add(self.point.y, dual_step, self.direction.y)
        add(self.point.z, dual_step, self.direction.z)
        self.bounds.move(primal_step, dual_step)

    def refine(self, least_rate: float) -> float:
        """Refine the direction as in GMRES, and choose the next δ. Returns the longest safe step.

        δ leaves an error in the primal equation, and rounding in 1/δ leaves one in the dual. So δ moves to
        balance them. The proximal term limits that rounding, so it grows until its own error is as large.
        """
        n, size, length = self.form.n, self.form.n + self.form.m, len(self.direction.step)
        size_x = norm(self.point.x) + self.form.typical_x
        size_z = norm(self.point.y) + self.form.norm_z + self.form.typical_z
        floor = 1e-16 + BELOW_GAP * min(self.mu * self.degree / (size_x * size_z), 1.0)
        for_dual = norm(self.dual) * LEFT_OVER + floor * size_z
        for_primal = norm(self.primal) * LEFT_OVER + floor * size_x
        self._find_effect(self.direction, for_dual, for_primal)
        assign(self.left, self.of_dual / for_dual, self.dual)
        assign(self.left[n:], self.of_primal / for_primal, self.primal)
        add(self.left, -1.0, self.effect)
        error, before, count, share = norm(self.left), inf, 0, self.share
        if error > 0.1:
            self.kkt.take_care()
            balance = sqrt((norm(self.left[n:]) + TINY) / (norm(self.left[:n]) + TINY))
            self.share *= clip(1 / balance, 0.01, 100.0)
        if error > 1:
            own = other = TINY
            for j in range(n):
                term: float = self.bounds.proximal[j] * self.direction.x[j] / for_dual
                own, other = own + term**2, other + (self.left[j] - term) ** 2
            self.bounds.boost = clip(self.bounds.boost * clip(sqrt(other / own), 0.1, 10.0), 1.0, 1e4)
        while 1 < error < 0.97 * before and count < REFINEMENTS:
            poll()
            if not len(self.effects):
                with cython.gil:
                    self.corrections, self.effects = reals(REFINEMENTS * length), reals(REFINEMENTS * size)
            self.correct(for_dual, for_primal)
            self._find_effect(self.trial, for_dual, for_primal)
            for earlier in range(count):
                overlap = inner(self.effect, self.effects[earlier * size :])
                add(self.effect, -overlap, self.effects[earlier * size : (earlier + 1) * size])
                add(self.trial.step, -overlap, self.corrections[earlier * length : (earlier + 1) * length])
            count += 1
            reach = norm(self.effect)
            if not 0 < reach < inf:
                break
            assign(self.effects[(count - 1) * size :], 1 / reach, self.effect)
            assign(self.corrections[(count - 1) * length :], 1 / reach, self.trial.step)
            amount = inner(self.effect, self.left) / reach / reach
            add(self.left, -amount, self.effect)
            add(self.direction.step, amount, self.trial.step)
            error, before = norm(self.left), error
        if count:
            self.recover(self.direction, self.of_primal, least_rate)
        spoilt = norm(self.left[:n]) / SPOILT
        self.share = clip(max(self.share, 3 * share) if spoilt > 1 else self.share, LEAST_SHARE, MOST_SHARE)
        # If refinement has failed, the step is taken again with a more accurate factor, where there is one.
        return 0.0 if not error <= FAILED and self.kkt.sharpen() else 1 / max(spoilt, 1.0)

    def correct(self, of_dual: float, of_primal: float) -> None:
        """Write into `trial` the direction that only removes those multiples of the residuals in `left`."""
        fill(self.trial.whole, 0.0)
        self.kkt.has_same_residuals = False
        self.kkt.solve(self.trial, self.left[: self.form.n], self.left[self.form.n :], of_dual, of_primal)
        self.kkt.has_same_residuals = False
        self.recover(self.trial, 0.0, inf)

    def _find_effect(self, direction: Direction, for_dual: float, for_primal: float) -> None:
        """What a direction takes off the two residuals, against what may be left of them."""
        n = self.form.n
        self.form.transpose_times(VALUE, direction.y, self.effect)
        self.form.times(VALUE, direction.x, self.effect[n:])
        fill(self.product, 0.0)
        self.form.hessian_times(direction.x, self.product)
        for j in range(n):
            self.effect[j] = (self.product[j] - self.effect[j] - direction.z[j]) / for_dual
        assign(self.effect[n:], 1 / for_primal, self.effect[n:])
