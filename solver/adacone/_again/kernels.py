"""The kernels that Python calls. Each kind of step has its own, so that a program compiles only what it uses.

A kernel solves as many problems as `answers` has rows, each from the same start. It skips those that are
optimal already, so one kind of step can take over what the other has left.
"""

from typing import NamedTuple

from adacone._again.active_set import active_set
from adacone._again.check import FACTORISATIONS, ITERATIONS, OUTCOME, place_of_multiplier
from adacone._again.path import path
from adacone._again.work import (
    COST,
    DUAL_SIZE,
    DUAL_UNIT,
    FACTORS,
    LOWER,
    MULTIPLIER,
    PRIMAL_SIZE,
    SIGN,
    STEPS,
    UNIT,
    UPPER,
    VALUE,
    Work,
)
from adacone._devices.arrays import Vector
from adacone._devices.kernels import kernel_without_allocation, subroutine, u
from adacone._linear.sparse.ldl import Parts

#: The units hold while the sizes of b and of c stay within this factor of what they were.
STRAY = 1e3
#: The outcomes other than 0, which is a failure: the answer is optimal, or the units no longer hold.
OPTIMAL, STRAYED = 1.0, 2.0


class Data(NamedTuple):
    """The user's vectors. Each holds one problem's entries, or those of every problem one after another."""

    c: Vector
    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector


@kernel_without_allocation
def by_active_set(w: Work, parts: Parts, data: Data, start: Vector, answers: Vector) -> None:
    """The active-set step on each problem."""
    for member in range(len(answers)):
        if _begin(w, data, member, start, answers[member]):
            _end(w, answers[member], active_set(w, parts, answers[member]))


@kernel_without_allocation
def by_path(w: Work, parts: Parts, data: Data, start: Vector, answers: Vector) -> None:
    """The central path on each problem."""
    for member in range(len(answers)):
        if _begin(w, data, member, start, answers[member]):
            _end(w, answers[member], path(w, parts, answers[member]))


@subroutine
def _begin(w: Work, data: Data, member: int, start: Vector, answer: Vector) -> bool:
    """Take one problem and the start. False if there is nothing to do, or nothing that can be done."""
    if answer[OUTCOME] == OPTIMAL:
        return False
    crossed, stray = _load(w, data, member)
    answer[OUTCOME], n, size = STRAYED if stray else 0.0, len(w.curvature), len(w.conic)
    for k in range(size):
        w.lines[VALUE, k] = start[k] if k < n else 0.0
        w.lines[MULTIPLIER, k] = w.numbers[SIGN] * start[place_of_multiplier(k, n, size - n)]
    w.numbers[STEPS], w.numbers[FACTORS] = answer[ITERATIONS], answer[FACTORISATIONS]
    return not (crossed or stray)


@subroutine
def _end(w: Work, answer: Vector, optimal: bool) -> None:
    answer[ITERATIONS], answer[FACTORISATIONS] = w.numbers[STEPS], w.numbers[FACTORS]
    answer[OUTCOME] = OPTIMAL if optimal else 0.0
    for k in range(len(w.curvature), len(w.curvature) + len(w.conic)):
        answer[k] = 0.0 + w.numbers[SIGN] * answer[k]


@subroutine
def _load(w: Work, data: Data, member: int) -> tuple[bool, bool]:
    """Take one problem's vectors. Returns whether two bounds cross, and whether the units no longer suit."""
    lines, n, size, crossed, primal, dual = w.lines, len(w.curvature), len(w.conic), False, 0.0, 0.0
    (c, lower, upper, row_lower, row_upper), m = data, size - n
    for j in range(n):
        lines[COST, j] = cost = w.numbers[SIGN] * _own(c, member, n, j)
        lines[LOWER, j] = 0.0 if w.conic[j] else _own(lower, member, n, j)
        lines[UPPER, j], dual = _own(upper, member, n, j), dual + abs(cost) / lines[DUAL_UNIT, j]
    for i in range(m):
        lines[LOWER, n + i], lines[UPPER, n + i] = (
            _own(row_lower, member, m, i),
            _own(row_upper, member, m, i),
        )
    for k in range(size):
        crossed |= lines[LOWER, k] > lines[UPPER, k]
        nearest = lines[LOWER, k] if w.conic[k] else min(max(lines[LOWER, k], 0.0), lines[UPPER, k])
        primal += abs(nearest) / lines[UNIT, k]
    return crossed, _strays(primal, w.numbers[PRIMAL_SIZE], size) or _strays(dual, w.numbers[DUAL_SIZE], n)


@subroutine
def _own(v: Vector, member: int, size: int, at: int) -> float:
    entry: float = v[u(member * size + at if len(v) > size else at)]
    return entry


@subroutine
def _strays(now: float, before: float, count: int) -> bool:
    return now * STRAY < before or now > STRAY * max(before, count)
