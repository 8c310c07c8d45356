"""The progress of one attempt of the interior-point method, and when that counts as a stall.

An iterate's *distance* is the largest of μ and the two residuals, each as a fraction of its first value.
"""

import cython

from adacone._engine.terms import COLD, NEAR, WARM

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.native import Flag, Index, Vector, inf

#: The most steps of one attempt.
LONGEST = 200
#: Progress is judged over so many steps, and over so many before it is given up.
RECENT, STUCK = 3, 8
#: Over the recent steps, the point is growing if its norm rises by the first factor. The steps are blocked if
#: the distance falls by less than the second.
GROWING, BLOCKED = 1.5, 2.5


class History:
    """`mode` is how the attempt is run, which sets its patience."""

    def __init__(self) -> None:
        #: After each step: the least error so far, the least distance so far, and the relative norm.
        self.errors, self.distances = reals(LONGEST + 1), reals(LONGEST + 1)
        self.relative_norms = reals(LONGEST + 1)
        #: The steps so far, and the last at which the point was growing. A stall counts only from there.
        self.mode, self.steps, self.grew_at = COLD, 0, 0

    def begin(self, mode: Index) -> None:
        self.mode, self.steps, self.grew_at = mode, 0, 0
        self.errors[0], self.distances[0], self.relative_norms[0] = inf, 1.0, inf

    def record(self, error: float, distance: float, relative_norm: float) -> None:
        """Add a step. `relative_norm` is the size of its point against that of the data."""
        self.steps += 1
        self.errors[self.steps] = min(self.errors[self.steps - 1], error)
        self.distances[self.steps] = min(self.distances[self.steps - 1], distance)
        self.relative_norms[self.steps] = relative_norm
        is_growing: Flag = (
            self.steps >= RECENT and relative_norm > GROWING * self.relative_norms[self.steps - RECENT]
        )
        if self.mode != WARM and distance > 1e-40 and is_growing:
            # It is on its way to a certificate, or to a large answer.
            self.grew_at, self.errors[self.steps] = self.steps, error

    def has_stalled(self, tol: float) -> Flag:
        """We wait fewer steps if μ is still falling, since rounding is then the cause."""
        error, distance = self.errors[self.steps], self.distances[self.steps]
        if self.steps == LONGEST or self._reduction(self.errors, RECENT) >= 2:
            return self.steps == LONGEST
        if self.mode == WARM and self._reduction(self.distances, RECENT) < BLOCKED and error > 100 * tol:
            return True
        if (error < NEAR and self._reduction(self.distances, RECENT) > 10) or distance < 1e-20:
            return self._reduction(self.errors, RECENT + 1) < 2
        steps_are_tiny: Flag = self._reduction(self.distances, STUCK) < 1.5
        return self._reduction(self.errors, STUCK) < 2 and (steps_are_tiny or error < 100 * tol)

    def _reduction(self, least: Vector, steps: Index) -> float:
        """The factor by which a measure has fallen over the last steps; infinite while there are too few."""
        if self.steps - self.grew_at < steps:
            return inf
        return least[self.steps - steps] / least[self.steps] if least[self.steps] else 1.0
