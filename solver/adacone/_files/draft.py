"""What an MPS or LP file states, and the Problem made of it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from adacone._devices.arrays import Indices
from adacone._files.errors import Fault, integers_refused, quote
from adacone._problem import Problem
from adacone._problem.quadratic_rows import Products, with_quadratic_rows


class Draft(NamedTuple):
    """A model that may still have integer variables, and the warnings that its reader should get."""

    #: The arguments of `Problem.general`.
    data: dict[str, Any]
    integers: Indices  # in ascending order
    notes: list[str]
    products: Mapping[int, Products]  # the quadratic terms, by row

    def problem(self, *, relax_integers: bool) -> Problem:
        if not (names := self.data["column_names"]):
            raise Fault("the model has no variables")
        if self.integers.size and not relax_integers:
            raise Fault(integers_refused(self.integers.size, quote(names[self.integers[0]])))
        return with_quadratic_rows(Problem.general(**self.data), self.products)


def wrong_infinity(name: str, sense: str, value: float) -> str:
    """Why `name = value` ("E"), `name <= value` ("L") or `name >= value` ("G") cannot hold, if it cannot."""
    if not math.isinf(value) or sense == ("L" if value > 0 else "G"):
        return ""
    relation = {"E": "equal", "L": "be at most", "G": "be at least"}[sense]
    return f"{quote(name)} cannot {relation} {value:+} (a bound of 1e20 or more is infinite)"
