"""A problem with more rows or more variables. Only the new data is checked."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from adacone._devices.arrays import Matrix, Vector
from adacone._problem.inputs import as_matrix, real_array
from adacone._problem.problem import Problem
from adacone._problem.readonly import csr_like, frozen
from adacone._problem.vectors import checked_bound, checked_cost, without_huge


def with_rows(problem: Problem, A: Any, row_lower: ArrayLike, row_upper: ArrayLike) -> Problem:
    """The problem with these rows after its own."""
    n, block = problem.shape[1], _block(A, (1, -1))
    if block.shape[1] != n:
        raise ValueError(f"the new rows have {block.shape[1]} columns, but the problem has {n} variables")
    count, grown = block.shape[0], problem.__copy__()
    lower, upper = checked_bound("row_lower", row_lower, count), checked_bound("row_upper", row_upper, count)
    lower, upper = without_huge(lower, upper)
    vars(grown).update(
        A=_joined(problem.A, block, 0),
        row_lower=_extended(problem.row_lower, lower),
        row_upper=_extended(problem.row_upper, upper),
        row_names=_named(problem.row_names, count, "r"),
    )
    if (widths := vars(grown).pop("_row_widths", None)) is not None:
        vars(grown)["_row_widths"] = np.concatenate([widths, grown._row_widths[len(widths) :]])
    vars(grown).pop("_cone_set", None)
    return grown


def with_columns(problem: Problem, A: Any, c: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Problem:
    """The problem with these variables after its own. They are in no cone, and P has zeros for them."""
    m, block = problem.shape[0], _block(A, (-1, 1))
    if block.shape[0] != m:
        raise ValueError(f"the new columns have {block.shape[0]} rows, but the problem has {m}")
    count, grown = block.shape[1], problem.__copy__()
    least, most = without_huge(checked_bound("lower", lower, count), checked_bound("upper", upper, count))
    vars(grown).update(
        c=_extended(problem.c, checked_cost(c, count)),
        A=_joined(problem.A, block, 1),
        P=None if problem.P is None else _padded(problem.P, count),
        lower=_extended(problem.lower, least),
        upper=_extended(problem.upper, most),
        column_names=_named(problem.column_names, count, "x"),
    )
    vars(grown).pop("_cone_set", None)
    return grown


def _block(given: Any, one_line: tuple[int, int]) -> Matrix:
    """The new entries. A vector stands for a single row or column."""
    block = given if sp.issparse(given) else real_array("A", given)
    return as_matrix(block.reshape(one_line) if block.ndim == 1 and block.shape[0] else block)


def _extended(old: Vector, new: Vector) -> Vector:
    return frozen(np.concatenate([old, new]))


def _joined(old: Any, new: Any, axis: int) -> Matrix:
    """A dense matrix stays dense, unless it gets a sparse block that is larger than itself."""
    is_new_dense = isinstance(new, np.ndarray)
    if isinstance(old, np.ndarray):
        if is_new_dense or new.shape[0] * new.shape[1] <= old.size:
            return frozen(np.concatenate([old, new if is_new_dense else new.toarray()], axis))
        old = sp.csr_array(old)
    if is_new_dense:
        rows, columns = np.nonzero(new)
        values, starts = new[rows, columns], np.searchsorted(rows, np.arange(len(new) + 1))
    else:
        values, columns, starts = new.data, new.indices, new.indptr.astype(np.int64)
    (m, n), ends = old.shape, old.indptr[1:]
    if axis == 0:
        at, indptr, shape = old.nnz, np.concatenate([old.indptr, old.nnz + starts[1:]]), (m + new.shape[0], n)
    else:
        at, indptr, shape = ends.repeat(starts[1:] - starts[:-1]), old.indptr + starts, (m, n + new.shape[1])
        columns = columns + n
    # Each new entry goes after the old ones of its row.
    is_new = np.zeros(old.nnz + len(values), bool)
    is_new[at + np.arange(len(values))] = True
    kind = np.int32 if max(len(is_new), *shape) < 2**31 else np.int64
    data, indices, is_old = np.empty(len(is_new)), np.empty(len(is_new), kind), ~is_new
    data[is_old], data[is_new], indices[is_old], indices[is_new] = old.data, values, old.indices, columns
    return csr_like(old, data, indices, indptr.astype(kind), shape)


def _padded(P: Any, count: int) -> Matrix:
    if isinstance(P, np.ndarray):
        return frozen(np.pad(P, (0, count)))
    indptr, size = np.pad(P.indptr, (0, count), "edge"), P.shape[0] + count
    return csr_like(P, P.data, P.indices, indptr, (size, size))


def _named(names: tuple[str, ...] | None, count: int, letter: str) -> tuple[str, ...] | None:
    """In a problem with names, new entries get those of an unnamed one, with a mark if they are taken."""
    if names is None:
        return None
    taken, added = set(names), []
    for at in range(len(names), len(names) + count):
        name = f"{letter}{at}"
        while name in taken:
            name += "#"
        added.append(name)
    return (*names, *added)
