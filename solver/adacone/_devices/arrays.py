"""The types of arrays.

CuPy's arrays offer the part of NumPy's interface that the solver uses, so they go by the same names.
"""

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


Operand: TypeAlias = NDArray[Any] | float


class _Unary(Protocol):
    def __call__(self, v: NDArray[Any], /) -> Vector: ...


class _Binary(Protocol):
    def __call__(self, u: Operand, v: Operand, /, out: Floats | None = None) -> Vector: ...


class _Allocator(Protocol):
    def __call__(self, shape: int | tuple[int, ...], dtype: Any = ..., *, order: str = ...) -> Vector: ...


class ArrayModule(Protocol):
    """The part of NumPy, and of CuPy, that code for either device may use."""

    inf: float
    abs: _Unary
    arcsinh: _Unary
    exp: _Unary
    expm1: _Unary
    log: _Unary
    sqrt: _Unary
    matmul: _Binary
    maximum: _Binary
    minimum: _Binary
    multiply: _Binary
    empty: _Allocator
    ones: _Allocator
    zeros: _Allocator

    def arange(self, count: int, /) -> Indices: ...
    def concatenate(self, parts: list[Vector], /) -> Vector: ...
    def copyto(self, out: Floats, values: Floats, /, *, where: Mask) -> None: ...
    def count_nonzero(self, v: Vector, /) -> int: ...
    def eye(self, size: int, /) -> Vector: ...
    def flatnonzero(self, mask: Mask, /) -> Indices: ...
    def full(self, size: int, value: float, /) -> Vector: ...
    def where(self, mask: Mask, yes: Operand, no: Operand, /) -> Vector: ...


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
