"""The central-path step of `_iterate/central.py`, compiled, for a start that is near the path's end.

It serves where the active-set step does not: on LPs, on degenerate QPs, and with Lorentz cones. Each finite
bound has a distance t and a multiplier of its own. Each cone has a point s of its own, and `_boost` is its O.
"""

import math

from adacone._again.check import check, place_of_multiplier
from adacone._again.work import (
    COST,
    DUAL_UNIT,
    FACTORED,
    FREE,
    HELD,
    LOWER,
    MOST_STEPS,
    MULTIPLIER,
    RATIO,
    REDUCED_COST,
    SPARE,
    STEPS,
    TOL,
    UNIT,
    UPPER,
    VALUE,
    Work,
    factor,
    products,
    solve,
)
from adacone._devices.arrays import Vector
from adacone._devices.kernels import subroutine
from adacone._linear.sparse.ldl import Parts

#: The rows of `Work.lines` for the lower bound, each followed by that for the upper one. The changes of the
#: last trial are relative ones. A line without that bound has a distance of 0.
DISTANCE, PRESSURE, OF_DISTANCE, OF_PRESSURE = range(SPARE, SPARE + 8, 2)
#: The row for how far a multiplier would change if its value did not.
PULL = SPARE + 8
#: On a conic line the same rows hold s; O's rotation and, at the head, its scale; λ; the aim; and the scaled
#: changes of s and of the multiplier. Then there is room for one more vector.
POINT, ROTATION, SCALE, SCALED, AIM, OF_POINT, OF_MULTIPLIER, ROOM = range(SPARE, SPARE + 8)
#: In each line's units, the first level is this multiple of the root mean square of the start's residuals.
LIFT = 0.3
#: The weights stay this far from 0. Nothing refines a step, so that must be less than for the active set.
PROXIMAL = FREE / 100
#: It gives up after this many steps.
LONGEST = 30


@subroutine
def path(w: Work, parts: Parts, answer: Vector) -> bool:
    """Whether it has reached an optimal answer from the values and multipliers in `w`."""
    lines, numbers = w.lines, w.numbers
    lines[FACTORED, 0] = -1.0  # the factor will be of no use to an active-set step
    products(w)
    degree, last = _move_inside(w), min(numbers[STEPS] + LONGEST, numbers[MOST_STEPS])
    while True:
        products(w)
        total, size = _weigh(w), 1.0
        for j in range(len(w.curvature)):
            size += abs(lines[COST, j] * lines[VALUE, j]) + w.curvature[j] * lines[VALUE, j] ** 2
        if total <= 10 * numbers[TOL] * size and _offer(w, answer):
            return True
        if not (numbers[STEPS] < last and total < math.inf):
            return False
        factor(w, parts)
        fall = trust = along_x = along_z = 0.0
        for corrector in range(2):
            _write_right(w, fall * total / degree, trust)
            solve(w.right, len(w.conic), parts)
            along_x, along_z, linear_x, linear_z, square = _read_changes(w)
            if not corrector:
                along_x, along_z = min(along_x, 1.0), min(along_z, 1.0)
                reached = total + along_x * linear_x + along_z * linear_z + along_x * along_z * square
                fall, trust = (
                    min(max(reached / (total + 1e-300), 0.0), 1.0) ** 3,
                    min(along_x / 0.3, along_z / 0.3, 1.0),
                )
        most = 0.99 if len(w.cones) else min(max(0.99, 1 - fall), 0.9999)
        _move(w, min(most * along_x, 1.0), min(most * along_z, 1.0))
        numbers[STEPS] += 1


@subroutine
def _smoothed(gap: float, level: float) -> float:
    """The a > 0 for which a − level/a is the gap."""
    root = math.sqrt(gap * gap + 4 * level)
    return (gap + root) / 2 if gap > 0 else 2 * level / (root - gap)


@subroutine
def _move_inside(w: Work) -> int:
    """Put the start on the central path, at a level that suits its residuals. Returns the cones' degree."""
    lines, n, size, miss, degree = w.lines, len(w.curvature), len(w.conic), 0.0, len(w.cones)
    for k in range(size):
        value, multiplier = lines[VALUE, k], lines[MULTIPLIER, k]
        if k < n:
            miss += ((lines[REDUCED_COST, k] - multiplier) / lines[DUAL_UNIT, k]) ** 2
        if not w.conic[k]:
            moved = min(max(value - multiplier / lines[RATIO, k], lines[LOWER, k]), lines[UPPER, k])
            miss += ((moved - value) / lines[UNIT, k]) ** 2
    level = LIFT * math.sqrt(max(miss / size, 1e-12))
    for k in range(size):
        unit, dual_unit = lines[UNIT, k], lines[DUAL_UNIT, k]
        for side in range(2):
            sign, bound = 1 - 2 * side, lines[LOWER + side, k]
            lines[DISTANCE + side, k] = lines[PRESSURE + side, k] = 0.0
            if abs(bound) < math.inf and lines[LOWER, k] != lines[UPPER, k] and not w.conic[k]:
                gap = (
                    sign * (lines[VALUE, k] - bound) / unit
                    - max(sign * lines[MULTIPLIER, k], 0.0) / dual_unit
                )
                distance, degree = _smoothed(gap, level), degree + 1
                lines[DISTANCE + side, k], lines[PRESSURE + side, k] = (
                    distance * unit,
                    level / distance * dual_unit,
                )
        if not w.conic[k] and lines[LOWER, k] != lines[UPPER, k]:
            lines[MULTIPLIER, k] = lines[PRESSURE, k] - lines[PRESSURE + 1, k]
    for cone in range(len(w.cones)):
        first, end, gap = w.cones[cone, 0], w.cones[cone, 1], lines[ROOM]
        unit, dual_unit = lines[UNIT, first], lines[DUAL_UNIT, first]
        for k in range(first, end):
            gap[k] = (lines[VALUE, k] - lines[LOWER, k]) / unit - lines[MULTIPLIER, k] / dual_unit
        radius = math.sqrt(_tails(gap, gap, first, end))
        large, small = _smoothed(gap[first] + radius, level), _smoothed(gap[first] - radius, level)
        of_s, of_z = (
            (large - small) / (2 * radius + 1e-300),
            (level / large - level / small) / (2 * radius + 1e-300),
        )
        for k in range(first + 1, end):
            lines[POINT, k], lines[MULTIPLIER, k] = unit * of_s * gap[k], dual_unit * of_z * gap[k]
        lines[POINT, first] = unit * (large + small) / 2
        lines[MULTIPLIER, first] = dual_unit * (level / large + level / small) / 2
    return max(degree, 1)


@subroutine
def _weigh(w: Work) -> float:
    """Write the system for the present point. Returns the sum of the products of x and z."""
    lines, n, total = w.lines, len(w.curvature), 0.0
    for k in range(len(w.conic)):
        if w.conic[k]:
            continue
        ratio = lines[RATIO, k]
        weight = HELD * ratio if lines[LOWER, k] == lines[UPPER, k] else ratio / HELD
        for side in range(2):
            distance = lines[DISTANCE + side, k]
            if distance:
                weight += lines[PRESSURE + side, k] / distance
                total += lines[PRESSURE + side, k] * distance
        w.diagonal[k] = weight + PROXIMAL * ratio if k < n else -(1 / weight + PROXIMAL / ratio)

    s, z, entries = lines[POINT], lines[MULTIPLIER], w.entries
    for cone in range(len(w.cones)):
        first, end = w.cones[cone, 0], w.cones[cone, 1]
        root_s = math.sqrt(s[first] ** 2 - _tails(s, s, first, end))
        root_z = math.sqrt(z[first] ** 2 - _tails(z, z, first, end))
        product = s[first] * z[first] + _tails(s, z, first, end)
        gamma, total = math.sqrt((1 + product / (root_s * root_z)) / 2), total + product
        for k in range(first + 1, end):
            lines[ROTATION, k] = (s[k] / root_s - z[k] / root_z) / (2 * gamma)
        sinh = math.sqrt(_tails(lines[ROTATION], lines[ROTATION], first, end))
        lines[ROTATION, first], lines[SCALE, first] = math.sqrt(1 + sinh * sinh), math.sqrt(root_s / root_z)
        _boost(lines, first, end, 1.0, z, lines[SCALED])
        # The system gets W⁻¹ for variables and −W for rows. Each is a multiple of I + uuᵀ − vvᵀ.
        sign = -1.0 if first < n else 1.0
        scale, stretch = lines[SCALE, first] ** sign, (lines[ROTATION, first] + sinh) ** 2
        of_u, of_v = scale * math.sqrt((stretch - 1) / 2), scale * math.sqrt((1 - 1 / stretch) / 2)
        for k in range(first, end):
            along = sign * lines[ROTATION, k] / (sinh + 1e-300)
            entries[w.slots[k, 0]] = of_u * (1.0 if k == first else along)
            entries[w.slots[k, 1]] = of_v * (1.0 if k == first else -along)
            w.diagonal[k] = -sign * (scale * scale + PROXIMAL * lines[RATIO, k] ** -sign)
        w.diagonal[len(w.conic) + 2 * cone], w.diagonal[len(w.conic) + 2 * cone + 1] = sign, -sign
    return total


@subroutine
def _compliance(w: Work, k: int) -> float:
    """The inverse of a row's weight. The proximal term must not count, or it would multiply a large pull."""
    inverse: float = -w.diagonal[k] - PROXIMAL / w.lines[RATIO, k]
    return inverse


@subroutine
def _write_right(w: Work, level: float, trust: float) -> None:
    """The right-hand side that aims at a level, allowing for that share of the last trial's second order."""
    lines, n, size, right = w.lines, len(w.curvature), len(w.conic), w.right
    for k in range(size):
        if w.conic[k]:
            continue
        # The multiplier changes by `pull`, less the weight times the change of the value.
        pull, value = 0.0, lines[VALUE, k]
        for side in range(2):
            distance = lines[DISTANCE + side, k]
            if distance:
                sign, pressure, inverse = 1 - 2 * side, lines[PRESSURE + side, k], 1 / distance
                second = trust * lines[OF_DISTANCE + side, k] * lines[OF_PRESSURE + side, k] if trust else 0.0
                # The two relative changes are to add up to this.
                lines[OF_PRESSURE + side, k] = aim = level * inverse / pressure - 1 - second
                drift = sign * (value - lines[LOWER + side, k]) * inverse - 1
                lines[OF_DISTANCE + side, k] = drift
                pull += sign * pressure * (aim - drift)
        fixed = lines[LOWER, k] == lines[UPPER, k]
        if k < n:
            pull = w.diagonal[k] * (lines[LOWER, k] - value) if fixed else pull + lines[MULTIPLIER, k]
            right[k] = pull - lines[REDUCED_COST, k]
        else:
            right[k] = lines[LOWER, k] - value if fixed else _compliance(w, k) * pull
            lines[PULL, k] = pull
    for cone in range(len(w.cones)):
        _cone_right(lines, right, n, w.cones[cone, 0], w.cones[cone, 1], level, trust)


@subroutine
def _read_changes(w: Work) -> tuple[float, float, float, float, float]:
    """How far x and z can go, and the three coefficients by which the sum of their products changes."""
    lines, n, size, right = w.lines, len(w.curvature), len(w.conic), w.right
    fastest_x = fastest_z = 1e-3
    linear_x = linear_z = square = 0.0
    for k in range(size):
        if w.conic[k]:
            continue
        change = right[k] if k < n else (lines[PULL, k] + right[k]) * _compliance(w, k)
        for side in range(2):
            distance = lines[DISTANCE + side, k]
            if distance:
                of_x = lines[OF_DISTANCE + side, k] + (1 - 2 * side) * change / distance
                of_z, product = lines[OF_PRESSURE + side, k] - of_x, distance * lines[PRESSURE + side, k]
                lines[OF_DISTANCE + side, k], lines[OF_PRESSURE + side, k] = of_x, of_z
                fastest_x, fastest_z = max(fastest_x, -of_x), max(fastest_z, -of_z)
                linear_x, linear_z = linear_x + product * of_x, linear_z + product * of_z
                square += product * of_x * of_z
    scaled, ds, dz = lines[SCALED], lines[OF_POINT], lines[OF_MULTIPLIER]
    for cone in range(len(w.cones)):
        first, end = w.cones[cone, 0], w.cones[cone, 1]
        known, other = (ds, dz) if first < n else (dz, ds)
        for k in range(first, end):
            lines[ROOM, k] = right[k] + _drift(lines, k) if first < n else -right[k]
        _boost(lines, first, end, -1.0 if first < n else 1.0, lines[ROOM], known)
        for k in range(first, end):
            other[k] = lines[AIM, k] - known[k]
            linear_x, linear_z = linear_x + scaled[k] * ds[k], linear_z + scaled[k] * dz[k]
            square += ds[k] * dz[k]
        fastest_x = max(fastest_x, _speed(scaled, ds, first, end))
        fastest_z = max(fastest_z, _speed(scaled, dz, first, end))
    if len(w.P.values):
        fastest_x = fastest_z = max(fastest_x, fastest_z)
    return 1 / fastest_x, 1 / fastest_z, linear_x, linear_z, square


@subroutine
def _move(w: Work, along_x: float, along_z: float) -> None:
    lines, n = w.lines, len(w.curvature)
    for k in range(len(w.conic)):
        if k < n:
            lines[VALUE, k] += along_x * w.right[k]
        if lines[LOWER, k] == lines[UPPER, k]:
            lines[MULTIPLIER, k] -= along_z * w.right[k] * (k >= n)
        elif not w.conic[k]:
            for side in range(2):
                if lines[DISTANCE + side, k]:
                    lines[DISTANCE + side, k] *= 1 + along_x * lines[OF_DISTANCE + side, k]
                    lines[PRESSURE + side, k] *= 1 + along_z * lines[OF_PRESSURE + side, k]
            lines[MULTIPLIER, k] = lines[PRESSURE, k] - lines[PRESSURE + 1, k]
    for cone in range(len(w.cones)):
        first, end = w.cones[cone, 0], w.cones[cone, 1]
        _boost(lines, first, end, 1.0, lines[OF_POINT], lines[OF_POINT])
        _boost(lines, first, end, -1.0, lines[OF_MULTIPLIER], lines[OF_MULTIPLIER])
        for k in range(first, end):
            lines[POINT, k] += along_x * lines[OF_POINT, k]
            lines[MULTIPLIER, k] += along_z * lines[OF_MULTIPLIER, k]


@subroutine
def _offer(w: Work, answer: Vector) -> bool:
    """Write the point as an answer, and check it."""
    lines, n, size = w.lines, len(w.curvature), len(w.conic)
    for k in range(size):
        value, multiplier, lower, upper = (
            lines[VALUE, k],
            lines[MULTIPLIER, k],
            lines[LOWER, k],
            lines[UPPER, k],
        )
        if lower == upper and k < n:
            multiplier = lines[REDUCED_COST, k]
        elif not w.conic[k] and lines[DISTANCE + (multiplier < 0), k] > 10 * (abs(value) + lines[UNIT, k]):
            multiplier = 0.0  # or else a distant bound would count towards the size of the data
        if k < n:
            answer[k] = lines[POINT, k] if w.conic[k] else min(max(value, lower), upper)
        answer[place_of_multiplier(k, n, size - n)] = multiplier
    return check(w, answer)


@subroutine
def _drift(lines: Vector, k: int) -> float:
    """By how much a conic line's value exceeds the cone's own point."""
    drift: float = lines[VALUE, k] - lines[LOWER, k] - lines[POINT, k]
    return drift


@subroutine
def _cone_right(
    lines: Vector, right: Vector, n: int, first: int, end: int, level: float, trust: float
) -> None:
    """A cone's aim, as in `LorentzPair.aim`, and its part of the right-hand side."""
    is_variable = first < n
    point, aim, ds, dz, room = lines[SCALED], lines[AIM], lines[OF_POINT], lines[OF_MULTIPLIER], lines[ROOM]
    for k in range(first + 1, end):
        aim[k] = -trust * (ds[first] * dz[k] + dz[first] * ds[k]) if trust else 0.0
    wanted = level - trust * (ds[first] * dz[first] + _tails(ds, dz, first, end)) if trust else level
    determinant = point[first] ** 2 - _tails(point, point, first, end)
    head = (point[first] * wanted - _tails(point, aim, first, end)) / determinant
    for k in range(first + 1, end):
        aim[k] = (aim[k] - head * point[k]) / point[first] - point[k]
    aim[first] = head - point[first]
    if is_variable:
        for k in range(first, end):
            room[k] = _drift(lines, k)
        _boost(lines, first, end, -1.0, room, room)
    for k in range(first, end):
        room[k] = aim[k] - room[k] if is_variable else aim[k]
    _boost(lines, first, end, -1.0 if is_variable else 1.0, room, room)
    for k in range(first, end):
        right[k] = room[k] + (
            lines[MULTIPLIER, k] - lines[REDUCED_COST, k] if is_variable else -_drift(lines, k)
        )


@subroutine
def _tails(a: Vector, b: Vector, first: int, end: int) -> float:
    total = 0.0
    for k in range(first + 1, end):
        total += a[k] * b[k]
    return total


@subroutine
def _boost(lines: Vector, first: int, end: int, power: float, v: Vector, out: Vector) -> None:
    """out = Ov or O⁻¹v on one cone."""
    rotation, head = lines[ROTATION], v[first]
    scale = lines[SCALE, first] if power > 0 else 1 / lines[SCALE, first]
    along = power * _tails(rotation, v, first, end)
    out[first], pull = (
        scale * (rotation[first] * head + along),
        power * (head + along / (1 + rotation[first])),
    )
    for k in range(first + 1, end):
        out[k] = scale * (v[k] + pull * rotation[k])


@subroutine
def _speed(point: Vector, change: Vector, first: int, end: int) -> float:
    """The inverse of the step that takes a point of the cone to its boundary, as in `LorentzPair.reach`."""
    root = math.sqrt(point[first] ** 2 - _tails(point, point, first, end))
    head = (point[first] * change[first] - _tails(point, change, first, end)) / root
    share, total = (head + change[first]) / (point[first] + root), 0.0
    for k in range(first + 1, end):
        total += (change[k] - share * point[k]) ** 2
    speed: float = (math.sqrt(total) - head) / root
    return speed
