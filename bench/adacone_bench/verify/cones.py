"""The cones. Each class handles all blocks of its kind at once, as one packed vector."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from adacone import Cone, ExpCone, PowerCone, PsdCone
from adacone_bench.verify.vectors import Flags, Indices, Vector


class ConeCheck(ABC):
    """`entries` are the places of the blocks in the whole vector, and `owner` is the block of each."""

    def __init__(self, starts: Sequence[int], sizes: Sequence[int]) -> None:
        self.heads: Indices = np.cumsum(sizes) - sizes
        self.owner: Indices = np.repeat(np.arange(len(sizes)), sizes)
        self.entries: Indices = np.arange(len(self.owner)) + (starts - self.heads)[self.owner]

    def norms(self, packed: Vector) -> Vector:
        return np.sqrt(np.bincount(self.owner, packed**2))

    @abstractmethod
    def project(self, packed: Vector) -> Vector:
        """Each block projected onto its cone."""

    def project_dual(self, packed: Vector) -> Vector:
        """Each block projected onto its dual cone, which for a symmetric cone is the cone itself."""
        return self.project(packed)

    def margins(self, packed: Vector) -> Vector:
        """How far inside its cone each block lies, for the cones where that is cheap to tell."""
        return np.zeros(len(self.heads))


class LorentzCheck(ConeCheck):
    """Plain and rotated Lorentz cones."""

    def __init__(self, cones: Sequence[Cone]) -> None:
        super().__init__([cone.start for cone in cones], [cone.size for cone in cones])
        self.turned = self.heads[[bool(cone.rotated) for cone in cones]]

    def margins(self, packed: Vector) -> Vector:
        head, tail = self._split(packed)
        return head - self.norms(tail)

    def project(self, packed: Vector) -> Vector:
        head, tail = self._split(packed)
        radius = self.norms(tail)
        inside = radius <= head
        height = np.where(inside, head, np.maximum(head + radius, 0) / 2)
        tail *= np.divide(height, radius, out=np.ones_like(height), where=~inside & (radius > 0))[self.owner]
        tail[self.heads] = height
        return np.where(inside[self.owner], packed, self._turn(tail))

    def _split(self, packed: Vector) -> tuple[Vector, Vector]:
        tail = self._turn(packed)
        head = tail[self.heads]
        tail[self.heads] = 0
        return head, tail

    def _turn(self, packed: Vector) -> Vector:
        """The reflection that exchanges a rotated cone with a plain one."""
        out, first, second = packed.copy(), packed[self.turned], packed[self.turned + 1]
        out[self.turned] = (first + second) / math.sqrt(2)
        out[self.turned + 1] = (first - second) / math.sqrt(2)
        return out


class SemidefiniteCheck(ConeCheck):
    """Matrices of one order, each as its lower triangle by columns, with the off-diagonal times √2."""

    def __init__(self, cones: Sequence[PsdCone]) -> None:
        self.order = cones[0].order
        self.columns, self.rows = np.triu_indices(self.order)
        self.weights = np.where(self.rows == self.columns, 1.0, math.sqrt(2))
        super().__init__([cone.start for cone in cones], [len(self.weights)] * len(cones))

    def project(self, packed: Vector) -> Vector:
        if not np.isfinite(packed).all():
            return packed * np.nan
        matrices = np.zeros((len(self.heads), self.order, self.order))
        matrices[:, self.rows, self.columns] = packed.reshape(len(self.heads), -1) / self.weights
        values, vectors = np.linalg.eigh(matrices, UPLO="L")

        def part(kept: Vector) -> Vector:
            whole = (vectors * kept[:, None, :]) @ vectors.mT
            return np.asarray((whole[:, self.rows, self.columns] * self.weights).ravel())

        # Only the smaller part is formed, so that its rounding is small beside the result.
        mostly_inside = values[:, -1:] >= -values[:, :1]
        smaller = part(np.where(mostly_inside, np.minimum(values, 0), np.maximum(values, 0)))
        return np.where(mostly_inside[self.owner, 0], packed - smaller, smaller)


class NonsymmetricCheck(ConeCheck):
    """Cones of three entries that have no projection in closed form.

    A point outside is moved along `centre`, a direction inside both the cone and its dual, until it is in the
    cone. That needs only the cone's inequality, so the result is in the cone beyond doubt. The move is at
    most about three times as long as the shortest.
    """

    centre: Vector

    def __init__(self, cones: Sequence[ExpCone | PowerCone]) -> None:
        super().__init__([cone.start for cone in cones], [3] * len(cones))

    @abstractmethod
    def contains(self, points: Vector) -> Flags:
        """Whether each row of `points` is in its cone."""

    @abstractmethod
    def from_dual(self, points: Vector) -> Vector:
        """The linear map that takes the dual cone onto the cone."""

    def project(self, packed: Vector) -> Vector:
        return self._move(packed, self.contains)

    def project_dual(self, packed: Vector) -> Vector:
        return self._move(packed, lambda points: self.contains(self.from_dual(points)))

    @np.errstate(all="ignore")
    def _move(self, packed: Vector, contains: Callable[[Vector], Flags]) -> Vector:
        points = packed.reshape(-1, 3)
        short, enough = np.zeros(len(points)), np.where(contains(points), 0.0, 4 * self.norms(packed))
        for _ in range(60 if enough.any() else 0):
            middle = (short + enough) / 2
            inside = contains(points + middle[:, None] * self.centre)
            short, enough = np.where(inside, short, middle), np.where(inside, middle, enough)
        return (points + enough[:, None] * self.centre).ravel()


class ExponentialCheck(NonsymmetricCheck):
    centre = np.array([-1.05, 0.56, 1.26])

    def __init__(self, cones: Sequence[ExpCone]) -> None:
        super().__init__(cones)
        triples, reverse = self.entries.reshape(-1, 3), [cone.reverse for cone in cones]
        triples[reverse] = triples[reverse, ::-1]

    def contains(self, points: Vector) -> Flags:
        u, v, w = points.T
        on_the_face = (v == 0) & (u <= 0) & (w >= 0)
        return np.asarray(on_the_face | ((v > 0) & (u <= v * (np.log(w) - np.log(v)))))

    def from_dual(self, points: Vector) -> Vector:
        u, v, w = points.T
        return np.column_stack([u - v, -u, w])


class PowerCheck(NonsymmetricCheck):
    centre = np.array([1.0, 1.0, 0.0])

    def __init__(self, cones: Sequence[PowerCone]) -> None:
        super().__init__(cones)
        self.alpha = np.array([cone.alpha for cone in cones], dtype=np.float64)

    def contains(self, points: Vector) -> Flags:
        u, v, w = points.T
        return np.asarray((u >= 0) & (v >= 0) & (np.abs(w) <= u**self.alpha * v ** (1 - self.alpha)))

    def from_dual(self, points: Vector) -> Vector:
        u, v, w = points.T
        return np.column_stack([u / self.alpha, v / (1 - self.alpha), w])


_KINDS: dict[type, Callable[[Any], ConeCheck]] = {
    Cone: LorentzCheck,
    PsdCone: SemidefiniteCheck,
    ExpCone: ExponentialCheck,
    PowerCone: PowerCheck,
}


def by_kind(cones: Iterable[Cone | ExpCone | PowerCone | PsdCone]) -> list[ConeCheck]:
    alike = defaultdict(list)
    for cone in cones:
        alike[type(cone), cone.order if isinstance(cone, PsdCone) else 0].append(cone)
    return [_KINDS[kind](group) for (kind, _), group in alike.items()]
