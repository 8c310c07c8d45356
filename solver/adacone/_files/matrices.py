"""Symmetric matrices laid out as PsdCone takes them, one after another in a vector."""

import math
from collections.abc import Sequence

import numpy as np

from adacone._devices.arrays import Indices, Vector
from adacone._files import limits
from adacone._files.errors import Fault
from adacone._files.tables import EntryTable

MIRROR_REMARK = " or its mirror image; give one triangle"


class Matrices:
    """Each matrix is its lower triangle by columns, with the entries off the diagonal multiplied by √2.

    As in SDPA, a negative order stands for a diagonal matrix, of which only the diagonal is laid out.
    """

    def __init__(self, orders: Sequence[int] = ()) -> None:
        sizes = [order * (order + 1) // 2 if order > 0 else -order for order in orders]
        self.size = sum(sizes)
        if self.size > limits.MAX_DIMENSION:
            raise Fault(
                f"the matrices, of order up to {max(map(abs, orders)):,}, have {self.size:,} distinct "
                f"entries, past the size limit of {limits.MAX_DIMENSION:,}; one copy of them would take "
                f"{8 * self.size / 2**30:,.1f} GiB of memory"
            )
        self.orders = np.array(orders, np.int64)
        self.starts = np.cumsum([0, *sizes], dtype=np.int64)[:-1]

    def locate(self, table: EntryTable, name: str, *, first: int = 0) -> tuple[Indices, Vector]:
        """The places in the vector, and the values there, of entries in either triangle.

        The table's index `name` tells the matrix, and all indices count from `first`.
        """
        matrix = table.within(name, len(self.orders), first=first)
        order = self.orders[matrix]
        i, j = (table.within(axis, np.abs(order), first=first) for axis in ("matrix row", "matrix column"))
        cause = "is diagonal, but this entry is off the diagonal"
        table.refuse((order < 0) & (i != j), lambda k: f"{name} {matrix[k] + first} {cause}")
        row, column = np.maximum(i, j), np.minimum(i, j)
        above = np.where(order > 0, column * order - column * (column + 1) // 2, 0)
        with np.errstate(over="ignore"):
            values = np.where(i == j, table.values, math.sqrt(2) * table.values)
        table.refuse(np.isinf(values), lambda k: f"the coefficient {table.values[k]} is too large")
        return self.starts[matrix] + above + row, values
