"""A pair of points inside Lorentz cones, as the central path sees them."""

import math
from typing import TYPE_CHECKING

import numpy as np

from adacone._cones.base import TINY, InteriorPair, Outside
from adacone._devices.arrays import Vector

if TYPE_CHECKING:
    from adacone._cones.lorentz import Lorentz


class LorentzPair(InteriorPair):
    """O is Nesterov and Todd's scaling. The product a∘b of two points is (aᵀb, a₀·tail(b) + b₀·tail(a))."""

    def __init__(self, family: "Lorentz", x: Vector, z: Vector) -> None:
        self._family, heads, owner = family, family.heads, family.owner
        (root_x, x), (root_z, z) = self._normalised(x), self._normalised(z)
        gamma = np.sqrt(np.maximum((1 + family.sum(x * z)) / 2, 1.0))
        difference = (x - z) * family.tail
        length = family.radius(difference)
        turn = difference * (np.arcsinh(length / (2 * gamma)) / np.maximum(length, TINY))[owner]
        self.metric = family.rotations(np.log(root_x / root_z) / 2, turn)
        #: λ as a plain cone's point is `_root` times `_unit`, whose head² − radius² is 1.
        self._root, total = np.sqrt(root_x * root_z), x[heads] + z[heads] + 2 * gamma
        self._unit = x * ((gamma + z[heads]) / total)[owner] + z * ((gamma + x[heads]) / total)[owner]
        self._unit[heads] = self._head = gamma
        self._tail = self._unit * family.tail
        self.point = family.reflect(self._unit * self._root[owner])

    def _normalised(self, v: Vector) -> tuple[Vector, Vector]:
        """√(head² − radius²), and the plain point divided by that."""
        family, at = self._family, self._family.rotated_heads
        plain, squares = self._plain(v), v * v
        squares[at], squares[at + 1] = 2 * v[at] * v[at + 1], 0.0  # the reflection would lose digits
        determinants = squares[family.heads] - family.sum(squares * family.tail)
        if not (determinants.min() > 0 and plain[family.heads].min() > 0):
            raise Outside
        roots = np.sqrt(determinants)
        return roots, plain / roots[family.owner]

    def _plain(self, v: Vector) -> Vector:
        return self._family.reflect(v.copy()) if self._family.rotated.size else v

    def aim(self, level: float, dx: Vector, dz: Vector) -> Vector:
        family, heads, owner = self._family, self._family.heads, self._family.owner
        dx, dz = self._plain(dx), self._plain(dz)
        # Solve λ∘a = level·e − Δx∘Δz for a.
        wanted = -(dx * dz[heads][owner] + dz * dx[heads][owner])
        head = self._head * (level - family.sum(dx * dz)) - family.sum(self._tail * wanted)
        aim = (wanted - self._tail * head[owner]) / (self._head * self._root)[owner]
        aim[heads] = head / self._root
        return family.reflect(aim) - self.point

    def reach(self, dx: Vector, dz: Vector) -> tuple[float, float]:
        """The rotation that takes λ to the cone's axis shows how fast a change leads to the boundary."""
        family, lengths = self._family, []
        for change in map(self._plain, (dx, dz)):
            first = change[family.heads]
            head = self._head * first - family.sum(self._tail * change)
            radius = family.radius(change - self._tail * ((head + first) / (self._head + 1))[family.owner])
            fastest = float(((radius - head) / self._root).max())
            lengths.append(1 / fastest if fastest > 0 else math.inf)
        return lengths[0], lengths[1]
