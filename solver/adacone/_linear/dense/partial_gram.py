"""An LP's Gram matrix TᵀW⁻¹T, kept up to date from one conditioning to the next at a part of the cost.

As the iterates settle, the weights of the variables at a bound all grow by about one factor, and the others
all shrink by about one factor. Any O is valid, so those that nearly follow their group are made to follow
it exactly. Only the rest pass through BLAS again.

Every matrix here is a triangle, so two of them share a square: a group's sum lies above the diagonal, and the
total, or its factor, on and below it.
"""

import math
from typing import Any

import numpy as np

from adacone._devices import Device
from adacone._devices.arrays import Floats, Mask, Vector
from adacone._devices.base import Part
from adacone._linear.dense.weighted_gram import add_weighted_rows

#: How far the logarithm of a weight may be moved to follow its group's.
FOLLOW = 1.0
#: A row is light within this factor of the lightest tenth. Light rows are summed in float32.
LIGHT = 300.0
#: A group is summed afresh once subtractions have left less than this share of it.
REMAINDER = 0.05


def _quantile(values: Vector, share: float) -> float:
    """The entry with this share of the others below it. NumPy's own function takes ten times as long."""
    at = int(share * len(values))
    return float(np.partition(values, at)[at])


class Group:
    """exp(shift) · gram = Σ exp(shift + logᵢ) · tᵢtᵢᵀ over the members i. `gram` is a lower triangle."""

    def __init__(self, device: Device, rows: Floats, dtype: Any) -> None:
        self._device, self._rows, order = device, rows, rows.shape[1]
        both = device.xp.zeros((order, order + 1), dtype, order="F")
        #: The lower triangle of `spare` is not the group's, and is free for other uses.
        self.gram: Floats = both[:, 1:].T
        self.spare: Floats = both[:, :-1]
        self.members, self.logs = np.zeros(len(rows), bool), np.zeros(len(rows))
        self.shift = self._added = 0.0

    def follow(self, wanted: Vector) -> None:
        """Scale the group towards the wanted log-weights, and drop the members that cannot follow."""
        if not self.members.any():
            return
        change = wanted - self.logs
        self.shift = _quantile(change[self.members], 0.5)
        stay = self.members & (np.abs(change - self.shift) <= FOLLOW)
        leave = self.members & ~stay
        if leave.sum() < 0.8 * stay.sum() and np.exp(self.logs[stay]).sum() > REMAINDER * self._added:
            self._add(leave, -1.0)
            self.members = stay
        else:
            self.members[:] = False

    def admit(self, new: Mask, wanted: Vector) -> None:
        """Add rows at their wanted log-weights."""
        if not new.any():
            return
        if not self.members.any():
            self.gram[...], self.shift, self._added = 0.0, float(wanted[new].max()), 0.0
        self.members |= new
        self.logs[new] = wanted[new] - self.shift
        self._added += np.exp(self.logs[new]).sum()
        self._add(new, 1.0)

    def _add(self, which: Mask, sign: float) -> None:
        picks, upload = np.flatnonzero(which), self._device.upload
        factors = upload(np.exp(self.logs[picks] / 2))
        add_weighted_rows(self._device, self.gram, self._rows, upload(picks), factors, sign)


class PartialGram:
    """The rows of T are split between a light group and a heavy one. The bookkeeping is on the host."""

    def __init__(self, device: Device, rows: Floats) -> None:
        self._device = device
        self._light, self._heavy = Group(device, rows, np.float32), Group(device, rows, np.float64)

    def update(self, weights: Vector) -> Vector:
        """Take the square roots of the rows' new weights, and return those used in their place."""
        wanted, groups = 2 * np.log(self._device.download(weights)), (self._light, self._heavy)
        for group in groups:
            group.follow(wanted)
        loose = ~(self._light.members | self._heavy.members)
        light = wanted <= _quantile(wanted, 0.1) + math.log(LIGHT)
        self._light.admit(loose & light, wanted)
        self._heavy.admit(loose & ~light, wanted)
        used = np.where(self._light.members, *(group.logs + group.shift for group in groups))
        return self._device.upload(np.exp(used / 2))

    def total(self, dtype: Any = np.float64) -> Floats:
        """The Gram matrix, in the lower triangle. The rest must be left alone. It overwrites the last one."""
        groups = [group for group in (self._light, self._heavy) if group.members.any()]

        def summed(part: Part) -> Floats:

            terms: list[Floats] = [group.gram[part] * np.exp(group.shift) for group in groups]
            first, *rest = terms
            for other in rest:
                first += other
            return first

        return self._device.set_lower((self._light if dtype == np.float32 else self._heavy).spare, summed)

    def rounded(self, factor: Floats) -> Floats:
        """A factor of the total, in float32. It overwrites the last one."""
        return self._device.rounded_factor(factor, self._light.spare)
