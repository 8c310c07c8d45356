"""The central-path step: a predictor and correctors for each factorisation, as in an interior-point method.

x stays strictly inside the domain and z inside its dual, and O is the scaling that takes both to one point
λ = O⁻¹x = Oz. The *level* is the mean product of x and z, which the path leads to 0. A step solves the linear
system of splitting, under this O, for the primal and dual residuals and for an *aim*: the sum O⁻¹Δx + OΔz
that would bring every product to a chosen level.
"""

import math
from typing import NamedTuple

import numpy as np

from adacone._cones import InteriorPair, Scaling
from adacone._cones.base import TINY, Outside
from adacone._cones.bounds import Bounds, BoundsPair
from adacone._devices import HOST
from adacone._devices.arrays import Vector
from adacone._devices.stopwatch import check_deadline
from adacone._iterate.linear import Breakdown, Direction, LinearSolver, Measurement, Newton
from adacone._iterate.policies.auto import typical
from adacone._iterate.step import Step
from adacone._problem.model import Triple
from adacone._rules import on

#: The path typically takes this many steps.
STEPS = 18
#: From afar, it starts this many times further inside than the norms of the data and of a given point.
FAR = 10.0
#: A point with the error e is moved inside by LIFT·e^¾ of its typical entry, but by at most the second.
LIFT, MOST_LIFT = 30.0, 3.0
#: A variable's W⁻¹ is at least this share of what a bound would give it at a distance of its own size.
PROXIMAL = 0.01
#: The most correctors after the first, and the most refinements of a step.
CORRECTORS, REFINEMENTS = 2, 12
#: A step is cut short if rounding leaves this many times the dual error that it may, and then δ grows.
SPOILT = 300.0
#: δ as a share of the diagonal: at first, and its limits.
FIRST_SHARE, LEAST_SHARE, MOST_SHARE = 1e-12, 1e-16, 1e-8


def path_cost(linear: LinearSolver) -> float:
    """The predicted cost of the whole path, counted in conditionings with their splitting steps."""
    if linear.device is not HOST:
        return math.inf
    return STEPS * linear.path_step_cost()


class Interior(NamedTuple):
    """A point. Each finite bound has a distance and a multiplier of its own."""

    x: Vector
    y: Vector
    #: The multipliers of the cones' entries, and 0 elsewhere.
    z: Vector
    distances: Vector
    multipliers: Vector


class State(NamedTuple):
    """A point with its Ax and Aᵀy, and what the steps so far have left."""

    point: Interior
    products: tuple[Vector, Vector]
    #: The point before the last step, to fall back towards if rounding has left this one outside.
    before: Interior | None
    #: The shares of the first primal and dual residuals that are left, and the first level.
    infeasibility: tuple[float, float]
    first_level: float
    #: The share for δ.
    share: float


class Trial(NamedTuple):
    """A direction. The lists have an entry for the bounds, and then for each family of cones."""

    direction: Direction
    aims: list[Vector]
    #: The shares of the primal and of the dual residual that a whole step removes.
    removed: tuple[float, float]
    #: The scaled changes of x and of z, and how far each can go.
    changes: list[tuple[Vector, Vector]]
    lengths: tuple[float, float]


class CentralPath(Step[State]):
    """It runs on the host. `error` is that of the point to start from, or infinite to use only its size."""

    kind = "central_path"

    def __init__(self, linear: LinearSolver, error: float = math.inf) -> None:
        super().__init__(linear)
        form, self._error = linear.form, error
        self._form, self._bounds, self._families = form, Bounds(form.domain), form.domain.cones.families
        self._degree = len(self._bounds.at) + sum(family.degree for family in self._families)
        #: With P, or with a cone that is not its own dual, x and z must take steps of one length.
        self._one_length = form.curvature is not None or not all(f.dual() for f in self._families)

    def start(self, point: Triple | None) -> State:
        form, bounds, domain, norm = self._form, self._bounds, self._form.domain, HOST.norm
        x, y, z = domain.origin.copy(), np.zeros(len(form.b)), np.zeros(len(form.c))
        sizes = (norm(point.x), norm(point.z)) if point else (0.0, 0.0)
        if point and self._error < math.inf:
            x, y, z = domain.project(point.x), point.y, domain.project_dual(point.z)
            lift = min(LIFT * self._error**0.75, MOST_LIFT)
            of_x, of_z = (
                lift * max(a / math.sqrt(len(x)), b) for a, b in zip(sizes, form.typical, strict=True)
            )
        else:
            of_x, of_z = (FAR * max(each) for each in zip(sizes, form.sizes, form.typical, strict=True))
        x, distances = bounds.inside(x, of_x)
        multipliers = (of_z + np.maximum(bounds.signs * z[bounds.at], 0.0)) * of_x / distances
        z = z * bounds.conic
        for family in self._families:
            centre_x, centre_z = family.centre()
            x[family.members] += of_x * centre_x
            z[family.members] += of_z * centre_z
        first = Interior(x, y, z, distances, multipliers)
        level = self._level(first) or of_x * of_z
        return self.condition(State(first, self.linear.products(x, y), None, (1.0, 1.0), level, FIRST_SHARE))

    def _level(self, point: Interior) -> float:
        total = HOST.dot(point.x, point.z) + HOST.dot(point.distances, point.multipliers)
        return max(total, 0.0) / max(self._degree, 1)

    def left(self, state: State) -> float:
        return max(*state.infeasibility, self._level(state.point) / state.first_level)

    def condition(self, state: State) -> State:
        state, pairs = self._inside(state)
        point, (typical_x, typical_z) = state.point, self._form.typical
        size, level = np.abs(point.x) + typical(HOST, point.x) + typical_x, self._level(point)
        least = PROXIMAL * (level or 1e-6 * typical_x * typical_z) / size**2
        self._intervals = BoundsPair(self._bounds, point.distances, point.multipliers, least)
        self._pairs: list[InteriorPair] = [self._intervals, *pairs]
        scale = self._intervals.scale
        for family, pair in zip(self._families, pairs, strict=True):
            scale[family.members] = np.exp(pair.metric.log_scale)[family.owner] if pair.metric else 1.0
        metrics = [pair.metric for pair in pairs if pair.metric]
        scaling = Scaling(self._form.domain, scale, typical_x / typical_z, metrics)
        self.linear.factor_on_path(scaling, pairs, state.share)
        return state

    def _inside(self, state: State) -> tuple[State, list[InteriorPair]]:
        """The cones' pairs, after taking back a part of the last step if it has left a cone."""
        self._pairs = []  # frees the last ones
        for _ in range(20):
            point = state.point
            try:
                return state, [f.paired(point.x[f.members], point.z[f.members]) for f in self._families]
            except Outside:
                point = Interior(
                    *((3 * a + b) / 4 for a, b in zip(point, state.before or point, strict=True))
                )
                state = state._replace(point=point, products=self.linear.products(point.x, point.y))
        raise Breakdown("rounding has taken the central path out of the cones")

    def advance(self, state: State, count: int) -> State:
        linear, bounds, point, (ax, aty) = self.linear, self._bounds, state.point, state.products
        dual = point.z + bounds.gather(point.multipliers) + aty - linear.gradient(point.x)
        primal, level = self._form.b - ax, self._level(point)
        self._drift = bounds.distances(point.x) - point.distances
        with linear.threads():
            trial, fall = self._corrected(linear.newton(primal, dual), level, state)
            trial, (dx, dy, dz), share = self._refined(trial, primal, dual, state)

        # A step stops short of the boundary: by a tenth if it is short, and by less where the path is easy.
        most = 0.9 + 0.09 * min(*trial.lengths, 1.0) if self._families else min(max(0.99, 1 - fall), 0.9999)
        along_x, along_z = (min(most * length, 1.0) for length in trial.lengths)
        distances, multipliers = self._intervals.unscaled(*trial.changes[0])
        new = Interior(
            point.x + along_x * dx,
            point.y + along_z * dy,
            point.z + along_z * dz * bounds.conic,
            point.distances + along_x * distances,
            point.multipliers + along_z * multipliers,
        )
        (of_primal, of_dual), removed = state.infeasibility, trial.removed
        left = of_primal * (1 - along_x * removed[0]), of_dual * (1 - along_z * removed[1])
        return State(new, linear.products(new.x, new.y), point, left, state.first_level, share)

    def _corrected(self, solve: Newton, level: float, state: State) -> tuple[Trial, float]:
        """Mehrotra's predictor and corrector, and then Gondzio's; and the share of the level aimed at."""
        pairs = self._pairs
        trial = self._trial(solve, [-pair.point for pair in pairs], (1.0, 1.0))
        (along_x, along_z), reached = (min(length, 1.0) for length in trial.lengths), 0.0
        for pair, (dx, dz) in zip(pairs, trial.changes, strict=True):
            reached += HOST.dot(pair.point + along_x * dx, pair.point + along_z * dz)
        fall = min(max(reached, 0.0) / (self._degree * level + TINY), 1.0) ** 3
        # Without an interior point, residuals that fell faster than the level would drive the iterates away.
        kept = fall * level / state.first_level * on("keep_pace")
        of_primal, of_dual = (1 - min(kept / (left + TINY), fall) for left in state.infeasibility)
        removed = of_primal, of_dual
        # A predictor that gets nowhere would overstate the second-order effect.
        trust = min(along_x / 0.3, along_z / 0.3, 1.0)
        changes = zip(pairs, trial.changes, strict=True)
        trial = self._trial(
            solve, [pair.aim(fall * level, trust * dx, dz) for pair, (dx, dz) in changes], removed
        )

        for _ in range(CORRECTORS * on("correctors")):
            if min(trial.lengths) > 0.9:
                break
            along_x, along_z = (min(1.3 * length + 0.1, 1.0) for length in trial.lengths)
            changes = zip(pairs, trial.changes, strict=True)
            other = self._trial(
                solve, [p.recentred(fall * level, *d, along_x, along_z) for p, d in changes], removed
            )
            if not sum(other.lengths) > 1.01 * sum(trial.lengths):
                break
            trial = other
        return trial, fall

    def _trial(self, solve: Newton, aims: list[Vector], removed: tuple[float, float]) -> Trial:
        check_deadline()
        aim = self._intervals.whole(aims[0], self._drift * removed[0])
        for family, own in zip(self._families, aims[1:], strict=True):
            aim[family.members] = own
        return self._with_lengths(solve(aim, *removed), aims, removed)

    def _with_lengths(self, direction: Direction, aims: list[Vector], removed: tuple[float, float]) -> Trial:
        scaled = [self._intervals.local(direction.scaled, self._drift * removed[0])]
        scaled += [direction.scaled[family.members] for family in self._families]
        changes = [(dx, aim - dx) for dx, aim in zip(scaled, aims, strict=True)]
        reaches = [pair.reach(*change) for pair, change in zip(self._pairs, changes, strict=True)]
        along_x, along_z = (min(2.0, *side) for side in zip(*reaches, strict=True))
        if self._one_length:
            along_x = along_z = min(along_x, along_z)
        return Trial(direction, aims, removed, changes, (along_x, along_z))

    def _refined(
        self, trial: Trial, primal: Vector, dual: Vector, state: State
    ) -> tuple[Trial, Triple, float]:
        """The trial and its step after iterative refinement, and the next share for δ.

        A step may leave a hundredth of each residual, or an error that is far below the gap. δ leaves an
        error in the primal equation, and rounding in 1/δ leaves one in the dual. So δ moves to balance them.
        """
        linear, norm, form, point, share = self.linear, HOST.norm, self._form, state.point, state.share
        size_x, size_z = norm(point.x) + form.typical[0], norm(point.y) + form.sizes[1] + form.typical[1]
        floor = 1e-16 + 1e-4 * min(self._level(point) * self._degree / (size_x * size_z), 1.0)
        for_primal, for_dual = norm(primal) / 100 + floor * size_x, norm(dual) / 100 + floor * size_z
        primal, dual = primal * trial.removed[0], dual * trial.removed[1]
        m = len(primal)
        weights: Vector = np.repeat([1 / for_primal, 1 / for_dual], [m, len(dual)])

        def effect(step: Triple) -> Vector:
            """What a step takes off the two residuals, against what may be left of them."""
            ax, aty = linear.products(step.x, step.y)
            return np.concatenate([ax, linear.gradient(step.x) - form.c - aty - step.z]) * weights

        step = trial.direction.unscaled()
        rest = weights * np.concatenate([primal, dual]) - effect(step)
        if norm(rest) > 0.1 and on("balanced_delta"):
            share *= min(max(math.sqrt((norm(rest[m:]) + TINY) / (norm(rest[:m]) + TINY)), 0.01), 100.0)

        # The corrections are combined by least squares, as in GMRES, which copes with a δ that is too large.
        parts: list[list[Vector]] = []
        effects, left, before = [], rest, math.inf
        while 1 < norm(left) < 0.97 * before and len(parts) < REFINEMENTS * on("refinement"):
            check_deadline()
            fix = linear.newton(*np.split(left / weights, [m]))(0 * dual, 1.0, 1.0)
            change = fix.unscaled()
            if not math.isfinite(size := norm(own := effect(change))) or not size:
                break
            parts.append([part / size for part in (*change, fix.scaled)])
            effects.append(own / size)
            amounts = np.linalg.lstsq(np.transpose(effects), rest)[0]
            left, before = rest - amounts @ effects, norm(left)
        if parts:
            firsts = *step, trial.direction.scaled
            dx, dy, dz, scaled = (v + amounts @ own for v, *own in zip(firsts, *parts, strict=True))
            step = Triple(dx, dy, dz)
            trial = self._with_lengths(Direction(scaled, lambda: step), trial.aims, trial.removed)
        if (spoilt := norm(left[m:]) / SPOILT) > 1 and on("spoilt_steps"):
            along_x, along_z = (min(length, 1 / spoilt) for length in trial.lengths)
            trial, share = trial._replace(lengths=(along_x, along_z)), max(share, 3 * state.share)
        return trial, step, min(max(share, LEAST_SHARE), MOST_SHARE)

    def measure(self, state: State) -> Measurement:
        point, domain, (ax, aty) = state.point, self._form.domain, state.products
        x = np.minimum(np.maximum(point.x, domain.lower), domain.upper)
        # A distant bound gets no multiplier, or else it would count towards the size of the data.
        near = point.distances < FAR * (np.abs(x[self._bounds.at]) + self._form.typical[0])
        z = point.z + self._bounds.gather(point.multipliers * near)
        if (x != point.x).any():
            ax = self.linear.products(x, point.y)[0]
        found = self.linear.measure_point(x, point.y, z, x, (ax, aty))
        # Without an interior point x grows, and its product with the dual residual can cancel the gap.
        return found._replace(dual_effect=HOST.dot(x, found.reduced_cost - z))
