"""Presolve's reductions of single rows and columns, and of parallel ones."""

import cython

from adacone._engine.terms import ACCUMULATED, DISTANT, FIXED, FORCED, MERGED, NONE, ROUNDING, TIGHTENED

if not cython.compiled:
    from adacone._engine.native import Flag, Index, Indices, Vector, clip, inf, truncated
    from adacone._engine.postsolve import interval_times
    from adacone._engine.tables import Tables

#: Only an infinite range exceeds this.
VAST = 1e308
#: A row or a column is looked for in so many places of the hash table.
PROBES = 50


def examine_row(t: Tables, i: Index) -> None:
    """Turn a row with one entry into a bound. Drop what the bounds imply, and settle a forcing row.

    A row can imply a variable's bound only if that variable's term has a range of at least `fall` or `rise`.
    They are kept to spare most columns a closer look.
    """
    t.due[i] = False
    least, most, open_below, open_above = 0.0, 0.0, 0, 0
    for at in range(t.length(i)):
        entry = t.entry(i, at)
        column = t.entry_column[entry]
        t.due[column] = True
        if t.count[i] == 1 and not t.conic[column] and tighten(t, column, i, t.values[entry]):
            return
        low, high = interval_times(t.values[entry], t.lower[column], t.upper[column])
        least, open_below = least if low == -inf else least + low, open_below + (low == -inf)
        most, open_above = most if high == inf else most + high, open_above + (high == inf)
        if open_below > 1 and open_above > 1:
            break

    slack = max(ACCUMULATED * t.magnitudes[i], 0.0 if t.count[i] else t.allowance[i])
    lower_idle: Flag = t.lower[i] == -inf or (not open_below and least >= t.lower[i] - slack)
    upper_idle: Flag = t.upper[i] == inf or (not open_above and most <= t.upper[i] + slack)
    if lower_idle and upper_idle:
        t.remove(i)
    elif not open_above and t.lower[i] - slack <= most <= t.lower[i]:
        _force(t, i, 1.0)
    elif not open_below and t.upper[i] <= least <= t.upper[i] + slack:
        _force(t, i, -1.0)
    else:
        if t.lower[i] < t.upper[i]:
            t.lower[i], t.upper[i] = -inf if lower_idle else t.lower[i], inf if upper_idle else t.upper[i]
        t.fall[i] = inf if open_above > 1 or t.lower[i] == -inf else VAST if open_above else most - t.lower[i]
        t.rise[i] = inf if open_below > 1 or t.upper[i] == inf else VAST if open_below else t.upper[i] - least


def tighten(t: Tables, k: Index, i: Index, ratio: float) -> Flag:
    """Row i is `ratio` times line k, so give its bounds to k and remove it; unless they contradict k's."""
    lower, upper = t.lower[i] / ratio, t.upper[i] / ratio
    lower, upper = upper if ratio < 0 else lower, lower if ratio < 0 else upper
    size = t.magnitudes[i] / abs(ratio)
    is_above: Flag = lower - t.upper[k] > ACCUMULATED * (size + abs(t.upper[k])) or lower == inf
    if is_above or t.lower[k] - upper > ACCUMULATED * (size + abs(t.lower[k])) or upper == -inf:
        return False
    record = t.stack.push(TIGHTENED, k, i, ratio)
    t.stack.lower[record], t.stack.upper[record] = t.lower[k], t.upper[k]
    t.stack.other_lower[record], t.stack.other_upper[record] = lower, upper
    if lower > t.lower[k]:
        t.lower[k], t.tightened[k] = lower if lower < t.upper[k] else t.upper[k], True
    if upper < t.upper[k]:
        t.upper[k], t.tightened[k] = upper if upper > t.lower[k] else t.lower[k], True
    t.due[k] = True
    t.remove(i)
    return True


def _force(t: Tables, i: Index, side: float) -> None:
    """Row i holds only at its most (side 1) or least (−1) activity, which pins each of its variables."""
    record = t.stack.push(FORCED, i, NONE, side)
    t.copy_terms(i)
    t.stack.stop[record] = t.stack.terms
    for at in range(t.length(i)):
        entry = t.entry(i, at)
        column = t.entry_column[entry]
        t.lower[column] = t.upper[column] = t.upper[column] if t.values[entry] * side > 0 else t.lower[column]
    t.remove(i)


def examine_column(t: Tables, j: Index) -> None:
    """Remove a variable that is fixed, or that the cost and every row push towards one bound."""
    if t.lower[j] == t.upper[j]:
        fix(t, j, t.lower[j])
        return
    falls, rises = t.cost[j] >= 0 and not t.curved[j], t.cost[j] <= 0 and not t.curved[j]
    for at in range(t.length(j)):
        entry = t.entry(j, at)
        row = t.entry_row[entry]
        low, high = interval_times(t.values[entry], t.lower[row], t.upper[row])
        falls, rises = falls and low == -inf, rises and high == inf
        if t.tightened[j]:
            t.due[row] = True
        elif not (falls or rises):
            return
    t.tightened[j] = False
    value = t.lower[j] if falls else t.upper[j]
    if falls and rises:
        value = clip(0.0, t.lower[j], t.upper[j])
    if (falls or rises) and abs(value) < DISTANT:
        fix(t, j, value)


def fix(t: Tables, j: Index, value: float) -> None:
    """Remove variable j at this value."""
    record = t.stack.push(FIXED, j, NONE, 0.0)
    t.stack.cost[record], t.stack.lower[record] = t.cost[j], value
    t.copy_terms(j)
    t.stack.middle[record] = t.stack.terms
    t.lower[j] = t.upper[j] = value
    if value != 0:
        t.constant += t.cost[j] * value
        for at in range(t.stack.start[record], t.stack.middle[record]):
            t.shift(t.stack.term_lines[at], t.stack.term_values[at] * value)
    t.remove(j)


def merge_parallel(t: Tables, buckets: Indices, dense: Vector) -> None:
    """Find parallel lines by hashing. `dense` is a vector of zeros, and a bucket holds a key and a line."""
    width, mask = t.width, len(buckets) - 1
    for k in range(t.size):
        if t.count[k] == 0 or t.conic[k] or t.curved[k] or t.effort < 0:
            continue
        key = _key(t, k)
        for probe in range(PROBES):
            at = (key + probe) & mask
            if buckets[at] < 0:
                buckets[at] = key << 32 | k
                break
            earlier = buckets[at] & 0x7FFFFFFF
            ratio = _ratio(t, k, earlier, dense) if buckets[at] >> 32 == key else 0.0
            if ratio != 0:
                if k >= width:
                    tighten(t, earlier, k, ratio)
                else:
                    _merge_columns(t, earlier, k, ratio)
                    if not t.alive[earlier]:
                        buckets[at] = key << 32 | k
                break


def _key(t: Tables, k: Index) -> Index:
    """A hash of line k that depends neither on its scale nor on the order of its entries."""
    key, weighted, total = 0, 0.0, 0.0
    for at in range(t.length(k)):
        entry = t.entry(k, at)
        tag: Index = (t.across(entry, k) + 1) * 1103515245 & 0x7FFFFFFF
        tag = (tag ^ tag >> 15) * 1664525 >> 8 & 0x7FFFFFFF
        key, weighted, total = key + tag, weighted + t.values[entry] * tag, total + abs(t.values[entry])
    shape = abs(weighted) / total / 64 + 0.3 if abs(weighted) < inf else 0.0
    return (key + truncated(shape)) & 0x7FFFFFFF


def _ratio(t: Tables, k: Index, earlier: Index, dense: Vector) -> float:
    """The factor that turns line `earlier` into line k, or 0 if there is none."""
    for at in range(t.length(earlier)):
        dense[t.across(t.entry(earlier, at), earlier)] = t.values[t.entry(earlier, at)]
    ratio: float = 0.0
    for at in range(t.length(k) if t.count[k] == t.count[earlier] else 0):
        ours, theirs = t.values[t.entry(k, at)], dense[t.across(t.entry(k, at), k)]
        ratio = ratio if at else ours / theirs
        ratio = ratio if abs(ours - ratio * theirs) <= ROUNDING * abs(ours) else 0.0
    for at in range(t.length(earlier)):
        dense[t.across(t.entry(earlier, at), earlier)] = 0.0
    return ratio


def _merge_columns(t: Tables, j: Index, k: Index, ratio: float) -> None:
    """Column k is `ratio` times column j. They become one if the costs agree; else one may be dominated."""
    excess = t.cost[k] - ratio * t.cost[j]
    if abs(excess) <= ROUNDING * abs(t.cost[k]):
        record = t.stack.push(MERGED, j, k, ratio)
        t.stack.lower[record], t.stack.upper[record] = t.lower[j], t.upper[j]
        t.stack.other_lower[record], t.stack.other_upper[record] = t.lower[k], t.upper[k]
        low, high = interval_times(ratio, t.lower[k], t.upper[k])
        t.lower[j], t.upper[j], t.due[j] = t.lower[j] + low, t.upper[j] + high, True
        t.remove(k)
        return
    # The cost falls as the two variables move against each other, until one of them reaches a bound.
    end_of_other = t.lower[k] if excess > 0 else t.upper[k]
    end_of_kept = t.upper[j] if excess * ratio > 0 else t.lower[j]
    if abs(end_of_kept) == inf and abs(end_of_other) < DISTANT:
        fix(t, k, end_of_other)
    elif abs(end_of_other) == inf and abs(end_of_kept) < DISTANT:
        fix(t, j, end_of_kept)
