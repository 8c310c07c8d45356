"""The LDLᵀ factor of a small dense quasi-definite matrix that gains and loses rows."""

import cython

from adacone._engine.terms import ROUNDING

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.native import Flag, Index, inf


class Complement:
    """It has `count` rows. A new row or a right-hand side is written into `work` first."""

    def __init__(self, capacity: Index) -> None:
        self.capacity, self.count = capacity, 0
        #: L by rows, without its unit diagonal, and D.
        self.triangle, self.pivots = reals(capacity * (capacity - 1) // 2), reals(capacity)
        self.work, self.gains = reals(capacity), reals(capacity)
        #: The last right-hand side and its forward substitution. So many of their first entries still hold.
        self.right, self.forwarded, self.valid = reals(capacity), reals(capacity), 0

    def clear(self) -> None:
        self.count = self.valid = 0

    def solve(self) -> None:
        """Overwrite `work` with the solution. Forward substitution begins at the first entry that is new."""
        first = 0
        while first < self.valid and self.work[first] == self.right[first]:
            self.work[first], first = self.forwarded[first], first + 1
        for p in range(first, self.count):
            self.right[p] = self.work[p]
        self._forward(first)
        self.valid = self.count
        for p in range(self.count):
            self.forwarded[p] = self.work[p]
            self.work[p] /= self.pivots[p]
        for p in range(self.count - 1, 0, -1):
            known, row = self.work[p], p * (p - 1) // 2
            for q in range(p):
                self.work[q] -= known * self.triangle[row + q]

    def _forward(self, first: Index) -> None:
        row = first * (first - 1) // 2
        for p in range(first, self.count):
            total = self.work[p]
            for q in range(p):
                total -= self.triangle[row + q] * self.work[q]
            self.work[p], row = total, row + p

    def append(self, diagonal: float, sign: float) -> Flag:
        """Add a last row, whose pivot should have this sign. False if that is lost in rounding error."""
        self._forward(0)
        pivot, terms, row = diagonal, abs(diagonal), self.count * (self.count - 1) // 2
        for p in range(self.count):
            ratio = self.work[p] / self.pivots[p]
            self.triangle[row + p] = ratio
            pivot, terms = pivot - ratio * self.work[p], terms + abs(ratio * self.work[p])
        self.pivots[self.count] = pivot
        self.count += 1
        return ROUNDING * terms < sign * pivot < inf

    def remove(self, place: Index) -> Flag:
        """The rows after this one move up, and take over its part by a rank-one update. False as above."""
        share = self.pivots[place]
        self.count, self.valid = self.count - 1, min(self.valid, place)
        for p in range(place, self.count):
            row = p * (p - 1) // 2
            left = self.triangle[row + p + place]
            for q in range(place):
                self.triangle[row + q] = self.triangle[row + p + q]
            for q in range(place, p):
                entry = self.triangle[row + p + q + 1]
                left -= self.work[q] * entry
                self.triangle[row + q] = entry + self.gains[q] * left
            before = self.pivots[p + 1]
            pivot = before + share * left * left
            if not ROUNDING < pivot / before < inf:
                return False
            self.pivots[p], self.work[p], self.gains[p] = pivot, left, share * left / pivot
            share *= before / pivot
        return True
