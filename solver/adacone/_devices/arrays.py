"""The types of arrays. CuPy's offer all that the solver uses of NumPy's, and go by the same names."""

from collections.abc import Callable
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
#: A vector or a dense matrix, in float32 or float64.
Floats: TypeAlias = NDArray[np.floating[Any]]


class Sparse(Protocol):
    """A SciPy CSR array with sorted and distinct indices."""

    format: str
    data: Vector
    indices: Indices
    indptr: Indices

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def nnz(self) -> int: ...
    @property
    def size(self) -> int:
        """The number of stored entries, as for a dense matrix."""

    @property
    def T(self) -> Self: ...
    def __matmul__(self, v: Vector, /) -> Vector: ...
    def __abs__(self) -> Self: ...
    def __neg__(self) -> Self: ...
    def __getitem__(self, key: object, /) -> Self: ...
    def diagonal(self) -> Vector: ...
    def toarray(self) -> Vector: ...


#: A dense float64 matrix or a sparse one.
Matrix: TypeAlias = NDArray[np.float64] | Sparse


class ArrayModule(Protocol):
    """NumPy, or CuPy in its place. Its functions give vectors, unless they are listed here."""

    inf: float

    def __getattr__(self, name: str) -> Callable[..., Vector]: ...
    def arange(self, count: int, /) -> Indices: ...
    def count_nonzero(self, v: Vector, /) -> int: ...
    def flatnonzero(self, mask: Mask, /) -> Indices: ...


def sum_by(labels: Indices, values: Vector | Mask, count: int) -> Vector:
    """For each of `count` labels, the sum of the values that carry it; on the host."""
    return np.asarray(np.bincount(labels, values, count), np.float64)


def row_indices(matrix: Sparse) -> Indices:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def row_counts(matrix: Matrix, enough: int) -> Indices:
    """The number of nonzeros in each row. The counting may stop once every row has `enough`."""
    if not isinstance(matrix, np.ndarray):
        return np.diff(matrix.indptr)
    counts: Indices = np.count_nonzero(matrix[:, : 2 * enough], axis=1)
    if (counts < enough).any():
        counts += np.count_nonzero(matrix[:, 2 * enough :], axis=1)
    return counts
