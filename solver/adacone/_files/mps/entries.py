"""The coefficients of a matrix in an MPS file, each with the line that gave it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from adacone._devices.arrays import Indices, Vector
from adacone._files.errors import Fault, first_repeat


class MatrixEntries:
    def __init__(self) -> None:
        self._places = [np.empty((3, 0), np.int32)]  # the row, the column and the line
        self._values = [np.empty(0)]

    def add(self, rows: Indices, columns: Indices, values: Vector, lines: Indices) -> None:
        self._places.append(np.array([rows, columns, lines], np.int32))
        self._values.append(values)

    def line(self, row: int, column: int) -> int:
        """The line that gives this entry, or 0."""
        rows, columns, lines = np.concatenate(self._places, axis=1)
        return int(lines[(rows == row) & (columns == column)].max(initial=0))

    def compact(self) -> tuple[Indices, "MatrixEntries"]:
        """For a square matrix, the positions that are in use, and the entries numbered within those."""
        places, other = np.concatenate(self._places, axis=1), MatrixEntries()
        used = np.unique(places[:2]).astype(np.int64)
        rows, columns = used.searchsorted(places[:2])
        other.add(rows, columns, np.concatenate(self._values), places[2])
        return used, other

    def matrix(self, shape: tuple[int, int], entry: Callable[[int, int], str], hint: str) -> sparse.csr_array:
        """The matrix. A position given twice is refused as `entry(row, column)`, with the hint added."""
        places = np.concatenate(self._places, axis=1)
        matrix = sparse.csr_array((np.concatenate(self._values), (places[0], places[1])), shape=shape)
        # SciPy has added up the entries that share a position.
        if matrix.nnz < places.shape[1]:
            rows, columns, lines = places[:, np.argsort(places[2], kind="stable")]
            first, again = first_repeat(rows, columns) or (0, 0)
            cause = f"duplicate {entry(rows[again], columns[again])}, first given on line {lines[first]}"
            doubt = "some readers add such entries and others keep the first"
            raise Fault(f"{cause}; {doubt}, so give one value{hint}", int(lines[again]))
        return matrix
