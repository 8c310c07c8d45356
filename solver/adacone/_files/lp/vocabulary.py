"""Split a text into words and find those that repeat, without making a Python string of each."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from adacone._devices.arrays import Indices

# Words are compared eight bytes at a time, up to this many bytes.
_LONGEST = 256
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
# 2⁶⁴ over the golden ratio. The top bits of a product with it depend on all bits of the other factor.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_IS_SPACE = np.array([chr(code).isspace() for code in range(ord(" ") + 1)])


class WordPlaces(NamedTuple):
    starts: Indices  # where each word is in the text
    ends: Indices
    line_starts: Indices  # the first word after each line end, which may be one past the last word
    vocabulary: str  # each word at least once and seldom more often, with a line end before and after it
    entries: Indices  # for each word of the text, its position in the vocabulary


def split(text: str) -> WordPlaces:
    """The words of a text that starts and ends with a line end."""
    if text.isascii():
        encoding, kind = "ascii", "u1"
    else:
        encoding, kind, text = "utf-32-le", "<u4", re.sub(r"[^\S\n]", " ", text)
    data = text.encode(encoding) + bytes(8)
    codes = np.frombuffer(data, kind, len(text))
    blank, controls = codes <= ord(" "), np.flatnonzero(codes < ord(" "))
    blank[controls] = _IS_SPACE[codes[controls]]
    edges = np.flatnonzero(blank[1:] != blank[:-1])
    starts, ends = edges[::2] + 1, edges[1::2] + 1
    line_starts = np.searchsorted(starts, controls[codes[controls] == ord("\n")])

    eights: NDArray[np.uint64] = np.ndarray(len(data) - 7, "<u8", data, strides=1)
    lengths = codes.itemsize * (ends - starts)
    overlong = np.flatnonzero(lengths > _LONGEST)
    lengths[overlong] = -overlong  # which is equal to no other length
    twins = _twins(eights, codes.itemsize * starts, lengths, lengths)
    listed = np.flatnonzero(twins == np.arange(twins.size))
    entries = np.empty_like(twins)
    entries[listed] = np.arange(listed.size)
    sizes = ends[listed] - starts[listed] + 1
    stops = sizes.cumsum()
    kept = codes.take(np.repeat(starts[listed] - (stops - sizes), sizes) + np.arange(sizes.sum()))
    kept[stops - 1] = ord("\n")
    return WordPlaces(starts, ends, line_starts, "\n" + kept.tobytes().decode(encoding), entries.take(twins))


def _twins(eights: NDArray[np.uint64], starts: Indices, left: Indices, so_far: Indices) -> Indices:
    """For each word, an equal word that stands for it and for itself. Each has `left` bytes to compare.

    Words that are equal `so_far`, and whose next eight bytes are equal too, meet in one slot of a hash table.
    A word that finds a different one in its slot stands for itself.
    """
    piece, bits = eights[starts] & _FIRST_BYTES.take(left, mode="clip"), starts.size.bit_length() + 1
    mixed = (piece * _SCATTER ^ so_far.view(np.uint64)) * _SCATTER
    slots, table = (mixed >> np.uint64(64 - bits)).view(np.int64), np.empty(2**bits, np.int32)
    table[slots] = np.arange(starts.size, dtype=np.int32)
    twins = table.take(slots).astype(np.int64)
    unequal = np.flatnonzero((piece.take(twins) != piece) | (so_far.take(twins) != so_far))
    twins[unequal] = unequal
    if (longer := np.flatnonzero(left > 8)).size:
        twins[longer] = longer[_twins(eights, starts[longer] + 8, left[longer] - 8, twins[longer])]
    return twins
