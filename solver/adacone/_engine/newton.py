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
#: The forcing term: a solve may leave this share of each residual, or else the second share of the gap.
FORCING, BELOW_GAP = 0.01, 1e-4
#: The limits of the regularisation δ, as a share of the diagonal.
LEAST_REGULARISATION, MOST_REGULARISATION = 1e-16, 1e-8
#: A step is cut short if its linear solve leaves this many times the permitted residual in the dual equation.
#: Then δ grows.
EXCESSIVE = 300.0
#: Refinement has failed if it leaves this many times the permitted residual.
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
        #: For iterative refinement: the residual of the KKT system, its matrix times a vector, and workspace.
        self.kkt_residual, self.kkt_product, self.work = reals(n + m), reals(n + m), reals(n)
        #: The earlier corrections, and the KKT matrix times each. Most solves never need them.
        self.corrections, self.kkt_products = reals(0), reals(0)
        #: The degree of the barrier, the sum of the products of x and z, and μ.
        self.degree = self.complementarity = self.mu = 0.0
        #: Whether the homogeneous embedding is in use, and then its κ over τ.
        self.is_homogeneous, self.kappa = False, 0.0
        #: The fractions of the residuals that a full step removes, and δ as a share of the diagonal.
        self.primal_factor = self.dual_factor = self.regularisation = 1.0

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
        """`VALUE` asks for the ordinary product with A, as opposed to one with |A|."""
        self.form.times(VALUE, self.point.x, self.primal)
        self.form.transpose_times(VALUE, self.point.y, self.dual)
        self.form.hessian_times(self.point.x, self.px)
        for i in range(self.form.m):
            self.primal[i] = self.form.b[i] - self.primal[i]
        for j in range(self.form.n):
            self.dual[j] += self.point.z[j] - self.form.c[j] - self.px[j]
        self.complementarity = inner(self.bounds.slack[: self.bounds.count], self.bounds.multiplier)
        for j in self.form.cones.members:
            self.complementarity += self.point.x[j] * self.point.z[j]
        self.mu = (max(self.complementarity, 0.0) + self.kappa) / max(self.degree + self.is_homogeneous, 1.0)
        if not self.mu:
            self.mu = 1e-6 * self.form.typical_x * self.form.typical_z

    def residuals_in_gap(self) -> float:
        """The primal less the dual objective is the sum of the products plus this."""
        bound_term = inner(self.bounds.residual[: self.bounds.count], self.bounds.multiplier)
        return bound_term - inner(self.point.y, self.primal) - inner(self.point.x, self.dual)

    def set_complementarity_rhs(
        self, mu: float, alpha_x: float, alpha_z: float, d_tau: float, out: Direction
    ) -> None:
        """Write the complementarity targets for this μ, with a second-order term from `direction`."""
        self.centring.mu, self.centring.d_tau = mu, d_tau
        self.centring.alpha_x, self.centring.alpha_z = alpha_x, alpha_z
        self.barrier.set_target(self.centring, self.direction, out)

    def solve(
        self, direction: Direction, primal_factor: float, dual_factor: float, least_inverse: float
    ) -> None:
        """The direction for its targets, with which a full step removes those fractions of the residuals.

        The ratio test looks at no step longer than 1 / `least_inverse`, so a huge value skips it.
        """
        fill(direction.x, 0.0)
        self.barrier.write_right_side(direction, primal_factor)
        self.kkt.solve(direction, self.dual, self.primal, dual_factor, primal_factor)
        self.recover(direction, primal_factor, least_inverse)

    def recover(self, direction: Direction, primal_factor: float, least_inverse: float) -> None:
        self.info.reset(least_inverse)
        self.barrier.recover(direction, primal_factor, self.info)
        # With P, or with a cone that is not its own dual, x and z must take steps of one length.
        if self.is_homogeneous or self.form.model.P is not None or self.form.cones.has_nonsymmetric:
            common = max(self.info.inverse_step_x, self.info.inverse_step_z)
            self.info.inverse_step_x = self.info.inverse_step_z = common

    def move(self, primal_step: float, dual_step: float) -> None:
        add(self.point.x, primal_step, self.direction.x)
        add(self.point.y, dual_step, self.direction.y)
        add(self.point.z, dual_step, self.direction.z)
        self.bounds.move(primal_step, dual_step)

    def refine(self, least_inverse: float) -> float:
        """Refine the direction as in GMRES, and choose the next δ. Returns the longest safe step.

        The dual regularisation δ leaves an error in the primal equation, and rounding in 1/δ leaves one in
        the dual. So δ moves to balance them. The primal regularisation, which is a proximal term, limits that
        rounding. It grows until the residual that it causes is as large as the one from rounding.
        """
        n, size, length = self.form.n, self.form.n + self.form.m, len(self.direction.step)
        size_x = norm(self.point.x) + self.form.typical_x
        size_z = norm(self.point.y) + self.form.norm_z + self.form.typical_z
        floor = 1e-16 + BELOW_GAP * min(self.mu * self.degree / (size_x * size_z), 1.0)
        dual_allowed = norm(self.dual) * FORCING + floor * size_z
        primal_allowed = norm(self.primal) * FORCING + floor * size_x
        self._find_kkt_product(self.direction, dual_allowed, primal_allowed)
        assign(self.kkt_residual, self.dual_factor / dual_allowed, self.dual)
        assign(self.kkt_residual[n:], self.primal_factor / primal_allowed, self.primal)
        add(self.kkt_residual, -1.0, self.kkt_product)
        error, before, count, regularisation = norm(self.kkt_residual), inf, 0, self.regularisation
        if error > 0.1:
            self.kkt.solve_accurately()
            balance = sqrt((norm(self.kkt_residual[n:]) + TINY) / (norm(self.kkt_residual[:n]) + TINY))
            self.regularisation *= clip(1 / balance, 0.01, 100.0)
        if error > 1:
            own = other = TINY
            for j in range(n):
                term: float = self.bounds.proximal[j] * self.direction.x[j] / dual_allowed
                own, other = own + term**2, other + (self.kkt_residual[j] - term) ** 2
            self.bounds.proximal_growth = clip(
                self.bounds.proximal_growth * clip(sqrt(other / own), 0.1, 10.0), 1.0, 1e4
            )
        while 1 < error < 0.97 * before and count < REFINEMENTS:
            poll()
            if not len(self.kkt_products):
                with cython.gil:
                    self.corrections = reals(REFINEMENTS * length)
                    self.kkt_products = reals(REFINEMENTS * size)
            self.correct(dual_allowed, primal_allowed)
            self._find_kkt_product(self.trial, dual_allowed, primal_allowed)
            for earlier in range(count):
                overlap = inner(self.kkt_product, self.kkt_products[earlier * size :])
                add(self.kkt_product, -overlap, self.kkt_products[earlier * size : (earlier + 1) * size])
                add(self.trial.step, -overlap, self.corrections[earlier * length : (earlier + 1) * length])
            count += 1
            size_of_product = norm(self.kkt_product)
            if not 0 < size_of_product < inf:
                break
            assign(self.kkt_products[(count - 1) * size :], 1 / size_of_product, self.kkt_product)
            assign(self.corrections[(count - 1) * length :], 1 / size_of_product, self.trial.step)
            amount = inner(self.kkt_product, self.kkt_residual) / size_of_product / size_of_product
            add(self.kkt_residual, -amount, self.kkt_product)
            add(self.direction.step, amount, self.trial.step)
            error, before = norm(self.kkt_residual), error
        if count:
            self.recover(self.direction, self.primal_factor, least_inverse)
        excess = norm(self.kkt_residual[:n]) / EXCESSIVE
        if excess > 1:
            self.regularisation = max(self.regularisation, 3 * regularisation)
        self.regularisation = clip(self.regularisation, LEAST_REGULARISATION, MOST_REGULARISATION)
        # If refinement has failed, the step is taken again with a more accurate factor, where there is one.
        return 0.0 if not error <= FAILED and self.kkt.factor_accurately() else 1 / max(excess, 1.0)

    def correct(self, dual_factor: float, primal_factor: float) -> None:
        """Write into `trial` the direction that only removes these multiples of `kkt_residual`."""
        fill(self.trial.flat, 0.0)
        self.kkt.has_same_residuals = False
        self.kkt.solve(
            self.trial,
            self.kkt_residual[: self.form.n],
            self.kkt_residual[self.form.n :],
            dual_factor,
            primal_factor,
        )
        self.kkt.has_same_residuals = False
        self.recover(self.trial, 0.0, inf)

    def _find_kkt_product(self, direction: Direction, dual_allowed: float, primal_allowed: float) -> None:
        """The KKT matrix times a direction, with each part divided by its permitted residual."""
        n = self.form.n
        self.form.transpose_times(VALUE, direction.y, self.kkt_product)
        self.form.times(VALUE, direction.x, self.kkt_product[n:])
        fill(self.work, 0.0)
        self.form.hessian_times(direction.x, self.work)
        for j in range(n):
            self.kkt_product[j] = (self.work[j] - self.kkt_product[j] - direction.z[j]) / dual_allowed
        assign(self.kkt_product[n:], 1 / primal_allowed, self.kkt_product[n:])
