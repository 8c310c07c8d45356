"""What the statements of an LP file add up to."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import filterfalse
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from adacone._devices.arrays import Indices, Vector
from adacone._files.draft import Draft
from adacone._files.errors import quote, some_of
from adacone._files.lp.hints import formulas_as_names
from adacone._files.lp.tokens import is_standard_name, keeps_names_whole
from adacone._files.numerals import finite
from adacone._files.writers import Writer

_GLPK_CONSTANT = re.compile(r"\\\*\s++constant\s++term\s++=\s++(\S++)\s++\*\\")


class Statements:
    """Collects the objective, the rows and the bounds. Terms in the same variable are added up."""

    def __init__(self) -> None:
        self.maximize, self.offset = False, 0.0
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

    def add_rows(self, labels: list[str], terms: tuple[ArrayLike, ...], *bounds: ArrayLike) -> None:
        """`terms` has the number of terms in each row, and then all their columns and all their values."""
        self._labels += labels
        stores = self._lengths, self._entry_columns, self._entries, self._row_lower, self._row_upper
        for stored, values in zip(stores, (*terms, *bounds), strict=True):
            _extend(stored, values)

    def finish(self, text: str, writer: Writer) -> Draft:
        names, n = list(self.columns), len(self.columns)
        for column in self._binaries:
            self.lower[column] = max(self.lower.get(column, 0.0), 0.0)
            self.upper[column] = min(self.upper.get(column, 1.0), 1.0)
        notes = [*self._follow_writer(text, writer, names), *self._likely_slips(names)]
        if writer is Writer.UNKNOWN:
            notes += formulas_as_names(self.columns)
        starts = np.append(0, self._lengths).cumsum(dtype=np.intc)
        by_rows = np.array(self._entries), np.array(self._entry_columns), starts
        data = {"A": sparse.csr_array(by_rows, shape=(len(self._labels), n)), "P": self._quadratic()}
        data["c"] = np.bincount(np.array(self._cost_columns), np.array(self._costs), n).astype(float)
        data.update(row_lower=np.array(self._row_lower), row_upper=np.array(self._row_upper))
        data.update(lower=_filled(self.lower, n, 0.0), upper=_filled(self.upper, n, math.inf))
        data.update(row_names=_row_names(self._labels), column_names=names)
        data.update(offset=self.offset, maximize=self.maximize)
        return Draft(data, np.array(sorted(self._integers), np.int64), notes, self._row_products)

    def _quadratic(self) -> sparse.csr_array | None:
        """The symmetric P for which the products add up to ½xᵀPx."""
        if not any(self._products):
            return None
        columns, n = np.array(self._product_columns), len(self.columns)
        half = sparse.csr_array((np.array(self._products) / 2, (columns[::2], columns[1::2])), shape=(n, n))
        return half + half.T

    def _follow_writer(self, text: str, writer: Writer, names: list[str]) -> Iterator[str]:
        """Apply what the program that wrote the file means by it, and say where other readers differ."""
        doubtful = filterfalse(str.isidentifier, names)  # a much quicker test, which settles most names
        if keeps_names_whole(writer) and (odd := list(filterfalse(is_standard_name, doubtful))):
            case = f"{some_of(odd, 'names')} are read whole, as {writer} means them"
            yield f"{case}; other readers split or refuse them"
        if writer is Writer.OR_TOOLS and (open_below := [j for j in self.upper if j not in self.lower]):
            self.lower.update(dict.fromkeys(open_below, -math.inf))
            case = f"{some_of([names[j] for j in open_below], 'variables')} have only an upper bound"
            yield f"{case}, by which OR-Tools means no lower bound; other readers take 0"
        if writer is Writer.GLPK and (comment := _GLPK_CONSTANT.search(text)):
            self.offset += finite(comment[1])
            case = f"the objective includes the constant {comment[1]}, which GLPK writes as a comment"
            yield f"{case}; other readers leave it out"

    def _likely_slips(self, names: list[str]) -> Iterator[str]:
        if unused := names[self.used :]:
            case = f"{some_of(unused, 'variables')} are in neither the objective nor a constraint"
            yield f"{case}; check their spelling"
        if crossed := [j for j, upper in self.upper.items() if upper < 0 and j not in self.lower]:
            case = f"{quote(names[crossed[0]])} has a negative upper bound, and its lower bound is still 0"
            yield f"{case}; to lift that, write -inf <= before the name"


def _extend(stored: Any, values: ArrayLike) -> None:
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
