"""Arrays and sparse matrices that cannot be changed, so that what was checked once stays true."""

from typing import Any, NoReturn, cast

import scipy.sparse as sp

from adacone._devices.arrays import Sparse, Vector
from adacone._devices.base import AnyArray


def frozen(array: AnyArray) -> AnyArray:
    """Lock an array of our own. The result is a view, because the owner of the memory could be resized."""
    array.setflags(write=False)
    return array.view()


class ReadOnlyCsr(sp.csr_array):  # type: ignore[misc]
    """A checked CSR array that refuses every change. Copies and computed results are ordinary ones."""

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        """SciPy builds each result by calling the class of an operand."""
        return sp.csr_array(*arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return sp.csr_array, ((self.data, self.indices, self.indptr), self.shape)

    def _refuse(self, *_: object) -> NoReturn:
        raise ValueError("a Problem's matrix is read-only; change a copy of it, and make a new Problem")

    __setitem__ = resize = _refuse

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"cannot change {name}: a Problem's matrix is read-only; change a copy of it")

    __delattr__ = __setattr__

    def _is_tidy(self, full_check: bool = True) -> None:
        """There is nothing to tidy, but SciPy's own methods would assign to the arrays all the same."""

    check_format = eliminate_zeros = prune = _is_tidy


def frozen_csr(matrix: Any, like: object = None) -> Sparse:
    """Lock a checked CSR array of our own. It shares the index arrays of `like` if they are the same."""
    if isinstance(matrix, ReadOnlyCsr):
        return matrix
    matrix.data, matrix.has_canonical_format = frozen(matrix.data), True
    if isinstance(like, ReadOnlyCsr) and pattern_of(like) == pattern_of(matrix):
        matrix.indices, matrix.indptr = like.indices, like.indptr
    else:
        matrix.indices, matrix.indptr = frozen(matrix.indices), frozen(matrix.indptr)
    matrix.__class__ = ReadOnlyCsr
    return cast(Sparse, matrix)


def with_values(like: Any, values: Vector) -> Sparse:
    """A locked matrix with the pattern of another, and with finite nonzero values of our own."""
    matrix = object.__new__(ReadOnlyCsr)
    matrix.__dict__.update(vars(like), data=frozen(values))
    return cast(Sparse, matrix)


def csr_like(like: Any, values: Vector, indices: Any, starts: Any, shape: tuple[int, int]) -> Sparse:
    """A locked matrix from checked arrays of our own. SciPy's constructor would check them all again."""
    matrix = with_values(like, values)
    vars(matrix).update(indices=frozen(indices), indptr=frozen(starts), _shape=shape)
    vars(matrix).update(_has_canonical_format=True, _has_sorted_indices=True)
    return matrix


def pattern_of(matrix: Any) -> tuple[object, ...]:
    return matrix.shape, matrix.indices.dtype, matrix.indptr.tobytes(), matrix.indices.tobytes()
