"""Ruiz equilibration: row and column factors that bring every row's and column's largest entry near 1."""

from collections.abc import Callable
from threading import get_ident

import numpy as np

from adacone._cones import ConeSet
from adacone._devices import HOST
from adacone._types import Mask, Matrix, Vector

PASSES = 10
#: Stop once every norm is within this factor of 1.
CLOSE = 1.5
#: A dense matrix needs no pass if samples of this size from every row and column peak within this factor.
SAMPLE, UNIFORM = 32, 5.0

#: The largest magnitudes in the rows and in the columns, under the given row and column factors.
Norms = Callable[[Vector, Vector], tuple[Vector, Vector]]


def equilibrate(A: Matrix, cones: ConeSet) -> tuple[Vector, Vector]:
    """The row and column factors. `cones` indexes the columns, then the rows.

    A cone needs one unit for all its entries: a column's is its factor, and a row's is the inverse of its.
    """
    m, n = A.shape
    rows, columns = np.ones(m), np.ones(n)
    if not m * n:
        return rows, columns
    if isinstance(A, np.ndarray) and (size := _uniform_size(A)):
        return rows if 1 / UNIFORM < size < UNIFORM else rows / size, columns
    norms = _dense_norms(A) if isinstance(A, np.ndarray) else _sparse_norms(A)
    is_column = cones.members < n
    for _ in range(PASSES):
        row_norms, column_norms = norms(rows, columns)
        sizes = np.concatenate([column_norms, row_norms])
        if cones.count:
            _share(sizes, cones, is_column)
        sizes[sizes == 0] = 1.0
        steps = np.sqrt(sizes)
        columns, rows = columns / steps[:n], rows / steps[n:]
        if sizes.max() < CLOSE and sizes.min() > 1 / CLOSE:
            break
    return rows, columns


def _uniform_size(A: Matrix) -> float:
    """The size of a large dense matrix's entries if samples of every row and column agree on it, else 0."""
    m, n = A.shape
    if min(m, n) < 16 * SAMPLE:
        return 0.0
    across = np.abs(np.hstack([A[:, at : at + SAMPLE // 4] for at in range(0, n, n // 4)])).max(axis=1)
    sizes = np.concatenate([across, np.abs(A[:: m // SAMPLE]).max(axis=0)])
    return float(sizes.max()) if sizes.max() < UNIFORM * sizes.min() else 0.0


def _share(sizes: Vector, cones: ConeSet, is_column: Mask) -> None:
    """Give each cone's columns their root mean square, or its rows theirs if it has no column in use."""
    squares = sizes[cones.members] ** 2
    of_columns, of_rows = cones.sum(squares * is_column), cones.sum(squares * ~is_column)
    count = cones.sum(1.0 * is_column)
    size = np.divide(cones.sizes - count, of_rows, out=np.ones(cones.count), where=of_rows > 0)
    size = np.sqrt(np.divide(of_columns, count, out=size, where=of_columns > 0))[cones.owner]
    sizes[cones.members] = np.where(is_column, size, 1 / size)


def _sparse_norms(A: Matrix) -> Norms:
    m, n = A.shape
    i, j, entries = np.repeat(np.arange(m), np.diff(A.indptr)), A.indices.astype(np.intp), np.abs(A.data)

    def norms(rows: Vector, columns: Vector) -> tuple[Vector, Vector]:
        scaled, row_norms, column_norms = rows[i] * columns[j] * entries, np.zeros(m), np.zeros(n)
        np.maximum.at(row_norms, i, scaled)
        np.maximum.at(column_norms, j, scaled)
        return row_norms, column_norms

    return norms


def _dense_norms(A: Matrix) -> Norms:
    if not A.flags.c_contiguous:
        transposed = _dense_norms(A.T)
        return lambda rows, columns: transposed(columns, rows)[::-1]

    def norms(rows: Vector, columns: Vector) -> tuple[Vector, Vector]:
        row_norms = np.zeros(len(rows))
        column_norms: dict[int, Vector] = {}  # one for each thread
        scaled = (rows != 1).any() or (columns != 1).any()

        def measure(part: slice) -> None:
            block = np.abs(A[part])
            if scaled:
                block *= rows[part, None]
                block *= columns
            row_norms[part] = block.max(axis=1)
            running = column_norms.setdefault(get_ident(), np.zeros(len(columns)))
            np.maximum(running, block.max(axis=0), out=running)

        HOST.by_rows(measure, *A.shape)
        return row_norms, np.max(list(column_norms.values()), axis=0)

    return norms
