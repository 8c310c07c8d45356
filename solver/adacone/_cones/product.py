"""The product of all the cones of a problem."""

from collections.abc import Callable, Iterable
from typing import Self

import numpy as np

from adacone._cones.base import ConeFamily
from adacone._cones.groups import Groups
from adacone._cones.lorentz import Lorentz
from adacone._cones.nonsymmetric import Exponential, Power
from adacone._cones.semidefinite import Semidefinite
from adacone._devices import Device
from adacone._devices.arrays import Indices, Vector
from adacone._engine.cones import ConeTable

_NONE = np.zeros(0, np.int64)


class ConeSet(Groups):
    """At most one family of each kind. Its local vector lists theirs, one after another."""

    def __init__(self, families: Iterable[ConeFamily] = ()) -> None:
        self.families = tuple(family for family in families if family.count)
        members = np.concatenate([_NONE, *(family.members for family in self.families)])
        super().__init__(members, np.concatenate([_NONE, *(family.sizes for family in self.families)]))

    @classmethod
    def of(cls, table: ConeTable) -> Self:
        """The cones of one of the engine's tables."""
        kinds, sizes, members = np.asarray(table.kinds), np.diff(table.starts), np.asarray(table.members)
        return cls(
            family(members[own.repeat(sizes)], sizes[own], np.asarray(table.parameters)[own])
            for family in (Lorentz, Exponential, Power, Semidefinite)
            if (own := kinds == family.kind).any()
        )

    @property
    def semidefinite(self) -> Semidefinite | None:
        """The family of semidefinite cones, if there is one."""
        return next((family for family in self.families if isinstance(family, Semidefinite)), None)

    def describe(self) -> str:
        """How many cones there are of each kind."""
        return ", ".join(f"{family.count} {family.name} cones" for family in self.families) or "no cones"

    def relocated(self, place: Callable[[Indices], Indices]) -> Self:
        """The same cones, with their entries moved to other places."""
        return type(self)(family.relocated(place(family.members)) for family in self.families)

    def part(self, start: int, stop: int) -> Self:
        """The cones whose entries lie in that range, counted from its start."""
        families = []
        for family in self.families:
            inside = (family.members >= start) & (family.members < stop)
            families.append(family.relocated(family.members[inside] - start, inside[family.heads]))
        return type(self)(families)

    def in_units(self, units: Vector) -> Self:
        """The cones that v / units lies in, for a whole vector of units."""
        families = tuple(family.in_units(units[family.members]) for family in self.families)
        return self if families == self.families else type(self)(families)

    def moved(self, device: Device) -> Self:
        other = super().moved(device)
        other.families = tuple(family.moved(device) for family in self.families)
        return other
