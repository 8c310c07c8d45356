"""Adapters that keep a trace of the iterates. Errors are stored as base-10 logarithms, to two places."""

from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

import adacone
from adacone import Problem, Progress, Status
from adacone_bench import verify
from adacone_bench.experiments import textbook
from adacone_bench.jobs import Contestant
from adacone_bench.solvers import Answer, Request, Unavailable
from adacone_bench.solvers.adacone import AdaCone, answer_of
from adacone_bench.verify import Vector

CLOSE = 1e-6
"""The distance from the optimum at which the example counts as solved."""
SETTLED = 0.1
"""The relative error below which a single entry counts as settled."""


@dataclass(frozen=True, eq=False)
class Traced(Answer):
    trace: dict[str, Any] = field(default_factory=dict)


def under(adapter: str, solver: Contestant) -> tuple[Contestant, str]:
    """A solver's options under one of the harness's measuring adapters, and any reason to skip it."""
    if type(solver.adapter) is not AdaCone:  # its own adapter would be left out of a run under its name
        return solver, "this experiment takes only solvers with adacone's own adapter"
    return replace(solver, config={**solver.config, "_target_": adapter}), ""


class Tracer(AdaCone):
    def warm_up(self, request: Request) -> None:
        """Nothing here is timed."""

    def _follow(self, problem: Problem, request: Request) -> tuple[adacone.Result, list[Progress]]:
        steps: list[Progress] = []
        return self._run(problem, request, callback=steps.append), steps


class Errors(Tracer):
    """The harness's error at each check, in the 2-norm."""

    def solve(self, model: Problem, request: Request) -> Answer:
        result, steps = self._follow(model, request)
        errors = [verify.errors(model, step.x, step.y, step.z).error for step in steps]
        return traced(result, {"iteration": [step.iteration for step in steps], "log_error": _logs(errors)})


class Entries(Tracer):
    """The relative error of each entry of x − z, of which one term is zero at the optimum."""

    def solve(self, model: Problem, request: Request) -> Answer:
        x, z = _optimum(model)
        result, steps = self._follow(model, request)
        iterations = np.array([step.iteration for step in steps])
        errors = np.abs((np.array([step.x - step.z for step in steps]) - (x - z)) / (x - z))
        stays_below = np.logical_and.accumulate(errors[::-1] < SETTLED)[::-1]
        if result.status != Status.optimal:  # a dip just before the run was cut off shows nothing
            stays_below[len(steps) * 9 // 10 :] = False
        settled = [int(iterations[column.argmax()]) if column.any() else None for column in stays_below.T]
        kept = np.unique(np.geomspace(1, len(steps), 80).round().astype(int)) - 1
        return traced(
            result, {"iteration": iterations[kept], "log_error": _logs(errors[kept].T), "settled": settled}
        )


class Scaled(Tracer):
    """One method on DAE, Db and Ec, with the distance of Ex from the optimum. It runs to `max_iter`."""

    def solve(self, model: Problem, request: Request) -> Answer:
        method, mu, count = (self.options[key] for key in ("method", "mu", "max_iter"))
        rows, columns = np.array(self.options["rows"]), np.array(self.options["columns"])
        scaled = Problem(rows[:, None] * model.A * columns, rows * model.b, columns * model.c)
        if method == "plain":
            steps: list[Progress] = []
            adacone.solve(
                scaled, method="plain", mu=mu, tol=1e-15, max_iter=count, check_every=1, callback=steps.append
            )
            iterates = [(step.x, step.y) for step in steps]
        else:
            iterates = list(islice(getattr(textbook, method)(scaled, mu), count))
        optimum = _optimum(model)[0]
        distances = np.array([np.linalg.norm(columns * x - optimum) for x, _ in iterates])
        close = np.flatnonzero(distances < CLOSE)
        trace = {
            "iteration": list(range(1, len(iterates) + 1)),
            "log_error": _logs(distances),
            "condition_number": np.linalg.cond(scaled.A),
            "close_at": close[0] + 1 if close.size else None,
        }
        x, y = iterates[-1]
        return Traced(Status.iteration_limit, columns * x, rows * y, iterations=len(iterates), trace=trace)


def _optimum(problem: Problem) -> tuple[Vector, Vector]:
    """x and z from an independent solver."""
    found = linprog(problem.c, A_eq=problem.A, b_eq=problem.b)
    if not found.success:
        raise Unavailable("the problem has no optimum to measure from")
    return found.x, found.lower.marginals


def _logs(errors: ArrayLike) -> Vector:
    return np.log10(np.maximum(errors, 1e-17)).round(2)


def traced(result: adacone.Result, trace: dict[str, Any]) -> Traced:
    return Traced(**vars(answer_of(result)), trace=trace)
