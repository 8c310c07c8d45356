"""The named sets in the RHS, RANGES or BOUNDS section of an MPS file."""

from collections.abc import Sequence

import numpy as np

from adacone._devices.arrays import Indices, Vector
from adacone._files.errors import Fault, quote
from adacone._files.mps.lines import Words, enrol

_RECORD = np.dtype([(name, np.int64) for name in ("set", "kind", "at", "line")] + [("value", np.float64)])


class Sets:
    """Values by set, by their kind (such as "lower bound") and by row or column."""

    def __init__(self, section: str, *kinds: str) -> None:
        self.section, self._kinds = section, kinds
        self.names: dict[str, int] = {}
        self._current = ""
        self._records = [np.empty(0, _RECORD)]

    def select(self, names: Words) -> Indices:
        """The set of each line, given its name. A blank name continues the set above."""
        sets, self._current = enrol(self.names, names, self._current)
        return sets

    def put(self, sets: Indices, at: Indices, values: Vector, lines: Indices, *, kind: int = 0) -> None:
        records = np.empty(len(at), _RECORD)
        for field, column in zip(_RECORD.names or (), (sets, kind, at, lines, values), strict=True):
            records[field] = column
        self._records.append(records)

    def places(self) -> set[int]:
        """The rows or columns that have a value in any set."""
        return set(np.concatenate(self._records)["at"].tolist())

    def last_line(self, at: int, kind: int) -> int:
        """The last line that gives this row or column a value of this kind."""
        records = np.concatenate(self._records)
        return int(records["line"][(records["at"] == at) & (records["kind"] == kind)].max())

    def resolve(self, names: Sequence[str], notes: list[str]) -> Vector:
        """The values in force, with a row for each kind, a column for each name, and NaN where none is given.

        By the standard, sets are alternatives and the first counts. Yet some writers give every line a
        name of its own, so sets that never contradict each other are all applied.
        """
        records = np.concatenate(self._records)
        values = np.full((len(self._kinds), len(names)), np.nan)
        values[records["kind"], records["at"]] = records["value"]
        count = np.count_nonzero(np.bincount(records["set"]))
        several = f"{self.section} has {count} sets"
        if (values[records["kind"], records["at"]] == records["value"]).all():
            if count > 1:
                notes.append(f"{several}, which do not contradict each other; all of them are applied")
            return values

        records = records[np.lexsort([records[field] for field in ("line", "at", "kind", "set")])]
        before, after = records[:-1], records[1:]
        place = ["set", "kind", "at"]
        clashes = np.flatnonzero((before[place] == after[place]) & (before["value"] != after["value"]))
        if clashes.size:
            k = clashes[after["line"][clashes].argmin()]
            _, kind, at, line, value = after[k].item()
            cause = f"duplicate {self._kinds[kind]} for {quote(names[at])}"
            raise Fault(f"{cause}: {value} after {before['value'][k]}; give one value", line)
        first = records["set"][records["line"].argmin()]
        name = list(self.names)[first]
        notes.append(f"{several}, which contradict each other; only the first, {quote(name)}, is used")
        records = records[records["set"] == first]
        values.fill(np.nan)
        values[records["kind"], records["at"]] = records["value"]
        return values
