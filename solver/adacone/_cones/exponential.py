"""Exponential cones.

Inside the solver a cone has an offset, and is v₁·exp(v₀/v₁ + offset) ≤ v₂. That gives v₂ its own unit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from adacone._cones.base import consecutive
from adacone._cones.nonsymmetric.family import Nonsymmetric
from adacone._cones.nonsymmetric.path import Calculus, on_path
from adacone._cones.nonsymmetric.projection import Boundary, Tables, split
from adacone._cones.nonsymmetric.target import Barrier, Request, condition
from adacone._cones.nonsymmetric.vectors import Square, Triple, combined, dot, log_ratio, scaled
from adacone._devices.arrays import Vector
from adacone._devices.kernels import kernel, subroutine

#: The sheets of the boundary: the curved one, the flat face v₁ = 0, and the edge along (−1, 0, 0).
CURVED, FLAT, SHEETS = 0, 1, 3
#: Only v₀ can be negative.
SIGNED = 0
#: The point that is its own shadow under the barrier below, without an offset.
CENTRE = np.array([-0.827838399, 0.805102005, 1.290927713])


@dataclass(frozen=True)
class ExpCone:
    """An exponential cone on three consecutive variables or rows v: v₁·exp(v₀/v₁) ≤ v₂ with v₁ ≥ 0.

    Args:
        start: The index of the first entry.
        reverse: Whether the entries stand in the order v₂, v₁, v₀, as in a CBF file.

    Example:
        The least v₂ with v₀ = 2 and v₁ = 1 is e².

        >>> import adacone
        >>> problem = adacone.Problem([[1, 0, 0], [0, 1, 0]], [2, 1], [0, 0, 1], adacone.Cones(exp=1))
        >>> round(adacone.solve(problem).objective, 4)
        7.3891
    """

    start: int
    reverse: bool = False
    size: ClassVar[int] = 3

    @staticmethod
    def _family(blocks: Sequence["ExpCone"]) -> "Exponential":
        sizes = np.full(len(blocks), 3)
        members = consecutive(np.array([block.start for block in blocks], np.int64), sizes).reshape(-1, 3)
        reverse = np.array([block.reverse for block in blocks], bool)
        members[reverse] = members[reverse, ::-1]
        return Exponential(members.ravel(), sizes, np.zeros(len(blocks)))


class Exponential(Nonsymmetric):
    """A cone's parameter is its offset."""

    name = "exponential"

    def interior(self) -> Vector:
        offsets = self.parameters
        points = np.tile([-1.0, 1.0, 1.0], (self.count, 1))
        points[:, 1] = (1 + np.abs(offsets)) ** -np.sign(offsets)
        return np.ravel(points / np.linalg.norm(points, axis=1, keepdims=True))

    def unit_ties(self) -> Vector:
        return np.tile([1.0, -1.0, 0.0], self.count)

    def in_units(self, units: Vector) -> Self:
        return type(self)(self.members, self.sizes, self.parameters + np.log(units[1::3] / units[2::3]))

    def centre(self) -> tuple[Vector, Vector]:
        units = np.column_stack([np.ones((self.count, 2)), np.exp(self.parameters)])
        return np.ravel(CENTRE * units), np.ravel(CENTRE / units)

    def on_path(self, task: int, level: float, x: Vector, a: Vector, b: Vector, axes: Vector) -> float:
        return _on_path(task, self.parameters, level, x, a, b, axes)

    def split(self, s: Vector, p: Vector, x: Vector, z: Vector, tables: Tables) -> None:
        _split(s, p, x, z, tables)

    def condition(self, request: Request, axes: Vector, logs: Vector) -> None:
        _condition(request, axes, logs)


@subroutine
def _ray(offset: float, sheet: int, rho: float) -> tuple[Triple, Triple, float, float]:
    """On the curved sheet g is a multiple of (ρ − offset, 1, exp ρ)."""
    small = math.exp(-abs(rho))
    a, b = (small, 1.0) if rho > 0 else (1.0, small)
    if sheet == CURVED:
        return ((rho - offset) * a, a, b), (-b, (rho - offset - 1) * b, a), a, b
    if sheet == FLAT:
        return (-b, 0.0, a), (0.0, 1.0, 0.0), small, 0.0
    return (-1.0, 0.0, 0.0), (0.0, a, b), 0.0, small


@subroutine
def _turning_points(offset: float, sheet: int, v: Triple, w: Triple) -> tuple[float, float]:
    return log_ratio(v[2], v[1]), log_ratio(w[0], w[2])


@subroutine
def _contains(offset: float, v: Triple) -> bool:
    return v[1] > 0 and v[2] > 0 and v[0] <= v[1] * (log_ratio(v[2], v[1]) - offset)


@subroutine
def _from_dual(offset: float) -> tuple[Square, float]:
    return ((1.0, -1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 0.0, 1.0)), -offset


@subroutine
def _move_inside(offset: float, v: Triple, noise: Triple) -> tuple[Triple, float]:
    y, z = max(v[1], 0.0) + noise[1], max(v[2], 0.0) + noise[2]
    x = y * (math.log(z / y) - offset)
    return (x, y, z), (max(x - v[0], 0.0) + noise[0]) / y


@subroutine
def _hessian_root(offset: float, edge: Triple, gap: float) -> Square:
    """The barrier is −log(y·gap) − log y − log z, where gap = log(z/y) − offset − v₀/y."""
    x, y, z = edge
    bend, half = math.sqrt(1 / gap + 0.5), math.sqrt(0.5)
    normal = -1 / y, (x / y - 1) / y, 1 / z
    return scaled(1 / gap, normal), (0.0, -bend / y, bend / z), (0.0, half / y, half / z)


# The central path's barrier is −log ψ − log y − log z at (x, y, z), where ψ = y·(log(z/y) − offset) − x.


@subroutine
def _inside(offset: float, v: Triple, dual: bool) -> bool:
    if dual:
        return v[0] < 0 and v[2] > 0 and _dual_gap(offset, v) > 0
    return v[1] > 0 and v[2] > 0 and _slack(offset, v)[0] > 0


@subroutine
def _dual_gap(offset: float, v: Triple) -> float:
    return 1 + offset - v[1] / v[0] - math.log(-v[0] / v[2])


@subroutine
def _slack(offset: float, v: Triple) -> tuple[float, Triple]:
    """ψ and its gradient."""
    log = math.log(v[2] / v[1]) - offset
    return v[1] * log - v[0], (-1.0, log - 1, v[1] / v[2])


@subroutine
def _shadow(offset: float, v: Triple) -> Triple:
    psi, slope = _slack(offset, v)
    return combined(1 / psi, slope, 1.0, (0.0, 1 / v[1], 1 / v[2]))


@subroutine
def _dual_shadow(offset: float, v: Triple) -> Triple:
    """t = ψ/y solves t + log(1 + t) = the dual gap, which Newton's method approaches from below."""
    gap = _dual_gap(offset, v)
    t = gap / 2
    for _ in range(4):
        t += (gap - t - math.log1p(t)) * (1 + t) / (2 + t)
    y = -1 / (v[0] * t)
    z = (1 + 1 / t) / v[2]
    return y * (math.log(z / y) - offset - t), y, z


@subroutine
def _solve(offset: float, v: Triple, right: Triple) -> Triple:
    """Eliminating x leaves a 2×2 system for the relative changes of y and z."""
    (psi, slope), (_, y, z) = _slack(offset, v), v
    of_y, of_z = y * (right[1] + slope[1] * right[0]), z * (right[2] + slope[2] * right[0])
    mean, half = (of_y + of_z) / 2, (of_y - of_z) / (2 + 4 * y / psi)
    dy, dz = y * (mean + half), z * (mean - half)
    return psi * psi * right[0] + slope[1] * dy + slope[2] * dz, dy, dz


@subroutine
def _third(offset: float, v: Triple, a: Triple, b: Triple) -> Triple:
    """ψ″ is −y·ddᵀ, with d = (0, 1/y, −1/z)."""
    (psi, slope), (_, y, z) = _slack(offset, v), v
    d, ay, az, by, bz = (0.0, 1 / y, -1 / z), a[1] / y, a[2] / z, b[1] / y, b[2] / z
    rate_a, rate_b, bend = dot(slope, a) / psi, dot(slope, b) / psi, y / psi
    of_slope, of_d = (
        -(2 * rate_a * rate_b + bend * (ay - az) * (by - bz)) / psi,
        -bend * (rate_a * (by - bz) + rate_b * (ay - az)),
    )
    own = (
        0.0,
        (bend * (az * bz - ay * by) - 2 * ay * by) / y,
        (bend * (ay * bz + az * by - 2 * az * bz) - 2 * az * bz) / z,
    )
    return combined(1.0, combined(of_slope, slope, of_d, d), 1.0, own)


@kernel
def _split(s: Vector, p: Vector, x: Vector, z: Vector, tables: Tables) -> None:
    split(Boundary(SHEETS, SIGNED, _ray, _turning_points, _contains, _from_dual), s, p, x, z, tables)


@kernel
def _condition(request: Request, axes: Vector, logs: Vector) -> None:
    condition(Barrier(_move_inside, _hessian_root, _from_dual), request, axes, logs)


@kernel
def _on_path(
    task: int, parameters: Vector, level: float, x: Vector, a: Vector, b: Vector, axes: Vector
) -> float:
    return on_path(
        Calculus(_inside, _shadow, _dual_shadow, _solve, _third), task, parameters, level, x, a, b, axes
    )
