"""Many lines of an MPS file at once, so that each step of reading is one operation on arrays."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._files.errors import Fault
from adacone._files.numerals import numbers

#: An array of Python strings.
Words: TypeAlias = NDArray[np.object_]

#: What `look_up` gives for a word that is not there.
UNKNOWN = -9

# The text is split a piece at a time, because its words take ten times its memory.
_PIECE = 2**18
_BLANK, _LINE_END, _LETTER, _COMMENT_MARK = range(4)
_CLASSES = bytes(
    _LINE_END if c == "\n" else _BLANK if c.isspace() else _COMMENT_MARK if c in "*$#" else _LETTER
    for c in map(chr, range(256))
)


@dataclass(frozen=True)
class Lines:
    """Lines that are not blank. Line k has the fields `words[starts[k] : starts[k] + counts[k]]`."""

    words: Words
    starts: Indices
    counts: Indices
    numbers: Indices  # where the lines are in the file, counted from 1

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | Mask | Indices) -> Self:
        return type(self)(self.words, self.starts[chosen], self.counts[chosen], self.numbers[chosen])

    @classmethod
    def of_fields(cls, fields: list[list[str]], numbers: Indices) -> Self:
        counts = np.fromiter(map(len, fields), np.int64, len(fields))
        words = np.fromiter(chain.from_iterable(fields), object)
        return cls(words, counts.cumsum() - counts, counts, numbers)

    def fields(self, k: int | np.integer) -> list[str]:
        """The fields of line k."""
        start = self.starts[k]
        return list(self.words[start : start + self.counts[k]])

    def field(self, position: int | Indices) -> Words:
        """One field of every line."""
        return self.words.take(self.starts + position)

    def pairs(self, first: int | Indices) -> "Lines":
        """The pairs of fields from position `first` on, each as a line of its own."""
        many = (self.counts - first) // 2
        place_in_line = np.arange(many.sum()) - np.repeat(many.cumsum() - many, many)
        starts = np.repeat(self.starts + first, many) + 2 * place_in_line
        return Lines(self.words, starts, np.full(len(starts), 2), np.repeat(self.numbers, many))

    def values(self, position: int | Indices, *, may_be_infinite: bool = False) -> Vector:
        """One field of every line, as a number."""
        return numbers(self.field(position), self.numbers, may_be_infinite=may_be_infinite)

    def refuse(self, bad: Mask, reason: Callable[[int], str]) -> None:
        """Raise a Fault for the first line k that `bad` marks, with the message `reason(k)`."""
        if bad.any():
            k = int(bad.argmax())
            raise Fault(reason(k), int(self.numbers[k]))

    def refuse_counts(self, bad: Mask, rule: str) -> None:
        """The same for lines with a wrong number of fields."""
        self.refuse(bad, lambda k: f"{rule}, but this has {self.counts[k]} fields")


@dataclass(frozen=True)
class Piece:
    """A stretch of the file, with what it takes to tell headings and comments from data."""

    text: str
    first_number: int
    lines: Lines
    indented: Mask
    may_have_comment: Mask  # whether a field of the line starts with *, $ or #


def pieces(text: str) -> Iterator[Piece]:
    start, first_number = 0, 1
    while start < len(text):
        stop = text.find("\n", start + _PIECE) + 1 or len(text)
        piece, line_ends = _split(text[start:stop], first_number)
        yield piece
        start, first_number = stop, first_number + line_ends


def _split(text: str, first_number: int) -> tuple[Piece, int]:
    """Python splits the text into words, and the class of each character tells where the lines end."""
    plain = text if text.isascii() else re.sub(r"[^\S\n]", " ", text)
    classes = np.frombuffer(f"\n{plain}\n".encode("ascii", "replace").translate(_CLASSES), np.uint8)
    in_word = classes >= _LETTER
    word_starts = np.flatnonzero(in_word[1:] > in_word[:-1]) + 1
    line_ends = np.flatnonzero(classes == _LINE_END)
    words_before = np.searchsorted(word_starts, line_ends)
    filled = np.flatnonzero(np.diff(words_before))
    starts = words_before[filled]

    words = np.fromiter(text.split(), object, len(word_starts))
    lines = Lines(words, starts, words_before[filled + 1] - starts, filled + first_number)
    may_have_comment = np.zeros(len(lines), bool)
    marked_words = np.flatnonzero(classes[word_starts] == _COMMENT_MARK)
    may_have_comment[np.searchsorted(starts, marked_words, side="right") - 1] = True
    indented = ~in_word[line_ends[filled] + 1]
    return Piece(text, first_number, lines, indented, may_have_comment), len(line_ends) - 2


def look_up(table: Mapping[str, int], words: Words) -> Indices:
    return np.fromiter(map(table.get, words.tolist(), repeat(UNKNOWN)), np.int64, len(words))


def enrol(table: dict[str, int], names: Words, above: str) -> tuple[Indices, str]:
    """The position of each name in `table`, which gains the new ones, and the last name that is not blank.

    A blank name stands for the one before it, which for the first is `above`.
    """
    names = np.concatenate([np.array([above], object), names])
    heads = np.flatnonzero(names[1:] != names[:-1]) + 1
    heads = heads[names[heads].astype(bool)]
    if len(names) > 1 and not (heads.size and heads[0] == 1):
        heads = np.concatenate([[1], heads])
        names[1] = above
    positions = [table.setdefault(name, len(table)) for name in names[heads].tolist()]
    lengths = np.diff(heads, append=len(names))
    return np.repeat(np.array(positions, np.int64), lengths), names[heads[-1]] if heads.size else above
