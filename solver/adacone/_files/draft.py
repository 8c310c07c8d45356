"""What the scan of an MPS or LP file found, checked and with names replaced by positions."""

import math
from array import array
from dataclasses import dataclass, field

from adacone._files.errors import Fault, quote

OBJECTIVE = -1
"""The row index of a cost."""


@dataclass
class Draft:
    maximize: bool = False
    offset: float = 0.0
    row_names: list[str] = field(default_factory=list)
    senses: list[str] = field(default_factory=list)  # "E", "L" or "G" for each row
    columns: dict[str, int] = field(default_factory=dict)
    entry_rows: "array[int]" = field(default_factory=lambda: array("i"))
    entry_columns: "array[int]" = field(default_factory=lambda: array("i"))
    entry_values: "array[float]" = field(default_factory=lambda: array("d"))
    rhs: dict[int, float] = field(default_factory=dict)
    ranges: dict[int, float] = field(default_factory=dict)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    integers: set[int] = field(default_factory=set)
    # Rows given by both ends. A range would store their difference, and round one of them.
    intervals: dict[int, tuple[float, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add_row(self, name: str, sense: str) -> int:
        self.row_names.append(name)
        self.senses.append(sense)
        return len(self.senses) - 1

    def column(self, name: str) -> int:
        """The column's position; a new name gets the next one."""
        return self.columns.setdefault(name, len(self.columns))

    def add_entry(self, row: int, column: int, value: float) -> None:
        self.entry_rows.append(row)
        self.entry_columns.append(column)
        self.entry_values.append(value)


def check_side(name: str, sense: str, value: float) -> None:
    """Refuse `name = value` ("E"), `name <= value` ("L") or `name >= value` ("G") at the wrong infinity."""
    if math.isinf(value) and sense != ("L" if value > 0 else "G"):
        relation = {"E": "equal", "L": "be at most", "G": "be at least"}[sense]
        raise Fault(f"{quote(name)} cannot {relation} {value:+} (a bound of 1e20 or more is infinite)")
