"""Which compiled kinds of step a solve from a nearby answer tries, by how they did in the last solves."""

from collections.abc import Sequence

#: A kind of step that keeps failing sits out at most this many solves between its tries.
LONGEST_REST = 32


class Repeats:
    """Each kind is tried in turn until one gives an answer. After them all comes a cold solve."""

    def __init__(self, kinds: Sequence[str]) -> None:
        #: For each kind: its failures in a row, and the solves that it has yet to sit out.
        self._failures, self._resting = dict.fromkeys(kinds, 0), dict.fromkeys(kinds, 0)

    def is_worth_a_try(self, kind: str) -> bool:
        """Ask this once in each solve that comes as far as this kind."""
        resting = self._resting[kind]
        self._resting[kind] = max(resting - 1, 0)
        return not resting

    def record(self, kind: str, succeeded: bool) -> None:
        """One or two failures may be the problem's fault, as when it is infeasible. More double the rest."""
        self._failures[kind] = failures = 0 if succeeded else self._failures[kind] + 1
        self._resting[kind] = min(2 ** (failures - 3), LONGEST_REST) if failures > 2 else 0
