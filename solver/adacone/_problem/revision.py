"""A problem with some new data. Only what is new is checked."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from adacone._devices.arrays import Vector
from adacone._engine.updates import with_vectors
from adacone._problem.hessian import as_hessian
from adacone._problem.inputs import as_vector, reject
from adacone._problem.problem import Problem, checked_matrix, checked_offset
from adacone._problem.readonly import frozen
from adacone._problem.vectors import checked_bound, checked_cost, row_bounds, variable_bounds

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def revised(
    problem: AnyProblem,
    b: ArrayLike | None = None,
    c: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    row_lower: ArrayLike | None = None,
    row_upper: ArrayLike | None = None,
    A: Any = None,
    P: Any = None,
    offset: float | None = None,
) -> AnyProblem:
    """The problem with some new data, named as for `Solver.update`, or with a new offset.

    None leaves a part as it is, and a P of zeros makes the objective linear. The two problems share every
    array that stays, and that includes the index arrays of a sparse matrix whose pattern stays.
    """
    other: AnyProblem | None = with_vectors(problem, b, c, lower, upper, row_lower, row_upper)
    if other is None:
        other = problem.__copy__()
        bounds = {"lower": lower, "upper": upper, "row_lower": row_lower, "row_upper": row_upper}
        _set_vectors(other, b, c, {name: bound for name, bound in bounds.items() if bound is not None})
    if A is not None:
        vars(other)["A"] = checked_matrix(A, problem.c, problem.A)
        if other.A.shape != problem.shape:
            raise ValueError(f"A has the shape {other.A.shape}, but must keep the shape {problem.shape}")
    if P is not None:
        vars(other)["P"] = as_hessian(P, problem.shape[1], problem.maximize, problem.P, problem._repairs)
    if offset is not None:
        vars(other)["offset"] = checked_offset(offset)
    return other


def _set_vectors(problem: Problem, b: ArrayLike | None, c: ArrayLike | None, new: dict[str, Any]) -> None:
    (m, n), state = problem.shape, vars(problem)

    def bound(name: str, size: int) -> Vector:
        return checked_bound(name, new[name], size) if name in new else getattr(problem, name)

    if "row_lower" in new or "row_upper" in new:
        if b is not None:
            raise ValueError("b sets the rows' bounds, so it does not go with row_lower or row_upper")
        state.update(row_bounds(bound("row_lower", m), bound("row_upper", m), problem.row_cones))
        state.pop("_row_widths", None)
    elif b is not None:
        _set_right_side(problem, b)
    if "lower" in new or "upper" in new:
        state.update(variable_bounds(bound("lower", n), bound("upper", n), problem.cones))
    if c is not None:
        state["c"] = checked_cost(c, n)


def _set_right_side(problem: Problem, b: ArrayLike) -> None:
    has_lower, has_upper = np.isfinite(problem.row_lower), np.isfinite(problem.row_upper)
    new = as_vector("b", b, len(has_lower), "rows", bound=np.ndim(b) > 0)
    reject("b", new, np.isinf(new) & (has_lower | has_upper), "entries must be finite")
    if np.count_nonzero(has_upper):
        vars(problem)["row_upper"] = frozen(np.where(has_upper, new + problem._row_widths, np.inf))
    if np.count_nonzero(has_lower):
        vars(problem)["row_lower"] = frozen(np.where(has_lower, new, -np.inf))
