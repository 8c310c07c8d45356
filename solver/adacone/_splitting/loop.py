"""The loop of Douglas–Rachford splitting: take steps, estimate the error, and do what the schedule decides.

O is the paper's conditioning matrix, and a *conditioning* replaces O and factors the linear system again.
"""

import math

import numpy as np

from adacone._engine.prepared import PreparedProblem
from adacone._engine.terms import LOCAL_FACTOR, NEAR, ROUNDING, RUNNING, SPLITTING, STALLED
from adacone._iterate.iteration import Carried, Iterate
from adacone._iterate.linear import Breakdown, Measurement, Unreliable
from adacone._iterate.policies.auto import Auto
from adacone._iterate.policies.base import Policy, Restart
from adacone._iterate.policies.paper import Paper, schedule
from adacone._iterate.policies.uniform import Uniform
from adacone._linear.choose import FallbackChain
from adacone._prepare.step import read, write
from adacone._prepare.views import array_form, array_matrix
from adacone._problem.model import Triple
from adacone._problem.settings import Settings
from adacone._run.log import Log
from adacone._splitting.estimate import Estimator
from adacone._splitting.rays import Candidate, RaySearch
from adacone._splitting.schedule import Action, AdaptiveSchedule, Costs, Decision, IterationInfo, Schedule

POLICIES = {"auto": Auto, "paper": Paper, "plain": Policy}
#: The exact check waits until the scaled form's residuals are within this multiple of the tolerance.
SCALED_FACTOR = 100.0


class Loop:
    """One run of splitting on a prepared problem.

    If it `may_hand_over`, it stalls early: it has a warm start, or the interior-point method could take over.
    """

    _state: Iterate

    def __init__(
        self,
        settings: Settings,
        log: Log,
        prepared: PreparedProblem,
        solvers: FallbackChain,
        may_hand_over: bool,
    ) -> None:
        self._settings, self._log, self._monitor, self._solvers = settings, log, prepared.monitor, solvers
        self._is_adaptive, self._may_hand_over = not prepared.monitor.keeps_last, may_hand_over
        #: The linear solver's place in the fallback chain, and its name.
        self._place, self.linear_solver = 0, "none"
        #: Why it has ended, where the outcome does not say it all.
        self.detail = ""
        #: Until it is checked: the best measurement with its estimated error, or the paper's methods' last.
        self._kept: tuple[Measurement, float] | None = None
        #: The least error in the scaled form. That on the user's data can be far larger, after postsolve.
        self.least_estimate = math.inf
        self._candidate_ray: Candidate | None = None
        self._follow(prepared)

    def run(self, start: Triple | None) -> int:
        """The outcome. Unless that is a certificate, the monitor then has the best point."""
        outcome, decision, self._start = RUNNING, None, start
        self._schedule: Schedule = AdaptiveSchedule(
            self._settings.tol, self._may_hand_over and start is not None
        )
        if self._settings.method != "auto":
            self._schedule = Schedule(schedule(self._settings, bool(self._prepared.form.cones.count)))
        try:
            while outcome == RUNNING:
                try:
                    outcome = self._change_solver(decision) if decision else self._begin(start)
                    while outcome == RUNNING:
                        outcome = self._advance()
                except Unreliable as failure:
                    decision = Decision(Action.change_linear_solver, str(failure))
        except Breakdown as failure:
            outcome, self.detail = STALLED, str(failure)
        if outcome == STALLED:
            self.check_kept()
        return outcome

    def check_kept(self) -> Triple | None:
        """Offer the monitor the kept point. Returns that, if it is near the answer."""
        kept, self._kept = self._kept, None
        if kept is None:
            return None
        self._monitor.postsolve_and_check_now(self._prepared.form, *(point := self._on_host(kept[0])))
        return point if kept[1] < NEAR else None

    def _on_host(self, measurement: Measurement) -> Triple:
        parts = measurement.x, measurement.y(), measurement.z
        return Triple(*(np.ascontiguousarray(self._solvers.device.download(part), float) for part in parts))

    def _follow(self, prepared: PreparedProblem) -> None:
        """Work on this problem's standard form from now on."""
        self._prepared, self._host_form = prepared, array_form(prepared.form)
        self._form = self._host_form.moved(self._solvers.device)
        removed = prepared.form.model.constant - prepared.monitor.check.model.constant * (
            -1 if prepared.is_dual else 1
        )
        self._estimator = Estimator(self._form, prepared.form.width, removed)
        self._rays = RaySearch(prepared, self._host_form, self._form)

    def _begin(self, point: Triple | None) -> int:
        """Take the linear solver whose turn it is, and start afresh or from a point on the host."""
        # This frees the last linear solver's memory before the next one is built.
        vars(self).update(_linear=None, _policy=None, _state=None, _candidate_ray=None, _recent=())
        if (found := self._solvers.solver(self._prepared, self._host_form.domain.cones, self._place)) is None:
            raise Breakdown("no linear solver can factor this matrix")
        self._place, self._linear = found
        linear, self.linear_solver = self._linear, self._linear.name
        self._log.table(linear.matrix.shape, linear.name, self._prepared.is_dual)
        linear.load(self._form)
        has_rival = self._may_hand_over and self._prepared.may_use_interior_point
        interior_point_cost = linear.interior_point_cost(self._form.domain.cones) if has_rival else math.inf
        interval = linear.conditioning_interval()
        self._schedule.begin(Costs(interval, interior_point_cost, linear.has_fallback, linear.patience))
        self._policy = (Uniform if linear.is_uniform else POLICIES[self._settings.method])(
            self._settings, linear
        )
        self._policy.iterations = self._monitor.iterations
        point = point and Triple(*map(linear.device.upload, point))
        y = point.y if point else linear.device.xp.zeros(len(self._form.b))
        self._restart(self._policy.start(point and (point.x, point.z)), linear.carry(y))
        self._monitor.count(SPLITTING, 0, int(not self._monitor.factorisations))
        return RUNNING

    def _restart(self, restart: Restart, y: Carried) -> None:
        """Factor the new O, and set s = O⁻¹x − Oz, so that x and z stay where they are."""
        self._linear.factor(restart.scaling)
        (_, x, z), scaling = restart, self._linear.scaling  # the linear solver may have rounded O
        self._state = Iterate(scaling.apply(x, -1) - scaling.apply(z, 1), y, x, z, x, x)

    def _refresh(self) -> None:
        """The check contradicts the estimate, so recompute what the linear solver updates step by step."""
        self._state = self._state._replace(y=self._linear.refreshed(self._state.y))

    def _iterate(self, count: int) -> None:
        self._state = self._linear.advance(self._state.s, self._state.y, count, self._policy.relaxation)
        self._monitor.count(SPLITTING, count, 0)

    def _advance(self) -> int:
        """One turn of the loop."""
        settings, done, every = self._settings, self._monitor.iterations, self._linear.check_every
        # Under the default method each conditioning brings an estimate too.
        every = settings.check_every or every
        until_check = 2 * every if self._is_adaptive and not settings.check_every else every - done % every
        count = int(min(self._schedule.steps_due, until_check, settings.max_iter - done))
        self._iterate(count)
        now = self._policy.reported(self._linear.measure(self._state))
        self._estimate = estimate = self._estimator.estimate(now)
        if not math.isfinite(sum(estimate.errors)):
            raise Breakdown("the iterates overflowed")
        error = max(*estimate.errors, now.uncertainty)  # the last is the drift of a float32 linear solver
        # The user's norms overlook rows of small scale. So the residuals of the scaled form count too, and
        # their effect on the objective, which the check allows to be LOCAL_FACTOR times the tolerance.
        if self._is_adaptive:
            error = max(error, estimate.scaled / SCALED_FACTOR, estimate.effect / LOCAL_FACTOR)
        self.least_estimate = min(self.least_estimate, max(estimate.scaled, estimate.errors[2]))
        self._recent: tuple[Measurement, ...] = (*self._recent[-1:], now)

        exact = self._check(now, error)
        if exact is None and not (self._is_adaptive and self._kept and error > self._kept[1]):
            self._kept = now, error
        elif exact is not None and (not self._is_adaptive or (self._kept and exact <= self._kept[1])):
            self._kept = None
        if exact is None and self._monitor.observer is not None:
            self._monitor.check_for_observer(self._prepared.form, *self._on_host(now))
        if (outcome := self._outcome()) != RUNNING:
            return outcome
        if exact is not None:
            self._refresh()
        info = IterationInfo(
            count, error if exact is None else exact, max(estimate.growth), exact is not None
        )
        return next(each for each in map(self._carry_out, self._schedule.decisions(info)) if each is not None)

    def _check(self, now: Measurement, error: float) -> float | None:
        """The exact error, if the estimate suggests an answer or can fall no further."""
        estimate, tol = self._estimate, self._settings.tol
        if error > tol and not (estimate.scaled < 10 * ROUNDING and estimate.errors[2] <= tol):
            return None
        return self._monitor.postsolve_and_check_now(self._prepared.form, *self._on_host(now))

    def _outcome(self) -> int:
        return self._monitor.outcome()

    def _carry_out(self, decision: Decision) -> int | None:
        """An outcome, or None if the decision has come to nothing."""
        action, policy, errors = decision.action, self._policy, self._estimate.errors
        if action in (Action.screen_rays, Action.polish_ray):
            outcome = self._look_for_certificate(decision)
            return None if outcome == STALLED else outcome
        if action is Action.rescale:
            return self._rescale(decision)
        if action is Action.change_linear_solver:
            return self._change_solver(decision)
        self._note(decision)
        if action is Action.vary:
            policy.vary()
        if action in (Action.condition, Action.vary):
            policy.iterations = self._monitor.iterations
            policy.errors = (errors[1], errors[0], errors[2]) if self._prepared.is_dual else errors
            if restart := policy.condition(self._state, self._linear.scaling):
                self._restart(restart, self._state.y)
                self._monitor.count(SPLITTING, 0, 1)
            else:
                self._log.decision("keep O", "the policy returned None")
        return STALLED if action is Action.stop else RUNNING

    def _change_solver(self, decision: Decision) -> int:
        self._note(decision)
        self._place += 1
        return self._begin(self.check_kept() or self._start)

    def _note(self, decision: Decision) -> None:
        self._schedule.done(decision.action)
        self._log.decision(decision.action.value, decision.reason)

    def _rescale(self, decision: Decision) -> int | None:
        """O can make up for poor scale factors only within its spread, so the rest goes into the data."""
        old = self._prepared
        if (
            prepared := old.rescaled(self._solvers.device.download(self._linear.scaling.imbalance()))
        ) is None:
            return None
        self._note(decision)
        self.check_kept()
        prepared.scaled_matrix = array_matrix(prepared.form)
        write(old.form.point, self._on_host(self._recent[-1]))
        prepared.form.take_point_of(old.form)
        self._follow(prepared)
        return self._begin(read(prepared.form.point))

    def _look_for_certificate(self, decision: Decision) -> int:
        """The outcome that a certificate proves, or STALLED if none is found."""
        if decision.action is Action.screen_rays:
            outcome, self._candidate_ray = self._rays.screen(
                self._recent[-1], self._recent[0], self._estimate.growth
            )
            return outcome
        if self._candidate_ray is None:
            return STALLED
        self._note(decision)
        linear, scaling = self._linear, self._linear.scaling
        try:
            outcome = self._rays.refined(self._candidate_ray, linear)
        finally:
            linear.load(self._form)
        if outcome == STALLED:
            linear.factor(scaling)
        return outcome
