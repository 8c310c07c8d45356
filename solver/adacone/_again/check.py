"""The check of an answer on the user's own data, compiled. A property test holds it to `_check/residuals.py`.

Its test in the equilibrated units is at least as strict as that of `_check/scaled.py`, whose lowest floor it
always takes.
"""

import math

from adacone._again.work import (
    CONSTANT,
    COST,
    DUAL_UNIT,
    LOWER,
    SIGN,
    SPARE,
    SPARES,
    TOL,
    UNIT,
    UPPER,
    Work,
)
from adacone._check.residuals import BOUND_SHARE, LOCAL_SLACK
from adacone._check.scaled import LOWEST
from adacone._devices.arrays import Vector
from adacone._devices.kernels import subroutine, u
from adacone._rounding import ROUNDING

#: An answer holds x, y and z, and then these.
OBJECTIVE, PRIMAL, DUAL, GAP, LOCAL, ITERATIONS, FACTORISATIONS, OUTCOME = range(-8, 0)
#: The check's own rows of `Work.lines`: each line's value, its residual, and the magnitude of that's terms.
ACTIVITY, RESIDUAL, TERMS = range(SPARE + SPARES - 3, SPARE + SPARES)


@subroutine
def place_of_multiplier(k: int, n: int, m: int) -> int:
    """Where an answer holds the multiplier of line k."""
    return k if k >= n else n + m + k


@subroutine
def check(w: Work, answer: Vector) -> bool:
    """Whether x, y and z are optimal for the minimisation. They lie in their domains. It notes the errors."""
    lines, n, m = w.lines, len(w.curvature), len(w.conic) - len(w.curvature)
    activity, residual, terms = lines[ACTIVITY], lines[RESIDUAL], lines[TERMS]
    value, curved, size_c = _residuals(w, answer)

    # The dual objective, the size of b, and how far the lines' errors move the objective.
    bound = size_b = in_equalities = effect = rounding = primal = dual = local = scaled = 0.0
    for k in range(n + m):
        lower, upper, multiplier = lines[LOWER, k], lines[UPPER, k], answer[place_of_multiplier(k, n, m)]
        side = (
            lower if multiplier > 0 or w.conic[k] else upper if multiplier < 0 else min(max(lower, 0), upper)
        )
        bound, size_b = bound + multiplier * side, size_b + (side * (BOUND_SHARE if k < n else 1.0)) ** 2
        if w.conic[k]:
            continue
        if k >= n:
            residual[k] = activity[k] - min(max(activity[k], lower), upper)
        error, shift = abs(residual[k]), multiplier * (activity[k] - side)
        in_equalities += shift if lower == upper else 0.0
        effect += 0.0 if lower == upper else abs(shift)
        rounding += abs(multiplier) * (abs(activity[k]) if k < n else terms[k])
        floor = LOWEST * lines[DUAL_UNIT if k < n else UNIT, k]
        local, scaled = max(local, error / (1 + terms[k])), max(scaled, error / (floor + terms[k]))
        size = (abs(activity[k]) + lines[UNIT, k]) * (abs(multiplier) + lines[DUAL_UNIT, k])
        scaled = max(scaled, abs(shift) / size)
        primal, dual = primal + error * error * (k >= n), dual + error * error * (k < n)

    for cone in range(len(w.cones)):
        first, end = w.cones[cone, 0], w.cones[cone, 1]
        error, size, shift, weight, length = _of_cone(w, answer, first, end)
        for k in range(first, end):
            rounding += abs(answer[place_of_multiplier(k, n, m)]) * (abs(activity[k]) if k < n else size)
        floor = LOWEST * lines[DUAL_UNIT if first < n else UNIT, first]
        local, scaled = max(local, error / (1 + size)), max(scaled, error / (floor + size))
        sizes = (length + lines[UNIT, first]) * (weight + lines[DUAL_UNIT, first])
        effect, scaled = effect + abs(shift), max(scaled, abs(shift) / sizes)
        primal, dual = primal + error * error * (first >= n), dual + error * error * (first < n)

    bound, whole = bound - curved / 2, value + w.numbers[CONSTANT]
    effect += abs(in_equalities) - ROUNDING * rounding / 10
    answer[OBJECTIVE] = 0.0 + w.numbers[SIGN] * whole
    answer[PRIMAL] = math.sqrt(primal) / (1 + math.sqrt(size_b))
    answer[DUAL] = math.sqrt(dual) / (1 + size_c)
    answer[GAP] = abs(value - bound) / (1 + abs(value) + abs(bound))
    answer[LOCAL] = max(local, effect / (1 + min(abs(value), abs(whole))))
    # A NaN or an overflow anywhere reaches this sum, where `max` may have dropped it.
    finite = math.isfinite(primal + dual + size_b + size_c + value + bound + effect)
    worst = max(answer[PRIMAL], answer[DUAL], answer[GAP], max(answer[LOCAL], scaled) / LOCAL_SLACK)
    return finite and worst <= w.numbers[TOL]


@subroutine
def _residuals(w: Work, answer: Vector) -> tuple[float, float, float]:
    """Fill in the values, the dual residual and all terms. Returns the objective, xᵀPx and ‖c‖ or ‖Px‖."""
    lines, n, m = w.lines, len(w.curvature), len(w.conic) - len(w.curvature)
    activity, residual, terms = lines[ACTIVITY], lines[RESIDUAL], lines[TERMS]
    (starts, columns, entries), linear, curved, of_c, of_px = w.P, 0.0, 0.0, 0.0, 0.0
    for j in range(n):
        px, size, cost, x = 0.0, 0.0, lines[COST, j], answer[j]
        for k in range(u(starts[j]), u(starts[j + 1])):
            term = entries[k] * answer[columns[k]]
            px, size = px + term, size + abs(term)
        activity[j], residual[j], terms[j] = x, cost + px - answer[u(n + m + j)], size + abs(cost)
        linear, curved, of_c, of_px = linear + cost * x, curved + px * x, of_c + cost * cost, of_px + px * px
    starts, columns, entries = w.A
    for i in range(m):
        total, size, y, k, end = 0.0, 0.0, answer[u(n + i)], u(starts[i]), u(starts[i + 1])
        while k < end:
            term, pull = entries[k] * answer[columns[k]], entries[k] * y
            total, size = total + term, size + abs(term)
            residual[columns[k]] -= pull
            terms[columns[k]] += abs(pull)
            k += u(1)
        activity[u(n + i)], terms[u(n + i)] = total, size
    return linear + curved / 2, curved, math.sqrt(max(of_c, of_px))


@subroutine
def _of_cone(w: Work, answer: Vector, first: int, end: int) -> tuple[float, float, float, float, float]:
    """The norms of its residual and of that's terms; multiplier times value; and the norms of those two."""
    lines, n, m = w.lines, len(w.curvature), len(w.conic) - len(w.curvature)
    error = size = shift = weight = tail = 0.0
    for k in range(first, end):
        multiplier, apex = answer[place_of_multiplier(k, n, m)], lines[LOWER, k]
        value = lines[ACTIVITY, k] - apex
        error += lines[RESIDUAL, k] ** 2 if k < n else 0.0
        size += (lines[TERMS, k] + abs(apex)) ** 2
        shift, weight = shift + multiplier * value, weight + multiplier * multiplier
        tail += value * value if k > first else 0.0
    head, radius = lines[ACTIVITY, first] - lines[LOWER, first], math.sqrt(tail)
    if first >= n and not head >= radius:
        error = head * head + tail if head <= -radius else (radius - head) ** 2 / 2
    return math.sqrt(error), math.sqrt(size), shift, math.sqrt(weight), math.sqrt(head * head + tail)
