"""What `transfer.pyx` offers. A *plain* vector is a one-dimensional float64 `ndarray`, not a subclass."""

from typing import Any

from adacone._engine.native import Data, Vector

def is_ordinary(given: object, size: int, missing: float) -> bool:
    """Whether it is a plain vector of this size, and each entry is `missing` or below `NO_BOUND` in size."""

def locked_copy(given: object, size: int, missing: float) -> Any:
    """A read-only copy if it `is_ordinary`, and else None. A `bytes` object owns its memory."""

def instance(kind: Any, attributes: dict[str, Any]) -> Any:
    """An instance of a plain class with this `__dict__`, without the microseconds of its constructor."""

def locked(v: Data) -> Any:
    """Such a copy of one of the engine's vectors."""

def copy_in(given: object, factor: float, out: Vector, first: int, size: int) -> bool:
    """Write a multiple of it into `out`, from `first` on. False unless it is a plain vector of this size."""

def copy_out(v: Data, factor: float) -> Any:
    """A multiple of a vector as a new array, without negative zeros."""
