"""What a solve reports: its status, its answer, and its progress on the way."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

from adacone._devices.arrays import Vector


class Status(StrEnum):
    """How a solve ended. The first three are claimed only after a check on the user's own data.

    Attributes:
        optimal: The answer is within the tolerance.
        infeasible: No point is feasible.
        unbounded: The objective has no bound.
        infeasible_or_unbounded: There is an improving ray, but no feasible point was found.
        iteration_limit: `max_iter` was reached.
        time_limit: `time_limit` was reached.
        interrupted: Ctrl-C was pressed.
        stopped: The callback, or the matched-accuracy rule, ended the solve.
        numerical_error: Progress stalled or the arithmetic failed. The message gives the likely cause.

    Example:
        >>> import adacone
        >>> adacone.solve(adacone.Problem([[1, 1]], [-1], [1, 1])).status == "infeasible"
        True
    """

    optimal = "optimal"
    infeasible = "infeasible"
    unbounded = "unbounded"
    infeasible_or_unbounded = "infeasible_or_unbounded"
    iteration_limit = "iteration_limit"
    time_limit = "time_limit"
    interrupted = "interrupted"
    stopped = "stopped"
    numerical_error = "numerical_error"


@dataclass(frozen=True, eq=False, kw_only=True)
class Point:
    """A primal-dual point in the user's terms, with c + Px = Aᵀy + z, and its relative errors."""

    x: Vector = field(repr=False)
    y: Vector = field(repr=False)
    z: Vector = field(repr=False)
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float

    @property
    def error(self) -> float:
        """The largest of the two residuals and the gap; NaN if one of them is."""
        primal, dual, gap = self.primal_residual, self.dual_residual, self.gap
        return max(primal, dual, gap) if primal == primal and dual == dual and gap == gap else math.nan


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress(Point):
    """The current iterate, as a callback receives it.

    Attributes:
        x, y, z, objective, primal_residual, dual_residual, gap, error: As in `Result`.
        iteration, conditionings, seconds: The work so far.

    Example:
        >>> import adacone
        >>> problem = adacone.Problem([[1, 2, 3]], [6], [1, 1, 1])
        >>> adacone.solve(problem, callback=lambda progress: progress.error < 1).status
        <Status.stopped: 'stopped'>
    """

    iteration: int
    conditionings: int
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Point):
    """The outcome of a solve. At a limit it holds the best iterate that was checked.

    Attributes:
        status, message: How the solve ended, as a `Status` and in words.
        x, y, z: The variables, the rows' multipliers and the variables' multipliers, with c + Px = Aᵀy + z.
        objective: The objective at x, in the problem's own sense and with its offset.
        primal_residual, dual_residual, gap: The relative errors on the problem's own data.
        error: The largest of those three.
        certificate: A Farkas ray y if the problem is infeasible, and an improving ray of x if it is
            unbounded or infeasible_or_unbounded.
        iterations, conditionings, seconds: The work.
        steps: How many of the iterations were of each kind: "splitting", "central_path" or "active_set".
        rounding_excused: Whether the errors leave out residuals that float64 cannot tell from 0, because
            the answer could not pass otherwise.
        vertex: Whether HiGHS's crossover has moved the answer to a basic solution, as `vertex=True` asks.
        linear_solver: The name of the linear solver that was last in use.

    Example:
        >>> import adacone
        >>> result = adacone.solve(adacone.Problem([[1, 2, 3]], [6], [1, 1, 1]))
        >>> result.x.round(6).tolist(), result.error <= 1e-8
        ([0.0, 0.0, 2.0], True)
    """

    status: Status
    iterations: int
    conditionings: int
    seconds: float
    linear_solver: str
    message: str
    certificate: Vector | None = field(default=None, repr=False)
    steps: dict[str, int] = field(default_factory=dict)
    rounding_excused: bool = False
    vertex: bool = False
    #: Whether a solve that stalled came near the optimum, for CVXPY's `optimal_inaccurate`.
    _inaccurate: bool = field(default=False, repr=False)
