"""adacone as a PuLP solver: `model.solve(adacone.pulp.AdaCone())`."""

from typing import Any, Unpack

import pulp

import adacone
from adacone import Conflict, Problem, Result, Status
from adacone._interfaces.tools import CUT_SHORT, by_rows, integers_refused, merged, sides
from adacone._problem.settings import Options

__all__ = ["AdaCone", "conflict"]

_STATUSES = {
    Status.optimal: (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    Status.infeasible: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    Status.unbounded: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    Status.infeasible_or_unbounded: (pulp.LpStatusUndefined, pulp.LpSolutionNoSolutionFound),
}
#: PuLP's usual options that only a search for integers would use.
_FOR_INTEGERS = ("gapRel", "gapAbs", "maxNodes")


class AdaCone(pulp.LpSolver):  # type: ignore[misc]
    """Solves a PuLP model in memory. Afterwards `model.solverModel` is the `adacone.Result`.

    Args:
        mip: With False, integer variables are relaxed. Otherwise they are refused.
        msg: Whether to print a log.
        timeLimit: The limit in seconds.
        warmStart: Whether to start from the variables' present values.
        settings: Those of `adacone.solve`, such as `threads`, `tol` and `vertex`.

    Example:
        >>> import adacone.pulp, pulp
        >>> model = pulp.LpProblem("mill", pulp.LpMaximize)
        >>> model += 5 * model.add_variable("pine", 0, 20)
        >>> pulp.LpStatus[model.solve(adacone.pulp.AdaCone(msg=False))], round(model.objective.value(), 6)
        ('Optimal', 100.0)
    """

    name = "AdaCone"

    def __init__(
        self, mip: bool = True, msg: bool = True, timeLimit: float | None = None, **settings: Any
    ) -> None:
        if settings.get("options"):
            raise ValueError("give adacone's settings as keywords, such as AdaCone(tol=1e-6), not in options")
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, **settings)

    def available(self) -> bool:
        return True

    def copy(self) -> "AdaCone":
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **settings: Any) -> int:
        variables = lp.variables()
        if self.mip and (integers := [v.name for v in variables if v.cat == pulp.LpInteger]):
            raise pulp.PulpSolverError(integers_refused(len(integers), integers[0], "mip=False"))
        given = {name: v for name, v in (self.optionsDict | settings).items() if name not in _FOR_INTEGERS}
        start = (
            ([v.varValue or 0.0 for v in variables], None, None) if given.pop("warmStart", False) else None
        )
        problem = _problem(lp)
        options = merged({"verbose": bool(self.msg), "time_limit": self.timeLimit}, given)
        lp.solverModel = result = adacone.solve(problem, warm_start=start, **options)
        _assign(lp, problem, result)
        return int(lp.status)


# This lets `pulp.getSolver("AdaCone")` work, and with it the solver's own `toDict` and `toJson`.
pulp.apis._all_solvers.append(AdaCone)


def conflict(model: Any, **settings: Unpack[Options]) -> Conflict | None:
    """`adacone.conflict` in the model's own names. Integer variables are taken as continuous."""
    was_none, dummy = model.fixObjective()
    try:
        return adacone.conflict(_problem(model), **settings)
    finally:
        model.restoreObjective(was_none, dummy)


def _problem(lp: Any) -> Problem:
    if lp.sos1 or lp.sos2:
        raise pulp.PulpSolverError("the model has SOS constraints, and adacone solves continuous problems")
    variables, rows = lp.variables(), lp._constraints
    column = {id(v): j for j, v in enumerate(variables)}
    lower, upper = sides((v.lowBound, v.upBound) for v in variables)
    row_lower, row_upper = sides((row.getLb(), row.getUb()) for row in rows.values())
    return Problem.general(
        by_rows([([column[id(v)] for v in row.keys()], row.values()) for row in rows.values()], len(column)),  # noqa: SIM118
        [lp.objective.get(v, 0.0) for v in variables],
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        maximize=lp.sense == pulp.LpMaximize,
        offset=lp.objective.constant,
        row_names=rows,
        column_names=[v.name for v in variables],
    )


def _assign(lp: Any, problem: Problem, result: Result) -> None:
    """Duals are the objective's sensitivities, and a slack is the right-hand side less the row."""
    has_point = result.status is Status.optimal or result.status in CUT_SHORT
    for v, value, cost in zip(lp.variables(), result.x.tolist(), result.z.tolist(), strict=True):
        v.varValue, v.dj = (value, cost) if has_point else (None, None)
    values = (problem.A @ result.x).tolist()
    for row, value, price in zip(lp._constraints.values(), values, result.y.tolist(), strict=True):
        row.slack, row.pi = (-row.constant - value, price) if has_point else (None, None)
    lp.assignStatus(*_STATUSES.get(result.status, (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)))
