"""A cone's row with one entry, on a free variable, takes that variable's place.

Modelling tools put every cone on rows. This reduction saves a row and a slack variable for each such entry.
"""

import cython

from adacone._engine.terms import NONE, VALUE

if not cython.compiled:
    from adacone._engine.arrays import inner, integers, reals
    from adacone._engine.model import Model, PrimalDual, Reduction, significant
    from adacone._engine.native import Flag, Indices, inf


def absorb_cone_rows(source: Reduction) -> Reduction:
    """The reduced model, or `source` unless it is sparse and has such a row."""
    model: Model = source.model
    if model.A.is_dense or not model.cones.count:
        return source
    rows, found = integers(model.n, NONE), False
    for i in range(model.m):
        at = model.A.starts[i]
        if model.cones.conic[model.n + i] and model.A.starts[i + 1] == at + 1 and model.A.values[at] != 0:
            j = model.A.indices[at]
            is_free: Flag = model.lower[j] == -inf and model.upper[j] == inf and not model.cones.conic[j]
            if is_free and rows[j] == NONE:
                rows[j], found = i, True
    return ConeRows(source, rows) if found else source


class ConeRows(Reduction):
    """The new variables are (x − shift) / stretch. `rows` has the row that each one replaces, or NONE."""

    def __init__(self, source: Reduction, rows: Indices) -> None:
        given: Model = source.model
        n, m = given.n, 0
        self.rows, self.shift, self.stretch, self.row_place = rows, reals(n), reals(n, 1.0), integers(given.m)
        place, moved, gradient = integers(given.size), reals(given.m), reals(n)
        for j in range(n):
            place[j] = j
            if rows[j] != NONE:
                self.stretch[j] = 1 / given.A.values[given.A.starts[rows[j]]]
                self.shift[j] = given.offset[n + rows[j]] * self.stretch[j]
                place[n + rows[j]], self.row_place[rows[j]] = j, NONE
        for i in range(given.m):
            if self.row_place[i] != NONE:
                self.row_place[i], place[n + i] = m, n + m
                m += 1
        A = given.A.part(self.row_place, m, place, n, self.stretch, False)
        P = None if given.P is None else given.P.part(place, n, place, n, self.stretch, True)
        Reduction.__init__(self, Model(A, P, given.cones.relocated(place, n + m)), source)
        given.A.row_sums(VALUE, self.shift, moved)
        if given.P is not None:
            given.P.row_sums(VALUE, self.shift, gradient)
        self.model.constant = given.constant + inner(given.c, self.shift) + inner(gradient, self.shift) / 2
        for j in range(n):
            self.model.c[j] = (given.c[j] + gradient[j]) * self.stretch[j]
            self.model.lower[j], self.model.upper[j] = given.lower[j], given.upper[j]
        for i in range(given.m):
            if self.row_place[i] != NONE:
                k, size = place[n + i], abs(moved[i])
                self.model.lower[k] = significant(given.lower[n + i] - moved[i], size)
                self.model.upper[k] = significant(given.upper[n + i] - moved[i], size)
                if given.cones.conic[n + i]:
                    self.model.offset[k] = significant(given.offset[n + i] - moved[i], size)

    def undo(self, given: PrimalDual, is_ray: Flag) -> None:
        for i in range(len(self.row_place)):
            if self.row_place[i] != NONE:
                given.y[i] = self.point.y[self.row_place[i]]
        for j in range(self.model.n):
            given.x[j] = self.point.x[j] * self.stretch[j] + (0.0 if is_ray else self.shift[j])
            given.z[j] = self.point.z[j] if self.rows[j] == NONE else 0.0
            if self.rows[j] != NONE:
                given.y[self.rows[j]] = self.point.z[j]

    def redo(self, given: PrimalDual) -> None:
        for i in range(len(self.row_place)):
            if self.row_place[i] != NONE:
                self.point.y[self.row_place[i]] = given.y[i]
        for j in range(self.model.n):
            self.point.x[j] = (given.x[j] - self.shift[j]) / self.stretch[j]
            self.point.z[j] = given.z[j] if self.rows[j] == NONE else given.y[self.rows[j]]
