"""From what the loop found to the result that the user gets."""

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adacone._devices import HOST
from adacone._model import Model, multiply
from adacone._problem import Problem
from adacone._result import Point, Result, Status
from adacone._types import Vector

MESSAGES = {
    Status.optimal: "the answer is within the tolerance on the given data",
    Status.infeasible: "a Farkas ray shows that no point is feasible",
    Status.unbounded: "there are a feasible point and an improving ray",
    Status.infeasible_or_unbounded: "there is an improving ray, but no feasible point was found",
    Status.iteration_limit: "max_iter is reached",
    Status.time_limit: "time_limit is reached",
    Status.interrupted: "the solve was interrupted",
    Status.stopped: "the callback stopped the solve",
}


@dataclass
class Tally:
    """The work of one call, over all its phases."""

    began: float = field(default_factory=time.perf_counter)
    iterations: int = 0
    conditionings: int = 0
    linear_solver: str = "none"

    @property
    def seconds(self) -> float:
        """The time since the call began."""
        return time.perf_counter() - self.began


class Verdict(NamedTuple):
    """Why the loop ended, and what it found."""

    status: Status
    point: Point
    certificate: Vector | None = None
    detail: str = ""


def in_sense(problem: Problem, value: float) -> float:
    """The user's objective for a value of the model's."""
    return problem.offset + (-value if problem.maximize else value)


def measure(problem: Problem, model: Model, x: Vector, y: Vector, z: Vector) -> Point:
    """A point of the model in the user's sense, with its errors."""
    primal, dual, gap = model.errors(x, y, z)
    if problem.maximize:
        y, z = 0.0 - y, 0.0 - z
    objective = in_sense(problem, HOST.dot(model.c, x))
    return Point(x=x, y=y, z=z, objective=objective, primal_residual=primal, dual_residual=dual, gap=gap)


def first_point(problem: Problem, model: Model) -> Point:
    """What there is to return before any iteration."""
    m, n = problem.shape
    return measure(problem, model, model.columns.origin, np.zeros(m), np.zeros(n))


def crossed_bounds(problem: Problem) -> Verdict | None:
    """The verdict on a problem with a lower bound above its upper bound, which needs no ray."""
    for kind, lower, upper, names in (
        ("variable", problem.lower, problem.upper, problem.column_names),
        ("row", problem.row_lower, problem.row_upper, problem.row_names),
    ):
        if (crossed := lower > upper).any():
            at = int(crossed.argmax())
            detail = f"{kind} {names[at] if names else at} has the bounds {lower[at]:g} > {upper[at]:g}"
            return Verdict(Status.infeasible, first_point(problem, Model.of(problem)), detail=detail)
    return None


def settle(ray: Verdict, search: Verdict) -> Verdict:
    """The verdict from an improving ray, which proves only the dual infeasible, and a search for a point."""
    if search.status is Status.infeasible:
        return search
    if search.status is Status.optimal:
        return Verdict(Status.unbounded, search.point, ray.certificate)
    detail = f"{MESSAGES[ray.status]}: {search.detail or MESSAGES[search.status]}"
    return Verdict(ray.status, search.point, ray.certificate, detail)


def to_result(problem: Problem, verdict: Verdict, tally: Tally) -> Result:
    """The result. What has no meaning under the status is NaN."""
    (status, point, ray, detail), (m, n) = verdict, problem.shape
    fields = dict(vars(point))
    if status in (Status.infeasible, Status.unbounded, Status.infeasible_or_unbounded):
        fields.update(y=np.full(m, np.nan), z=np.full(n, np.nan), dual_residual=math.nan, gap=math.nan)
        values = {Status.infeasible: math.inf, Status.unbounded: -math.inf}
        fields["objective"] = in_sense(problem, values.get(status, math.nan))
    if status is Status.infeasible:
        fields.update(x=np.full(n, np.nan), primal_residual=math.nan)
        if ray is not None:
            fields.update(y=ray.copy(), z=-multiply(problem.A.T, ray))
    return Result(
        **fields,
        status=status,
        iterations=tally.iterations,
        conditionings=tally.conditionings,
        seconds=tally.seconds,
        linear_solver=tally.linear_solver,
        message=detail or MESSAGES[status],
        certificate=ray,
    )
