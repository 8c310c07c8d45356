"""The harness's own measure of an answer. It shares no code with any solver, and never copies A."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, lsqr

from adacone import Cone, Problem

Vector = NDArray[np.float64]

ROUNDING_FLOOR = 1e-12
"""The least relative residual or gap that the matched-accuracy rule asks for."""


@dataclass(frozen=True)
class Errors:
    """Relative errors in the 2-norm. One that cannot be measured is infinite, never NaN."""

    primal: float = math.inf
    """The distance of Ax from its bounds and cones, over 1 + ‖b‖."""
    dual: float = math.inf
    """‖c − Aᵀy − z‖ over 1 + ‖c‖, once y and z are moved to their dual cones."""
    cone: float = math.inf
    """The distance of x from its bounds and cones, or of (y, z) from the dual cones, scaled likewise."""
    gap: float = math.inf
    """|primal − dual objective| over 1 + |primal| + |dual|."""
    objective: float = math.nan

    @property
    def error(self) -> float:
        return max(self.primal, self.dual, self.cone, self.gap)


class Targets(NamedTuple):
    """What Algorithm 2 must beat, and whether either figure was raised to the rounding floor."""

    residual: float
    gap: float
    floored: bool


@np.errstate(all="ignore")
def errors(problem: Problem, x: Vector | None, y: Vector | None, z: Vector | None = None) -> Errors:
    """Measure an answer in the convention c = Aᵀy + z. Without z, the most favourable one is taken."""
    m, n = problem.shape
    if (x := _finite(x, n)) is None:
        return Errors()
    rows, columns = _sets(problem)
    activity = problem.A @ x
    b_norm = rows.scale(activity)
    primal = _ratio(rows.distance(activity), b_norm)
    outside = _ratio(columns.distance(x), math.hypot(b_norm, columns.scale(x)))
    objective = float(problem.c @ x + problem.offset)
    if (y := _finite(y, m)) is None or (z is not None and (z := _finite(z, n)) is None):
        return Errors(primal=primal, objective=objective)

    sense = _sense(problem)
    c, y, z = sense * problem.c, sense * y, None if z is None else sense * z
    c_norm = _norm(c)
    wrong_y = _norm(y - rows.project_dual(y))
    wrong_z = 0.0 if z is None else _norm(z - columns.project_dual(z))
    cone = max(outside, _ratio(math.hypot(wrong_y, wrong_z), c_norm))

    def measure(rows: _Set, columns: _Set) -> Errors:
        signed_y = rows.project_dual(y)
        reduced = c - problem.A.T @ signed_y
        signed_z = columns.project_dual(reduced if z is None else z)
        bound = sense * (rows.support(signed_y) + columns.support(signed_z)) + problem.offset
        gap = _ratio(abs(objective - bound), abs(objective) + abs(bound))
        return Errors(primal, _ratio(_norm(reduced - signed_z), c_norm), cone, gap, objective)

    # A speck of a multiplier on a distant bound makes a vast gap. Set to zero, it is a speck of dual residual
    # instead, and as valid an answer. The two charges are equal at about this distance.
    reach = (1 + 2 * abs(objective)) / (1 + c_norm)
    nearby = [measure(rows.within(r, activity), columns.within(r, x)) for r in (1e4 * reach, reach)]
    return min([measure(rows, columns), *nearby], key=lambda found: max(found.dual, found.gap))


@np.errstate(all="ignore")
def infeasibility_error(problem: Problem, ray: Vector | None) -> float:
    """How far a Farkas ray y is from a proof. An error ε rules out every x with ‖x‖ < 1/ε.

    Positive entries pair with lower bounds. Crossed bounds are a proof in themselves, and need no ray.
    """
    if np.any(problem.lower > problem.upper) or np.any(problem.row_lower > problem.row_upper):
        return 0.0
    if (ray := _finite(ray, problem.shape[0])) is None:
        return math.inf
    rows, columns = _sets(problem)
    y = rows.project_dual(ray)
    reduced = -(problem.A.T @ y)
    z = columns.project_dual(reduced)
    return _per_unit(_norm(reduced - z), rows.support(y) + columns.support(z))


@np.errstate(all="ignore")
def unboundedness_error(problem: Problem, x: Vector | None, ray: Vector | None) -> float:
    """How far a point is from feasible, or a ray from staying feasible per unit of objective gained."""
    m, n = problem.shape
    if (x := _finite(x, n)) is None or (ray := _finite(ray, n)) is None:
        return math.inf
    point = errors(problem, x, np.zeros(m))
    rows, columns = (side.recession() for side in _sets(problem))
    drift = math.hypot(rows.distance(problem.A @ ray), columns.distance(ray))
    return max(point.primal, point.cone, _per_unit(drift, -_sense(problem) * float(problem.c @ ray)))


@np.errstate(all="ignore")
def match_targets(problem: Problem, x: Vector | None, y: Vector | None) -> Targets | None:
    """A rival's ‖Ax − b‖ and |bᵀy − cᵀx|, each raised to the rounding floor. None if it has no answer."""
    b = _right_hand_side(problem)
    if (x := _finite(x, problem.shape[1])) is None or (y := _finite(y, len(b))) is None:
        return None
    primal, dual = float(problem.c @ x), float(b @ y)
    residual, gap = _norm(problem.A @ x - b), abs(primal - dual)
    if not math.isfinite(residual + gap):
        return None
    least_residual = ROUNDING_FLOOR * (1 + _norm(b))
    least_gap = ROUNDING_FLOOR * (1 + abs(primal) + abs(dual))
    floored = residual < least_residual or gap < least_gap
    return Targets(max(residual, least_residual), max(gap, least_gap), floored)


@np.errstate(all="ignore")
def match_quantities(
    problem: Problem, x: Vector | None, y: Vector | None, z: Vector | None
) -> tuple[float, float]:
    """Algorithm 2's side of the rule: ‖Ax − b‖ and |(A†b)ᵀ(c − z) − cᵀx|. Infinite without an answer."""
    A, b, c = problem.A, _right_hand_side(problem), problem.c
    x, y, z = _finite(x, len(c)), _finite(y, len(b)), _finite(z, len(c))
    if x is None or y is None or z is None:
        return math.inf, math.inf
    # (A†b)ᵀ(c − z) = bᵀy + (A†b)ᵀ(c − z − Aᵀy). The last factor is small, so a rough A†b is enough.
    operator = LinearOperator(A.shape, matvec=lambda v: A @ v, rmatvec=lambda v: A.T @ v, dtype=np.float64)
    least_norm = lsqr(operator, b, atol=1e-8, btol=1e-8)[0]
    return _norm(A @ x - b), abs(float(b @ y - c @ x + least_norm @ (c - z - A.T @ y)))


class _Lorentz:
    """Blocks of a vector that lie in Lorentz cones, plain or rotated. Each is its own dual."""

    def __init__(self, cones: tuple[Cone, ...]) -> None:
        starts, sizes, rotated = np.array(cones, dtype=np.intp).reshape(-1, 3).T
        self.heads = np.cumsum(sizes) - sizes
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self.entries = np.arange(sizes.sum()) + (starts - self.heads)[self.owner]
        self.turned = self.heads[rotated == 1]

    def norms(self, packed: Vector) -> Vector:
        return np.sqrt(np.bincount(self.owner, packed**2))

    def margins(self, packed: Vector) -> Vector:
        """How far each block's head exceeds the norm of its tail."""
        head, tail = self._split(packed)
        return head - self.norms(tail)

    def project(self, packed: Vector) -> Vector:
        head, tail = self._split(packed)
        radius = self.norms(tail)
        inside = radius <= head
        height = np.where(inside, head, np.maximum(head + radius, 0) / 2)
        tail *= np.divide(height, radius, out=np.ones_like(height), where=~inside & (radius > 0))[self.owner]
        tail[self.heads] = height
        return np.where(inside[self.owner], packed, self._turn(tail))

    def _split(self, packed: Vector) -> tuple[Vector, Vector]:
        tail = self._turn(packed)
        head = tail[self.heads]
        tail[self.heads] = 0
        return head, tail

    def _turn(self, packed: Vector) -> Vector:
        """The reflection that exchanges a rotated cone with a plain one."""
        out, first, second = packed.copy(), packed[self.turned], packed[self.turned + 1]
        out[self.turned] = (first + second) / math.sqrt(2)
        out[self.turned + 1] = (first - second) / math.sqrt(2)
        return out


@dataclass(frozen=True)
class _Set:
    """A product of intervals and shifted cones. A cone's entries have infinite bounds."""

    lower: Vector
    upper: Vector
    cones: _Lorentz
    apex: Vector

    def distance(self, v: Vector) -> float:
        excess = np.maximum(np.maximum(self.lower - v, v - self.upper), 0)
        shifted = v[self.cones.entries] - self.apex
        return math.hypot(_norm(excess), _norm(shifted - self.cones.project(shifted)))

    def scale(self, v: Vector) -> float:
        """The norm of the bounds in play at v. Each counts in full when active, and fades with slack."""

        def fade(size: Vector, slack: Vector) -> Vector:
            return np.where(np.isfinite(size), np.maximum(size - 2 * np.maximum(slack, 0), 0), 0)

        intervals = np.maximum(fade(abs(self.lower), v - self.lower), fade(abs(self.upper), self.upper - v))
        cones = fade(self.cones.norms(self.apex), self.cones.margins(v[self.cones.entries] - self.apex))
        return math.hypot(_norm(intervals), _norm(cones))

    def project_dual(self, w: Vector) -> Vector:
        """The nearest multipliers that push only against finite bounds."""
        least = np.where(np.isfinite(self.upper), -np.inf, 0.0)
        out = np.clip(w, least, np.where(np.isfinite(self.lower), np.inf, 0.0))
        out[self.cones.entries] = self.cones.project(w[self.cones.entries])
        return out

    def support(self, w: Vector) -> float:
        """The least wᵀv over the set, for w from `project_dual`."""
        bound = np.where(w > 0, self.lower, np.where(w < 0, self.upper, 0.0))
        bound[self.cones.entries] = self.apex
        return float(bound @ w)

    def within(self, reach: float, v: Vector) -> "_Set":
        """The set without the nonzero bounds whose slack at v exceeds `reach`."""
        lower = np.where((v - self.lower > reach) & (self.lower != 0), -np.inf, self.lower)
        upper = np.where((self.upper - v > reach) & (self.upper != 0), np.inf, self.upper)
        return _Set(lower, upper, self.cones, self.apex)

    def recession(self) -> "_Set":
        lower, upper = (np.where(np.isfinite(bound), 0.0, bound) for bound in (self.lower, self.upper))
        return _Set(lower, upper, self.cones, np.zeros_like(self.apex))


def _sets(problem: Problem) -> tuple[_Set, _Set]:
    """Where Ax and x must lie."""
    row_cones, cones = _Lorentz(problem.row_cones), _Lorentz(problem.cones)
    row_lower = problem.row_lower.copy()
    row_lower[row_cones.entries] = -np.inf
    return (
        _Set(row_lower, problem.row_upper, row_cones, problem.row_lower[row_cones.entries]),
        _Set(problem.lower, problem.upper, cones, np.zeros(len(cones.entries))),
    )


def _right_hand_side(problem: Problem) -> Vector:
    bounds = np.concatenate([problem.lower, problem.upper])
    if np.any(problem.row_lower != problem.row_upper) or np.any(bounds[np.isfinite(bounds)]):
        raise ValueError("the matched-accuracy rule needs a problem of the form Ax = b with x in a cone")
    return problem.row_lower


def _sense(problem: Problem) -> float:
    return -1.0 if problem.maximize else 1.0


def _finite(v: Vector | None, size: int) -> Vector | None:
    """The vector, or None if it is missing, of the wrong shape or not finite."""
    array = np.asarray(v, dtype=np.float64)
    return array if array.shape == (size,) and np.isfinite(array).all() else None


def _norm(v: Vector) -> float:
    return float(scipy.linalg.norm(v, check_finite=False))


def _ratio(size: float, scale: float) -> float:
    return _per_unit(size, 1 + scale)


def _per_unit(size: float, unit: float) -> float:
    return size / unit if math.isfinite(size) and 0 < unit < math.inf else math.inf
