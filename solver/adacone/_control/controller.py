"""What the default method does next, and above all what it does when a solve slows down.

After each check the loop hands over a `Reading`, and carries out the `Decision` that it gets back. Some
actions can come to nothing, as when there is no certificate to find. The loop then asks `otherwise`. So
`_splitting` and `_on_the_path` list the options by preference, and the first that works is taken.

A solve starts with splitting, unless the central path is predicted to be cheaper. While the error falls, O
is conditioned at a fixed interval. As a solve slows down, it meets these rules in turn:

1. A check that has not halved the error is screened for a certificate of infeasibility or unboundedness.
2. A warm start that is slow gives way to a cold one.
3. A slow solve gets new units, if its conditioning shows that the present ones are poor.
4. A solve that drags on goes over to the central path. It starts that again further out if its steps are
   short, and comes back to splitting if it stalls.
5. A stall brings the next linear solver; or a second attempt, from the start, by splitting alone if the
   path has been tried and else along the path; or else another way to condition.
6. A solve that still gains nothing is given up.

All the history of progress is here. docs/method.md says what each rule is worth.
"""

import math
from collections import Counter
from collections.abc import Iterator

from adacone._control.terms import ASKED_FOR, Action, Decision, Means, Reading
from adacone._rounding import RUNAWAY
from adacone._rules import on

#: A solve whose error is below this is near its answer.
NEAR = 1e-4
#: A solve is slow if its error has not fallen by `GAIN` in `SLOW` conditionings. It is stuck if the error has
#: not halved in `STUCK` of them, and has stalled after `STALLED`.
GAIN, SLOW, STUCK, STALLED = 10.0, 3, 8, 15
#: A splitting solve typically takes this many conditionings.
TYPICAL = 8
#: The most changes of units.
RESCALINGS = 12
#: After this many answers that failed the exact check and gained nothing, rounding error is excused.
MISSES = 3
#: A rough certificate is worth refining once the iterate has outgrown the data by this factor.
OUTGROWN = 100.0
#: A solve is given up once it has taken this many steps, of which the last two thirds have not divided the
#: error by 4.
LEAST_STEPS = 3000
#: Splitting drags on if the error has not fallen by this factor for the predicted cost of the central path.
DRAG = 30.0
#: In `SLOW` steps, a path that is blocked shrinks by less than the first factor, and an iterate that is
#: growing gains the second.
BLOCKED, GROWS = 2.5, 1.5


class Progress:
    """The least value that a measure had reached at each of some moments."""

    def __init__(self) -> None:
        self.least: list[float] = []

    def record(self, value: float, moments: int = 1) -> None:
        """Add moments."""
        self.least += [min(value, self.least[-1]) if self.least else value] * moments

    def gain(self, moments: int) -> float:
        """The factor by which it has fallen over the last moments; infinite while there are too few."""
        if len(self.least) <= moments:
            return math.inf
        return self.least[-1 - moments] / self.least[-1] if self.least[-1] else 1.0


class Controller:
    """The `Decider` of the default method, for one attempt to reach the tolerance `tol`.

    `first` is given for the last attempt only, and is the kind of step to start it with.
    """

    def __init__(self, tol: float, warm: bool = False, first: Action | None = None) -> None:
        self._tol, self._warm, self._first, self._last_attempt = tol, warm, first, first is not None
        self._on_path, self._may_follow_path = False, first is not Action.split
        #: How often each action has been carried out.
        self._done: Counter[Action] = Counter()
        #: The error at the last check, and the least error after each step.
        self._last_error, self._by_step = math.inf, Progress()
        #: The error, and what is left of the central path, at each conditioning since the last remedy.
        self._errors, self._left = Progress(), Progress()
        #: The error when a conditioning was last due, and the checks since a certificate was last refined.
        self._error_when_due, self._since_refining = 0.0, 0
        #: The answers that failed the exact check without halving the least error of such answers.
        self._misses, self._least_miss = 0, math.inf
        #: The conditionings before the last change of units.
        self._new_units_at = 0
        self.steps_due, self.excuses_rounding = 0.0, False

    def begin(self, means: Means) -> Action:
        self._means, going_on = means, bool(self._by_step.least)
        if self._first is None:
            cheaper = means.path_cost < TYPICAL and not self._warm and on("path_first")
            self._first = Action.follow_path if cheaper or means.path_cost == ASKED_FOR else Action.split
        kind = Action.split if going_on or means.path_cost == math.inf else self._first
        if not going_on:
            self._take_up(kind)
        self.steps_due = 1 if going_on or self._warm or self._on_path else means.interval
        return kind

    def _take_up(self, kind: Action) -> None:
        """Splitting from a given point is near its target for O, so it too conditions after one step."""
        self._errors, self._left, self._error_when_due = Progress(), Progress(), 0.0
        self._growths: list[float] = []
        self._on_path, self.steps_due = kind is not Action.split, 1
        self._may_follow_path &= not self._on_path

    def decide(self, reading: Reading) -> Decision:
        halved, self._last_error = reading.error <= self._last_error / 2, reading.error
        self.steps_due -= reading.steps
        self._since_refining += 1
        self._by_step.record(reading.error, reading.steps)
        if reading.missed:
            if self._on_path and self._least_miss == math.inf:  # the errors so far were underestimates
                self._errors = Progress()
            self._misses += not reading.error < self._least_miss / 2
            self._least_miss = min(reading.error, self._least_miss)
            self.excuses_rounding |= self._misses >= MISSES
        self._options = self._on_the_path(reading) if self._on_path else self._splitting(reading, halved)
        return next(self._options)

    def otherwise(self) -> Decision:
        return next(self._options)

    def done(self, action: Action) -> None:
        self._done[action] += 1
        match action:
            case Action.condition:
                self.steps_due = 1 if self._on_path else self._means.interval
            case Action.vary:
                self._errors, self.steps_due = Progress(), self._means.interval
            case Action.follow_path | Action.restart_path | Action.split:
                self._take_up(action)
            case Action.change_linear_solver:
                self._errors, self._misses = Progress(), 0
            case Action.change_units | Action.change_lagging_units:
                self._new_units_at = self._done[Action.condition]
                # A path that stalled may not in these units. A last attempt by splitting stays with that.
                self._may_follow_path = self._first is not Action.split or not self._last_attempt
            case Action.refine_ray:
                self._since_refining = 0

    def after_failure(self, unreliable: bool) -> Action:
        if self._on_path:
            return Action.split
        if unreliable:
            return Action.change_linear_solver
        return Action.start_over if self._has_successor() else Action.stop

    def _has_successor(self) -> bool:
        another_way = self._means.path_cost < math.inf and not self._last_attempt and on("second_attempt")
        return self._warm or another_way

    def successor(self) -> "Controller":
        if self._warm:  # exactly a cold solve, so that a warm start loses no answer
            return Controller(self._tol)
        tried_the_path = self._first is Action.follow_path or self._done[Action.follow_path]
        return Controller(self._tol, first=Action.split if tried_the_path else Action.follow_path)

    def _splitting(self, reading: Reading, halved: bool) -> Iterator[Decision]:
        means, errors, done, steps = self._means, self._errors, self._done, len(self._by_step.least)
        if not halved:
            yield from self._certificates(reading, stalled=done[Action.vary] + done[Action.split] > 0)
        if steps >= LEAST_STEPS and self._by_step.gain(2 * steps // 3) < 4:
            yield Decision(Action.start_over if self._has_successor() else Action.stop, "nothing has helped")
        if self.steps_due > 0:
            yield Decision(Action.go_on)

        # A conditioning is due.
        before, self._error_when_due = self._error_when_due, reading.error
        if reading.error < min(before / GAIN, NEAR) and on("postpone"):
            self.steps_due = round(means.interval / 2)
            yield Decision(Action.go_on, "the error is small, and falling fast")
        errors.record(reading.error)
        slow, stuck, stalled = errors.gain(SLOW) < GAIN, errors.gain(STUCK) < 2, errors.gain(STALLED) < 2
        if self._may_follow_path and self._warm and means.path_cost < TYPICAL:
            yield Decision(Action.follow_path, "it is the cheaper kind of step")
        if slow and self._warm:
            yield Decision(Action.start_over, "the warm start is not paying")
        rescalings = done[Action.change_units] + done[Action.change_lagging_units]
        units_had_a_chance = done[Action.condition] >= self._new_units_at + SLOW
        if slow and rescalings < RESCALINGS and units_had_a_chance:
            if stuck and reading.scaled < NEAR and on("lagging_units"):
                yield Decision(Action.change_lagging_units, "the error is stuck above the scaled residuals")
            if on("units"):
                yield Decision(Action.change_units, "progress is slow")
        has_path = self._may_follow_path and means.path_cost < math.inf and on("path_later")
        if has_path and units_had_a_chance and (stalled or self._drags_on()):
            if rescalings and self._has_successor():  # the new units may be what keeps it back
                yield Decision(Action.start_over, "splitting drags on in the new units")
            yield Decision(Action.follow_path, "splitting is predicted to take longer")
        if means.provisional and (stalled or self._misses > 2 * MISSES or len(errors.least) > means.patience):
            yield Decision(Action.change_linear_solver, "this one gains too little")
        if stalled and done[Action.split] and self._has_successor():
            yield Decision(Action.start_over, "both kinds of step have stalled")
        if stalled and on("vary"):
            yield Decision(Action.vary, "progress has stalled")
        yield Decision(Action.condition)

    def _drags_on(self) -> bool:
        """Whether splitting gains little, and at its rate would not finish in as long again."""
        errors, lately = self._errors, max(round(self._means.path_cost), SLOW)
        return errors.gain(lately) < min(DRAG, errors.least[-1] / self._tol)

    def _on_the_path(self, reading: Reading) -> Iterator[Decision]:
        errors, left = self._errors, self._left
        errors.record(reading.error)
        left.record(reading.left)
        self._growths.append(reading.growth)
        if errors.gain(SLOW) >= 2:
            yield Decision(Action.condition)
        # The error says little at first, so what counts beside it is how much of the path is left.
        stalled, blocked = self._path_has_stalled(), left.gain(SLOW) < BLOCKED and not self._almost_done()
        earlier = self._growths[-1 - (STUCK if stalled else SLOW) :][0]
        if (blocked or stalled) and reading.growth > GROWS * earlier:
            yield from self._certificates(reading, stalled=False)
            if self._warm:
                yield Decision(Action.start_over, "the warm start is not paying")
            if self._done[Action.restart_path] < 2 and on("restart"):
                yield Decision(Action.restart_path, "its steps are short, and the iterate is growing")
        if stalled:
            yield from self._certificates(reading, stalled=errors.least[-1] > NEAR)
            yield Decision(Action.split, "the central path has stalled")
        yield Decision(Action.condition)

    def _path_has_stalled(self) -> bool:
        """The error has stopped falling. That is believed soon if the path goes on without it."""
        errors, left = self._errors, self._left
        goes_on_alone = errors.least[-1] < NEAR and left.gain(SLOW) > GAIN
        if goes_on_alone or left.least[-1] < self._tol**2:
            return errors.gain(SLOW + 1) < 2
        steps_are_tiny = left.gain(STUCK) < 1.5
        return errors.gain(STUCK) < 2 and (steps_are_tiny or self._almost_done())

    def _almost_done(self) -> bool:
        """Whether so little is left that splitting could finish from the best point."""
        return self._errors.least[-1] < 100 * self._tol

    def _certificates(self, reading: Reading, stalled: bool) -> Iterator[Decision]:
        """Ever dearer ways to a certificate. Rounding can keep an iterate from growing, so a stall counts."""
        yield Decision(Action.screen_rays)
        if not (stalled or reading.growth > OUTGROWN):
            return
        refined, solved = self._done[Action.refine_ray], self._done[Action.solve_for_ray]
        # A feasible problem with a large solution looks alike, so the attempts grow further apart.
        if self._since_refining > 2 * refined and on("refine"):
            yield Decision(Action.refine_ray, "the iterate is near a ray")
        patience = 0 if reading.growth > RUNAWAY else 5  # in failed refinements
        if solved < 2 and refined > solved + patience and on("auxiliary"):
            yield Decision(Action.solve_for_ray, "refining has failed")
