"""The progress of one attempt of the interior-point method, and when that counts as a stall."""

import cython

from adacone._engine.terms import COLD, NEAR, WARM

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.native import Flag, Index, Vector, inf

#: The most steps of one attempt.
LONGEST = 200
#: Progress is judged over so many steps, and over so many before it is given up.
RECENT, STUCK = 3, 8
#: Over the recent steps, the point is growing if it gains the first factor. The path is blocked if what is
#: left of it falls by less than the second.
GROWING, BLOCKED = 1.5, 2.5


class History:
    """`manner` is how the attempt is run, which sets its patience."""

    def __init__(self) -> None:
        #: After each step: the least error so far, the least share of the path that was left, and the growth.
        self.errors, self.lefts, self.growths = reals(LONGEST + 1), reals(LONGEST + 1), reals(LONGEST + 1)
        #: The steps so far, and the last of them before which the errors say nothing.
        self.manner, self.steps, self.settled_at = COLD, 0, 0

    def begin(self, manner: Index) -> None:
        self.manner, self.steps, self.settled_at = manner, 0, 0
        self.errors[0], self.lefts[0], self.growths[0] = inf, 1.0, inf

    def record(self, error: float, left: float, growth: float) -> None:
        """Add a step. `growth` is the size of its point against that of the data."""
        self.steps += 1
        self.errors[self.steps] = min(self.errors[self.steps - 1], error)
        self.lefts[self.steps] = min(self.lefts[self.steps - 1], left)
        self.growths[self.steps] = growth
        is_growing: Flag = self.steps >= RECENT and growth > GROWING * self.growths[self.steps - RECENT]
        if self.manner != WARM and left > 1e-40 and is_growing:
            # It is on its way to a certificate, or to a large answer.
            self.settled_at, self.errors[self.steps] = self.steps, error

    def has_stalled(self, tol: float) -> Flag:
        """We wait fewer steps if μ is still falling, since rounding is then the cause."""
        error, left = self.errors[self.steps], self.lefts[self.steps]
        if self.steps == LONGEST or self._gain(self.errors, RECENT) >= 2:
            return self.steps == LONGEST
        if self.manner == WARM and self._gain(self.lefts, RECENT) < BLOCKED and error > 100 * tol:
            return True
        if (error < NEAR and self._gain(self.lefts, RECENT) > 10) or left < 1e-20:
            return self._gain(self.errors, RECENT + 1) < 2
        steps_are_tiny: Flag = self._gain(self.lefts, STUCK) < 1.5
        return self._gain(self.errors, STUCK) < 2 and (steps_are_tiny or error < 100 * tol)

    def _gain(self, least: Vector, steps: Index) -> float:
        """The factor by which a measure has fallen over the last steps; infinite while there are too few."""
        if self.steps - self.settled_at < steps:
            return inf
        return least[self.steps - steps] / least[self.steps] if least[self.steps] else 1.0
