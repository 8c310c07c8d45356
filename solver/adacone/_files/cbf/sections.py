"""The sections of a CBF file, each checked against those before it."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adacone._devices.arrays import Indices, Vector
from adacone._files import limits
from adacone._files.cbf.cones import Block, block
from adacone._files.errors import Fault, Unsupported, quote
from adacone._files.matrices import MIRROR_REMARK, Matrices
from adacone._files.numerals import finite
from adacone._files.tables import Cursor, unended_line, whole

_NEWEST_VERSION = 4
# What gives the row and the column of each section's entries. Without a row an entry is a cost, and without
# a column it is a constant.
_COORDINATES = {
    "OBJACOORD": ("", "variable"),
    "OBJFCOORD": ("", "matrix variable"),
    "ACOORD": ("row", "variable"),
    "FCOORD": ("row", "matrix variable"),
    "BCOORD": ("row", ""),
    "HCOORD": ("matrix constraint", "variable"),
    "DCOORD": ("matrix constraint", ""),
}
_DECLARATIONS = {"variable": "VAR", "row": "CON", "matrix variable": "PSDVAR", "matrix constraint": "PSDCON"}
_OF_MATRICES = ("PSDVAR", "PSDCON")


class Coefficients(NamedTuple):
    """A section's coefficients. Rows and columns count from the first scalar, or the first matrix's entry."""

    rows: Indices
    columns: Indices
    values: Vector


@dataclass
class Sections:
    """What a file states. The keys are its keywords."""

    seen: list[str] = field(default_factory=list)
    maximize: bool = False
    offset: float = 0.0
    weights: dict[str, list[list[float]]] = field(default_factory=dict)  # by POW and POW*
    blocks: dict[str, list[Block]] = field(default_factory=lambda: {"VAR": [], "CON": []})
    matrices: dict[str, Matrices] = field(default_factory=lambda: dict.fromkeys(_OF_MATRICES, Matrices()))
    integers: Indices = field(default_factory=lambda: np.empty(0, np.int64))
    entries: dict[str, Coefficients] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def size(self, keyword: str) -> int:
        """How many scalars VAR, CON, PSDVAR or PSDCON declares."""
        if keyword in self.matrices:
            return self.matrices[keyword].size
        return sum(block.size for block in self.blocks[keyword])

    @property
    def dimensions(self) -> int:
        """How many variables and rows have been declared so far."""
        return sum(map(self.size, _DECLARATIONS.values()))


def scan(text: str) -> Sections:
    text = re.sub(r"#.*", " ", text)
    cursor, sections = Cursor(text), Sections()
    try:
        while cursor.left:
            after = f" after the lines that {sections.seen[-1]} declares" if sections.seen else ""
            keyword = cursor.fields(1, f"a keyword{after}")[0].upper()
            if keyword in sections.seen:
                raise Fault(f"a second {keyword} section")
            if not sections.seen and keyword != "VER":
                raise Fault(f"a CBF file starts with VER, not {quote(keyword)}")
            _read_section(keyword, cursor, sections)
            sections.seen.append(keyword)
    except Fault as fault:
        fault.line = fault.line or cursor.line
        raise
    sections.notes = _check_complete(sections) + unended_line(text)
    return sections


def _read_section(keyword: str, cursor: Cursor, sections: Sections) -> None:
    match keyword:
        case "VER":
            version = _count(cursor, "the version")
            if not 1 <= version <= _NEWEST_VERSION:
                raise Fault(f"CBF version {version} is unknown; versions 1 to {_NEWEST_VERSION} are read")
        case "OBJSENSE":
            sense = cursor.fields(1, "MIN or MAX")[0]
            if sense.upper() not in ("MIN", "MAX"):
                raise Fault(f"OBJSENSE must be MIN or MAX, not {quote(sense)}")
            sections.maximize = sense.upper() == "MAX"
        case "POWCONES" | "POW*CONES":
            sections.weights[keyword.removesuffix("CONES")] = _weights(keyword, cursor)
        case "VAR" | "CON":
            sections.blocks[keyword] = _blocks(keyword, cursor, sections)
        case "PSDVAR" | "PSDCON":
            count = _count(cursor, f"the number of matrices in {keyword}")
            orders = [_count(cursor, f"the order of a matrix in {keyword}", least=1) for _ in range(count)]
            sections.matrices[keyword] = Matrices(orders)
            limits.require_room(sections.dimensions)
        case "INT":
            count = _count(cursor, "the number of INT entries")
            table = cursor.table(keyword, count, ["variable"], valued=False)
            sections.integers = np.unique(table.within("variable", sections.size("VAR")))
        case "OBJBCOORD":
            sections.offset = finite(cursor.fields(1, "the objective's constant")[0])
        case "CHANGE":
            raise Unsupported("sequences of problems in one file (CHANGE)")
        case _ if keyword in _COORDINATES:
            sections.entries[keyword] = _entries(keyword, cursor, sections)
        case _:
            hint = ": the file looks truncated" * cursor.is_cut_short
            raise Fault(f"unknown keyword {quote(keyword)}{hint}")


def _count(cursor: Cursor, expected: str, least: int = 0) -> int:
    count = whole(cursor.fields(1, expected)[0])
    if count < least:
        raise Fault(f"{expected} cannot be {count}")
    return count


def _weights(keyword: str, cursor: Cursor) -> list[list[float]]:
    """The weights of each power cone, with the largest scaled to 1."""
    count, total = map(whole, cursor.fields(2, f"the number of {keyword} and of their weights"))
    declared_at, cones = cursor.line, []
    for _ in range(count):
        weights = []
        for _ in range(_count(cursor, "the number of a power cone's weights", least=1)):
            weights.append(finite(cursor.fields(1, "a power cone's weight")[0]))
            if weights[-1] <= 0:
                raise Fault(f"a power cone's weight must be positive, not {weights[-1]:g}")
        largest = max(weights)
        if largest + min(weights) == largest:
            raise Fault(f"a power cone's weight of {min(weights):g} is lost in rounding beside {largest:g}")
        cones.append([weight / largest for weight in weights])
    if (found := sum(map(len, cones))) != total:
        raise Fault(f"{keyword} declares {total} weights, but its cones have {found}", declared_at)
    return cones


def _blocks(keyword: str, cursor: Cursor, sections: Sections) -> list[Block]:
    size, count = map(whole, cursor.fields(2, f"the size of {keyword} and its number of cones"))
    declared_at, blocks, total = cursor.line, [], 0
    if size > limits.MAX_DIMENSION:
        raise Fault(f"{keyword} declares {size:,} entries, past the size limit of {limits.MAX_DIMENSION:,}")
    limits.require_room(sections.dimensions + size)
    for _ in range(count):
        name, length = cursor.fields(2, f"one of the {count} cones of {keyword}, and its size")
        total += whole(length)
        # A small excess is reported further down. A power cone takes memory for each of its entries.
        if total > size + limits.MAX_LONG_POWER_ENTRIES:
            raise Fault(f"the cones of {keyword} add up to more than the {size} entries that it declares")
        blocks.append(block(name, int(length), sections.weights))
    if total != size:
        raise Fault(f"{keyword} declares {size} entries, but its cones' sizes add up to {total}", declared_at)
    return blocks


def _entries(keyword: str, cursor: Cursor, sections: Sections) -> Coefficients:
    axes = _COORDINATES[keyword]
    names = [name for name in axes if name]
    in_matrix = any(_DECLARATIONS[name] in sections.matrices for name in names)
    count = _count(cursor, f"the number of {keyword} entries")
    table = cursor.table(keyword, count, names + ["matrix row", "matrix column"] * in_matrix)
    places, values = {"": np.zeros(count, np.int64)}, table.values
    for name in names:
        if matrices := sections.matrices.get(_DECLARATIONS[name]):
            places[name], values = matrices.locate(table, name)
        else:
            places[name] = table.within(name, sections.size(_DECLARATIONS[name]))
    table.refuse_repeats(*(places[name] for name in names), remark=MIRROR_REMARK * in_matrix)
    return Coefficients(places[axes[0]], places[axes[1]], values)


def _check_complete(sections: Sections) -> list[str]:
    """CBF has no end mark. Refuse a file that is plainly cut short, and warn of one that may be."""
    seen = set(sections.seen)
    for required in ("VER", "OBJSENSE", "PSDVAR" if "PSDVAR" in seen else "VAR"):
        if required not in seen:
            raise Fault(f"the file has no {required} section: it is truncated or incomplete")
    if not sections.size("VAR") + sections.size("PSDVAR"):
        raise Fault("the model has no variables")
    if sections.size("CON") and not seen & {"ACOORD", "FCOORD"}:
        raise Fault("CON declares rows, but there is no ACOORD section: the file looks truncated")
    if sections.size("PSDCON") and not seen & {"HCOORD", "DCOORD"}:
        raise Fault("PSDCON declares matrices, but there is no HCOORD section: the file looks truncated")
    if not any(keyword.endswith("COORD") for keyword in seen):
        raise Fault("the file ends before any coefficient (OBJACOORD, ACOORD): it looks truncated")
    notes = []
    # HCOORD and DCOORD come after BCOORD, so a file that has them was not cut before it.
    if sections.size("CON") and not seen & {"BCOORD", "HCOORD", "DCOORD"}:
        notes.append("there is no BCOORD section, so b = 0; check that the file is not truncated")
    if sections.size("PSDCON") and "DCOORD" not in seen:
        notes.append("there is no DCOORD section, so D = 0; check that the file is not truncated")
    return notes
