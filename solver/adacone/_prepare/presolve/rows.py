"""The reductions that a row allows by itself, with the bounds of its variables."""

from math import inf

from adacone._devices.kernels import subroutine
from adacone._prepare.presolve.tables import (
    ACCUMULATED,
    FORCED,
    TIGHTENED,
    Tables,
    copy_terms,
    remove,
    span,
    times,
)

#: Only an infinite range exceeds this.
VAST = 1e308


@subroutine
def examine_row(t: Tables, i: int) -> None:
    """Turn a row with one entry into a bound. Drop what the bounds imply, and settle a forcing row.

    A row can imply a variable's bound only if that variable's term has a range of at least `fall` or `rise`.
    They are kept to spare most columns a closer look.
    """
    row = t.lines[i]
    row.due = False
    least, most, open_below, open_above = 0.0, 0.0, 0, 0
    for at in span(t, i):
        entry = t.entries[t.slots[at]]
        column = t.lines[entry.column]
        column.due = True
        if row.count == 1 and not column.conic and tighten(t, entry.column, i, entry.value):
            return
        low, high = times(entry.value, column.lower, column.upper)
        if low == -inf:
            open_below += 1
        else:
            least += low
        if high == inf:
            open_above += 1
        else:
            most += high
        if open_below > 1 and open_above > 1:
            break

    slack = ACCUMULATED * row.magnitude
    lower_idle = row.lower == -inf or (not open_below and least >= row.lower - slack)
    upper_idle = row.upper == inf or (not open_above and most <= row.upper + slack)
    if lower_idle and upper_idle:
        remove(t, i)
    elif not open_above and row.lower - slack <= most <= row.lower:
        _force(t, i, 1.0)
    elif not open_below and row.upper <= least <= row.upper + slack:
        _force(t, i, -1.0)
    else:
        if row.lower < row.upper:
            row.lower, row.upper = -inf if lower_idle else row.lower, inf if upper_idle else row.upper
        row.fall = inf if open_above > 1 or row.lower == -inf else VAST if open_above else most - row.lower
        row.rise = inf if open_below > 1 or row.upper == inf else VAST if open_below else row.upper - least


@subroutine
def tighten(t: Tables, k: int, i: int, ratio: float) -> bool:
    """Row i is `ratio` times line k, so give its bounds to k and remove it; unless they contradict k's."""
    line, row, tally = t.lines[k], t.lines[i], t.tally[0]
    lower, upper = row.lower / ratio, row.upper / ratio
    if ratio < 0:
        lower, upper = upper, lower
    size = row.magnitude / abs(ratio)
    if (
        lower - line.upper > ACCUMULATED * (size + abs(line.upper))
        or line.lower - upper > ACCUMULATED * (size + abs(line.lower))
        or lower == inf
        or upper == -inf
    ):
        return False
    record = t.stack.records[tally.records]
    tally.records += 1
    record.kind, record.line, record.other, record.ratio = TIGHTENED, k, i, ratio
    record.lower, record.upper, record.other_lower, record.other_upper = line.lower, line.upper, lower, upper
    if lower > line.lower:
        line.lower, line.tightened = lower if lower < line.upper else line.upper, True
    if upper < line.upper:
        line.upper, line.tightened = upper if upper > line.lower else line.lower, True
    line.due = True
    remove(t, i)
    return True


@subroutine
def _force(t: Tables, i: int, side: float) -> None:
    """Row i holds only at its most (side 1) or least (−1) activity, which pins each of its variables."""
    tally = t.tally[0]
    record = t.stack.records[tally.records]
    tally.records += 1
    record.kind, record.line, record.ratio, record.middle = FORCED, i, side, tally.terms
    copy_terms(t, i)
    record.stop = tally.terms
    for at in span(t, i):
        entry = t.entries[t.slots[at]]
        column = t.lines[entry.column]
        column.lower = column.upper = column.upper if entry.value * side > 0 else column.lower
    remove(t, i)
