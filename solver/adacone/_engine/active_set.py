"""The active-set method: conditioning at its limit, where each variable is either at a bound or inactive.

It is a proximal method of multipliers. Each *round* solves a `Subproblem` exactly, and makes the solution the
next centre. The proximal term is so small that one or two rounds usually reach the answer. If there is none,
the centre runs off along a certificate.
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
#: In its own units, a multiplier of the start counts from this size on. An interior answer has smaller ones.
ACTIVE = 1e-6
#: If the proximal term leaves a residual this large, the step may be a ray.
FAR = 1e-5
#: An attempt ends after so many rounds in a row that gain less than a digit.
PATIENCE = 4
#: If first rounds are too rough for the check, a factor that has served so many solves is made to last.
LASTING_AGE = 2
#: A warm and a cold attempt may cost as much as so many steps of the interior-point method.
WARM_BUDGET, COLD_BUDGET = 12.0, 5.0


class ActiveSet:
    """It solves the form of its KKT solver, which must have no cones."""

    def __init__(self, kkt: SparseKkt, monitor: Monitor, certifier: Certifier) -> None:
        self.form, self.monitor, self.certifier = kkt.form, monitor, certifier
        self.subproblem, self.step = Subproblem(kkt, monitor), PrimalDual(self.form.n, self.form.m)
        self.point: PrimalDual = self.subproblem.point
        tableau = self.subproblem.tableau
        #: The nominal seconds of a step of the interior-point method.
        self.interior_seconds = kkt.seconds + 5 * tableau.solve_seconds + 300 * tableau.column_seconds
        #: Whether the last first round was too rough for the check.
        self.is_rough = False
        #: How many solves in a row have found a factor to update, and how many the one of this version.
        self.uses, self.age, self.version = 0, 0, NONE
        #: The size of z against that of x, for all members of a batch that are not far from it.
        self.batch_ratio = self.form.typical_z / self.form.typical_x

    def suits_cold_start(self) -> Flag:
        """Whether P curves most variables, so that the answer without any bound is near the true one."""
        curved: Index = 0
        for j in range(self.form.width):
            curved += self.form.scales.curvature[j] > 0
        return 2 * curved > self.form.width

    def run(self, manner: Index) -> Index:
        """One attempt: COLD from 0, or from the form's point. Only a WARM one depends on earlier attempts."""
        self._begin(manner)
        tol, least_error, idle, rounds = self.monitor.tol, inf, 0, 0
        while idle < PATIENCE and self.subproblem.solve():
            rounds, self.subproblem.may_stop_at_ray = rounds + 1, False
            if rounds == 2 and least_error <= FAR:
                self.is_rough = self.subproblem.residual > tol / 10
            of_x, of_y = self.subproblem.take_solution(self.step)
            error = left = max(of_x, of_y)
            if rounds == 1 and self.is_rough:
                error = max(error, FAR)
            if error <= tol:
                error = self.monitor.confirm(self.form, self.point.x, self.point.y, self.point.z)
            elif self.monitor.observer is not None:
                self.monitor.look(self.form, self.point.x, self.point.y, self.point.z)
            outcome = self.monitor.outcome()
            if outcome != RUNNING:
                return outcome
            idle, least_error = 0 if error < least_error / 10 else idle + 1, min(least_error, error)
            if left > FAR or (idle and left > tol):
                outcome = self.certifier.certify(
                    self.step.y if of_y > of_x else self.step.x, of_y > of_x, tol
                )
                if outcome != STALLED:
                    return outcome
            elif idle:  # it is rounding error that holds the rounds up
                self.subproblem.flatten()
        return STALLED if self.subproblem.outcome == RUNNING else self.subproblem.outcome

    def prepare(self) -> None:
        """Do what does not depend on the next problem's vectors, for a warm start at the form's point."""
        self._begin(WARM)
        self.subproblem.factor_to_last(False)
        self.subproblem.solve_for_set()
        self.subproblem.tableau.allocate()

    def _begin(self, manner: Index) -> None:
        if manner == COLD:
            fill(self.point.whole, 0.0)
        else:
            assign(self.point.whole, 1.0, self.form.point.whole)
        self._guess_sides()
        ratio = self.form.typical_z / self.form.typical_x
        if manner == BATCHED:
            self.subproblem.take_ratio(self.batch_ratio if _is_near(ratio, self.batch_ratio) else ratio)
            self.subproblem.tableau.expect_uses(inf)
            self.subproblem.factor_to_last(True)
            self.is_rough = False
        else:
            if manner == COLD or not _is_near(ratio, self.subproblem.ratio):
                self.subproblem.take_ratio(ratio)
                self.subproblem.tableau.version, self.is_rough = NONE, False
            self._go_on_with_factor()
        # A start may carry in large terms that cancel, so its rays get no allowance for rounding.
        self.certifier.near_misses, self.subproblem.may_stop_at_ray = -inf, True
        self.subproblem.tableau.seconds = self.subproblem.last_poll = 0.0
        self.subproblem.allowed = (COLD_BUDGET if manner == COLD else WARM_BUDGET) * self.interior_seconds

    def _go_on_with_factor(self) -> None:
        has_factor: Flag = self.subproblem.has_factor()
        self.uses = self.uses + 1 if has_factor else 1
        self.age = self.age + 1 if has_factor and self.subproblem.tableau.version == self.version else 0
        self.subproblem.tableau.expect_uses(self.uses)
        if self.is_rough and self.age == LASTING_AGE:
            self.is_rough = not self.subproblem.factor_to_last(False)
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
