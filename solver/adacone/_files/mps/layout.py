"""The layout of an MPS file: its sections, its comments, and the fields of the free and the fixed form."""

import re
from dataclasses import replace

import numpy as np

from adacone._files.draft import Draft
from adacone._files.errors import Fault, Unsupported, quote
from adacone._files.mps.lines import Lines, Piece, pieces
from adacone._files.mps.records import Records
from adacone._files.writers import Writer, opening_comments, writer_of

_UNSUPPORTED = {
    "DMATRIX": "quadratic terms that shift the diagonal",
    **dict.fromkeys(("SOS", "SETS"), "SOS constraints"),
    "CSECTION": "cones in an MPS file, unlike those in a CBF file,",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
}
# The sections of data, each with the number of fields that must come before a comment on its lines.
_DATA = {"ROWS": 2, "LAZYCONS": 2, "COLUMNS": 3, "RHS": 2, "RANGES": 2, "BOUNDS": 2}
_DATA |= dict.fromkeys(("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX"), 3)
_OF_A_ROW = ("QSECTION", "QCMATRIX")
_SECTIONS = {"NAME", "OBJSENSE", "OBJSENCE", "OBJNAME", "ENDATA", *_DATA, *_UNSUPPORTED}
# The fixed form has fields in columns 2-3, 5-12, 15-22, 25-36, 40-47 and 50-61, and blanks between them.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")


def scan(text: str) -> Draft:
    """Read the free form, which covers most fixed files too, or else the fixed: its names may hold spaces."""
    try:
        return _Scanner(text, fixed=False).draft()
    except Unsupported:
        raise
    except Fault as as_free:
        if not as_free.line:
            raise
        try:
            return _Scanner(text, fixed=True).draft()
        except Fault as as_fixed:
            # The form that got further is the one that the file is in.
            raise (as_free if 0 < as_fixed.line <= as_free.line else as_fixed) from None


class _Scanner:
    """Looks at headings and comments one by one, and passes on the data between them in bulk."""

    def __init__(self, text: str, *, fixed: bool) -> None:
        self._text, self._fixed, self._writer = text, fixed, writer_of(text)
        self._records = Records(self._writer)
        self._section = ""
        self._seen: set[str] = set()
        self._after_end: list[tuple[int, str]] = []  # the first line after ENDATA, and any heading there
        self._raw_lines: list[str] = []  # of the current piece, for the fixed form

    def draft(self) -> Draft:
        try:
            for piece in pieces(self._text):
                self._read(piece)
        except Fault as fault:
            if not isinstance(fault, Unsupported) and fault.line == self._last_line():
                cause = "" if self._text.endswith("\n") else ": the file looks truncated"
                raise Fault(f"{fault}, and no ENDATA follows{cause}", fault.line) from None
            raise
        if self._section != "ENDATA":
            raise Fault(f"the file ends at line {self._last_line()} without ENDATA: it looks truncated")
        for required in ("ROWS", "COLUMNS"):
            if required not in self._seen:
                raise Fault(f"the file has no {required} section")
        draft = self._records.finish()
        self._check_after_end(draft)
        self._follow_sense_comment(draft)
        return draft

    def _last_line(self) -> int:
        return self._text.count("\n", 0, -1) + 1

    def _read(self, piece: Piece) -> None:
        lines = piece.lines
        self._raw_lines = piece.text.split("\n") if self._fixed else []
        possible_headings = np.flatnonzero((lines.counts == 1) | ~piece.indented | piece.may_have_comment)
        k = 0
        while k < len(lines):
            if self._section in _DATA:
                ahead = possible_headings[np.searchsorted(possible_headings, k) :]
                stop = next((j for j in ahead if self._ends_data(piece, j)), len(lines))
                self._read_data(piece, k, stop)
                k = stop
            if k < len(lines):
                try:
                    self._read_line(lines.fields(k), int(lines.numbers[k]), indented=piece.indented[k])
                except Fault as fault:
                    fault.line = int(lines.numbers[k])
                    raise
                k += 1

    def _ends_data(self, piece: Piece, k: int) -> bool:
        """Whether line k is a heading, be it known or not."""
        lines, indented = piece.lines, piece.indented[k]
        if lines.words[lines.starts[k]].upper() in _SECTIONS:
            return self._is_heading(lines.fields(k), indented=indented)
        return lines.counts[k] == 1 and not indented and not self._is_comment(lines.fields(k), indented=False)

    def _read_data(self, piece: Piece, start: int, stop: int) -> None:
        lines = piece.lines[start:stop]
        counts = lines.counts.copy()
        for k in np.flatnonzero(piece.may_have_comment[start:stop]):
            fields = lines.fields(k)
            comment = self._is_comment(fields, indented=piece.indented[start + k])
            counts[k] = 0 if comment else len(self._uncommented(fields, _DATA[self._section]))
        lines = replace(lines, counts=counts)[counts > 0]
        if not self._fixed:
            self._records.add(self._section, lines)
            return
        cards = []
        for number in lines.numbers.tolist():
            card = _fixed_fields(self._raw_lines[number - piece.first_number], self._section)
            if card is None:
                break
            cards.append(self._uncommented(card, _DATA[self._section]))
        self._records.add(self._section, Lines.of_fields(cards, lines.numbers[: len(cards)]))
        if len(cards) < len(lines):
            cause = "the line does not keep to the columns of fixed MPS, which names with spaces need"
            raise Fault(cause, int(lines.numbers[len(cards)]))

    def _read_line(self, fields: list[str], number: int, *, indented: bool) -> None:
        """A heading, or a line outside the sections of data."""
        section, first = self._section, fields[0].upper()
        if section == "ENDATA":
            if (indented or first[0] != "*") and (not self._after_end or first in _SECTIONS):
                self._after_end.append((number, fields[0]))
            return
        if self._is_comment(fields, indented=indented):
            return
        heading = first in _SECTIONS and self._is_heading(fields, indented=indented)
        if heading:
            self._section = section = first
            self._seen.add(section)
            fields = self._uncommented(fields, 1)[1:]
            if section in _OF_A_ROW:
                self._records.choose_row(section, " ".join(fields))
            if section != "CSECTION" and not (fields and section.startswith("OBJ")):
                return
        if section in _UNSUPPORTED:
            raise Unsupported(f"{_UNSUPPORTED[section]} ({section})")
        if section in _DATA:
            raise Fault(f"unknown section {quote(fields[0])}")
        if section == "OBJNAME":
            self._records.name_objective(" ".join(self._uncommented(fields, 1)))
        elif section in ("OBJSENSE", "OBJSENCE"):
            self._records.set_sense(" ".join(self._uncommented(fields, 1)))
        else:
            hint = " (Netlib's own packed files must be expanded with emps)" if fields[0].isdigit() else ""
            raise Fault(f"expected a section such as ROWS, found {quote(fields[0])}{hint}")

    def _is_heading(self, fields: list[str], *, indented: bool) -> bool:
        """Whether a line that starts with a section's name opens it. Columns and sets may have such names."""
        fields = self._uncommented(fields, 1)
        if len(fields) == 1 or not (self._section in _DATA or self._section in _UNSUPPORTED):
            return True
        if indented:
            return False
        first = fields[0].upper()
        if len(fields) == 2:
            return fields[1][0] not in "+-.0123456789" or first in _UNSUPPORTED or first in _OF_A_ROW
        return first == "CSECTION" or (first in _OF_A_ROW and self._fixed)

    def _is_comment(self, fields: list[str], *, indented: bool) -> bool:
        """Whether the whole line is a comment. A first name may start with `*`, `$` or `#` too."""
        if fields[0][0] == "*" and not indented:
            return True
        if fields[0][0] not in "*$#" or any(field in self._records.rows for field in fields[:2]):
            return False
        return len(fields[0]) == 1 or not any(field[0] in "+-.0123456789'" for field in fields)

    def _uncommented(self, fields: list[str], least: int) -> list[str]:
        """Cut a trailing `$` or `*` comment after the first `least` fields. Names may start that way too."""
        rows, columns = self._records.rows, self._records.columns
        for at in range(least, len(fields)):
            if fields[at].startswith(("$", "*")) and fields[at] not in rows and fields[at] not in columns:
                return fields[:at]
        return fields

    def _check_after_end(self, draft: Draft) -> None:
        for number, word in self._after_end:
            if word.upper() in _SECTIONS and word.upper() != "ENDATA":
                loss = "a second model, or quadratic terms, would be lost"
                raise Fault(f"a {word} section after ENDATA: {loss}", number)
        if self._after_end:
            draft.notes.append(f"the text after ENDATA, from line {self._after_end[0][0]}, is ignored")

    def _follow_sense_comment(self, draft: Draft) -> None:
        if self._writer is not Writer.PULP or "*SENSE:Max" not in "".join(opening_comments(self._text)):
            return
        if self._records.maximize is None:
            draft.data["maximize"] = True
            note = "maximising, as PuLP means by the comment '*SENSE:Maximize'; other readers minimise"
            draft.notes.append(note)
        elif not self._records.maximize:
            draft.notes.append("minimising, as OBJSENSE says, although a comment says '*SENSE:Maximize'")


def _fixed_fields(line: str, section: str) -> list[str] | None:
    """The fields of a line in the fixed form, or None if it does not keep to the columns."""
    if "'MARKER'" in line:
        return ["marker", *line[line.index("'MARKER'") :].split()]
    for start in (14, 39):
        if line[start : start + 1] == "$":
            line = line[:start]
    # Columns 73 to 80 numbered the punched cards.
    match = _FIXED.fullmatch(line[:72].ljust(61))
    if not match or "\t" in line.strip() or line[80:].strip():
        return None
    kind, *fields = (field.strip() for field in match.groups())
    while fields and not fields[-1]:
        fields.pop()
    return [kind, *fields] if kind or section in ("ROWS", "BOUNDS") else fields
