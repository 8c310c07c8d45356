"""Folding: an LP on the classes of variables and rows that colour refinement cannot tell apart.

Rows of one class have the same bounds, and the same entries in each class of variables; and likewise for the
variables, with their costs. Averaging over the classes then keeps a point feasible and its objective as it
is, so there is an answer that is constant on each class (Grohe and others, 2014). The same goes for
multipliers and for rays.
"""

import cython

from adacone._engine.terms import NONE

if not cython.compiled:
    from adacone._engine.arrays import fill, integers, nodes, reals
    from adacone._engine.colours import Colours
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model, PrimalDual, Reduction, significant
    from adacone._engine.native import Flag, Index, Indices

#: Folding must leave at most this share of the variables and rows.
WORTHWHILE = 0.9


def fold(source: Reduction) -> Reduction:
    """The folded model, or `source` if that is no sparse LP or has too little symmetry."""
    model: Model = source.model
    if model.A.is_dense or model.P is not None or model.cones.count:
        return source
    colours = Colours(model)
    with cython.nogil:
        is_coarse: Flag = colours.refine(WORTHWHILE * model.size)
    return Folded(source, colours.colours) if is_coarse else source


class Folded(Reduction):
    """It has one variable for each class of variables, and the first row of each class of rows."""

    def __init__(self, source: Reduction, colours: Indices) -> None:
        given: Model = source.model
        #: Each of the source's variables and rows has its class's place here. Each class has a first member.
        self.places, firsts, size, n = integers(given.size), integers(given.size), 0, 0
        numbers, self.sizes = integers(given.size, NONE), reals(given.size)
        for k in range(given.size):
            if numbers[colours[k]] == NONE:
                numbers[colours[k]], firsts[size] = size, k
                size, n = size + 1, n + 1 if k < given.n else n
            self.places[k] = numbers[colours[k]]
            self.sizes[self.places[k]] += 1
        Reduction.__init__(
            self,
            Model(self._matrix(given, firsts[n:size], n), None, given.cones.relocated(numbers, size)),
            source,
        )
        self.model.constant = given.constant
        for at in range(size):
            self.model.lower[at], self.model.upper[at] = given.lower[firsts[at]], given.upper[firsts[at]]
        for at in range(n):
            self.model.c[at] = self.sizes[at] * given.c[firsts[at]]

    def _matrix(self, given: Model, rows: Indices, n: Index) -> Matrix:
        starts, indices, values = nodes(len(rows) + 1), nodes(len(given.A.values)), reals(len(given.A.values))
        sums, magnitudes, count = reals(n), reals(n), 0
        for i in range(len(rows)):
            first, end = given.A.span(rows[i] - given.n)
            for k in range(first, end):
                sums[self.places[given.A.indices[k]]] += given.A.values[k]
                magnitudes[self.places[given.A.indices[k]]] += abs(given.A.values[k])
            for k in range(first, end):
                j = self.places[given.A.indices[k]]
                indices[count], values[count] = j, significant(sums[j], magnitudes[j])
                count, sums[j], magnitudes[j] = count + (values[count] != 0), 0.0, 0.0
            starts[i + 1] = count
        return Matrix(len(rows), n, starts, indices[:count], values[:count], "sparse")

    def undo(self, given: PrimalDual, is_ray: Flag) -> None:
        for j in range(len(given.x)):
            given.x[j] = self.point.x[self.places[j]]
        for k in range(len(self.places)):
            given.multipliers[k] = self.point.multipliers[self.places[k]] / self.sizes[self.places[k]]

    def redo(self, given: PrimalDual) -> None:
        fill(self.point.flat, 0.0)
        for j in range(len(given.x)):
            self.point.x[self.places[j]] += given.x[j] / self.sizes[self.places[j]]
        for k in range(len(self.places)):
            self.point.multipliers[self.places[k]] += given.multipliers[k]
