"""What the statements of an LP file add up to."""

import math
import re
from array import array
from collections.abc import Iterable
from itertools import filterfalse

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from adacone._devices.arrays import Indices, Vector
from adacone._files.draft import Draft
from adacone._files.errors import quote
from adacone._files.lp.hints import formulas_as_names
from adacone._files.lp.tokens import is_standard_name, keeps_names_whole
from adacone._files.numerals import finite
from adacone._files.writers import Writer

_GLPK_CONSTANT = re.compile(r"\\\*\s++constant\s++term\s++=\s++(\S++)\s++\*\\")


class Statements:
    """Collects the objective, the rows and the bounds. Terms in the same variable are added up."""

    def __init__(self) -> None:
        self.maximize = False
        self.offset = 0.0
        self.columns: dict[str, int] = {}
        self.used = 0  # how many of the columns are in the objective or a constraint
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self._integers: set[int] = set()
        self._binaries: set[int] = set()
        self._cost_columns, self._costs = array("i"), array("d")
        self._product_columns, self._products = array("i"), array("d")  # two columns for each value
        self._row_products: dict[int, list[tuple[int, int, float]]] = {}
        self._labels: list[str] = []
        self._row_lower, self._row_upper = array("d"), array("d")
        self._lengths, self._entry_columns, self._entries = array("i"), array("i"), array("d")

    def column(self, name: str) -> int:
        """The column's position; a new name gets the next one."""
        return self.columns.setdefault(name, len(self.columns))

    def columns_of(self, names: list[str]) -> list[int]:
        columns = self.columns
        return [columns.setdefault(name, len(columns)) for name in names]

    def add_costs(self, columns: ArrayLike, values: ArrayLike) -> None:
        _extend(self._cost_columns, columns)
        _extend(self._costs, values)

    def add_product(self, first: int, second: int, value: float) -> None:
        """Add ½·value·x[first]·x[second] to the objective."""
        self._product_columns.extend((first, second))
        self._products.append(value)

    def add_row_product(self, first: int, second: int, value: float) -> None:
        """Add value·x[first]·x[second] to the row that comes next."""
        self._row_products.setdefault(len(self._labels), []).append((first, second, value))

    @property
    def row_has_products(self) -> bool:
        return len(self._labels) in self._row_products

    def add_products(self, first: Indices, second: Indices, values: Vector) -> None:
        _extend(self._product_columns, np.column_stack([first, second]))
        _extend(self._products, values)

    def add_integers(self, columns: list[int], *, binary: bool) -> None:
        self._integers.update(columns)
        if binary:
            self._binaries.update(columns)

    def add_row(self, label: str, terms: dict[int, float], lower: float, upper: float) -> None:
        self._labels.append(label)
        self._lengths.append(len(terms))
        self._entry_columns.extend(terms.keys())
        self._entries.extend(terms.values())
        self._row_lower.append(lower)
        self._row_upper.append(upper)

    def add_rows(
        self,
        labels: Iterable[str],
        lengths: Indices,
        columns: Indices,
        values: Vector,
        lower: Vector,
        upper: Vector,
    ) -> None:
        """Many rows at once. `lengths` tells how many of the columns and values belong to each."""
        self._labels += labels
        _extend(self._lengths, lengths)
        _extend(self._entry_columns, columns)
        _extend(self._entries, values)
        _extend(self._row_lower, lower)
        _extend(self._row_upper, upper)

    def finish(self, text: str, writer: Writer) -> Draft:
        names = list(self.columns)
        for column in self._binaries:
            self.lower[column] = max(self.lower.get(column, 0.0), 0.0)
            self.upper[column] = min(self.upper.get(column, 1.0), 1.0)
        notes = self._follow_writer(text, writer, names) + self._likely_slips(names)
        if writer is Writer.UNKNOWN:
            notes += formulas_as_names(self.columns)
        starts = np.append(0, self._lengths).cumsum(dtype=np.intc)
        by_rows = np.array(self._entries), np.array(self._entry_columns), starts
        return Draft(
            A=sparse.csr_array(by_rows, shape=(len(self._labels), len(names))),
            c=np.bincount(np.array(self._cost_columns), np.array(self._costs), len(names)).astype(float),
            P=self._quadratic(),
            offset=self.offset,
            maximize=self.maximize,
            row_lower=np.array(self._row_lower),
            row_upper=np.array(self._row_upper),
            lower=_filled(self.lower, len(names), 0.0),
            upper=_filled(self.upper, len(names), math.inf),
            integers=np.array(sorted(self._integers), np.int64),
            row_names=_row_names(self._labels),
            column_names=names,
            notes=notes,
            products=self._row_products,
        )

    def _quadratic(self) -> sparse.csr_array | None:
        """The symmetric P for which the products add up to ½xᵀPx."""
        if not any(self._products):
            return None
        columns, n = np.array(self._product_columns), len(self.columns)
        half = sparse.csr_array((np.array(self._products) / 2, (columns[::2], columns[1::2])), shape=(n, n))
        return half + half.T

    def _follow_writer(self, text: str, writer: Writer, names: list[str]) -> list[str]:
        """Apply what the program that wrote the file means by it, and say where other readers differ."""
        notes = []
        doubtful = filterfalse(str.isidentifier, names)  # a much quicker test, which settles most names
        if keeps_names_whole(writer) and (odd := list(filterfalse(is_standard_name, doubtful))):
            notes.append(
                f"{len(odd)} of the names (first: {quote(odd[0])}) are read whole, as {writer} means them; "
                "other readers split or refuse them"
            )
        if writer is Writer.OR_TOOLS and (open_below := [j for j in self.upper if j not in self.lower]):
            self.lower.update(dict.fromkeys(open_below, -math.inf))
            notes.append(
                f"{len(open_below)} of the variables (first: {quote(names[open_below[0]])}) have only an "
                "upper bound, by which OR-Tools means no lower bound; other readers take 0"
            )
        if writer is Writer.GLPK and (comment := _GLPK_CONSTANT.search(text)):
            self.offset += finite(comment[1])
            notes.append(
                f"the objective includes the constant {comment[1]}, which GLPK writes as a comment; other "
                "readers leave it out"
            )
        return notes

    def _likely_slips(self, names: list[str]) -> list[str]:
        notes = []
        if unused := names[self.used :]:
            notes.append(
                f"{len(unused)} of the variables (first: {quote(unused[0])}) are in neither the objective "
                "nor a constraint; check their spelling"
            )
        if crossed := [j for j, upper in self.upper.items() if upper < 0 and j not in self.lower]:
            notes.append(
                f"{quote(names[crossed[0]])} has a negative upper bound, and its lower bound is still 0; "
                "to lift that, write -inf <= before the name"
            )
        return notes


def _extend(stored: "array[int] | array[float]", values: ArrayLike) -> None:
    stored.frombytes(np.asarray(values, stored.typecode).tobytes())


def _filled(given: dict[int, float], size: int, default: float) -> Vector:
    values = np.full(size, default)
    values[np.fromiter(given, np.int64)] = np.fromiter(given.values(), float)
    return values


def _row_names(labels: list[str]) -> list[str]:
    """Name row i `Ri` if it has no label, and add `#i` to a name that is taken."""
    given = set(labels)
    if len(given) == len(labels) and "" not in given:
        return labels
    names: dict[str, None] = {}
    for position, label in enumerate(labels, 1):
        name = label or f"R{position}"
        while name in names or (name != label and name in given):
            name += f"#{position}"
        names[name] = None
    return list(names)
