"""Conversion of the caller's data to read-only float64 arrays, with errors that name the entry."""

import math
import numbers
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacone._devices import HOST
from adacone._devices.arrays import Mask, Matrix, Vector
from adacone._engine.validation import extremes, is_canonical, is_finite
from adacone._problem.readonly import ReadOnlyCsr, frozen, frozen_csr

#: From this many entries on, a product with a matrix is the quickest way to see that it is finite.
QUICKER_BY_BLAS = 50_000


class NotNumbers(TypeError, ValueError):
    """Data of the wrong type. It is a ValueError like all bad data, and a TypeError as SciPy has it."""


def real_array(name: str, value: Any) -> Vector:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a regular array of real numbers: {error}") from None
    raise NotNumbers(f"{name} must hold real numbers, not {array.dtype}")


def reject(name: str, values: Vector, bad: Mask, expected: str) -> None:
    """Raise for the first entry that `bad` marks."""
    if np.count_nonzero(bad):
        index = int(bad.argmax())
        raise ValueError(f"{name}[{index}] is {values[index]}; {expected}")


def as_matrix(value: Any, name: str = "A", like: Matrix | None = None) -> Matrix:
    """A finite matrix. A contiguous float64 array is viewed, not copied, as it may fill the memory.

    A sparse matrix with the pattern of `like` shares its index arrays.
    """
    if isinstance(value, ReadOnlyCsr):
        return value
    if not sp.issparse(value):
        return _dense_matrix(value, name)
    if not _is_canonical(value):
        return frozen_csr(_sparse_matrix(value, name), like)
    rows, copy = value.tocsr(), object.__new__(sp.csr_array)  # SciPy's constructor would check it all again
    vars(copy).update(vars(rows), **{name: vars(rows)[name].copy() for name in ("data", "indices", "indptr")})
    return frozen_csr(copy, like)


def _is_canonical(value: Any) -> bool:
    """Whether a SciPy matrix is in the usual compressed form, and needs no repair."""
    if value.format not in ("csr", "csc") or value.ndim != 2:
        return False
    height, size = value.shape[:: 1 if value.format == "csr" else -1]
    try:
        return len(value.indptr) == height + 1 and is_canonical(value.indptr, value.indices, value.data, size)
    except (TypeError, ValueError):  # an array is of another type, or is not contiguous
        return False


def _sparse_matrix(value: Any, name: str) -> Any:
    if value.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, not the shape {value.shape}")
    if value.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {value.dtype}")
    try:
        matrix = _private_csr(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid {value.format} matrix: {error}") from None
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    if (bad := ~np.isfinite(matrix.data)).any():
        at = int(bad.argmax())
        row = int(np.searchsorted(matrix.indptr, at, side="right")) - 1
        raise ValueError(f"{name}[{row}, {matrix.indices[at]}] is {matrix.data[at]}; entries must be finite")
    return matrix


def _private_csr(value: Any) -> Any:
    """A float64 copy. SciPy's conversions trust the indices, so those are checked first."""
    # Convert the type first: repeated entries must not be summed in a narrow one.
    if value.format == "coo":
        return sp.csr_array((value.data.astype(np.float64), (value.row, value.col)), shape=value.shape)
    source = value.copy() if value.format in ("csr", "csc", "bsr") else value.copy().tocsr()
    source.check_format(full_check=True)
    if not source.indptr[-1] and source.indptr.any():  # SciPy checks nothing if there seem to be no entries
        raise ValueError("indptr must be a non-decreasing sequence")
    matrix = source if type(source) is sp.csr_array else sp.csr_array(source)
    matrix.data = matrix.data.astype(np.float64, copy=False)
    return matrix


def _dense_matrix(value: Any, name: str) -> Matrix:
    matrix = real_array(name, value)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must have two dimensions, not the shape {matrix.shape}")
    if not (matrix.flags.c_contiguous or matrix.flags.f_contiguous) or not matrix.flags.aligned:
        matrix = np.array(matrix, order="C")
    if matrix.size < QUICKER_BY_BLAS and is_finite(matrix.ravel("K")):
        return frozen(matrix.view())
    sums = HOST.matvec(matrix, np.ones(matrix.shape[1]))
    for row in np.flatnonzero(~np.isfinite(sums)):
        if (bad := ~np.isfinite(matrix[row])).any():
            column = int(bad.argmax())
            raise ValueError(f"{name}[{row}, {column}] is {matrix[row, column]}; entries must be finite")
    return frozen(matrix.view())


def as_flat(name: str, value: Any) -> Vector:
    """A private copy of a scalar or a vector, which may be given as one row or one column."""
    array = real_array(name, value.toarray() if sp.issparse(value) else value)
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        raise ValueError(f"{name} must be a vector, not of the shape {array.shape}")
    return array.flatten() if array.ndim else array.copy()


def as_vector(name: str, value: Any, size: int, counted: str, *, bound: bool = False) -> Vector:
    """A private vector of `size` entries. A bound may be infinite, and a scalar that stands for all."""
    if type(value) is np.ndarray and value.shape == (size,) and value.dtype == np.float64:
        vector = value.copy()
    elif value is None:
        raise ValueError(f"{name} must be a vector, not None")
    elif bound and type(value) is float:
        vector = np.full(size, value)
    else:
        vector = as_flat(name, value)
        vector = vector if vector.ndim else np.full(size if bound else 1, vector)
    if len(vector) != size:
        raise ValueError(f"{name} has {len(vector)} entries, but A has {size} {counted}")
    if bound and math.isnan(extremes(vector)[0]):
        reject(name, vector, np.isnan(vector), "use an infinity where there is no bound")
    if not (bound or is_finite(vector)):
        reject(name, vector, ~np.isfinite(vector), "entries must be finite")
    return vector


def as_count(name: str, value: Any, least: int) -> int:
    """A whole number of at least `least`."""
    whole = isinstance(value, (int, numbers.Integral)) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def as_number(name: str, value: Any) -> float:
    """A real number that is not NaN."""
    if not isinstance(value, (float, numbers.Real)) or isinstance(value, bool) or value != value:
        raise ValueError(f"{name} must be a number, not {value!r}")
    return float(value)


def as_flag(name: str, value: Any) -> bool:
    """True or False; 0 and 1 stand for them."""
    if not isinstance(value, (int, numbers.Integral, np.bool_)) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)
