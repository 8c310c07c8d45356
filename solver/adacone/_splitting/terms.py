"""What the loop of splitting tells its schedule, and what it gets back."""

import math
from enum import Enum
from typing import NamedTuple, Protocol


class IterationInfo(NamedTuple):
    """What one check has found."""

    #: The steps since the last check, and the estimated error.
    steps: int
    error: float
    #: The larger of the factors by which x and z have outgrown the sizes that the data suggests.
    growth: float = 1.0
    #: Whether the estimate promised an answer that the exact check then refused. `error` is then exact.
    missed: bool = False


class CostEstimates(NamedTuple):
    """What the present linear solver offers, going by predicted costs and never by the clock."""

    #: The steps that should share one factorisation.
    interval: int
    #: The cost of the interior-point method, counted in conditionings with their steps. It is infinite unless
    #: splitting may give way to that.
    path_cost: float = math.inf
    #: As in `LinearSolver`.
    provisional: bool = False
    patience: float = math.inf


class Action(Enum):
    """What to do next. The values are for the log."""

    go_on = "going on"
    condition = "conditioning"
    vary = "conditioning in another way"
    rescale = "changing the scale factors of some cones"
    change_linear_solver = "changing the linear solver"
    screen_rays = "screening the iterate for a certificate"
    refine_ray = "refining a rough certificate"
    stop = "leaving splitting"


class Decision(NamedTuple):
    """An action, and the reason for it in words."""

    action: Action
    reason: str = ""


class Schedule(Protocol):
    """Says when splitting conditions, and when it has stalled.

    It sees neither the problem nor the iterate.
    """

    #: How many steps may be taken before the next check.
    steps_due: float

    def begin(self, costs: CostEstimates) -> None:
        """The loop starts on a new linear solver."""

    def decide(self, info: IterationInfo) -> Decision:
        """What to do after this check."""

    def otherwise(self) -> Decision:
        """What to do instead, because the last decision has come to nothing."""

    def done(self, action: Action) -> None:
        """The loop has found something to apply this action to, and has applied it."""
