"""The lines of a CBF file, read singly or as whole tables."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adacone._files.errors import Fault, quote
from adacone._files.numerals import finite
from adacone._files.repeats import first_repeat


def whole(token: str) -> int:
    if not re.fullmatch(r"\+?[0-9]+", token):
        raise Fault(f"expected a whole number of 0 or more, found {quote(token)}")
    if len(token) > 18:
        raise Fault(f"the number {quote(token)} is too large, past every limit")
    return int(token)


class Lines:
    """A cursor over the lines that are neither blank nor comments."""

    def __init__(self, text: str) -> None:
        stripped = list(map(str.strip, re.sub(r"#.*", "", text).split("\n")))
        self._numbers = np.flatnonzero(np.fromiter(map(bool, stripped), bool, len(stripped))) + 1
        self._lines = list(filter(None, stripped))
        self._next = 0

    @property
    def left(self) -> int:
        return len(self._lines) - self._next

    @property
    def line(self) -> int:
        """The number in the file of the line that was read last."""
        return int(self._numbers[self._next - 1]) if self._next else 0

    def fields(self, count: int, expected: str) -> list[str]:
        if not self.left:
            raise Fault(f"the file ends where {expected} should follow: it looks truncated")
        line = self._lines[self._next]
        self._next += 1
        fields = line.split()
        if len(fields) != count:
            raise Fault(
                f"expected {expected}, found {quote(line)}{'' if self.left else ': it looks truncated'}"
            )
        return fields

    def table(self, keyword: str, sizes: dict[str, int], *, valued: bool = True) -> list[NDArray[Any]]:
        """A count and that many lines, as columns: an index for each of `sizes`, then the value."""
        count = whole(self.fields(1, f"the number of {keyword} entries")[0])
        if count > self.left:
            raise Fault(
                f"{keyword} declares {count} entries, but only {self.left} lines follow: "
                "the file looks truncated"
            )
        start = self._next
        layout = np.dtype([(name, np.int64) for name in sizes] + [("value", np.float64)] * valued)
        table = self._parse_at_once(count, layout)
        if table is None:
            table = self._parse_singly(count, layout, keyword)

        for name, size in sizes.items():
            outside = np.flatnonzero((table[name] < 0) | (table[name] >= size))
            if outside.size:
                raise Fault(
                    f"{keyword} names {name} {table[name][outside[0]]}, which is out of range: "
                    f"the file declares {size}, counted from 0",
                    int(self._numbers[start + outside[0]]),
                )
        if valued and (repeat := first_repeat(*(table[name] for name in sizes))):
            first, again = (int(self._numbers[start + at]) for at in repeat)
            raise Fault(f"duplicate {keyword} entry: line {first} gives the same position", again)
        return [table[name] for name in layout.names or ()]

    def _parse_at_once(self, count: int, layout: np.dtype[Any]) -> NDArray[Any] | None:
        """The fast way, which gives None if any line is out of the ordinary."""
        try:
            with warnings.catch_warnings():
                # NumPy only warns of an empty table and, in some versions, of an index such as 1.5.
                warnings.simplefilter("error")
                table = np.loadtxt(
                    self._lines[self._next : self._next + count], layout, comments=None, ndmin=1
                )
        except (ValueError, Warning):
            return None
        if not all(np.isfinite(table[name]).all() for name in layout.names or ()):
            return None
        self._next += count
        return table

    def _parse_singly(self, count: int, layout: np.dtype[Any], keyword: str) -> NDArray[Any]:
        names = layout.names or ()
        parsers = [finite if name == "value" else whole for name in names]
        table = np.empty(count, layout)
        for at in range(count):
            fields = self.fields(len(names), f"{keyword} entry {at + 1} of {count} ({', '.join(names)})")
            table[at] = tuple(parse(field) for parse, field in zip(parsers, fields, strict=True))
        return table
