"""The projection onto O⁻¹K, for a cone K of three entries and any positive definite matrix O.

The boundary of K consists of a few sheets. On each, a number ρ names a ray g(ρ) and its inward normal d(ρ).
Let u and n be the unit vectors along O⁻¹g and Od, which are orthogonal, let t = u × n, and write

    s = along·u − outside·n + across·t.

The projection of s is along·u exactly where along ≥ 0, outside ≥ 0 and across = 0. `across` has other roots
too, so the two signs are always checked. Where both hold, `across` falls as ρ grows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from adacone._cones.nonsymmetric.vectors import (
    NEARLY_ZERO,
    Square,
    Triple,
    combined,
    cross,
    dot,
    entrywise,
    magnitude,
    row,
    scaled,
    square,
    times,
    transposed,
)
from adacone._devices.arrays import Indices, Vector
from adacone._devices.kernels import subroutine

#: The ends of each sheet, where g and d have long reached their limits.
FAR = 1e40
#: The relative rounding error of an inner product, and a Newton step whose square is that small.
LAST_BITS, SHORT = 4e-16, 1e-8
#: The most Newton steps from a guess, and the most steps within a bracket.
NEWTON_STEPS, BRACKET_STEPS = 6, 120


class Boundary(NamedTuple):
    """The shape of a kind of cone. Each function takes the cone's parameter first."""

    sheets: int
    #: The one entry that can be negative in the cone.
    signed: int
    #: For a sheet and ρ: g, d, and the rates a ≥ 0 and b ≥ 0 for which g′ × g = a·d and d′ × d = b·g.
    ray: Callable[[float, int, float], tuple[Triple, Triple, float, float]]
    #: For a sheet and vectors v and w: a ρ on either side of which vᵀd changes sign at most once, and one
    #: that does the same for wᵀg.
    turning_points: Callable[[float, int, Triple, Triple], tuple[float, float]]
    #: Whether a point is in the cone. One on the boundary may count either way.
    contains: Callable[[float, Triple], bool]
    #: A matrix that maps the dual cone onto a cone of this kind, and that cone's parameter.
    from_dual: Callable[[float], tuple[Square, float]]


class Task(NamedTuple):
    """One projection."""

    boundary: Boundary
    parameter: float
    #: O's eigenvectors as the rows of a rotation, its eigenvalues, whose product is 1, and their inverses.
    axes: Square
    stretch: Triple
    shrink: Triple
    #: s in the basis of the eigenvectors, scaled to a size of 1. Then Os and O⁻¹s in the cone's own basis.
    s: Triple
    primal: Triple
    dual: Triple


class Trial(NamedTuple):
    """What one ray of the boundary gives."""

    sheet: int
    rho: float
    #: Whether along > 0, and whether outside > 0.
    ahead: bool
    visible: bool
    #: Newton's step towards across = 0.
    newton: float
    #: How far the optimality conditions are from holding. It is 0 once only rounding error is left.
    miss: float
    #: The projection p, and p − s, if this is the right ray.
    point: Triple
    normal: Triple


@subroutine
def _try(task: Task, sheet: int, rho: float) -> Trial:
    g, d, ray_rate, normal_rate = task.boundary.ray(task.parameter, sheet, rho)
    u, n = entrywise(times(task.axes, g), task.shrink), entrywise(times(task.axes, d), task.stretch)
    per_u, per_n = 1 / math.sqrt(dot(u, u)), 1 / math.sqrt(dot(n, n))
    u, n = scaled(per_u, u), scaled(per_n, n)
    t = cross(u, n)
    along, outside, across = dot(task.s, u), -dot(task.s, n), dot(task.s, t)
    skew = dot(u, n)  # O magnifies the rounding error in gᵀd = 0
    along, outside = along + skew * outside, outside + skew * along
    wrong_sign = max(-along, -outside, 0.0)
    along, outside = max(along, 0.0), max(outside, 0.0)

    # As ρ grows, u and −n turn towards t at these speeds. The last Newton step is taken along the tangent.
    ray_speed, normal_speed = ray_rate * per_u * per_u / per_n, normal_rate * per_n * per_n / per_u
    newton = across / (along * ray_speed + outside * normal_speed + NEARLY_ZERO)
    point = combined(along, u, along * ray_speed * newton, t)
    normal = combined(outside, n, -outside * normal_speed * newton, t)
    settled = abs(newton) * max(1.0, ray_speed, normal_speed) <= SHORT
    settled |= abs(across) <= LAST_BITS * magnitude(entrywise(task.s, t))

    # The signs are taken in the cone's own basis, where they are right even for tiny values.
    ahead, visible = dot(task.dual, g) > 0, dot(task.primal, d) < 0
    miss = 0.0 if settled and ahead and visible else wrong_sign + abs(across) + NEARLY_ZERO
    return Trial(sheet, rho, ahead, visible, newton, miss, point, normal)


@subroutine
def _better(one: Trial, other: Trial) -> Trial:
    return other if other.miss < one.miss else one


@subroutine
def _root_is_above(trial: Trial, upper: Trial) -> bool:
    """Whether a root can only lie above `trial`, in a piece of a sheet that ends at `upper`."""
    if trial.ahead and trial.visible:
        return trial.newton > 0
    return (trial.ahead or upper.ahead) and (trial.visible or upper.visible)


@subroutine
def _search(task: Task, lower: Trial, upper: Trial) -> Trial:
    """The best trial in a piece of a sheet with no turning point inside, by Newton's method and bisection.

    Both signs hold on at most one interval of the piece, so the search cannot be led to a false root.
    """
    best = latest = _better(lower, upper)
    signs_can_hold = (lower.ahead or upper.ahead) and (lower.visible or upper.visible)
    if not (signs_can_hold and _root_is_above(lower, upper)) or _root_is_above(upper, upper):
        return best
    low, high, longest = lower.rho, upper.rho, FAR
    for _ in range(BRACKET_STEPS):
        rho = latest.rho + latest.newton
        if not (low < rho < high and abs(latest.newton) < longest):
            rho = (low + high) / 2
            if high - low > 1 + min(abs(low), abs(high)):  # the order of magnitude is still open
                rho = math.sinh((math.asinh(low) + math.asinh(high)) / 2)
        if best.miss == 0 or not low < rho < high:
            break
        longest = 0.7 * abs(rho - latest.rho)
        latest = _try(task, lower.sheet, rho)
        best = _better(best, latest)
        low, high = (rho, high) if _root_is_above(latest, upper) else (low, rho)
    return best


@subroutine
def _nearest(task: Task, sheet: int, rho: float) -> Trial:
    """The right ray for a point outside the cone and its polar. A ρ other than NaN is a first guess."""
    boundary, cold = task.boundary, math.isnan(rho)
    best = _try(task, sheet, 0.0 if cold else rho)
    # For a point near the cone or its polar, one of the turning points is near the root.
    for each in range(boundary.sheets if cold else 0):
        for guess in boundary.turning_points(task.parameter, each, task.primal, task.dual):
            best = _better(best, _try(task, each, guess))
    for _ in range(NEWTON_STEPS):
        if best.miss == 0 or not abs(best.newton) < 3 + abs(best.rho):
            break
        best = _try(task, best.sheet, best.rho + best.newton)

    # If that has failed, search the whole boundary piece by piece.
    first = best.sheet
    for turn in range(boundary.sheets if best.miss else 0):
        each = (first + turn) % boundary.sheets
        one, other = boundary.turning_points(task.parameter, each, task.primal, task.dual)
        lower = _try(task, each, -FAR)
        for end in (min(one, other), max(one, other), FAR):
            upper = _try(task, each, end)
            best, lower = _better(best, _search(task, lower, upper)), upper
            if best.miss == 0:
                return best
    return best


class Tables(NamedTuple):
    """A family's cones with their blocks of O, one to a row."""

    #: Where each cone's entries stand in a whole vector.
    members: Indices
    parameters: Vector
    #: A block is `scales` times the matrix with these eigenvectors and eigenvalues, as in `Task`.
    axes: Vector
    stretches: Vector
    scales: Vector
    #: Where each cone's last projection lay. Projecting starts from there, and updates them.
    sheets: Indices
    roots: Vector


@subroutine
def split(boundary: Boundary, s: Vector, p: Vector, x: Vector, z: Vector, tables: Tables) -> None:
    """Write the cones' entries of x = Op and z = O⁻¹(p − s), and the projection p with one cone to a row."""
    members, parameters, all_axes, stretches, scales, sheets, roots = tables
    for k in range(len(members)):
        first, second, third = members[k, 0], members[k, 1], members[k, 2]
        given, axes, stretch = (s[first], s[second], s[third]), square(all_axes, k), row(stretches, k)
        shrink = stretch[1] * stretch[2], stretch[0] * stretch[2], stretch[0] * stretch[1]
        size, back = magnitude(given) + NEARLY_ZERO, transposed(axes)
        unit = times(axes, scaled(1 / size, given))
        primal, dual = times(back, entrywise(unit, stretch)), times(back, entrywise(unit, shrink))
        onto, dual_parameter = boundary.from_dual(parameters[k])

        # A point that is 0 or not finite is left as it is.
        if boundary.contains(parameters[k], primal) or not magnitude(unit) > 0:
            point, normal, nearest = unit, (0.0, 0.0, 0.0), given
        elif boundary.contains(dual_parameter, times(onto, scaled(-1.0, dual))):
            point, normal, nearest = (0.0, 0.0, 0.0), scaled(-1.0, unit), (0.0, 0.0, 0.0)
        else:
            task = Task(boundary, parameters[k], axes, stretch, shrink, unit, primal, dual)
            best = _nearest(task, sheets[k], roots[k])
            sheets[k], roots[k], point, normal = best.sheet, best.rho, best.point, best.normal
            nearest = scaled(size, times(back, point))
        p[k, 0], p[k, 1], p[k, 2] = nearest
        # Rounding must not leave an entry just below 0, where a user's logarithm of it would fail.
        in_cone = scaled(size * scales[k], times(back, entrywise(point, stretch)))
        for i in range(3):
            x[members[k, i]] = in_cone[i] if i == boundary.signed else abs(in_cone[i])
        z[first], z[second], z[third] = scaled(size / scales[k], times(back, entrywise(normal, shrink)))
