"""Substitution with one supernode's dense block.

These loops gain from vector instructions, and those of `substitution`, which are short and indirect, lose.
So the two are compiled apart.
"""

import cython

from adacone._engine.terms import BLAS_ENTRIES

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.native import Index, Vector, gemv


class Panel:
    """`values` holds a factor's blocks, and `part` the right-hand side on the rows of one of them."""

    def __init__(self, values: Vector, tallest: Index) -> None:
        self.values, self.part = values, reals(tallest)

    def forward(self, home: Index, width: Index, height: Index, low: Index, high: Index) -> None:
        """Solve with a supernode's triangle, four columns at a time, and update a range of the rows below."""
        end = height if width * (height - width) <= BLAS_ENTRIES else width
        for j in range(0, width - 3, 4):
            a = home + j * height
            b, c, d = a + height, a + 2 * height, a + 3 * height
            of_a = self.part[j]
            of_b = self.part[j + 1] - of_a * self.values[a + j + 1]
            of_c = self.part[j + 2] - of_a * self.values[a + j + 2] - of_b * self.values[b + j + 2]
            of_d = self.part[j + 3] - of_a * self.values[a + j + 3] - of_b * self.values[b + j + 3]
            of_d -= of_c * self.values[c + j + 3]
            self.part[j + 1], self.part[j + 2], self.part[j + 3] = of_b, of_c, of_d
            for i in range(j + 4, end):
                first_two = of_a * self.values[a + i] + of_b * self.values[b + i]
                self.part[i] -= first_two + of_c * self.values[c + i] + of_d * self.values[d + i]
        for j in range(width - width % 4, width):
            known = self.part[j]
            for i in range(j + 1, end):
                self.part[i] -= known * self.values[home + j * height + i]
        if end < height:
            rows, at = high - low, home + low
            gemv(False, rows, width, -1.0, self.values, (at, height), self.part, 1.0, self.part[low:])

    def back(self, home: Index, width: Index, height: Index, low: Index, high: Index) -> None:
        """The same with the transpose."""
        end = height if width * (height - width) <= BLAS_ENTRIES else width
        if end < height:
            rows, at = high - low, home + low
            gemv(True, rows, width, -1.0, self.values, (at, height), self.part[low:], 1.0, self.part)
        for j in range(width - 1, width - width % 4 - 1, -1):
            total = 0.0
            for i in range(j + 1, end):
                total += self.part[i] * self.values[home + j * height + i]
            self.part[j] -= total
        for j in range(width - width % 4 - 4, -1, -4):
            a = home + j * height
            b, c, d = a + height, a + 2 * height, a + 3 * height
            of_a = of_b = of_c = of_d = 0.0
            for i in range(j + 4, end):
                of_a += self.part[i] * self.values[a + i]
                of_b += self.part[i] * self.values[b + i]
                of_c += self.part[i] * self.values[c + i]
                of_d += self.part[i] * self.values[d + i]
            of_d = self.part[j + 3] - of_d
            of_c = self.part[j + 2] - of_c - of_d * self.values[c + j + 3]
            of_b = self.part[j + 1] - of_b - of_d * self.values[b + j + 3] - of_c * self.values[b + j + 2]
            of_a += of_d * self.values[a + j + 3] + of_c * self.values[a + j + 2]
            self.part[j] -= of_a + of_b * self.values[a + j + 1]
            self.part[j + 1], self.part[j + 2], self.part[j + 3] = of_b, of_c, of_d
