"""What a certificate says in the user's own names."""

from collections.abc import Sequence

import numpy as np

from adacone._devices.arrays import Vector
from adacone._engine.matrix import Matrix, matrix_of
from adacone._engine.report import find_row_sizes, heaviest
from adacone._problem import Problem
from adacone._problem.result import Result, Status

#: A message names this many rows or variables at most.
NAMED = 5
ROWS, VARIABLES = "; the rows that weigh most in it: ", "; the variables that run off: "


def names_in(problem: Problem, ray: Vector, A: Matrix | None) -> str:
    """The end of a message, with what weighs most in a ray. A Farkas ray comes with the problem's A."""
    places, count = heaviest(ray, A, NAMED)
    lead, names, letter = (
        (VARIABLES, problem.column_names, "x") if A is None else (ROWS, problem.row_names, "r")
    )
    listed = lead + ", ".join([name_of(at, names, letter) for at in places])
    return f"{listed} and {count - NAMED} more" if count > NAMED else listed


def with_names(problem: Problem, result: Result) -> str:
    """The message of a result with a certificate, with this problem's names in place of those it had."""
    assert result.certificate is not None
    A = matrix_of(problem.A, -1.0) if result.status is Status.infeasible else None
    lead = VARIABLES if A is None else ROWS
    return result.message.partition(lead)[0] + names_in(problem, result.certificate, A)


def row_sizes(problem: Problem) -> Vector:
    """The 2-norm of each row, or 1 for an empty one."""
    find_row_sizes(matrix_of(problem.A, -1.0), sizes := np.empty(len(problem.row_lower)))
    return sizes


def name_of(at: int, names: Sequence[str] | None, letter: str) -> str:
    """The user's name for a row or a variable, or else the one that solution files give it."""
    return names[at] if names else f"{letter}{at}"
