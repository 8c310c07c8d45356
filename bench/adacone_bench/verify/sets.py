"""Where Ax and x must lie, and the problem's objective as that of a minimisation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from adacone import Problem
from adacone_bench.verify.cones import ConeCheck, by_kind
from adacone_bench.verify.vectors import Vector, norm


@dataclass(frozen=True)
class Region:
    """A product of intervals and shifted cones. A cone's entries have infinite bounds.

    `offset` is the cone offset, which is zero on the intervals.
    """

    lower: Vector
    upper: Vector
    cones: list[ConeCheck]
    offset: Vector

    def excess(self, v: Vector) -> Vector:
        """v minus its projection onto the region."""
        out: Vector = v - np.clip(v, self.lower, self.upper)
        out = np.where(self.lower > self.upper, np.maximum(self.lower - v, v - self.upper), out)
        for blocks in self.cones:
            shifted = (v - self.offset)[blocks.entries]
            out[blocks.entries] = shifted - blocks.project(shifted)
        return out

    def by_block(self, v: Vector) -> Vector:
        """|v|, with every entry of a cone replaced by the norm over that cone."""
        out = np.abs(v)
        for blocks in self.cones:
            out[blocks.entries] = blocks.norms(v[blocks.entries])[blocks.owner]
        return out

    def scale(self, v: Vector) -> float:
        """The norm of the bounds in play at v. Each counts in full when active, and fades with slack."""

        def fade(size: Vector, slack: Vector) -> Vector:
            return np.where(np.isfinite(size), np.maximum(size - 2 * np.maximum(slack, 0), 0), 0)

        intervals = np.maximum(fade(abs(self.lower), v - self.lower), fade(abs(self.upper), self.upper - v))
        cones = (
            fade(blocks.norms(self.offset[blocks.entries]), blocks.margins((v - self.offset)[blocks.entries]))
            for blocks in self.cones
        )
        return math.hypot(norm(intervals), *map(norm, cones))

    def project_dual(self, w: Vector) -> Vector:
        """The projection onto the dual cone: the nearest multipliers whose signs the finite bounds allow."""
        least = np.where(np.isfinite(self.upper), -np.inf, 0.0)
        out = np.clip(w, least, np.where(np.isfinite(self.lower), np.inf, 0.0))
        for blocks in self.cones:
            out[blocks.entries] = blocks.project_dual(w[blocks.entries])
        return out

    def pushed(self, w: Vector) -> Vector:
        """The bound that each multiplier from `project_dual` belongs to."""
        bound = np.where(w > 0, self.lower, np.where(w < 0, self.upper, 0.0))
        for blocks in self.cones:
            bound[blocks.entries] = self.offset[blocks.entries]
        return bound

    def support(self, w: Vector) -> float:
        """The least wᵀv over the region, for w from `project_dual`."""
        return float(self.pushed(w) @ w)

    def within(self, reach: float, v: Vector) -> Self:
        """The region without the nonzero bounds whose slack at v exceeds `reach`."""
        lower = np.where((v - self.lower > reach) & (self.lower != 0), -np.inf, self.lower)
        upper = np.where((self.upper - v > reach) & (self.upper != 0), np.inf, self.upper)
        return replace(self, lower=lower, upper=upper)

    def recession(self) -> Self:
        lower, upper = (np.where(np.isfinite(bound), 0.0, bound) for bound in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper, offset=np.zeros_like(self.offset))


def regions(problem: Problem) -> tuple[Region, Region]:
    """Where Ax and x must lie."""
    row_cones, row_lower, offset = (
        by_kind(problem.row_cones),
        problem.row_lower.copy(),
        np.zeros(problem.shape[0]),
    )
    for blocks in row_cones:
        offset[blocks.entries], row_lower[blocks.entries] = row_lower[blocks.entries], -np.inf
    return (
        Region(row_lower, problem.row_upper, row_cones, offset),
        Region(problem.lower, problem.upper, by_kind(problem.cones), np.zeros(problem.shape[1])),
    )


def readings(
    rows: Region, columns: Region, activity: Vector, x: Vector, reach: float
) -> Iterator[tuple[Region, Region]]:
    """The regions as they are, and then without their distant bounds, if they have any.

    A tiny multiplier on a distant bound makes a vast gap. Set to zero, it is a tiny dual residual instead,
    and as valid an answer. The two charges are equal at a distance of about `reach`.
    """
    yield rows, columns
    for distance in (1e4 * reach, reach):
        near = rows.within(distance, activity), columns.within(distance, x)
        if _bound_count(*near) < _bound_count(rows, columns):
            rows, columns = near
            yield near


def _bound_count(*sides: Region) -> int:
    return sum(int(np.isfinite(side.lower).sum() + np.isfinite(side.upper).sum()) for side in sides)


def sense(problem: Problem) -> float:
    return -1.0 if problem.maximize else 1.0


class Objective:
    """The objective at x. `gradient` is c + Px, negated if the problem is to maximise."""

    def __init__(self, problem: Problem, x: Vector) -> None:
        self.sense = sense(problem)
        self.Px: Vector = np.zeros_like(x) if problem.P is None else problem.P @ x
        self.gradient: Vector = self.sense * (problem.c + self.Px)
        square = float(x @ self.Px) / 2
        self.value = square + float(problem.c @ x) + problem.offset
        self._dual_constant = problem.offset - square

    def dual_value(self, support: float) -> float:
        """The dual objective, given the bounds' term from `Region.support`."""
        return self.sense * support + self._dual_constant
