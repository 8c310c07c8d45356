"""A stretch of an LP file as the words between its spaces, each with a letter that tells what it is.

    n  a name          p  + or -                   l  <=          m  *          o  anything else
    c  a label         u  a number without a sign  g  >=          q  ^2
    f  free            s  a number with a sign     e  =           r  ^ before 2
    i  +infinity       j  −infinity

The letter is a capital if the word starts a line. A word gets a letter other than o only if `tokens` reads it
in that sense too. That leaves out comments, words of several tokens, and whatever could open a section.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from itertools import compress, product, repeat
from operator import or_
from string import ascii_letters, digits

import numpy as np
from numpy.typing import NDArray

from adacone._devices.arrays import Indices, Mask, Vector
from adacone._files.lp.tokens import KEYWORD
from adacone._files.lp.vocabulary import split
from adacone._files.numerals import as_bounds

# The text is split a stretch at a time, because the arrays take twenty times its memory.
_STRETCH = 2**22

# A character has a bit for each thing that it can be part of, and a word has the bits that they all share.
_NUMBER, _NAME, _LABEL, _RESERVED = 1, 2, 4, 8
_USES = bytes(
    _NUMBER * (c in digits + "+-.eE\n")
    | _NAME * (c in ascii_letters + digits + "_~!\"#$%&'(),./;?@`{|}\n")
    | _LABEL * (c not in ":<>=\\")
    | _RESERVED * (c in ascii_letters + "+-<>=*^2\n")
    for c in map(chr, range(256))
)
_OPENS_NAME = np.array([chr(code) in ascii_letters + "_~" for code in range(128)])
_POSSIBLE_HEADING = re.compile(rf"\n(?=[a-z][a-z.])(?={KEYWORD})")


def _in_any_case(*words: str) -> list[str]:
    return ["".join(each) for word in words for each in product(*({c, c.upper()} for c in word))]


_SPELLINGS = {"l": ["<=", "=<", "<"], "g": [">=", "=>", ">"], "e": ["=", "=="]}
_SPELLINGS |= {"p": ["+", "-"], "m": ["*"], "q": ["^2"], "r": ["^"]}
_SPELLINGS |= {"i": _in_any_case("inf", "infinity", "+inf", "+infinity")}
_SPELLINGS |= {"j": _in_any_case("-inf", "-infinity"), "f": _in_any_case("free"), "o": _in_any_case("nan")}
_LETTERS = {word: ord(letter) for letter, words in _SPELLINGS.items() for word in words}


class Words:
    """The words from `start` to `stop`, a line end that is likely to be the end of a statement too."""

    def __init__(self, text: str, start: int, is_name: Callable[[str], bool]) -> None:
        relation = text.find("=", start + _STRETCH) % (len(text) + 1)
        self.stop = text.find("\n", relation) % (len(text) + 1)
        starts, ends, line_starts, vocabulary, self._entries = split(f"\n{text[start : self.stop]}\n")
        #: Where each word starts and ends in the whole text.
        self.starts, self.ends = starts + (start - 1), ends + (start - 1)
        self._texts = vocabulary.split()
        letters, values = _meanings(vocabulary, self._texts, is_name)
        #: The value of each number, and ±1 for a sign.
        self.values = values.take(self._entries)
        self._letters = letters.take(self._entries)
        carets = np.flatnonzero(self._letters[:-1] == ord("r"))
        self._letters[carets[self.values[carets + 1] != 2]] = ord("o")
        cased = np.append(self._letters, np.uint8(ord("o")))
        cased[line_starts] &= ord("_")  # which makes a capital
        #: A letter for each word, and then an O.
        self.spelling = cased.tobytes().decode()
        self._first_use, self._columns = np.full((2, len(self._texts)), len(starts))

    def are(self, letters: str, chosen: slice | Indices) -> Mask:
        """Which of the chosen words have one of these letters, as a capital or not."""
        given = self._letters[chosen]
        found: Mask = reduce(or_, (given == ord(letter) for letter in letters))
        return found

    def texts(self, chosen: Indices) -> list[str]:
        texts = self._texts
        return [texts[entry] for entry in self._entries[chosen].tolist()]

    def columns(self, chosen: Indices, look_up: Callable[[list[str]], list[int]]) -> Indices:
        """The columns that the chosen words name. Each name is looked up only at its first use."""
        entries = self._entries.take(chosen)
        np.minimum.at(self._first_use, entries, chosen)
        new = chosen[self._first_use.take(entries) == chosen]
        self._columns[self._entries[new]] = look_up(self.texts(new))
        columns: Indices = self._columns.take(entries)
        return columns


def _meanings(
    vocabulary: str, words: list[str], is_name: Callable[[str], bool]
) -> tuple[NDArray[np.uint8], Vector]:
    """The letter and the value of each word."""
    # Beyond ASCII, letters and digits become ?, which any name may hold, and other characters become <.
    if not vocabulary.isascii():
        vocabulary = re.sub(r"[^\w\0-\x7f]", "<", vocabulary)
    plain = bytearray(vocabulary, "ascii", "replace")
    codes, uses = np.frombuffer(plain, np.uint8), np.frombuffer(plain.translate(_USES), np.uint8)
    breaks = np.flatnonzero(codes == ord("\n"))
    starts, lasts = breaks[:-1] + 1, breaks[1:] - 1
    first, colon = codes[starts], (codes[lasts] == ord(":")) & (lasts > starts)
    uses[lasts[colon]] = _LABEL
    shared = np.bitwise_and.reduceat(uses, starts)

    def those(chosen: Mask) -> list[str]:
        return list(compress(words, chosen.tobytes()))

    letters, possible = np.zeros(len(words), np.uint8), shared & _RESERVED > 0
    letters[possible] = list(map(_LETTERS.get, those(possible), repeat(0)))
    letters[colon & (shared == _LABEL)] = ord("c")
    letters[(letters == 0) & (shared & _NAME > 0) & _OPENS_NAME[first]] = ord("n")

    values, numeric = np.where(first == ord("-"), -1.0, 1.0), (letters == 0) & (shared & _NUMBER > 0)
    values[(letters == ord("i")) | (letters == ord("j"))] *= math.inf
    try:
        values[numeric] = np.fromiter(map(float, those(numeric)), float)
    except ValueError:  # some word, such as 2-3, only has the characters of a number
        values[numeric] = list(map(_number_or_nan, those(numeric)))
    numeric &= ~np.isnan(values)
    values = as_bounds(np.where(np.isnan(values), 1.0, values))
    letters[numeric] = np.where((first == ord("-")) | (first == ord("+")), ord("s"), ord("u"))[numeric]
    letters[values == math.inf], letters[values == -math.inf] = ord("i"), ord("j")

    letters[letters == 0] = [ord("n" if is_name(word) else "o") for word in those(letters == 0)]
    headings = [match.end() for match in _POSSIBLE_HEADING.finditer(plain.lower().decode())]
    letters[np.searchsorted(starts, headings)] = ord("o")
    return letters, values


def _number_or_nan(word: str) -> float:
    with suppress(ValueError):
        return float(word)
    return math.nan
