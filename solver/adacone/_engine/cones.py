"""The cones of a problem as one table, with their geometry."""

from typing import Any, Self

import cython

from adacone._engine.terms import (
    CALL,
    EXPONENTIAL,
    FLOP,
    LORENTZ,
    NONE,
    POWER,
    ROOT_HALF,
    SEMIDEFINITE,
    TINY,
    WORD,
)

if not cython.compiled:
    from adacone._engine.arrays import flags, integers, reals
    from adacone._engine.native import Data, Flag, Index, Indices, Vector, log, sqrt, truncated
    from adacone._engine.nonsymmetric import ExponentialFormulas, PowerFormulas
    from adacone._engine.projection import Projector
    from adacone._engine.semidefinite import SemidefiniteGeometry
    from adacone._engine.vectors import combined, dot, entrywise, gather, scatter

#: An entry with no weight in `fit_scales` gets this one, so that it gives way before any other. With none at
#: all, an entry with a power cone's exponent near 0 would have to give way without end.
LEAST_WEIGHT = 0.02


class ConeTable:
    """Cone k has the entries members[starts[k] : starts[k + 1]] of a vector with `size` entries.

    Its parameter is 1 for a rotated Lorentz cone, an exponential cone's offset, a power cone's exponent, or a
    semidefinite cone's order.
    """

    def __init__(
        self, size: Index, kinds: Indices, starts: Indices, members: Indices, parameters: Vector
    ) -> None:
        self.size, self.count, self.kinds, self.starts = size, len(kinds), kinds, starts
        self.members, self.parameters = members, parameters
        #: The largest order of a semidefinite cone, or 0; and the predicted seconds of projecting onto those.
        self.largest_order, self.projection_seconds = 0, 0.0
        #: Whether each entry is in a cone.
        self.conic = flags(size)
        #: Whether some cones are exponential or power cones; and whether some take uneven scale factors.
        self.has_nonsymmetric, self.has_uneven_scales = False, False
        for k in members:
            self.conic[k] = True
        for cone in range(self.count):
            self.has_nonsymmetric |= kinds[cone] == EXPONENTIAL or kinds[cone] == POWER
            self.has_uneven_scales |= kinds[cone] != LORENTZ or parameters[cone] != 0
            if kinds[cone] == SEMIDEFINITE:
                order = parameters[cone]
                self.largest_order = max(self.largest_order, truncated(order))
                self.projection_seconds += 12 * order**3 * FLOP + 150 * order**2 * WORD + CALL
        if self.has_nonsymmetric:
            self.exponential, self.power = Projector(ExponentialFormulas()), Projector(PowerFormulas())

    def relocated(self, place: Indices, size: Index) -> "ConeTable":
        """The cones with their entries at new places. One whose first entry goes to NONE is dropped."""
        kinds, starts = integers(self.count), integers(self.count + 1)
        members, parameters, count = integers(len(self.members)), reals(self.count), 0
        for cone in range(self.count):
            first, end = self.starts[cone], self.starts[cone + 1]
            if place[self.members[first]] != NONE:
                kinds[count], parameters[count] = self.kinds[cone], self.parameters[cone]
                for at in range(first, end):
                    members[starts[count] + at - first] = place[self.members[at]]
                starts[count + 1] = starts[count] + end - first
                count += 1
        members = members[: starts[count]]
        return ConeTable(size, kinds[:count], starts[: count + 1], members, parameters[:count])

    def part(self, start: Index, stop: Index) -> "ConeTable":
        """The cones on a range of the entries, at their present places."""
        inside: Index = 0
        for cone in range(self.count):
            inside += start <= self.members[self.starts[cone]] < stop
        if inside == self.count:
            return self
        if not inside:
            return ConeTable(self.size, integers(0), integers(1), integers(0), reals(0))
        place = integers(self.size, NONE)
        for k in range(start, stop):
            place[k] = k
        return self.relocated(place, self.size)

    def copy(self) -> "ConeTable":
        """The same cones, with parameters of their own for `rescale`."""
        if not self.has_nonsymmetric:
            return self
        parameters = reals(self.count)
        parameters[:] = self.parameters
        return ConeTable(self.size, self.kinds, self.starts, self.members, parameters)

    def of_kind(self, kind: Index) -> Indices:
        """The numbers of the cones of one kind."""
        own, count = integers(self.count), 0
        for cone in range(self.count):
            own[count] = cone
            count += 1 if self.kinds[cone] == kind else 0
        return own[:count]

    def rescale(self, unscaled: Self, scales: Data) -> None:
        """Become the cones that v / scales lies in, if v lies in `unscaled`."""
        for cone in range(self.count):
            if self.kinds[cone] == EXPONENTIAL:
                at = self.starts[cone]
                ratio = scales[self.members[at + 1]] / scales[self.members[at + 2]]
                self.parameters[cone] = unscaled.parameters[cone] + log(ratio)

    def project(self, v: Vector, dual: Flag) -> None:
        """Overwrite the cones' entries of v with the nearest point of the cones, or of their duals."""
        for cone in range(self.count):
            kind, first, parameter = self.kinds[cone], self.starts[cone], self.parameters[cone]
            if kind == LORENTZ:
                project_lorentz(v, self.members, first, self.starts[cone + 1], parameter != 0)
            elif kind == EXPONENTIAL:
                nearest = self.exponential.nearest(parameter, gather(v, self.members, first), dual)
                scatter(v, self.members, first, nearest)
            elif kind == POWER:
                nearest = self.power.nearest(parameter, gather(v, self.members, first), dual)
                scatter(v, self.members, first, nearest)
        self.project_semidefinite(v)

    def project_semidefinite(self, v: Vector) -> None:
        if self.largest_order:
            self._project_blocks(v)

    def _project_blocks(self, v: Vector) -> None:
        geometry = SemidefiniteGeometry(self.largest_order, self.members)
        with cython.nogil:
            for cone in range(self.count):
                if self.kinds[cone] == SEMIDEFINITE:
                    geometry.project(truncated(self.parameters[cone]), v, self.starts[cone])

    def spread_norms(self, v: Vector) -> None:
        """Overwrite each cone's entries of v with their norm."""
        for cone in range(self.count):
            total = 0.0
            for at in range(self.starts[cone], self.starts[cone + 1]):
                total += v[self.members[at]] ** 2
            total = sqrt(total)
            for at in range(self.starts[cone], self.starts[cone + 1]):
                v[self.members[at]] = total

    def fit_scales(self, logs: Vector, weights: Vector) -> None:
        """Overwrite the logarithms of scale factors with the nearest, by these weights, that the cones take.

        Every cone takes one common factor. A rotated cone's first two may differ from that reciprocally.
        """
        for cone in range(self.count):
            kind, first, end = self.kinds[cone], self.starts[cone], self.starts[cone + 1]
            if kind == SEMIDEFINITE:
                continue
            one, two, tilt = self.members[first], self.members[min(first + 1, end - 1)], 0.0
            if kind == LORENTZ and self.parameters[cone] and weights[one] * weights[two] > 0:
                tilt = (logs[one] - logs[two]) / 2
            total, weight = tilt * (weights[two] - weights[one]), TINY
            for at in range(first, end):
                total += logs[self.members[at]] * weights[self.members[at]]
                weight += weights[self.members[at]]
            for at in range(first, end):
                if kind == LORENTZ or not weights[self.members[at]]:
                    logs[self.members[at]] = total / weight
            logs[one] += tilt
            logs[two] -= tilt
            if kind != LORENTZ:
                tie = self.exponential.cone.unit_tie(0.0)
                tie = tie if kind == EXPONENTIAL else self.power.cone.unit_tie(self.parameters[cone])
                a, b, c = gather(weights, self.members, first)
                a, b, c = max(a, LEAST_WEIGHT), max(b, LEAST_WEIGHT), max(c, LEAST_WEIGHT)
                give, wanted = entrywise(tie, (1 / a, 1 / b, 1 / c)), gather(logs, self.members, first)
                fitted = combined(1.0, wanted, -dot(tie, wanted) / dot(tie, give), give)
                scatter(logs, self.members, first, fitted)
        if self.largest_order:
            self._fit_blocks(logs, weights)

    def _fit_blocks(self, logs: Vector, weights: Vector) -> None:
        geometry = SemidefiniteGeometry(self.largest_order, self.members)
        for cone in self.of_kind(SEMIDEFINITE):
            geometry.fit_scales(truncated(self.parameters[cone]), logs, weights, self.starts[cone])


def cone_table(columns: Any, rows: Any, n: Index, m: Index) -> ConeTable:
    """The table of the user's blocks, on a vector of the n variables and then the m rows."""
    count = len(columns) + len(rows)
    kinds, starts, parameters = integers(count), integers(count + 1), reals(count)
    members = integers(n + m if count else 0)
    for cone in range(count):
        block = columns[cone] if cone < len(columns) else rows[cone - len(columns)]
        first: Index = block.start + (n if cone >= len(columns) else 0)
        size: Index = block.size
        kinds[cone], parameters[cone], starts[cone + 1] = block._kind, block._parameter, starts[cone] + size
        reverse: Flag = kinds[cone] == EXPONENTIAL and block.reverse
        for k in range(size):
            members[starts[cone] + k] = first + (size - 1 - k if reverse else k)
    return ConeTable(n + m, kinds, starts, members[: starts[count]], parameters)


def project_lorentz(v: Vector, members: Indices, first: Index, end: Index, rotated: Flag) -> None:
    """The head rises and the radius falls, each by half of their difference."""
    one, two = members[first], members[min(first + 1, end - 1)]
    head, second, rest = v[one], v[two] if end > first + 1 else 0.0, 0.0
    for at in range(first + 2, end):
        rest += v[members[at]] ** 2
    excess = rest - 2 * head * second  # radius² − head² of a rotated cone, whose reflection loses digits
    if rotated:
        head, second = (head + second) * ROOT_HALF, (head - second) * ROOT_HALF
    radius = sqrt(rest + second * second)
    half = (excess / (radius + head) if rotated and head > 0 else radius - head) / 2
    if half <= 0:
        return
    shrink, kept, old_second = half / max(radius, TINY), 1.0 if head > -radius else 0.0, v[two]
    for at in range(first + 1, end):
        v[members[at]] = kept * (v[members[at]] - shrink * v[members[at]])
    v[one] = kept * (v[one] + ((half - shrink * second) * ROOT_HALF if rotated else half))
    if rotated:
        v[two] = kept * (old_second + (half + shrink * second) * ROOT_HALF)
