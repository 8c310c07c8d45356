"""The BOUNDS section of an MPS file."""

import math
from typing import NamedTuple

import numpy as np

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._files.draft import wrong_infinity
from adacone._files.errors import Fault, Unsupported, quote
from adacone._files.mps.columns import Columns
from adacone._files.mps.lines import UNKNOWN, Lines, look_up
from adacone._files.mps.sets import Sets
from adacone._files.numerals import as_bounds
from adacone._files.writers import Writer


class _Type(NamedTuple):
    sense: str = ""  # how the line's value bounds the column ("G", "L" or "E"), if the type takes a value
    lower: float = math.nan  # the bounds that the type sets by itself
    upper: float = math.nan
    integer: bool = False


_TYPES = {
    "LO": _Type("G"),
    "LI": _Type("G", integer=True),
    "UP": _Type("L"),
    "UI": _Type("L", integer=True),
    "FX": _Type("E"),
    "FR": _Type(lower=-math.inf, upper=math.inf),
    "MI": _Type(lower=-math.inf),
    "PL": _Type(upper=math.inf),
    "BV": _Type(lower=0.0, upper=1.0, integer=True),
}
_POSITIONS = {name: position for position, name in enumerate(_TYPES)}
_SENSES, _LOWERS, _UPPERS, _INTEGER = (np.array(column) for column in zip(*_TYPES.values(), strict=True))
_LOWER, _UPPER = range(2)


class BoundsSection:
    """Collects lines of the form `type [set] column [value]`."""

    def __init__(self, columns: Columns, writer: Writer) -> None:
        self._columns, self._writer = columns, writer
        self.sets = Sets("BOUNDS", "lower bound", "upper bound")
        self.integers: list[Indices] = []

    def add(self, lines: Lines) -> None:
        types, rule = _types(lines), "a BOUNDS line has a type, a set, a column and a value"
        lines.refuse_counts((lines.counts < 2) | (lines.counts > 4), rule)
        senses = _SENSES[types]
        valued = self._have_values(lines, senses != "")
        cause = "bound has no value, or names no known column"
        lines.refuse((senses != "") & ~valued, lambda k: f"the {lines.fields(k)[0].upper()} {cause}")
        values = np.zeros(len(lines))
        values[valued] = as_bounds(lines[valued].values(lines.counts[valued] - 1, may_be_infinite=True))
        column_field = lines.counts - 1 - valued
        names = lines.field(column_field)
        columns = self._columns.positions(names, lines.numbers)
        lower = np.where((senses == "G") | (senses == "E"), values, _LOWERS[types])
        upper = np.where((senses == "L") | (senses == "E"), values, _UPPERS[types])
        impossible = (lower == np.inf) | (upper == -np.inf)
        lines.refuse(impossible, lambda k: wrong_infinity(names[k], senses[k], values[k]))

        sets = self.sets.select(np.where(column_field == 2, lines.field(1), ""))
        for kind, bounds in ((_LOWER, lower), (_UPPER, upper)):
            given = ~np.isnan(bounds)
            self.sets.put(sets[given], columns[given], bounds[given], lines.numbers[given], kind=kind)
        self.integers.append(columns[_INTEGER[types]])

    def _have_values(self, lines: Lines, need_values: Mask) -> Mask:
        """Which lines end in a value. A bound that needs no value may still have one.

        Three fields are either `type set column` or `type column value`. They are the latter if the second
        is a column, and no line above has used it as a set.
        """
        valued: Mask = lines.counts == 4
        unsure = np.flatnonzero(lines.counts == 3)
        unsure = unsure[look_up(self._columns, lines[unsure].field(1)) != UNKNOWN]
        valued[unsure] = need_values[unsure] | (look_up(self._columns, lines[unsure].field(2)) == UNKNOWN)
        if unsure.size:
            named = lines[lines.counts - valued == 3][::-1]
            first_use = dict(zip(named.field(1), named.numbers.tolist(), strict=True))
            second = lines[unsure].field(1)
            used_at = look_up(first_use, second)
            valued[unsure] &= (used_at == UNKNOWN) | (used_at > lines.numbers[unsure])
            valued[unsure] &= look_up(self.sets.names, second) == UNKNOWN
        return valued

    def resolve(self, marked: Mask, notes: list[str]) -> tuple[Vector, Vector]:
        """The lower and the upper bounds. `marked` tells the columns that lie between integer markers."""
        names = list(self._columns)
        lower, upper = self.sets.resolve(names, notes)
        if (crossed := np.isnan(lower) & (upper < 0)).any():
            column = int(crossed.argmax())
            case = f"{quote(names[column])} has a negative upper bound and no lower bound"
            if not self._writer:
                cause = f"{case}, which some readers take as 0 and others as -inf; add an MI or LO bound"
                raise Fault(cause, self.sets.last_line(column, _UPPER))
            notes.append(f"{case}, by which {self._writer} means 0; some readers take -inf")
        # As in HiGHS and Gurobi, a column between integer markers that has no bound at all is binary.
        upper[marked & np.isnan(lower) & np.isnan(upper)] = 1.0
        return np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), np.inf, upper)


def _types(lines: Lines) -> Indices:
    """The position in _TYPES of each line's type."""
    types = look_up(_POSITIONS, lines.field(0))
    for k in np.flatnonzero(types == UNKNOWN):
        name, line = lines.fields(k)[0].upper(), int(lines.numbers[k])
        if name in ("SC", "SI"):
            raise Unsupported(f"semi-continuous and semi-integer variables ({name} bounds)", line)
        if name in ("S1", "S2", "S3"):
            raise Unsupported("SOS constraints", line)
        if name not in _TYPES:
            raise Fault(f"unknown bound type {quote(name)}; the types are {', '.join(_TYPES)}", line)
        types[k] = _POSITIONS[name]
    return types
