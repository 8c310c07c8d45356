"""The engine's array types, and what `native.pyx` and its header offer."""

from collections.abc import Iterator
from math import *  # noqa: F403  (the header takes these from C's library)
from typing import Any, Protocol, Self, TypeAlias, TypeVar, overload

_Entry = TypeVar("_Entry", covariant=True)

class _View(Protocol[_Entry]):
    """A contiguous vector. The engine takes NumPy's arrays, and gives views for `numpy.asarray`."""
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[_Entry]: ...
    def __array__(self) -> Any: ...
    @overload
    def __getitem__(self, at: int, /) -> _Entry: ...
    @overload
    def __getitem__(self, at: slice, /) -> Self: ...
    def __setitem__(self, at: Any, value: Any, /) -> None: ...

#: An integer and a truth value that are C's own, where `int` and `bool` would be Python's objects.
Index: TypeAlias = int
Flag: TypeAlias = bool
#: float64, intp, int32 and bool. `Data` and `NodeData` may be read-only, as the user's arrays are.
Vector: TypeAlias = _View[float]
Data: TypeAlias = _View[float]
Indices: TypeAlias = _View[int]
Nodes: TypeAlias = _View[int]
NodeData: TypeAlias = _View[int]
Mask: TypeAlias = _View[bool]
Pair: TypeAlias = tuple[float, float]
#: Where a matrix is in a vector that holds it by columns: its first entry, and its leading dimension.
Span: TypeAlias = tuple[int, int]

class OutOfTime(Exception): ...

def truncated(value: float) -> int: ...
def clip(value: float, lower: float, upper: float) -> float: ...
def rough_log(value: float) -> float:
    """The logarithm of a positive number to within 0.06, read off its bits."""

def hashed(value: float, seed: int) -> int:
    """A hash of a number's bits and a seed, through the finaliser of SplitMix64."""

def wrapped_sum(one: int, other: int) -> int:
    """A sum that may overflow."""

def gemm(
    m: int, n: int, k: int, alpha: float, a: Vector, a_at: Span, b: Vector, beta: float, c: Vector, c_at: Span
) -> None:
    """C = alpha·ABᵀ + beta·C, where A is m×k and B is n×k."""

def gemv(
    transpose: bool, m: int, n: int, alpha: float, a: Data, at: Span, v: Data, beta: float, out: Vector
) -> None:
    """out = alpha·Av + beta·out for an m×n matrix A, or the same with its transpose."""

def atomic_add(counters: Indices, at: int, amount: int) -> int:
    """Add to a counter and return what it was. Other threads then see all that this one wrote before."""

def atomic_read(counters: Indices, at: int) -> int: ...
def yield_core() -> None:
    """Let the system run another thread, if one is waiting."""

def now() -> float:
    """Seconds on a steady clock."""

def set_deadline(time: float) -> float:
    """Set this thread's deadline on that clock, and return the earlier one."""

def poll() -> None:
    """Raise `OutOfTime` if the deadline has passed, and `KeyboardInterrupt` after Ctrl-C."""

def check_deadline() -> None:
    """`poll` for array code."""

def product(n: int, depth: int, values: Vector, a: tuple[int, bool], b: tuple[int, bool], out: int) -> None:
    """The product of order n of two matrices in `values`, each a place and whether to transpose.

    All have n rows as they are stored. The inner dimension is `depth`.
    """

def potrf(n: int, values: Vector, at: int) -> bool:
    """Overwrite the lower triangle of the matrix at that place with its Cholesky factor, if it has one."""

def trtri(n: int, values: Vector, at: int) -> None:
    """Overwrite a lower triangle with its inverse."""

def lauum(n: int, values: Vector, at: int) -> None:
    """Overwrite a lower triangle L with that of LᵀL."""

def syevd(n: int, values: Vector, at: int, eigenvalues: Vector) -> bool:
    """Overwrite a matrix, given by its lower triangle, with its eigenvectors in rising order."""
