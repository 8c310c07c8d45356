"""The primal-dual interior-point method: its starts, its loop, and when it has a point checked.

x stays strictly inside the cones and z inside their duals. μ is here the barrier parameter, which is the mean
product of x and z, and δ is the regularisation of the KKT system.
"""

import cython

from adacone._engine.terms import CENTRAL_PATH, EMBEDDED, ITERATION_LIMIT, RUNAWAY, RUNNING, STALLED, WARM

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, inner, norm
    from adacone._engine.certificates import Certifier
    from adacone._engine.history import History
    from adacone._engine.kkt import Direction, KktSolver
    from adacone._engine.model import PrimalDual
    from adacone._engine.monitor import Monitor
    from adacone._engine.native import Flag, Index, clip, hypot, inf, isfinite, sqrt
    from adacone._engine.rays import RayFinder
    from adacone._engine.steps import Stepper

#: Without a predictor step, a cold start is this many times further inside than the norms of the data.
START_MARGIN = 10.0
#: A warm start is moved to a μ that is this multiple of the root mean square of its scaled residuals.
LIFT = 0.3
#: δ is at first this share of the diagonal. It is at least the second figure times typical_x / typical_z.
FIRST_REGULARISATION, LEAST_DELTA = 1e-12, 1e-18
#: The answer is near from this multiple of the tolerance on. There, at most so many steps only centre.
CLOSING, CENTRINGS = 1e6, 2
#: A problem is tiny with at most so many variables and rows.
TINY_PROBLEM = 16


class InteriorPoint(Stepper):
    """It solves the form of its KKT solver."""

    def __init__(self, kkt: KktSolver, monitor: Monitor, certifier: Certifier) -> None:
        Stepper.__init__(self, kkt)
        self.monitor, self.history, self.rays = monitor, History(), RayFinder(self, certifier)
        #: The best point by its estimate, whether that has yet to be checked, and whether any point has been.
        self.best, self.best_error = PrimalDual(self.form.n, self.form.m), inf
        self.has_unchecked = self.has_checked = False
        #: Whether the next step only centres, and how many have.
        self.is_centring, self.centrings = False, 0

    def run(self, mode: Index) -> Index:
        """One attempt, from the form's point if its manner is WARM."""
        if mode == EMBEDDED and self.per_tau is None:
            with cython.gil:
                self.per_tau = Direction(self.form, self.kkt.size)
        self.history.begin(mode)
        self.keeps_pace, self.best_error = mode != WARM, inf
        self.has_unchecked = self.has_checked = self.is_centring = self.is_homogeneous = False
        self.tau = self.primal_remaining = self.dual_remaining = 1.0
        self.regularisation, self.kappa, self.centrings = FIRST_REGULARISATION, 0.0, 0
        # A warm start may carry in large terms that cancel, so no count of near misses may excuse its rays.
        self.rays.certifier.near_misses = -inf if mode == WARM else 0.0
        self.bounds.load()
        self.kkt.forget()
        self.degree = self.bounds.count + self.cone_degree
        if mode == WARM:
            self._start_warm()
        else:
            self._start_cold(mode == EMBEDDED)
        self.find_residuals()
        self.is_homogeneous, self.first_mu = mode == EMBEDDED, self.mu
        self.kappa = self.mu if self.is_homogeneous else 0.0
        outcome = RUNNING
        while outcome == RUNNING and self._scale():
            self._factor()
            if self.is_centring:
                self.centre()
            elif self.is_homogeneous:
                self.step_in_embedding()
            else:
                self.step_directly(self.history.errors[self.history.steps] < CLOSING * self.monitor.tol)
            self.move(self.primal_step, self.dual_step)
            self.monitor.count(CENTRAL_PATH, 1, 0)
            self.find_residuals()
            outcome = self._assess()
        self.has_unchecked &= outcome in (RUNNING, STALLED, ITERATION_LIMIT)
        self.check_best()
        return STALLED if outcome == RUNNING else outcome

    def check_best(self) -> None:
        """Offer the monitor the best point of the last attempt."""
        if self.has_unchecked:
            self.has_unchecked = False
            self.monitor.postsolve_and_check(self.form, self.best.x, self.best.y, self.best.z)

    def _start_cold(self, is_further_out: Flag) -> None:
        """From a central point, a whole predictor step meets the equations. Its end is moved inside again."""
        reached_x, reached_z = norm(self.point.x), norm(self.point.z)
        # A point that has run away says nothing of the answer's size.
        has_run_away: Flag = max(reached_x / self.form.typical_x, reached_z / self.form.typical_z) > RUNAWAY
        if has_run_away or not is_further_out:
            reached_x = reached_z = 0.0
        fill(self.point.flat, 0.0)
        for j in range(self.form.n):
            self.point.x[j] = clip(0.0, self.form.lower[j], self.form.upper[j])
        typical_x, typical_z = self.form.typical_x, self.form.typical_z
        if is_further_out or self.form.cones.has_nonsymmetric or self.form.cones.largest_order:
            margin = START_MARGIN if is_further_out or self.form.cones.largest_order else 1.0
            depth_x = margin * max(self.form.norm_x, typical_x, reached_x)
            self.barrier.move_inside(depth_x, margin * max(self.form.norm_z, typical_z, reached_z))
        else:
            self.barrier.move_inside(typical_x, typical_z)
            if self.degree:
                self._predict_start(typical_x, typical_z)

    def _predict_start(self, typical_x: float, typical_z: float) -> None:
        self.find_residuals()
        if self._scale():
            self._factor()
            self.set_complementarity_rhs(0.0, 0.0, 0.0, 0.0, self.direction)
            self.solve(self.direction, 1.0, 1.0, inf)
            self.move(1.0, 1.0)
        outside_x, outside_z = self.barrier.violation()
        root = sqrt(1.0 * self.form.n)
        depth_x = outside_x + norm(self.point.x) / root + typical_x
        # With P, x and z take steps of one length, so a z that starts too small would hold both back.
        least_z: float = typical_z + (0.0 if self.form.model.P is None else START_MARGIN * self.form.norm_z)
        self.barrier.move_inside(depth_x, outside_z + norm(self.point.z) / root + least_z)

    def _start_warm(self) -> None:
        """Put the form's point on the central path, at a μ that suits its residuals.

        The form has n variables, of which the first `width` are no slacks.
        """
        assign(self.point.flat, 1.0, self.form.point.flat)
        self.find_residuals()
        typical_x, typical_z = self.form.typical_x, self.form.typical_z
        squared_residual = (norm(self.primal) / typical_x) ** 2 + (norm(self.dual) / typical_z) ** 2
        assign(self.work, 1.0, self.point.x)
        add(self.work, -typical_x / typical_z, self.point.z)
        self.form.cones.project(self.work, False)
        for j in range(self.form.n):
            nearest = clip(self.work[j], self.form.lower[j], self.form.upper[j])
            squared_residual += ((nearest - self.point.x[j]) / typical_x) ** 2
        depth = sqrt(LIFT * sqrt(max(squared_residual / (self.form.width + self.form.m), 1e-12)))
        # A start without multipliers knows only x, so z does most of the moving.
        skew = 1.0 if norm(self.point.multipliers) else LIFT
        self.barrier.move_inside(depth * typical_x * skew, depth * typical_z / skew)

    def _scale(self) -> Flag:
        """Scale the point, after taking back a part of the last step if rounding has left it outside."""
        for _ in range(20 if self.history.steps else 1):
            if self.barrier.scale(self.mu):
                return True
            self.move(-self.primal_step / 4, -self.dual_step / 4)
            self.primal_step, self.dual_step = 0.75 * self.primal_step, 0.75 * self.dual_step
            self.find_residuals()
        return False

    def _factor(self) -> None:
        self.kkt.factor(self.regularisation, LEAST_DELTA * self.form.typical_x / self.form.typical_z)
        self.monitor.count(CENTRAL_PATH, 0, 1)

    def _assess(self) -> Index:
        """Estimate the error, have a likely answer checked, and say how to go on."""
        tol, error = self.monitor.tol, self._estimate_error()
        if not isfinite(error):
            return STALLED
        if self._is_due_for_check(error):
            error = self.monitor.postsolve_and_check(self.form, self.point.x, self.point.y, self.point.z)
            if not self.has_checked:  # the errors so far may have been underestimates
                fill(self.history.errors, inf)
                self.has_checked, self.has_unchecked, self.best_error = True, False, error
        else:
            if self.monitor.observer is not None:
                self.monitor.check_for_observer(self.form, self.point.x, self.point.y, self.point.z)
            if error < self.best_error:
                assign(self.best.flat, 1.0, self.point.flat)
                self.best_error, self.has_unchecked = error, True
        has_halved: Flag = self.history.steps > 0 and error < self.history.errors[self.history.steps] / 2
        relative_mu = self.mu * self.tau**2 / self.first_mu if self.degree else 0.0
        relative_x = norm(self.point.x) / (self.form.norm_x + self.form.typical_x)
        relative_z = norm(self.point.multipliers) / (self.form.norm_z + self.form.typical_z)
        self.history.record(
            error, max(self.primal_remaining, self.dual_remaining, relative_mu), max(relative_x, relative_z)
        )
        outcome = self.monitor.outcome()
        if outcome != RUNNING:
            return outcome
        # From the search for a ray, STALLED means that no certificate was found.
        outcome = STALLED if has_halved else self.rays.look(self, tol)
        return outcome if outcome != STALLED or self.history.has_stalled(tol) else RUNNING

    def _is_due_for_check(self, error: float) -> Flag:
        """Correctors do not centre a nonsymmetric cone, so that gets steps of its own before the check."""
        # A tiny problem's step costs less than Python's call, so it goes on while each gains a digit.
        is_gaining: Flag = error < self.history.errors[self.history.steps] / 10
        tolerance_factor = 1.0 if self.form.cones.count else 3.0
        tolerance_factor = (
            0.01 if is_gaining and self.form.n + self.form.m <= TINY_PROBLEM else tolerance_factor
        )
        is_close: Flag = error <= tolerance_factor * self.monitor.tol
        is_off_centre: Flag = not self.is_centring or self.info.inverse_step_x > 0.5
        may_centre: Flag = self.form.cones.has_nonsymmetric and self.centrings < CENTRINGS
        self.is_centring = is_close and is_off_centre and may_centre
        self.centrings += self.is_centring
        return is_close and not self.is_centring

    def _estimate_error(self) -> float:
        """About what the check would find, from the form's own residuals."""
        objective = inner(self.form.c, self.point.x) + inner(self.px, self.point.x) / 2
        objective += self.form.model.constant - self.monitor.check.model.constant
        floor = min((self.degree + 1) * self.form.typical_x * self.form.typical_z, 1.0)
        objective_error = abs(inner(self.point.y, self.primal)) + abs(inner(self.point.x, self.dual))
        # Complementarity and the residual terms can cancel in the gap, so each must be small by itself.
        gap = max(self.complementarity, objective_error, abs(self.complementarity + self.residuals_in_gap()))
        primal = hypot(norm(self.primal), norm(self.bounds.residual[: self.bounds.count]))
        primal /= self.form.typical_x + self.form.norm_x + norm(self.point.x)
        dual = norm(self.dual) / (self.form.typical_z + self.form.norm_z + norm(self.point.z) + norm(self.px))
        # The last term passes on a NaN, which `max` may drop.
        return max(primal, dual, gap / (floor + 2 * abs(objective))) + 0.0 * (primal + dual + gap)
