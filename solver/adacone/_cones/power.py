"""Power cones."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from adacone._cones.base import consecutive
from adacone._cones.nonsymmetric.family import Nonsymmetric
from adacone._cones.nonsymmetric.path import Calculus, on_path
from adacone._cones.nonsymmetric.projection import Boundary, Tables, split
from adacone._cones.nonsymmetric.target import Barrier, Request, condition
from adacone._cones.nonsymmetric.vectors import Square, Triple, combined, dot, log_ratio, scaled
from adacone._devices.arrays import Vector
from adacone._devices.kernels import kernel, subroutine

#: Only v₂ can be negative, and the boundary has one sheet for each of its signs.
SIGNED, SHEETS = 2, 2


@dataclass(frozen=True)
class PowerCone:
    """A power cone on three consecutive variables or rows v: v₀^α·v₁^(1−α) ≥ |v₂| with v₀, v₁ ≥ 0.

    Args:
        start: The index of the first entry.
        alpha: The exponent α, strictly between 0 and 1.

    Example:
        The largest v₂ with v₀ = 16 and v₁ = 1 is the fourth root of 16.

        >>> import adacone
        >>> cones = adacone.Cones(power=[0.25])
        >>> problem = adacone.Problem([[1, 0, 0], [0, 1, 0]], [16, 1], [0, 0, -1], cones)
        >>> round(adacone.solve(problem).x.item(2), 4)
        2.0
    """

    start: int
    alpha: float
    size: ClassVar[int] = 3

    def __post_init__(self) -> None:
        if not (isinstance(self.alpha, numbers.Real) and 0 < self.alpha < 1):
            raise ValueError(f"a power cone's alpha must lie strictly between 0 and 1, not be {self.alpha!r}")

    @staticmethod
    def _family(blocks: Sequence["PowerCone"]) -> "Power":
        starts, sizes = np.array([block.start for block in blocks], np.int64), np.full(len(blocks), 3)
        return Power(consecutive(starts, sizes), sizes, np.array([block.alpha for block in blocks], float))


class Power(Nonsymmetric):
    """A cone's parameter is its exponent α. The formulas write β for 1 − α."""

    name = "power"

    def interior(self) -> Vector:
        return np.tile([math.sqrt(0.5), math.sqrt(0.5), 0.0], self.count)

    def unit_ties(self) -> Vector:
        return np.column_stack([self.parameters, 1 - self.parameters, -np.ones(self.count)]).ravel()

    def centre(self) -> tuple[Vector, Vector]:
        point = np.sqrt(
            np.column_stack([1 + self.parameters, 2 - self.parameters, np.zeros(self.count)])
        ).ravel()
        return point, point

    def on_path(self, task: int, level: float, x: Vector, a: Vector, b: Vector, axes: Vector) -> float:
        return _on_path(task, self.parameters, level, x, a, b, axes)

    def split(self, s: Vector, p: Vector, x: Vector, z: Vector, tables: Tables) -> None:
        _split(s, p, x, z, tables)

    def condition(self, request: Request, axes: Vector, logs: Vector) -> None:
        _condition(request, axes, logs)


@subroutine
def _ray(alpha: float, sheet: int, rho: float) -> tuple[Triple, Triple, float, float]:
    """g is a multiple of (exp(∓βρ), exp(±αρ), ±1), with the upper signs on sheet 0."""
    beta, sign = 1 - alpha, 1.0 - 2 * sheet
    a, b = math.exp(-alpha * abs(rho)), math.exp(-beta * abs(rho))
    if sign * rho < 0:
        return (1.0, a * b, sign * b), (alpha * a * b, beta, -sign * a), b, alpha * beta * a
    return (a * b, 1.0, sign * a), (alpha, beta * a * b, -sign * b), a, alpha * beta * b


@subroutine
def _turning_points(alpha: float, sheet: int, v: Triple, w: Triple) -> tuple[float, float]:
    sign = 1.0 - 2 * sheet
    return sign * log_ratio(v[1], v[0]), sign * log_ratio((1 - alpha) * w[0], alpha * w[1])


@subroutine
def _contains(alpha: float, v: Triple) -> bool:
    return v[0] > 0 and v[1] > 0 and abs(v[2]) <= v[1] * math.exp(alpha * log_ratio(v[0], v[1]))


@subroutine
def _from_dual(alpha: float) -> tuple[Square, float]:
    return ((1 / alpha, 0.0, 0.0), (0.0, 1 / (1 - alpha), 0.0), (0.0, 0.0, 1.0)), alpha


@subroutine
def _move_inside(alpha: float, v: Triple, noise: Triple) -> tuple[Triple, float]:
    x, y = max(v[0], 0.0) + noise[0], max(v[1], 0.0) + noise[1]
    mean = y * (x / y) ** alpha
    return (x, y, math.copysign(mean, v[2])), max(1 - abs(v[2]) / mean, 0.0)


@subroutine
def _hessian_root(alpha: float, edge: Triple, gap: float) -> Square:
    """The barrier is −log(z² − v₂²) − β·log x − α·log y, where z = ±x^α·y^β and gap = 1 − v₂/z.

    Of its last two terms only a part along (1/x, −1/y, 0) is kept, which leaves three rows.
    """
    (x, y, z), beta, far = edge, 1 - alpha, 2 - gap
    bend = math.sqrt(2 * alpha * beta / (gap * far) + (alpha - beta) ** 2)
    near_side, far_side = (alpha / x, beta / y, -1 / z), (alpha / x, beta / y, 1 / z)
    return scaled(1 / gap, near_side), scaled(1 / far, far_side), (bend / x, -bend / y, 0.0)


# The central path's barrier is −log(m − z) − log(m + z) − β·log x − α·log y at (x, y, z), where m = x^α·y^β.


@subroutine
def _mean(alpha: float, x: float, y: float) -> float:
    return y * math.exp(alpha * math.log(x / y))


@subroutine
def _inside(alpha: float, v: Triple, dual: bool) -> bool:
    x, y = (v[0] / alpha, v[1] / (1 - alpha)) if dual else (v[0], v[1])
    return x > 0 and y > 0 and abs(v[2]) < _mean(alpha, x, y)


@subroutine
def _shadow(alpha: float, v: Triple) -> Triple:
    beta, m = 1 - alpha, _mean(alpha, v[0], v[1])
    both = 2 / ((m - v[2]) * (m + v[2]))
    return (alpha * m * m * both + beta) / v[0], (beta * m * m * both + alpha) / v[1], -v[2] * both


@subroutine
def _dual_shadow(alpha: float, v: Triple) -> Triple:
    """e = 1 − z²/m² solves 1 − e = q·g(e), where q < 1 is that ratio z²/m² in the dual cone."""
    beta, e = 1 - alpha, 0.0
    log_q = 2 * math.log(abs(v[2]) / _mean(alpha, v[0] / alpha, v[1] / beta) + 1e-100)
    for _ in range(30):
        log_g = 2 * (alpha * math.log1p(beta * e / (2 * alpha)) + beta * math.log1p(alpha * e / (2 * beta)))
        rate = 2 * alpha * beta * (1 / (2 * alpha + beta * e) + 1 / (2 * beta + alpha * e))
        excess = math.expm1(log_q + log_g)
        change = (excess + e) / (1 + (1 + excess) * rate)
        e -= change
        if abs(change) < 1e-9 * e:
            break
    x, y = (2 * alpha / e + beta) / v[0], (2 * beta / e + alpha) / v[1]
    return x, y, -v[2] * e * _mean(alpha, x, y) ** 2 / 2


@subroutine
def _solve(alpha: float, v: Triple, right: Triple) -> Triple:
    """Eliminating z leaves a 2×2 system for the relative changes of x and y, whose terms are all positive."""
    (x, y, z), beta = v, 1 - alpha
    m = _mean(alpha, x, y)
    squares, product = m * m + z * z, (m - z) * (m + z)
    tie, along, across = 2 * m * m * z / squares, 2 * m * m / squares, 2 * alpha * beta * m * m / product
    of_x, of_y = x * right[0] + alpha * tie * right[2], y * right[1] + beta * tie * right[2]
    xx, xy, yy = along * alpha * alpha + beta, along * alpha * beta, along * beta * beta + alpha
    determinant, common = xx * yy - xy * xy + across * (xx + yy + 2 * xy), across * (of_x + of_y)
    dx, dy = (yy * of_x - xy * of_y + common) / determinant, (xx * of_y - xy * of_x + common) / determinant
    return x * dx, y * dy, product * product / (2 * squares) * right[2] + tie * (alpha * dx + beta * dy)


@subroutine
def _third(alpha: float, v: Triple, a: Triple, b: Triple) -> Triple:
    """m″ is −αβm·ddᵀ, with d = (1/x, −1/y, 0)."""
    (x, y, z), beta = v, 1 - alpha
    m, d, ax, ay, bx, by = _mean(alpha, x, y), (1 / x, -1 / y, 0.0), a[0] / x, a[1] / y, b[0] / x, b[1] / y
    total, across = (-2 * beta * ax * bx / x, -2 * alpha * ay * by / y, 0.0), (ax - ay) * (bx - by)
    # The gradient of m″[a, b], over −αβm.
    of_x, of_y = (
        alpha * across - ax * (bx - by) - bx * (ax - ay),
        beta * across + ay * (bx - by) + by * (ax - ay),
    )
    for sign in (-1.0, 1.0):
        psi, slope = m + sign * z, (alpha * m / x, beta * m / y, sign)
        rate_a, rate_b, bend = dot(slope, a) / psi, dot(slope, b) / psi, alpha * beta * m / psi
        total = combined(1.0, total, -(2 * rate_a * rate_b + bend * across) / psi, slope)
        total = combined(1.0, total, -bend * (rate_a * (bx - by) + rate_b * (ax - ay)), d)
        total = combined(1.0, total, bend, (of_x / x, of_y / y, 0.0))
    return total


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
