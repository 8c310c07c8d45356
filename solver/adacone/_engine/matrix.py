"""A matrix, sparse or dense, and the passes over its entries."""

from typing import Any, Self

import cython
import numpy as np

from adacone._engine.terms import BLAS_ENTRIES, MAGNITUDE, NONE, PATTERN, SQUARE, VALUE

if not cython.compiled:
    from adacone._engine.arrays import fill, nodes, reals
    from adacone._engine.native import Data, Flag, Index, Indices, NodeData, Vector, gemv, rough_log


class Matrix:
    """Stored row i has the entries values[starts[i] : starts[i + 1]], in any order.

    A dense matrix has no `indices`. Its `order` is NumPy's, and for "F" its transpose is what is stored.
    """

    def __init__(
        self, m: Index, n: Index, starts: NodeData, indices: NodeData, values: Data, order: str
    ) -> None:
        self.m, self.n, self.starts, self.indices, self.values = m, n, starts, indices, values
        self.is_dense, self.is_transposed = order != "sparse", order == "F"
        self.stored_rows, self.stored_columns = (n, m) if self.is_transposed else (m, n)

    def span(self, i: Index) -> tuple[int, int]:
        """The range of a stored row's entries."""
        if self.is_dense:
            return i * self.stored_columns, (i + 1) * self.stored_columns
        return self.starts[i], self.starts[i + 1]

    def stored_column(self, i: Index, k: Index) -> Index:
        """The stored column of entry k, which is in the stored row i."""
        return k - i * self.stored_columns if self.is_dense else self.indices[k]

    def place(self, i: Index, k: Index) -> tuple[int, int]:
        """The row and the column of entry k, which is in the stored row i."""
        j = self.stored_column(i, k)
        return j if self.is_transposed else i, i if self.is_transposed else j

    def row_sums(self, term: Index, x: Data, out: Vector) -> None:
        """out = Ax, with each entry of A replaced as `term` says. For MAGNITUDE it is |A||x|."""
        if self.is_transposed:
            self._down(term, x, out)
        else:
            self._across(term, x, out)

    def column_sums(self, term: Index, y: Data, out: Vector) -> None:
        """The same for Aᵀy."""
        if self.is_transposed:
            self._across(term, y, out)
        else:
            self._down(term, y, out)

    def sums_with_sizes(self, of_rows: Flag, v: Data, out: Vector, sizes: Vector) -> None:
        """`row_sums` or `column_sums` for VALUE into `out`, and for MAGNITUDE into `sizes`, in one pass."""
        width, is_across = self.stored_columns, of_rows != self.is_transposed
        for j in range(0 if is_across else width):
            out[j] = sizes[j] = 0.0
        for i in range(self.stored_rows):
            first, end = self.span(i)
            total = size = 0.0
            if is_across and self.is_dense:
                for j in range(width):
                    term = self.values[first + j] * v[j]
                    total, size = total + term, size + abs(term)
            elif is_across:
                for k in range(first, end):
                    term = self.values[k] * v[self.indices[k]]
                    total, size = total + term, size + abs(term)
            elif self.is_dense:
                factor = v[i]
                for j in range(width if factor else 0):
                    term = self.values[first + j] * factor
                    out[j], sizes[j] = out[j] + term, sizes[j] + abs(term)
            else:
                factor = v[i]
                for k in range(first, end if factor else first):
                    j, term = self.indices[k], self.values[k] * factor
                    out[j], sizes[j] = out[j] + term, sizes[j] + abs(term)
            if is_across:
                out[i], sizes[i] = total, size

    def _across(self, term: Index, v: Data, out: Vector) -> None:
        width, done = self.stored_columns, 0
        if term == VALUE and self.is_dense and len(self.values) > BLAS_ENTRIES:
            gemv(True, width, self.stored_rows, 1.0, self.values, (0, width), v, 0.0, out)
            return
        while term == VALUE and self.is_dense and done + 4 <= self.stored_rows:
            first, a, b, c, d = done * width, 0.0, 0.0, 0.0, 0.0
            for j in range(width):
                a, b = a + self.values[first + j] * v[j], b + self.values[first + width + j] * v[j]
                c, d = (
                    c + self.values[first + 2 * width + j] * v[j],
                    d + self.values[first + 3 * width + j] * v[j],
                )
            out[done], out[done + 1], out[done + 2], out[done + 3] = a, b, c, d
            done += 4
        for i in range(done, self.stored_rows):
            first, end = self.span(i)
            total = 0.0
            if self.is_dense:
                for j in range(width):
                    total += _term(term, self.values[first + j], v[j])
            elif term == VALUE:
                for k in range(first, end):
                    total += self.values[k] * v[self.indices[k]]
            else:
                for k in range(first, end):
                    total += _term(term, self.values[k], v[self.indices[k]])
            out[i] = total

    def _down(self, term: Index, v: Data, out: Vector) -> None:
        width = self.stored_columns
        if term == VALUE and self.is_dense and len(self.values) > BLAS_ENTRIES:
            gemv(False, width, self.stored_rows, 1.0, self.values, (0, width), v, 0.0, out)
            return
        fill(out[:width], 0.0)
        for i in range(self.stored_rows):
            first, end = self.span(i)
            factor = v[i]
            if factor == 0:
                continue
            if self.is_dense:
                for j in range(width):
                    out[j] += _term(term, self.values[first + j], factor)
            elif term == VALUE:
                for k in range(first, end):
                    out[self.indices[k]] += self.values[k] * factor
            else:
                for k in range(first, end):
                    out[self.indices[k]] += _term(term, self.values[k], factor)

    def largest(self, factors: Data, out: Vector) -> None:
        """The largest magnitude in each column and then in each row, under such a vector of factors."""
        own, other = 0 if self.is_transposed else self.n, self.n if self.is_transposed else 0
        fill(out, 0.0)
        for i in range(self.stored_rows):
            first, end = self.span(i)
            factor, most = factors[own + i], 0.0
            for k in range(first, end):
                j = other + self.stored_column(i, k)
                size = abs(self.values[k]) * factor * factors[j]
                most, out[j] = max(most, size), max(out[j], size)
            out[own + i] = most

    def diagonal(self, out: Vector) -> None:
        for i in range(self.stored_rows):
            out[i] = self.values[i * (self.n + 1)] if self.is_dense else 0.0
            first, end = self.span(i)
            for k in range(first, first if self.is_dense else end):
                out[i] += self.values[k] if self.indices[k] == i else 0.0

    def has_pattern_of(self, other: Self) -> Flag:
        if other is None or self.m != other.m or self.n != other.n or len(self.values) != len(other.values):
            return False
        if self.is_dense or other.is_dense:
            return self.is_dense == other.is_dense and self.is_transposed == other.is_transposed
        differences: Index = 0
        for i in range(self.m):
            differences += self.starts[i] != other.starts[i]
        for k in range(len(self.values)):
            differences += self.indices[k] != other.indices[k]
        return differences == 0

    def compressed(self, floors: Data) -> "Matrix":
        """A sparse copy. An entry stays if it exceeds the floor of its column or of its row, if given."""
        starts, indices, values = nodes(self.m + 2), nodes(0), reals(0)
        for listing in range(2):
            for stored in range(self.stored_rows):
                first, end = self.span(stored)
                for k in range(first, end):
                    i, j = self.place(stored, k)
                    if abs(self.values[k]) > (min(floors[j], floors[self.n + i]) if len(floors) else 0.0):
                        if listing:
                            indices[starts[i + 1]], values[starts[i + 1]] = j, self.values[k]
                        starts[i + 2 - listing] += 1
            if not listing:
                for i in range(self.m):
                    starts[i + 2] += starts[i + 1]
                indices, values = nodes(starts[self.m + 1]), reals(starts[self.m + 1])
        return Matrix(self.m, self.n, starts[: self.m + 1], indices, values, "sparse")

    def transposed(self) -> "Matrix":
        """The transpose of a sparse matrix."""
        starts, indices, values = nodes(self.n + 2), nodes(len(self.values)), reals(len(self.values))
        for k in range(len(self.values)):
            starts[self.indices[k] + 2] += 1
        for j in range(self.n):
            starts[j + 2] += starts[j + 1]
        for i in range(self.m):
            for k in range(self.starts[i], self.starts[i + 1]):
                at = starts[self.indices[k] + 1]
                indices[at], values[at], starts[self.indices[k] + 1] = i, self.values[k], at + 1
        return Matrix(self.n, self.m, starts[: self.n + 1], indices, values, "sparse")

    def part(self, rows: Indices, m: Index, columns: Indices, n: Index, by: Data, on_rows: Flag) -> "Matrix":
        """The rows and columns that have new places. `by` may scale the columns, and `on_rows` the rows."""
        source: Matrix = self.compressed(reals(0)) if self.is_dense else self
        starts, indices, values, count = nodes(m + 1), nodes(len(source.values)), reals(len(source.values)), 0
        for i in range(self.m):
            if rows[i] == NONE:
                continue
            for k in range(source.starts[i], source.starts[i + 1]):
                j = source.indices[k]
                if columns[j] != NONE:
                    factor = (by[i] if on_rows else 1.0) * (by[j] if len(by) else 1.0)
                    indices[count], values[count] = columns[j], source.values[k] * factor
                    count += 1
            starts[rows[i] + 1] = count
        return Matrix(m, n, starts, indices[:count], values[:count], "sparse")


def _term(term: Index, entry: float, factor: float) -> float:
    if term == VALUE:
        return entry * factor
    if term == MAGNITUDE:
        return abs(entry * factor)
    if term == SQUARE:
        return entry * entry * factor
    return 0.0 if entry == 0 else factor if term == PATTERN else factor * rough_log(abs(entry))


def matrix_of(given: Any, sparse_share: float) -> Matrix:
    """A view of a checked array or CSR matrix. An array with at most that share of nonzeros is compressed."""
    m, n = given.shape
    if not isinstance(given, np.ndarray):
        starts, indices = given.indptr, given.indices
        if indices.itemsize != 4 or starts.itemsize != 4:
            if len(indices) >= 2**31:
                raise ValueError("a sparse matrix must have fewer than 2³¹ entries")
            starts, indices = starts.astype(np.int32), indices.astype(np.int32)
        return Matrix(m, n, starts, indices, given.data, "sparse")
    matrix = Matrix(m, n, nodes(0), nodes(0), given.ravel("K"), "C" if given.flags.c_contiguous else "F")
    nonzeros = sampled = 0
    for stored in range(0, matrix.stored_rows if sparse_share >= 0 else 0, matrix.stored_rows // 97 + 1):
        first, end = matrix.span(stored)
        sampled += end - first
        for k in range(first, end):
            nonzeros += matrix.values[k] != 0
    return matrix.compressed(reals(0)) if sparse_share >= 0 and nonzeros <= sparse_share * sampled else matrix
