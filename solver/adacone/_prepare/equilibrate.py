"""Row and column factors that bring a matrix's entries near 1, whatever units the model was written in.

Geometric means come first, because they see the small entries too. Ruiz's passes then bring the largest
entry of every row and column near 1.
"""

import math
from collections.abc import Callable
from functools import partial
from threading import get_ident
from typing import cast

import numpy as np

from adacone._cones import ConeSet
from adacone._devices import HOST
from adacone._devices.arrays import Mask, Matrix, Sparse, Vector, row_indices
from adacone._devices.host import CACHED
from adacone._devices.products import has_samples, magnitudes
from adacone._devices.sparse import product
from adacone._devices.stopwatch import check_deadline
from adacone._problem.model import Model

PASSES, GEOMETRIC_PASSES = 10, 6
#: An entry this far below the largest of its row and of its column is rounding error, and sets no unit.
NEGLIGIBLE = 1e-15
#: A variable's unit is at most this multiple of the one that would make its entry of P's diagonal typical.
STIFFEST = 30.0
#: Stop once every norm is within this factor of 1.
CLOSE = 1.5
#: A dense matrix needs no pass if samples of this size from every row and column peak within this factor.
SAMPLE, UNIFORM = 32, 5.0

#: The largest magnitudes in the rows and in the columns, under the given row and column factors.
Norms = Callable[[Vector, Vector], tuple[Vector, Vector]]
#: The sums of a vector over each row's entries, or given True over each column's.
AddUp = Callable[[Vector, bool], Vector]


def equilibrate(model: Model, start: Vector | None = None) -> tuple[Vector, Vector]:
    """The row and column factors. They depend on the matrices and the cones, but not on b or c.

    A column's unit is its factor, and a row's is the inverse of its. `start` gives the columns' and rows'
    units to begin from, and fixes their ratios within each cone.
    """
    rows, columns = _of_constraints(model.A, model.domain.cones, start)
    if model.P is not None and start is None:
        # P sets the unit of a variable that is in no row, and limits that of one with only tiny coefficients.
        diagonal, (m, n) = np.abs(model.P.diagonal()), model.A.shape
        alone = np.ones(n, bool)
        for sampled in (True, False)[not has_samples(model.A) :]:
            if alone.any():
                alone &= magnitudes(model.A, np.zeros(n), np.ones(m), sampled)[1] == 0
        others = (diagonal * columns**2)[~alone & (diagonal > 0)]
        curved = (diagonal > 0) & ~model.domain.cones.mask(n + m)[:n]
        even = np.sqrt((_median(others) if len(others) else 1.0) / diagonal[curved])
        columns[curved] = np.where(alone[curved], even, np.minimum(columns[curved], STIFFEST * even))
    return rows, columns


def _median(values: Vector) -> float:
    """NumPy's takes ten times as long on a short vector."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _of_constraints(A: Matrix, cones: ConeSet, start: Vector | None) -> tuple[Vector, Vector]:
    m, n = A.shape
    rows, columns = np.ones(m), np.ones(n)
    if not m * n:
        return rows, columns
    if isinstance(A, np.ndarray) and start is None and (size := _uniform_size(A)):
        return rows if 1 / UNIFORM < size < UNIFORM else rows / size, columns
    norms = _dense_norms(A) if isinstance(A, np.ndarray) else _sparse_norms(A)
    units = np.exp(_geometric_units(A, cones, norms(rows, columns))) if start is None else start
    rows, columns, is_column = 1 / units[n:], units[:n], cones.members < n
    if start is not None:
        # The rows follow first, or else the columns would give back half of their new units.
        largest = norms(rows, columns)[0]
        rows = rows / np.where(cones.mask(n + m)[n:] | (largest == 0), 1.0, largest)
    for _ in range(PASSES):
        check_deadline()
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


def _geometric_units(A: Matrix, cones: ConeSet, largest: tuple[Vector, Vector]) -> Vector:
    """The logarithms of the columns' and rows' units under which each has a geometric mean near 1."""
    m, n = A.shape
    add_up, row_logs, column_logs = _logarithms(A, *largest)
    counts = np.concatenate([add_up(np.ones(m), True), add_up(np.ones(n), False)], dtype=float)
    shares, logs = (counts > 0) / np.maximum(counts, 1), np.zeros(n + m)
    sums, is_column = np.concatenate([-column_logs, row_logs]), np.arange(n + m) < n
    # Rows and columns take turns. A cone that holds both takes a turn of its own, in which an entry's row and
    # column may both move, so it goes only half the way. So every turn lowers the sum of squared logs.
    mixed = np.zeros(n + m, bool)
    if cones.count:
        of_columns = cones.sum((counts * is_column)[cones.members])
        mixed[cones.members] = ((of_columns > 0) & (of_columns < cones.sum(counts[cones.members])))[
            cones.owner
        ]
    turns = [(~is_column & ~mixed, 1.0), (is_column & ~mixed, 1.0), *[(mixed, 0.5)] * bool(mixed.any())]
    weights = [counts * moving for moving, _ in turns]
    for _ in range(GEOMETRIC_PASSES):
        before = logs.copy()
        for turn, (weight, (_, share)) in enumerate(zip(weights, turns, strict=True)):
            wanted = sums.copy()
            if turn != 1:
                wanted[n:] += add_up(logs[:n], False)
            if turn != 0:
                wanted[:n] += add_up(logs[n:], True)
            change = (wanted * shares - logs) * (weight > 0)
            cones.fit_units(change, weight)
            logs += share * change
        if np.abs(logs - before).max() < math.log(CLOSE):
            break
    return logs


def _logarithms(A: Matrix, of_rows: Vector, of_columns: Vector) -> tuple[AddUp, Vector, Vector]:
    """Sums over the entries that count, and the sums of their log-magnitudes by row and by column."""
    m, n = A.shape
    if isinstance(A, np.ndarray):
        pattern, sums = np.empty((m, n), np.float32), (np.empty(m), np.zeros(n))
        for at in range(0, m, step := 2**16 // n + 1):
            sizes = np.abs(A[at : at + step])
            counted = sizes > NEGLIGIBLE * np.minimum(of_rows[at : at + step, None], of_columns)
            logs = np.log(sizes, out=np.zeros(sizes.shape), where=counted)
            pattern[at : at + step], sums[0][at : at + step] = counted, logs.sum(axis=1)
            sums[1][:] += logs.sum(axis=0)
        return partial(HOST.multiply, cast(Matrix, pattern)), *sums
    sizes = np.abs(A.data)
    ones = np.ones(len(sizes))
    if sizes.min(initial=1.0) <= NEGLIGIBLE * of_rows.max():
        ones[:] = counted = sizes > NEGLIGIBLE * np.minimum(of_rows[row_indices(A)], of_columns[A.indices])
        sizes[~counted] = 1.0
    logs = np.log(sizes)
    return (
        partial(product, A, entries=ones),
        product(A, np.ones(n), False, logs),
        product(A, np.ones(m), True, logs),
    )


def _uniform_size(A: Vector) -> float:
    """The size of a large dense matrix's entries if samples of every row and column agree on it, else 0."""
    m, n = A.shape
    if min(m, n) < 16 * SAMPLE:
        return 0.0
    across = np.abs(np.hstack([A[:, at : at + SAMPLE // 4] for at in range(0, n, n // 4)])).max(axis=1)
    sizes = np.concatenate([across, np.abs(A[:: m // SAMPLE]).max(axis=0)])
    return float(sizes.max()) if sizes.max() < UNIFORM * sizes.min() else 0.0


def _share(sizes: Vector, cones: ConeSet, is_column: Mask) -> None:
    """Give each cone one size: its columns' root mean square, the inverse of its rows', or the mean of both.

    A row in a cone gets the inverse, because a row's unit is the inverse of its factor. An entry whose row
    and column are in one cone does not change with that cone's unit, and so cancels in the geometric mean.
    """
    squares, columns = sizes[cones.members] ** 2, cones.sum(is_column.astype(float))
    of_columns = cones.sum(squares * is_column) / np.maximum(columns, 1)
    of_rows = cones.sum(squares * ~is_column) / np.maximum(cones.sizes - columns, 1)
    ratio = np.where(of_columns > 0, of_columns, 1.0) / np.where(of_rows > 0, of_rows, 1.0)
    size = (ratio ** np.where((of_columns > 0) & (of_rows > 0), 0.25, 0.5))[cones.owner]
    sizes[cones.members] = np.where(is_column, size, 1 / size)


def _sparse_norms(A: Sparse) -> Norms:
    m, n = A.shape
    j, entries, lengths = A.indices.astype(np.intp), np.abs(A.data), A.indptr[1:] - A.indptr[:-1]
    filled = np.flatnonzero(lengths)
    starts = A.indptr[filled]

    def norms(rows: Vector, columns: Vector) -> tuple[Vector, Vector]:
        scaled, row_norms, column_norms = rows.repeat(lengths), np.zeros(m), np.zeros(n)
        scaled *= columns.take(j)
        scaled *= entries
        row_norms[filled] = np.maximum.reduceat(scaled, starts)
        np.maximum.at(column_norms, j, scaled)
        return row_norms, column_norms

    return norms


def _dense_norms(A: Vector) -> Norms:
    if not A.flags.c_contiguous:
        transposed = _dense_norms(A.T)
        return lambda rows, columns: transposed(columns, rows)[::-1]

    def norms(rows: Vector, columns: Vector) -> tuple[Vector, Vector]:
        if A.size <= CACHED:
            whole = np.abs(A) * rows[:, None] * columns
            return whole.max(axis=1), whole.max(axis=0)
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
