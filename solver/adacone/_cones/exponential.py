"""Exponential cones.

Inside the solver a cone has an offset, and is v₁·exp(v₀/v₁ + offset) ≤ v₂. That gives v₂ its own unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from adacone._cones.base import consecutive
from adacone._cones.nonsymmetric import Nonsymmetric
from adacone._devices.arrays import Vector
from adacone._engine.nonsymmetric import ExponentialFormulas
from adacone._engine.terms import EXPONENTIAL


@dataclass(frozen=True)
class ExpCone:
    """An exponential cone on three consecutive variables or rows v: v₁·exp(v₀/v₁) ≤ v₂ with v₁ ≥ 0.

    Args:
        start: The index of the first entry.
        reverse: Whether the entries stand in the order v₂, v₁, v₀, as in a CBF file.

    Example:
        The least v₂ with v₀ = 2 and v₁ = 1 is e².

        >>> import adacone
        >>> problem = adacone.Problem([[1, 0, 0], [0, 1, 0]], [2, 1], [0, 0, 1], adacone.Cones(exp=1))
        >>> round(adacone.solve(problem).objective, 4)
        7.3891
    """

    start: int
    reverse: bool = False
    size: ClassVar[int] = 3
    _kind: ClassVar[int] = EXPONENTIAL
    _parameter: ClassVar[float] = 0.0

    @staticmethod
    def _family(blocks: Sequence["ExpCone"]) -> "Exponential":
        sizes = np.full(len(blocks), 3)
        members = consecutive(np.array([block.start for block in blocks], np.int64), sizes).reshape(-1, 3)
        reverse = np.array([block.reverse for block in blocks], bool)
        members[reverse] = members[reverse, ::-1]
        return Exponential(members.ravel(), sizes, np.zeros(len(blocks)))


class Exponential(Nonsymmetric):
    """A cone's parameter is its offset."""

    name, kind, formulas = "exponential", EXPONENTIAL, ExponentialFormulas()

    def interior(self) -> Vector:
        offsets = self.parameters
        points = np.tile([-1.0, 1.0, 1.0], (self.count, 1))
        points[:, 1] = (1 + np.abs(offsets)) ** -np.sign(offsets)
        return np.ravel(points / np.linalg.norm(points, axis=1, keepdims=True))

    def in_units(self, units: Vector) -> Self:
        return type(self)(self.members, self.sizes, self.parameters + np.log(units[1::3] / units[2::3]))
