"""The search for a conflict among a CVXPY model's own constraints.

A conflict among the compiled rows names the suspects. A deletion filter then drops each constraint without
which the model, compiled anew, stays infeasible.
"""

import textwrap
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import cvxpy
import numpy as np

from adacone._devices.arrays import Indices
from adacone._explain.conflict import Conflict, conflict
from adacone._explain.listing import FEW, LONGEST
from adacone._explain.members import Members
from adacone._interfaces.cvxpy_data import problem_of
from adacone._interfaces.solver import solve
from adacone._problem.result import Status
from adacone._problem.settings import Options, Settings

#: A constraint's text is cut to this many characters, since CVXPY prints its matrices in full.
WIDTH = 80


@dataclass(frozen=True, eq=False)
class ConstraintConflict:
    """Constraints of a CVXPY model that no point meets together. Printing it lists them.

    The attributes of the variables, such as `nonneg`, and the domain of the objective count as given.

    Attributes:
        constraints: The model's own constraint objects, in its order.
        irreducible: Whether each of them was shown to be needed.
    """

    constraints: list[Any]
    irreducible: bool
    _lines: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        verdict = "Each is needed" if self.irreducible else "Some may not be needed"
        return "\n  ".join([f"These constraints cannot hold together. {verdict}:", *self._lines])


class _Compiled:
    """Some of a model's constraints as a `Problem`, with the rows of each one that CVXPY lets us trace."""

    def __init__(self, objective: Any, constraints: Sequence[Any], solver: Any) -> None:
        # The objective stays for its domain. CVXPY would settle a model without variables by itself.
        model = cvxpy.Problem(type(objective)(objective.expr + 0 * cvxpy.Variable()), list(constraints))
        data, _, steps = model.get_problem_data(solver, ignore_dpp=True)
        self.constraints, self.problem = list(constraints), problem_of(data)
        places, start = {}, 0
        for block in steps[-1][solver.EQ_CONSTR] + steps[-1][solver.NEQ_CONSTR]:
            is_square = type(block).__name__ == "PSD"  # before CVXPY 1.9, its size counts both triangles
            size = (block.size + block.shape[0]) // 2 if is_square else block.size
            places[block.id], start = np.arange(start, start + size), start + size
        self.rows: dict[int, Indices] = {}
        for constraint in constraints:
            number = constraint.id
            for step in steps:
                number = getattr(step, "cons_id_map", {}).get(number, number)
            if number in places:
                self.rows[constraint.id] = places[number]


class _Filter:
    """Shrinks `kept`, and only ever to a set that has been solved and found infeasible."""

    def __init__(self, model: Any, solver: Any, options: Options) -> None:
        self._objective, self._solver, self._options = model.objective, solver, options
        self._deadline = time.perf_counter() + Settings.of(options).seconds
        unique = {constraint.id: constraint for constraint in model.constraints}
        self.kept = _Compiled(model.objective, list(unique.values()), solver)
        self.needed: set[int] = set()

    def row_conflict(self) -> Conflict | None:
        """A conflict among the compiled rows of the kept constraints."""
        return conflict(self.kept.problem, **self._settings())

    def drop(self, group: Sequence[Any]) -> None:
        """Drop as many of these constraints as possible: all at once, or else by halves."""
        if not group:
            return
        numbers, status = {constraint.id for constraint in group}, self._status(self.kept, group)
        # Leaving out only their own rows needs no compilation, and is often enough to find a point.
        if status is not Status.optimal:
            rest = [constraint for constraint in self.kept.constraints if constraint.id not in numbers]
            status = self._status(trial := _Compiled(self._objective, rest, self._solver), ())
            if status is Status.infeasible:
                self.kept = trial
                return
        if len(group) > 1:
            self.drop(group[: len(group) // 2])
            self.drop(group[len(group) // 2 :])
        elif status is Status.optimal:
            self.needed |= numbers

    def needs_objective(self) -> bool:
        """Whether the kept constraints clash only within the objective's domain."""
        if self._objective.expr.is_affine():
            return False
        alone = _Compiled(cvxpy.Minimize(0), self.kept.constraints, self._solver)
        return self._status(alone, ()) is Status.optimal

    def _status(self, compiled: _Compiled, left_out: Sequence[Any]) -> Status:
        members = Members(compiled.problem)
        wanted = members.all.copy()
        for constraint in left_out:
            wanted[compiled.rows.get(constraint.id, [])] = False
        status = solve(members.alone(wanted)[0], **self._settings()).status
        if status in (Status.time_limit, Status.interrupted):
            raise TimeoutError
        return status

    def _settings(self) -> Options:
        left = max(self._deadline - time.perf_counter(), 0.0)
        return self._options | {"time_limit": left if left < np.inf else None, "vertex": False}


def constraint_conflict(model: Any, solver: Any, options: Options) -> ConstraintConflict | None:
    """`adacone.cvxpy.conflict`, which compiles for this solver."""
    if not isinstance(model, cvxpy.Problem):
        raise ValueError(f"problem must be a cvxpy.Problem, not {type(model).__name__}")
    search = _Filter(model, solver, options)
    if (found := search.row_conflict()) is None:
        return None
    entries = {number: np.flatnonzero(np.isin(rows, found.rows)) for number, rows in search.kept.rows.items()}
    sizes = {number: len(rows) for number, rows in search.kept.rows.items()}
    is_clear = {number for number, own in entries.items() if not len(own)}
    needs_objective = False
    with suppress(TimeoutError, KeyboardInterrupt):
        search.drop([constraint for constraint in search.kept.constraints if constraint.id in is_clear])
        for constraint in search.kept.constraints:
            if constraint.id not in search.needed:
                search.drop([constraint])
        needs_objective = search.needs_objective()
    kept = search.kept.constraints
    # The entries are those of the first conflict, so they hold only if all its constraints have stayed.
    is_traced = entries.keys() - is_clear <= {constraint.id for constraint in kept}
    places = {constraint.id: place for place, constraint in reversed(list(enumerate(model.constraints)))}
    lines = []
    for constraint in kept[:LONGEST]:
        is_entrywise = is_traced and sizes.get(constraint.id) == constraint.size
        where = _entries(constraint, entries[constraint.id]) if is_entrywise else ""
        lines.append(f"constraint {places[constraint.id]}{where}: {textwrap.shorten(str(constraint), WIDTH)}")
    lines += [f"and {len(kept) - LONGEST:,} more"] * (len(kept) > LONGEST)
    lines += _attributes(kept) + ["given the domain of the objective"] * needs_objective
    return ConstraintConflict(kept, len(search.needed) == len(kept), tuple(lines))


def _entries(constraint: Any, entries: Indices) -> str:
    """Which entries of a vector or a matrix of comparisons take part, if not all do."""
    is_comparison = type(constraint).__name__ in ("Inequality", "Equality", "NonNeg", "NonPos", "Zero")
    if not (is_comparison and 0 < len(entries) < constraint.size):
        return ""
    places = np.transpose(np.unravel_index(entries[:FEW], constraint.shape, order="F")).tolist()
    return f", at {', '.join(map(str, places))}" + f" and {len(entries) - FEW:,} more" * (len(entries) > FEW)


def _attributes(constraints: Sequence[Any]) -> list[str]:
    """A line for each variable with attributes, which may also take part."""
    variables = {variable.id: variable for constraint in constraints for variable in constraint.variables()}
    lines = []
    for variable in variables.values():
        given = variable.attributes.items()
        if names := [name for name, value in given if value is not None and value is not False]:
            lines.append(f"given that {variable.name()} is declared with {', '.join(names)}")
    return lines[:LONGEST]
