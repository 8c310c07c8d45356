"""The postsolve stack, which carries a point back and forth over the recorded reductions.

A *line* is a column or a row; the columns are numbered first. The point is neither exact nor a vertex, so no
step here compares a value with a tolerance. Each one leaves the residuals of the remaining lines as they
were, and only a multiplier's sign tells which bound it belongs to.

| kind | line | other | ratio |
|---|---|---|---|
| FIXED | the variable, whose value is `lower` | | |
| FORCED | the row | | 1 at its lower bound, −1 at its upper |
| TIGHTENED | the line that stays | the row that gave its bounds, here in the units of `line` | other / line |
| PIVOTED | the variable | its pivot row | the pivot |
| MERGED | the column that stays | the column that joins it | other / line |

The bounds and the cost in a record are those from before the reduction.
"""

import cython

from adacone._engine.terms import FIXED, FORCED, MERGED, PIVOTED, TIGHTENED

if not cython.compiled:
    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.model import significant
    from adacone._engine.native import Flag, Index, Vector, clip, inf

#: A row that pins a variable to one of its bounds gets a multiplier that is larger by this share than it must
#: be. The variable's own multiplier then has a sign that rounding leaves in no doubt.
MARGIN = 1e-10


class Stack:
    """The records in the order of their reductions, and their terms: the entries that they have copied."""

    def __init__(self, size: Index, capacity: Index) -> None:
        self.count, self.terms = 0, 0
        self.kind, self.line, self.other = nodes(size), nodes(size), nodes(size)
        self.ratio, self.cost, self.lower, self.upper = reals(size), reals(size), reals(size), reals(size)
        self.other_lower, self.other_upper = reals(size), reals(size)
        #: A record's copies of a column's entries are the terms start:middle, and of a row's middle:stop.
        self.start, self.middle, self.stop = integers(size), integers(size), integers(size)
        self.term_lines, self.term_values = nodes(capacity), reals(capacity)

    def push(self, kind: Index, line: Index, other: Index, ratio: float) -> Index:
        """The number of a new record, whose terms start at the next one."""
        record = self.count
        self.kind[record], self.line[record], self.other[record] = kind, line, other
        self.ratio[record], self.start[record], self.middle[record] = ratio, self.terms, self.terms
        self.count += 1
        return record

    def undo(self, x: Vector, multipliers: Vector, is_ray: Flag) -> None:
        """Fill in the removed lines. They hold 0 at first, but a variable's multiplier holds its (Px)ⱼ."""
        for record in range(self.count - 1, -1, -1):
            kind, k = self.kind[record], self.line[record]
            other, ratio = self.other[record], self.ratio[record]
            lower, upper = _interval(self.lower[record], self.upper[record], is_ray and kind != TIGHTENED)
            low, high = self.other_lower[record], self.other_upper[record]
            if kind == FIXED:
                x[k] = 0.0 if is_ray else lower
                multipliers[k] += self._reduced_cost(record, multipliers, is_ray)
            elif kind == FORCED:
                # The least multiplier that turns each reduced cost towards the bound its variable is held at.
                needed: float = 0.0
                for at in range(self.middle[record], self.stop[record]):
                    j = self.term_lines[at]
                    needed = clip(multipliers[j] / self.term_values[at] * ratio, needed, inf)
                multipliers[k] = needed * ratio * (1 + MARGIN)
                for at in range(self.middle[record], self.stop[record]):
                    j, change = self.term_lines[at], self.term_values[at] * multipliers[k]
                    multipliers[j] = significant(multipliers[j] - change, abs(change))
            elif kind == TIGHTENED:
                if low > lower if multipliers[k] > 0 else high < upper:
                    is_pinned: Flag = low == upper if multipliers[k] > 0 else high == lower
                    excess: float = MARGIN * multipliers[k] if is_pinned else 0.0
                    multipliers[other], multipliers[k] = (multipliers[k] + excess) / ratio, 0.0 - excess
            elif kind == PIVOTED:
                low, high = _interval(low, high, is_ray)
                rest = self._dot(self.middle[record], self.stop[record], x)
                low, high = interval_times(1 / ratio, low - rest, high - rest)
                x[k], own = clip(clip(0.0, low, high), lower, upper), multipliers[other]
                multipliers[k], multipliers[other] = -ratio * own, 0.0
                multipliers[other] = own + self._reduced_cost(record, multipliers, is_ray) / ratio
            else:
                low, high = _interval(low, high, is_ray)
                least, most = interval_times(1 / ratio, x[k] - upper, x[k] - lower)
                x[other] = clip(clip(0.0, least, most), low, high)
                x[k], multipliers[other] = clip(x[k] - ratio * x[other], lower, upper), ratio * multipliers[k]

    def redo(self, x: Vector, multipliers: Vector) -> None:
        """Turn a point of the given model into one of the reduced model, in the lines that remain."""
        for record in range(self.count):
            other, ratio = self.other[record], self.ratio[record]
            if self.kind[record] == TIGHTENED:
                multipliers[self.line[record]] += ratio * multipliers[other]
            elif self.kind[record] == PIVOTED:
                multipliers[other] = -self._reduced_cost(record, multipliers, False) / ratio
            elif self.kind[record] == MERGED:
                x[self.line[record]] += ratio * x[other]

    def _reduced_cost(self, record: Index, multipliers: Vector, is_ray: Flag) -> float:
        cost = 0.0 if is_ray else self.cost[record]
        return cost - self._dot(self.start[record], self.middle[record], multipliers)

    def _dot(self, start: Index, stop: Index, v: Vector) -> float:
        total = 0.0
        for at in range(start, stop):
            total += self.term_values[at] * v[self.term_lines[at]]
        return total


def _interval(lower: float, upper: float, is_ray: Flag) -> tuple[float, float]:
    """The interval itself, or for a ray the directions that never leave it."""
    return (0.0 if is_ray and lower > -inf else lower), (0.0 if is_ray and upper < inf else upper)


def interval_times(factor: float, lower: float, upper: float) -> tuple[float, float]:
    """A multiple of an interval."""
    return factor * (lower if factor > 0 else upper), factor * (upper if factor > 0 else lower)
