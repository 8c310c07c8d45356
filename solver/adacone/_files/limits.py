"""Sizes past which a file is refused before it can exhaust the machine."""

from adacone._devices.memory import describe, free_bytes
from adacone._files.errors import Fault

#: Of the text, after unpacking.
MAX_BYTES = 2 * 2**30
#: Past the second figure, a gzip stream may yield at most so many bytes for each byte read.
MAX_RATIO, RATIO_FREE_BYTES = 200, 64 * 2**20
#: The variables, and the rows, that a CBF or SDPA file may declare, and the entries of its matrices.
MAX_DIMENSION = 50_000_000
#: In all of a CBF file's power cones of more than three entries, each of which becomes many small cones.
MAX_LONG_POWER_ENTRIES = 1_000_000
#: About what a solve takes for each variable and each row, even if A is empty: 450 to 1,100 were measured.
BYTES_PER_DIMENSION = 700


def require_room(dimensions: int) -> None:
    """Refuse a model with this many variables and rows in all, unless there is the memory to solve it.

    A few bytes of a file can declare any number of them, so this must come before the first allocation.
    """
    needed, free = BYTES_PER_DIMENSION * dimensions, free_bytes()
    if needed > free:
        need = f"its {dimensions:,} variables and rows would take about {describe(needed)} of memory to solve"
        raise Fault(f"the model is too large: {need}, and {describe(free)} is free")
