"""Power cones."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from adacone._cones.base import consecutive
from adacone._cones.nonsymmetric import Nonsymmetric
from adacone._devices.arrays import Vector
from adacone._engine.nonsymmetric import PowerFormulas
from adacone._engine.terms import POWER


@dataclass(frozen=True)
class PowerCone:
    """A power cone on three consecutive variables or rows v: v₀^α·v₁^(1−α) ≥ |v₂| with v₀, v₁ ≥ 0.

    Args:
        start: The index of the first entry.
        alpha: The exponent α, strictly between 0 and 1.

    Example:
        The largest v₂ with v₀ = 16 and v₁ = 1 is the fourth root of 16.

        >>> import adacone
        >>> cones = adacone.Cones(power=[0.25])
        >>> problem = adacone.Problem([[1, 0, 0], [0, 1, 0]], [16, 1], [0, 0, -1], cones)
        >>> round(adacone.solve(problem).x.item(2), 4)
        2.0
    """

    start: int
    alpha: float
    size: ClassVar[int] = 3
    _kind: ClassVar[int] = POWER

    @property
    def _parameter(self) -> float:
        return self.alpha

    def __post_init__(self) -> None:
        if not (isinstance(self.alpha, numbers.Real) and 0 < self.alpha < 1):
            raise ValueError(f"a power cone's alpha must lie strictly between 0 and 1, not be {self.alpha!r}")

    @staticmethod
    def _family(blocks: Sequence["PowerCone"]) -> "Power":
        starts, sizes = np.array([block.start for block in blocks], np.int64), np.full(len(blocks), 3)
        return Power(consecutive(starts, sizes), sizes, np.array([block.alpha for block in blocks], float))


class Power(Nonsymmetric):
    """A cone's parameter is its exponent α."""

    name, kind, formulas = "power", POWER, PowerFormulas()

    def interior(self) -> Vector:
        return np.tile([math.sqrt(0.5), math.sqrt(0.5), 0.0], self.count)
