"""The tables that hold a model while it is reduced, and the operations that keep them consistent.

Columns and rows are both called lines, and are numbered together: the n columns first, and then the rows.
Compiled code sees a table as an array of records, and the interpreter sees it as a list of objects.
"""

from functools import cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from adacone._devices.arrays import Indices, Vector
from adacone._devices.kernels import subroutine
from adacone._rounding import ROUNDING

#: Differences this small, against their terms, are taken for the rounding of a chain of reductions.
ACCUMULATED = 100 * ROUNDING
#: No reduction chooses to go to a bound beyond this. It would wipe out the digits of the rows' own bounds,
#: perhaps for the sake of a cost that is only rounding error.
DISTANT = 1e6
#: The kinds of record. `replay.py` says what each one holds.
FIXED, FORCED, TIGHTENED, PIVOTED, MERGED = range(5)


class Line:
    """A variable and its column, or a constraint and its row."""

    #: The bounds of the variable or of the row's activity. Both are the apex for a row in a cone.
    lower: float
    upper: float
    #: The summed magnitudes of the terms that a row's bounds, or a column's cost, were computed from.
    magnitude: float
    cost: float
    #: The largest factor, up or down, by which a chain of pivots has carried other lines into this one.
    distortion: float
    #: For a row: how far its activity may fall from its greatest value, and rise from its least, before it
    #: meets the row's bound.
    fall: float
    rise: float
    #: Its entries are listed in slots[start:stop], which may grow up to `limit`. Of those, `count` are not 0.
    start: int
    stop: int
    limit: int
    count: int
    alive: bool
    #: Whether it may allow a reduction that it did not when it was last examined.
    due: bool
    #: For a column: whether its bounds have changed since then, which its rows have yet to learn.
    tightened: bool
    conic: bool
    #: Whether P involves the variable.
    curved: bool


class Entry:
    """An entry of the matrix. It is deleted by setting its value to 0."""

    value: float
    row: int
    column: int


class Record:
    """What is needed to undo one reduction."""

    ratio: float
    cost: float
    lower: float
    upper: float
    other_lower: float
    other_upper: float
    kind: int
    line: int
    other: int
    #: Its copies of a column's entries are the stack's terms start:middle, and of a row's middle:stop.
    start: int
    middle: int
    stop: int


class Tally:
    """How much of each table is in use, and other totals."""

    #: What has moved out of the objective.
    constant: float
    #: How many more entries may be visited. This limit keeps the time linear in the size of the matrix.
    effort: float
    width: int
    entries: int
    slots: int
    records: int
    terms: int


class Stack(NamedTuple):
    """The records in the order of their reductions, and their terms: the entries that they have copied."""

    records: list[Record]
    lines: Indices
    values: Vector


class Tables(NamedTuple):
    """A model under reduction."""

    lines: list[Line]
    entries: list[Entry]
    slots: Indices
    stack: Stack
    #: A table of one.
    tally: list[Tally]


Kind = TypeVar("Kind")


def table(kind: type[Kind], size: int, compiled: bool) -> list[Kind]:
    """A table whose fields have yet to be set."""
    if compiled:
        return cast(list[Kind], np.empty(size, _layout(cast(Any, kind))))
    return [kind() for _ in range(size)]


@cache
def _layout(kind: type) -> np.dtype[Any]:
    types = {float: np.float64, int: np.int64, bool: np.bool_}
    return np.dtype([(name, types[given]) for name, given in kind.__annotations__.items()], align=True)


@subroutine
def span(t: Tables, k: int) -> range:
    """The slots that list line k's entries, after the deleted ones have been cleared out."""
    line = t.lines[k]
    if line.stop - line.start > line.count:
        stop = line.start
        for at in range(line.start, line.stop):
            if t.entries[t.slots[at]].value != 0:
                t.slots[stop] = t.slots[at]
                stop += 1
        line.stop = stop
    t.tally[0].effort -= line.count + 1
    return range(line.start, line.stop)


@subroutine
def remove(t: Tables, k: int) -> None:
    """Delete line k and its entries."""
    for at in span(t, k):
        entry = t.entries[t.slots[at]]
        entry.value = 0.0
        other = t.lines[entry.row + entry.column - k]
        other.count, other.due = other.count - 1, True
    t.lines[k].count, t.lines[k].alive = 0, False


@subroutine
def copy_terms(t: Tables, k: int) -> None:
    """Put line k's entries on the stack."""
    tally = t.tally[0]
    for at in span(t, k):
        entry = t.entries[t.slots[at]]
        t.stack.lines[tally.terms] = entry.row + entry.column - k
        t.stack.values[tally.terms] = entry.value
        tally.terms += 1


@subroutine
def shift(row: Line, amount: float) -> None:
    """Take a constant out of a row's activity, and so out of its bounds."""
    row.magnitude += abs(amount)
    row.lower = significant(row.lower - amount, row.magnitude)
    row.upper = significant(row.upper - amount, row.magnitude)


@subroutine
def significant(value: float, magnitude: float) -> float:
    """The value, or 0 if it is only the rounding error of terms of that magnitude."""
    return 0.0 if abs(value) <= ACCUMULATED * magnitude else value


@subroutine
def clip(value: float, lower: float, upper: float) -> float:
    """The nearest point of an interval."""
    return lower if value < lower else upper if value > upper else value


@subroutine
def times(factor: float, lower: float, upper: float) -> tuple[float, float]:
    """A multiple of an interval."""
    return (factor * lower, factor * upper) if factor > 0 else (factor * upper, factor * lower)
