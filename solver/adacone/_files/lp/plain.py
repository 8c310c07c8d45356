"""The statements that programs write, read thousands at a time instead of token by token.

The reader goes as far as the text is plain, and returns the offset at which it stopped. The patterns are
over the letters of `words`. They match only what the grammar would read in the same way, and never an error.
"""

from collections.abc import Callable

import numpy as np

from adacone._devices.arrays import Indices, Vector
from adacone._files.lp.statements import Statements
from adacone._files.lp.words import Words
from adacone._files.patterns import compiled

_FIRST = r"[pP]?+[usUS]?+[nN]"
# The first three choices are among those of the last, and are there for speed.
_NEXT = r"snsnsnsn|pnpnpnpn|punpunpun|(?:[sS]|[pP][usUS]?+)[nN]"
_FACTOR = r"(?:[mM][nN]|[qQ]|[rR][uU])"
# A sum's last term is left to the grammar, so that it goes on at a sign.
_MORE = r"(?=[psPS][^oO])"
_COSTS = compiled(rf"(?:{_FIRST}{_MORE})*+")
_PRODUCTS = compiled(rf"(?:{_FIRST}{_FACTOR}{_MORE})*+")
_SIDE = r"(?:[lL][usiUSI]|[gG][usjUSJ]|[eE][usUS])"
_ROWS = compiled(rf"(?:(?=[A-Z])C?+(?:{_FIRST}(?:{_NEXT})*+)?+{_SIDE}(?=[A-Z]))*+")
_BOUNDS = compiled(r"(?:(?:[USJ]ln(?:l[usi])?+|N(?:l[usi]|g[usj]|e[us]|f))(?=[NUSJ]))*+")
_PATTERNS = {"costs": _COSTS, "products": _PRODUCTS, "constraints": _ROWS, "bounds": _BOUNDS}
_PATTERNS |= dict.fromkeys(("general", "binary"), compiled(r"(?:[nN](?=[nN]))*+"))


class Plain:
    """Adds the plain parts of a text to a model. The offsets that it is given must not decrease."""

    def __init__(self, text: str, model: Statements, is_name: Callable[[str], bool]) -> None:
        self._text, self._model, self._is_name = text, model, is_name
        self._words: Words | None = None

    def read(self, part: str, offset: int, sign: float) -> int:
        """Read costs, products that are to be multiplied by `sign`, or the statements of a section."""
        if offset >= len(self._text) or not self._text[offset - 1].isspace():
            return offset
        if not self._words or offset >= self._words.stop:
            self._words = Words(self._text, offset, self._is_name)
        words, model = self._words, self._model
        match = _PATTERNS[part].match(words.spelling, int(words.starts.searchsorted(offset)))
        if not match or match.end() == match.start():
            return offset
        span = slice(*match.span())
        if part == "costs":
            model.add_costs(*self._terms(words, span))
        elif part == "products":
            self._products(words, span, sign)
        elif part in ("constraints", "bounds"):
            (self._bounds if part == "bounds" else self._rows)(words, span)
        else:
            columns = words.columns(np.arange(span.start, span.stop), model.columns_of)
            model.add_integers(columns.tolist(), binary=part == "binary")
        return int(words.ends[match.end() - 1])

    def _products(self, words: Words, span: slice, sign: float) -> None:
        """Terms such as `2 x ^ 2 - x * y`."""
        columns, values = self._terms(words, span)
        after = np.flatnonzero(words.are("n", span)) + 1
        first = np.flatnonzero(np.append(words.are("mqr", span), False)[after])
        second = first + words.are("m", span)[after[first]]
        self._model.add_products(columns[first], columns[second], sign * values[first])

    def _rows(self, words: Words, span: slice) -> None:
        """Constraints such as `name: 2 x - y <= 4`."""
        relations = np.flatnonzero(words.are("lge", span))
        heads, side = np.append(0, relations[:-1] + 2), words.values[span][relations + 1]
        labelled = zip(words.texts(heads + span.start), words.are("c", span)[heads].tolist(), strict=True)
        lengths = np.diff(np.flatnonzero(words.are("n", span)).searchsorted(relations), prepend=0)
        lower = np.where(words.are("l", span)[relations], -np.inf, side)
        upper = np.where(words.are("g", span)[relations], np.inf, side)
        names = [word[:-1] if is_label else "" for word, is_label in labelled]
        self._model.add_rows(names, (lengths, *self._terms(words, span, heads)), lower, upper)

    def _bounds(self, words: Words, span: slice) -> None:
        """Bounds such as `0 <= x <= 5`, `1 <= x`, `x >= 2`, `x = 1` and `x free`."""
        at = np.flatnonzero(words.are("n", span)) + span.start
        columns = words.columns(at, self._model.columns_of)
        left, free = words.are("l", at - 1) & (at > span.start), words.are("f", at + 1)
        right = words.values.take(at + 2, mode="clip")
        lower = np.where(left, words.values[at - 2], np.where(free, -np.inf, right))
        for bounds, values, given in (
            (self._model.lower, lower, left | words.are("gef", at + 1)),
            (self._model.upper, np.where(free, np.inf, right), words.are("lef", at + 1)),
        ):
            bounds.update(zip(columns[given].tolist(), values[given].tolist(), strict=True))

    def _terms(self, words: Words, span: slice, heads: Indices | int = 0) -> tuple[Indices, Vector]:
        """The column of each name, and the product of the sign and the number before it in the same sum."""
        at = np.flatnonzero(words.are("n", span))
        values, preceded = words.values[span], np.append(False, words.are("pus", span))
        preceded[heads] = False
        coefficients = np.where(preceded.take(at), values.take(at - 1), 1.0)
        signed = np.flatnonzero(np.append([False, False], words.are("p", span)).take(at) & preceded.take(at))
        coefficients[signed] *= values[at[signed] - 2]
        return words.columns(at + span.start, self._model.columns_of), coefficients
