"""What a certificate says in the user's own names."""

from collections.abc import Sequence

import numpy as np

from adacone._devices.arrays import Vector
from adacone._engine.matrix import matrix_of
from adacone._engine.terms import SQUARE
from adacone._engine.validation import extremes
from adacone._problem import Problem
from adacone._problem.result import Result, Status

#: A message names this many rows or variables at most.
NAMED = 5
#: An entry of a ray below this share of the largest is not worth a mention.
NEGLIGIBLE = 1e-6


def with_names(problem: Problem, result: Result) -> str:
    """The message of a result with a certificate, followed by the rows or variables that weigh most in it."""
    ray = result.certificate
    assert ray is not None
    if result.status is Status.infeasible:
        lead = "; the rows that weigh most in it: "
        names = _heaviest(np.abs(ray) * row_sizes(problem), problem.row_names, "r")
    else:
        lead, names = "; the variables that run off: ", _heaviest(np.abs(ray), problem.column_names, "x")
    return result.message.partition(lead)[0] + lead + names  # any names that it had give way to these


def row_sizes(problem: Problem) -> Vector:
    """The 2-norm of each row, or 1 for an empty one. A multiplier times this is free of the row's unit."""
    squares = np.empty(len(problem.row_lower))
    matrix_of(problem.A, -1.0).row_sums(SQUARE, np.ones(len(problem.c)), squares)
    return np.sqrt(np.where(squares == 0, 1.0, squares))


def name_of(at: int, names: Sequence[str] | None, letter: str) -> str:
    """The user's name for a row or a variable, or else the one that solution files give it."""
    return names[at] if names else f"{letter}{at}"


def _heaviest(weights: Vector, names: Sequence[str] | None, letter: str) -> str:
    count = int(np.count_nonzero(weights >= NEGLIGIBLE * extremes(weights)[1]))
    first = (-weights).argsort(kind="stable")[: min(count, NAMED)].tolist()
    listed = ", ".join(name_of(at, names, letter) for at in first)
    return listed + (f" and {count - NAMED} more" if count > NAMED else "")
