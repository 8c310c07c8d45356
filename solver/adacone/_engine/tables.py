"""The tables that hold a model while presolve reduces it, and the operations that keep them consistent.

A *line* is a column or a row. They are numbered together: the columns first, and then the rows.
"""

import cython

from adacone._engine.terms import MAGNITUDE

if not cython.compiled:
    from adacone._engine.arrays import flags, integers, nodes, reals
    from adacone._engine.model import Model, significant
    from adacone._engine.native import Data, Flag, Index, inf
    from adacone._engine.postsolve import Stack

#: The reductions stop after so many visits for each entry and line, which keeps their time linear.
EFFORT = 100.0


class Tables:
    """`allowance` says by how much a row that has lost all its entries may miss its bounds."""

    def __init__(self, model: Model, allowance: Data) -> None:
        size, entries = model.size, len(model.A.values)
        self.width, self.size, self.allowance = model.n, size, allowance
        #: The bounds of a variable or of a row's activity. Both are the offset for a row in a cone.
        self.lower, self.upper, self.cost = reals(size), reals(size), reals(size)
        #: The summed magnitudes of the terms that a row's bounds, or a column's cost, were computed from.
        self.magnitudes = reals(size)
        #: The largest factor, up or down, by which a chain of pivots has carried other lines into this one.
        self.distortion = reals(size, 1.0)
        #: How far within its bounds a row's activity may fall from its greatest, and rise from its least.
        self.fall, self.rise = reals(size, 1.0), reals(size)
        #: A line's entries are in slots[start:stop], which may grow up to `limit`. `count` are not 0.
        self.start, self.stop = integers(size), integers(size)
        self.limit, self.count = integers(size), integers(size)
        #: Whether a line is still there; may allow a reduction that it did not when it was last examined; has
        #: had its bounds tightened since then; is in a cone; and is a variable that P involves.
        self.alive, self.due, self.tightened = flags(size, True), flags(size, True), flags(size)
        self.conic, self.curved = model.cones.conic, flags(size)
        #: The matrix's entries. One is deleted by setting its value to 0.
        capacity = 2 * entries + 100
        self.values, self.entry_row, self.entry_column = reals(capacity), nodes(capacity), nodes(capacity)
        self.slots, self.entry_count, self.slot_count = nodes(4 * capacity), entries, 2 * entries
        self.stack = Stack(size, 2 * capacity)
        #: What has moved out of the objective, and how many more entries may be visited.
        self.constant, self.effort = 0.0, EFFORT * (entries + size)

    def load(self, model: Model) -> None:
        n, free = self.width, self.entry_count
        if model.P is not None:
            model.P.row_sums(MAGNITUDE, self.fall, self.rise)
        for k in range(self.size):
            is_offset: Flag = self.conic[k] and k >= n
            self.lower[k] = model.offset[k] if is_offset else model.lower[k]
            self.upper[k] = model.offset[k] if is_offset else model.upper[k]
            self.cost[k], self.curved[k] = model.c[k] if k < n else 0.0, self.rise[k] > 0
            self.magnitudes[k] = abs(self.cost[k] if k < n else model.nearest_to_zero(k))
            self.fall[k] = self.rise[k] = inf
        for at in range(self.entry_count):
            self.count[model.A.indices[at]] += 1
        for j in range(n):
            self.start[j] = self.stop[j] = free
            free += self.count[j]
            self.limit[j] = free
        for i in range(n, self.size):
            self.start[i] = model.A.starts[i - n]
            self.stop[i] = self.limit[i] = model.A.starts[i - n + 1]
            self.count[i] = self.stop[i] - self.start[i]
            for at in range(self.start[i], self.stop[i]):
                j = model.A.indices[at]
                self.entry_row[at], self.entry_column[at], self.values[at] = i, j, model.A.values[at]
                self.slots[at] = self.slots[self.stop[j]] = at
                self.stop[j] += 1
                if self.values[at] == 0:
                    self.count[i] -= 1
                    self.count[j] -= 1

    def length(self, k: Index) -> Index:
        """The number of line k's entries, after the deleted ones have been cleared out of its list."""
        if self.stop[k] - self.start[k] > self.count[k]:
            stop = self.start[k]
            for at in range(self.start[k], self.stop[k]):
                if self.values[self.slots[at]] != 0:
                    self.slots[stop] = self.slots[at]
                    stop += 1
            self.stop[k] = stop
        self.effort -= self.count[k] + 1
        return self.stop[k] - self.start[k]

    def entry(self, k: Index, at: Index) -> Index:
        return self.slots[self.start[k] + at]

    def across(self, entry: Index, k: Index) -> Index:
        """The other line through an entry of line k."""
        return self.entry_row[entry] + self.entry_column[entry] - k

    def remove(self, k: Index) -> None:
        """Delete line k and its entries."""
        for at in range(self.length(k)):
            entry = self.entry(k, at)
            other = self.across(entry, k)
            self.values[entry], self.due[other] = 0.0, True
            self.count[other] -= 1
        self.count[k], self.alive[k] = 0, False

    def copy_terms(self, k: Index) -> None:
        """Put line k's entries on the stack."""
        for at in range(self.length(k)):
            entry = self.entry(k, at)
            self.stack.term_lines[self.stack.terms] = self.across(entry, k)
            self.stack.term_values[self.stack.terms] = self.values[entry]
            self.stack.terms += 1

    def shift(self, i: Index, amount: float) -> None:
        """Take a constant out of a row's activity, and so out of its bounds."""
        self.magnitudes[i] += abs(amount)
        self.lower[i] = significant(self.lower[i] - amount, self.magnitudes[i])
        self.upper[i] = significant(self.upper[i] - amount, self.magnitudes[i])
