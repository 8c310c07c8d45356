"""The paper's methods condition by a schedule, whatever their progress."""

import math
from collections.abc import Iterable

from adacone._control.controller import MISSES
from adacone._control.terms import Action, Decision, Means, Reading


class Timetable:
    """A `Decider` for Algorithms 1 and 2. `schedule` is the paper's L, counted from 1."""

    def __init__(self, schedule: Iterable[int]) -> None:
        self._schedule = (at for at in schedule if at > 1)
        self._steps, self._misses, self._error = 0, 0, math.inf
        self.steps_due, self.excuses_rounding = next(self._schedule, math.inf) - 1, False

    def begin(self, means: Means) -> Action:
        return Action.split

    def decide(self, reading: Reading) -> Decision:
        self._steps, self.steps_due = self._steps + reading.steps, self.steps_due - reading.steps
        halved, self._error = reading.error <= self._error / 2, reading.error
        self._misses += reading.missed and not halved
        self.excuses_rounding = self._misses >= MISSES
        return self.otherwise() if halved else Decision(Action.screen_rays)

    def otherwise(self) -> Decision:
        return (
            Decision(Action.go_on) if self.steps_due else Decision(Action.condition, "it is on the schedule")
        )

    def after_failure(self, unreliable: bool) -> Action:
        return Action.change_linear_solver if unreliable else Action.stop

    def successor(self) -> "Timetable":
        raise AssertionError("the paper's methods never start over")

    def done(self, action: Action) -> None:
        if action is Action.condition:
            self.steps_due = next(self._schedule, math.inf) - 1 - self._steps
