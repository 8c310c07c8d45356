"""From what the loop found to the result that the user gets."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adacone._check.residuals import Residuals
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._devices.stopwatch import Stopwatch
from adacone._problem import Problem
from adacone._problem.model import Model, Triple
from adacone._problem.result import Point, Result, Status

MESSAGES = {
    Status.optimal: "the answer is within the tolerance on the given data",
    Status.infeasible: "a Farkas ray shows that no point is feasible",
    Status.unbounded: "there are an improving ray and a point that is feasible within the tolerance",
    Status.infeasible_or_unbounded: "there is an improving ray, but no feasible point was found",
    Status.iteration_limit: "max_iter is reached",
    Status.time_limit: "time_limit is reached",
    Status.interrupted: "the solve was interrupted",
    Status.stopped: "the callback stopped the solve",
}
EXCUSED = ", once residuals that float64 cannot tell from 0 are left out"
#: An iterate that has outgrown the data by this factor is probably running away.
RUNNING_AWAY = 1e4


@dataclass
class Work:
    """The work that one call has done, over all its phases."""

    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    iterations: int = 0
    conditionings: int = 0
    linear_solver: str = "none"
    steps: dict[str, int] = field(default_factory=dict)

    def count(self, kind: str, steps: int) -> None:
        """Add steps of one kind."""
        self.iterations, self.steps[kind] = self.iterations + steps, self.steps.get(kind, 0) + steps

    @property
    def seconds(self) -> float:
        """The time since the call began, less any spent on compiling and loading kernels."""
        return self.stopwatch.seconds


class Verdict(NamedTuple):
    """Why the loop ended, and what it found."""

    status: Status
    point: Point
    certificate: Vector | None = None
    detail: str = ""
    #: Whether a solve that stalled came near the optimum.
    inaccurate: bool = False
    #: Whether an answer passed only because residuals that cannot be told from 0 were left out.
    excused: bool = False


def measure(model: Model, point: Triple, tol: float = 0.0) -> tuple[Point, Residuals]:
    """A point of the model in the user's sense, with its errors."""
    residuals, (x, y, z) = Residuals(model, point), point
    primal, dual, gap = residuals.errors(tol)
    y, z = 0.0 + model.sign * y, 0.0 + model.sign * z
    value = 0.0 + model.sign * (residuals.value + model.constant)
    return Point(
        x=x, y=y, z=z, objective=value, primal_residual=primal, dual_residual=dual, gap=gap
    ), residuals


def first_point(model: Model) -> Point:
    """What there is to return before any iteration."""
    return measure(model, model.zeros()._replace(x=model.columns.origin))[0]


def crossed_bounds(problem: Problem) -> Verdict | None:
    """The verdict on a problem with a lower bound above its upper bound, which needs no ray."""
    for kind, lower, upper, names in (
        ("variable", problem.lower, problem.upper, problem.column_names),
        ("row", problem.row_lower, problem.row_upper, problem.row_names),
    ):
        if (crossed := lower > upper).any():
            at = int(crossed.argmax())
            detail = f"{kind} {names[at] if names else at} has the bounds {lower[at]:g} > {upper[at]:g}"
            return Verdict(Status.infeasible, first_point(Model.of(problem)), detail=detail)
    return None


def settle(ray: Verdict, search: Verdict) -> Verdict:
    """The verdict from an improving ray, which proves only the dual infeasible, and a search for a point."""
    if search.status is Status.infeasible:
        return search
    if search.status is Status.optimal:
        return Verdict(Status.unbounded, search.point, ray.certificate)
    detail = f"{MESSAGES[ray.status]}: {search.detail or MESSAGES[search.status]}"
    return Verdict(ray.status, search.point, ray.certificate, detail)


def likely_cause(error: float, rounded: bool, primal_growth: float, dual_growth: float) -> str:
    """A message for a stall. The growths compare x and z with the sizes that the data suggests."""
    if rounded and max(primal_growth, dual_growth) <= RUNNING_AWAY:
        cause = "The residuals are down to rounding error. Use a larger tol, or rescale the model"
    elif primal_growth > max(RUNNING_AWAY, dual_growth):
        cause = (
            "The variables keep growing, so the objective is probably unbounded, or its best value is never "
            "attained, as when maximising √x, or is too large for these units. Bound or rescale the variables"
        )
    elif dual_growth > RUNNING_AWAY:
        cause = (
            "The multipliers keep growing, so the constraints probably leave no interior or are barely "
            "infeasible, as with discs that only touch, or the answer is too large for these units. Loosen "
            "the constraints slightly, write them as equalities, or rescale the model"
        )
    else:
        cause = (
            "The problem is probably ill-conditioned: its constraints are nearly dependent or leave no "
            "interior, or its numbers span many orders of magnitude. Use a larger tol, or rescale the model"
        )
    return f"progress has stalled at an error of {error:.1e}. {cause}"


def to_result(problem: Problem, verdict: Verdict, work: Work) -> Result:
    """The result. What has no meaning under the status is NaN."""
    (status, point, ray, detail, inaccurate, excused), (m, n) = verdict, problem.shape
    fields = dict(vars(point))
    if status in (Status.infeasible, Status.unbounded, Status.infeasible_or_unbounded):
        fields.update(y=np.full(m, np.nan), z=np.full(n, np.nan), dual_residual=math.nan, gap=math.nan)
        values = {Status.infeasible: math.inf, Status.unbounded: -math.inf}
        fields["objective"] = values.get(status, math.nan) * (-1 if problem.maximize else 1)
    if status is Status.infeasible:
        fields.update(x=np.full(n, np.nan), primal_residual=math.nan)
        if ray is not None:
            fields.update(y=ray.copy(), z=-HOST.multiply(problem.A, ray, transpose=True))
    return Result(
        **fields,
        status=status,
        iterations=work.iterations,
        conditionings=work.conditionings,
        seconds=work.seconds,
        linear_solver=work.linear_solver,
        message=(detail or MESSAGES[status]) + EXCUSED * excused,
        steps=dict(work.steps),
        rounding_excused=excused,
        certificate=ray,
        _inaccurate=inaccurate,
    )
