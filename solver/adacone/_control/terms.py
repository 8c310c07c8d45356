"""What the loop tells a controller, and what it gets back."""

import math
from enum import Enum
from typing import NamedTuple, Protocol

#: The cost of the central path where the user has asked for it.
ASKED_FOR = 0.0


class Reading(NamedTuple):
    """What one check has found."""

    #: The steps since the last check.
    steps: int
    #: The estimated error of the point as an answer, and the relative residual of the scaled form alone.
    error: float
    scaled: float
    #: The larger of the factors by which x and z have outgrown the sizes that the data suggests.
    growth: float = 1.0
    #: Whether the estimate promised an answer that the exact check then refused. `error` is then exact.
    missed: bool = False
    #: On the central path, the share of the first residuals and the first gap that is left.
    left: float = 1.0


class Means(NamedTuple):
    """What the present linear solver offers, going by predicted costs and never by the clock."""

    #: The splitting steps that should share one factorisation.
    interval: int
    #: The cost of following the central path to its end, counted in conditionings with their splitting
    #: steps. It is infinite where that step is not available.
    path_cost: float = math.inf
    #: As in `LinearSolver`.
    provisional: bool = False
    patience: float = math.inf


class Action(Enum):
    """What to do next. The values are for the log."""

    go_on = "going on"
    condition = "conditioning"
    vary = "conditioning in another way"
    follow_path = "following the central path"
    restart_path = "starting the central path further out"
    split = "splitting"
    change_units = "changing the units of some cones"
    change_lagging_units = "changing the units of lagging rows and columns"
    change_linear_solver = "changing the linear solver"
    screen_rays = "screening the iterate for a certificate"
    refine_ray = "refining a rough certificate"
    solve_for_ray = "solving an auxiliary problem for a certificate"
    start_over = "starting over"
    stop = "stopping"


class Decision(NamedTuple):
    """An action, and the reason for it in words."""

    action: Action
    reason: str = ""


class Decider(Protocol):
    """Decides from readings alone. It sees neither the problem nor the iterate."""

    #: How many steps may be taken before the next reading.
    steps_due: float
    #: Whether residuals that cannot be told from 0 in float64 may now count as 0.
    excuses_rounding: bool

    def begin(self, means: Means) -> Action:
        """The kind of step to start with on a new linear solver: `split` or `follow_path`."""

    def decide(self, reading: Reading) -> Decision:
        """What to do after this reading."""

    def otherwise(self) -> Decision:
        """What to do instead, because the last decision has come to nothing."""

    def after_failure(self, unreliable: bool) -> Action:
        """What to do when the arithmetic has failed, or with `unreliable` only this linear solver."""

    def successor(self) -> "Decider":
        """The decider for the next attempt, after `start_over`."""

    def done(self, action: Action) -> None:
        """The loop has found something to apply this action to, and has applied it."""
