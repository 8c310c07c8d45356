"""What a presolve map in array code offers."""

from abc import ABC, abstractmethod

import numpy as np

from adacone._engine.model import PrimalDual
from adacone._problem.model import Triple


class PresolveMap(ABC):
    """A rewriting of one model as another, with a way there and a way back for points."""

    @abstractmethod
    def forward(self, point: Triple) -> Triple:
        """A point of the given model as one of the rewritten model, for a warm start."""

    @abstractmethod
    def back(self, point: Triple, *, ray: bool = False) -> Triple:
        """A point of the rewritten model as one of the given model.

        With `ray`, x is a direction and (y, z) has no cost to balance, as in a certificate.
        """

    def redo(self, given: PrimalDual, out: PrimalDual) -> None:
        """`forward` for the engine's points."""
        write(out, self.forward(read(given)))

    def undo(self, point: PrimalDual, out: PrimalDual, is_ray: bool) -> None:
        """`back` for the engine's points."""
        write(out, self.back(read(point), ray=bool(is_ray)))


def read(point: PrimalDual) -> Triple:
    """A copy of one of the engine's points."""
    return Triple(np.array(point.x), np.array(point.y), np.array(point.z))


def write(out: PrimalDual, point: Triple) -> None:
    """Overwrite one of the engine's points."""
    np.concatenate([point.x, point.z, point.y], out=np.asarray(out.flat))
