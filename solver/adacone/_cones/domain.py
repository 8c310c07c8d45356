"""A product of intervals and cones, with the operations that duality needs."""

from functools import cached_property

from adacone._cones.product import ConeSet
from adacone._devices.arrays import Vector


class Domain:
    """The entries of `cones` have infinite bounds here; every other entry lies in its interval."""

    def __init__(self, lower: Vector, upper: Vector, cones: ConeSet) -> None:
        self.lower, self.upper, self.cones, self.device = lower, upper, cones, cones.device

    def part(self, start: int, stop: int) -> "Domain":
        """The domain of a range of the entries."""
        return Domain(self.lower[start:stop], self.upper[start:stop], self.cones.part(start, stop))

    def in_units(self, units: Vector) -> "Domain":
        """The domain of v / units."""
        return Domain(self.lower / units, self.upper / units, self.cones.in_units(units))

    def project(self, v: Vector) -> Vector:
        """The nearest point of the domain."""
        return self._project(v, self.lower, self.upper)

    def project_dual(self, z: Vector) -> Vector:
        """The nearest multiplier: positive only at a finite lower bound, negative only at an upper one."""
        return self._project(z, *self.dual_bounds, dual=True)

    def project_ray(self, d: Vector) -> Vector:
        """The nearest direction that never leaves the domain."""
        return self._project(d, *self.ray_bounds)

    def _project(self, v: Vector, lower: Vector, upper: Vector, *, dual: bool = False) -> Vector:
        nearest = self.device.xp.minimum(self.device.xp.maximum(v, lower), upper)
        for family in self.cones.families:
            nearest[family.members] = (family.project_dual if dual else family.project)(v[family.members])
        return nearest

    def active(self, z: Vector) -> Vector:
        """The bounds that a multiplier z pairs with, at which zᵀv is least. It may not be a copy."""
        below, above = self.finite
        return below if below is above else self.device.xp.where(z > 0, below, above)

    def magnitudes(self, v: Vector) -> Vector:
        """|v|, but with the norm of its cone for each entry of a cone."""
        sizes, cones = self.device.xp.abs(v), self.cones
        if cones.count:
            sizes[cones.members] = self.device.xp.sqrt(cones.sum(sizes[cones.members] ** 2))[cones.owner]
        return sizes

    @cached_property
    def origin(self) -> Vector:
        """The point of least norm."""
        return self.device.xp.minimum(self.device.xp.maximum(self.lower, 0.0), self.upper)

    @cached_property
    def inward(self) -> Vector:
        """A direction away from the boundary, of the domain and of its dual alike."""
        xp = self.device.xp
        direction = xp.where(self.lower > -xp.inf, 1.0, 0.0) - xp.where(self.upper < xp.inf, 1.0, 0.0)
        for family in self.cones.families:
            direction[family.members] = family.interior()
        return direction

    @cached_property
    def ray_bounds(self) -> tuple[Vector, Vector]:
        """The intervals of the directions that never leave the domain."""
        xp = self.device.xp
        return xp.where(self.lower > -xp.inf, 0.0, -xp.inf), xp.where(self.upper < xp.inf, 0.0, xp.inf)

    @cached_property
    def dual_bounds(self) -> tuple[Vector, Vector]:
        """The intervals of the multipliers, outside the cones."""
        xp = self.device.xp
        return xp.where(self.upper < xp.inf, -xp.inf, 0.0), xp.where(self.lower > -xp.inf, xp.inf, 0.0)

    @cached_property
    def finite(self) -> tuple[Vector, Vector]:
        """The two bounds, with the other or 0 for a missing one. Without any box they are one vector."""
        xp = self.device.xp
        below = xp.where(self.lower > -xp.inf, self.lower, xp.where(self.upper < xp.inf, self.upper, 0.0))
        above = xp.where(self.upper < xp.inf, self.upper, below)
        return below, above if xp.count_nonzero(above - below) else below
