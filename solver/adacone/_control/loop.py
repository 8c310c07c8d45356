"""The one loop. It owns the state of a solve, takes readings, and carries out a controller's decisions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from adacone._check.certificates import Certificate
from adacone._check.matched import MatchedMonitor
from adacone._check.monitor import Context, Monitor
from adacone._check.outcome import Verdict
from adacone._check.rays import Candidate, RaySearch
from adacone._control.controller import NEAR, Controller
from adacone._control.terms import ASKED_FOR, Action, Decider, Decision, Means, Reading
from adacone._control.timetable import Timetable
from adacone._iterate.central import CentralPath, path_cost
from adacone._iterate.linear import Breakdown, LinearSolver, Unreliable
from adacone._iterate.policies import Auto, Paper, Plain, Policy
from adacone._iterate.policies.paper import schedule
from adacone._iterate.splitting import Splitting
from adacone._iterate.step import Step
from adacone._linear import Succession
from adacone._prepare import Translation
from adacone._prepare.pipeline import rescaled
from adacone._problem.model import Triple
from adacone._problem.settings import Settings

POLICIES: dict[str, Callable[[Settings, LinearSolver], Policy]] = {
    "auto": Auto,
    "paper": Paper,
    "plain": Plain,
}
#: New units are worth the work if one of them differs from the old by this factor.
UNEVEN = 10.0

#: Solves an auxiliary problem for the form's Farkas ray (given True) or improving ray.
Rescue = Callable[[Translation, bool], Certificate | None]


class Loop:
    """The solve of one model, from the form's point `start` if there is one. `monitor` has the best point."""

    #: The kind of step in use, and its state.
    _step: Step[Any]
    _state: Any
    #: Where splitting stood when the central path took over.
    _paused: Any

    def __init__(
        self,
        context: Context,
        translation: Translation,
        solvers: Succession,
        start: Triple | None,
        rescue: Rescue | None,
    ) -> None:
        settings = context.settings
        self._context, self._solvers, self._rescue, self._start = context, solvers, rescue, start
        self._controller: Decider = Controller(settings.tol, warm=start is not None)
        if settings.method != "auto":
            self._controller = Timetable(schedule(settings, bool(translation.form.domain.cones.count)))
        self.monitor = (MatchedMonitor if settings.match else Monitor)(context)
        #: The form in its first units, and the linear solver's place in the succession.
        self._original, self._place = translation, 0
        #: The last rough candidate for a certificate.
        self._rough: Candidate | None = None
        #: A warm start, until it has been tried as an answer.
        self._unchecked = start
        self._follow(translation)

    def run(self) -> Verdict:
        """Take steps, check, decide and act, until there is a verdict."""
        if not len(self._form.c):
            return self.monitor.without_variables()
        outcome: Verdict | bool = self.monitor.limit() or True
        decision: Decision | None = None
        while not isinstance(outcome, Verdict):
            try:
                outcome = self._carry_out(decision) if decision else self._begin(self._start)
                while outcome is True:
                    outcome = self._advance()
            except (Unreliable, Breakdown) as failure:
                decision = Decision(self._controller.after_failure(type(failure) is Unreliable), str(failure))
                if decision.action is Action.stop:
                    raise
        return outcome

    def _advance(self) -> Verdict | bool:
        """One turn of the loop."""
        controller, monitor, step = self._controller, self.monitor, self._step
        count = int(min(controller.steps_due, monitor.until_check(step.linear)))
        self._state = step.advance(self._state, count)
        self._context.work.count(step.kind, count)
        if verdict := monitor.check(step.measure(self._state), controller.excuses_rounding):
            return verdict
        start, self._unchecked = self._unchecked, None
        if verdict := monitor.already_optimal(start):
            return verdict
        if monitor.missed:
            self._state = step.refreshed(self._state)
        estimate, left = monitor.estimate, step.left(self._state)
        del step  # a decision may free the linear solver's memory

        reading = Reading(count, monitor.error, estimate.scaled, max(estimate.growth), monitor.missed, left)
        decision = controller.decide(reading)
        while not (outcome := self._carry_out(decision)):
            decision = controller.otherwise()
        return outcome

    def _carry_out(self, decision: Decision) -> Verdict | bool:
        """A verdict; or True if the steps can go on, and False if the decision has come to nothing."""
        action = decision.action
        if action is not Action.screen_rays and (verdict := self.monitor.limit()):
            return verdict
        if action in (Action.screen_rays, Action.refine_ray, Action.solve_for_ray):
            ray = self._look_for_certificate(decision)
            return self.monitor.certified(ray) if ray else False
        if action in (Action.change_units, Action.change_lagging_units):
            return self._change_units(decision)
        self._note(decision)
        match action:
            case Action.go_on:
                return True
            case Action.condition:
                policy, before = self._splitting.policy, self._state
                policy.iterations, policy.errors = self._context.work.iterations, self.monitor.estimate.errors
                self._state = self._step.condition(before)
                if self._step is self._splitting and self._state is before:
                    self._context.log.decision("keep O", "the policy returned None")
                    return True
            case Action.vary:
                self._splitting.policy.vary()
                self._state = self._step.condition(self._state)
            case Action.follow_path:
                # Splitting that drags on may be much further from the answer than its error says.
                error = self.monitor.error if self._start else math.inf
                self._paused, self._step = self._state, CentralPath(self._step.linear, error)
                self._state = self._step.start(self.monitor.latest())
            case Action.restart_path:
                self._step = CentralPath(self._step.linear)
                self._state = self._step.start(self.monitor.latest())
            case Action.split:
                self._leave_the_path()
            case Action.change_linear_solver:
                self._place += 1
                return self._begin(self.monitor.hand_over(NEAR) or self._start)
            case Action.start_over:
                self._controller, self._place, self._start = self._controller.successor(), 0, None
                self._follow(self._original)
                self._begin(None)
            case _:
                return self.monitor.stalled(NEAR)
        self._context.work.conditionings += 1
        return True

    def _note(self, decision: Decision) -> None:
        self._controller.done(decision.action)
        self._context.log.decision(decision.action.value, decision.reason)

    def _follow(self, translation: Translation) -> None:
        """Work on this form from now on."""
        self._translation, self._form = translation, translation.form.moved(self._solvers.device)
        self._rays = RaySearch(translation, self._form)
        self.monitor.follow(translation, self._form)

    def _begin(self, point: Triple | None) -> Verdict | bool:
        """Take the linear solver whose turn it is, and start afresh or from a point on the host."""
        (settings, work, log, _), translation = self._context, self._translation
        vars(self).update(_step=None, _splitting=None, _state=None, _rough=None)  # frees the last factors
        found = self._solvers.solver(translation.matrix, translation.form.domain.cones, self._place)
        if found is None:
            return self.monitor.failed("no linear solver can factor this matrix")
        self._place, linear = found
        work.linear_solver = linear.name
        log.table(linear.matrix.shape, linear.name, translation.dualised)
        linear.load(self._form)

        cost = math.inf if settings.match or settings.steps == "splitting" else path_cost(linear)
        if settings.steps == "central_path" and cost < math.inf:
            cost = ASKED_FOR
        means = Means(linear.conditioning_interval(), cost, linear.provisional, linear.patience)
        self._step = self._splitting = Splitting(linear, POLICIES[settings.method](settings, linear))
        self._paused, self._splitting.policy.iterations = None, work.iterations
        if self._controller.begin(means) is Action.follow_path:
            log.decision(Action.follow_path.value, "it comes first in this attempt")
            self._step = CentralPath(linear)
        self._state = self._step.start(self._on_device(point))
        self.monitor.factored(linear)
        return True

    def _on_device(self, point: Triple | None) -> Triple | None:
        return point and Triple(*map(self._solvers.device.upload, point))

    def _leave_the_path(self) -> None:
        """Split from the best point if that is near the answer, and else from where splitting stood."""
        self._step, point = self._splitting, self.monitor.hand_over(NEAR)
        if point or self._paused is None:
            self._state = self._splitting.start(self._on_device(point))
        else:
            self._state = self._splitting.condition(self._paused)

    def _change_units(self, decision: Decision) -> Verdict | bool:
        """O can make up for poor units only within its spread, so beyond that they go into the data."""
        if not self._context.settings.equilibrate:
            return False
        logs = self._solvers.device.download(self._splitting.scaling.imbalance())
        if decision.action is Action.change_lagging_units:
            logs = logs + np.log(self.monitor.lagging_units())
        if np.abs(logs).max() < math.log(UNEVEN):
            return False
        self._note(decision)
        reached = self._translation.last.back(self.monitor.latest())
        self._follow(rescaled(self._translation, np.exp(logs)))
        return self._begin(self._translation.last.forward(reached))

    def _look_for_certificate(self, decision: Decision) -> Certificate | None:
        if decision.action is Action.screen_rays:
            ray, self._rough = self._rays.screen(*self.monitor.last_two(), self.monitor.estimate.growth)
            return ray
        if self._rough is None:
            return None
        self._note(decision)
        if decision.action is Action.solve_for_ray:
            return self._rescue(self._translation, self._rough.y is not None) if self._rescue else None
        linear, scaling = self._step.linear, self._step.linear.scaling
        if not (ray := self._rays.refined(self._rough, linear)):
            linear.load(self._form)
            if self._step is self._splitting:  # the central path factors before each step anyway
                linear.factor(scaling)
        return ray
