"""The active-set method, in which each variable is either at a bound or inactive.

It is a proximal method of multipliers. Each outer iteration solves a `Subproblem` exactly, and makes the
solution the next proximal centre. The proximal term is so small that one or two of them usually reach the
answer. If there is none, the centre runs off along a certificate.
"""

import cython

from adacone._engine.terms import BATCHED, COLD, NONE, RUNNING, STALLED, WARM

if not cython.compiled:
    from adacone._engine.arrays import assign, fill, norm
    from adacone._engine.certificates import Certifier
    from adacone._engine.kkt import SparseKkt
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, inf
    from adacone._engine.subproblem import Subproblem

#: The factor is kept until the ratio of the typical sizes of z and x has changed by this much.
DRIFT = 10.0
#: Against a typical one, a multiplier of the start counts from this size on. An interior answer has smaller
#: ones.
ACTIVE = 1e-6
#: If the proximal term leaves a residual this large, the step may be a ray.
RAY_RESIDUAL = 1e-5
#: An attempt ends after so many outer iterations in a row that gain less than a digit.
PATIENCE = 4
#: If first outer iterations fail the check, a factor that has served so many solves gives way to a more
#: accurate one; see `Subproblem.factor_for_reuse`.
REUSABLE_AGE = 2
#: A warm and a cold attempt may cost as much as so many steps of the interior-point method.
WARM_BUDGET, COLD_BUDGET = 12.0, 5.0


class ActiveSet:
    """It solves the form of its KKT solver, which must have no cones."""

    def __init__(self, kkt: SparseKkt, monitor: Monitor, certifier: Certifier) -> None:
        self.form, self.monitor, self.certifier = kkt.form, monitor, certifier
        self.subproblem, self.step = Subproblem(kkt, monitor), PrimalDual(self.form.n, self.form.m)
        self.point: PrimalDual = self.subproblem.point
        tableau = self.subproblem.tableau
        #: The predicted seconds of a step of the interior-point method.
        self.interior_seconds = kkt.seconds + 5 * tableau.solve_seconds + 300 * tableau.column_seconds
        #: Whether the first outer iteration of the last solve was too inaccurate for the check.
        self.is_inaccurate = False
        #: How many solves in a row have begun with a factor, and how many with this very one.
        self.uses, self.age, self.version = 0, 0, NONE
        #: The size of z against that of x, for all members of a batch that are not far from it.
        self.batch_ratio = self.form.typical_z / self.form.typical_x

    def suits_cold_start(self) -> Flag:
        """Whether most of P's diagonal is positive, so that ignoring the bounds gives a good start."""
        curved: Index = 0
        for j in range(self.form.width):
            curved += self.form.scales.curvature[j] > 0
        return 2 * curved > self.form.width

    def run(self, mode: Index) -> Index:
        """One attempt: COLD from 0, or from the form's point. Only a WARM one depends on earlier attempts."""
        self._begin(mode)
        tol, least_error, idle, outer_iterations = self.monitor.tol, inf, 0, 0
        while idle < PATIENCE and self.subproblem.solve():
            outer_iterations, self.subproblem.may_stop_at_ray = outer_iterations + 1, False
            if outer_iterations == 2 and least_error <= RAY_RESIDUAL:
                self.is_inaccurate = self.subproblem.residual > tol / 10
            residual_x, residual_y = self.subproblem.take_solution(self.step)
            error = residual = max(residual_x, residual_y)
            if outer_iterations == 1 and self.is_inaccurate:
                error = max(error, RAY_RESIDUAL)
            if error <= tol:
                error = self.monitor.postsolve_and_check(self.form, self.point.x, self.point.y, self.point.z)
            elif self.monitor.observer is not None:
                self.monitor.check_for_observer(self.form, self.point.x, self.point.y, self.point.z)
            outcome = self.monitor.outcome()
            if outcome != RUNNING:
                return outcome
            idle, least_error = 0 if error < least_error / 10 else idle + 1, min(least_error, error)
            if residual > RAY_RESIDUAL or (idle and residual > tol):
                outcome = self.certifier.certify(
                    self.step.y if residual_y > residual_x else self.step.x, residual_y > residual_x, tol
                )
                if outcome != STALLED:
                    return outcome
            elif idle:  # it is rounding error that keeps the error from falling
                self.subproblem.increase_regularisation()
        return STALLED if self.subproblem.outcome == RUNNING else self.subproblem.outcome

    def prepare(self) -> None:
        """Do what does not depend on the next problem's vectors, for a warm start at the form's point."""
        self._begin(WARM)
        self.subproblem.factor_for_reuse(False)
        self.subproblem.solve_for_set()
        self.subproblem.tableau.allocate()

    def _begin(self, mode: Index) -> None:
        if mode == COLD:
            fill(self.point.flat, 0.0)
        else:
            assign(self.point.flat, 1.0, self.form.point.flat)
        self._guess_sides()
        ratio = self.form.typical_z / self.form.typical_x
        if mode == BATCHED:
            self.subproblem.take_ratio(self.batch_ratio if _is_near(ratio, self.batch_ratio) else ratio)
            self.subproblem.tableau.expect_uses(inf)
            self.subproblem.factor_for_reuse(True)
            self.is_inaccurate = False
        else:
            if mode == COLD or not _is_near(ratio, self.subproblem.ratio):
                self.subproblem.take_ratio(ratio)
                self.subproblem.tableau.version, self.is_inaccurate = NONE, False
            self._go_on_with_factor()
        # A start may carry in large terms that cancel, so its rays get no allowance for rounding.
        self.certifier.near_misses, self.subproblem.may_stop_at_ray = -inf, True
        self.subproblem.tableau.seconds = self.subproblem.last_poll = 0.0
        self.subproblem.allowed = (COLD_BUDGET if mode == COLD else WARM_BUDGET) * self.interior_seconds

    def _go_on_with_factor(self) -> None:
        has_factor: Flag = self.subproblem.has_factor()
        self.uses = self.uses + 1 if has_factor else 1
        self.age = self.age + 1 if has_factor and self.subproblem.tableau.version == self.version else 0
        self.subproblem.tableau.expect_uses(self.uses)
        if self.is_inaccurate and self.age == REUSABLE_AGE:
            self.is_inaccurate = not self.subproblem.factor_for_reuse(False)
        self.version = self.subproblem.tableau.version

    def _guess_sides(self) -> None:
        """A variable is active if its multiplier is large, or outweighs its distance from the bound.

        A start without any multipliers says only which variables are at a bound.
        """
        has_multipliers: Flag = norm(self.point.multipliers) > 0 or not norm(self.point.x) > 0
        ratio, large = self.form.typical_z / self.form.typical_x, ACTIVE * self.form.typical_z
        for j in range(self.form.n):
            x, z, lower, upper = self.point.x[j], self.point.z[j], self.form.lower[j], self.form.upper[j]
            z = z if has_multipliers else large if x <= lower else -large if x >= upper else 0.0
            distance = x - lower if z > 0 else upper - x
            is_active: Flag = z != 0 and distance < inf and abs(z) > min(ratio * distance, large)
            self.subproblem.sides[j] = 1 if lower == upper else 0 if not is_active else 1 if z > 0 else -1


def _is_near(ratio: float, other: float) -> Flag:
    return other / DRIFT < ratio < other * DRIFT
