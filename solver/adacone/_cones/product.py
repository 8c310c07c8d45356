"""The product of all the cones of a problem."""

from collections.abc import Callable, Iterable, Sequence
from typing import Self

import numpy as np

from adacone._cones.base import Block, Family
from adacone._cones.groups import Groups
from adacone._devices import Device
from adacone._devices.arrays import Indices, Vector

_NONE = np.zeros(0, np.int64)


class ConeSet(Groups):
    """At most one family of each kind. Its local vector lists theirs, one after another."""

    def __init__(self, families: Iterable[Family] = ()) -> None:
        self.families = tuple(family for family in families if family.count)
        super().__init__(
            np.concatenate([_NONE, *(family.members for family in self.families)]),
            np.concatenate([_NONE, *(family.sizes for family in self.families)]),
        )

    @classmethod
    def of(cls, columns: Sequence[Block], rows: Sequence[Block], width: int) -> Self:
        """The cones on a vector that holds `width` variables and then the rows."""
        families = []
        for kind in dict.fromkeys([type(block) for block in (*columns, *rows)]):
            first, second = ([block for block in side if type(block) is kind] for side in (columns, rows))
            family = kind._family(first + second)
            families.append(family.relocated(family.members + width * (family.owner >= len(first))))
        return cls(families)

    def describe(self) -> str:
        """How many cones there are of each kind."""
        return ", ".join(f"{family.count} {family.name} cones" for family in self.families) or "no cones"

    def relocated(self, place: Callable[[Indices], Indices]) -> Self:
        """The same cones, with their entries moved to other places."""
        if not self.count:
            return self
        return type(self)(family.relocated(place(family.members)) for family in self.families)

    def part(self, start: int, stop: int) -> Self:
        """The cones whose entries lie in that range, counted from its start."""
        if not self.count:
            return self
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
