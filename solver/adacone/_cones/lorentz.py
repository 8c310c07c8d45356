"""Lorentz cones, plain and rotated.

A rotated cone is a plain one after a reflection of its first two entries, and the formulas here are written
for plain ones. We call a cone's first entry its head, and the others its tail.

A cone's block of O is a scalar times a hyperbolic rotation. For an angle θ and a unit vector d, the rotation
stretches a = (1, d)/√2 by exp(θ), shrinks b = (1, −d)/√2 by as much, and keeps what is orthogonal to both.
It maps the cone onto itself, so the projection does not depend on O.
"""

import numpy as np

from adacone._cones.base import Conditioning, ConeFamily, Metric
from adacone._devices.arrays import Indices, Vector
from adacone._engine.terms import LORENTZ, ROOT_HALF, TINY

#: A rotation's angle is at most this share of the spread that the policy allows, and at most this.
ANGLE_SHARE, MAX_ANGLE = 0.37, 8.0


class Lorentz(ConeFamily):
    """A cone's parameter is 1 if it is rotated, and else 0."""

    name, kind = "Lorentz", LORENTZ
    on_gpu = in_paper = True
    term_signs = (-1.0, 1.0)

    def __init__(self, members: Indices, sizes: Indices, parameters: Vector) -> None:
        super().__init__(members, sizes, parameters)
        #: 0 at the heads, and 1 elsewhere.
        self.tail = np.ones(len(members))
        self.tail[self.heads], self.largest = 0.0, int(sizes.max(initial=0))
        #: The rotated cones, and their heads.
        self.rotated = np.flatnonzero(parameters)
        self.rotated_heads = self.heads[self.rotated]

    def reflect(self, v: Vector) -> Vector:
        """Turn rotated cones into plain ones or back, in place."""
        at = self.rotated_heads
        if at.size:
            first, second = v[at], v[at + 1]
            v[at], v[at + 1] = (first + second) * ROOT_HALF, (first - second) * ROOT_HALF
        return v

    def radius(self, plain: Vector) -> Vector:
        """The norm of each cone's tail."""
        return self.device.xp.sqrt(self.sum(plain * plain * self.tail))

    def project(self, v: Vector) -> Vector:
        xp, at, which = self.device.xp, self.rotated_heads, self.rotated
        plain = self.reflect(v.copy()) if at.size else v
        head, squares = plain[self.heads], plain * plain * self.tail
        radius = xp.sqrt(self.sum(squares))
        outside = radius - head
        if at.size:
            # The reflection loses the digits of the smaller head, so radius² − head² is taken from v itself.
            squares[at + 1] *= 0.0
            excess = self.sum(squares)[which] - 2 * v[at] * v[at + 1]
            accurate = excess / (radius + xp.abs(head) + TINY)[which]
            outside[which] = xp.where(head[which] > 0, accurate, outside[which])
        # The head rises and the radius falls, each by half of their difference.
        half = xp.maximum(outside, 0.0) / 2
        move = plain * (-half / xp.maximum(radius, TINY))[self.owner]
        move[self.heads] = half
        return xp.where((head > -radius)[self.owner], v + self.reflect(move), 0.0)

    def interior(self) -> Vector:
        return self.reflect(1.0 - self.tail)

    def uniform(self, log_scale: Vector) -> "Rotations":
        return Rotations(self, log_scale, self.device.xp.zeros(len(self.members)))

    def paper_ratio(self, x: Vector, z: Vector) -> tuple[Vector, Vector]:
        x, z = self.reflect(x.copy()), self.reflect(z.copy())
        return abs(x[self.heads] - self.radius(x)), abs(z[self.heads])


class Rotations(Metric):
    """`turn` is a local vector with zero heads, and θ·d in each cone's tail."""

    family: Lorentz

    def __init__(self, family: Lorentz, log_scale: Vector, turn: Vector) -> None:
        super().__init__(family, log_scale)
        self._turn, self._angle = turn, family.radius(turn)
        self._direction = turn / family.device.xp.maximum(self._angle, TINY)[family.owner]
        head, tail = (1.0 - family.tail) * ROOT_HALF, self._direction * ROOT_HALF
        #: The local vectors a and b.
        self.axes = family.reflect(head + tail), family.reflect(head - tail)
        self._known: dict[int, tuple[Vector, Vector]] = {}

    def stretches(self, power: int) -> tuple[Vector, Vector]:
        """For each cone, the α and β for which the rotation's power is I + α·aaᵀ + β·bbᵀ."""
        if power not in self._known:
            xp = self.family.device.xp
            self._known[power] = xp.expm1(power * self._angle), xp.expm1(-power * self._angle)
        return self._known[power]

    def shape(self, v: Vector, power: int) -> Vector:
        family, (a, b), (alpha, beta) = self.family, self.axes, self.stretches(power)
        along_a, along_b = alpha * family.sum(a * v), beta * family.sum(b * v)
        return v + a * along_a[family.owner] + b * along_b[family.owner]

    def blocks(self, which: Indices, local: Indices, power: int) -> Vector:
        blocks: Vector = self.family.device.xp.eye(local.shape[1])
        for axis, stretch in zip(self.axes, self.stretches(power), strict=True):
            entries = axis[local]
            blocks = blocks + (entries * stretch[which, None])[:, :, None] * entries[:, None, :]
        return blocks

    def terms(self, power: int) -> list[Vector]:
        xp, pairs = self.family.device.xp, zip(self.axes, self.stretches(power), strict=True)
        return [axis * xp.sqrt(xp.abs(stretch))[self.family.owner] for axis, stretch in pairs]

    def next(self, conditioning: Conditioning) -> "Rotations":
        """The target is Nesterov and Todd's scaling of x and z, each with its noise added to the heads."""
        family, xp = self.family, self.family.device.xp
        noise_x, noise_z = conditioning.noise(xp.exp(self.log_scale))
        head_x, root_x, unit_x = self._normalised(conditioning.x, noise_x)
        head_z, root_z, unit_z = self._normalised(conditioning.z, noise_z)

        gamma = xp.sqrt(xp.maximum((1 + family.sum(unit_x * unit_z)) / 2, 1.0))
        difference = (unit_x - unit_z) * family.tail
        length = family.radius(difference)
        widest = min(ANGLE_SHARE * conditioning.spread, MAX_ANGLE)
        angle = xp.minimum(xp.arcsinh(length / (2 * gamma)), widest)
        target = difference * (angle / xp.maximum(length, TINY))[family.owner]

        # Once x and z are both well above their noise they are both on the boundary. Their determinants are
        # then only noise, and the ratio of the heads is the one that balances the cone's curvature. So the
        # target blends the two ratios in the logarithm, by a weight that falls from 1 to 0 as both emerge.
        unsettled = 1 / (1 + xp.minimum(head_x / noise_x, head_z / noise_z))
        ratio = (root_x / root_z) ** unsettled * ((head_x + noise_x) / (head_z + noise_z)) ** (1 - unsettled)
        turn = self._turn + conditioning.weight * (target - self._turn)
        return Rotations(family, conditioning.towards(self.log_scale, ratio), turn)

    def _normalised(self, v: Vector, noise: Vector) -> tuple[Vector, Vector, Vector]:
        """Each cone's head; and with the noise added, √(head² − radius²) and the point divided by that."""
        family, xp = self.family, self.family.device.xp
        plain = family.reflect(v[family.members])
        head, radius = xp.abs(plain[family.heads]), family.radius(plain)
        root = xp.sqrt((xp.maximum(head - radius, 0.0) + noise) * (head + radius + noise))
        plain[family.heads] = head + noise
        return head, root, plain / root[family.owner]

    def imbalance(self) -> Vector:
        """The rotation of a rotated cone's first two entries alone is a change of their units."""
        logs, at, xp = super().imbalance(), self.family.rotated_heads, self.family.device.xp
        if at.size:
            shrink, along = xp.exp(-2 * self._angle[self.family.rotated]), self._direction[at + 1]
            tilt = xp.log((1 + along + shrink * (1 - along)) / (1 - along + shrink * (1 + along))) / 2
            logs[at], logs[at + 1] = tilt, -tilt
        return logs
