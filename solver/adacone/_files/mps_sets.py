"""The named sets in the RHS, RANGES or BOUNDS section of an MPS file."""

from adacone._files.errors import Fault, quote


class Sets:
    """Values by set, by what they give (such as "lower bound") and by row or column."""

    def __init__(self, section: str) -> None:
        self.section = section
        self._sets: dict[str, dict[tuple[str, int], float]] = {}
        self._current = ""

    def __contains__(self, name: str) -> bool:
        return name in self._sets

    def select(self, name: str) -> None:
        """Turn to the set with this name. A blank name continues the set above."""
        self._current = name or self._current

    def put(self, what: str, at: int, name: str, value: float) -> None:
        earlier = self._sets.setdefault(self._current, {}).setdefault((what, at), value)
        if earlier != value:
            raise Fault(f"duplicate {what} for {quote(name)}: {value} after {earlier}; give one value")

    def resolve(self, notes: list[str], *kinds: str) -> list[dict[int, float]]:
        """The values in force, for each of `kinds`.

        By the standard, sets are alternatives and the first counts. Yet some writers give every line a
        name of its own, so sets that never contradict each other are all applied.
        """
        values: dict[tuple[str, int], float] = {}
        agree = all(
            values.setdefault(key, value) == value
            for one in self._sets.values()
            for key, value in one.items()
        )
        several = f"{self.section} has {len(self._sets)} sets"
        if not agree:
            first, values = next(iter(self._sets.items()))
            notes.append(f"{several}, which contradict each other; only the first, {quote(first)}, is used")
        elif len(self._sets) > 1:
            notes.append(f"{several}, which do not contradict each other; all of them are applied")
        return [{at: value for (what, at), value in values.items() if what == kind} for kind in kinds]
