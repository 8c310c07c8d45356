"""Eliminating a variable by one of its rows.

Multiples of the pivot row clear the variable from the other rows and from the cost. It is then only that
row's slack, so its bounds can move to the row. With a doubleton equality the row becomes a bound on the other
variable. If the variable is free, or its rows imply its bounds, the row goes as well.
"""

import cython

from adacone._engine.terms import ACCUMULATED, DISTANT, PIVOTED

if not cython.compiled:
    from adacone._engine.model import significant
    from adacone._engine.native import Flag, Index, clip, inf
    from adacone._engine.postsolve import interval_times
    from adacone._engine.reductions import examine_row
    from adacone._engine.tables import Tables

#: A pivot is at least this share of the largest entry of its row.
THRESHOLD = 1e-2
#: Harmless pivots compound along a chain such as xₜ₊₁ = 0.9xₜ. A line this distorted holds no further pivot.
DISTORTION = 1e3
#: No entry may cancel to less than this share of its size, unless it vanishes.
CANCELLATION = 1e-4
#: An implied free variable is eliminated only from so many rows, and by a row of at most so many entries.
ROWS, LENGTH = 4, 100


def eliminate(t: Tables, j: Index) -> None:
    """Eliminate variable j, if a row allows that with a stable pivot and without more entries."""
    alone, cost = t.count[j] == 1, t.cost[j]
    i, pivot, length = -1, 0.0, t.size if alone else LENGTH + 1 if t.count[j] <= ROWS else 3
    for at in range(t.length(j)):
        entry = t.entry(j, at)
        row = t.entry_row[entry]
        if t.count[row] < length and (alone or t.lower[row] == t.upper[row]) and not t.conic[row]:
            i, pivot, length = row, t.values[entry], t.count[row]
    if i < 0:
        return

    lower, upper = t.lower[j], t.upper[j]
    low, high = t.lower[i], t.upper[i]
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
    stable: Flag = (alone and cost == 0) or _is_stable(t, i, j, pivot)
    if stable and (alone or _is_sparse(t, i, j, pivot)) and _has_room(t, i, j):
        t.lower[i], t.upper[i] = low, high
        _pivot(t, i, j, pivot, lower, upper)
        examine_row(t, i)


def _is_stable(t: Tables, i: Index, j: Index, pivot: float) -> Flag:
    """Whether the pivot is large in its row. Of a doubleton's columns the shorter is the one to go."""
    if t.distortion[i] > DISTORTION or t.distortion[j] > DISTORTION:
        return False
    for at in range(t.length(i)):
        entry = t.entry(i, at)
        other = t.entry_column[entry]
        if abs(pivot) < THRESHOLD * abs(t.values[entry]):
            return False
        shorter: Flag = t.count[i] == 2 and t.count[other] < t.count[j]
        stays: Flag = t.conic[other] or t.curved[other] or t.distortion[other] > DISTORTION
        if shorter and not stays and abs(t.values[entry]) >= THRESHOLD * abs(pivot):
            return False
    return True


def _is_implied(t: Tables, j: Index, below: Flag, above: Flag) -> Flag:
    """Whether the rows keep variable j from going `below` and `above` its bounds, as far as that is asked.

    The first pass consults only what each row had noted. The second confirms it from the row's entries.
    """
    for confirming in range(2):
        open_below, open_above = below and t.lower[j] > -inf, above and t.upper[j] < inf
        for at in range(t.length(j)):
            entry = t.entry(j, at)
            row = t.entry_row[entry]
            low, high = interval_times(t.values[entry], t.lower[j], t.upper[j])
            extent = (high - low) * (1 + ACCUMULATED)
            floor: Flag = t.fall[row] < inf and extent >= t.fall[row] and low > -inf
            ceiling: Flag = t.rise[row] < inf and extent >= t.rise[row] and high < inf
            if t.values[entry] < 0:
                floor, ceiling = ceiling, floor
            if confirming and ((floor and open_below) or (ceiling and open_above)):
                least, most = t.lower[row], t.upper[row]
                for beside in range(t.length(row)):
                    other = t.entry(row, beside)
                    if t.entry_column[other] != j:
                        line = t.entry_column[other]
                        low, high = interval_times(t.values[other], t.lower[line], t.upper[line])
                        least, most = least - high, most - low
                least, most = interval_times(1 / t.values[entry], least, most)
                floor = least >= t.lower[j] - ACCUMULATED * abs(t.lower[j])
                ceiling = most <= t.upper[j] + ACCUMULATED * abs(t.upper[j])
            open_below, open_above = open_below and not floor, open_above and not ceiling
        if open_below or open_above:
            return False
    return True


def _has_room(t: Tables, i: Index, j: Index) -> Flag:
    """Whether the tables can take the pivot. The stack must keep room for one copy of every entry."""
    across, down = t.count[i], t.count[j]
    added, moved = (across - 1) * (down - 1), 0
    if added:
        for side in range(2):
            k = j if side else i
            for at in range(t.length(k)):
                entry = t.entry(k, at)
                other = t.across(entry, k)
                if t.stop[other] + across + down > t.limit[other]:
                    moved += 4 * (t.count[other] + across + down)
    has_room: Flag = t.entry_count + added <= len(t.values) and t.slot_count + moved <= len(t.slots)
    return has_room and t.stack.terms + across + down + len(t.values) <= len(t.stack.term_values)


def _is_sparse(t: Tables, i: Index, j: Index, pivot: float) -> Flag:
    """Whether the pivot adds no more entries than it removes, and leaves none that has lost its digits."""
    gain = t.count[i] + t.count[j] - 1
    for down in range(t.length(j)):
        target = t.entry(j, down)
        if t.entry_row[target] == i:
            continue
        for across in range(t.length(i)):
            source = t.entry(i, across)
            if t.entry_column[source] == j:
                continue
            found = _find(t, t.entry_row[target], t.entry_column[source])
            if found < 0:
                gain -= 1
            else:
                left = abs(1 - t.values[target] / pivot * t.values[source] / t.values[found])
                if ACCUMULATED < left < CANCELLATION:
                    return False
        if gain < 0:
            return False
    return True


def _pivot(t: Tables, i: Index, j: Index, pivot: float, lower: float, upper: float) -> None:
    """Eliminate variable j by row i, which takes over the given bounds of j."""
    record = t.stack.push(PIVOTED, j, i, pivot)
    t.stack.cost[record] = t.cost[j]
    t.stack.lower[record], t.stack.upper[record] = t.lower[j], t.upper[j]
    t.stack.other_lower[record], t.stack.other_upper[record] = t.lower[i], t.upper[i]
    t.copy_terms(j)
    t.remove(j)
    t.stack.middle[record] = t.stack.terms
    t.copy_terms(i)
    t.stack.stop[record] = t.stack.terms

    if t.cost[j] != 0 or t.stack.middle[record] - t.stack.start[record] > 1:
        for at in range(t.stack.start[record], t.stack.stop[record]):
            other, factor = t.stack.term_lines[at], abs(t.stack.term_values[at] / pivot)
            carried = t.distortion[i] if at < t.stack.middle[record] else t.distortion[j]
            carried *= factor if factor > 1 else 1 / factor
            t.distortion[other] = clip(carried, t.distortion[other], inf)
        t.constant += t.cost[j] / pivot * t.lower[i]
    for across in range(t.stack.middle[record], t.stack.stop[record]):
        other, change = t.stack.term_lines[across], t.cost[j] / pivot * t.stack.term_values[across]
        t.magnitudes[other] += abs(change)
        t.cost[other], t.due[other] = significant(t.cost[other] - change, t.magnitudes[other]), True
    for down in range(t.stack.start[record], t.stack.middle[record]):
        if t.stack.term_lines[down] != i:
            row, factor = t.stack.term_lines[down], t.stack.term_values[down] / pivot
            t.shift(row, factor * t.lower[i])
            for across in range(t.stack.middle[record], t.stack.stop[record]):
                _add(t, row, t.stack.term_lines[across], -factor * t.stack.term_values[across])

    low, high = interval_times(pivot, lower, upper)
    t.magnitudes[i] += abs(clip(0.0, low, high))
    t.lower[i] = significant(t.lower[i] - high, t.magnitudes[i])
    t.upper[i] = significant(t.upper[i] - low, t.magnitudes[i])


def _find(t: Tables, i: Index, j: Index) -> Index:
    """The number of the entry in row i and column j, or −1."""
    shorter = i if t.count[i] < t.count[j] else j
    for at in range(t.length(shorter)):
        entry = t.entry(shorter, at)
        if t.entry_row[entry] == i and t.entry_column[entry] == j:
            return entry
    return -1


def _add(t: Tables, i: Index, j: Index, value: float) -> None:
    """Add to the entry in row i and column j. A full list of entries moves to a place twice its size."""
    found = _find(t, i, j)
    if found >= 0:
        t.values[found] = significant(t.values[found] + value, abs(value))
        if t.values[found] == 0:
            t.count[i] -= 1
            t.count[j] -= 1
    elif value != 0:
        entry = t.entry_count
        t.entry_row[entry], t.entry_column[entry], t.values[entry] = i, j, value
        for side in range(2):
            k = j if side else i
            if t.stop[k] == t.limit[k]:
                start = t.slot_count
                for at in range(t.length(k)):
                    t.slots[start + at] = t.entry(k, at)
                t.slot_count += 2 * t.count[k] + 2
                t.start[k], t.stop[k], t.limit[k] = start, start + t.count[k], t.slot_count
            t.slots[t.stop[k]] = t.entry_count
            t.stop[k] += 1
            t.count[k] += 1
        t.entry_count += 1
