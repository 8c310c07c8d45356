"""The matrices of a dense SDPA file: F₀ to Fₘ, each block by block, and each block row by row.

A diagonal block lists only its diagonal. Braces and line ends mean nothing.
"""

import re

import numpy as np

from adacone._files.errors import Fault
from adacone._files.matrices import Matrices
from adacone._files.numerals import ASYMMETRY, numbers
from adacone._files.tables import Cursor, EntryTable

#: What a line of a sparse file gives before its value.
INDICES = ("matrix", "block", "matrix row", "matrix column")
_SPARSE_ENTRY = re.compile(r"(?:\+?[0-9]++\s++){4}\S++")


def is_dense(cursor: Cursor, m: int, blocks: Matrices, *, named_dense: bool) -> bool:
    """Both forms open alike. If the name and the next line disagree, the count of numbers decides."""
    lines, _ = cursor.rest()
    if not lines or named_dense != bool(_SPARSE_ENTRY.fullmatch(lines[0])):
        return named_dense
    return sum(len(line.split()) for line in lines) == (m + 1) * sum(_lengths(blocks))


def table(cursor: Cursor, m: int, blocks: Matrices) -> EntryTable:
    """The entries that a sparse file would give for the same matrices."""
    texts, line_numbers = cursor.rest()
    fields = [text.split() for text in texts]
    lines = np.repeat(line_numbers, [len(each) for each in fields])
    values = numbers(np.array([word for each in fields for word in each], object), lines)
    starts = np.cumsum([0, *_lengths(blocks)])
    if values.size != (due := (m + 1) * int(starts[-1])):
        count = f"the {m + 1} matrices of this dense SDPA file need {due} numbers"
        count += f", but there are {values.size}"
        if values.size > due:
            raise Fault(count, int(lines[due]))
        raise Fault(f"{count}: the file looks truncated", int(lines.max(initial=0)))

    at = np.flatnonzero(values)
    matrix, place = np.divmod(at, starts[-1])
    block = np.searchsorted(starts, place, side="right") - 1
    order, place = blocks.orders[block], place - starts[block]
    i, j = np.where(order > 0, np.divmod(place, order), place)
    given, mirrored = values[at], values[at + (j - i) * (order - 1)]
    if (bad := np.abs(given / 2 - mirrored / 2) > ASYMMETRY * np.abs(given / 2)).any():
        k = bad.argmax()
        entry = f"entry ({i[k] + 1}, {j[k] + 1}) is {given[k]}, and its mirror image is {mirrored[k]}"
        line = int(lines[at[k]])
        raise Fault(f"block {block[k] + 1} of matrix {matrix[k]} is not symmetric: {entry}", line)
    indices = np.array([matrix, block + 1, i + 1, j + 1])[:, i <= j]
    return EntryTable("SDPA", dict(zip(INDICES, indices, strict=True)), given[i <= j], lines[at[i <= j]])


def _lengths(blocks: Matrices) -> list[int]:
    return [order**2 if order > 0 else -order for order in blocks.orders.tolist()]
