"""The active-set method's subproblem: the form's own, with a small proximal term on x and y around a centre.

It is feasible and strictly convex even if P is singular, the active rows are dependent, or the form has no
answer. For any active set the KKT equations then give one solution. A variable's *side* is its bound
status: at the lower bound, at the upper one, or inactive. A *violation* is an inactive variable
beyond a bound, or an active one whose multiplier has the wrong sign. There are two ways to end them:

- A *block pivot* changes the sides of all violations at once, and factors again. It is quick, but can cycle.
- The *dual method* of Goldfarb and Idnani changes one side at a time. It keeps multipliers of the right sign,
  and moves them towards the solution's. It releases the first that reaches 0, or else activates a violated
  bound. The dual objective rises, so no set comes back. Against rounding error, a variable's tolerance also
  grows each time that it changes sides, as in the EXPAND rule of the simplex method.
"""

import cython

from adacone._engine.terms import ACTIVE_SET, NONE, RUNNING, VALUE

if not cython.compiled:
    from adacone._engine.arrays import assign, fill, integers, reals
    from adacone._engine.kkt import SparseKkt
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, clip, inf, poll
    from adacone._engine.tableau import Tableau

#: The proximal parameters, against the typical sizes: in a factor for reuse, in any other, and where the
#: reduced Hessian is singular. Then, as in any LP, only the proximal term keeps the pivots stable.
REUSABLE_WEIGHT, CURVED_WEIGHT, FLAT_WEIGHT = 1e-11, 1e-9, 1e-7
#: A violation counts from the first share of the tolerance on, and from the second multiple of the proximal
#: term's own effect. Each change of sides widens a variable's tolerance by the third factor.
FEASIBILITY, PROXIMAL_MARGIN, WIDENING = 1e-4, 30.0, 3.0
#: Updates of the Schur complement may cost this multiple of a factorisation, since their columns serve again.
FAVOUR = 2.0
#: Block pivots end once so many have set no new low in the number of violations.
SETBACKS = 2
#: Active bounds are inconsistent if the proximal term on y has to take up this share of a typical x.
INCONSISTENT = 1e-4
#: The predicted seconds between two looks at the clock.
BETWEEN_POLLS = 1e-4


class Subproblem:
    """Write `point`, `sides` and `allowed` first. The centre is the point, moved onto the active bounds.

    `tableau` is the KKT factor with its updates. An *exchange* updates it for one variable's change of sides.
    """

    def __init__(self, kkt: SparseKkt, monitor: Monitor) -> None:
        self.kkt, self.form, self.monitor, self.tableau = kkt, kkt.form, monitor, Tableau(kkt)
        n, m = self.form.n, self.form.m
        self.point, self.centre = PrimalDual(n, m), PrimalDual(n, m)
        #: 1 at a lower bound, −1 at an upper one, and else 0; and the same for another set.
        self.sides, self.other_sides = integers(n), integers(n)
        #: The interval without a violation for each of the tableau's values; and the dual method's z.
        self.least, self.most, self.kept = reals(n), reals(n), reals(n)
        #: The least violation that counts, and each variable's multiple of that.
        self.feasibility, self.widenings = 0.0, reals(n)
        #: The centre's residuals Aᵀy − c − Px and b − Ax, and the largest relative one.
        self.dual, self.primal, self.px, self.residual = reals(n), reals(m), reals(n), inf
        #: The size of z against that of x, and the proximal weight.
        self.ratio = self.weight = 0.0
        #: The tableau's predicted seconds at which to give up, and at which it last looked at the clock.
        self.allowed = self.last_poll = 0.0
        #: Whether the dual method may end early, where the multipliers make a Farkas ray.
        self.may_stop_at_ray = False
        #: What has ended the solve between two steps, if anything; and the step that an observer saw last.
        self.outcome, self.shown, self.glimpse = RUNNING, NONE, self.form.cleaned

    def take_ratio(self, ratio: float) -> None:
        """Reset the proximal parameter. The next factor must be new, or come from `factor_for_reuse`."""
        self.ratio = ratio
        self.weight = FLAT_WEIGHT if self.form.model.P is None else CURVED_WEIGHT

    def has_factor(self) -> Flag:
        return self.tableau.version == self.kkt.version

    def increase_regularisation(self) -> Flag:
        """Take the proximal parameter for a singular reduced Hessian. False if it has that already."""
        is_new: Flag = self.weight != FLAT_WEIGHT
        self.weight, self.tableau.version = FLAT_WEIGHT, NONE if is_new else self.tableau.version
        return is_new

    def factor_for_reuse(self, always_factors: Flag) -> Flag:
        """Factor with the inequality rows inactive, and put the active ones into the Schur complement.

        An active row that is eliminated before its variables costs half the digits of each solve. In the
        Schur complement it costs none, and so later solves need only one outer iteration. That takes a
        nonsingular reduced Hessian and few active rows. Without those it returns False, and it then factors
        for the present set if it `always_factors`.
        """
        moved = 0
        for j in range(self.form.n):
            is_inequality: Flag = j >= self.form.width and self.form.lower[j] != self.form.upper[j]
            self.other_sides[j] = 0 if is_inequality else self.sides[j]
            moved += self.other_sides[j] != self.sides[j]
        is_reusable: Flag = moved <= self.tableau.complement.capacity // 2 and self.weight < FLAT_WEIGHT
        if is_reusable:
            self.weight = REUSABLE_WEIGHT
        elif always_factors:
            self.other_sides[:] = self.sides
        else:
            return False
        if not self.tableau.rewind(self.other_sides, self.ratio, self.weight):
            self.tableau.factor(self.other_sides, self.ratio, self.weight)
        self.monitor.count(ACTIVE_SET, 0, 1)
        if self.weight < FLAT_WEIGHT and (self.kkt.ldl.lost_pivots or not self._exchange_the_rest()):
            self._factor()
            return False
        return is_reusable

    def solve(self) -> Flag:
        """Find the active set without a violation, and leave its values in the tableau. False gives up."""
        fewest, setbacks = self.form.n + 1, 0
        self.outcome, self.shown = RUNNING, NONE
        fill(self.widenings, 1.0)
        self.solve_for_set()
        while True:
            count, seconds = 0, 0.0
            for j in range(self.form.n):
                if not self.least[j] <= self.tableau.values[j] <= self.most[j]:
                    count, seconds = count + 1, seconds + self.tableau.exchange_seconds(j)
            if not count or not self._may_go_on():
                return not count
            is_expensive: Flag = seconds > FAVOUR * (self.kkt.seconds + self.tableau.solve_seconds)
            is_expensive |= count > self.tableau.complement.capacity
            setbacks += count >= fewest
            if is_expensive and count < fewest:
                fewest, self.other_sides[:] = count, self.sides
            if is_expensive and setbacks < SETBACKS and self.weight < FLAT_WEIGHT:
                for j in range(self.form.n):
                    if not self.least[j] <= self.tableau.values[j] <= self.most[j]:
                        self._change_side(j)
            elif is_expensive and count > fewest:  # back to the best set
                self.sides[:], fewest, setbacks = self.other_sides, self.form.n + 1, SETBACKS
            else:
                return self.tableau.seconds + 2 * seconds < self.allowed and self._pivot_singly()
            self.solve_for_set()

    def _may_go_on(self) -> Flag:
        """It is asked between two steps. `outcome` says why not, unless the work allowed is spent."""
        if self.monitor.observer is not None and self.monitor.iterations != self.shown:
            self.shown = self.monitor.iterations
            self._write_solution(self.glimpse)
            self.tableau.write_y(self.glimpse.y)
            self.monitor.check_for_observer(self.form, self.glimpse.x, self.glimpse.y, self.glimpse.z)
            self.outcome = self.monitor.outcome()
        else:
            self.outcome = self.monitor.limit_or(RUNNING)
        if self.tableau.seconds > self.last_poll + BETWEEN_POLLS:
            self.last_poll = self.tableau.seconds
            poll()
        return self.outcome == RUNNING and self.tableau.seconds < self.allowed

    def solve_for_set(self) -> None:
        """Bring the centre and the tableau to the present set, and find its values."""
        assign(self.centre.flat, 1.0, self.point.flat)
        seconds = 0.0 if self.has_factor() else inf
        for j in range(self.form.n):
            if self.sides[j]:
                self.centre.x[j] = self.bound(j)
            elif j >= self.form.width:
                self.centre.y[self.form.origins[j] - self.form.width] = 0.0
            if self._needs_exchange(j):
                seconds += self.tableau.exchange_seconds(j)
        if seconds and not (seconds < FAVOUR * self.kkt.seconds and self._exchange_the_rest()):
            self._factor()
        self.monitor.count(ACTIVE_SET, 1, 0)
        self._find_residuals()
        self.feasibility = max(
            FEASIBILITY * self.monitor.tol, PROXIMAL_MARGIN * self.weight * min(self.residual, 1.0)
        )
        self.tableau.load(self.centre, self.dual, self.primal)
        self.tableau.evaluate(True)
        for j in range(self.form.n):
            self._find_interval(j)

    def _needs_exchange(self, j: Index) -> Flag:
        return (self.sides[j] != 0) != (self.tableau.was_active[j] != (self.tableau.places[j] != NONE))

    def _exchange_the_rest(self) -> Flag:
        """Update the tableau to the present set. False if that fails."""
        is_done: Flag = True
        for j in range(self.form.n):
            is_done = is_done and (not self._needs_exchange(j) or self.tableau.exchange(j, 0.0))
        return is_done

    def _factor(self) -> None:
        """Lost pivots show that the reduced Hessian is singular."""
        self.weight = max(self.weight, CURVED_WEIGHT)
        self.tableau.factor(self.sides, self.ratio, self.weight)
        self.monitor.count(ACTIVE_SET, 0, 1)
        if self.kkt.ldl.lost_pivots and self.increase_regularisation():
            self._factor()

    def _find_residuals(self) -> None:
        """An inactive slack first takes its row's value."""
        self.form.times(VALUE, self.centre.x, self.primal)
        self.form.transpose_times(VALUE, self.centre.y, self.dual)
        self.form.hessian_times(self.centre.x, self.px)
        primal = dual = 0.0
        for i in range(self.form.m):
            self.primal[i] = self.form.b[i] - self.primal[i]
        for j in range(self.form.n):
            self.dual[j] -= self.form.c[j] + self.px[j]
            dual = max(dual, 0.0 if self.sides[j] else abs(self.dual[j]))
        for j in range(self.form.width, self.form.n):
            if not self.sides[j]:
                i = self.form.origins[j] - self.form.width
                self.centre.x[j], self.primal[i] = self.centre.x[j] - self.primal[i], 0.0
        for i in range(self.form.m):
            primal = max(primal, abs(self.primal[i]))
        self.residual = max(primal / self.form.typical_x, dual / self.form.typical_z)
        self.tableau.seconds += self.tableau.solve_seconds

    def bound(self, j: Index) -> float:
        """The bound that an active variable is at."""
        return self.form.lower[j] if self.sides[j] > 0 else self.form.upper[j]

    def _find_interval(self, j: Index) -> None:
        lower, upper, side = self.form.lower[j], self.form.upper[j], self.sides[j]
        margin = self.feasibility * self.widenings[j] * (self.form.typical_z if side else self.form.typical_x)
        if side:
            margin = inf if lower == upper else margin
            self.least[j], self.most[j] = -margin if side > 0 else -inf, inf if side > 0 else margin
        else:
            self.least[j], self.most[j] = lower - margin, upper + margin

    def _change_side(self, j: Index) -> None:
        """Release a variable that is a violation, or hold it at the bound that it passes."""
        self.sides[j] = 0 if self.sides[j] else 1 if self.tableau.values[j] < self.least[j] else -1

    def _pivot_singly(self) -> Flag:
        """The dual method, from the point's multipliers. False gives up."""
        n, is_afresh = self.form.n, True
        for j in range(n):
            self.kept[j] = clip(self.point.z[j], self.least[j], self.most[j])
        while True:
            chosen = self._advance()
            if chosen == NONE and is_afresh:
                return True
            if chosen != NONE and not self._may_go_on():
                return False
            is_afresh = chosen == NONE
            if is_afresh or self._pivot(chosen):
                self.tableau.evaluate(is_afresh)
                if not is_afresh and self.may_stop_at_ray and self._is_at_ray(chosen):
                    self.tableau.evaluate(True)
                    return True
            else:
                self.solve_for_set()
                for j in range(n):
                    self.kept[j] = clip(self.kept[j], self.least[j], self.most[j])

    def _is_at_ray(self, j: Index) -> Flag:
        """Whether a bound that has become active contradicts the others, and no multiplier gives way."""
        if not (
            self.sides[j] and self.weight * abs(self.tableau.values[j]) > INCONSISTENT * self.form.typical_z
        ):
            return False
        for k in range(self.form.n):
            if self.sides[k] and not self.least[k] <= self.tableau.values[k] <= self.most[k]:
                return False
        return True

    def _advance(self) -> Index:
        """Move the kept multipliers, and return the variable that changes sides, or NONE.

        Of the violated bounds it takes the worst, against its distance from the point. Where the solution
        has run far along a flat direction, that favours a bound which the primal simplex method would meet.
        """
        leaving, step_length, entering, worst = NONE, 1.0, NONE, -1.0
        for j in range(self.form.n):
            value = self.tableau.values[j]
            if not self.least[j] <= value <= self.most[j]:
                end = self.least[j] if value < self.least[j] else self.most[j]
                if self.sides[j]:
                    ratio = (end - self.kept[j]) / (value - self.kept[j])
                    if ratio < step_length or leaving == NONE:
                        leaving, step_length = j, min(ratio, 1.0) if ratio > 0 else 0.0
                else:
                    distance = max(self.point.x[j] - end if value < end else end - self.point.x[j], 0.0)
                    ratio = abs(value - end) / (distance + self.form.typical_x)
                    if not ratio <= worst:
                        entering, worst = j, ratio
        for j in range(self.form.n):
            self.kept[j] += step_length * (self.tableau.values[j] - self.kept[j])
        return entering if leaving == NONE else leaving

    def _pivot(self, j: Index) -> Flag:
        """Change the side of one variable. False if the tableau cannot follow."""
        self.kept[j] = 0.0
        self._change_side(j)
        self.widenings[j] *= WIDENING
        self._find_interval(j)
        is_done: Flag = self.tableau.exchange(j, self.bound(j) if self.sides[j] else 0.0)
        self.monitor.count(ACTIVE_SET, is_done, 0)
        return is_done

    def take_solution(self, step: PrimalDual) -> tuple[float, float]:
        """Make it the point, and write its x and y less the centre's into `step`.

        Returns the relative residuals that the proximal terms on x and on y leave there.
        """
        residual_x = residual_y = 0.0
        self._write_solution(self.point)
        for j in range(self.form.n):
            step.x[j] = self.point.x[j] - self.centre.x[j]
            residual_x = max(residual_x, abs(step.x[j]))
        for i in range(self.form.m):
            step.y[i] = self.point.y[i] - self.centre.y[i]
            residual_y = max(residual_y, abs(step.y[i]))
        return self.weight * residual_x / self.form.typical_x, self.weight * residual_y / self.form.typical_z

    def _write_solution(self, out: PrimalDual) -> None:
        n = self.form.n
        for i in range(self.form.m):
            out.y[i] = self.tableau.values[n + i]
        for j in range(n):
            out.x[j] = self.bound(j) if self.sides[j] else self.tableau.values[j]
            out.z[j] = self.tableau.values[j] if self.sides[j] else 0.0
            if j >= self.form.width and not self.sides[j]:
                out.y[self.form.origins[j] - self.form.width] = 0.0
