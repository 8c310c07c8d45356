"""What a step asks of a linear solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from adacone._cones import ConeSet, Scaling
from adacone._devices.arrays import Vector
from adacone._engine.terms import CALL, WORD
from adacone._iterate.iteration import Carried, Iterate, iterate
from adacone._problem.standard import ArrayForm, ScaledMatrix

#: The interior-point method typically takes this many steps.
INTERIOR_POINT_STEPS = 18


class Breakdown(ArithmeticError):
    """The arithmetic has failed for good, which ends the solve as a numerical error."""


class Unreliable(ArithmeticError):
    """This linear solver cannot be accurate enough on this matrix, so the next one must take over."""


class Cost(NamedTuple):
    """Predicted seconds for the set-up, a factorisation and a step; and memory in bytes."""

    setup: float
    factor: float
    step: float
    memory: float

    @property
    def total(self) -> float:
        """The time of a typical solve."""
        return self.setup + 15 * self.factor + 200 * self.step

    def plus(self, *others: "Cost") -> "Cost":
        """The sum of several costs."""
        return Cost(*map(sum, zip(self, *others, strict=True)))


def best_interval(ratio: float) -> float:
    """The interval that takes the least time, if a conditioning costs as much as `ratio` iterations.

    On Netlib, four times the interval takes about twice the iterations and half the conditionings.
    """
    return math.sqrt(5 * ratio)


class Measurement(NamedTuple):
    """What a check needs to know about a point."""

    #: A pair in the domain and its dual, and a point near x that solves Au = b as well as any that is known.
    x: Vector
    z: Vector
    u: Vector
    #: b − Ax, or a vector of about its size.
    primal: Vector
    #: The objective's gradient c + Px, and that minus Aᵀy.
    gradient: Vector
    reduced_cost: Vector
    #: bᵀy.
    dual_value: float
    #: yᵀ(b − Ax), which is how far the primal residual moves the objective.
    primal_effect: float
    #: Gives y, which may take work. It stays valid as the solve goes on.
    y: Callable[[], Vector]
    #: How much relative error the figures above may hide.
    uncertainty: float = 0.0


class LinearSolver(ABC):
    """Factors and solves (P + W⁻¹)Δx − AᵀΔy = dual and AΔx + δΔy = primal, where W = O².

    The small δ ≥ 0 keeps a factorisation stable. It does not bias the answer, because the right-hand sides
    are residuals and Δy tends to 0. A linear solver holds a form and a factor, and never an iterate.
    """

    name: str
    #: Whether a more accurate linear solver stands behind this one, should progress be poor.
    has_fallback = False
    #: Whether O must be diagonal, and should change only seldom.
    is_uniform = False
    #: How many conditionings it may take before the next linear solver would have been cheaper.
    patience = math.inf
    #: How far log O² may be from log μ, for this solver's precision to follow it.
    max_spread = math.inf
    #: The iterations between checks, unless the settings say otherwise.
    check_every = 10
    form: ArrayForm
    scaling: Scaling

    def __init__(self, matrix: ScaledMatrix, cost: Cost) -> None:
        self.matrix, self.device, self.cost = matrix, matrix.device, cost

    def load(self, form: ArrayForm) -> None:
        """Take a new b and c, and forget the factors so far."""
        self.form = form

    def conditioning_interval(self) -> int:
        """How many iterations should share one O: a multiple of 10, unless the costs are known better."""
        return 10 * max(round(best_interval(self.cost.factor / self.cost.step) / 10), 1)

    @abstractmethod
    def factor(self, scaling: Scaling) -> None:
        """Take a new O, or one close to it that is cheaper, as `self.scaling`."""

    def products(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """Ax and Aᵀy."""
        return self.matrix.times(x), self.matrix.transpose_times(y)

    def gradient(self, x: Vector) -> Vector:
        """c + Px."""
        return self.matrix.gradient(self.form, x)

    def measure_point(
        self, x: Vector, y: Vector, z: Vector, u: Vector, products: tuple[Vector, Vector] | None = None
    ) -> Measurement:
        """The measurement of any point. `products` are Ax and Aᵀy, if they are known."""
        (ax, aty), b = products or self.products(x, y), self.form.b
        primal, gradient = b - ax, self.gradient(x)
        dual_value, effect = self.device.reduce((b, y), (y, primal))
        return Measurement(x, z, u, primal, gradient, gradient - aty, dual_value, effect, lambda: y)

    # These two serve the interior-point method.

    def interior_point_cost(self, cones: ConeSet) -> float:
        """Its cost, in conditionings with their splitting steps; infinite if this solver cannot serve it."""
        return math.inf

    def factor_on_path(self, scaling: Scaling) -> None:
        """Take the O of a step."""
        self.factor(scaling)

    # The rest serves splitting. A solver may replace it with a quicker way to the same iterates.

    def carry(self, y: Vector) -> Carried:
        """y, with whatever else the solver would rather update from step to step than compute afresh."""
        return y

    def refreshed(self, y: Carried) -> Carried:
        """The same y, after an exact check has contradicted what was only being updated."""
        return y

    @abstractmethod
    def step(self, x: Vector, y: Carried, z: Vector) -> tuple[Vector, Carried]:
        """Δx and the next y. It must not wait for the device."""

    def advance(self, s: Vector, y: Carried, count: int, relaxation: float = 1.0) -> Iterate:
        """`count` iterations from s and y."""
        return iterate(s, y, self.scaling, self.step, count, relaxation)

    def measure(self, current: Iterate) -> Measurement:
        """The measurement of the latest iterate."""
        return self.measure_point(current.x, current.y, current.z, current.u)


class WholeSystemSolver(LinearSolver):
    """A linear solver that takes any right-hand side as it is. Every kind of step follows from that."""

    @abstractmethod
    def solve(self, dual: Vector, primal: Vector) -> tuple[Vector, Vector]:
        """Δx and Δy."""

    def step(self, x: Vector, y: Carried, z: Vector) -> tuple[Vector, Carried]:
        ax, aty = self.products(x, y)
        dx, dy = self.solve(z - self.gradient(x) + aty, self.form.b - ax)
        return dx, y + dy

    def interior_point_cost(self, cones: ConeSet) -> float:
        """Beside the factor, an interior-point step makes about four solves and many passes over vectors."""
        if cones.semidefinite:
            return math.inf
        cost, passes = self.cost, 300 * CALL + 100 * self.matrix.shape[1] * WORD
        splitting = cost.factor + self.conditioning_interval() * cost.step + passes
        return INTERIOR_POINT_STEPS * (cost.factor + 8 * cost.step + passes) / splitting
