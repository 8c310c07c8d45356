"""When splitting conditions, and what it does when it slows down.

A schedule sees neither the problem nor the iterate. After each estimate of the error it lists actions by
preference, since some can come to nothing, as when there is no certificate to find. The loop takes the first
that works.

A *conditioning* replaces the scaling O and factors again. The default method conditions at a fixed interval.
As a solve slows down, it meets these in turn:

1. An iterate that has not halved the error is screened for a certificate of infeasibility or unboundedness.
2. A warm start that is slow is given up.
3. A slow solve gets new scale factors, if its conditioning shows that the present ones are poor.
4. A solve that is predicted to take longer than the interior-point method gives way to that.
5. A stall brings the next linear solver, or else another way to condition.
6. A solve that still gains nothing is given up.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

from adacone._engine.terms import NEAR
from adacone._rules import on

#: A solve is slow if its error has not fallen by `REDUCTION` in `SLOW_WINDOW` conditionings. It has stalled
#: if the error has not halved in `STALL_WINDOW` of them.
REDUCTION, SLOW_WINDOW, STALL_WINDOW = 10.0, 3, 15
#: The most changes of the scale factors.
RESCALINGS = 12
#: After this many answers that failed the exact check and gained nothing, a linear solver gives way to its
#: fallback.
MISSES = 6
#: A candidate ray is worth polishing once the iterate has outgrown the data by this factor.
OUTGROWN = 100.0
#: From so many steps on, a solve is given up if the last two thirds have not divided the error by 4.
LEAST_STEPS = 3000
#: Splitting drags on if the error has not fallen by this factor for the predicted cost of the interior-point
#: method.
DRAG = 30.0


class IterationInfo(NamedTuple):
    """What one estimate of the error has found."""

    #: The steps since the last estimate, and the estimated error.
    steps: int
    error: float
    #: The larger of the factors by which x and z have outgrown the sizes that the data suggests.
    growth: float = 1.0
    #: Whether the estimate promised an answer that the exact check then refused. `error` is then exact.
    missed: bool = False


class Costs(NamedTuple):
    """What the present linear solver offers, going by predicted costs and never by the clock."""

    #: The steps that should share one factorisation.
    interval: int
    #: The cost of the interior-point method, counted in conditionings with their steps. It is infinite unless
    #: splitting may give way to that.
    interior_point_cost: float = math.inf
    #: As in `LinearSolver`.
    has_fallback: bool = False
    patience: float = math.inf


class Action(Enum):
    """What to do next. The values are for the log."""

    go_on = "going on"
    condition = "conditioning"
    vary = "conditioning in another way"
    rescale = "changing the scale factors of some cones"
    change_linear_solver = "changing the linear solver"
    screen_rays = "screening the iterate for a certificate"
    polish_ray = "polishing a candidate ray"
    stop = "leaving splitting"


class Decision(NamedTuple):
    """An action, and the reason for it in words."""

    action: Action
    reason: str = ""


class Schedule:
    """That of Algorithms 1 and 2, whatever their progress. `listed` is the paper's L, counted from 1."""

    def __init__(self, listed: Iterable[int] = ()) -> None:
        self._listed, self._steps, self._last_error = (at for at in listed if at > 1), 0, math.inf
        #: How many steps may be taken before the next conditioning.
        self.steps_due: float = next(self._listed, math.inf) - 1

    def begin(self, costs: Costs) -> None:
        """The loop starts on a new linear solver."""

    def decisions(self, info: IterationInfo) -> Iterator[Decision]:
        """What to do after this estimate."""
        if not self._has_halved(info):
            yield Decision(Action.screen_rays)
        if self.steps_due:
            yield Decision(Action.go_on)
        self.steps_due = next(self._listed, math.inf) - 1 - self._steps
        yield Decision(Action.condition, "it is on the schedule")

    def done(self, action: Action) -> None:
        """The loop has found something to apply this action to, and has applied it."""

    def _has_halved(self, info: IterationInfo) -> bool:
        """Count the steps, and compare the error with the last estimate."""
        self._steps, self.steps_due = self._steps + info.steps, self.steps_due - info.steps
        halved, self._last_error = info.error <= self._last_error / 2, info.error
        return halved


class LeastErrors:
    """The least value that a measure had reached at each sample so far."""

    def __init__(self) -> None:
        self.least: list[float] = []

    def record(self, value: float, samples: int = 1) -> None:
        """Add so many samples of one value."""
        self.least += [min(value, self.least[-1]) if self.least else value] * samples

    def reduction(self, samples: int) -> float:
        """The factor by which it has fallen over the last samples; infinite while there are too few."""
        if len(self.least) <= samples:
            return math.inf
        return self.least[-1 - samples] / self.least[-1] if self.least[-1] else 1.0


class AdaptiveSchedule(Schedule):
    """That of the default method, for the tolerance `tol`."""

    def __init__(self, tol: float, is_warm: bool = False) -> None:
        super().__init__()
        self._tol, self._is_warm = tol, is_warm
        #: How often each action has been carried out.
        self._done: Counter[Action] = Counter()
        #: The least error after each step, and at each conditioning since the last remedy.
        self._by_step, self._errors = LeastErrors(), LeastErrors()
        #: The error when a conditioning was last due, and the estimates since a ray was last polished.
        self._error_when_due, self._since_polishing = 0.0, 0
        #: The answers that failed the exact check without halving the least error of such answers.
        self._misses, self._least_miss = 0, math.inf
        #: The conditionings before the last change of the scale factors.
        self._rescaled_at = 0

    def begin(self, costs: Costs) -> None:
        """A given start already shows a good O, so it is conditioned after one step."""
        self._costs, self.steps_due = costs, 1 if self._by_step.least or self._is_warm else costs.interval

    def done(self, action: Action) -> None:
        self._done[action] += 1
        match action:
            case Action.condition:
                self.steps_due = self._costs.interval
            case Action.vary:
                self._errors, self.steps_due = LeastErrors(), self._costs.interval
            case Action.change_linear_solver:
                self._errors, self._misses = LeastErrors(), 0
            case Action.rescale:
                self._rescaled_at = self._done[Action.condition]
            case Action.polish_ray:
                self._since_polishing = 0

    def decisions(self, info: IterationInfo) -> Iterator[Decision]:
        self._since_polishing += 1
        self._by_step.record(info.error, info.steps)
        if info.missed:
            self._misses += not info.error < self._least_miss / 2
            self._least_miss = min(info.error, self._least_miss)
        costs, errors, done, steps = self._costs, self._errors, self._done, len(self._by_step.least)
        if not self._has_halved(info):
            yield Decision(Action.screen_rays)
            # Rounding can keep an iterate from growing, so a stall counts too. A feasible problem with a
            # large solution looks alike, so the attempts grow further apart.
            is_due = self._since_polishing > 2 * done[Action.polish_ray]
            if (done[Action.vary] or info.growth > OUTGROWN) and is_due and on("polish_ray"):
                yield Decision(Action.polish_ray, "the iterate is near a ray")
        if steps >= LEAST_STEPS and self._by_step.reduction(2 * steps // 3) < 4:
            yield Decision(Action.stop, "nothing has helped")
        if self.steps_due > 0:
            yield Decision(Action.go_on)

        # A conditioning is due.
        before, self._error_when_due = self._error_when_due, info.error
        if info.error < min(before / REDUCTION, NEAR) and on("postpone"):
            self.steps_due = round(costs.interval / 2)
            yield Decision(Action.go_on, "the error is small, and falling fast")
        errors.record(info.error)
        slow, stalled = errors.reduction(SLOW_WINDOW) < REDUCTION, errors.reduction(STALL_WINDOW) < 2
        if slow and self._is_warm:
            yield Decision(Action.stop, "the warm start is slow")
        had_a_chance = done[Action.condition] >= self._rescaled_at + SLOW_WINDOW
        if slow and done[Action.rescale] < RESCALINGS and had_a_chance and on("rescale"):
            yield Decision(Action.rescale, "progress is slow")
        if costs.interior_point_cost < math.inf and had_a_chance and (stalled or self._drags_on()):
            yield Decision(Action.stop, "it is predicted to take longer than the interior-point method")
        if costs.has_fallback and (stalled or self._misses > MISSES or len(errors.least) > costs.patience):
            yield Decision(Action.change_linear_solver, "this one gains too little")
        if stalled and on("vary"):
            yield Decision(Action.vary, "progress has stalled")
        yield Decision(Action.condition)

    def _drags_on(self) -> bool:
        """Whether splitting gains little, and at its rate would not finish in as long again."""
        errors, lately = self._errors, max(round(self._costs.interior_point_cost), SLOW_WINDOW)
        return errors.reduction(lately) < min(DRAG, errors.least[-1] / self._tol)
