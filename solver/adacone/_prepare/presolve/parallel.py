"""Rows that are multiples of one another, and columns that are."""

from math import inf

from adacone._devices.arrays import Indices, Vector
from adacone._devices.kernels import subroutine
from adacone._prepare.presolve.columns import fix
from adacone._prepare.presolve.rows import tighten
from adacone._prepare.presolve.tables import DISTANT, MERGED, Tables, remove, span, times
from adacone._rounding import ROUNDING

#: A line is looked for in so many places of the hash table.
PROBES = 50


@subroutine
def merge_parallel(t: Tables, buckets: Indices, dense: Vector) -> None:
    """Find parallel lines by hashing. `dense` is a vector of zeros, and a bucket holds a key and a line."""
    width, mask = t.tally[0].width, len(buckets) - 1
    for at in range(len(buckets)):
        buckets[at] = -1
    for k in range(len(t.lines)):
        line = t.lines[k]
        if line.count == 0 or line.conic or line.curved or t.tally[0].effort < 0:
            continue
        key = _key(t, k)
        for probe in range(PROBES):
            at = (key + probe) & mask
            if buckets[at] < 0:
                buckets[at] = key << 32 | k
                break
            first = buckets[at] & 0xFFFFFFFF
            ratio = _ratio(t, k, first, dense) if buckets[at] >> 32 == key else 0.0
            if ratio != 0:
                if k >= width:
                    tighten(t, first, k, ratio)
                else:
                    _merge_columns(t, first, k, ratio)
                    if not t.lines[first].alive:
                        buckets[at] = key << 32 | k
                break


@subroutine
def _key(t: Tables, k: int) -> int:
    """A hash of line k that depends neither on its scale nor on the order of its entries."""
    key, signed, total = 0, 0.0, 0.0
    for at in span(t, k):
        entry = t.entries[t.slots[at]]
        tag = (entry.row + entry.column - k + 1) * 1103515245 & 0x7FFFFFFF
        tag = (tag ^ tag >> 15) * 1664525 >> 8 & 0x7FFFFFFF
        key, signed, total = key + tag, signed + entry.value * tag, total + abs(entry.value)
    return (key + int(abs(signed) / total / 64 + 0.3 if abs(signed) < inf else 0.0)) & 0x7FFFFFFF


@subroutine
def _ratio(t: Tables, k: int, first: int, dense: Vector) -> float:
    """The factor that turns line `first` into line k, or 0 if there is none."""
    if t.lines[k].count != t.lines[first].count:
        return 0.0
    for at in span(t, first):
        entry = t.entries[t.slots[at]]
        dense[entry.row + entry.column - first] = entry.value
    ratio = 0.0
    for at in span(t, k):
        entry = t.entries[t.slots[at]]
        theirs = dense[entry.row + entry.column - k]
        if ratio == 0 and theirs != 0:
            ratio = entry.value / theirs
        if not abs(entry.value - ratio * theirs) <= ROUNDING * abs(entry.value):
            ratio = 0.0
            break
    for at in span(t, first):
        entry = t.entries[t.slots[at]]
        dense[entry.row + entry.column - first] = 0.0
    return ratio


@subroutine
def _merge_columns(t: Tables, j: int, k: int, ratio: float) -> None:
    """Column k is `ratio` times column j. They become one if the costs agree; else one may be dominated."""
    kept, other, tally = t.lines[j], t.lines[k], t.tally[0]
    excess = other.cost - ratio * kept.cost
    if abs(excess) <= ROUNDING * abs(other.cost):
        record = t.stack.records[tally.records]
        tally.records += 1
        record.kind, record.line, record.other, record.ratio = MERGED, j, k, ratio
        record.lower, record.upper = kept.lower, kept.upper
        record.other_lower, record.other_upper = other.lower, other.upper
        low, high = times(ratio, other.lower, other.upper)
        kept.lower, kept.upper, kept.due = kept.lower + low, kept.upper + high, True
        remove(t, k)
        return
    # The cost falls as the two variables move against each other, until one of them reaches a bound.
    end_of_other = other.lower if excess > 0 else other.upper
    end_of_kept = kept.upper if excess * ratio > 0 else kept.lower
    if abs(end_of_kept) == inf and abs(end_of_other) < DISTANT:
        fix(t, k, end_of_other)
    elif abs(end_of_other) == inf and abs(end_of_kept) < DISTANT:
        fix(t, j, end_of_kept)
