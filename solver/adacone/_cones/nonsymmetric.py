"""Exponential and power cones. Each has three entries, and a block of O that is any 3×3 matrix.

These cones have too few automorphisms to be evened out by one. So O does not map the cone K onto itself, and
splitting projects onto O⁻¹K. The engine has that projection, and each kind's formulas.
"""

import math
from typing import ClassVar, Self

import numpy as np

from adacone._cones.base import Conditioning, ConeFamily, Metric
from adacone._devices.arrays import Indices, Vector
from adacone._engine.conditioning import condition_blocks, decompose_blocks, multiply_blocks
from adacone._engine.nonsymmetric import ExponentialFormulas, Formulas, PowerFormulas
from adacone._engine.projection import Projector
from adacone._engine.terms import EXPONENTIAL, POWER

#: The sheet and the ρ of each cone's last projection.
Guess = tuple[Indices, Vector]


class Nonsymmetric(ConeFamily):
    """A kind supplies its formulas, and an interior point."""

    formulas: ClassVar[Formulas]
    is_symmetric = False

    def from_roots(self, roots: Vector) -> "TripleMetric":
        """The metric for which each block of O⁻² is RᵀR, given those R one after another."""
        axes, logs = np.empty((self.count, 3, 3)), np.empty((self.count, 3))
        decompose_blocks(roots, axes.ravel(), logs.ravel())
        return TripleMetric(self, (mean := logs.mean(axis=1)), axes, logs - mean[:, None])

    def project(self, v: Vector) -> Vector:
        return self.uniform(np.zeros(self.count)).project(v)

    def project_dual(self, z: Vector) -> Vector:
        return self.uniform(np.zeros(self.count)).parts(-z)[2]

    def uniform(self, log_scale: Vector) -> "TripleMetric":
        return TripleMetric(
            self, log_scale, np.tile(np.eye(3), (self.count, 1, 1)), np.zeros((self.count, 3))
        )


class Exponential(Nonsymmetric):
    """A cone is v₁·exp(v₀/v₁ + offset) ≤ v₂. That parameter gives v₂ a scale factor of its own."""

    name, kind, formulas = "exponential", EXPONENTIAL, ExponentialFormulas()

    def interior(self) -> Vector:
        offsets = self.parameters
        points = np.tile([-1.0, 1.0, 1.0], (self.count, 1))
        points[:, 1] = (1 + np.abs(offsets)) ** -np.sign(offsets)
        return np.ravel(points / np.linalg.norm(points, axis=1, keepdims=True))

    def in_units(self, units: Vector) -> Self:
        return type(self)(self.members, self.sizes, self.parameters + np.log(units[1::3] / units[2::3]))


class Power(Nonsymmetric):
    """A cone's parameter is its exponent α."""

    name, kind, formulas = "power", POWER, PowerFormulas()

    def interior(self) -> Vector:
        return np.tile([math.sqrt(0.5), math.sqrt(0.5), 0.0], self.count)


class TripleMetric(Metric):
    """Each shape has the rows of the rotation `axes` as eigenvectors, and log-eigenvalues with the sum 0."""

    family: Nonsymmetric
    is_compiled = True

    def __init__(
        self, family: Nonsymmetric, log_scale: Vector, axes: Vector, logs: Vector, guess: Guess | None = None
    ) -> None:
        super().__init__(family, log_scale)
        self._axes, self._logs, self._scales = np.ascontiguousarray(axes), logs, np.exp(log_scale)
        self._guess = guess or (np.zeros(family.count, np.intp), np.full(family.count, np.nan))
        self._stretches, self._local = np.exp(logs), np.arange(3 * family.count)
        self._projector, self._unused = Projector(family.formulas), np.empty(logs.size)
        self._blocks = self._axes.ravel(), self._stretches.ravel(), self._scales

    def shape(self, v: Vector, power: int) -> Vector:
        out = np.array(v, float)
        multiply_blocks(out, self._axes.ravel(), self._stretches.ravel() ** power)
        return out

    def parts(self, s: Vector) -> tuple[Vector, Vector, Vector]:
        """For a local vector s: its projection p, Op and O⁻¹(p − s)."""
        p, x, z = np.empty((3, len(s)))
        self._split(self._local, np.array(s, float), p, x, z)
        return p, x, z

    def _split(self, members: Indices, *vectors: Vector) -> None:
        self._projector.split(members, self.family.parameters, self._blocks, self._guess, vectors)

    def project(self, s: Vector) -> Vector:
        return self.parts(s)[0]

    def split(self, s: Vector, x: Vector, z: Vector) -> None:
        self._split(self.family.members, s, self._unused, x, z)

    def blocks(self, which: Indices, local: Indices, power: int) -> Vector:
        axes = self._axes[which]
        blocks: Vector = axes.transpose(0, 2, 1) @ (axes * self._stretches[which, :, None] ** power)
        return blocks

    def next(self, conditioning: Conditioning) -> "TripleMetric":
        family, centre = self.family, conditioning.log_mu / 2
        root_mu, (noise_x, noise_z) = math.exp(centre), conditioning.noise(self._scales)
        x, z = (v[family.members].reshape(-1, 3) for v in (conditioning.x, conditioning.z))
        pairs = np.column_stack([x / root_mu, z * root_mu, noise_x / root_mu, noise_z * root_mu, noise_z])
        axes, logs = self._axes.copy(), self._logs + (self.log_scale - centre)[:, None]
        limits, written = (conditioning.spread / 2, conditioning.weight), (axes.ravel(), logs.ravel())
        condition_blocks(family.formulas, family.parameters, pairs.ravel(), *limits, *written)
        return TripleMetric(
            family, (mean := logs.mean(axis=1)) + centre, axes, logs - mean[:, None], self._guess
        )

    def imbalance(self) -> Vector:
        """An entry's unit is the fourth root of the ratio of its diagonal entries in M² and in M⁻²."""
        large, small = (np.einsum("kij,ki->kj", self._axes**2, self._stretches**power) for power in (2, -2))
        logs = np.log(large / small) / 4
        return np.ravel(logs - logs.mean(axis=1, keepdims=True))
