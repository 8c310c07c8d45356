"""A problem as a minimisation, a point of it, and the presolve maps between such models."""

from typing import Any

import cython

from adacone._engine.terms import ACCUMULATED

if not cython.compiled:
    from adacone._engine.arrays import reals
    from adacone._engine.cones import ConeTable
    from adacone._engine.matrix import Matrix
    from adacone._engine.native import Data, Flag, Index, Vector, clip, inf
    from adacone._engine.transfer import copy_in


class Vectors:
    """A batch's c and four bounds. Each holds the problems' entries one after another, or once for all."""

    def __init__(self, vectors: Any, sign: float, offset: float) -> None:
        self.c, self.lower, self.upper, self.row_lower, self.row_upper = vectors
        self.sign, self.offset = sign, offset


class Model:
    """Minimise ½xᵀPx + cᵀx + constant subject to (x, Ax) − offset lying in its bounds and cones.

    Bounds, offsets, multipliers and scale factors have an entry for each variable, and then for each row.
    An entry in a cone has infinite bounds, and only a row in a cone has an offset. P is None if it is 0.
    """

    def __init__(self, A: Matrix, P: Matrix | None, cones: ConeTable) -> None:
        self.A, self.cones, self.n, self.m, self.size = A, cones, A.n, A.m, A.n + A.m
        self.P: Matrix = P  # type: ignore[assignment]
        self.c, self.constant = reals(self.n), 0.0
        self.lower, self.upper, self.offset = reals(self.size), reals(self.size), reals(self.size)

    def load(self, given: Vectors, member: Index) -> None:
        """Take the vectors of this member of a batch."""
        n, m, self.constant = self.n, self.m, given.sign * given.offset
        for j in range(n):
            self.c[j] = given.sign * _entry(given.c, member, n, j)
            self.lower[j] = _entry(given.lower, member, n, j)
            self.upper[j] = _entry(given.upper, member, n, j)
        for i in range(m):
            self.lower[n + i] = _entry(given.row_lower, member, m, i)
            self.upper[n + i] = _entry(given.row_upper, member, m, i)
        self._move_offsets()

    def take(self, problem: Any, objective_factor: float) -> Flag:
        """Take a `Problem`'s vectors, with this multiple of its objective. False if they do not fit."""
        n, m, self.constant = self.n, self.m, objective_factor * problem.offset
        fits: Flag = copy_in(problem.c, objective_factor, self.c, 0, n)
        fits &= copy_in(problem.lower, 1.0, self.lower, 0, n) & copy_in(
            problem.row_lower, 1.0, self.lower, n, m
        )
        fits &= copy_in(problem.upper, 1.0, self.upper, 0, n) & copy_in(
            problem.row_upper, 1.0, self.upper, n, m
        )
        self._move_offsets()
        return fits

    def _move_offsets(self) -> None:
        """The user gives the offset of a row in a cone as its lower bound."""
        for k in self.cones.members:
            if k >= self.n:
                self.offset[k], self.lower[k] = self.lower[k], -inf

    def nearest_to_zero(self, k: Index) -> float:
        """The value of least magnitude that a variable or a row may take, or its cone's offset."""
        return self.offset[k] + clip(0.0, self.lower[k], self.upper[k])


def _entry(v: Data, member: Index, size: Index, at: Index) -> float:
    return v[member * size + at if len(v) > size else at]


class PrimalDual:
    """Variables x, with their multipliers z and the rows' multipliers y, for which c + Px = Aᵀy + z."""

    def __init__(self, n: Index, m: Index) -> None:
        self.flat = reals(2 * n + m)
        self.x, self.multipliers = self.flat[:n], self.flat[n:]
        self.z, self.y = self.multipliers[:n], self.multipliers[n:]

    def write(self, out: Vector, sign: float) -> None:
        """Copy `flat`, with the multipliers of an objective that has this sign."""
        for k in range(len(self.flat)):
            out[k] = self.flat[k] if k < len(self.x) else 0.0 + sign * self.flat[k]


class Reduction:
    """A model that stands for the model of `source`, with a point of it. The user's own has no source."""

    def __init__(self, model: Model, source: "Reduction | None") -> None:
        self.model, self.point = model, PrimalDual(model.n, model.m)
        self.source: Reduction = source  # type: ignore[assignment]

    def postsolve(self, is_ray: Flag) -> None:
        """Carry the point back to the user's model. A ray has no bounds to meet and no cost to balance."""
        if self.source is not None:
            self.undo(self.source.point, is_ray)
            self.source.postsolve(is_ray)

    def carry_forward(self) -> None:
        """Make the point from that of the user's model, for a warm start."""
        if self.source is not None:
            self.source.carry_forward()
            self.redo(self.source.point)

    def undo(self, given: PrimalDual, is_ray: Flag) -> None:
        """Write the source's point."""

    def redo(self, given: PrimalDual) -> None:
        """Write this point from the source's, which may be overwritten."""


def significant(value: float, size: float) -> float:
    """The value, or 0 if it is only the rounding error of terms of that size."""
    return 0.0 if abs(value) <= ACCUMULATED * size else value
