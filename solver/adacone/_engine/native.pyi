"""The engine's array types, and what `native.pyx` and its header offer."""

from typing import Any, Protocol, Self, TypeAlias, TypeVar, overload

_Entry = TypeVar("_Entry", covariant=True)

class _View(Protocol[_Entry]):
    """A contiguous vector. The engine takes NumPy's arrays, and gives views for `numpy.asarray`."""
    def __len__(self) -> int: ...
    def __array__(self) -> Any: ...
    @overload
    def __getitem__(self, at: int, /) -> _Entry: ...
    @overload
    def __getitem__(self, at: slice, /) -> Self: ...
    def __setitem__(self, at: Any, value: Any, /) -> None: ...

#: float64, intp, int32 and bool. `Data` and `NodeData` may be read-only, as the user's arrays are.
Vector: TypeAlias = _View[float]
Data: TypeAlias = _View[float]
Indices: TypeAlias = _View[int]
Nodes: TypeAlias = _View[int]
NodeData: TypeAlias = _View[int]
Mask: TypeAlias = _View[bool]
Pair: TypeAlias = tuple[float, float]

class OutOfTime(Exception): ...

def truncated(value: float) -> int: ...
def clip(value: float, lower: float, upper: float) -> float: ...
def rough_log(value: float) -> float:
    """The logarithm of a positive number to within 0.06, read off its bits."""

def gemm(
    shape: tuple[int, int, int],
    alpha: float,
    left: Vector,
    left_at: tuple[int, int],
    right: Vector,
    beta: float,
    out: Vector,
    out_at: tuple[int, int],
) -> None:
    """out = alpha·left·rightᵀ + beta·out, by columns. A pair is a first entry and a leading dimension."""

def gemv(
    transpose: bool,
    shape: tuple[int, int],
    alpha: float,
    matrix: Data,
    at: tuple[int, int],
    v: Data,
    beta: float,
    out: Vector,
) -> None:
    """out = alpha·matrix·v + beta·out, or the same with the transpose."""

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
