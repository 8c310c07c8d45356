"""What an MPS or LP file states, and the Problem made of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scipy import sparse

from adacone._devices.arrays import Indices, Vector
from adacone._files.errors import Fault, integers_refused, quote
from adacone._problem import Problem
from adacone._problem.quadratic_rows import Products, with_quadratic_rows


@dataclass
class Draft:
    """A model that may still have integer variables, and the warnings that its reader should get."""

    A: sparse.csr_array
    c: Vector
    P: sparse.csr_array | None
    offset: float
    maximize: bool
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    integers: Indices  # in ascending order
    row_names: list[str]
    column_names: list[str]
    notes: list[str]
    products: Mapping[int, Products]  # the quadratic terms, by row

    def problem(self, *, relax_integers: bool) -> Problem:
        if not self.column_names:
            raise Fault("the model has no variables")
        if self.integers.size and not relax_integers:
            raise integers_refused(self.integers.size, quote(self.column_names[self.integers[0]]))
        linear = Problem.general(
            self.A,
            self.c,
            P=self.P,
            row_lower=self.row_lower,
            row_upper=self.row_upper,
            lower=self.lower,
            upper=self.upper,
            maximize=self.maximize,
            offset=self.offset,
            row_names=self.row_names,
            column_names=self.column_names,
        )
        return with_quadratic_rows(linear, self.products)


def wrong_infinity(name: str, sense: str, value: float) -> str:
    """Why `name = value` ("E"), `name <= value` ("L") or `name >= value` ("G") cannot hold, if it cannot."""
    if not math.isinf(value) or sense == ("L" if value > 0 else "G"):
        return ""
    relation = {"E": "equal", "L": "be at most", "G": "be at least"}[sense]
    return f"{quote(name)} cannot {relation} {value:+} (a bound of 1e20 or more is infinite)"
