"""The optimality conditions, linearised on the active set of an answer.

Each variable and each row has a value v, which is x or Ax, and a multiplier λ, which is z or y. The point is
optimal if c + Px = Aᵀy + z and v is the projection of v − λ on the domain. Under a small change an active v
stays at its bound, and an inactive one keeps λ = 0. That makes the conditions a symmetric linear system.

Everything here is scaled by the typical sizes of the values and of the multipliers.
"""

import numpy as np
import scipy.sparse as sp

from adacone._cones.jacobian import jacobian_directions
from adacone._derivative.system import EXACT, KktSystem, Triplets
from adacone._devices.arrays import Vector, sum_by
from adacone._prepare.views import typical_sizes
from adacone._problem.model import ArrayModel
from adacone._problem.result import Result

#: The accuracy of a cone's linearisation, which depends on the answer's own error.
CONIC = 1e-7


class ScaledModel:
    """A model in the units in which its values, its multipliers and its matrices' entries are near 1."""

    def __init__(self, model: ArrayModel) -> None:
        self.shape = m, n = model.A.shape
        self.units, self.dual_units = units, dual_units = typical_sizes(model)
        A, P = Triplets.of(model.A), Triplets.of(model.P)
        self.A = A._replace(values=A.values * units[A.columns] / units[n + A.rows])
        self.P = P._replace(values=P.values * units[P.columns] / dual_units[P.rows])
        self.c, self.domain = model.c / dual_units[:n], model.domain.in_units(units)
        self.offset = np.concatenate([np.zeros(n), model.offset / units[n:]])
        self.conic = self.domain.cones.mask(n + m)
        self._sign = model.sign

    def scaled(self, result: Result) -> tuple[Vector, Vector]:
        """An answer's x and λ."""
        multipliers = self._sign * np.concatenate([result.z, result.y])
        return result.x / self.units[: len(result.x)], multipliers / self.dual_units

    def values(self, x: Vector) -> Vector:
        """x and Ax."""
        return np.concatenate([x, self.A.add_product(x, np.zeros(self.shape[0]))])

    def stationarity(self, x: Vector, multipliers: Vector) -> Vector:
        """Px − Aᵀy − z."""
        (rows, columns, values), n = self.A, len(x)
        rest = Triplets(columns, rows, values).add_product(-multipliers[n:], -multipliers[:n])
        return self.P.add_product(x, rest)


class Linearisation:
    """The conditions where v − λ is `s`."""

    def __init__(self, model: ScaledModel, s: Vector) -> None:
        self._model, domain, (m, n) = model, model.domain, model.shape
        self.active = (s < domain.lower) | (s > domain.upper) | (domain.lower == domain.upper)

        # The unknowns are the inactive variables, the cones' slides, and a multiplier for each direction in
        # which v is not free.
        rows, self._free = n + np.flatnonzero(self.active[n:]), np.flatnonzero(~self.active[:n])
        parts, count, width = [(np.arange(len(rows)), rows, np.ones(len(rows)))], len(rows), n + m
        compliances = [np.zeros(count)]
        for family in domain.cones.families:
            own = jacobian_directions(family, s[family.members])
            places = np.concatenate([family.members, width + np.arange(own.slides)])
            parts.append((count + own.rows, places[own.columns], own.values))
            count, width, compliances = (
                count + len(own.compliances),
                width + own.slides,
                [*compliances, own.compliances],
            )
        self._directions = Triplets(*map(np.concatenate, zip(*parts, strict=True)))
        self._count, self._width, self._size = count, width, len(self._free) + width - n - m
        place = np.full(width, -1)
        place[self._free], place[n + m :] = np.split(np.arange(self._size), [len(self._free)])
        B = (self._through_rows() if domain.cones.count else self._active_rows()).at(np.arange(count), place)
        accuracy = np.where(np.arange(count) < len(rows), EXACT, CONIC)
        self._system = KktSystem(
            self._size, model.P.at(place, place), B, np.concatenate(compliances), accuracy
        )

    def solve(self, force: Vector, shift: Vector, size: float = 0.0) -> tuple[Vector, Vector] | None:
        """The changes in x and λ if c falls by `force` and `shift` is added to v.

        It is None if they fail their check. `size` is that of `KktSystem.solve`.
        """
        model, (m, n), directions, free = self._model, self._model.shape, self._directions, self._free
        x = np.where(self.active[:n], -shift[:n], 0.0)
        moved = np.concatenate([shift + model.values(x), np.zeros(self._width - n - m)])
        right = np.zeros(self._size + self._count)
        right[: len(free)] = (force - model.stationarity(x, np.zeros(n + m)))[free]
        terms = directions.values * moved[directions.columns]
        right[self._size :] = -sum_by(directions.rows, terms, self._count)
        if (solution := self._system.solve(right, size)) is None:
            return None
        x[free] = solution[: len(free)]
        along = directions.values * solution[self._size + directions.rows]
        multipliers = -sum_by(directions.columns, along, self._width)[: n + m]
        multipliers[:n] += np.where(self.active[:n], model.stationarity(x, multipliers) - force, 0.0)
        return x, multipliers

    def _active_rows(self) -> Triplets:
        rows, n = self.active[self._model.shape[1] :], self._model.shape[1]
        return self._model.A.at(np.where(rows, np.cumsum(rows) - 1, -1), np.arange(n))

    def _through_rows(self) -> Triplets:
        """The directions in terms of the variables and the slides."""
        A, (m, n), directions, width = self._model.A, self._model.shape, self._directions, self._width
        own = np.concatenate([np.arange(n), np.arange(n + m, width)])
        places = np.concatenate([own, n + A.rows]), np.concatenate([own, A.columns])
        values = sp.csr_array((np.concatenate([np.ones(len(own)), A.values]), places), (width, width))
        return Triplets.of(sp.csr_array((directions.values, directions[:2]), (self._count, width)) @ values)
