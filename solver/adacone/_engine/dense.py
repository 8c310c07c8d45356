"""Square matrices in one array, and the work on them. LAPACK gets those that repay a call."""

import cython

from adacone._engine.terms import ROOT_HALF

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.native import (
        Data,
        Flag,
        Index,
        Indices,
        Vector,
        inf,
        lauum,
        potrf,
        product,
        sqrt,
        trtri,
    )

#: Plain loops are quicker up to the first order for a product, and up to the second for a factor.
SMALL_PRODUCT, SMALL_FACTOR = 4, 32


def packed_offset(n: Index, j: Index) -> Index:
    """Entry (i, j) of a packed lower triangle of order n is at this offset plus i."""
    return j * (2 * n - j - 1) // 2


class SquareMatrices:
    """A matrix of order n is named by its place `at`, and has entry (i, j) at values[at + j·n + i].

    A *packed* matrix is a cone's entries of a whole vector: the lower triangle by columns, with a factor of
    √2 off the diagonal. Its places in that vector are `members`, from `first` on.
    """

    def __init__(self, size: Index, members: Indices) -> None:
        self.values, self.members = reals(size), members

    def unpack(self, n: Index, v: Data, first: Index, at: Index) -> None:
        """Write the lower triangle, and zeros above it."""
        for j in range(n):
            column, own = at + j * n, first + packed_offset(n, j)
            for i in range(j):
                self.values[column + i] = 0.0
            self.values[column + j] = v[self.members[own + j]]
            for i in range(j + 1, n):
                self.values[column + i] = ROOT_HALF * v[self.members[own + i]]

    def add_packed(self, n: Index, at: Index, factor: float, v: Vector, first: Index) -> None:
        """Add a multiple of a matrix's symmetric part to a packed one."""
        for j in range(n):
            column, own = at + j * n, first + packed_offset(n, j)
            v[self.members[own + j]] += factor * self.values[column + j]
            for i in range(j + 1, n):
                both = self.values[column + i] + self.values[at + i * n + j]
                v[self.members[own + i]] += factor * ROOT_HALF * both

    def copy(self, n: Index, at: Index, out: Index) -> None:
        for k in range(n * n):
            self.values[out + k] = self.values[at + k]

    def transpose(self, n: Index, at: Index, out: Index) -> None:
        for j in range(n):
            for i in range(n):
                self.values[out + j * n + i] = self.values[at + i * n + j]

    def mirror(self, n: Index, at: Index) -> None:
        """Make a matrix symmetric, from its lower triangle."""
        for j in range(1, n):
            for i in range(j):
                self.values[at + j * n + i] = self.values[at + i * n + j]

    def multiply(self, n: Index, a: Index, turns_a: Flag, b: Index, turns_b: Flag, out: Index) -> None:
        """The product of two matrices, each of which may be transposed."""
        if n > SMALL_PRODUCT:
            product(n, n, self.values, (a, turns_a), (b, turns_b), out)
            return
        for j in range(n):
            for i in range(n):
                total = 0.0
                for k in range(n):
                    of_a = self.values[a + (i * n + k if turns_a else k * n + i)]
                    total += of_a * self.values[b + (k * n + j if turns_b else j * n + k)]
                self.values[out + j * n + i] = total

    def cholesky(self, n: Index, at: Index) -> Flag:
        """Overwrite the lower triangle with its Cholesky factor. False if it has none."""
        if n > SMALL_FACTOR:
            return potrf(n, self.values, at) and self.values[at + n * n - 1] < inf
        for j in range(n):
            column = at + j * n
            for k in range(j):
                weight = self.values[at + k * n + j]
                for i in range(j, n):
                    self.values[column + i] -= weight * self.values[at + k * n + i]
            if not 0 < self.values[column + j] < inf:
                return False
            weight = 1 / sqrt(self.values[column + j])
            for i in range(j, n):
                self.values[column + i] *= weight
        return True

    def invert(self, n: Index, at: Index) -> None:
        """Overwrite a lower triangular matrix with its inverse."""
        if n > SMALL_FACTOR:
            trtri(n, self.values, at)
            return
        for j in range(n - 1, -1, -1):
            column = at + j * n
            self.values[column + j] = 1 / self.values[column + j]
            for k in range(n - 1, j, -1):
                weight = -self.values[column + k] * self.values[column + j]
                self.values[column + k] = 0.0
                for i in range(k, n):
                    self.values[column + i] += weight * self.values[at + k * n + i]

    def square(self, n: Index, at: Index, out: Index) -> None:
        """LᵀL, for a lower triangular L."""
        if n <= 2 * SMALL_FACTOR:
            self.multiply(n, at, True, at, False, out)
            return
        self.copy(n, at, out)
        lauum(n, self.values, out)
        self.mirror(n, out)
