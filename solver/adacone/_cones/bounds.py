"""The finite bounds of a domain, as the central path sees them: each is a nonnegative distance."""

import math

import numpy as np

from adacone._cones.base import InteriorPair
from adacone._cones.domain import Domain
from adacone._devices.arrays import Indices, Vector, sum_by


class Bounds:
    """A local vector has an entry for each finite lower bound, and then for each upper one."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self.size = domain, len(domain.lower)
        below, above = np.flatnonzero(domain.lower > -np.inf), np.flatnonzero(domain.upper < np.inf)
        #: Each bound's variable, and 1 for a lower bound or −1 for an upper one.
        self.at: Indices = np.concatenate([below, above])
        self.signs = np.repeat([1.0, -1.0], [len(below), len(above)])
        self._values = np.concatenate([domain.lower[below], domain.upper[above]])
        self.conic = domain.cones.mask(self.size)

    def distances(self, x: Vector) -> Vector:
        """How far x is inside each bound."""
        distances: Vector = self.signs * (x[self.at] - self._values)
        return distances

    def gather(self, local: Vector) -> Vector:
        """For each variable, its lower bound's entry less its upper bound's."""
        return sum_by(self.at, self.signs * local, self.size)

    def inside(self, x: Vector, depth: float) -> tuple[Vector, Vector]:
        """x moved that far inside its bounds, or to their middle; and distances of at least that depth."""
        lower, upper = self._domain.lower, self._domain.upper
        margin = np.minimum(depth, (upper - lower) / 2)
        x = np.minimum(np.maximum(x, lower + margin), upper - margin)
        return x, np.maximum(self.distances(x), depth)


class BoundsPair(InteriorPair):
    """The distances t and multipliers v. A variable's entry of W⁻¹ is the sum of v/t over its bounds.

    The distances are unknowns of their own, so x need not keep to a narrow interval from the start. The
    *drift* is by how much x's true distances exceed them.
    """

    metric = None

    def __init__(self, bounds: Bounds, distances: Vector, multipliers: Vector, least: Vector) -> None:
        """`least` is added to W⁻¹, which keeps the weight of a free variable finite."""
        self._bounds, ratios = bounds, multipliers / distances
        self.point, self._roots = np.sqrt(distances * multipliers), np.sqrt(ratios)
        #: O's diagonal.
        self.scale: Vector = 1 / np.sqrt(sum_by(bounds.at, ratios, bounds.size) + least)
        self._shares = bounds.signs * self._roots * self.scale[bounds.at]

    def whole(self, aim: Vector, drift: Vector) -> Vector:
        """The variables' aim, for that of the bounds."""
        return sum_by(self._bounds.at, self._shares * (aim - self._roots * drift), self._bounds.size)

    def local(self, scaled: Vector, drift: Vector) -> Vector:
        """The scaled change of the distances, for O⁻¹Δx."""
        change: Vector = self._shares * scaled[self._bounds.at] + self._roots * drift
        return change

    def unscaled(self, dx: Vector, dz: Vector) -> tuple[Vector, Vector]:
        """The changes of the distances and of the multipliers, for their scaled changes."""
        return dx / self._roots, dz * self._roots

    def aim(self, level: float, dx: Vector, dz: Vector) -> Vector:
        return (level - dx * dz) / self.point - self.point

    def recentred(self, level: float, dx: Vector, dz: Vector, along_x: float, along_z: float) -> Vector:
        """Only the products that would end up far from the level are pushed towards it."""
        products = (self.point + along_x * dx) * (self.point + along_z * dz)
        push = np.maximum(np.minimum(np.maximum(products, level / 10), 10 * level) - products, -10 * level)
        return dx + dz + push / self.point

    def reach(self, dx: Vector, dz: Vector) -> tuple[float, float]:
        of_x, of_z = (-float((change / self.point).min(initial=0.0)) for change in (dx, dz))
        return 1 / of_x if of_x > 0 else math.inf, 1 / of_z if of_z > 0 else math.inf
