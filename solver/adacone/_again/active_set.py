"""The active-set step: conditioning at its limit, where each line is either held at a bound or free.

A step solves the equations exactly for one such choice. A free line that has passed a bound is then held, and
a held line whose multiplier has the wrong sign is set free. That is Newton's method on the fixed point of
splitting. It ends in a few steps from a nearby answer, or not at all, so it gives up early.
"""

import math

from adacone._again.check import check, place_of_multiplier
from adacone._again.work import (
    DUAL_UNIT,
    FACTORED,
    FREE,
    HELD,
    LOWER,
    MOST_STEPS,
    MULTIPLIER,
    RATIO,
    REDUCED_COST,
    SIDE,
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

#: In its own units, a multiplier of the start counts from this size on. An interior answer has smaller ones.
ACTIVE = 1e-6
#: A bound is passed, or a sign is wrong, from this share of the tolerance on.
NOTICED = 1e-4
#: Held rows that miss their bounds by this much clash. Their multipliers are then huge, and say only which
#: line to set free.
CLASH = 1e-5
#: It gives up after so many steps that have set no new low in the number of changes, or so many in all.
PATIENCE, LONGEST = 3, 16


@subroutine
def active_set(w: Work, parts: Parts, answer: Vector) -> bool:
    """Whether it has reached an optimal answer from the values and multipliers in `w`. It takes no cones."""
    lines, n, size = w.lines, len(w.curvature), len(w.conic)
    _choose_first(lines)
    products(w)

    fewest, idle, last, most = size + 1, 0, math.inf, min(LONGEST, w.numbers[MOST_STEPS])
    while idle < PATIENCE and w.numbers[STEPS] < most:
        if _write_system(w):
            factor(w, parts)
        solve(w.right, size, parts)
        _move(lines, w.right, n)
        products(w)
        w.numbers[STEPS] += 1
        primal, dual = _errors(lines, n)
        if primal > CLASH and _free_the_worst(lines):
            continue
        changes, error = _choose(lines, NOTICED * w.numbers[TOL]), max(primal, dual)
        if not changes and error <= w.numbers[TOL]:
            _write_answer(lines, n, answer)
            if check(w, answer):
                return True
        # With no change left, further steps refine the solution, and should gain digits fast.
        idle += not (changes < fewest if changes else error < last / 100)
        fewest, last = min(fewest, changes) if changes else fewest, math.inf if changes else error
    return False


@subroutine
def _choose_first(lines: Vector) -> None:
    """Hold the lines that the start has held. `SIDE` is 1 at a lower bound, −1 at an upper one, else 0."""
    for k in range(lines.shape[1]):
        multiplier, side = lines[MULTIPLIER, k] / lines[DUAL_UNIT, k], 0.0
        if lines[LOWER, k] == lines[UPPER, k] or (multiplier > ACTIVE and lines[LOWER, k] > -math.inf):
            side = 1.0
        elif multiplier < -ACTIVE and lines[UPPER, k] < math.inf:
            side = -1.0
        lines[SIDE, k] = side


@subroutine
def _write_system(w: Work) -> bool:
    """Write the system for the present choice. Returns whether the last factor was for another one."""
    lines, n, size, right, stale = w.lines, len(w.curvature), len(w.conic), w.right, False
    for k in range(size):
        side, ratio = lines[SIDE, k], lines[RATIO, k]
        stale |= lines[FACTORED, k] != abs(side)
        lines[FACTORED, k] = abs(side)
        way = lines[LOWER if side > 0 else UPPER, k] - lines[VALUE, k] if side else 0.0
        if k < n:
            w.diagonal[k] = ratio * (HELD if side else FREE)
            right[k] = w.diagonal[k] * way - lines[REDUCED_COST, k]
        else:
            w.diagonal[k] = -(FREE if side else HELD) / ratio
            right[k] = way if side else w.diagonal[k] * lines[MULTIPLIER, k]
    return stale


@subroutine
def _move(lines: Vector, right: Vector, n: int) -> None:
    for k in range(n):
        side = lines[SIDE, k]
        lines[VALUE, k] = lines[LOWER if side > 0 else UPPER, k] if side else lines[VALUE, k] + right[k]
    for k in range(n, lines.shape[1]):
        lines[MULTIPLIER, k] = lines[MULTIPLIER, k] - right[k] if lines[SIDE, k] else 0.0


@subroutine
def _errors(lines: Vector, n: int) -> tuple[float, float]:
    """The largest residuals of the held rows and of the free variables. The others get their multipliers."""
    primal = dual = 0.0
    for k in range(n):
        lines[MULTIPLIER, k] = lines[REDUCED_COST, k] if lines[SIDE, k] else 0.0
        dual = max(dual, abs(lines[REDUCED_COST, k] - lines[MULTIPLIER, k]) / lines[DUAL_UNIT, k])
    for k in range(n, lines.shape[1]):
        side, value = lines[SIDE, k], lines[VALUE, k]
        if side:
            primal = max(
                primal, abs(value - lines[LOWER if side > 0 else UPPER, k]) / (lines[UNIT, k] + abs(value))
            )
    return primal, dual


@subroutine
def _free_the_worst(lines: Vector) -> bool:
    """Set free the line whose multiplier has the wrong sign by most, if there is one."""
    worst, least = -1, 0.0
    for k in range(lines.shape[1]):
        signed = lines[SIDE, k] * lines[MULTIPLIER, k] / lines[DUAL_UNIT, k]
        if signed < least and lines[LOWER, k] != lines[UPPER, k]:
            worst, least = k, signed
    if worst >= 0:
        lines[SIDE, worst] = 0.0
    return worst >= 0


@subroutine
def _choose(lines: Vector, noticed: float) -> int:
    """Choose again, and return how many lines change."""
    changes = 0
    for k in range(lines.shape[1]):
        side, value, lower, upper = lines[SIDE, k], lines[VALUE, k], lines[LOWER, k], lines[UPPER, k]
        if side:
            if lower != upper and side * lines[MULTIPLIER, k] < -noticed * lines[DUAL_UNIT, k]:
                lines[SIDE, k], changes = 0.0, changes + 1
        elif max(lower - value, value - upper) > noticed * lines[UNIT, k]:
            lines[SIDE, k], changes = 1.0 if value < lower else -1.0, changes + 1
    return changes


@subroutine
def _write_answer(lines: Vector, n: int, answer: Vector) -> None:
    size = lines.shape[1]
    for k in range(size):
        lower, upper, multiplier = lines[LOWER, k], lines[UPPER, k], lines[MULTIPLIER, k]
        if k < n:
            answer[k] = min(max(lines[VALUE, k], lower), upper)
        right_sign = lower == upper or multiplier * lines[SIDE, k] > 0
        answer[place_of_multiplier(k, n, size - n)] = multiplier if right_sign else 0.0
