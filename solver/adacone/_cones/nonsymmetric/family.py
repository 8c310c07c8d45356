"""The `Family` and the `Metric` of cones with three entries, on top of each kind's kernels."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from adacone._cones.base import Conditioning, Family, InteriorPair, Metric, Outside
from adacone._cones.nonsymmetric import path
from adacone._cones.nonsymmetric.projection import Tables
from adacone._cones.nonsymmetric.target import Request
from adacone._cones.nonsymmetric.vectors import entrywise, row, scaled, square, times, transposed
from adacone._devices.arrays import Indices, Vector
from adacone._devices.kernels import kernel

#: An entry with no weight in `fit_units` gets this one, so that it gives way before any other. With none at
#: all, an entry with a power cone's exponent near 0 would have to give way without end.
LEAST_WEIGHT = 0.02


class Nonsymmetric(Family):
    """A kind supplies its kernels, an interior point, and the one rule that ties the units of its entries."""

    @abstractmethod
    def split(self, s: Vector, p: Vector, x: Vector, z: Vector, tables: Tables) -> None:
        """`projection.split` with this kind's boundary."""

    @abstractmethod
    def condition(self, request: Request, axes: Vector, logs: Vector) -> None:
        """`target.condition` with this kind's barrier."""

    @abstractmethod
    def on_path(self, task: int, level: float, x: Vector, a: Vector, b: Vector, axes: Vector) -> float:
        """`path.on_path` with this kind's barrier."""

    @property
    def degree(self) -> int:
        return 3 * self.count

    def paired(self, x: Vector, z: Vector) -> "BlocksPair":
        return BlocksPair(self, x, z)

    @abstractmethod
    def unit_ties(self) -> Vector:
        """A local vector. On each cone, the logarithms of the entries' units must be orthogonal to it."""

    def project(self, v: Vector) -> Vector:
        return self.uniform(np.zeros(self.count)).project(v)

    def project_dual(self, z: Vector) -> Vector:
        return self.uniform(np.zeros(self.count)).parts(-z)[2]

    @property
    def has_uneven_units(self) -> bool:
        return True

    def fit_units(self, wanted: Vector, weights: Vector) -> Vector:
        wanted, ties = np.where(weights > 0, wanted, super().fit_units(wanted, weights)), self.unit_ties()
        give = ties / np.maximum(weights, LEAST_WEIGHT)
        return wanted - give * (self.sum(ties * wanted) / self.sum(ties * give))[self.owner]

    def uniform(self, log_scale: Vector) -> "Blocks":
        axes = np.zeros((self.count, 3, 3))
        axes.reshape(-1, 9)[:, ::4] = 1.0
        no_guess = np.zeros(self.count, np.int64), np.full(self.count, np.nan)
        return Blocks(self, log_scale, axes, np.zeros((self.count, 3)), no_guess)


class Blocks(Metric):
    """Each shape has the rows of the rotation `axes` as eigenvectors, and log-eigenvalues that add up to 0.

    `guess` holds the sheet and the ρ of each cone's last projection.
    """

    family: Nonsymmetric
    always_compiled = True

    def __init__(
        self,
        family: Nonsymmetric,
        log_scale: Vector,
        axes: Vector,
        logs: Vector,
        guess: tuple[Indices, Vector],
    ) -> None:
        super().__init__(family, log_scale)
        self._axes, self._logs, self._guess = axes, logs, guess
        self._powers = {1: np.exp(logs)}
        members, self._local = family.members.reshape(-1, 3), np.arange(3 * family.count).reshape(-1, 3)
        self._tables = Tables(members, family.parameters, axes, self._powers[1], np.exp(log_scale), *guess)
        self._unused = np.empty(logs.shape)

    def _eigenvalues(self, power: int) -> Vector:
        if power not in self._powers:
            self._powers[power] = self._powers[1] ** power
        return self._powers[power]

    def shape(self, v: Vector, power: int) -> Vector:
        out = np.zeros(len(v))
        _add_product(out, np.asarray(v, float), 1.0, self._local, self._axes, self._eigenvalues(power))
        return out

    def parts(self, s: Vector) -> tuple[Vector, Vector, Vector]:
        """For a local vector s: its projection p, Op and O⁻¹(p − s)."""
        p, x, z = np.empty((3, len(s)))
        tables = Tables(self._local, *self._tables[1:])
        self.family.split(np.ascontiguousarray(s, float), p.reshape(-1, 3), x, z, tables)
        return p, x, z

    def project(self, s: Vector) -> Vector:
        return self.parts(s)[0]

    def split(self, s: Vector, x: Vector, z: Vector) -> None:
        self.family.split(s, self._unused, x, z, self._tables)

    def push(self, s: Vector, dx: Vector, length: float) -> None:
        _add_product(s, dx, length, self._tables.members, self._axes, self._inverse)

    @cached_property
    def _inverse(self) -> Vector:
        return self._eigenvalues(-1) / self._tables.scales[:, None]

    def blocks(self, which: Indices, local: Indices, power: int) -> Vector:
        axes = self._axes[which]
        blocks: Vector = axes.transpose(0, 2, 1) @ (axes * self._eigenvalues(power)[which, :, None])
        return blocks

    def next(self, conditioning: Conditioning) -> "Blocks":
        tables, level = self._tables, conditioning.log_mu / 2
        root_mu, (noise_x, noise_z) = math.exp(level), conditioning.noise(tables.scales)
        request = Request(
            tables.parameters,
            conditioning.x[tables.members] / root_mu,
            conditioning.z[tables.members] * root_mu,
            noise_x / root_mu,
            noise_z * root_mu,
            conditioning.spread / 2,
            float(conditioning.weight),
        )
        axes, logs = self._axes.copy(), self._logs + (self.log_scale - level)[:, None]
        self.family.condition(request, axes, logs)
        mean = logs.sum(axis=1) / 3
        return Blocks(self.family, mean + level, axes, logs - mean[:, None], self._guess)

    def imbalance(self) -> Vector:
        """An entry's unit is the fourth root of the ratio of its diagonal entries in M² and in M⁻²."""
        large, small = (np.einsum("kij,ki->kj", self._axes**2, self._eigenvalues(power)) for power in (2, -2))
        logs = np.log(large / small) / 4
        return self.family.fit_units(np.ravel(logs - logs.mean(axis=1, keepdims=True)), np.ones(logs.size))


class BlocksPair(InteriorPair):
    """The barrier knows only the cone's own variables, so each change is first unscaled."""

    metric: Blocks

    def __init__(self, family: Nonsymmetric, x: Vector, z: Vector) -> None:
        self._family, self._x, self._z = family, x.reshape(-1, 3), z.reshape(-1, 3)
        self._axes, logs = np.empty((family.count, 3, 3)), np.empty((family.count, 3))
        if not family.on_path(path.SCALE, 0.0, self._x, self._z, logs, self._axes):
            raise Outside
        mean, no_guess = (
            logs.sum(axis=1) / 3,
            (np.zeros(family.count, np.int64), np.full(family.count, np.nan)),
        )
        self.metric = Blocks(family, mean, self._axes, logs - mean[:, None], no_guess)
        self._scale = np.exp(mean)[family.owner]
        self.point = self.metric.shape(z, 1) * self._scale

    def _unscaled(self, dx: Vector, dz: Vector) -> tuple[Vector, Vector]:
        shape = self.metric.shape
        return shape(dx * self._scale, 1).reshape(-1, 3), shape(dz / self._scale, -1).reshape(-1, 3)

    def aim(self, level: float, dx: Vector, dz: Vector) -> Vector:
        dx, dz = self._unscaled(dx, dz)
        self._family.on_path(path.AIM, level, self._x, dx, dz, self._axes)
        aim: Vector = self.metric.shape(dz.ravel(), 1) * self._scale - self.point
        return aim

    def reach(self, dx: Vector, dz: Vector) -> tuple[float, float]:
        (dx, dz), on_path = self._unscaled(dx, dz), self._family.on_path
        most = on_path(path.REACH, 2.0, self._x, dx, dx, self._axes)
        return most, on_path(path.DUAL_REACH, most, self._z, dz, dz, self._axes)


@kernel
def _add_product(
    out: Vector, v: Vector, factor: float, members: Indices, axes: Vector, eigenvalues: Vector
) -> None:
    """Add to each cone's entries of `out` a multiple of a matrix times its entries of v."""
    for k in range(len(members)):
        basis, given = square(axes, k), (v[members[k, 0]], v[members[k, 1]], v[members[k, 2]])
        added = times(transposed(basis), entrywise(times(basis, given), scaled(factor, row(eigenvalues, k))))
        for i in range(3):
            out[members[k, i]] += added[i]
