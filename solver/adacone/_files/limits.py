"""Sizes past which a file is refused before it can exhaust the machine."""

from adacone._devices.memory import describe, free_bytes
from adacone._files.errors import Fault

MAX_BYTES = 2 * 2**30
"""Of the text, after unpacking."""

MAX_RATIO = 200
RATIO_FREE_BYTES = 64 * 2**20
"""Past RATIO_FREE_BYTES, a gzip stream may yield at most MAX_RATIO bytes for each byte read."""

MAX_DIMENSION = 50_000_000
"""The variables, and the rows, that a CBF or SDPA file may declare, and the entries of its matrices."""

MAX_LONG_POWER_ENTRIES = 1_000_000
"""In all of a CBF file's power cones of more than three entries, each of which becomes many small cones."""

BYTES_PER_DIMENSION = 700
"""About what a solve takes for each variable and each row, even if A is empty: 450 to 1,100 were measured."""


def require_room(dimensions: int) -> None:
    """Refuse a model with this many variables and rows in all, unless there is the memory to solve it.

    A few bytes of a file can declare any number of them, so this must come before the first allocation.
    """
    needed, free = BYTES_PER_DIMENSION * dimensions, free_bytes()
    if needed > free:
        raise Fault(
            f"the model is too large: its {dimensions:,} variables and rows would take about "
            f"{describe(needed)} of memory to solve, and {describe(free)} is free"
        )
