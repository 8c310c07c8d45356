"""Finds the squares that modelling tools have written as Lorentz cones, and makes them rotated cones.

‖w‖² ≤ 4ab is commonly written as (a + b, a − b, w) in a Lorentz cone. Once a is far from b, the first two
entries agree in most of their digits, and the difference that matters is lost. In a rotated cone a and b
are entries of their own, and each can have its own unit.
"""

from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from adacone._cones import ConeSet, Domain
from adacone._cones.lorentz import Lorentz
from adacone._devices import HOST
from adacone._devices.arrays import Indices, Matrix, Vector
from adacone._devices.products import magnitudes
from adacone._prepare.step import Step
from adacone._problem.model import Model, Triple
from adacone._rounding import ROUNDING

#: With (u, v) = MIX·(p, q), p² − q² is 2uv. Neither it nor its inverse rounds.
MIX, UNMIX = np.array([[0.5, 0.5], [1.0, -1.0]]), np.array([[1.0, 0.5], [1.0, -0.5]])


def find_squares(model: Model) -> "Squares | None":
    """The step, if some cone's head has the same coefficients as another of its entries, up to sign."""
    m, n = model.A.shape
    cones = next((family for family in model.domain.cones.families if isinstance(family, Lorentz)), None)
    if cones is None:
        return None
    defining, coefficient = _defining_rows(model)
    # Lines of A with the same magnitudes have the same product with a probe, and others almost never do.
    probe = 2 + np.cos(np.arange(n + m) ** 2.0)
    of_rows, of_columns = magnitudes(model.A, probe[:n] * (defining < 0), probe[n:])
    slacks = np.flatnonzero(defining >= 0)
    of_columns[slacks] = -of_rows[defining[slacks]] / np.abs(coefficient[slacks])
    if model.P is not None:  # a variable that P involves is left as it is
        of_columns[magnitudes(model.P, probe[:n], probe[:n])[0] > 0] = 0.0
    marks = np.concatenate([of_columns, of_rows])[cones.members]
    of_head = marks[cones.heads][cones.owner]
    eligible = ((cones.parameters == 0) & (cones.sizes > 2))[cones.owner] & (cones.tail > 0)
    twins = np.flatnonzero(eligible & (np.abs(marks - of_head) < ROUNDING * np.abs(of_head)))
    twins = twins[np.unique(cones.owner[twins], return_index=True)[1]]
    return Squares(model, cones, twins, defining, coefficient) if len(twins) else None


def _defining_rows(model: Model) -> tuple[Indices, Vector]:
    """For each conic variable that is the slack of one equality, that row and its coefficient; else −1."""
    A, (m, n) = model.A, model.A.shape
    defining, conic = np.full(n, -1), model.columns.cones.mask(n)
    if isinstance(A, np.ndarray):
        conic &= np.count_nonzero(A[:8], axis=0) <= 1
    candidates = np.flatnonzero(conic)
    coefficient = np.zeros(n)
    if len(candidates):
        part = sp.csc_array(A[:, candidates])
        alone = np.diff(part.indptr) == 1
        columns, at = candidates[alone], part.indptr[:-1][alone]
        rows = part.indices[at]
        usable = ((model.rows.lower == model.rows.upper) & (np.bincount(rows, minlength=m) == 1))[rows]
        defining[columns[usable]], coefficient[columns[usable]] = rows[usable], part.data[at][usable]
    return defining, coefficient


class Squares(Step):
    """The new variables are R⁻¹x and the new rows are LAx, where L and R mix pairs of entries."""

    def __init__(
        self, given: Model, cones: Lorentz, twins: Indices, defining: Indices, coefficient: Vector
    ) -> None:
        """`twins` holds the places, among the cones' entries, of those that match their cone's head."""
        m, n = given.A.shape
        which = cones.owner[twins]
        pairs = np.column_stack([cones.members[cones.heads[which]], cones.members[twins]])
        columns, rows = pairs[pairs[:, 0] < n], pairs[pairs[:, 0] >= n] - n
        # The equalities that define a pair of slacks are mixed as the slacks are, so each keeps just one.
        slacks = columns[defining[columns[:, 0]] >= 0]
        units = np.concatenate([np.ones(rows.shape), coefficient[slacks]])
        rows = np.concatenate([rows, defining[slacks]])
        self._left = _mixing(m, rows, MIX / units[:, None, :])
        self._left_inverse = _mixing(m, rows, UNMIX * units[:, :, None])
        self._right = _mixing(n, columns, np.broadcast_to(UNMIX, (len(columns), 2, 2)))
        self._right_inverse = _mixing(n, columns, np.broadcast_to(MIX, (len(columns), 2, 2)))

        members, rotated = cones.members.copy(), cones.parameters.copy()
        second = cones.heads[which] + 1
        members[second], members[twins] = cones.members[twins], cones.members[second]
        rotated[which] = 1.0
        families = (
            Lorentz(members, cones.sizes, rotated) if f is cones else f for f in given.domain.cones.families
        )
        lower, upper, equalities = given.domain.lower.copy(), given.domain.upper.copy(), defining[slacks]
        sides = np.zeros(m)
        sides[equalities] = lower[n + equalities]
        lower[n + equalities] = upper[n + equalities] = (self._left @ sides)[equalities]
        self.model = Model(
            self._mixed(given.A),
            given.c @ self._right,
            self._left @ given.apex,
            Domain(lower, upper, ConeSet(families)),
            given.constant,
            given.sign,
            given.P,
        )

    def _mixed(self, A: Any) -> Matrix:
        mixed = self._left @ A @ self._right
        significant = abs(mixed) > ROUNDING * (abs(self._left) @ abs(A) @ abs(self._right))
        if isinstance(mixed, np.ndarray):
            return np.ascontiguousarray(mixed * significant)
        mixed = sp.csr_array(mixed.multiply(significant))
        mixed.eliminate_zeros()
        mixed.sort_indices()
        return cast(Matrix, mixed)

    def forward(self, point: Triple) -> Triple:
        x, y, z = point
        return Triple(HOST.multiply(self._right_inverse, x), y @ self._left_inverse, z @ self._right)

    def back(self, point: Triple, *, ray: bool = False) -> Triple:
        x, y, z = point
        return Triple(HOST.multiply(self._right, x), y @ self._left, z @ self._right_inverse)


def _mixing(size: int, pairs: Indices, blocks: Vector) -> Any:
    """The identity, but with the given 2×2 block on each pair of entries."""
    rest = np.delete(np.arange(size), pairs.ravel())
    i, j = np.repeat(pairs, 2, axis=1), np.tile(pairs, 2)
    return sp.csr_array(
        (np.append(np.ones(len(rest)), blocks), (np.append(rest, i), np.append(rest, j))), shape=(size, size)
    )
