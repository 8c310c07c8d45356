"""The paper's methods condition by a fixed schedule, whatever their progress."""

import math
from collections.abc import Iterable

from adacone._splitting.terms import Action, CostEstimates, Decision, IterationInfo


class FixedSchedule:
    """The `Schedule` of Algorithms 1 and 2. `schedule` is the paper's L, counted from 1."""

    def __init__(self, schedule: Iterable[int]) -> None:
        self._schedule = (at for at in schedule if at > 1)
        self._steps, self._error = 0, math.inf
        self.steps_due = next(self._schedule, math.inf) - 1

    def begin(self, costs: CostEstimates) -> None:
        pass

    def decide(self, info: IterationInfo) -> Decision:
        self._steps, self.steps_due = self._steps + info.steps, self.steps_due - info.steps
        halved, self._error = info.error <= self._error / 2, info.error
        return self.otherwise() if halved else Decision(Action.screen_rays)

    def otherwise(self) -> Decision:
        return (
            Decision(Action.go_on) if self.steps_due else Decision(Action.condition, "it is on the schedule")
        )

    def done(self, action: Action) -> None:
        if action is Action.condition:
            self.steps_due = next(self._schedule, math.inf) - 1 - self._steps
