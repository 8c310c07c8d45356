"""Eliminating a variable by one of its rows.

Multiples of the pivot row clear the variable from the other rows and from the cost. It is then only that
row's slack, so its bounds can move to the row. With a doubleton equality the row becomes a bound on the other
variable. If the variable is free, or its rows imply its bounds, the row goes as well.
"""

from math import inf

from adacone._devices.kernels import subroutine
from adacone._prepare.presolve.rows import examine_row
from adacone._prepare.presolve.tables import (
    ACCUMULATED,
    DISTANT,
    PIVOTED,
    Tables,
    clip,
    copy_terms,
    remove,
    shift,
    significant,
    span,
    times,
)

#: A pivot is at least this share of the largest entry of its row.
THRESHOLD = 1e-2
#: Harmless pivots compound along a chain such as xₜ₊₁ = 0.9xₜ. A line this distorted holds no further pivot.
DISTORTION = 1e3
#: No entry may cancel to less than this share of its size, unless it vanishes.
CANCELLATION = 1e-4
#: An implied free variable is eliminated only from so many rows, and by a row of at most so many entries.
ROWS, LENGTH = 4, 100


@subroutine
def eliminate(t: Tables, j: int) -> None:
    """Eliminate variable j, if a row allows that with a stable pivot and without more entries."""
    column = t.lines[j]
    alone, cost = column.count == 1, column.cost
    i, pivot, length = -1, 0.0, len(t.lines) if alone else LENGTH + 1 if column.count <= ROWS else 3
    for at in span(t, j):
        entry = t.entries[t.slots[at]]
        row = t.lines[entry.row]
        if row.count < length and (alone or row.lower == row.upper) and not row.conic:
            i, pivot, length = entry.row, entry.value, row.count
    if i < 0:
        return

    row, lower, upper = t.lines[i], column.lower, column.upper
    low, high = row.lower, row.upper
    if low < high and cost != 0:
        # If no bound stops the variable from lowering the cost, the row does, and so it is an equality.
        low = high = low if cost * pivot > 0 else high
        if abs(low) >= DISTANT or not _is_implied(t, j, cost > 0, cost < 0):
            return
        lower, upper = -inf if cost > 0 else lower, inf if cost < 0 else upper
    elif length > 2 and not (alone and cost == 0):
        if not _is_implied(t, j, lower > -inf, upper < inf):
            return
        lower, upper = -inf, inf
    stable = (alone and cost == 0) or _is_stable(t, i, j, pivot)
    if stable and (alone or _is_sparse(t, i, j, pivot)) and _has_room(t, i, j):
        row.lower, row.upper = low, high
        _pivot(t, i, j, pivot, lower, upper)
        examine_row(t, i)


@subroutine
def _is_stable(t: Tables, i: int, j: int, pivot: float) -> bool:
    """Whether the pivot is large in its row. Of a doubleton's columns the shorter is the one to go."""
    if t.lines[i].distortion > DISTORTION or t.lines[j].distortion > DISTORTION:
        return False
    for at in span(t, i):
        entry = t.entries[t.slots[at]]
        other = t.lines[entry.column]
        if abs(pivot) < THRESHOLD * abs(entry.value):
            return False
        shorter = t.lines[i].count == 2 and other.count < t.lines[j].count
        stays = other.conic or other.curved or other.distortion > DISTORTION
        if shorter and not stays and abs(entry.value) >= THRESHOLD * abs(pivot):
            return False
    return True


@subroutine
def _is_implied(t: Tables, j: int, below: bool, above: bool) -> bool:
    """Whether the rows keep variable j from going `below` and `above` its bounds, as far as that is asked.

    The first pass consults only what each row had noted. The second confirms it from the row's entries.
    """
    column = t.lines[j]
    for confirming in range(2):
        open_below, open_above = below and column.lower > -inf, above and column.upper < inf
        for at in span(t, j):
            entry = t.entries[t.slots[at]]
            row = t.lines[entry.row]
            low, high = times(entry.value, column.lower, column.upper)
            reach = (high - low) * (1 + ACCUMULATED)
            floor = row.fall < inf and reach >= row.fall and low > -inf
            ceiling = row.rise < inf and reach >= row.rise and high < inf
            if entry.value < 0:
                floor, ceiling = ceiling, floor
            if confirming and ((floor and open_below) or (ceiling and open_above)):
                least, most = row.lower, row.upper
                for beside in span(t, entry.row):
                    other = t.entries[t.slots[beside]]
                    if other.column != j:
                        line = t.lines[other.column]
                        low, high = times(other.value, line.lower, line.upper)
                        least, most = least - high, most - low
                least, most = times(1 / entry.value, least, most)
                floor = least >= column.lower - ACCUMULATED * abs(column.lower)
                ceiling = most <= column.upper + ACCUMULATED * abs(column.upper)
            open_below, open_above = open_below and not floor, open_above and not ceiling
        if open_below or open_above:
            return False
    return True


@subroutine
def _has_room(t: Tables, i: int, j: int) -> bool:
    """Whether the tables can take the pivot. The stack must keep room for one copy of every entry."""
    tally, across, down = t.tally[0], t.lines[i].count, t.lines[j].count
    fill, moved = (across - 1) * (down - 1), 0
    if fill:
        for k in (i, j):
            for at in span(t, k):
                entry = t.entries[t.slots[at]]
                other = t.lines[entry.row + entry.column - k]
                if other.stop + across + down > other.limit:
                    moved += 4 * (other.count + across + down)
    return (
        tally.entries + fill <= len(t.entries)
        and tally.slots + moved <= len(t.slots)
        and tally.terms + across + down + len(t.entries) <= len(t.stack.values)
    )


@subroutine
def _is_sparse(t: Tables, i: int, j: int, pivot: float) -> bool:
    """Whether the pivot adds no more entries than it removes, and leaves none that has lost its digits."""
    gain = t.lines[i].count + t.lines[j].count - 1
    for down in span(t, j):
        target = t.entries[t.slots[down]]
        if target.row == i:
            continue
        for across in span(t, i):
            source = t.entries[t.slots[across]]
            if source.column == j:
                continue
            found = _find(t, target.row, source.column)
            if found < 0:
                gain -= 1
            else:
                left = abs(1 - target.value / pivot * source.value / t.entries[found].value)
                if ACCUMULATED < left < CANCELLATION:
                    return False
        if gain < 0:
            return False
    return True


@subroutine
def _pivot(t: Tables, i: int, j: int, pivot: float, lower: float, upper: float) -> None:
    """Eliminate variable j by row i, which takes over the given bounds of j."""
    row, column, tally, stack = t.lines[i], t.lines[j], t.tally[0], t.stack
    record = stack.records[tally.records]
    tally.records += 1
    record.kind, record.line, record.other, record.ratio, record.cost = PIVOTED, j, i, pivot, column.cost
    record.lower, record.upper = column.lower, column.upper
    record.other_lower, record.other_upper = row.lower, row.upper
    record.start = tally.terms
    copy_terms(t, j)
    remove(t, j)
    record.middle = tally.terms
    copy_terms(t, i)
    record.stop = tally.terms

    if column.cost != 0 or record.middle - record.start > 1:
        for at in range(record.start, record.stop):
            other, factor = t.lines[stack.lines[at]], abs(stack.values[at] / pivot)
            carried = row.distortion if at < record.middle else column.distortion
            other.distortion = clip(carried * (factor if factor > 1 else 1 / factor), other.distortion, inf)
        tally.constant += column.cost / pivot * row.lower
    for across in range(record.middle, record.stop):
        other, change = t.lines[stack.lines[across]], column.cost / pivot * stack.values[across]
        other.magnitude += abs(change)
        other.cost, other.due = significant(other.cost - change, other.magnitude), True
    for down in range(record.start, record.middle):
        if stack.lines[down] != i:
            factor = stack.values[down] / pivot
            shift(t.lines[stack.lines[down]], factor * row.lower)
            for across in range(record.middle, record.stop):
                _add(t, stack.lines[down], stack.lines[across], -factor * stack.values[across])

    low, high = times(pivot, lower, upper)
    row.magnitude += abs(clip(0.0, low, high))
    row.lower = significant(row.lower - high, row.magnitude)
    row.upper = significant(row.upper - low, row.magnitude)


@subroutine
def _find(t: Tables, i: int, j: int) -> int:
    """The number of the entry in row i and column j, or −1."""
    for at in span(t, i if t.lines[i].count < t.lines[j].count else j):
        entry = t.entries[t.slots[at]]
        if entry.row == i and entry.column == j:
            return int(t.slots[at])
    return -1


@subroutine
def _add(t: Tables, i: int, j: int, value: float) -> None:
    """Add to the entry in row i and column j. A full list of entries moves to a place twice its size."""
    tally, found = t.tally[0], _find(t, i, j)
    if found >= 0:
        entry = t.entries[found]
        entry.value = significant(entry.value + value, abs(value))
        if entry.value == 0:
            t.lines[i].count -= 1
            t.lines[j].count -= 1
    elif value != 0:
        entry = t.entries[tally.entries]
        entry.row, entry.column, entry.value = i, j, value
        for k in (i, j):
            line = t.lines[k]
            if line.stop == line.limit:
                start = tally.slots
                for at in span(t, k):
                    t.slots[start + at - line.start] = t.slots[at]
                tally.slots += 2 * line.count + 2
                line.start, line.stop, line.limit = start, start + line.count, tally.slots
            t.slots[line.stop] = tally.entries
            line.stop += 1
            line.count += 1
        tally.entries += 1
