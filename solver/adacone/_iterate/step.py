"""What the loop asks of a kind of step."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from adacone._iterate.linear import LinearSolver, Measurement
from adacone._problem.model import Triple

State = TypeVar("State")


class Step(ABC, Generic[State]):
    """One way to choose O and to move with its factor. The loop keeps the state, and hands it back in."""

    #: The name under which a result counts these steps.
    kind: str

    def __init__(self, linear: LinearSolver) -> None:
        """`linear` has loaded the form to solve."""
        self.linear = linear

    @abstractmethod
    def start(self, point: Triple | None) -> State:
        """The first state, near a point if one is given, with its O factored."""

    @abstractmethod
    def condition(self, state: State) -> State:
        """The same point under a new O, which is factored."""

    @abstractmethod
    def advance(self, state: State, count: int) -> State:
        """The state after so many steps under the present O."""

    @abstractmethod
    def measure(self, state: State) -> Measurement:
        """The best pair for a check that the state offers, with its residuals."""

    def left(self, state: State) -> float:
        """The share of the way that is left, if the step has a measure of that."""
        return 1.0

    def refreshed(self, state: State) -> State:
        """The same state, after an exact check has contradicted its measurement."""
        return state
