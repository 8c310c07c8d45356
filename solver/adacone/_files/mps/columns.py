"""The columns of an MPS file, including those that COLUMNS does not declare."""

from collections.abc import Container

import numpy as np

from adacone._devices.arrays import Indices
from adacone._files.errors import Fault, quote, some_of
from adacone._files.mps.lines import UNKNOWN, Words, look_up


class Columns(dict[str, int]):
    """The position of each column, by its name.

    Some programs leave a column out of COLUMNS if it has no linear coefficient, and name it only in BOUNDS or
    among the quadratic terms. A misspelt name looks the same, so it is judged once the whole file is read.
    """

    def __init__(self) -> None:
        super().__init__()
        self._undeclared: dict[str, int] = {}  # the line that first names each

    def positions(self, names: Words, lines: Indices) -> Indices:
        """The columns that these lines name. New ones come after the others."""
        columns = look_up(self, names)
        for k in np.flatnonzero(columns == UNKNOWN):
            if names[k] not in self:
                self._undeclared[names[k]] = int(lines[k])
            columns[k] = self.setdefault(names[k], len(self))
        return columns

    def check_undeclared(self, meant: Container[int]) -> list[str]:
        """Refuse an undeclared column unless it is among those `meant`, and give a warning of those."""
        for name, line in self._undeclared.items():
            if self[name] not in meant:
                raise Fault(f"unknown column {quote(name)}: it is not declared in COLUMNS", line)
        case = "are only in BOUNDS or the quadratic terms, and come after the others"
        names = list(self._undeclared)
        return [f"{some_of(names, 'columns')} {case}; some readers drop or refuse them"] if names else []
