"""The ordering of a sparse factor, which outlives the values that were factored."""

from typing import TYPE_CHECKING

import numpy as np

from adacone._devices.arrays import Indices, Mask
from adacone._devices.stopwatch import paused

if TYPE_CHECKING:
    from adacone._linear.sparse.ldl import Ldl


class Orderings:
    """Keeps the last sparse factor's structure, so that new units or new values need no new ordering."""

    def __init__(self) -> None:
        self._kept: tuple[tuple[Indices, Indices, Mask], Ldl] | None = None

    def ldl(self, size: int, rows: Indices, columns: Indices, may_be_leaf: Mask) -> "Ldl":
        """A factor for this pattern; see `Ldl`."""
        pattern = rows, columns, may_be_leaf
        if not (self._kept and all(map(np.array_equal, pattern, self._kept[0]))):
            with paused():  # importing Numba takes a while
                from adacone._linear.sparse.ldl import Ldl
            self._kept = None  # frees the last factor
            self._kept = pattern, Ldl(size, *pattern)
        return self._kept[1]
