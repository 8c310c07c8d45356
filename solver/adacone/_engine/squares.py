"""Finds the squares that modelling tools have written as Lorentz cones, and makes them rotated cones.

‖w‖² ≤ 4ab is commonly written as (a + b, a − b, w) in a Lorentz cone. Once a is far from b, the first two
entries agree in most of their digits, and the difference that matters is lost. In a rotated cone a and b
are entries of their own, and each can have its own scale factor.

With (u, v) = ((p + q)/2, p − q), p² − q² is 2uv. Neither this map nor its inverse rounds.
"""

import cython

from adacone._engine.terms import LORENTZ, MAGNITUDE, NEARLY_ZERO, NONE, PATTERN, ROUNDING

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.cones import ConeTable
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model, PrimalDual, Reduction
    from adacone._engine.native import Flag, Index, Indices, Vector


def find_squares(source: Reduction) -> Reduction:
    """The rewritten model, or `source` unless some cone's head matches another of its entries up to sign."""
    model: Model = source.model
    n, cones = model.n, model.cones
    if not cones.count:
        return source
    defining, coefficients = integers(n, NONE), reals(n)
    _find_slacks(model, defining, coefficients)
    # Rows with the same magnitudes have the same product with a probe, and others almost never do.
    probe, marks, curvature = reals(model.size), reals(model.size), reals(n)
    for k in range(model.size):
        probe[k] = 2 + (k * k * 40503 % 65521) / 65521.0 if k >= n or defining[k] == NONE else 0.0
    model.A.row_sums(MAGNITUDE, probe[:n], marks[n:])
    model.A.column_sums(MAGNITUDE, probe[n:], marks[:n])
    if model.P is not None:
        model.P.diagonal(curvature)
    for j in range(n):  # a variable that P involves is left as it is
        mark = marks[j] if defining[j] == NONE else -marks[n + defining[j]] / abs(coefficients[j])
        marks[j] = 0.0 if curvature[j] else mark
    twins, found = integers(cones.count, NONE), False
    for cone in range(cones.count):
        first, end = cones.starts[cone], cones.starts[cone + 1]
        if cones.kinds[cone] == LORENTZ and not cones.parameters[cone] and end - first > 2:
            head = marks[cones.members[first]]
            for at in range(end - 1, first, -1):
                if abs(marks[cones.members[at]] - head) < ROUNDING * abs(head):
                    twins[cone], found = at, True
    return Squares(source, twins, defining, coefficients) if found else source


def _find_slacks(model: Model, defining: Indices, coefficients: Vector) -> None:
    """For each conic variable that is the only slack of one equality, note that row and its coefficient."""
    counts, slacks, wanted = reals(model.n), integers(model.m), False
    model.A.column_sums(PATTERN, reals(model.m, 1.0), counts)
    for j in range(model.n):
        wanted = wanted or (counts[j] == 1 and model.cones.conic[j] != 0)
    for stored in range(model.A.stored_rows if wanted else 0):
        first, end = model.A.span(stored)
        for k in range(first, end):
            i, j = model.A.place(stored, k)
            if counts[j] == 1 and model.cones.conic[j] and model.A.values[k] != 0:
                defining[j], coefficients[j] = i, model.A.values[k]
                slacks[i] += 1
    for j in range(model.n):
        k = model.n + defining[j]
        if defining[j] != NONE and (slacks[defining[j]] > 1 or model.lower[k] != model.upper[k]):
            defining[j] = NONE


class Squares(Reduction):
    """`twins` has, for each cone, the place of the entry that matches its head, or NONE."""

    def __init__(self, source: Reduction, twins: Indices, defining: Indices, coefficients: Vector) -> None:
        given: Model = source.model
        n, size, old = given.n, given.size, given.cones
        #: Each variable's or row's partner, or itself. A new value is `own` times the old one, plus `other`
        #: times the partner's. The second pair of weights is for the inverse map.
        self.partners = integers(size)
        self.own, self.other = reals(size, 1.0), reals(size)
        self.own_back, self.other_back = reals(size, 1.0), reals(size)
        members, parameters = integers(len(old.members)), reals(old.count)
        members[:] = old.members
        for k in range(size):
            self.partners[k] = k
        for cone in range(old.count):
            parameters[cone], first = old.parameters[cone] if twins[cone] == NONE else 1.0, old.starts[cone]
            if twins[cone] != NONE:
                p, q = members[first], members[twins[cone]]
                members[twins[cone]], members[first + 1] = members[first + 1], q
                self._pair(p, q, 1.0, 1.0)
                if p < n and defining[p] != NONE:  # their equalities are mixed too, so each keeps one slack
                    self._pair(n + defining[p], n + defining[q], coefficients[p], coefficients[q])
        cones = ConeTable(size, old.kinds, old.starts, members, parameters)
        Reduction.__init__(self, Model(self._mixed(given.A), given.P, cones), source)
        self.model.constant = given.constant
        for k in range(size):
            partner = self.partners[k]
            self.model.lower[k], self.model.upper[k] = given.lower[k], given.upper[k]
            self.model.offset[k] = self.own[k] * given.offset[k] + self.other[k] * given.offset[partner]
            if k < n:
                self.model.c[k] = self.own_back[k] * given.c[k] + self.other_back[partner] * given.c[partner]
            elif partner != k and not old.conic[k]:
                side = self.own[k] * given.lower[k] + self.other[k] * given.lower[partner]
                self.model.lower[k] = self.model.upper[k] = side

    def _pair(self, p: Index, q: Index, unit_p: float, unit_q: float) -> None:
        self.partners[p], self.partners[q] = q, p
        self.own[p], self.other[p] = 0.5 / unit_p, 0.5 / unit_q
        self.other[q], self.own[q] = 1 / unit_p, -1 / unit_q
        self.own_back[p], self.other_back[p] = unit_p, 0.5 * unit_p
        self.other_back[q], self.own_back[q] = unit_q, -0.5 * unit_q

    def _mixed(self, given: Matrix) -> Matrix:
        """The new matrix, without the entries that cancel."""
        A: Matrix = given.compressed(reals(0)) if given.is_dense else given
        n, count = A.n, 0
        starts, indices, values = nodes(A.m + 1), nodes(4 * len(A.values)), reals(4 * len(A.values))
        sums, sizes = reals(n), reals(n)
        for i in range(A.m):
            for turn in range(1 if self.partners[n + i] == n + i else 2):
                row = self.partners[n + i] - n if turn else i
                weight = self.other[n + i] if turn else self.own[n + i]
                for k in range(A.starts[row], A.starts[row + 1]):
                    old = A.indices[k]
                    for side in range(1 if self.partners[old] == old else 2):
                        j = self.partners[old] if side else old
                        term = weight * A.values[k] * (self.other_back[old] if side else self.own_back[old])
                        if sizes[j] == 0:
                            indices[count] = j
                            count += 1
                        sums[j] += term
                        sizes[j] += abs(term) + NEARLY_ZERO
            end, count = count, starts[i]
            for at in range(starts[i], end):
                j = indices[at]
                if abs(sums[j]) > ROUNDING * sizes[j]:
                    indices[count], values[count] = j, sums[j]
                    count += 1
                sums[j] = sizes[j] = 0.0
            starts[i + 1] = count
        return Matrix(A.m, n, starts, indices[:count], values[:count], "sparse")

    def undo(self, given: PrimalDual, is_ray: Flag) -> None:
        """Multipliers go by the transpose of the inverse map."""
        self._map(self.own_back, self.other_back, False, self.point.x, given.x)
        self._map(self.own, self.other, True, self.point.multipliers, given.multipliers)

    def redo(self, given: PrimalDual) -> None:
        self._map(self.own, self.other, False, given.x, self.point.x)
        self._map(self.own_back, self.other_back, True, given.multipliers, self.point.multipliers)

    def _map(self, own: Vector, other: Vector, transpose: Flag, v: Vector, out: Vector) -> None:
        for k in range(len(v)):
            out[k] = own[k] * v[k] + other[self.partners[k] if transpose else k] * v[self.partners[k]]
