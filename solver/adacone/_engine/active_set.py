"""The active-set method: conditioning at its limit, where each variable is either at a bound or inactive.

A step solves the KKT equations exactly for one such choice. An inactive variable that has passed a bound then
becomes active, and an active one whose multiplier has the wrong sign becomes inactive. That is Newton's
method on the fixed point of splitting. It ends in a few steps from a nearby answer, or not at all, so it
gives up early.
"""

import cython

from adacone._engine.terms import ACTIVE_SET, NONE, RUNNING, STALLED, VALUE

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, flags, integers, reals
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, exp, inf, log, truncated

#: A variable's entry of H, against the ratio of the typical sizes of z and x. The first holds it at its
#: bound. The second leaves it free, and is the least that keeps a factor stable. It serves as δ too.
HELD, FREE = 1e20, 1e-9
#: In its own units, a multiplier of the start counts from this size on. An interior answer has smaller ones.
ACTIVE = 1e-6
#: A bound is passed, or a sign is wrong, from this share of the tolerance on.
NOTICED = 1e-4
#: Rows that miss by this much clash. Their multipliers are then huge, and say only which bound to release.
CLASH = 1e-5
#: It gives up after so many steps that have set no new low in the number of changes, or so many in all.
PATIENCE, LONGEST = 3, 16


class ActiveSet:
    """It solves the form of its KKT solver, which must have no cones."""

    def __init__(self, kkt: KktSolver, monitor: Monitor) -> None:
        self.kkt, self.form, self.monitor, self.ratio = kkt, kkt.form, monitor, 0.0
        n, m = self.form.n, self.form.m
        self.point, self.direction = PrimalDual(n, m), Direction(n, m, kkt.size, False)
        #: 1 at a lower bound, −1 at an upper one, and else 0; and whether each was active in the last factor.
        self.sides, self.factored, self.version = integers(n), flags(n), NONE
        #: Aᵀy − c − Px, and b − Ax.
        self.dual, self.primal, self.px = reals(n), reals(m), reals(n)

    def suits_cold_start(self) -> Flag:
        """Whether P curves most variables, so that the answer without any bound is near the true one."""
        curved: Index = 0
        for j in range(self.form.width):
            curved += self.form.scales.curvature[j] > 0
        return 2 * curved > self.form.width

    def run(self, is_warm: Flag) -> Index:
        """One attempt, from the form's point or else from 0. A cold one ends at its first setback."""
        assign(self.point.whole, 1.0, self.form.point.whole)
        fill(self.point.whole[: 0 if is_warm else len(self.point.whole)], 0.0)
        for j in range(self.form.n):
            z, lower, upper = self.point.z[j] / self.form.typical_z, self.form.lower[j], self.form.upper[j]
            self.sides[j] = -1 if z < -ACTIVE and upper < inf else z > ACTIVE and lower > -inf
            self.sides[j] = 1 if lower == upper else self.sides[j]
        self._find_residuals()
        fewest, idle, last, tol = self.form.n + 1, 0, inf, self.monitor.tol
        for _ in range(LONGEST):
            self._take_step()
            primal, dual = self._find_residuals()
            changes = 1 if primal > CLASH and self._release_the_worst() else self._choose(NOTICED * tol)
            error = max(primal, dual)
            if not changes and error <= tol:
                self.monitor.confirm(self.form, self.point.x, self.point.y, self.point.z)
            elif self.monitor.observer is not None:
                self.monitor.look(self.form, self.point.x, self.point.y, self.point.z)
            outcome = self.monitor.outcome()
            if outcome != RUNNING:
                return outcome
            if not is_warm and (primal > CLASH or changes > 0.7 * fewest + 5):
                break
            if primal <= CLASH or changes != 1:
                # With no change left, further steps refine the solution, and should gain digits fast.
                idle += 0 if (changes < fewest if changes else error < last / 100) else 1
                fewest, last = min(fewest, changes) if changes else fewest, inf if changes else error
            if idle == PATIENCE:
                break
        return STALLED

    def _take_step(self) -> None:
        """Solve for the present choice. The last factor serves if it was for the same one."""
        # The ratio is rounded, so that a kept factor is exactly what a new one would be.
        ratio = exp(2.0 * truncated(log(self.form.typical_z / self.form.typical_x) / 2))
        is_stale: Flag = self.version != self.kkt.version or ratio != self.ratio
        self.ratio = ratio
        for j in range(self.form.n):
            is_stale |= self.factored[j] != (self.sides[j] != 0)
        if is_stale:
            for j in range(self.form.n):
                self.factored[j] = self.sides[j] != 0
                weight = HELD if self.sides[j] else FREE if j < self.form.width else 1 / HELD
                self.kkt.diagonal[j] = ratio * weight
            self.kkt.factor(0.0, FREE / ratio)
            self.version = self.kkt.version
            self.monitor.count(ACTIVE_SET, 0, 1)
        for j in range(self.form.n):
            miss = self._bound(j) - self.point.x[j] if self.sides[j] else 0.0
            self.direction.x[j] = self.kkt.diagonal[j] * miss
        self.kkt.solve(self.direction, self.dual, self.primal, 1.0, 1.0)
        for j in range(self.form.n):
            self.point.x[j] = self._bound(j) if self.sides[j] else self.point.x[j] + self.direction.x[j]
        add(self.point.y, 1.0, self.direction.y)
        for j in range(self.form.width, self.form.n):
            if not self.sides[j]:
                self.point.y[self.form.origins[j] - self.form.width] = 0.0
        self.monitor.count(ACTIVE_SET, 1, 0)

    def _bound(self, j: Index) -> float:
        return self.form.lower[j] if self.sides[j] > 0 else self.form.upper[j]

    def _find_residuals(self) -> tuple[float, float]:
        """The largest relative ones. An inactive slack takes its row's value, and an active entry its z."""
        self.form.times(VALUE, self.point.x, self.primal)
        self.form.transpose_times(VALUE, self.point.y, self.dual)
        self.form.hessian_times(self.point.x, self.px)
        primal = dual = 0.0
        for i in range(self.form.m):
            self.primal[i] = self.form.b[i] - self.primal[i]
        for j in range(self.form.n):
            self.dual[j] -= self.form.c[j] + self.px[j]
            self.point.z[j] = -self.dual[j] if self.sides[j] else 0.0
            dual = max(dual, abs(self.dual[j] + self.point.z[j]))
            if j >= self.form.width and not self.sides[j]:
                i = self.form.origins[j] - self.form.width
                self.point.x[j], self.primal[i] = self.point.x[j] - self.primal[i], 0.0
        for i in range(self.form.m):
            primal = max(primal, abs(self.primal[i]) / (self.form.typical_x + abs(self.form.b[i])))
        return primal, dual / self.form.typical_z

    def _release_the_worst(self) -> Flag:
        """Release the bound whose multiplier has the wrong sign by most, if there is one."""
        worst, least = NONE, 0.0
        for j in range(self.form.n):
            if self.sides[j] * self.point.z[j] < least and self.form.lower[j] != self.form.upper[j]:
                worst, least = j, self.sides[j] * self.point.z[j]
        if worst != NONE:
            self.sides[worst] = 0
        return worst != NONE

    def _choose(self, noticed: float) -> Index:
        """Choose again, and return how many variables change."""
        changes = 0
        for j in range(self.form.n):
            x, lower, upper = self.point.x[j], self.form.lower[j], self.form.upper[j]
            if self.sides[j]:
                if lower != upper and self.sides[j] * self.point.z[j] < -noticed * self.form.typical_z:
                    self.sides[j], changes = 0, changes + 1
            elif max(lower - x, x - upper) > noticed * self.form.typical_x:
                self.sides[j], changes = 1 if x < lower else -1, changes + 1
        return changes
