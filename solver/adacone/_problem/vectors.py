"""The checks of a problem's cost and bounds. Each returns read-only vectors of our own."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from adacone._devices.arrays import Mask, Vector
from adacone._engine.cones import cone_table
from adacone._engine.terms import NO_BOUND
from adacone._engine.transfer import is_ordinary, locked_copy
from adacone._engine.validation import extremes
from adacone._problem.cones import AnyCone
from adacone._problem.inputs import as_vector, reject
from adacone._problem.readonly import frozen

#: What stands in each kind of bound where there is none.
_MISSING = {"lower": -math.inf, "upper": math.inf, "row_lower": -math.inf, "row_upper": math.inf}


def checked_cost(given: Any, size: int) -> Vector:
    cost: Vector | None = locked_copy(given, size, 0.0)
    return frozen(as_vector("c", given, size, "columns")) if cost is None else cost


def checked_bound(name: str, given: Any, size: int) -> Vector:
    bound: Vector | None = locked_copy(given, size, _MISSING[name])
    if bound is not None:
        return bound
    bound = as_vector(name, given, size, "rows" if name.startswith("row_") else "columns", bound=True)
    if (impossible := -_MISSING[name]) in extremes(bound) and size:
        reject(name, bound, bound == impossible, "no value can meet that")
    return frozen(bound)


def without_huge(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The bounds with an infinity for each `NO_BOUND`. A side that has none stays the same array."""
    if is_ordinary(lower, len(lower), -math.inf) and is_ordinary(upper, len(upper), math.inf):
        return lower, upper

    def widened(bound: Vector, huge: Mask, infinity: float) -> Vector:
        if np.count_nonzero(huge) and np.count_nonzero(huge := huge & (bound != infinity) & (lower < upper)):
            return frozen(np.where(huge, infinity, bound))
        return bound

    return widened(lower, lower <= -NO_BOUND, -np.inf), widened(upper, upper >= NO_BOUND, np.inf)


def variable_bounds(lower: Vector, upper: Vector, cones: Sequence[AnyCone]) -> dict[str, Vector]:
    """The attributes for two checked bounds on the variables, if they go with the cones."""
    lower, upper = without_huge(lower, upper)
    if cones:
        conic = _covered(cones, len(lower))
        for name, bound in (("lower", lower), ("upper", upper)):
            reject(name, bound, conic & np.isfinite(bound), "a variable in a cone takes no bounds")
    return {"lower": lower, "upper": upper}


def row_bounds(lower: Vector, upper: Vector, cones: Sequence[AnyCone]) -> dict[str, Vector]:
    """The same for the rows."""
    lower, upper = without_huge(lower, upper)
    if cones:
        conic = _covered(cones, len(lower))
        reject("row_lower", lower, conic & np.isinf(lower), "a row in a cone needs a finite one")
        reject("row_upper", upper, conic & np.isfinite(upper), "a row in a cone takes none")
    return {"row_lower": lower, "row_upper": upper}


def _covered(blocks: Sequence[AnyCone], size: int) -> Mask:
    return np.asarray(cone_table(blocks, (), size, 0).conic).view(bool)
