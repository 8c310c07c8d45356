"""adacone as a solver for PuLP 3 and 4: `model.solve(adacone.pulp.AdaCone())`."""

from typing import Any, Unpack

import pulp

import adacone
from adacone import Conflict, Problem, Result, Status
from adacone._files.errors import integers_refused
from adacone._interfaces.tools import CUT_SHORT, by_rows, logged_to, merged, sides
from adacone._problem.settings import Options

__all__ = ["AdaCone", "conflict"]

#: PuLP 4 returns statistics where PuLP 3 sets a status, and makes a new object at each look at a variable.
_PULP_4 = hasattr(pulp, "LpSolveStatus")
#: PuLP's names for the statuses. PuLP 3 has only the first four, and calls the others `NotSolved`.
_STATUSES = {
    Status.optimal: "Optimal",
    Status.infeasible: "Infeasible",
    Status.unbounded: "Unbounded",
    Status.infeasible_or_unbounded: "Undefined",
    Status.iteration_limit: "IterationLimit",
    Status.time_limit: "TimeLimit",
    Status.interrupted: "Interrupted",
    Status.stopped: "Interrupted",
    Status.numerical_error: "NumericalError",
}
#: PuLP's usual options that only a search for integers would use, or a solver that is a separate program.
_WITHOUT_EFFECT = ("gapRel", "gapAbs", "maxNodes", "keepFiles", "path")


class AdaCone(pulp.LpSolver):  # type: ignore[misc]
    """Solves a PuLP model in memory. Afterwards `model.solverModel` is the `adacone.Result`.

    Args:
        mip: With False, integer variables are relaxed. Otherwise they are refused.
        msg: Whether to print a log.
        timeLimit: The limit in seconds.
        warmStart: Whether to start from the variables' present values.
        logPath: A file to write the log to, instead of printing it.
        settings: Those of `adacone.solve`, such as `threads`, `tol` and `vertex`.

    Example:
        >>> import adacone.pulp, pulp
        >>> model = pulp.LpProblem("mill", pulp.LpMaximize)
        >>> model += 5 * model.add_variable("pine", 0, 20)
        >>> _ = model.solve(adacone.pulp.AdaCone(msg=False))
        >>> print(model.solverModel.status, round(model.objective.value(), 6))
        optimal 100.0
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

    def actualSolve(self, lp: Any, **settings: Any) -> Any:
        began, variables = pulp.apis.core.clocks() if _PULP_4 else None, lp.variables()
        used = lp.exported_variables() if _PULP_4 else variables
        if self.mip and (integers := [v.name for v in used if v.cat == pulp.LpInteger]):
            raise pulp.PulpSolverError(integers_refused(len(integers), integers[0], "mip=False"))
        given = {name: v for name, v in (self.optionsDict | settings).items() if name not in _WITHOUT_EFFECT}
        values = [v.varValue or 0.0 for v in variables]
        start = (values, None, None) if given.pop("warmStart", False) else None
        problem, log = _problem(lp), given.pop("logPath", None)
        options = merged({"verbose": bool(self.msg or log), "time_limit": self.timeLimit}, given)
        with logged_to(log):
            lp.solverModel = result = adacone.solve(problem, warm_start=start, **options)
        _assign(lp, problem, result)
        name = _STATUSES[result.status]
        if _PULP_4:
            return self.buildStats(lp, pulp.LpSolveStatus[name], result.status is Status.optimal, start=began)
        lp.assignStatus(
            getattr(pulp, f"LpStatus{name}", pulp.LpStatusNotSolved),
            getattr(pulp, f"LpSolution{name}", pulp.LpSolutionNoSolutionFound),
        )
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


def _rows(lp: Any) -> list[tuple[str, Any]]:
    return [(row.name, row) for row in lp.constraints()] if _PULP_4 else list(lp._constraints.items())


def _problem(lp: Any) -> Problem:
    if lp.has_sos() if _PULP_4 else lp.sos1 or lp.sos2:
        raise pulp.PulpSolverError("the model has SOS constraints, and adacone solves continuous problems")
    variables, rows = lp.variables(), _rows(lp)
    identity = (lambda v: v.id) if _PULP_4 else id
    column = {identity(v): j for j, v in enumerate(variables)}

    def terms(expression: Any) -> tuple[list[int], list[float]]:
        pairs = expression.items()
        return [column[identity(v)] for v, _ in pairs], [value for _, value in pairs]

    return Problem.general(
        by_rows([terms(row) for _, row in rows], len(column)),
        by_rows([terms(lp.objective)], len(column)).toarray()[0],
        **sides(((row.getLb(), row.getUb()) for _, row in rows), "row_"),
        **sides((v.lowBound, v.upBound) for v in variables),
        maximize=lp.sense == pulp.LpMaximize,
        offset=lp.objective.constant,
        row_names=[name for name, _ in rows],
        column_names=[v.name for v in variables],
    )


def _assign(lp: Any, problem: Problem, result: Result) -> None:
    """Duals are the objective's sensitivities, and a slack is the right-hand side less the row."""
    has_point = result.status is Status.optimal or result.status in CUT_SHORT
    for v, value, cost in zip(lp.variables(), result.x.tolist(), result.z.tolist(), strict=True):
        v.varValue, v.dj = (value, cost) if has_point else (None, None)
    values = (problem.A @ result.x).tolist()
    for (_, row), value, price in zip(_rows(lp), values, result.y.tolist(), strict=True):
        row.slack, row.pi = (-row.constant - value, price) if has_point else (None, None)
