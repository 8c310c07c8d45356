"""The meaning of the lines of an MPS file. What readers disagree on is refused, not guessed."""

from collections.abc import Callable, Container

import numpy as np

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._files.draft import Draft, wrong_infinity
from adacone._files.errors import Fault, Unsupported, quote
from adacone._files.mps.bounds import BoundsSection
from adacone._files.mps.columns import Columns
from adacone._files.mps.entries import MatrixEntries
from adacone._files.mps.lines import UNKNOWN, Lines, enrol, look_up
from adacone._files.mps.quadratic import Quadratic
from adacone._files.mps.sets import Sets
from adacone._files.numerals import as_bounds
from adacone._files.writers import Writer

# The objective is row 0 and the constraints follow it. Any other N row is spare, and is dropped.
_OBJECTIVE, _SPARE = 0, -1
_SENSES = "NELG"
_N, _E, _L, _G = range(4)
_ROW_TYPES = {letter: _SENSES.index(letter.upper()) for letter in _SENSES + _SENSES.lower()}
_PAIRS = "one or two pairs of row and value"


class Records:
    """Collects the data lines of a file into a draft. A section may arrive in any number of parts."""

    def __init__(self, writer: Writer) -> None:
        self.maximize: bool | None = None
        self.rows: dict[str, int] = {}
        self.columns = Columns()
        self._writer = writer
        self._objective: str | None = None
        self._row_names: list[str] = []
        self._senses = bytearray([_N])
        self._column = ""
        self._between_markers = False
        self._marked = [np.empty(0, np.int64)]
        self._entries = MatrixEntries()
        self._rhs, self._ranges = Sets("RHS", "right-hand side"), Sets("RANGES", "range")
        self._bounds = BoundsSection(self.columns, writer)
        self._quadratic = self._chosen = Quadratic(self.columns)
        self._quadratics = {_OBJECTIVE: self._quadratic}
        self._sections: dict[int, str] = {}  # the section that gives each quadratic row
        self._notes: list[str] = []
        self._handlers: dict[str, Callable[[Lines], None]] = {
            "ROWS": self._add_rows,
            "LAZYCONS": self._add_rows,
            "COLUMNS": self._add_entries,
            "RHS": self._add_rhs,
            "RANGES": self._add_ranges,
            "BOUNDS": self._bounds.add,
        }

    def add(self, section: str, lines: Lines) -> None:
        """Take lines of data, or raise the fault of the first that has one."""
        try:
            if len(lines) and section in self._handlers:
                self._handlers[section](lines)
            elif len(lines):
                (self._quadratic if section in ("QUADOBJ", "QMATRIX") else self._chosen).add(section, lines)
        except Fault as fault:
            # A handler makes one check on all lines before the next, so a later check may fail further up.
            self.add(section, lines[lines.numbers < fault.line])
            raise

    def set_sense(self, word: str) -> None:
        if word.upper() not in ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE"):
            raise Fault(f"OBJSENSE must be MIN or MAX, not {quote(word)}")
        maximize = word.upper().startswith("MAX")
        if self.maximize not in (None, maximize):
            raise Fault("OBJSENSE is given as both MIN and MAX")
        self.maximize = maximize

    def name_objective(self, name: str) -> None:
        if self._objective not in (None, name):
            raise Fault(f"OBJNAME names {quote(name)}, but another objective came before it")
        self._objective = name

    def choose_row(self, section: str, name: str) -> None:
        """The row that the section's quadratic terms belong to. A QSECTION without one is the objective's."""
        if name and name not in self.rows:
            raise Fault(_unknown_row(name))
        row = self.rows[name] if name else _OBJECTIVE
        if section == "QCMATRIX" and row == _OBJECTIVE:
            raise Fault("QCMATRIX must name a constraint; the objective's terms belong in QMATRIX")
        if row > _OBJECTIVE and self._sections.setdefault(row, section) != section:
            raise Fault(f"the row {quote(name)} has both a QSECTION and a QCMATRIX; give one")
        self._chosen = Quadratic(self.columns)
        if row != _SPARE:
            self._chosen = self._quadratics.setdefault(row, self._chosen)

    def finish(self) -> Draft:
        if self._objective is not None and self.rows.get(self._objective) != _OBJECTIVE:
            raise Fault(f"OBJNAME names {quote(self._objective)}, which is not an N row declared after it")
        self._notes += self.columns.check_undeclared(self._may_be_undeclared())
        row_names, column_names = [self._objective or "", *self._row_names], list(self.columns)
        marked = np.zeros(len(column_names), bool)
        marked[np.concatenate(self._marked)] = True
        integer = marked.copy()
        for columns in self._bounds.integers:
            integer[columns] = True
        matrix = self._entries.matrix(
            (len(row_names), len(column_names)),
            lambda i, j: f"entry for column {quote(column_names[j])} in row {quote(row_names[i])}",
            " (the model also has integer variables)" if integer.any() else "",
        )

        rhs = self._rhs.resolve(row_names, self._notes)[0]
        rhs[np.isnan(rhs)] = 0.0
        row_lower, row_upper = self._row_bounds(rhs, row_names)
        offset = self._offset(float(rhs[_OBJECTIVE]))
        lower, upper = self._bounds.resolve(marked, self._notes)
        data = {"A": matrix[1:], "c": matrix[:1].toarray()[0], "P": self._quadratic.matrix(column_names)}
        data.update(row_lower=row_lower[1:], row_upper=row_upper[1:], row_names=self._row_names)
        data.update(lower=lower, upper=upper, column_names=column_names)
        data.update(offset=offset, maximize=bool(self.maximize))
        products = {row - 1: each.products(column_names) for row, each in self._quadratics.items() if row}
        return Draft(data, np.flatnonzero(integer), self._notes, products)

    def _may_be_undeclared(self) -> Container[int]:
        """The columns that are no slip of the pen, even if COLUMNS leaves them out.

        Three programs put unused variables in BOUNDS alone. HiGHS signs its files only by its names for the
        sets. In any file, each variable of a convex quadratic objective has an entry on the diagonal.
        """
        as_highs = set(self._bounds.sets.names) == {"BOUND"} and set(self._rhs.names) <= {"RHS_V"}
        squared = set().union(*(each.squared for each in self._quadratics.values()))
        if as_highs or self._writer in (Writer.OR_TOOLS, Writer.PULP):
            return squared | self._bounds.sets.places()
        return squared

    def _offset(self, rhs: float) -> float:
        if not rhs or self._writer is not Writer.GLPK:
            return 0.0 - rhs
        note = f"the objective's constant is {rhs:g}, as GLPK means it; other readers take the opposite sign"
        self._notes.append(note)
        return rhs

    def _row_bounds(self, rhs: Vector, names: list[str]) -> tuple[Vector, Vector]:
        """A range r gives an L or G row the width |r|, and stretches an E row from rhs to rhs + r."""
        senses, ranges = np.array(self._senses), self._ranges.resolve(names, self._notes)[0]
        ranged = ~np.isnan(ranges)
        if (endless := ranged & np.isinf(rhs)).any():
            raise Fault(f"row {quote(names[endless.argmax()])} has a range and an infinite right-hand side")
        lower, upper = np.where(senses == _L, -np.inf, rhs), np.where(senses == _G, np.inf, rhs)
        downwards = ranged & ((senses == _L) | ((senses == _E) & (ranges < 0)))
        upwards = ranged & ~downwards
        lower[downwards] = rhs[downwards] - np.abs(ranges[downwards])
        upper[upwards] = rhs[upwards] + np.abs(ranges[upwards])
        return lower, upper

    def _add_rows(self, lines: Lines) -> None:
        lines.refuse_counts(lines.counts != 2, "a ROWS line has a type and a name")
        senses, names = look_up(_ROW_TYPES, lines.field(0)), lines.field(1)
        known = "the types are N, E, L and G"
        lines.refuse(senses == UNKNOWN, lambda k: f"unknown row type {quote(lines.fields(k)[0])}; {known}")
        constraint = senses != _N
        positions = np.where(constraint, len(self._row_names) + constraint.cumsum(), _SPARE)
        rows = dict(zip(names.tolist(), positions.tolist(), strict=True))
        if len(rows) < len(names) or not self.rows.keys().isdisjoint(rows.keys()):
            first = enrol({}, names, "")[0] == np.arange(len(names))
            repeated = ~first | (look_up(self.rows, names) != UNKNOWN)
            lines.refuse(repeated, lambda k: f"duplicate row name {quote(names[k])}")

        for name in names[~constraint]:
            if self._objective in (None, name):
                self._objective, rows[name] = name, _OBJECTIVE
        self.rows.update(rows)
        self._row_names += names[constraint].tolist()
        self._senses += senses[constraint].astype(np.uint8).tobytes()

    def _add_entries(self, lines: Lines) -> None:
        pairs = lines.pairs(1)
        rows, owners = look_up(self.rows, pairs.field(0)), np.searchsorted(lines.numbers, pairs.numbers)
        malformed = (lines.counts != 3) & (lines.counts != 5)
        unusual = malformed.copy()
        unusual[owners[rows == UNKNOWN]] = True
        markers, between_markers = self._markers(lines, unusual)
        lines.refuse_counts(malformed & ~markers, f"a COLUMNS line has a column and {_PAIRS}")
        data = ~markers[owners]
        pairs, rows, owners = pairs[data], rows[data], owners[data]
        names = lines.field(0)[~markers]
        if names.size and not (names[0] or self._column):
            raise Fault("the column has no name", int(pairs.numbers[0]))
        _refuse_unknown_rows(pairs, rows)
        values = pairs.values(1)

        columns = np.zeros(len(lines), np.int64)
        columns[~markers], self._column = enrol(self.columns, names, self._column)
        self._marked.append(columns[between_markers & ~markers])
        self._between_markers = bool(between_markers[-1])
        kept = rows != _SPARE
        self._entries.add(rows[kept], columns[owners[kept]], values[kept], pairs.numbers[kept])

    def _markers(self, lines: Lines, unusual: Mask) -> tuple[Mask, Mask]:
        """Which of the `unusual` lines are markers, and for each line whether integer columns have begun."""
        markers, opens = np.zeros(len(lines), bool), [self._between_markers]
        for k in np.flatnonzero(unusual & (lines.counts > 2)):
            word, kind = lines.fields(k)[-2:]
            if word in self.rows or word.strip("'\"").upper() != "MARKER":
                continue
            kind, line = kind.strip("'\"").upper(), int(lines.numbers[k])
            if kind.startswith("SOS"):
                raise Unsupported("SOS constraints", line)
            if kind not in ("INTORG", "INTEND"):
                raise Fault(f"unknown marker {quote(kind)}; the markers are 'INTORG' and 'INTEND'", line)
            markers[k] = True
            opens.append(kind == "INTORG")
        return markers, np.array(opens)[markers.cumsum()]

    def _pairs(self, sets: Sets, lines: Lines) -> tuple[Lines, Indices, Indices, Vector]:
        """The pairs in RHS or RANGES, with their sets, rows and values. The set's name may be left out."""
        malformed = (lines.counts < 2) | (lines.counts > 5)
        lines.refuse_counts(malformed, f"a line of {sets.section} has a set name and {_PAIRS}")
        named = lines.counts % 2
        unnamed = lines[named == 0]
        first, second = (look_up(self.rows, unnamed.field(position)) != UNKNOWN for position in (0, 1))
        unnamed.refuse(second & ~first, lambda k: f"row {quote(unnamed.fields(k)[-1])} has no value")
        pairs = lines.pairs(named)
        rows = look_up(self.rows, pairs.field(0))
        _refuse_unknown_rows(pairs, rows)
        values = pairs.values(1, may_be_infinite=True)
        chosen = sets.select(np.where(named, lines.field(0), ""))
        return pairs, np.repeat(chosen, lines.counts // 2), rows, values

    def _add_rhs(self, lines: Lines) -> None:
        pairs, sets, rows, values = self._pairs(self._rhs, lines)
        is_constant = rows == _OBJECTIVE
        pairs.refuse(is_constant & np.isinf(values), lambda _: "the objective's constant is infinite")
        values = np.where(is_constant, values, as_bounds(values))
        for k in np.flatnonzero((rows > _OBJECTIVE) & np.isinf(values)):
            if reason := wrong_infinity(pairs.fields(k)[0], _SENSES[self._senses[rows[k]]], values[k]):
                raise Fault(reason, int(pairs.numbers[k]))
        kept = rows != _SPARE
        self._rhs.put(sets[kept], rows[kept], values[kept], pairs.numbers[kept])

    def _add_ranges(self, lines: Lines) -> None:
        pairs, sets, rows, values = self._pairs(self._ranges, lines)
        if (rows == _OBJECTIVE).any():
            self._notes.append(f"the range on the objective {quote(self._objective or '')} is ignored")
        kept = rows > _OBJECTIVE
        self._ranges.put(sets[kept], rows[kept], as_bounds(values[kept]), pairs.numbers[kept])


def _refuse_unknown_rows(pairs: Lines, rows: Indices) -> None:
    pairs.refuse(rows == UNKNOWN, lambda k: _unknown_row(pairs.fields(k)[0]))


def _unknown_row(name: str) -> str:
    return f"unknown row {quote(name)}: it is not declared in ROWS"
