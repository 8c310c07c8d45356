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
    from math import inf

    from adacone._engine.arrays import integers, nodes, reals
    from adacone._engine.model import significant
    from adacone._engine.native import Vector, clip


class Stack:
    """The records in the order of their reductions, and their terms: the entries that they have copied."""

    def __init__(self, size: int, capacity: int) -> None:
        self.count, self.terms = 0, 0
        self.kind, self.line, self.other = nodes(size), nodes(size), nodes(size)
        self.ratio, self.cost, self.lower, self.upper = reals(size), reals(size), reals(size), reals(size)
        self.other_lower, self.other_upper = reals(size), reals(size)
        #: A record's copies of a column's entries are the terms start:middle, and of a row's middle:stop.
        self.start, self.middle, self.stop = integers(size), integers(size), integers(size)
        self.term_lines, self.term_values = nodes(capacity), reals(capacity)

    def push(self, kind: int, line: int, other: int, ratio: float) -> int:
        """The number of a new record, whose terms start at the next one."""
        record = self.count
        self.kind[record], self.line[record], self.other[record] = kind, line, other
        self.ratio[record], self.start[record], self.middle[record] = ratio, self.terms, self.terms
        self.count += 1
        return record

    def undo(self, x: Vector, multipliers: Vector, is_ray: bool) -> None:
        """Fill in the removed lines.

        They hold 0 at first, except that a variable's multiplier holds its (Px)ⱼ.
        """
        for record in range(self.count - 1, -1, -1):
            k = self.line[record]
            if self.kind[record] == FIXED:
                x[k] = 0.0 if is_ray else self.lower[record]
                multipliers[k] += (0.0 if is_ray else self.cost[record]) - self._dot(
                    self.start[record], self.middle[record], multipliers
                )
            elif self.kind[record] == FORCED:
                # The least multiplier that turns each reduced cost towards the bound its variable is held at.
                needed = 0.0
                for at in range(self.middle[record], self.stop[record]):
                    needed = clip(
                        multipliers[self.term_lines[at]] / self.term_values[at] * self.ratio[record],
                        needed,
                        inf,
                    )
                multipliers[k] = needed * self.ratio[record]
                for at in range(self.middle[record], self.stop[record]):
                    change = self.term_values[at] * multipliers[k]
                    multipliers[self.term_lines[at]] = significant(
                        multipliers[self.term_lines[at]] - change, abs(change)
                    )
            elif self.kind[record] == TIGHTENED:
                if (
                    self.other_lower[record] > self.lower[record]
                    if multipliers[k] > 0
                    else self.other_upper[record] < self.upper[record]
                ):
                    multipliers[self.other[record]], multipliers[k] = multipliers[k] / self.ratio[record], 0.0
            else:
                lower, upper = _interval(self.lower[record], self.upper[record], is_ray)
                other_lower, other_upper = _interval(
                    self.other_lower[record], self.other_upper[record], is_ray
                )
                if self.kind[record] == PIVOTED:
                    rest = self._dot(self.middle[record], self.stop[record], x)
                    low, high = interval_times(1 / self.ratio[record], other_lower - rest, other_upper - rest)
                    x[k] = clip(clip(0.0, low, high), lower, upper)
                    multipliers[k] = -self.ratio[record] * multipliers[self.other[record]]
                    own, multipliers[self.other[record]] = multipliers[self.other[record]], 0.0
                    cost = (0.0 if is_ray else self.cost[record]) - self._dot(
                        self.start[record], self.middle[record], multipliers
                    )
                    multipliers[self.other[record]] = own + cost / self.ratio[record]
                else:
                    low, high = interval_times(1 / self.ratio[record], x[k] - upper, x[k] - lower)
                    x[self.other[record]] = clip(clip(0.0, low, high), other_lower, other_upper)
                    x[k] = clip(x[k] - self.ratio[record] * x[self.other[record]], lower, upper)
                    multipliers[self.other[record]] = self.ratio[record] * multipliers[k]

    def redo(self, x: Vector, multipliers: Vector) -> None:
        """Turn a point of the given model into one of the reduced model, in the lines that remain."""
        for record in range(self.count):
            if self.kind[record] == TIGHTENED:
                multipliers[self.line[record]] += self.ratio[record] * multipliers[self.other[record]]
            elif self.kind[record] == PIVOTED:
                reduced_cost = self.cost[record] - self._dot(
                    self.start[record], self.middle[record], multipliers
                )
                multipliers[self.other[record]] = -reduced_cost / self.ratio[record]
            elif self.kind[record] == MERGED:
                x[self.line[record]] += self.ratio[record] * x[self.other[record]]

    def _dot(self, start: int, stop: int, v: Vector) -> float:
        total = 0.0
        for at in range(start, stop):
            total += self.term_values[at] * v[self.term_lines[at]]
        return total


def _interval(lower: float, upper: float, is_ray: bool) -> tuple[float, float]:
    """The interval itself, or for a ray the directions that never leave it."""
    return (0.0 if is_ray and lower > -inf else lower), (0.0 if is_ray and upper < inf else upper)


def interval_times(factor: float, lower: float, upper: float) -> tuple[float, float]:
    """A multiple of an interval."""
    return factor * (lower if factor > 0 else upper), factor * (upper if factor > 0 else lower)
