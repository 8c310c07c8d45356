"""Presolve: rounds of reductions on a sparse model.

The reductions of `reductions.py` and `pivots.py` work on the tables of `tables.py`, and each leaves a record
on the stack of `postsolve.py`. One that would expose infeasibility or unboundedness is left out, so that
every such verdict comes with a certificate from the iterations.
"""

import cython

from adacone._engine.terms import NONE, VALUE

if not cython.compiled:
    from adacone._engine.arrays import add, assign, fill, inner, integers, nodes, reals
    from adacone._engine.matrix import Matrix
    from adacone._engine.model import Model, PrimalDual, Reduction
    from adacone._engine.native import Data, Flag, Index, Indices, Vector, inf, poll
    from adacone._engine.pivots import eliminate
    from adacone._engine.reductions import examine_column, examine_row, merge_parallel
    from adacone._engine.tables import Tables

#: Parallel lines are looked for once a round removes less than this share of the rows and columns.
WORTHWHILE = 0.02
#: Rounds go on while they remove anything, since a chain of forcing rows may take one for each link, and what
#: is left of it has no interior. The search for the lines that are due counts as this many visits for each.
SCAN = 0.25


def presolve(source: Reduction, allowance: Data) -> Reduction:
    """The reduced model, or `source` if nothing goes. A dense matrix has little to remove."""
    if source.model.A.is_dense:
        return source
    t, bucket_count = Tables(source.model, allowance), 2
    while 2 * bucket_count < 3 * t.size:
        bucket_count *= 2
    buckets, dense = integers(bucket_count, NONE), reals(t.size)
    with cython.nogil:
        t.load(source.model)
        left = _reduce(t, buckets, dense)
    return source if left == t.size else Presolved(source, t)


def _reduce(t: Tables, buckets: Indices, dense: Vector) -> Index:
    """Returns how many rows and columns are left. Pivots wait until the rows have forced all they can."""
    size, has_merged, may_pivot = t.size, False, False
    while size and t.effort > 0:
        poll()
        for i in range(t.width, t.size):
            if t.due[i] and t.alive[i] and not t.conic[i]:
                examine_row(t, i)
        for j in range(t.width):
            if t.due[j] and t.alive[j] and not t.conic[j]:
                t.due[j] = False
                examine_column(t, j)
                if may_pivot and t.alive[j] and not t.curved[j] and t.effort > 0:
                    eliminate(t, j)
        before, size = size, _count_alive(t)
        if size == before and not may_pivot:
            t.due[: t.width], may_pivot = True, True
            continue
        if before - size < WORTHWHILE * before and may_pivot and not has_merged:
            merge_parallel(t, buckets, dense)
            size, has_merged = _count_alive(t), True
        if size == before:
            break
        t.effort -= SCAN * t.size
    for i in range(t.width, t.size):
        if t.alive[i] and not t.count[i] and not t.conic[i]:
            examine_row(t, i)
    return _count_alive(t)


def _count_alive(t: Tables) -> Index:
    size: Index = 0
    for k in range(t.size):
        size += t.alive[k]
    return size


class Presolved(Reduction):
    """Its variables and rows are some of the source's, in their order."""

    def __init__(self, source: Reduction, t: Tables) -> None:
        given: Model = source.model
        self.stack = t.stack
        #: The source's entry for each of this model's; and the values of the fixed variables that P involves.
        self.origins, self.fixed = integers(given.size), reals(given.n if given.P is not None else 0)
        place, size, n, is_curved = integers(given.size, NONE), 0, 0, False
        starts, indices, values = nodes(given.m + 1), nodes(t.entry_count), reals(t.entry_count)
        for k in range(given.size):
            if t.alive[k]:
                self.origins[size], place[k] = k, size
                size, n, is_curved = size + 1, n + 1 if k < given.n else n, is_curved or t.curved[k] != 0
            elif t.curved[k]:
                self.fixed[k] = t.lower[k]
        count = 0
        for i in range(size - n):
            for at in range(t.length(self.origins[n + i])):
                entry = t.entry(self.origins[n + i], at)
                indices[count], values[count] = place[t.entry_column[entry]], t.values[entry]
                count += 1
            starts[i + 1] = count
        A = Matrix(size - n, n, starts[: size - n + 1], indices[:count], values[:count], "sparse")
        P = given.P if is_curved else None
        if is_curved and n < given.n:
            P = given.P.part(place, n, place, n, reals(0), False)
        Reduction.__init__(self, Model(A, P, given.cones.relocated(place, size)), source)
        self.work = reals(len(self.fixed))
        if given.P is not None:
            given.P.row_sums(VALUE, self.fixed, self.work)
        self.model.constant = given.constant + t.constant + inner(self.work, self.fixed) / 2
        for at in range(size):
            k = self.origins[at]
            self.model.lower[at] = -inf if t.conic[k] else t.lower[k]
            self.model.upper[at] = inf if t.conic[k] else t.upper[k]
            if at < n:
                self.model.c[at] = t.cost[k] + (self.work[k] if given.P is not None else 0.0)
            elif t.conic[k]:
                self.model.offset[at] = t.lower[k]

    def undo(self, given: PrimalDual, is_ray: Flag) -> None:
        fill(given.flat, 0.0)
        for j in range(self.model.n):
            given.x[self.origins[j]] = self.point.x[j]
        if len(self.fixed) and not is_ray:
            assign(self.work, 1.0, self.fixed)
            add(self.work, 1.0, given.x)
            self.source.model.P.row_sums(VALUE, self.work, given.z)
        for at in range(self.model.size):
            given.multipliers[self.origins[at]] = self.point.multipliers[at]
        self.stack.undo(given.x, given.multipliers, is_ray)

    def redo(self, given: PrimalDual) -> None:
        self.stack.redo(given.x, given.multipliers)
        for j in range(self.model.n):
            self.point.x[j] = given.x[self.origins[j]]
        for at in range(self.model.size):
            self.point.multipliers[at] = given.multipliers[self.origins[at]]
