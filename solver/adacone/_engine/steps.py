"""The steps of the interior-point method, with Mehrotra's predictor and corrector and Gondzio's correctors.

In the *homogeneous embedding* the iterates converge whether or not the problem has an answer. The point is
kept divided by τ. Each direction is then a multiple Δτ of the point itself plus an ordinary direction, so the
embedding costs one more solve and changes only the step length.
"""

import cython

from adacone._engine.terms import TINY

if not cython.compiled:
    from adacone._engine.arrays import add, assign, inner
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.native import Flag, clip, inf
    from adacone._engine.newton import Newton

#: The most correctors after the first.
CORRECTORS = 2
#: Near the answer, a step on cones other than the orthant aims at no less than this share of μ.
LEAST_SIGMA = 0.05
#: Up to this order, a semidefinite cone leaves correctors cheap.
SMALL_BLOCK = 20


def _fraction(step: float) -> float:
    """How much of the way to a cone's boundary to go: less if the step is short."""
    return 0.9 + 0.09 * min(step, 1.0)


class Stepper(Newton):
    """Each kind of step finds `direction` and the two step lengths, for a matrix that has been factored."""

    def __init__(self, kkt: KktSolver) -> None:
        Newton.__init__(self, kkt)
        #: The first μ, and the fractions of the first residuals that remain.
        self.first_mu = self.primal_remaining = self.dual_remaining = 1.0
        self.primal_step = self.dual_step = 0.0
        #: Whether the residuals may fall no faster than μ. A warm start's μ is too small to wait for.
        self.keeps_pace = True
        #: The embedding's τ, and its direction for a unit Δτ, which is made at its first use.
        self.tau = 1.0
        self.per_tau: Direction = None  # type: ignore[assignment]

    def step_directly(self, is_near: Flag) -> None:
        self.set_complementarity_rhs(0.0, 0.0, 0.0, 0.0, self.direction)
        self.solve(self.direction, 1.0, 1.0, 1.0)
        step_x, step_z = 1 / self.info.inverse_step_x, 1 / self.info.inverse_step_z
        reached = self.complementarity + step_x * self.info.linear_x + step_z * self.info.linear_z
        reached += step_x * step_z * self.info.square
        # The HKM direction suffers more from a poorly centred point, so a short predictor brings more
        # centring.
        power: float = max(3 * min(step_x, step_z) ** 2, 1.5) if self.form.cones.largest_order else 3.0
        sigma: float = clip(reached / (self.complementarity + TINY), 0.0, 1.0) ** power
        # In a cone, a point off the central path is only as accurate as √μ. So the last steps recentre,
        # unless a large semidefinite cone makes correctors expensive.
        is_last: Flag = is_near and self.form.cones.count > 0 and self.form.cones.largest_order <= SMALL_BLOCK
        sigma = max(sigma, LEAST_SIGMA) if is_last else sigma
        # If Slater's condition fails, residuals that fell faster than μ would drive the iterates away.
        pace = sigma * self.mu / self.first_mu if self.keeps_pace else 0.0
        self.primal_factor = 1 - min(pace / (self.primal_remaining + TINY), sigma)
        self.dual_factor = 1 - min(pace / (self.dual_remaining + TINY), sigma)
        self.set_complementarity_rhs(sigma * self.mu, 1.0, 1.0, 0.0, self.direction)
        self.solve(self.direction, self.primal_factor, self.dual_factor, 0.5)
        for _ in range(CORRECTORS):
            is_long: Flag = max(self.info.inverse_step_x, self.info.inverse_step_z) < 1 / 0.9
            if (is_long and not is_last) or not self._recentre(sigma * self.mu, is_last):
                break
        cut = self.refine(0.5)
        # A step stops short of the boundary: by a tenth if it is short, and by less where σ is small.
        step_x, step_z = 1 / self.info.inverse_step_x, 1 / self.info.inverse_step_z
        fraction = _fraction(min(step_x, step_z)) if self.form.cones.count else clip(1 - sigma, 0.99, 0.9999)
        self.primal_step, self.dual_step = min(fraction * step_x, cut), min(fraction * step_z, cut)
        self.primal_remaining *= 1 - self.primal_step * self.primal_factor
        self.dual_remaining *= 1 - self.dual_step * self.dual_factor

    def centre(self) -> None:
        """Newton's step to the central path at the present μ."""
        self.primal_factor = self.dual_factor = 1.0
        self.set_complementarity_rhs(self.mu, 0.0, 0.0, 0.0, self.direction)
        self.solve(self.direction, 1.0, 1.0, 0.5)
        self._recentre(self.mu, True)
        cut = self.refine(0.5)
        self.primal_step = self.dual_step = min(0.9 / self.info.inverse_step_x, cut)

    def _recentre(self, mu: float, is_last: Flag) -> Flag:
        """Try one of Gondzio's correctors, and keep it if the steps grow, or near the end shrink little."""
        inverse_step_x, inverse_step_z = self.info.inverse_step_x, self.info.inverse_step_z
        self.centring.is_recentring = True
        self.set_complementarity_rhs(
            mu, min(1.3 / inverse_step_x + 0.1, 1.0), min(1.3 / inverse_step_z + 0.1, 1.0), 0.0, self.trial
        )
        self.centring.is_recentring = False
        self.solve(self.trial, self.primal_factor, self.dual_factor, 0.5)
        total_step = 1 / self.info.inverse_step_x + 1 / self.info.inverse_step_z
        if total_step > (0.8 if is_last else 1.01) * (1 / inverse_step_x + 1 / inverse_step_z):
            assign(self.direction.flat, 1.0, self.trial.flat)
            return True
        self.recover(self.direction, self.primal_factor, inf)
        self.info.inverse_step_x, self.info.inverse_step_z = inverse_step_x, inverse_step_z
        return False

    def step_in_embedding(self) -> None:
        """A whole step of the embedding adds Δτ times the point, and a direction.

        That direction is the ordinary one plus Δτ times `per_tau`, whose right-hand side has the
        residuals once and the complementarity products twice. The equation gap + κ = 0 then gives Δτ.
        """
        kappa, in_residuals = self.kappa, self.residuals_in_gap()
        gap_residual = self.complementarity + in_residuals + kappa
        self.set_complementarity_rhs(0.0, 0.0, 0.0, 0.0, self.per_tau)
        assign(self.per_tau.targets, 2.0, self.per_tau.targets)
        self.solve(self.per_tau, 1.0, 1.0, 1e30)
        pivot = gap_residual + self._change_of_gap(self.per_tau, in_residuals) - 2 * kappa
        sigma = d_tau = d_kappa = step = 0.0
        for corrector in range(2):
            target = sigma * self.mu - kappa - d_tau * (d_kappa + d_tau * kappa)
            self.set_complementarity_rhs(sigma * self.mu, corrector, 1.0, d_tau, self.direction)
            self.solve(self.direction, 1 - sigma, 1 - sigma, 1e30)
            change = self._change_of_gap(self.direction, (1 - sigma) * in_residuals)
            d_tau = -((1 - sigma) * gap_residual + change + target) / pivot
            d_kappa = target - 2 * d_tau * kappa
            add(self.direction.flat, d_tau, self.per_tau.flat)
            self.primal_factor = self.dual_factor = 1 - sigma + d_tau
            least_inverse, cut = max(0.5 + d_tau, 0.002), 1.0
            self.recover(self.direction, self.primal_factor, least_inverse)
            if corrector:
                cut = self.refine(least_inverse)
            step = 1 / max(max(self.info.inverse_step_x, -d_kappa / kappa) - d_tau, 0.5)
            step = min(step * (_fraction(step) if corrector else 1.0), cut)
            sigma = sigma if corrector else (1 - step) ** 3
        self.primal_step = self.dual_step = step / (1 + step * d_tau)
        self.tau *= 1 + step * d_tau
        self.kappa += self.primal_step * d_kappa
        self.primal_remaining = self.dual_remaining = self.primal_remaining * (1 - step * (1 - sigma))

    def _change_of_gap(self, direction: Direction, removed: float) -> float:
        """How the gap changes along the direction that was last recovered, to first order."""
        first_order = self.info.linear_x + self.info.linear_z + self.info.residual_term
        return first_order - inner(direction.y, self.primal) - inner(direction.x, self.dual) - removed
