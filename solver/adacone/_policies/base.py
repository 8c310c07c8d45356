"""What the loop asks of a conditioning policy."""

from typing import NamedTuple, Protocol

from adacone._iterate import Iterate
from adacone._scaling import Scaling
from adacone._types import Array


class Restart(NamedTuple):
    """A new O, and the pair from which the loop sets s = O⁻¹x − Oz."""

    scaling: Scaling
    x: Array
    z: Array


class Policy(Protocol):
    """Decides when and how to rescale, from the iterates alone and never from the clock."""

    #: The iteration, counted from 1, before which to condition next; infinite for never.
    due: float
    #: How often progress has stalled.
    stalls: int
    #: The length of a step, where the paper's is 1.
    relaxation: float

    def start(self) -> Restart:
        """The first O and the first pair."""

    def postpone(self, error: float) -> bool:
        """Whether to move `due` on without conditioning, given the latest error."""
        return False

    def condition(self, current: Iterate, scaling: Scaling, error: float) -> Restart:
        """The next O, from an iterate under `scaling` with the given error. Moves `due` on."""
