"""How a reader refuses a file."""

import numpy as np

from adacone._devices.arrays import Indices


class ReadError(ValueError):
    """A model file is malformed, ambiguous, too large, or states something that adacone does not solve."""


class Fault(Exception):
    """A reason to refuse, raised where the file's name is not known. `read` makes it a ReadError."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


class Unsupported(Fault):
    """The file is well formed, but uses a feature that the solver does not have."""

    def __init__(self, feature: str, line: int = 0) -> None:
        scope = "adacone solves continuous problems with linear, quadratic and conic constraints"
        super().__init__(f"{feature} are not supported: {scope}", line)


def integers_refused(count: int, first: str, remedy: str = "relax_integers=True or --relax-integers") -> str:
    """Why a model with integer variables is not solved. `remedy` is the way to relax them."""
    cause = f"the model has {count} integer variable{'s' * (count > 1)} (first: {first})"
    return f"{cause}, and adacone solves continuous problems; for the relaxation, pass {remedy}"


def first_repeat(*coordinates: Indices) -> tuple[int, int] | None:
    """The positions of the earliest entry that repeats a coordinate (second), and of its original (first)."""
    order = np.lexsort(coordinates)
    same = np.logical_and.reduce([np.diff(axis[order]) == 0 for axis in coordinates])
    originals, repeats = order[:-1][same], order[1:][same]
    return (int(originals[repeats.argmin()]), int(repeats.min())) if same.any() else None


def some_of(names: list[str], kind: str) -> str:
    return f"{len(names)} of the {kind} (first: {quote(names[0])})"


def quote(text: str) -> str:
    """A piece of the file, short and safe to print."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
