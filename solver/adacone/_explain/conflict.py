"""`conflict`, and what it returns."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from adacone._devices.arrays import Indices
from adacone._explain.listing import Member, listing
from adacone._explain.rays import name_of
from adacone._explain.search import Search
from adacone._problem import Cone, ExpCone, PowerCone, Problem, PsdCone
from adacone._problem.result import Result, Status
from adacone._problem.settings import Options

_KINDS = {Cone: "a Lorentz", ExpCone: "an exponential", PowerCone: "a power", PsdCone: "a semidefinite"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Conflict:
    """Rows, and bounds or cones of variables, that no point meets together.

    Printing it lists them, or sums them up by the stems of their names if they are many.

    Attributes:
        rows, columns: Their indices, in ascending order. A cone is there with all its entries.
        row_names, column_names: Their names, in the same order.
        irreducible: Whether each row, each variable's bounds and each cone was shown to be needed.
        solves: How many solves the search took.

    Example:
        >>> import adacone
        >>> found = adacone.conflict(adacone.Problem([[1, 0], [0, 1]], [1, -1], [0, 0]))
        >>> found.rows.tolist(), found.columns.tolist(), found.irreducible
        ([1], [1], True)
    """

    rows: Indices
    columns: Indices
    row_names: tuple[str, ...] = field(repr=False)
    column_names: tuple[str, ...] = field(repr=False)
    irreducible: bool
    solves: int = field(repr=False)
    _lines: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        verdict = "Each is needed" if self.irreducible else "Some may not be needed"
        return "\n  ".join([f"These constraints cannot hold together. {verdict}:", *self._lines])


def conflict(problem: Problem, **settings: Unpack[Options]) -> Conflict | None:
    """Find a small set of rows and bounds that make a problem infeasible by themselves.

    Args:
        problem: A `Problem`, with any cones. Its objective plays no part.
        time_limit: Seconds for the whole search; none by default. At the limit, or at Ctrl-C, it returns the
            smallest conflict that it has proved.
        settings: The other settings of `adacone.solve`, for each solve of the search.

    Returns:
        A `Conflict`, or None if the problem is feasible.

    Raises:
        TimeoutError: The time ran out before the problem was shown to be feasible or infeasible.
        RuntimeError: The solver could show neither, for another reason.

    Example:
        >>> import adacone
        >>> problem = adacone.Problem.general(
        ...     [[1, 1], [1, -1]], [0, 0], row_lower=[5, 0], upper=2, row_names=["demand", "mix"]
        ... )
        >>> print(adacone.conflict(problem, time_limit=30))
        These constraints cannot hold together. Each is needed:
          row       demand >= 5
          variable  x0 <= 2
          variable  x1 <= 2
    """
    return explain(problem, None, settings)


def explain(problem: Problem, known: Result | None, options: Options) -> Conflict | None:
    """`conflict`, which may go on from an infeasible result of the same problem."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be an adacone.Problem, not {type(problem).__name__}")
    search = Search(problem, options | {"vertex": False})
    verdict = search.begin(known)
    if search.is_feasible(verdict):
        return None
    if verdict.status is not Status.infeasible:
        raise RuntimeError(f"the problem is shown neither feasible nor infeasible: {verdict.message}")
    search.shrink()

    members, entries, m = search.members, np.flatnonzero(search.kept), problem.shape[0]
    rows, columns = entries[entries < m], entries[entries >= m] - m
    row_names = tuple(name_of(i, problem.row_names, "r") for i in rows)
    column_names = tuple(name_of(j, problem.column_names, "x") for j in columns)
    names, cones = row_names + column_names, {cone.start: cone for cone in members.cones}

    def member(k: int, at: int) -> Member:
        if cone := cones.get(at):
            text = f"{_span(names[k : k + cone.size])} in {_KINDS[type(cone)]} cone"
        else:
            text = _bounded(names[k], members.lower[at], members.upper[at])
        return Member("row" if at < m else "variable", names[k], text)

    lines = listing([member(k, at) for k, at in enumerate(entries.tolist()) if members.owner[at] == at])
    named: Any = {"rows": rows, "columns": columns, "row_names": row_names, "column_names": column_names}
    return Conflict(**named, irreducible=search.irreducible, solves=search.solves, _lines=tuple(lines))


def _span(names: tuple[str, ...]) -> str:
    return f"({', '.join(names if len(names) <= 4 else (names[0], '...', names[-1]))})"


def _bounded(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{name} = {lower:.12g}"
    if np.isinf(upper):
        return f"{name} >= {lower:.12g}"
    return f"{lower:.12g} <= " * bool(np.isfinite(lower)) + f"{name} <= {upper:.12g}"
