"""Gurobi. Its evaluation licence forbids publishing benchmark results."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from adacone import Cone, Problem, Status
from adacone_bench.solvers._forms import bounded, cone_entries, selector
from adacone_bench.solvers.base import Adapter, Answer, Request, Unavailable

_STATUS = {
    2: Status.optimal,
    3: Status.infeasible,
    4: Status.infeasible_or_unbounded,
    5: Status.infeasible_or_unbounded,  # "unbounded", which Gurobi says without a feasible point
    7: Status.iteration_limit,
    9: Status.time_limit,
    11: Status.interrupted,
    13: Status.numerical_error,  # "suboptimal", which still passes if it is accurate enough
}
_REFUSALS = {10009: "no licence", 10010: "past the licence's size limit"}
_LEAST_TOLERANCE = 1e-9


class Gurobi(Adapter):
    package = "gurobipy"
    tolerance_options = ("FeasibilityTol", "OptimalityTol", "BarConvTol", "BarQCPConvTol")
    iteration_options = ("IterationLimit", "BarIterLimit")
    supports_cones = True
    supports = ("quadratic",)

    def build(self, problem: Problem, request: Request) -> Any:
        import gurobipy as gp

        (m, n), row_lower, row_upper = problem.shape, problem.row_lower, problem.row_upper
        # Ranged rows and the rows of cones get a slack, as in Gurobi's own ranges: Ax − s = row_lower.
        in_cones = cone_entries(problem.row_cones)
        ranged = np.flatnonzero(np.isfinite(row_lower) & np.isfinite(row_upper) & (row_lower != row_upper))
        slacks = np.concatenate([in_cones, ranged])
        A = sp.hstack([sp.csr_array(problem.A), -selector(slacks, m).T], format="csr")
        lower = np.concatenate([problem.lower, np.full(len(in_cones), -np.inf), np.zeros(len(ranged))])
        upper = np.concatenate([problem.upper, (row_upper - row_lower)[slacks]])
        senses = np.where(row_lower == row_upper, "=", np.where(np.isfinite(row_lower), ">", "<"))
        senses[slacks] = "="
        cones, start = list(cast(Sequence[Cone], problem.cones)), n
        for cone in cast(Sequence[Cone], problem.row_cones):
            cones.append(cone._replace(start=start))
            start += cone.size
        for cone in cones:
            lower[cone.start : cone.start + 1 + cone.rotated] = 0.0

        kept = np.flatnonzero(bounded(row_lower, row_upper))
        with _licence():
            model = gp.Model(env=_environment())
            x = model.addMVar(len(lower), lb=lower, ub=upper, obj=np.pad(problem.c, (0, len(slacks))))
            if problem.P is not None:
                model.setMObjective(sp.csr_array(problem.P) / 2, problem.c, 0.0, x[:n], x[:n], x[:n])
            model.ModelSense = gp.GRB.MAXIMIZE if problem.maximize else gp.GRB.MINIMIZE
            rows = model.addMConstr(A[kept], x, senses[kept], problem.b[kept])
            variables = x.tolist()
            for cone in cones:
                block = variables[cone.start : cone.start + cone.size]
                tail = block[1 + cone.rotated :]
                if tail:
                    excess = gp.QuadExpr()
                    excess.addTerms([1.0] * len(tail), tail, tail)
                    excess.addTerms(-1.0 - cone.rotated, block[0], block[int(cone.rotated)])
                    model.addQConstr(excess <= 0)
            model.update()
        return problem, model, x, rows, kept

    def solve(self, model: Any, request: Request) -> Answer:
        problem, model, x, rows, kept = model
        settings = {"QCPDual": 1, **self.options, "Threads": request.threads}
        if request.tol is not None:
            simplex = min(max(request.tol, _LEAST_TOLERANCE), 1e-2)
            settings |= dict.fromkeys(("FeasibilityTol", "OptimalityTol"), simplex)
            settings |= dict.fromkeys(("BarConvTol", "BarQCPConvTol"), request.tol)
        if request.time_limit is not None:
            settings["TimeLimit"] = request.time_limit
        with model, _licence():
            for name, value in settings.items():
                model.setParam(name, value)
            model.optimize()
            if model.Status in (3, 4, 5) and not model.NumQConstrs:  # it keeps a ray only when asked to
                model.setParam("InfUnbdInfo", 1)
                model.setParam("DualReductions", 0)
                model.setParam("Method", -1)  # the barrier alone gives none
                model.setParam("Crossover", -1)
                model.reset()
                model.optimize()
            values, y, ray = _attribute(x, "X"), _attribute(rows, "Pi"), _attribute(rows, "FarkasDual")
            spread = selector(kept, problem.shape[0]).T
            if model.Status == 5:
                ray = _attribute(x, "UnbdRay")
                ray = None if ray is None else ray[: problem.shape[1]]
            elif ray is not None:
                ray = -(spread @ ray)
            return Answer(
                _STATUS.get(model.Status, Status.numerical_error),
                x=None if values is None else values[: problem.shape[1]],
                y=None if y is None else spread @ y,
                certificate=ray,
                iterations=int(model.IterCount + model.BarIterCount),
                message=f"status {model.Status}",
            )


@cache
def _environment() -> Any:
    import gurobipy as gp

    return gp.Env(params={"OutputFlag": 0})


@contextmanager
def _licence() -> Iterator[None]:
    import gurobipy as gp

    try:
        yield
    except gp.GurobiError as error:
        if error.errno not in _REFUSALS:
            raise
        raise Unavailable(_REFUSALS[error.errno]) from error


def _attribute(owner: Any, name: str) -> Any:
    """A solution attribute, or None where Gurobi ended without it."""
    import gurobipy as gp

    try:
        return np.array(owner.getAttr(name), dtype=np.float64)
    except (gp.GurobiError, AttributeError):
        return None
