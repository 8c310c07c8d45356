"""When to remove the rounding errors that a tableau leaves in u, or in v."""

from collections.abc import Callable

#: By bytes of precision: the error that is assumed at first, for each unit of distance moved.
RATE = {4: 1e-3, 8: 1e-7}
#: After that, this multiple of the last error found is assumed, but no less than this share of the first.
CAUTION, LEAST = 2.0, 0.05


class Drift:
    """The error of one vector. It grows with the distance from where a float64 pass last corrected it."""

    def __init__(self, precision: int) -> None:
        self._rate = self._most = RATE[precision]
        self._moved, self.due = 0.0, False
        self._found: Callable[[], float] | None = None

    def error(self, moved: float, step: float) -> float:
        """The likely error after moving so far. A correction is due once it exceeds the latest step."""
        if self._found and self._moved:
            self._rate = min(self._most, max(CAUTION * self._found() / self._moved, LEAST * self._most))
        if not self._found:  # a vector that comes back keeps the rounding errors of its way out
            moved = max(moved, self._moved)
        self._found = None
        self._moved, self.due = moved, step < self._rate * moved
        return self._rate * moved

    def corrected(self, found: Callable[[], float]) -> None:
        """Note a correction. The size of the error found waits for the device, so it is read at a check."""
        self._found, self.due = found, False
