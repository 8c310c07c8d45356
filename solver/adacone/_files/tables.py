"""The lines of a CBF or SDPA file, read singly or as whole tables of indices and values."""

import re
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._files.errors import Fault, first_repeat, quote
from adacone._files.numerals import finite


def whole(token: str) -> int:
    if not re.fullmatch(r"\+?[0-9]+", token):
        raise Fault(f"expected a whole number of 0 or more, found {quote(token)}")
    if len(token) > 18:
        raise Fault(f"the number {quote(token)} is too large, past every limit")
    return int(token)


@dataclass(frozen=True)
class EntryTable:
    """Entries that each have a line of their own, with some named indices and perhaps a value."""

    title: str
    indices: dict[str, Indices]
    values: Vector
    lines: Indices

    def refuse(self, bad: Mask, reason: Callable[[int], str]) -> None:
        """Raise a Fault for the first entry k that `bad` marks, with the message `reason(k)`."""
        if bad.any():
            k = int(bad.argmax())
            raise Fault(reason(k), int(self.lines[k]))

    def within(self, name: str, count: int | Indices, *, first: int = 0) -> Indices:
        """The index with this name, counted from 0. The file counts from `first`, and declares `count`."""
        index, counts = self.indices[name], np.broadcast_to(count, self.lines.shape)
        if (bad := (index < first) | (index >= count + first)).any():
            cause = f"{self.title} names {name} {index[(k := bad.argmax())]}, which is out of range"
            raise Fault(f"{cause}: the file declares {counts[k]}, counted from {first}", int(self.lines[k]))
        return index - first

    def refuse_repeats(self, *coordinates: Indices, remark: str = "") -> None:
        if repeat := first_repeat(*coordinates):
            first, again = (int(self.lines[at]) for at in repeat)
            raise Fault(f"duplicate {self.title} entry: line {first} gives the same position{remark}", again)


class Cursor:
    """A cursor over the lines that are not blank, in a text whose comments have been cut."""

    def __init__(self, text: str) -> None:
        stripped = list(map(str.strip, text.split("\n")))
        self._numbers = np.flatnonzero(np.fromiter(map(bool, stripped), bool, len(stripped))) + 1
        self._lines = list(filter(None, stripped))
        self._next, self._unended = 0, bool(stripped[-1])

    @property
    def is_cut_short(self) -> bool:
        """Whether the line that was read last ends the file without a line end."""
        return self._unended and not self.left

    @property
    def left(self) -> int:
        return len(self._lines) - self._next

    @property
    def line(self) -> int:
        """The number in the file of the line that was read last."""
        return int(self._numbers[self._next - 1]) if self._next else 0

    def take(self, expected: str) -> str:
        if not self.left:
            raise Fault(f"the file ends where {expected} should follow: it looks truncated")
        self._next += 1
        return self._lines[self._next - 1]

    def rest(self, most: int = sys.maxsize) -> tuple[list[str], Indices]:
        """The lines that are left, and their numbers in the file. The cursor stays where it is."""
        end = self._next + min(most, self.left)
        return self._lines[self._next : end], self._numbers[self._next : end]

    def fields(self, count: int, expected: str) -> list[str]:
        line = self.take(expected)
        fields = line.split()
        if len(fields) != count:
            hint = ": it looks truncated" * self.is_cut_short
            raise Fault(f"expected {expected}, found {quote(line)}{hint}")
        return fields

    def table(self, title: str, count: int, names: Sequence[str], *, valued: bool = True) -> EntryTable:
        """The next `count` lines, each with an index for each of `names`, then the value."""
        if count > self.left:
            cause = f"{title} declares {count} entries, but only {self.left} lines follow"
            raise Fault(f"{cause}: the file looks truncated")
        lines = self.rest(count)[1]
        layout = np.dtype([(name, np.int64) for name in names] + [("value", np.float64)] * valued)
        table = self._parse_at_once(count, layout)
        if table is None:
            table = self._parse_singly(count, layout, title)
        values = table["value"] if valued else np.ones(count)
        return EntryTable(title, {name: table[name] for name in names}, values, lines)

    def _parse_at_once(self, count: int, layout: np.dtype[np.void]) -> NDArray[np.void] | None:
        """The fast way, which gives None if any line is out of the ordinary."""
        try:
            with warnings.catch_warnings():
                # NumPy only warns of an empty table and, in some versions, of an index such as 1.5.
                warnings.simplefilter("error")
                table = np.loadtxt(self.rest(count)[0], layout, comments=None, ndmin=1)
        except (ValueError, Warning):
            return None
        if not all(np.isfinite(table[name]).all() for name in layout.names or ()):
            return None
        self._next += count
        return table

    def _parse_singly(self, count: int, layout: np.dtype[np.void], title: str) -> NDArray[np.void]:
        names = layout.names or ()
        parsers = [finite if name == "value" else whole for name in names]
        table = np.empty(count, layout)
        for at in range(count):
            fields = self.fields(len(names), f"{title} entry {at + 1} of {count} ({', '.join(names)})")
            table[at] = tuple(parse(field) for parse, field in zip(parsers, fields, strict=True))
        return table


def unended_line(text: str) -> list[str]:
    """A warning if the last line, less its comment, has no line end: neither format has an end mark."""
    if text[-1:].strip():
        return ["the last line has no line end; check that its number is not truncated"]
    return []
